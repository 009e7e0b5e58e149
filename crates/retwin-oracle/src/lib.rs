//! Slow and plain versions of Retwin's algorithms, which its tests are judged by.
//!
//! The interpreter walks the syntax tree, and the checker unfolds every wait into ticks. They share the parser
//! with the product, and nothing of its type checking, slicing, exploration or reduction.

mod execute;
pub mod logic;
mod semantics;
mod ticks;
mod value;
mod world;

pub use semantics::{Space, Unfinished, explore, explore_core, explore_until};
pub use ticks::{Step, Ticks};
