#![doc = include_str!("../README.md")]

mod edges;
#[doc(hidden)]
pub mod flow;
mod graph;
mod kinds;
mod numbering;

pub use graph::{Node, Rdg, RdgError};
pub use kinds::{Edge, EdgeKind, NodeId, NodeKind};
#[doc(hidden)]
pub use numbering::Origin;
pub use petgraph;
