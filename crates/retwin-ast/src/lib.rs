//! The syntax tree of Timed Rebeca. It prints back to source through [`Display`](std::fmt::Display).
//!
//! Trees compare equal when they have the same shape, wherever their parts stand in the text.
//!
//! Part of Retwin. Depend on the `retwin` crate, which re-exports what is stable.

mod declaration;
mod expression;
mod print;
mod spanned;
mod statement;

pub use declaration::{
    Annotation, Class, ClassKind, Declarator, Global, Instance, Member, Parameter, Procedure, ProcedureKind,
    Program, Type, Variables,
};
#[doc(hidden)]
pub use expression::Precedence;
pub use expression::{BinaryOp, Expr, Literal, Step, UnaryOp};
pub use spanned::{Name, Spanned};
pub use statement::{Case, Stmt};
