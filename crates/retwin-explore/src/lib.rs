#![doc = include_str!("../README.md")]

mod counterexample;
mod explorer;
mod invariant;
#[cfg(feature = "serde")]
mod json;
mod obstruction;
mod plan;
mod rebec;
mod reduction;
mod run;
mod search;
mod simulate;
mod space;
mod stopped;
#[doc(hidden)]
pub mod valuation;

#[doc(hidden)]
pub use counterexample::{Aim, Missing, Path, Script, Stuck, Tail};
pub use counterexample::{Ending, NoRun, Run, RunStep};
pub use explorer::{Exploration, Explorer, Violated};
#[cfg(feature = "serde")]
#[doc(hidden)]
pub use json::readings;
pub use obstruction::{Hindrance, Obstruction, Unreduced};
pub use rebec::Growth;
pub use run::FailureKind;
pub use search::Failure;
pub use simulate::{Choice, FromValue, Pending, ReadError, Sent, SimulationError, Simulator, State, Step};
pub use space::Outcome;
pub use stopped::Stopped;
#[doc(hidden)]
pub use {plan::Focus, plan::Reductions, plan::may_be_unbounded, simulate::choices_text, space::Space};
