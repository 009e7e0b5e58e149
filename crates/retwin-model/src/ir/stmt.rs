//! Statements.

use std::sync::Arc;

use retwin_text::{Span, recurse};
use smallvec::SmallVec;

use super::{Expr, LocalId, SignatureId, StmtId, Subscript, Var};

/// Statements in a row.
pub type Block = Vec<Stmt>;

/// A statement.
#[derive(Clone, Debug)]
pub struct Stmt {
    /// Unique within its procedure.
    pub id: StmtId,
    /// What it does.
    pub kind: StmtKind,
    /// Without the bodies of an `if`, a loop or a `switch`.
    pub span: Span,
}

/// What a statement does. Each has at most one effect.
#[derive(Clone, Debug)]
pub enum StmtKind {
    /// Evaluates the subscripts and then the value, and stores that.
    Assign {
        /// The variable.
        target: Var,
        /// None for the whole variable.
        subscripts: Box<[Subscript]>,
        /// Already of the right type.
        value: Expr,
    },
    /// Adds a message to a queue.
    Send(Box<Send>),
    /// Runs a method of the same rebec.
    Call(Box<Call>),
    /// `live` is the number of words of the frame that are in scope.
    Delay {
        /// Fails if it is negative.
        duration: Expr,
        /// The words that the suspended state keeps.
        live: u32,
    },
    /// Fails if the condition is false.
    Assert {
        /// A boolean.
        condition: Expr,
        /// The text to fail with.
        message: Option<Arc<str>>,
    },
    /// Runs one of two blocks.
    If {
        /// A boolean.
        condition: Expr,
        /// If it is true.
        then: Block,
        /// If it is false.
        otherwise: Block,
    },
    /// `continue` goes on with `step`.
    Loop {
        /// Tested before each round.
        condition: Expr,
        /// One round.
        body: Block,
        /// The last part of a `for`.
        step: Block,
    },
    /// Runs from the matching case on, until a `break`.
    Switch {
        /// An integer.
        value: Expr,
        /// `default`, if any, is the last.
        cases: Vec<Case>,
    },
    /// Leaves the innermost loop or `switch`.
    Break,
    /// Goes on with the innermost loop's step.
    Continue,
    /// A result has been assigned to its local before.
    Return,
}

/// `receiver.server(arguments) after(…) deadline(…)`, evaluated in that order.
#[derive(Clone, Debug)]
pub struct Send {
    /// Fails if it is `null`.
    pub receiver: Expr,
    /// Selects the server in the receiver's own class.
    pub signature: SignatureId,
    /// One for each parameter.
    pub arguments: Vec<Argument>,
    /// 0 if none was written.
    pub after: Expr,
    /// Counts from the send.
    pub deadline: Option<Expr>,
}

/// `result = method(arguments)`
#[derive(Clone, Debug)]
pub struct Call {
    /// Selects the method in the rebec's own class.
    pub signature: SignatureId,
    /// Passed by value, arrays too.
    pub arguments: Vec<Argument>,
    /// Where the result goes, if it is used.
    pub result: Option<LocalId>,
    /// The words of the caller's frame that are in scope. The method's frame follows them.
    pub live: u32,
}

/// A value passed to a parameter.
#[derive(Clone, Debug)]
pub struct Argument {
    /// Already of the parameter's type.
    pub value: Expr,
    /// Its number of words.
    pub width: u32,
    /// Its text.
    pub span: Span,
}

/// One label of a `switch`.
#[derive(Clone, Debug)]
pub struct Case {
    /// `None` is `default`.
    pub label: Option<i32>,
    /// The statements up to the next label.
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

    /// Those of a send or a call.
    pub fn arguments(&self) -> &[Argument] {
        match &self.kind {
            StmtKind::Send(send) => &send.arguments,
            StmtKind::Call(call) => &call.arguments,
            _ => &[],
        }
    }

    /// Visits each part of its expressions and arguments.
    pub fn walk_parts(&self, mut visit: impl FnMut(&Expr)) {
        for expr in self.expressions().chain(self.arguments().iter().map(|argument| &argument.value)) {
            expr.walk(&mut visit);
        }
    }

    /// Whether some part of its expressions or arguments passes the test.
    pub fn mentions(&self, test: impl Fn(&Expr) -> bool) -> bool {
        let mut found = false;
        self.walk_parts(|part| found |= test(part));
        found
    }

    /// The blocks directly inside it.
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
