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
    /// A state variable.
    Field(FieldId),
    /// A parameter, local or temporary.
    Local(LocalId),
    /// The last `delay` passed. Whatever sends, chooses or reads a clock uses it.
    Epoch,
    /// The `break`, `continue` or `return` under way.
    Jump,
}

/// What a node stands for.
#[derive(Clone, Copy, Debug)]
pub enum Kind<'m> {
    /// The class itself. A rebec is in a slice exactly if this is.
    Class,
    /// Every delay of the class leads here, and this leads to every server.
    Busy,
    /// A state variable, and its value between servers.
    Variable(FieldId),
    /// A known rebec.
    Known(KnownId),
    /// The start of a procedure.
    Entry,
    /// A parameter.
    Formal(LocalId),
    /// A statement. For an assignment it is also the new value of the variable.
    Statement(&'m Stmt),
    /// Follows its send or call directly, in the order of the arguments.
    Actual(&'m Argument),
    /// Runs its statements if no jump is under way; with `lets_continue`, also after a `continue`.
    Guard {
        /// Whether it guards a loop's step.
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
    /// A state variable as a method finds it.
    MethodIn(Slot),
    /// A state variable, the epoch or the result as a method leaves it.
    MethodOut(Slot),
    /// A state variable as one call passes it in.
    CallIn(Slot),
    /// What one call gets back.
    CallOut(Slot),
}

/// A node. Its value, and whether it runs, follow from its kind and its inputs alone.
#[derive(Clone, Copy, Debug)]
pub struct Node<'m> {
    /// What it stands for.
    pub kind: Kind<'m>,
    /// `None` for the class and its variables.
    pub procedure: Option<ProcId>,
}

impl<'m> Node<'m> {
    /// The statement, if it is one.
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

/// Which way a condition must go for a node to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Branch {
    /// True; also used where there is no condition.
    Then,
    /// False.
    Else,
}

/// The role of an input. An input that is missing is the default value, no delay yet, or no jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Port {
    /// From the class.
    Member,
    /// From what decides whether the node runs.
    Control(Branch),
    /// The value of a variable that the node reads.
    Read(Var),
    /// From the last delay before it.
    Epoch,
    /// From the jump that may be under way.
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

/// An edge, as its target sees it.
#[derive(Clone, Copy, Debug)]
pub struct Input {
    /// Its role.
    pub port: Port,
    /// Its source.
    pub from: NodeIx,
}

/// A value passed to a method. It matters only if both the call and the formal do.
#[derive(Clone, Copy, Debug)]
pub struct Binding {
    /// The argument, or the `CallIn`.
    pub actual: NodeIx,
    /// The call.
    pub call: NodeIx,
    /// The parameter, or the `MethodIn`.
    pub formal: NodeIx,
}

/// The nodes by which a procedure is found.
pub struct ProcFlow {
    /// Its formals follow it directly.
    pub entry: NodeIx,
    /// The version of the epoch at its end; `None` if it never delays.
    pub last_epoch: Option<NodeIx>,
    /// The [`Kind::Calls`] of a method.
    pub(super) calls: Option<NodeIx>,
    pub(super) first_statement: usize,
}

impl ProcFlow {
    /// The node of a parameter.
    pub fn formal(&self, position: usize) -> NodeIx {
        self.entry.part(position)
    }
}

impl NodeIx {
    /// The first node of every class.
    pub const CLASS: Self = Self::new(0);
    /// The second. The state variables and then the known rebecs follow it.
    pub const BUSY: Self = Self::new(1);

    /// A formal of this entry, or an actual of this send or call.
    pub fn part(self, position: usize) -> Self {
        Self::new(self.index() + 1 + position)
    }
}

/// The graph of one class, which all its rebecs share.
pub struct ClassFlow<'m> {
    /// The class.
    pub class: &'m Class,
    /// By [`NodeIx`].
    pub nodes: Vec<Node<'m>>,
    /// By [`ProcId`].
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
    /// One node.
    #[inline]
    pub fn node(&self, node: NodeIx) -> &Node<'m> {
        &self.nodes[node.index()]
    }

    /// All that a node depends on within its class, but for bindings.
    #[inline]
    pub fn inputs(&self, node: NodeIx) -> &[Input] {
        self.inputs.get(node.index())
    }

    /// The source of the first input with this role.
    pub fn input(&self, node: NodeIx, port: Port) -> Option<NodeIx> {
        self.inputs(node).iter().find(|input| input.port == port).map(|input| input.from)
    }

    /// The bindings of a call or of a method's formal.
    #[inline]
    pub fn bindings(&self, node: NodeIx) -> &[Binding] {
        self.bindings.get(node.index())
    }

    /// The node of a state variable.
    pub fn variable(&self, field: FieldId) -> NodeIx {
        NodeIx::BUSY.part(field.index())
    }

    /// The nodes of a procedure.
    pub fn procedure(&self, id: ProcId) -> &ProcFlow {
        &self.procedures[id.index()]
    }

    /// The procedure that a node is in.
    pub fn owner(&self, node: NodeIx) -> Option<&'m Procedure> {
        Some(self.class.procedure(self.node(node).procedure?))
    }

    /// If `node` is in a method, the node that depends on every call which leads there, directly or not.
    pub fn calls_leading_to(&self, node: NodeIx) -> Option<NodeIx> {
        self.procedure(self.node(node).procedure?).calls
    }

    /// The node of a statement.
    pub fn statement(&self, procedure: ProcId, stmt: StmtId) -> NodeIx {
        self.statements[self.procedure(procedure).first_statement + stmt.index()]
    }

    /// Whether a constructor or server can delay.
    pub fn has_delay(&self) -> bool {
        !self.inputs(NodeIx::BUSY).is_empty()
    }

    /// What each procedure may do, through the methods that it calls too.
    pub fn effects(&self) -> Vec<Effects> {
        let Ok(effects) = super::effects::of_class(self.class, |_| Ok::<(), std::convert::Infallible>(()));
        effects
    }
}
