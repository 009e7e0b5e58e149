//! The graph of one class.

use retwin_model::ir::{
    Argument, Class, Expr, FieldId, KnownId, LocalId, ProcId, Procedure, Stmt, StmtId, StmtKind, Var,
};

use super::{Effects, Groups};

retwin_text::ids! {
    /// A node, within its class.
    pub struct NodeIx;
}

/// Something that statements define and use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    Field(FieldId),
    Local(LocalId),
    /// The last `delay` passed. Whatever sends, chooses or reads a clock uses it.
    Epoch,
    /// The `break`, `continue` or `return` under way.
    Jump,
}

#[derive(Clone, Copy, Debug)]
pub enum Kind<'m> {
    Class,
    /// Every delay of the class leads here, and this leads to every server.
    Busy,
    /// A state variable, and its value between servers.
    Variable(FieldId),
    Known(KnownId),
    Entry,
    Formal(LocalId),
    Statement(&'m Stmt),
    /// Follows its send or call directly, in the order of the arguments.
    Actual(&'m Argument),
    /// Runs its statements if no jump is under way; with `lets_continue`, also after a `continue`.
    Guard {
        lets_continue: bool,
    },
    /// Runs its statements if this case or an earlier one matched, and no jump is under way.
    Case(Option<i32>),
    /// The value after a branch.
    Phi(Slot),
    /// The value at the head of a loop, and after it.
    Mu(Slot),
    /// The jump still under way once a loop or `switch` has caught its own.
    Escape,
    /// A timer after a delay.
    Elapse,
    /// Every call of a method leads here, and this leads to its sends and delays.
    Calls,
    MethodIn(Slot),
    MethodOut(Slot),
    CallIn(Slot),
    CallOut(Slot),
}

#[derive(Clone, Copy, Debug)]
pub struct Node<'m> {
    pub kind: Kind<'m>,
    pub procedure: Option<ProcId>,
}

impl<'m> Node<'m> {
    pub fn statement(&self) -> Option<&'m Stmt> {
        if let Kind::Statement(stmt) = self.kind { Some(stmt) } else { None }
    }

    /// The `after` of a send or the duration of a delay.
    pub fn time(&self) -> Option<&'m Expr> {
        match &self.statement()?.kind {
            StmtKind::Send(send) => Some(&send.after),
            StmtKind::Delay { duration, .. } => Some(duration),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Branch {
    Then,
    Else,
}

/// The role of an input. An input that is missing is the default value, no delay yet, or no jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Port {
    /// From the class.
    Member,
    /// From what decides whether the node runs.
    Control(Branch),
    Read(Var),
    Epoch,
    Jump,
    /// From the branch, loop, delay or call that a value belongs to.
    Gate,
    /// The value if the branch is taken, at the end of a loop's body, or that is passed on.
    New,
    /// The value otherwise, or before.
    Old,
    /// A value left at the end of a constructor or server.
    Store,
    /// From `Busy` or `Calls`, or into `Calls`.
    Schedule,
}

#[derive(Clone, Copy, Debug)]
pub struct Input {
    pub port: Port,
    pub from: NodeIx,
}

/// A value passed to a method. It matters only if both the call and the formal do.
#[derive(Clone, Copy, Debug)]
pub struct Binding {
    pub actual: NodeIx,
    pub call: NodeIx,
    pub formal: NodeIx,
}

pub struct ProcFlow {
    /// Its formals follow it directly.
    pub entry: NodeIx,
    pub last_epoch: Option<NodeIx>,
    pub(super) first_statement: usize,
}

impl ProcFlow {
    pub fn formal(&self, position: usize) -> NodeIx {
        self.entry.part(position)
    }
}

impl NodeIx {
    pub const CLASS: Self = Self::new(0);
    pub const BUSY: Self = Self::new(1);

    /// A formal of this entry, or an actual of this send or call.
    pub fn part(self, position: usize) -> Self {
        Self::new(self.index() + 1 + position)
    }
}

pub struct ClassFlow<'m> {
    pub class: &'m Class,
    pub nodes: Vec<Node<'m>>,
    pub procedures: Vec<ProcFlow>,
    /// The sends and the delays.
    pub timed: Vec<NodeIx>,
    /// Each call, with the method called.
    pub calls: Vec<(NodeIx, ProcId)>,
    /// The delays that one activation may pass again and again: those in loops, directly or through calls.
    pub repeatable_delays: Vec<NodeIx>,
    pub(super) inputs: Groups<Input>,
    /// Each binding under its call and under its formal.
    pub(super) bindings: Groups<Binding>,
    pub(super) statements: Vec<NodeIx>,
}

impl<'m> ClassFlow<'m> {
    #[inline]
    pub fn node(&self, node: NodeIx) -> &Node<'m> {
        &self.nodes[node.index()]
    }

    #[inline]
    pub fn inputs(&self, node: NodeIx) -> &[Input] {
        self.inputs.get(node.index())
    }

    pub fn input(&self, node: NodeIx, port: Port) -> Option<NodeIx> {
        self.inputs(node).iter().find(|input| input.port == port).map(|input| input.from)
    }

    /// The bindings of a call or of a method's formal.
    #[inline]
    pub fn bindings(&self, node: NodeIx) -> &[Binding] {
        self.bindings.get(node.index())
    }

    pub fn variable(&self, field: FieldId) -> NodeIx {
        NodeIx::BUSY.part(field.index())
    }

    pub fn procedure(&self, id: ProcId) -> &ProcFlow {
        &self.procedures[id.index()]
    }

    pub fn owner(&self, node: NodeIx) -> Option<&'m Procedure> {
        Some(self.class.procedure(self.node(node).procedure?))
    }

    pub fn statement(&self, procedure: ProcId, stmt: StmtId) -> NodeIx {
        self.statements[self.procedure(procedure).first_statement + stmt.index()]
    }

    pub fn has_delay(&self) -> bool {
        !self.inputs(NodeIx::BUSY).is_empty()
    }

    /// What each procedure may do, through the methods that it calls too.
    pub fn effects(&self) -> Vec<Effects> {
        super::effects::of_class(self.class)
    }
}
