//! Timed transition systems: weak timed reduction, comparison with witnesses, and file formats.
//!
//! The equivalences are those of the system in which a wait of *d* is *d* ticks and a state without
//! transitions ticks for ever. No algorithm here unfolds a wait, so long waits cost no more than short ones.
//!
//! Part of Retwin. Depend on the `retwin` crate, which re-exports what is stable.

mod action;
mod compare;
mod format;
mod graph;
mod limits;
mod lts;
mod origin;
mod reduce;

pub use action::{Action, Label, Real, Value};
pub use compare::{Side, Witness};
pub use format::FormatError;
#[doc(hidden)]
pub use graph::{Alphabet, Edge, Graph, LabelId};
#[doc(hidden)]
pub use limits::{Budget, MOST_STATES};
pub use limits::{Cancel, LimitReached, Limits, Phase, Progress};
pub use lts::{Lts, LtsBuilder, Relation, StateId, Transition};
#[doc(hidden)]
pub use origin::{FileKind, Imported};
