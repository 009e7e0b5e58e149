#![doc = include_str!("../README.md")]

mod dot;
mod lines;
#[doc(hidden)]
pub mod marks;
mod picture;
mod print;
mod runnable;
mod slice;
mod source;
mod zeno;

pub use slice::{Granularity, Slice};
