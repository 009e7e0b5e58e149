//! Programs, classes and what they declare.

use derive_new::new;
use retwin_text::Span;

use crate::{Expr, Name, Spanned, Stmt};

/// A whole model.
#[derive(Clone, Debug, PartialEq, new)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Program {
    /// The `env` and `featurevar` lines.
    pub globals: Vec<Spanned<Global>>,
    /// The classes and interfaces.
    pub classes: Vec<Spanned<Class>>,
    /// The lines of `main`.
    pub main: Spanned<Vec<Spanned<Instance>>>,
}

/// A line before the first class.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Global {
    /// `env int N = 3;`
    Env(Variables),
    /// `featurevar F;`
    Features(Vec<Spanned<Name>>),
}

/// `@name` or `@name(value)`.
#[derive(Clone, Debug, PartialEq, new)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Annotation {
    /// The name, without the `@`.
    pub name: Spanned<Name>,
    /// The value in parentheses.
    pub value: Option<Box<Spanned<Expr>>>,
}

/// A type as written: `int`, `Valve[2]`, `ArrayList<ReactiveClass>`.
#[derive(Clone, Debug, PartialEq, new)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Type {
    /// The name of the type, or of its elements.
    pub name: Spanned<Name>,
    /// Whether the name stands inside `ArrayList<…>`.
    pub is_list: bool,
    /// The array sizes, outermost first.
    pub sizes: Vec<u32>,
}

/// A declaration of variables of one type: `int a, b = 1`.
#[derive(Clone, Debug, PartialEq, new)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Variables {
    /// Annotations of an `env` line, a state variable or a known rebec.
    pub annotations: Vec<Annotation>,
    /// The type.
    pub ty: Type,
    /// The variables.
    pub declarators: Vec<Declarator>,
}

/// One variable of a declaration.
#[derive(Clone, Debug, PartialEq, new)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Declarator {
    /// Its name.
    pub name: Spanned<Name>,
    /// Its initial value.
    pub value: Option<Box<Spanned<Expr>>>,
}

impl Declarator {
    /// The name and the value together.
    pub fn span(&self) -> Span {
        self.value.as_ref().map_or(self.name.span, |value| self.name.span.to(value.span))
    }
}

/// The keyword that starts a [`Class`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum ClassKind {
    /// `reactiveclass`
    Concrete,
    /// `abstract reactiveclass`
    Abstract,
    /// `interface`
    Interface,
}

/// A reactive class or an interface.
#[derive(Clone, Debug, PartialEq, new)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Class {
    /// Its annotations.
    pub annotations: Vec<Annotation>,
    /// What it is.
    pub kind: ClassKind,
    /// Its name.
    pub name: Spanned<Name>,
    /// The class that it extends.
    pub parent: Option<Spanned<Name>>,
    /// The interfaces that it implements or, for an interface, extends.
    pub interfaces: Vec<Spanned<Name>>,
    /// The number of slots in its queue.
    pub capacity: Option<u32>,
    /// Its body.
    pub members: Vec<Spanned<Member>>,
}

impl Class {
    /// Its constructors, servers and methods.
    pub fn procedures(&self) -> impl Iterator<Item = &Procedure> {
        self.members.iter().filter_map(|member| match &member.node {
            Member::Procedure(procedure) => Some(&**procedure),
            _ => None,
        })
    }
}

/// A part of a class.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Member {
    /// `knownrebecs { … }`
    KnownRebecs(Vec<Spanned<Variables>>),
    /// `statevars { … }`
    StateVariables(Vec<Spanned<Variables>>),
    /// A constructor, a message server or a local method.
    Procedure(Box<Procedure>),
}

/// The kinds of [`Procedure`].
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum ProcedureKind {
    /// Runs once, at time 0.
    Constructor,
    /// `msgsrv`
    Server,
    /// A local method with this result type.
    Method(Type),
}

/// A constructor, a message server or a local method.
#[derive(Clone, Debug, PartialEq, new)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Procedure {
    /// Its annotations.
    pub annotations: Vec<Annotation>,
    /// Whether it is marked `abstract`.
    pub is_abstract: bool,
    /// What it is.
    pub kind: ProcedureKind,
    /// Its name.
    pub name: Spanned<Name>,
    /// Its parameters; the span covers the parentheses.
    pub parameters: Spanned<Vec<Parameter>>,
    /// Its statements, unless it ends in `;`.
    pub body: Option<Spanned<Vec<Spanned<Stmt>>>>,
}

/// A formal parameter.
#[derive(Clone, Debug, PartialEq, new)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Parameter {
    /// Its type.
    pub ty: Type,
    /// Its name.
    pub name: Spanned<Name>,
}

impl Parameter {
    /// The type and the name together.
    pub fn span(&self) -> Span {
        self.ty.name.span.to(self.name.span)
    }
}

/// A line of `main`: `Pump p(tank):(10);`.
#[derive(Clone, Debug, PartialEq, new)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Instance {
    /// Its annotations.
    pub annotations: Vec<Annotation>,
    /// The class.
    pub class: Spanned<Name>,
    /// The name of the rebec.
    pub name: Spanned<Name>,
    /// What its known rebecs are bound to; the span covers the parentheses.
    pub known: Spanned<Vec<Spanned<Expr>>>,
    /// The arguments of its constructor; the span covers the parentheses.
    pub arguments: Spanned<Vec<Spanned<Expr>>>,
}
