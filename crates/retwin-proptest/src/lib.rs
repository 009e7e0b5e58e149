//! [Proptest](proptest) strategies for Timed Rebeca models, observations, revisions and timed systems.
//!
//! Models are well typed, finite and free of failures by construction. They shrink to a few lines, and a failing
//! test prints them as source.
//!
//! ```
//! use proptest::prelude::*;
//! use retwin_proptest::{Models, observations, preserving_revisions};
//! use retwin_twin::Check;
//!
//! let cases = Models::new()
//!     .strategy()
//!     .prop_flat_map(|model| (observations(&model), Just(model)))
//!     .prop_flat_map(|(observe, model)| (preserving_revisions(&model, &observe), Just(observe), Just(model)));
//!
//! proptest!(ProptestConfig::with_cases(16), |((revision, observe, model) in cases)| {
//!     let verdict = Check::new(&observe).static_only(true).run(&model, revision.model())?;
//!     prop_assert!(verdict.is_equivalent(), "{verdict}");
//! });
//! ```
//!
//! [`Models::pairs`] gives the same cases in one strategy, which shrinks better than nested ones.
//!
//! Part of Retwin. Depend on the `retwin` crate with its feature `proptest`, which re-exports this.

mod gene;
mod model;
mod observation;
mod pair;
mod revision;
mod system;

pub use model::{Feature, Models};
pub use observation::observations;
pub use pair::{Edits, Pair};
pub use revision::{EditKind, Revision, arbitrary_revisions, preserving_revisions};
pub use system::TimedSystems;
