//! Small models with known state spaces.

mod expressions;
mod properties;
mod scheduling;
mod simulation;

use retwin_explore::Explorer;
use retwin_lts::{Label, Limits, Relation};
use retwin_model::{Model, Observation};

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

fn joined(labels: &[Label]) -> String {
    labels.iter().map(Label::to_string).collect::<Vec<_>>().join("; ")
}

/// The transitions of `alone(members)`, reduced by traces to `out` with its arguments.
fn outputs(members: &str) -> String {
    let explorer = Explorer::new().observe(&observe("a.out").with_arguments(true));
    let exploration = explorer.run(&model(&alone(members))).unwrap();
    let twin = exploration.lts().unwrap().reduce(Relation::Traces, &Limits::new()).unwrap();
    joined(&twin.transitions().map(|transition| transition.label.clone()).collect::<Vec<_>>())
}
