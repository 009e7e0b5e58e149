//! What helps a person to understand a verdict: the edits as they were made, and the run behind a witness.

mod align;
mod cause;
mod chain;
mod declarations;
mod edits;
mod experiments;
mod groups;
mod likeness;
mod run;
mod units;
mod variant;

pub use cause::Cause;

pub use edits::{Edit, EditedText, edits};
