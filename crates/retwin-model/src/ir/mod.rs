//! The form in which every later stage reads a model. Not part of the stable API.
//!
//! Inheritance is flattened, constants are folded, conversions are explicit, and expressions have no
//! effects: an assignment or a call inside one has become a statement before it.
#![allow(missing_docs)]

mod expr;
mod operator;
mod stmt;

use std::sync::Arc;

pub use expr::{Clock, Expr, Subscript, Var};
pub use operator::{
    Binary, Numeric, Op, Unary, Word, real, rebec_of_word, show, word_of_real, word_of_rebec,
};
use retwin_ast::Name;
use retwin_text::Span;
pub use stmt::{Argument, Block, Call, Case, Send, Stmt, StmtKind, walk};

use crate::Construct;

retwin_text::ids! {
    pub struct ClassId;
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
    Byte,
    Short,
    Int,
    Float,
    Double,
    Boolean,
    Char,
    Text,
    /// Holds its value plus one, so that the 0 of a fresh variable means stopped.
    Timer,
    /// `None` is `ReactiveClass`.
    Rebec(Option<ClassId>),
    Null,
    Void,
    /// Stands in for a type that was reported as wrong.
    Unknown,
}

impl Scalar {
    pub fn is_integer(self) -> bool {
        self <= Self::Int
    }

    pub fn is_number(self) -> bool {
        self <= Self::Double
    }

    pub fn is_rebec(self) -> bool {
        matches!(self, Self::Rebec(_) | Self::Null)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    pub scalar: Scalar,
    sizes: Option<Arc<[u32]>>,
}

impl Type {
    pub fn array(scalar: Scalar, sizes: &[u32]) -> Self {
        Self { scalar, sizes: (!sizes.is_empty()).then(|| sizes.into()) }
    }

    pub fn sizes(&self) -> &[u32] {
        self.sizes.as_deref().unwrap_or_default()
    }

    pub fn has_shape_of(&self, other: &Self) -> bool {
        self.sizes == other.sizes
    }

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
    Kept,
    /// Written and read, but never carried from one server to the next.
    Scratch,
    Unused,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Name,
    pub ty: Type,
    /// Its first word among the state variables, the known rebecs or the frame.
    pub offset: u32,
    pub retention: Retention,
    pub span: Span,
}

impl Variable {
    pub fn words(&self) -> std::ops::Range<usize> {
        self.offset as usize..(self.offset + self.ty.width()) as usize
    }
}

/// The number of words that variables laid out one after another take.
pub fn extent(variables: &[Variable]) -> usize {
    variables.last().map_or(0, |last| last.words().end)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ProcKind {
    Constructor,
    Server,
    Method,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Priority {
    pub level: i32,
    pub is_global: bool,
}

#[derive(Clone, Debug)]
pub struct Procedure {
    pub kind: ProcKind,
    pub name: Name,
    pub signature: SignatureId,
    pub priority: Option<Priority>,
    /// The parameters come first.
    pub locals: Vec<Variable>,
    pub arity: usize,
    pub result: Option<LocalId>,
    pub frame_size: u32,
    pub body: Block,
    pub is_abstract: bool,
    /// One more than the largest [`StmtId`].
    pub statement_count: usize,
    /// Whether a message to this server records who sent it.
    pub keeps_sender: bool,
    /// The name and the parameters.
    pub span: Span,
}

impl Procedure {
    pub fn parameters(&self) -> &[Variable] {
        &self.locals[..self.arity]
    }
}

#[derive(Clone, Debug)]
pub struct Class {
    pub name: Name,
    /// The declared types that its rebecs are instances of.
    pub lineage: Vec<ClassId>,
    pub capacity: Option<u32>,
    pub fields: Vec<Variable>,
    pub known: Vec<Variable>,
    pub procedures: Vec<Arc<Procedure>>,
    /// Sorted.
    pub dispatch: Vec<(SignatureId, ProcId)>,
    pub is_interface: bool,
    pub span: Span,
}

impl Class {
    pub fn find(&self, signature: SignatureId) -> Option<ProcId> {
        self.dispatch.binary_search_by_key(&signature, |entry| entry.0).ok().map(|at| self.dispatch[at].1)
    }

    pub fn procedure(&self, id: ProcId) -> &Procedure {
        &self.procedures[id.index()]
    }

    pub fn procedures(&self) -> impl Iterator<Item = (ProcId, &Procedure)> {
        self.procedures.iter().enumerate().map(|(i, procedure)| (ProcId::new(i), &**procedure))
    }

    pub fn servers(&self) -> impl Iterator<Item = (ProcId, &Procedure)> {
        self.procedures().filter(|(_, procedure)| procedure.kind == ProcKind::Server)
    }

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

#[derive(Clone, Debug)]
pub struct Rebec {
    pub name: Name,
    pub class: ClassId,
    /// One entry for each word of the class's known rebecs.
    pub known: Vec<Option<RebecId>>,
    pub constructor: Option<ProcId>,
    pub arguments: Vec<Argument>,
    pub priority: Option<i32>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Program {
    pub classes: Vec<Class>,
    pub rebecs: Vec<Rebec>,
    pub main: Span,
    /// The first construct that a rebec could run but that no analysis covers.
    pub unsupported: Option<(Construct, Span)>,
    /// In a slice, a message that its receiver has no server for is dropped; otherwise it is a failure.
    pub is_slice: bool,
}

impl Program {
    pub fn class(&self, id: ClassId) -> &Class {
        &self.classes[id.index()]
    }

    pub fn rebec(&self, id: RebecId) -> &Rebec {
        &self.rebecs[id.index()]
    }

    pub fn class_of(&self, rebec: RebecId) -> &Class {
        self.class(self.rebec(rebec).class)
    }

    pub fn rebecs(&self) -> impl ExactSizeIterator<Item = (RebecId, &Rebec)> {
        self.rebecs.iter().enumerate().map(|(i, rebec)| (RebecId::new(i), rebec))
    }
}
