//! Small models with known state spaces.

mod expressions;
mod scheduling;
mod simulation;
mod stopping;

use retwin_explore::Explorer;
use retwin_fixtures::{alone, model, observe};
use retwin_lts::{Label, Limits, Relation};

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
