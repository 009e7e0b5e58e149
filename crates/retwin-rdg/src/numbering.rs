//! Numbers the nodes of the paper's graph, and says what each stands for.

use retwin_model::ir::{ClassId, RebecId};
use retwin_text::Span;

use crate::flow::{Flow, Kind, NodeIx};
use crate::kinds::{NodeId, NodeKind};

/// What a node stands for.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Member(ClassId, NodeIx),
    Main,
    Instance(RebecId),
    Argument(RebecId, usize),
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

    pub(crate) fn new(flow: &Flow<'_>) -> Self {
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
