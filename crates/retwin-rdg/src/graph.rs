//! The dependence graph as the paper draws it.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::OnceLock;

use retwin_lts::{Budget, LimitReached, Limits};
use retwin_model::ir::ProcKind;
use retwin_model::{AnalysisError, Model};
use retwin_text::{Span, excerpt};

use crate::flow::Flow;
use crate::kinds::{Edge, NodeId, NodeKind};
use crate::numbering::{Numbering, Origin};

/// Why a model has no dependence graph.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RdgError {
    /// The model cannot be analysed under any limits.
    #[error(transparent)]
    Analysis(#[from] AnalysisError),
    /// A limit was reached.
    #[error(transparent)]
    Limit(#[from] LimitReached),
}

/// A node of an [`Rdg`].
#[derive(Clone, Copy)]
pub struct Node<'a> {
    id: NodeId,
    flow: &'a Flow<'a>,
    origin: Origin,
    kind: NodeKind,
}

impl<'a> Node<'a> {
    /// Its id.
    pub fn id(&self) -> NodeId {
        self.id
    }

    /// Its kind.
    pub fn kind(&self) -> NodeKind {
        self.kind
    }

    /// The class that it belongs to; `None` in `main`.
    pub fn class(&self) -> Option<&'a str> {
        if let Origin::Member(class, _) = self.origin {
            Some(self.flow.program.class(class).name.as_str())
        } else {
            None
        }
    }

    /// The constructor, server or method that it belongs to.
    pub fn procedure(&self) -> Option<&'a str> {
        if let Origin::Member(class, node) = self.origin {
            Some(self.flow.class(class).owner(node)?.name.as_str())
        } else {
            None
        }
    }

    /// Its place in the source. For a compound statement that is the header.
    pub fn span(&self) -> Span {
        self.origin.span(self.flow)
    }

    /// Its source text, on one line and cut short if long.
    pub fn text(&self) -> String {
        let text = excerpt(self.flow.model.source().snippet(self.span()));
        match self.origin {
            Origin::Member(class, node) if self.kind == NodeKind::Entry => {
                let is_server =
                    self.flow.class(class).owner(node).is_some_and(|owner| owner.kind == ProcKind::Server);
                if is_server { format!("msgsrv {text}") } else { text }
            }
            _ => text,
        }
    }

    #[doc(hidden)]
    pub fn origin(&self) -> Origin {
        self.origin
    }
}

/// Nodes are equal if they are the same node of the same graph.
impl PartialEq for Node<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id && std::ptr::eq(self.flow, other.flow)
    }
}

impl Eq for Node<'_> {}

impl Hash for Node<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} `{}`", self.kind, self.text())
    }
}

/// The dependence graph of a model, with one set of nodes per class.
///
/// Slicing and comparison work on a linear-size form behind it. The edges shown here, which can be
/// quadratic in number, are spelled out only when first asked for.
pub struct Rdg<'m> {
    flow: Flow<'m>,
    numbering: OnceLock<Numbering>,
    edges: OnceLock<Vec<Edge>>,
}

impl<'m> Rdg<'m> {
    /// Builds the graph, whatever time and memory that takes.
    pub fn new(model: &'m Model) -> Result<Self, AnalysisError> {
        Ok(Self::of_flow(Flow::new(model)?))
    }

    /// Builds the graph within the limits on time and memory.
    pub fn with_limits(model: &'m Model, limits: &Limits) -> Result<Self, RdgError> {
        Self::within(model, &Budget::start(limits))
    }

    #[doc(hidden)]
    pub fn within(model: &'m Model, budget: &Budget) -> Result<Self, RdgError> {
        Ok(Self::of_flow(Flow::within(model, budget)?))
    }

    fn of_flow(flow: Flow<'m>) -> Self {
        Self { flow, numbering: OnceLock::new(), edges: OnceLock::new() }
    }

    /// The model.
    pub fn model(&self) -> &'m Model {
        self.flow.model
    }

    /// The nodes, in the order of their ids.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = Node<'_>> {
        (0..self.numbering().nodes.len()).map(|index| self.node(NodeId::new(index)))
    }

    /// One node.
    ///
    /// # Panics
    ///
    /// If the graph has no node with this id.
    pub fn node(&self, id: NodeId) -> Node<'_> {
        let (origin, kind) = self.numbering().nodes[id.index()];
        Node { id, flow: &self.flow, origin, kind }
    }

    /// The edges.
    pub fn edges(&self) -> impl ExactSizeIterator<Item = Edge> {
        self.edges.get_or_init(|| crate::edges::spell_out(&self.flow, self.numbering())).iter().copied()
    }

    /// The graph for use with [`petgraph`], which is re-exported. A node's index is that of its id.
    pub fn to_petgraph(&self) -> petgraph::graph::DiGraph<Node<'_>, Edge> {
        let mut graph = petgraph::graph::DiGraph::new();
        let indices: Vec<_> = self.nodes().map(|node| graph.add_node(node)).collect();
        for edge in self.edges() {
            graph.add_edge(indices[edge.source.index()], indices[edge.target.index()], edge);
        }
        graph
    }

    #[doc(hidden)]
    pub fn flow(&self) -> &Flow<'m> {
        &self.flow
    }

    /// The node for `origin`, unless that only merges values.
    #[doc(hidden)]
    pub fn id_of(&self, origin: Origin) -> Option<NodeId> {
        let numbering = self.numbering();
        match origin {
            Origin::Main => Some(Numbering::MAIN),
            Origin::Instance(rebec) => Some(numbering.instances[rebec.index()]),
            Origin::Argument(rebec, position) => {
                Some(NodeId::new(numbering.instances[rebec.index()].index() + 1 + position))
            }
            Origin::Member(class, node) => numbering.members[class.index()][node.index()],
        }
    }

    fn numbering(&self) -> &Numbering {
        self.numbering.get_or_init(|| Numbering::new(&self.flow))
    }
}

impl fmt::Debug for Rdg<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.nodes()).finish()
    }
}
