//! Explores a model to its timed transition system, merging states that differ by a shift in time.
//!
//! Each rebec's local states are stored once and their steps are computed once. A global state is one small
//! number per rebec, packed into a few words.
//!
//! Part of Retwin. Depend on the `retwin` crate, which re-exports what is stable.

mod batch;
mod code;
mod deliveries;
mod expand;
mod explorer;
mod failure;
mod growth;
mod interner;
mod label;
mod local;
mod machine;
mod packing;
mod prune;
mod search;
mod step;
mod table;

pub use explorer::{Exploration, Explorer, Outcome, Stopped};
pub use failure::{Failure, FailureKind};
pub use growth::Growth;
