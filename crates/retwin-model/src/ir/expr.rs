//! Expressions. They may choose or fail, but change nothing.

use std::sync::Arc;

use retwin_text::recurse;

use super::{Binary, ClassId, FieldId, KnownId, LocalId, RebecId, Scalar, Unary, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Var {
    Field(FieldId),
    Known(KnownId),
    Local(LocalId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    Now,
    Arrival,
    Deadline,
    WaitingTime,
}

/// One `[index]`.
#[derive(Clone, Debug)]
pub struct Subscript {
    pub index: Expr,
    pub length: u32,
    /// The width of one element.
    pub stride: u32,
}

#[derive(Clone, Debug)]
pub enum Expr {
    Word(Word),
    Text(Arc<str>),
    Rebec(RebecId),
    /// An array of this many zero words.
    Zeros(u32),
    /// An array of constants.
    Table(Arc<[Word]>),
    SelfRef,
    Sender,
    Clock(Clock),
    Var(Var),
    Element(Arc<(Expr, Subscript)>),
    /// The words of all the parts, in a row.
    Array(Arc<[Expr]>),
    /// Applies to each word of an array.
    Unary(Unary, Arc<Expr>),
    Binary(Binary, Arc<[Expr; 2]>),
    /// A string, and a value of the given type to append to it.
    Append(Scalar, Arc<[Expr; 2]>),
    /// Also stands for `&&` and `||`.
    Conditional(Arc<[Expr; 3]>),
    Choice(Arc<[Expr]>),
    InstanceOf(ClassId, Arc<Expr>),
}

impl Expr {
    pub fn zero(width: u32) -> Self {
        if width == 1 { Self::Word(0) } else { Self::Zeros(width) }
    }

    pub fn children(&self) -> impl Iterator<Item = &Self> {
        let (most, index): (&[Self], _) = match self {
            Self::Element(parts) => (std::slice::from_ref(&parts.0), Some(&parts.1.index)),
            Self::Unary(_, operand) | Self::InstanceOf(_, operand) => (std::slice::from_ref(operand), None),
            Self::Array(parts) | Self::Choice(parts) => (parts, None),
            Self::Binary(_, parts) | Self::Append(_, parts) => (&parts[..], None),
            Self::Conditional(parts) => (&parts[..], None),
            _ => (&[], None),
        };
        most.iter().chain(index)
    }

    /// Visits this expression and then all those inside it, from left to right.
    #[inline]
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        if self.children().next().is_some() {
            self.walk_children(visit);
        }
    }

    fn walk_children<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        recurse(|| {
            for child in self.children() {
                child.walk(visit);
            }
        });
    }

    pub fn contains(&self, test: impl Fn(&Self) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |part| found |= test(part));
        found
    }

    pub fn is_constant(&self) -> bool {
        !self.contains(|part| {
            !matches!(
                part,
                Self::Word(_)
                    | Self::Text(_)
                    | Self::Rebec(_)
                    | Self::Zeros(_)
                    | Self::Table(_)
                    | Self::Array(_)
            )
        })
    }
}

impl Clock {
    /// Whether its value changes when a state is shifted in time.
    pub fn is_absolute(self) -> bool {
        self != Self::WaitingTime
    }
}
