//! The instructions of the register machine.
//!
//! One array of words holds the state variables, the known rebecs, and a frame for each call. A frame holds the
//! locals and then the temporaries, and a *register* is a word of the current frame.

use std::sync::Arc;

use retwin_model::ir::{Binary, ClassId, Clock, Op, Scalar, SignatureId, Unary, Word};

use crate::Hindrance;

pub(super) type Register = u32;

retwin_text::ids! {
    /// A position in the code.
    pub(crate) struct Pc;
}

/// The first word of a variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Base {
    pub(super) offset: u32,
    /// Whether it counts from the start of the frame rather than that of the array.
    pub(super) is_local: bool,
}

/// The orders of two numbers for which a comparison is true, so that all comparisons are one instruction.
#[derive(Clone, Copy)]
pub(super) struct Orders(u8);

impl Orders {
    const LESS: u8 = 1;
    const EQUAL: u8 = 2;
    const GREATER: u8 = 4;
    /// One of two reals is NaN.
    const UNORDERED: u8 = 8;

    pub(super) const NOT_EQUAL: Self = Self(Self::LESS | Self::GREATER | Self::UNORDERED);

    pub(super) fn of(op: Op) -> Option<Self> {
        Some(Self(match op {
            Op::Less => Self::LESS,
            Op::LessEqual => Self::LESS | Self::EQUAL,
            Op::Greater => Self::GREATER,
            Op::GreaterEqual => Self::GREATER | Self::EQUAL,
            Op::Equal => Self::EQUAL,
            Op::NotEqual => Self::NOT_EQUAL.0,
            _ => return None,
        }))
    }

    pub(super) fn others(self) -> Self {
        Self(!self.0)
    }

    #[inline]
    pub(super) fn hold<T: PartialOrd>(self, a: T, b: T) -> bool {
        let order =
            u8::from(a < b) * Self::LESS + u8::from(a == b) * Self::EQUAL + u8::from(a > b) * Self::GREATER;
        self.0 & if order == 0 { Self::UNORDERED } else { order } != 0
    }
}

/// A send whose values stand in consecutive registers: the receiver, the arguments, the time and the deadline.
#[derive(Clone, Copy)]
pub(super) struct Sending {
    pub(super) first: Register,
    pub(super) width: u32,
    pub(super) signature: SignatureId,
    pub(super) has_deadline: bool,
}

/// Constants that are stored together: for each run of them, its offset and its words.
pub(super) type Patch = Vec<(u32, Vec<Word>)>;

/// `to` is the register written. An `address` is a register that holds a position in the array.
pub(super) enum Instruction {
    Constant {
        to: Register,
        word: Word,
    },
    Move {
        to: Register,
        from: Register,
    },
    Load {
        to: Register,
        from: u32,
    },
    Store {
        to: u32,
        from: Register,
    },
    Copy {
        to: Base,
        from: Base,
        width: u32,
    },
    Clear {
        to: Base,
        width: u32,
    },
    Patch {
        to: Base,
        patch: Box<Patch>,
    },
    /// The address of an element, after checking its index.
    Locate {
        to: Register,
        array: Base,
        index: Register,
        length: u32,
        stride: u32,
    },
    /// Moves an address on by a further subscript.
    Descend {
        address: Register,
        index: Register,
        length: u32,
        stride: u32,
    },
    LoadAt {
        to: Register,
        address: Register,
        width: u32,
    },
    StoreAt {
        address: Register,
        from: Register,
        width: u32,
    },
    /// `Locate` and `LoadAt` in one, for an array of scalars.
    Element {
        to: Register,
        array: Base,
        index: Register,
        length: u32,
    },
    /// Loads from a table of constants, in which the address counts.
    FromTable {
        to: Register,
        address: Register,
        width: u32,
        table: Box<Arc<[Word]>>,
    },
    Text {
        to: Register,
        text: Box<Arc<str>>,
    },
    SelfRef {
        to: Register,
    },
    Sender {
        to: Register,
    },
    Clock {
        to: Register,
        clock: Clock,
    },

    AddConstant {
        to: Register,
        a: Register,
        constant: i32,
    },
    MultiplyByConstant {
        to: Register,
        a: Register,
        constant: i32,
    },
    /// The constant is above 0, in this and the next.
    DivideByConstant {
        to: Register,
        a: Register,
        constant: i32,
    },
    RemainderByConstant {
        to: Register,
        a: Register,
        constant: i32,
    },
    Add {
        to: Register,
        a: Register,
        b: Register,
    },
    Subtract {
        to: Register,
        a: Register,
        b: Register,
    },
    AddDoubles {
        to: Register,
        a: Register,
        b: Register,
    },
    MultiplyDoubles {
        to: Register,
        a: Register,
        b: Register,
    },
    IntToDouble {
        to: Register,
        a: Register,
    },
    RealToInt {
        to: Register,
        a: Register,
    },
    Binary {
        op: Binary,
        to: Register,
        a: Register,
        b: Register,
    },
    Unary {
        op: Unary,
        to: Register,
        a: Register,
        width: u32,
    },
    Append {
        scalar: Scalar,
        to: Register,
        a: Register,
        b: Register,
    },
    InstanceOf {
        class: ClassId,
        to: Register,
        a: Register,
    },
    /// Adds, subtracts, compares, or takes a remainder of integers that may be [symbolic](super::symbolic).
    Symbolic {
        op: Op,
        to: Register,
        a: Register,
        b: Register,
    },
    /// `a - b`, where `b` is a point in time even if it is a plain number.
    Elapsed {
        to: Register,
        a: Register,
        b: Register,
    },
    /// Copies a word that must not be symbolic.
    Exact {
        purpose: Hindrance,
        to: Register,
        a: Register,
    },

    Jump(Pc),
    JumpIf {
        orders: Orders,
        a: Register,
        b: Register,
        target: Pc,
    },
    JumpIfConstant {
        orders: Orders,
        a: Register,
        constant: i32,
        target: Pc,
    },
    JumpIfReals {
        orders: Orders,
        a: Register,
        b: Register,
        target: Pc,
    },
    /// Jumps back, which counts as a step.
    Repeat(Pc),
    /// Skips some of this many jumps that follow.
    Choose(u32),
    /// Notes that a marked statement runs.
    Mark,
    /// Skips the jumps that follow up to that of the value's label. The last is for no label.
    Switch {
        value: Register,
        labels: Box<[(i32, u32)]>,
    },
    /// The callee's frame starts at `frame`, where its arguments stand and where it leaves its result.
    Call {
        procedure: u32,
        frame: Register,
    },
    /// Makes room for a frame, and clears its locals but for the arguments.
    Enter {
        arguments: u32,
        locals: u32,
        size: u32,
    },
    Return {
        result: Register,
        width: u32,
    },
    Send(Sending),
    Delay {
        duration: Register,
    },
    Assert {
        condition: Register,
        text: Box<Option<Arc<str>>>,
    },
}
