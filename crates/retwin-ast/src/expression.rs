//! Expressions.

use retwin_text::recurse;

use crate::{Annotation, Name, Spanned};

/// An expression. Parentheses leave no node.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Expr {
    /// A literal.
    Literal(Literal),
    /// A variable, a rebec or a built-in such as `sender` or `now`.
    Name(Name),
    /// `self`
    SelfRef,
    /// `object.name`
    Field(Box<Spanned<Expr>>, Box<Spanned<Name>>),
    /// `array[index]`
    Index(Box<Spanned<Expr>>, Box<Spanned<Expr>>),
    /// A send, or a call of a method or built-in.
    Call {
        /// What stands before the dot.
        receiver: Option<Box<Spanned<Expr>>>,
        /// The server, method or built-in.
        name: Box<Spanned<Name>>,
        /// The arguments.
        arguments: Vec<Spanned<Expr>>,
    },
    /// `?(a, b, …)`
    Choice(Vec<Spanned<Expr>>),
    /// `{a, b, …}`, as an initial value.
    Array(Vec<Spanned<Expr>>),
    /// `new Class(known):(arguments)`
    New {
        /// The class.
        class: Box<Spanned<Name>>,
        /// What its known rebecs are bound to.
        known: Box<[Spanned<Expr>]>,
        /// The arguments of its constructor.
        arguments: Box<[Spanned<Expr>]>,
    },
    /// `(Type) operand`
    Cast(Box<Spanned<Name>>, Box<Spanned<Expr>>),
    /// A prefix operator without effect.
    Unary(UnaryOp, Box<Spanned<Expr>>),
    /// `++` or `--`.
    Step(Step, Box<Spanned<Expr>>),
    /// An infix operator.
    Binary(BinaryOp, Box<Spanned<Expr>>, Box<Spanned<Expr>>),
    /// `rebec instanceof Class`
    InstanceOf(Box<Spanned<Expr>>, Box<Spanned<Name>>),
    /// `condition ? a : b`
    Conditional(Box<Spanned<Expr>>, Box<Spanned<Expr>>, Box<Spanned<Expr>>),
    /// `target = value`, or with an operator `target += value`.
    Assign(Option<BinaryOp>, Box<Spanned<Expr>>, Box<Spanned<Expr>>),
    /// An argument with annotations before it.
    Annotated(Vec<Annotation>, Box<Spanned<Expr>>),
}

/// A literal.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Literal {
    /// An integer. It is never negative: the sign is an operator.
    Int(i32),
    /// A real number with the suffix `f`.
    Float(f32),
    /// Any other real number.
    Double(f64),
    /// `true` or `false`.
    Boolean(bool),
    /// `'a'`
    Char(char),
    /// `"text"`
    String(String),
    /// `null`
    Null,
}

/// A prefix operator without effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum UnaryOp {
    /// `+`
    Plus,
    /// `-`
    Minus,
    /// `!`
    Not,
    /// `~`
    Complement,
}

/// The forms of `++` and `--`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Step {
    /// `++x`
    PreIncrement,
    /// `--x`
    PreDecrement,
    /// `x++`
    PostIncrement,
    /// `x--`
    PostDecrement,
}

/// An infix operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum BinaryOp {
    /// `*`
    Multiply,
    /// `/`
    Divide,
    /// `%`
    Remainder,
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `<<`
    ShiftLeft,
    /// `>>`
    ShiftRight,
    /// `<`
    Less,
    /// `<=`
    LessEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterEqual,
    /// `==`
    Equal,
    /// `!=`
    NotEqual,
    /// `&`
    BitAnd,
    /// `^`
    BitXor,
    /// `|`
    BitOr,
    /// `&&`
    And,
    /// `||`
    Or,
}

impl UnaryOp {
    /// As it is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Plus => "+",
            Self::Minus => "-",
            Self::Not => "!",
            Self::Complement => "~",
        }
    }
}

impl BinaryOp {
    /// The operator as written.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::ShiftLeft => "<<",
            Self::ShiftRight => ">>",
            Self::Less => "<",
            Self::LessEqual => "<=",
            Self::Greater => ">",
            Self::GreaterEqual => ">=",
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::BitAnd => "&",
            Self::BitXor => "^",
            Self::BitOr => "|",
            Self::And => "&&",
            Self::Or => "||",
        }
    }

    #[doc(hidden)]
    pub fn precedence(self) -> Precedence {
        match self {
            Self::Multiply | Self::Divide | Self::Remainder => Precedence::Product,
            Self::Add | Self::Subtract => Precedence::Sum,
            Self::ShiftLeft | Self::ShiftRight => Precedence::Shift,
            Self::Less | Self::LessEqual | Self::Greater | Self::GreaterEqual => Precedence::Order,
            Self::Equal | Self::NotEqual => Precedence::Equality,
            Self::BitAnd => Precedence::BitAnd,
            Self::BitXor => Precedence::BitXor,
            Self::BitOr => Precedence::BitOr,
            Self::And => Precedence::And,
            Self::Or => Precedence::Or,
        }
    }
}

/// How tightly an operator binds, loosest first.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Assignment,
    Conditional,
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    Equality,
    InstanceOf,
    Order,
    Shift,
    Sum,
    Product,
    Prefix,
    Postfix,
}

impl Expr {
    /// The expressions directly inside this one, in the order of the text.
    pub fn children(&self) -> Vec<&Spanned<Expr>> {
        match self {
            Self::Literal(_) | Self::Name(_) | Self::SelfRef => Vec::new(),
            Self::Field(a, _)
            | Self::Cast(_, a)
            | Self::Unary(_, a)
            | Self::Step(_, a)
            | Self::InstanceOf(a, _)
            | Self::Annotated(_, a) => vec![a],
            Self::Index(a, b) | Self::Binary(_, a, b) | Self::Assign(_, a, b) => vec![a, b],
            Self::Conditional(a, b, c) => vec![a, b, c],
            Self::Call { receiver, arguments, .. } => {
                receiver.as_deref().into_iter().chain(arguments).collect()
            }
            Self::Choice(items) | Self::Array(items) => items.iter().collect(),
            Self::New { known, arguments, .. } => known.iter().chain(arguments).collect(),
        }
    }
}

impl Spanned<Expr> {
    /// Visits this expression and then all those inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        recurse(|| {
            for child in self.children() {
                child.walk(visit);
            }
        });
    }
}
