//! Running code: one procedure of one rebec, up to its end or its next `delay`. Nothing here knows of queues.

mod compile;
mod ending;
mod expression;
mod instruction;
mod interner;
mod machine;
mod meter;
mod stop;
mod symbolic;
mod texts;
mod thread;

pub(crate) use compile::{Stamps, Symbolism};
pub(crate) use ending::{Continuation, Ending};
pub(crate) use interner::Interner;
pub(crate) use machine::{Entry, Machine, Pick, Run, Runner, Served};
pub(crate) use meter::{ENTRY_OVERHEAD, Meter};
pub use stop::FailureKind;
pub(crate) use stop::{Fault, Lack, Stop};
pub(crate) use symbolic::{FamilyId, Frame, Imprecision, LARGEST_MODULUS, Number, SourceId};
