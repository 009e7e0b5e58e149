#![doc = include_str!("../README.md")]

mod dot;
mod influence;
mod lines;
#[doc(hidden)]
pub mod marks;
mod picture;
mod print;
#[doc(hidden)]
pub mod roots;
mod runnable;
mod slice;
mod source;
mod units;
mod zeno;

pub use influence::Influence;
pub use slice::{Granularity, Slice};
