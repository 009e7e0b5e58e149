//! Monitors, and the logs that they read.

mod layouts;
mod logs;
mod real_logs;

use retwin_model::{Model, Observation};
use retwin_twin::Twin;

const GREENHOUSE: &str = include_str!("../../../../docs/examples/greenhouse.rebeca");

fn model(text: &str) -> Model {
    Model::parse(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn observe(list: &str) -> Observation {
    list.parse().unwrap()
}

fn twin(text: &str, observation: &Observation) -> Twin {
    Twin::builder(observation).build(&model(text)).unwrap()
}
