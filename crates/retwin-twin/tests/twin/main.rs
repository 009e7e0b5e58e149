//! Checks and twins of small models with known answers.

mod checks;
mod core_rebeca;
mod early;
mod explain;
mod reductions;
mod refactorings;
mod sizes;
#[cfg(feature = "serde")]
mod stored;
mod twins;

use retwin_fixtures::{alone, model, observe};
use retwin_lts::Label;
use retwin_model::{Model, Observation};
use retwin_twin::{Check, Twin, Verdict};

const GREENHOUSE: &str = include_str!("../../../../docs/examples/greenhouse.rebeca");

fn revised(text: &str, from: &str, to: &str) -> Model {
    assert!(text.contains(from), "{from} is not in the model");
    model(&text.replacen(from, to, 1))
}

fn verdict(text: &str, from: &str, to: &str, observation: &Observation) -> Verdict {
    Check::new(observation).run(&model(text), &revised(text, from, to)).unwrap()
}

fn twin(text: &str, observation: &Observation) -> Twin {
    Twin::builder(observation).build(&model(text)).unwrap()
}

fn joined(labels: &[Label]) -> String {
    labels.iter().map(Label::to_string).collect::<Vec<_>>().join("; ")
}
