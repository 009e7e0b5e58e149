#![doc = include_str!("../README.md")]

mod evidence;
mod finding;
mod goal;
#[cfg(feature = "serde")]
mod json;
mod judge;
mod kripke;
mod ltl;
mod probe;
mod property;
mod search;
mod since;
mod tctl;
mod verify;

pub use finding::{Answer, Doubt, Finding, Question, TightBound, UndefinedAtom, Verification};
pub use property::{Formula, Logic, Properties, PropertyError};
pub use retwin_explore::{Ending, NoRun, Run};
pub use verify::{Verify, VerifyError};
