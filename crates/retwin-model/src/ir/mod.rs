//! The form in which every later stage reads a model. Not part of the stable API.
//!
//! Inheritance is flattened, constants are folded, conversions are explicit, and expressions have no
//! effects: an assignment or a call inside one has become a statement before it.

mod expr;
mod operator;
mod stmt;

use std::sync::Arc;

pub use expr::{Clock, Expr, Subscript, Var};
pub use operator::{
    Binary, FIRST_FREE_TAG, Numeric, Op, TAG_SHIFT, Unary, Word, real, rebec_of_word, show, word_of_real,
    word_of_rebec,
};
use retwin_ast::Name;
use retwin_text::Span;
pub use stmt::{Argument, Block, Call, Case, Send, Stmt, StmtKind, walk};

use crate::Construct;

retwin_text::ids! {
    /// A class or interface, by its place in [`Program::classes`].
    pub struct ClassId;
    /// A rebec, by its line in `main`.
    pub struct RebecId;
    /// A state variable, within its class.
    pub struct FieldId;
    /// A known rebec, within its class.
    pub struct KnownId;
    /// A constructor, server or method, within its class.
    pub struct ProcId;
    /// A parameter, local or temporary, within its procedure.
    pub struct LocalId;
    /// A statement, within its procedure.
    pub struct StmtId;
    /// A name with parameter types: what a send or a call is dispatched on.
    pub struct SignatureId;
}

/// The type of one word. The numeric types stand in the order of widening.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scalar {
    /// Wraps at 8 bits.
    Byte,
    /// Wraps at 16 bits.
    Short,
    /// Wraps at 32 bits.
    Int,
    /// The bits of an `f64` that an `f32` can hold.
    Float,
    /// The bits of an `f64`.
    Double,
    /// 0 or 1.
    Boolean,
    /// A Unicode scalar value.
    Char,
    /// A string, by its number in the explorer's table.
    Text,
    /// Holds its value plus one, so that the 0 of a fresh variable means stopped.
    Timer,
    /// `None` is `ReactiveClass`.
    Rebec(Option<ClassId>),
    /// The type of the literal `null`.
    Null,
    /// The result of what has none.
    Void,
    /// Stands in for a type that was reported as wrong.
    Unknown,
}

impl Scalar {
    /// Whether it is `byte`, `short` or `int`.
    pub fn is_integer(self) -> bool {
        self <= Self::Int
    }

    /// Whether it is an integer or a real.
    pub fn is_number(self) -> bool {
        self <= Self::Double
    }

    /// Whether its values are rebecs or `null`.
    pub fn is_rebec(self) -> bool {
        matches!(self, Self::Rebec(_) | Self::Null)
    }
}

/// A scalar, or an array of them. An array's words stand in a row, the last index running fastest.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    /// The type of each word.
    pub scalar: Scalar,
    sizes: Option<Arc<[u32]>>,
}

impl Type {
    /// An array with these sizes; without any, the scalar itself.
    pub fn array(scalar: Scalar, sizes: &[u32]) -> Self {
        Self { scalar, sizes: (!sizes.is_empty()).then(|| sizes.into()) }
    }

    /// The length of each dimension, the outermost first.
    pub fn sizes(&self) -> &[u32] {
        self.sizes.as_deref().unwrap_or_default()
    }

    /// Whether both have the same sizes.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        self.sizes == other.sizes
    }

    /// Whether it has a dimension.
    pub fn is_array(&self) -> bool {
        self.sizes.is_some()
    }

    /// The number of words in a value.
    pub fn width(&self) -> u32 {
        self.sizes().iter().fold(1, |width, &size| width.saturating_mul(size))
    }
}

impl From<Scalar> for Type {
    fn from(scalar: Scalar) -> Self {
        Self { scalar, sizes: None }
    }
}

/// What a state keeps of a variable or parameter. Only slicing gives anything but `Kept`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Retention {
    /// Part of the state.
    Kept,
    /// Written and read, but never carried from one server to the next.
    Scratch,
    /// Always zero.
    Unused,
}

/// A state variable, a known rebec, a parameter or a local.
#[derive(Clone, Debug)]
pub struct Variable {
    /// As declared.
    pub name: Name,
    /// Its type.
    pub ty: Type,
    /// Its first word among the state variables, the known rebecs or the frame.
    pub offset: u32,
    /// What a state keeps of it.
    pub retention: Retention,
    /// Its declaration.
    pub span: Span,
}

impl Variable {
    /// Where its words are.
    pub fn words(&self) -> std::ops::Range<usize> {
        self.offset as usize..(self.offset + self.ty.width()) as usize
    }
}

/// The number of words that variables laid out one after another take.
pub fn extent(variables: &[Variable]) -> usize {
    variables.last().map_or(0, |last| last.words().end)
}

/// How a procedure is started.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ProcKind {
    /// By a line of `main`, at time 0.
    Constructor,
    /// By taking a message.
    Server,
    /// By a call within the rebec.
    Method,
}

/// What makes a server's messages go before others. With a level, the smallest goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Priority {
    /// It is the `msgsrv initial` that its rebecs start with. Their constructor only sends that message, which is
    /// first in its queue in both dialects.
    Initial,
    /// `@priority`
    Local(i32),
    /// `@globalPriority`, which also orders the rebec among other rebecs.
    Global(i32),
}

impl Priority {
    /// The level as it is written.
    pub fn level(self) -> Option<i32> {
        match self {
            Self::Initial => None,
            Self::Local(level) | Self::Global(level) => Some(level),
        }
    }

    /// The level that it gives to the rebec.
    pub fn global_level(self) -> Option<i32> {
        if let Self::Global(level) = self { Some(level) } else { None }
    }
}

/// A constructor, server or method. Its locals live in a *frame* of words, which scopes that do not overlap share.
#[derive(Clone, Debug)]
pub struct Procedure {
    /// How it is started.
    pub kind: ProcKind,
    /// As declared. Overloads share it.
    pub name: Name,
    /// What selects it.
    pub signature: SignatureId,
    /// Only a server has one.
    pub priority: Option<Priority>,
    /// The parameters come first.
    pub locals: Vec<Variable>,
    /// The number of parameters.
    pub arity: usize,
    /// The local that holds a method's result when it returns.
    pub result: Option<LocalId>,
    /// The words of its frame.
    pub frame_size: u32,
    /// Its statements.
    pub body: Block,
    /// Whether it was declared without a body.
    pub is_abstract: bool,
    /// One more than the largest [`StmtId`].
    pub statement_count: usize,
    /// Whether a message to this server records who sent it.
    pub keeps_sender: bool,
    /// The name and the parameters.
    pub span: Span,
}

impl Procedure {
    /// Whether a statement at any depth passes the test.
    pub fn has_statement(&self, test: impl Fn(&Stmt) -> bool) -> bool {
        let mut found = false;
        walk(&self.body, &mut |stmt| found |= test(stmt));
        found
    }
    /// Whether it is the `msgsrv initial` that its rebecs start with.
    pub fn is_initial(&self) -> bool {
        self.priority == Some(Priority::Initial)
    }

    /// The first locals.
    pub fn parameters(&self) -> &[Variable] {
        &self.locals[..self.arity]
    }
}

/// A class or interface, with all that it inherits copied in.
#[derive(Clone, Debug)]
pub struct Class {
    /// As declared.
    pub name: Name,
    /// The declared types that its rebecs are instances of.
    pub lineage: Vec<ClassId>,
    /// The slots of its queue; `None` is no limit.
    pub capacity: Option<u32>,
    /// Its state variables, by [`FieldId`].
    pub fields: Vec<Variable>,
    /// Its known rebecs, by [`KnownId`].
    pub known: Vec<Variable>,
    /// By [`ProcId`].
    pub procedures: Vec<Arc<Procedure>>,
    /// Sorted.
    pub dispatch: Vec<(SignatureId, ProcId)>,
    /// Whether it only lists servers.
    pub is_interface: bool,
    /// Its header.
    pub span: Span,
}

impl Class {
    /// The procedure that a send or call with this signature starts.
    pub fn find(&self, signature: SignatureId) -> Option<ProcId> {
        self.dispatch.binary_search_by_key(&signature, |entry| entry.0).ok().map(|at| self.dispatch[at].1)
    }

    /// One procedure.
    pub fn procedure(&self, id: ProcId) -> &Procedure {
        &self.procedures[id.index()]
    }

    /// All procedures, with their ids.
    pub fn procedures(&self) -> impl Iterator<Item = (ProcId, &Procedure)> {
        self.procedures.iter().enumerate().map(|(i, procedure)| (ProcId::new(i), &**procedure))
    }

    /// Those that take messages.
    pub fn servers(&self) -> impl Iterator<Item = (ProcId, &Procedure)> {
        self.procedures().filter(|(_, procedure)| procedure.kind == ProcKind::Server)
    }

    /// The declaration of `var`, as `procedure` sees it.
    pub fn variable<'a>(&'a self, procedure: &'a Procedure, var: Var) -> &'a Variable {
        match var {
            Var::Field(id) => &self.fields[id.index()],
            Var::Known(id) => &self.known[id.index()],
            Var::Local(id) => &procedure.locals[id.index()],
        }
    }

    /// Rebuilds `dispatch` from `procedures`.
    pub fn index_procedures(&mut self) {
        self.dispatch = self.procedures().map(|(id, procedure)| (procedure.signature, id)).collect();
        self.dispatch.sort_unstable();
    }
}

/// A line of `main`.
#[derive(Clone, Debug)]
pub struct Rebec {
    /// As declared.
    pub name: Name,
    /// Its class.
    pub class: ClassId,
    /// One entry for each word of the class's known rebecs.
    pub known: Vec<Option<RebecId>>,
    /// What runs at time 0, if anything. It is always of the kind [`ProcKind::Constructor`].
    pub constructor: Option<ProcId>,
    /// Those of the constructor.
    pub arguments: Vec<Argument>,
    /// Among rebecs, the smallest goes first.
    pub priority: Option<i32>,
    /// The line.
    pub span: Span,
}

/// A whole model, or a slice of one.
#[derive(Clone, Debug)]
pub struct Program {
    /// By [`ClassId`].
    pub classes: Vec<Class>,
    /// By [`RebecId`].
    pub rebecs: Vec<Rebec>,
    /// The `main` block.
    pub main: Span,
    /// The first construct that a rebec could run but that no analysis covers.
    pub unsupported: Option<(Construct, Span)>,
    /// Whether it has only a part of its model's code.
    pub is_slice: bool,
    /// Whether a message that its receiver has no server for is dropped, as most slices need. If not, it is a failure.
    pub drops_messages: bool,
    /// Core Rebeca: each queue keeps its order, and there is no time.
    pub is_core: bool,
    /// The explorer notes when a statement that overlaps one of these runs.
    pub marked: Vec<Span>,
}

impl Program {
    /// One class.
    pub fn class(&self, id: ClassId) -> &Class {
        &self.classes[id.index()]
    }

    /// One rebec.
    pub fn rebec(&self, id: RebecId) -> &Rebec {
        &self.rebecs[id.index()]
    }

    /// A type as it is written.
    pub fn type_name(&self, ty: &Type) -> String {
        crate::check::type_name(&self.classes, ty)
    }

    /// The class of a rebec.
    pub fn class_of(&self, rebec: RebecId) -> &Class {
        self.class(self.rebec(rebec).class)
    }

    /// All rebecs, with their ids.
    pub fn rebecs(&self) -> impl ExactSizeIterator<Item = (RebecId, &Rebec)> {
        self.rebecs.iter().enumerate().map(|(i, rebec)| (RebecId::new(i), rebec))
    }
}
