//! The kinds of node and edge in the paper's graph.

use std::fmt;

retwin_text::ids! {
    /// A node of an [`Rdg`](crate::Rdg).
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

/// An edge of an [`Rdg`](crate::Rdg).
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
