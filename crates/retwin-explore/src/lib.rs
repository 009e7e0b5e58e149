#![doc = include_str!("../README.md")]

mod explorer;
mod rebec;
mod reduction;
mod run;
mod search;
mod space;
mod stopped;

pub use explorer::{Exploration, Explorer};
pub use rebec::Growth;
pub use run::FailureKind;
pub use search::Failure;
pub use space::Outcome;
#[doc(hidden)]
pub use space::{Pruning, Space};
pub use stopped::Stopped;
