//! Monitors, and the logs that they read.

mod accounting;
mod layouts;
mod logs;
mod real_logs;
mod rotation;
mod sources;

use retwin_fixtures::{model, observe};
use retwin_model::Observation;
use retwin_twin::Twin;

const GREENHOUSE: &str = include_str!("../../../../docs/examples/greenhouse.rebeca");

fn twin(text: &str, observation: &Observation) -> Twin {
    Twin::builder(observation).build(&model(text)).unwrap()
}
