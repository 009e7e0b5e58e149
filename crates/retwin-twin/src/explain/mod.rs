//! What helps a person to understand a verdict: the edits as they were made, and the run behind a witness.

mod edits;
mod run;
mod units;

pub use edits::{Edit, EditedText, edits};
pub use run::RunStep;
