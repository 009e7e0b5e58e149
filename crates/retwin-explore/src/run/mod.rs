//! Running code: one procedure of one rebec, up to its end or its next `delay`. Nothing here knows of queues.

mod code;
mod interner;
mod machine;
mod meter;
mod stop;
mod texts;

pub(crate) use interner::Interner;
pub(crate) use machine::{Continuation, Machine, Run, Runner, Served};
pub(crate) use meter::{ENTRY_OVERHEAD, Meter};
pub use stop::FailureKind;
pub(crate) use stop::{Fault, Stop};
