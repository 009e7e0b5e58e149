//! Statements.

use std::sync::Arc;

use retwin_text::{Span, recurse};
use smallvec::SmallVec;

use super::{Expr, LocalId, SignatureId, StmtId, Subscript, Var};

pub type Block = Vec<Stmt>;

#[derive(Clone, Debug)]
pub struct Stmt {
    pub id: StmtId,
    pub kind: StmtKind,
    /// Without the bodies of an `if`, a loop or a `switch`.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    Assign {
        target: Var,
        subscripts: Box<[Subscript]>,
        value: Expr,
    },
    Send(Box<Send>),
    Call(Box<Call>),
    /// `live` is the number of words of the frame that are in scope.
    Delay {
        duration: Expr,
        live: u32,
    },
    Assert {
        condition: Expr,
        message: Option<Arc<str>>,
    },
    If {
        condition: Expr,
        then: Block,
        otherwise: Block,
    },
    /// `continue` goes on with `step`.
    Loop {
        condition: Expr,
        body: Block,
        step: Block,
    },
    Switch {
        value: Expr,
        cases: Vec<Case>,
    },
    Break,
    Continue,
    /// A result has been assigned to its local before.
    Return,
}

#[derive(Clone, Debug)]
pub struct Send {
    pub receiver: Expr,
    pub signature: SignatureId,
    pub arguments: Vec<Argument>,
    pub after: Expr,
    pub deadline: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub signature: SignatureId,
    pub arguments: Vec<Argument>,
    pub result: Option<LocalId>,
    pub live: u32,
}

#[derive(Clone, Debug)]
pub struct Argument {
    pub value: Expr,
    pub width: u32,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Case {
    /// `None` is `default`.
    pub label: Option<i32>,
    pub body: Block,
}

impl Stmt {
    /// The expressions of this statement itself, without its arguments.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let (subscripts, most): (&[Subscript], _) = match &self.kind {
            StmtKind::Assign { subscripts, value, .. } => (subscripts, [Some(value), None, None]),
            StmtKind::Send(send) => (&[], [Some(&send.receiver), Some(&send.after), send.deadline.as_ref()]),
            StmtKind::Delay { duration: only, .. }
            | StmtKind::Assert { condition: only, .. }
            | StmtKind::If { condition: only, .. }
            | StmtKind::Loop { condition: only, .. }
            | StmtKind::Switch { value: only, .. } => (&[], [Some(only), None, None]),
            StmtKind::Call(_) | StmtKind::Break | StmtKind::Continue | StmtKind::Return => (&[], [None; 3]),
        };
        subscripts.iter().map(|subscript| &subscript.index).chain(most.into_iter().flatten())
    }

    pub fn arguments(&self) -> &[Argument] {
        match &self.kind {
            StmtKind::Send(send) => &send.arguments,
            StmtKind::Call(call) => &call.arguments,
            _ => &[],
        }
    }

    /// Whether some part of its expressions or arguments passes the test.
    pub fn mentions(&self, test: impl Fn(&Expr) -> bool) -> bool {
        self.expressions()
            .chain(self.arguments().iter().map(|argument| &argument.value))
            .any(|e| e.contains(&test))
    }

    pub fn blocks(&self) -> SmallVec<[&Block; 2]> {
        match &self.kind {
            StmtKind::If { then: first, otherwise: second, .. }
            | StmtKind::Loop { body: first, step: second, .. } => [first, second].into(),
            StmtKind::Switch { cases, .. } => cases.iter().map(|case| &case.body).collect(),
            _ => SmallVec::new(),
        }
    }
}

/// Visits each statement of `block`, and after each the statements inside it.
pub fn walk<'a>(block: &'a [Stmt], visit: &mut impl FnMut(&'a Stmt)) {
    for stmt in block {
        visit(stmt);
        for inner in stmt.blocks() {
            recurse(|| walk(inner, visit));
        }
    }
}
