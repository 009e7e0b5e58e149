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

use retwin_lts::Label;
use retwin_model::{Model, Observation};
use retwin_twin::{Check, Twin, Verdict};

const GREENHOUSE: &str = include_str!("../../../../docs/examples/greenhouse.rebeca");

fn model(text: &str) -> Model {
    Model::parse(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn observe(list: &str) -> Observation {
    list.parse().unwrap()
}

/// A model with one rebec `a`, whose class has `members` and the server `out(int)`.
fn alone(members: &str) -> String {
    format!("reactiveclass A(9) {{ {members} msgsrv out(int v) {{}} }} main {{ A a():(); }}")
}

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
