#![doc = include_str!("../README.md")]

mod action;
mod compare;
mod format;
mod graph;
mod instead;
#[cfg(feature = "serde")]
mod json;
#[doc(hidden)]
pub mod lazy;
mod limits;
mod lts;
mod origin;
mod reduce;
mod untimed;

pub use action::{Action, Label, Real, Value};
pub use compare::{Side, Witness};
pub use format::FormatError;
#[doc(hidden)]
pub use graph::{Alphabet, Edge, Graph, LabelId};
pub use instead::Instead;
#[doc(hidden)]
pub use limits::{Budget, MOST_STATES};
pub use limits::{Cancel, LimitReached, Limits, Phase, Progress};
pub use lts::{Lts, LtsBuilder, Relation, StateId, Transition};
#[doc(hidden)]
pub use origin::{FileKind, Imported};
#[doc(hidden)]
pub use reduce::condense::components;
