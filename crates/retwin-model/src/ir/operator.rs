//! Words, and the arithmetic that constant folding, value analysis and exploration all share.

use super::{RebecId, Scalar};

/// One scalar value. Every type's default is 0.
///
/// An integer is itself and a real is the bits of an `f64`. Only one NaN is ever stored, so the top 16 bits of the
/// others are free to tag rebecs, strings and what the explorer needs. A word therefore shows what it is, wherever
/// it is stored.
pub type Word = i64;

/// How far the tag of a word is shifted.
pub const TAG_SHIFT: u32 = 48;
/// The tag of a rebec. The low bits are its index plus one.
const REBEC_TAG: Word = 0x7ff1;
/// The first of the tags that are left to the explorer. They end below that of the one NaN, 0x7ff8.
pub const FIRST_FREE_TAG: Word = 0x7ff2;

/// The number that a `float` or `double` word holds.
pub fn real(word: Word) -> f64 {
    f64::from_bits(word as u64)
}

/// The word for a `float` or `double`.
pub fn word_of_real(value: f64) -> Word {
    // One NaN, so that states do not differ in its bits.
    (if value.is_nan() { f64::NAN } else { value }).to_bits() as Word
}

/// The word for a rebec, or for `null`.
pub fn word_of_rebec(rebec: Option<RebecId>) -> Word {
    rebec.map_or(0, |id| REBEC_TAG << TAG_SHIFT | (id.index() as Word + 1))
}

/// The rebec that a word holds, unless it is `null` or of another type.
#[inline]
pub fn rebec_of_word(word: Word) -> Option<RebecId> {
    (word >> TAG_SHIFT == REBEC_TAG).then(|| RebecId::new(word as u32 as usize - 1))
}

/// A number, boolean or character as text.
pub fn show(word: Word, scalar: Scalar) -> String {
    match scalar {
        Scalar::Float => format!("{:?}", real(word) as f32),
        Scalar::Double => format!("{:?}", real(word)),
        Scalar::Boolean => (word != 0).to_string(),
        Scalar::Char => char::from_u32(word as u32).unwrap_or_default().to_string(),
        Scalar::Timer => Unary::TimerValue.apply(word).to_string(),
        _ => word.to_string(),
    }
}

/// An operator or a conversion on one word. None can fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    /// `!`
    Not,
    /// `-` on an integer.
    Negate,
    /// `~`
    Complement,
    /// `-` on a real.
    NegateReal,
    /// Wraps an integer at 8 bits.
    ToByte,
    /// Wraps an integer at 16 bits.
    ToShort,
    /// Rounds towards zero, and saturates.
    RealToInt,
    /// Rounds to the nearest `float`.
    IntToFloat,
    /// Is exact.
    IntToDouble,
    /// Rounds to the nearest `float`.
    DoubleToFloat,
    /// `sqrt`
    SquareRoot,
    /// The `int` that a timer shows. A timer itself is wider, and never wraps.
    TimerValue,
}

impl Unary {
    /// The result for one word.
    #[inline]
    pub fn apply(self, a: Word) -> Word {
        match self {
            Self::Not => Word::from(a == 0),
            Self::Negate => (a as i32).wrapping_neg().into(),
            Self::Complement => !a,
            Self::NegateReal => word_of_real(-real(a)),
            Self::ToByte => (a as i8).into(),
            Self::ToShort => (a as i16).into(),
            Self::RealToInt => (real(a) as i32).into(),
            Self::IntToFloat => word_of_real((a as f32).into()),
            Self::IntToDouble => word_of_real(a as f64),
            Self::DoubleToFloat => word_of_real((real(a) as f32).into()),
            Self::SquareRoot => word_of_real(real(a).sqrt()),
            Self::TimerValue => ((a - 1) as i32).into(),
        }
    }
}

/// The type in which an operator computes. Booleans and rebecs count as `Int`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numeric {
    /// 32 bits, wrapping.
    Int,
    /// Rounded to single precision.
    Float,
    /// Double precision.
    Double,
}

/// An operator on two words, as in Java. `&&` and `||` are [conditionals](super::Expr::Conditional).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `/`
    Divide,
    /// `%`
    Remainder,
    /// `<<`
    ShiftLeft,
    /// `>>`
    ShiftRight,
    /// `&`
    And,
    /// `|`
    Or,
    /// `^`
    Xor,
    /// `pow`
    Power,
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
}

impl Op {
    /// Whether its result says how its operands are ordered.
    pub fn is_comparison(self) -> bool {
        matches!(
            self,
            Self::Less | Self::LessEqual | Self::Greater | Self::GreaterEqual | Self::Equal | Self::NotEqual
        )
    }
}

/// An operator, and the type of both its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Binary(pub Op, pub Numeric);

impl Binary {
    /// `None` is a division by zero.
    #[inline]
    pub fn apply(self, a: Word, b: Word) -> Option<Word> {
        match self.1 {
            Numeric::Int => on_integers(self.0, a as i32, b as i32).map(Word::from),
            Numeric::Float | Numeric::Double => self.on_reals(real(a), real(b)),
        }
    }

    fn on_reals(self, a: f64, b: f64) -> Option<Word> {
        let value = match self.0 {
            Op::Add => a + b,
            Op::Subtract => a - b,
            Op::Multiply => a * b,
            Op::Divide if b == 0.0 => return None,
            Op::Divide => a / b,
            Op::Power => a.powf(b),
            op => return Some(compare(op, a, b).into()),
        };
        Some(word_of_real(if self.1 == Numeric::Float { (value as f32).into() } else { value }))
    }
}

#[inline]
fn on_integers(op: Op, a: i32, b: i32) -> Option<i32> {
    Some(match op {
        Op::Add => a.wrapping_add(b),
        Op::Subtract => a.wrapping_sub(b),
        Op::Multiply => a.wrapping_mul(b),
        Op::Divide | Op::Remainder if b == 0 => return None,
        Op::Divide => a.wrapping_div(b),
        Op::Remainder => a.wrapping_rem(b),
        Op::ShiftLeft => a.wrapping_shl(b as u32),
        Op::ShiftRight => a.wrapping_shr(b as u32),
        Op::And => a & b,
        Op::Or => a | b,
        Op::Xor => a ^ b,
        op => compare(op, a, b).into(),
    })
}

#[inline]
fn compare<T: PartialOrd>(op: Op, a: T, b: T) -> bool {
    match op {
        Op::Less => a < b,
        Op::LessEqual => a <= b,
        Op::Greater => a > b,
        Op::GreaterEqual => a >= b,
        Op::Equal => a == b,
        Op::NotEqual => a != b,
        _ => unreachable!("the checker gives {op:?} no operands of this type"),
    }
}
