//! The backward [`Slice`] of a dependence graph: all that can affect an observation.
//!
//! Part of Retwin. Depend on the `retwin` crate, which re-exports what is stable.

mod dot;
mod lines;
#[doc(hidden)]
pub mod marks;
mod runnable;
mod slice;
mod source;
mod zeno;

pub use slice::{Granularity, Slice};
