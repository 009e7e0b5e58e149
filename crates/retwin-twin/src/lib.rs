#![doc = include_str!("../README.md")]

mod behaviour;
mod check;
mod compare;
mod error;
mod explain;
mod impact;
#[cfg(feature = "serde")]
mod json;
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
pub use explain::{Cause, Edit, EditedText, edits};
pub use impact::Impact;
pub use retwin_explore::RunStep;

pub use resolve::{Resolved, infer_observation};
#[cfg(feature = "serde")]
pub use stored::LoadError;
pub use subject::Subject;
pub use twin::{Twin, TwinBuilder};
pub use update::{Change, Update};
pub use verdict::{Counterexample, DecidedBy, Obstacle, Proof, Reason, Verdict, Warning};
