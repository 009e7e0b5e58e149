//! Tiny twins: the two-step [`Check`], the [`Twin`] itself, keeping one up to date, and the [`Monitor`].
//!
//! Part of Retwin. Depend on the `retwin` crate, which re-exports what is stable.

mod check;
mod error;
mod impact;
mod log;
mod monitor;
mod resolve;
#[cfg(feature = "serde")]
mod stored;
mod subject;
mod twin;
mod update;
mod verdict;
mod view;

pub use check::Check;
pub use error::Error;
pub use impact::Impact;
pub use log::{LogError, LogErrorKind, LogReader, NearMatch, Record, Skipped};
pub use monitor::{Expected, Monitor, MonitorError, Violation, ViolationKind};
pub use resolve::{Resolved, infer_observation};
#[cfg(feature = "serde")]
pub use stored::LoadError;
pub use subject::Subject;
pub use twin::{Twin, TwinBuilder};
pub use update::{Change, Update};
pub use verdict::{Counterexample, DecidedBy, Obstacle, Proof, Reason, Verdict, Warning};
