//! Helpers that the tests of Retwin's crates share. Each panics on bad input.

use retwin_model::{Model, Observation};

/// The model with this text.
pub fn model(text: &str) -> Model {
    Model::parse(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// The observation of a list of selectors.
pub fn observe(list: &str) -> Observation {
    list.parse().unwrap()
}

/// The text of a model with one rebec `a`, whose class has `members` and the server `out(int)`.
pub fn alone(members: &str) -> String {
    format!("reactiveclass A(9) {{ {members} msgsrv out(int v) {{}} }} main {{ A a():(); }}")
}
