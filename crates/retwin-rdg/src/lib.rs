//! The Rebeca dependence graph ([`Rdg`]): six kinds of node and six kinds of edge.
//!
//! Part of Retwin. Depend on the `retwin` crate, which re-exports what is stable.

mod edges;
#[doc(hidden)]
pub mod flow;
mod graph;

#[doc(hidden)]
pub use graph::Origin;
pub use graph::{Edge, EdgeKind, Node, NodeId, NodeKind, Rdg};
