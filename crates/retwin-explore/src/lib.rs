#![doc = include_str!("../README.md")]

mod explorer;
mod rebec;
mod reduction;
mod run;
mod search;

#[doc(hidden)]
pub use explorer::Pruning;
pub use explorer::{Exploration, Explorer, Outcome, Stopped};
pub use rebec::Growth;
pub use run::FailureKind;
pub use search::Failure;
