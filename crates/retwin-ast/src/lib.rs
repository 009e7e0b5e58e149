#![doc = include_str!("../README.md")]

mod declaration;
mod expression;
mod print;
mod spanned;
mod statement;
mod traversal;
pub mod visit;
pub mod visit_mut;

pub use declaration::{
    Annotation, Class, ClassKind, Declarator, Global, Instance, Member, Parameter, Procedure, ProcedureKind,
    Program, Type, Variables,
};
#[doc(hidden)]
pub use expression::Precedence;
pub use expression::{BinaryOp, Expr, Literal, Step, UnaryOp};
pub use spanned::{Name, Spanned};
pub use statement::{Case, Stmt};
pub use visit::Visit;
pub use visit_mut::VisitMut;
