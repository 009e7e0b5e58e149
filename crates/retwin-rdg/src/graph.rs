//! The dependence graph as the paper draws it.

use std::fmt;
use std::sync::OnceLock;

use retwin_model::ir::{ClassId, ProcKind, RebecId};
use retwin_model::{AnalysisError, Model};
use retwin_text::{Span, excerpt};

use crate::flow::{Flow, Kind, NodeIx};

retwin_text::ids! {
    /// A node of an [`Rdg`].
    pub struct NodeId;
}

/// The six kinds of node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum NodeKind {
    /// A reactive class.
    Class,
    /// The start of `main`, a constructor, a message server or a method.
    Entry,
    /// A statement, or a line of `main`.
    Statement,
    /// A formal parameter.
    FormalIn,
    /// An argument.
    ActualIn,
    /// A state variable.
    StateVariable,
}

/// The six kinds of edge. Each points from what is depended on to what depends on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum EdgeKind {
    /// The source decides whether the target runs.
    Control,
    /// The target uses a value from the source, or follows it across a `delay`, within one activation.
    Data,
    /// The target uses what the source left in an earlier activation, or waits for its `delay`.
    IntraRebec,
    /// From a class to its member.
    Member,
    /// From an argument to its parameter.
    Binding,
    /// From a send or a call to the entry that it starts.
    Activation,
}

impl fmt::Display for NodeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Class => "class",
            Self::Entry => "entry",
            Self::Statement => "statement",
            Self::FormalIn => "formal-in",
            Self::ActualIn => "actual-in",
            Self::StateVariable => "state-variable",
        })
    }
}

impl fmt::Display for EdgeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Control => "control",
            Self::Data => "data",
            Self::IntraRebec => "intra-rebec",
            Self::Member => "member",
            Self::Binding => "binding",
            Self::Activation => "activation",
        })
    }
}

/// An edge of an [`Rdg`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge {
    pub(crate) target: NodeId,
    pub(crate) source: NodeId,
    pub(crate) kind: EdgeKind,
    pub(crate) branch: Option<bool>,
}

impl Edge {
    /// What is depended on.
    pub fn source(self) -> NodeId {
        self.source
    }

    /// What depends on it.
    pub fn target(self) -> NodeId {
        self.target
    }

    /// How.
    pub fn kind(self) -> EdgeKind {
        self.kind
    }

    /// For a control edge from an `if`, the value of the condition under which the target runs.
    pub fn branch(self) -> Option<bool> {
        self.branch
    }
}

/// What a node stands for.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Member(ClassId, NodeIx),
    Main,
    Instance(RebecId),
    Argument(RebecId, usize),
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

impl fmt::Debug for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} `{}`", self.kind, self.text())
    }
}

impl Origin {
    /// A node that only merges values takes the place of the statement or procedure that it belongs to.
    pub fn span(self, flow: &Flow<'_>) -> Span {
        let (graph, node) = match self {
            Self::Main => {
                return Span::new(flow.program.main.start(), flow.program.main.start() + "main".len());
            }
            Self::Instance(rebec) => return flow.program.rebec(rebec).span,
            Self::Argument(rebec, position) => return flow.program.rebec(rebec).arguments[position].span,
            Self::Member(class, node) => (flow.class(class), node),
        };
        let node = graph
            .input(node, crate::flow::Port::Gate)
            .filter(|_| graph.node(node).statement().is_none())
            .unwrap_or(node);
        match (graph.node(node).kind, graph.owner(node)) {
            (Kind::Statement(stmt), _) => stmt.span,
            (Kind::Actual(argument), _) => argument.span,
            (Kind::Variable(field), _) => graph.class.fields[field.index()].span,
            (Kind::Known(known), _) => graph.class.known[known.index()].span,
            (Kind::Formal(local), Some(owner)) => owner.locals[local.index()].span,
            (_, Some(owner)) => owner.span,
            (_, None) => graph.class.span,
        }
    }
}

/// The numbering of the nodes.
pub(crate) struct Numbering {
    pub(crate) nodes: Vec<(Origin, NodeKind)>,
    /// By class and flow node.
    pub(crate) members: Vec<Vec<Option<NodeId>>>,
    /// Each rebec's line; its arguments follow.
    pub(crate) instances: Vec<NodeId>,
}

impl Numbering {
    pub(crate) const MAIN: NodeId = NodeId::new(0);

    fn new(flow: &Flow<'_>) -> Self {
        let mut nodes = vec![(Origin::Main, NodeKind::Entry)];
        let mut add = |origin, kind| {
            nodes.push((origin, kind));
            NodeId::new(nodes.len() - 1)
        };
        let mut instances = Vec::new();
        for (id, rebec) in flow.program.rebecs() {
            instances.push(add(Origin::Instance(id), NodeKind::Statement));
            for i in 0..rebec.arguments.len() {
                add(Origin::Argument(id, i), NodeKind::ActualIn);
            }
        }
        let mut members = Vec::new();
        for (class, graph) in flow.classes.iter().enumerate() {
            let number = |(index, node): (usize, &crate::flow::Node<'_>)| {
                let kind = match node.kind {
                    _ if graph.class.is_interface => return None,
                    Kind::Class => NodeKind::Class,
                    Kind::Variable(_) => NodeKind::StateVariable,
                    Kind::Entry => NodeKind::Entry,
                    Kind::Formal(_) => NodeKind::FormalIn,
                    Kind::Statement(_) => NodeKind::Statement,
                    Kind::Actual(_) => NodeKind::ActualIn,
                    _ => return None,
                };
                Some(add(Origin::Member(ClassId::new(class), NodeIx::new(index)), kind))
            };
            members.push(graph.nodes.iter().enumerate().map(number).collect());
        }
        Self { nodes, members, instances }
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
    /// Builds the graph.
    pub fn new(model: &'m Model) -> Result<Self, AnalysisError> {
        Ok(Self::of_flow(Flow::new(model)?))
    }

    #[doc(hidden)]
    pub fn of_flow(flow: Flow<'m>) -> Self {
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

    /// The graph for use with petgraph 0.8. A node's index is that of its id.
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
