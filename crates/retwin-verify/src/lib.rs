#![doc = include_str!("../README.md")]

mod finding;
mod goal;
#[cfg(feature = "serde")]
mod json;
mod kripke;
mod ltl;
mod probe;
mod property;
mod run;
mod search;
mod since;
mod tctl;
mod verify;

pub use finding::{Answer, Doubt, Finding, Question, TightBound, Verification};
pub use property::{Formula, Logic, Properties, PropertyError};
pub use run::{Ending, Run};
pub use verify::{Verify, VerifyError};
