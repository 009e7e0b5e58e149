#![doc = include_str!("../README.md")]

mod check;
mod diagnostic;
#[doc(hidden)]
pub mod ir;
mod model;
mod observation;
mod observed;
mod timed;

pub use diagnostic::{AnalysisError, Construct, Diagnostic, Limit, ModelError, NameKind, Problem, Severity};
pub use model::{Model, ModelBuilder};
pub use observation::{Observation, ObservationError, Selector};
#[doc(hidden)]
pub use observed::{Candidate, Match, Observed, same_but_for_case};
