//! The library as its users call it, on small models with known answers.

mod checks;
mod exploration;
mod files;
mod front_end;
mod limits;
mod monitoring;
mod slices;
mod snapshot;
#[cfg(feature = "serde")]
mod stored;

use retwin::lts::Label;
use retwin::{Check, Model, Observation, Twin, Verdict};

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

/// The transitions of the trace twin of `alone(members)`, with the arguments of `out`.
fn outputs(members: &str) -> String {
    let twin = twin(&alone(members), &observe("a.out").with_arguments(true));
    joined(&twin.lts().transitions().map(|transition| transition.label.clone()).collect::<Vec<_>>())
}
