//! Statements.

use derive_new::new;
use retwin_text::recurse;

use crate::{Annotation, Expr, Spanned, Variables};

/// A statement.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Stmt {
    /// `;`
    Empty,
    /// `{ … }`
    Block(Vec<Spanned<Stmt>>),
    /// A declaration of local variables.
    Variables(Box<Variables>),
    /// An expression and `;`. Only a send may have the suffixes.
    Expr {
        /// The expression.
        expr: Box<Spanned<Expr>>,
        /// `after(…)`
        after: Option<Box<Spanned<Expr>>>,
        /// `deadline(…)`
        deadline: Option<Box<Spanned<Expr>>>,
    },
    /// `if`
    If {
        /// The condition.
        condition: Box<Spanned<Expr>>,
        /// What runs if it holds.
        then: Box<Spanned<Stmt>>,
        /// The `else` branch.
        otherwise: Option<Box<Spanned<Stmt>>>,
    },
    /// `while`
    While {
        /// The condition.
        condition: Box<Spanned<Expr>>,
        /// The body.
        body: Box<Spanned<Stmt>>,
    },
    /// `for`
    For {
        /// The first part: one declaration, or any number of expression statements.
        start: Vec<Spanned<Stmt>>,
        /// The second part.
        condition: Option<Box<Spanned<Expr>>>,
        /// The third part.
        step: Box<[Spanned<Expr>]>,
        /// The body.
        body: Box<Spanned<Stmt>>,
    },
    /// `switch`
    Switch {
        /// The value that selects a case.
        value: Box<Spanned<Expr>>,
        /// The cases.
        cases: Vec<Spanned<Case>>,
    },
    /// `break;`
    Break,
    /// `continue;`
    Continue,
    /// `return`, with or without a value.
    Return(Option<Box<Spanned<Expr>>>),
    /// A statement of a block with annotations before it.
    Annotated(Vec<Annotation>, Box<Spanned<Stmt>>),
}

/// A `case` or `default`, with the statements up to the next one.
#[derive(Clone, Debug, PartialEq, new)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Case {
    /// Its annotations.
    pub annotations: Vec<Annotation>,
    /// The label; `None` for `default`.
    pub label: Option<Box<Spanned<Expr>>>,
    /// The statements.
    pub body: Vec<Spanned<Stmt>>,
}

impl Stmt {
    /// The statements directly inside this one, in the order of the text.
    pub fn children(&self) -> Vec<&Spanned<Stmt>> {
        match self {
            Self::Block(body) => body.iter().collect(),
            Self::If { then, otherwise, .. } => [&**then].into_iter().chain(otherwise.as_deref()).collect(),
            Self::While { body, .. } | Self::Annotated(_, body) => vec![body],
            Self::For { start, body, .. } => start.iter().chain([&**body]).collect(),
            Self::Switch { cases, .. } => cases.iter().flat_map(|case| &case.body).collect(),
            _ => Vec::new(),
        }
    }

    /// The expressions that this statement evaluates itself, without those of its children.
    pub fn expressions(&self) -> Vec<&Spanned<Expr>> {
        match self {
            Self::Variables(variables) => {
                variables.declarators.iter().filter_map(|d| d.value.as_deref()).collect()
            }
            Self::Expr { expr, after, deadline } => {
                [&**expr].into_iter().chain(after.as_deref()).chain(deadline.as_deref()).collect()
            }
            Self::If { condition, .. } | Self::While { condition, .. } => vec![condition],
            Self::For { condition, step, .. } => condition.as_deref().into_iter().chain(step).collect(),
            Self::Switch { value, .. } | Self::Return(Some(value)) => vec![value],
            _ => Vec::new(),
        }
    }
}

impl Spanned<Stmt> {
    /// Visits this statement and then all those inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        recurse(|| {
            for child in self.children() {
                child.walk(visit);
            }
        });
    }
}
