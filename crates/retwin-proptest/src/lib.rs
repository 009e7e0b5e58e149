#![doc = include_str!("../README.md")]

mod conformance;
mod gene;
mod model;
mod observation;
mod pair;
mod revision;
mod run;
mod system;

pub use conformance::{
    Conformance, ConformanceError, Coverage, Direction, Exchange, Fault, Implementation, Nonconformance,
    NotJudged, Seed, Untaken,
};
pub use model::{Feature, Models};
pub use observation::observations;
pub use pair::{Edits, Pair};
pub use proptest::prelude;
pub use revision::{EditKind, Revision, arbitrary_revisions, preserving_revisions, refactorings};
pub use run::{Event, Run, Runs};
pub use system::TimedSystems;
