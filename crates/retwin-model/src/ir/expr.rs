//! Expressions. They may choose or fail, but change nothing.

use std::sync::Arc;

use retwin_text::recurse;

use super::{Binary, ClassId, FieldId, KnownId, LocalId, RebecId, Scalar, Unary, Word};

/// Something that holds words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Var {
    /// A state variable.
    Field(FieldId),
    /// A known rebec, which never changes.
    Known(KnownId),
    /// A parameter, local or temporary.
    Local(LocalId),
}

/// A built-in variable about time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// `now`
    Now,
    /// `currentMessageArrival`
    Arrival,
    /// `currentMessageDeadline`
    Deadline,
    /// `currentMessageWaitingTime`
    WaitingTime,
}

/// One `[index]`.
#[derive(Clone, Debug)]
pub struct Subscript {
    /// Fails unless it is below `length`.
    pub index: Expr,
    /// The number of elements.
    pub length: u32,
    /// The width of one element.
    pub stride: u32,
}

/// An expression. Its value is one word, or the words of an array.
#[derive(Clone, Debug)]
pub enum Expr {
    /// A constant number, boolean, character or `null`.
    Word(Word),
    /// A constant string.
    Text(Arc<str>),
    /// A rebec named in `main`.
    Rebec(RebecId),
    /// An array of this many zero words.
    Zeros(u32),
    /// An array of constants.
    Table(Arc<[Word]>),
    /// `self`
    SelfRef,
    /// `sender`
    Sender,
    /// A reading of the clock.
    Clock(Clock),
    /// All words of a variable.
    Var(Var),
    /// An array and a subscript.
    Element(Arc<(Expr, Subscript)>),
    /// The words of all the parts, in a row.
    Array(Arc<[Expr]>),
    /// Applies to each word of an array.
    Unary(Unary, Arc<Expr>),
    /// Evaluates both operands, the left first.
    Binary(Binary, Arc<[Expr; 2]>),
    /// A string, and a value of the given type to append to it.
    Append(Scalar, Arc<[Expr; 2]>),
    /// Also stands for `&&` and `||`.
    Conditional(Arc<[Expr; 3]>),
    /// `?(…)`: evaluates any one of the options.
    Choice(Arc<[Expr]>),
    /// False for `null`.
    InstanceOf(ClassId, Arc<Expr>),
}

impl Expr {
    /// The default value of any type of this width.
    pub fn zero(width: u32) -> Self {
        if width == 1 { Self::Word(0) } else { Self::Zeros(width) }
    }

    /// The expressions directly inside it, from left to right.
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

    /// Whether it, or some part of it, passes the test.
    pub fn contains(&self, test: impl Fn(&Self) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |part| found |= test(part));
        found
    }

    /// Whether it is a literal, or an array of them.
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
