#![doc = include_str!("../README.md")]

mod check;
mod diagnostic;
#[doc(hidden)]
pub mod ir;
#[cfg(feature = "serde")]
mod json;
mod model;
mod observation;
mod observed;
mod symbols;
mod timed;

#[doc(hidden)]
pub use check::property;
pub use diagnostic::{AnalysisError, Construct, Diagnostic, Limit, ModelError, NameKind, Problem, Severity};
pub use model::{Model, ModelBuilder};
pub use observation::{Observation, ObservationError, Selector};
#[doc(hidden)]
pub use observed::{Candidate, Match, Observed};
pub use symbols::{Declaration, DeclarationKind, Symbols};
