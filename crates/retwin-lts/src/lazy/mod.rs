//! Systems that are unfolded on demand, and the search that finds a difference between two of them early.

mod closure;
mod explored;
mod instead;
mod pairs;
mod restart;
mod search;
mod sweep;

pub use explored::{Explored, Interrupt, Lazy};
pub use instead::{has_trace, instead};
pub use restart::{Permit, Restart, Restartable, with_restarts};
pub use search::{End, Finding, JointSearch};
