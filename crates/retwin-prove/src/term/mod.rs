//! Terms over 32-bit words, each stored once.
//!
//! A value that is no integer, such as a real, a string or an array, is a word that stands for it. What is done
//! to it is an uninterpreted function, of which nothing is known but that equal arguments give equal results.

mod array;
mod ring;
mod sample;

use std::sync::Arc;

use indexmap::IndexSet;
use retwin_model::ir::{Scalar, Type, Word};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::work::Work;
use sample::Samples;

retwin_text::ids! {
/// A term. Its operands have smaller numbers.
pub(crate) struct Term;
}

pub(crate) const ZERO: Term = Term::new(0);
pub(crate) const ONE: Term = Term::new(1);

/// What making a term costs.
const TERM_COST: usize = 1;

/// Code that is not looked into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Callee {
    /// A pair of methods that do the same.
    Method(usize),
    /// Loops whose bodies do the same.
    Loop(usize),
}

/// An uninterpreted function. Without arguments it is a variable.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    /// A variable that is used in one place only.
    Fresh(usize),
    /// A variable at the head of a loop, by the loop's depth and its place there.
    Carried(usize, usize),
    Sender,
    Clock(u8),
    /// The option that a choice takes: by its depth in loops, its options, and its number among such choices.
    Selector(usize, Term, usize),
    /// One result of some code, by the number of the call if that code chooses.
    Output(Callee, usize, usize),
    /// Whether that code fails.
    Fails(Callee, usize),
    Word(Word),
    Text(Arc<str>),
    Unary(u8),
    Binary(u8, u8),
    Append(Scalar),
    Product,
    Element,
    /// A timer after a delay.
    Elapse,
    /// Just a name for its arguments.
    Tuple,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BitOp {
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Less,
    Equal,
}

impl BitOp {
    pub(crate) fn apply(self, a: i32, b: i32) -> i32 {
        match self {
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::ShiftLeft => a.wrapping_shl(b as u32),
            Self::ShiftRight => a.wrapping_shr(b as u32),
            Self::Less => (a < b).into(),
            Self::Equal => (a == b).into(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Constant(i32),
    Apply(Function, Box<[Term]>),
    /// A constant, and sorted terms with their factors.
    Sum(i32, Box<[(Term, i32)]>),
    Bits(BitOp, [Term; 2]),
    /// A boolean, and the values for true and for false.
    Ite([Term; 3]),
    Array(array::Array),
}

pub(crate) struct Terms<'w> {
    nodes: IndexSet<Node, FxBuildHasher>,
    /// By term: whether it is always 0 or 1.
    is_boolean: Vec<bool>,
    samples: Vec<Samples>,
    elements: FxHashMap<(Term, Term, u32), Term>,
    pub(crate) work: &'w Work,
}

impl<'w> Terms<'w> {
    pub(crate) fn new(work: &'w Work) -> Self {
        let mut terms = Self {
            nodes: IndexSet::default(),
            is_boolean: Vec::new(),
            samples: Vec::new(),
            elements: FxHashMap::default(),
            work,
        };
        terms.constant(0);
        terms.constant(1);
        terms
    }

    pub(crate) fn node(&self, term: Term) -> &Node {
        &self.nodes[term.index()]
    }

    pub(crate) fn value(&self, term: Term) -> Option<i32> {
        if let Node::Constant(value) = self.node(term) { Some(*value) } else { None }
    }

    /// Those that the solver looks at.
    pub(crate) fn operands(&self, term: Term) -> Vec<Term> {
        match self.node(term) {
            Node::Constant(_) | Node::Array(_) => Vec::new(),
            Node::Apply(_, operands) => operands.to_vec(),
            Node::Sum(_, addends) => addends.iter().map(|addend| addend.0).collect(),
            Node::Bits(_, operands) => operands.to_vec(),
            Node::Ite(operands) => operands.to_vec(),
        }
    }

    pub(crate) fn is_boolean(&self, term: Term) -> bool {
        self.is_boolean[term.index()]
    }

    fn intern(&mut self, node: Node) -> Term {
        let (index, is_new) = self.nodes.insert_full(node);
        let term = Term::new(index);
        if is_new {
            self.work.spend(TERM_COST);
            let is_boolean = match self.node(term) {
                Node::Constant(0 | 1) | Node::Bits(BitOp::Less | BitOp::Equal, _) => true,
                Node::Ite([_, a, b]) | Node::Bits(BitOp::And | BitOp::Or | BitOp::Xor, [a, b]) => {
                    self.is_boolean(*a) && self.is_boolean(*b)
                }
                _ => false,
            };
            self.is_boolean.push(is_boolean);
            self.samples.push(self.sample(term));
        }
        term
    }

    pub(crate) fn constant(&mut self, value: i32) -> Term {
        self.intern(Node::Constant(value))
    }

    pub(crate) fn word(&mut self, word: Word) -> Term {
        match i32::try_from(word) {
            Ok(value) => self.constant(value),
            Err(_) => self.apply(Function::Word(word), []),
        }
    }

    pub(crate) fn apply(&mut self, function: Function, arguments: impl Into<Box<[Term]>>) -> Term {
        self.intern(Node::Apply(function, arguments.into()))
    }

    pub(crate) fn fresh(&mut self) -> Term {
        self.apply(Function::Fresh(self.nodes.len()), [])
    }

    pub(crate) fn bits(&mut self, op: BitOp, a: Term, b: Term) -> Term {
        if let Some((a, b)) = self.value(a).zip(self.value(b)) {
            return self.constant(op.apply(a, b));
        }
        let is_ordered = matches!(op, BitOp::ShiftLeft | BitOp::ShiftRight | BitOp::Less);
        let [a, b] = if is_ordered || a <= b { [a, b] } else { [b, a] };
        match (op, self.value(b)) {
            (BitOp::ShiftLeft, Some(count)) => self.scale(a, 1i32.wrapping_shl(count as u32)),
            (BitOp::Less, _) if a == b => ZERO,
            (BitOp::Equal, _) if a == ZERO && self.is_boolean(b) => self.not(b),
            (BitOp::Equal, _) if a == ONE && self.is_boolean(b) => b,
            (BitOp::Equal, _) => match self.constant_difference(a, b) {
                Some(difference) => self.constant((difference == 0).into()),
                None => self.intern(Node::Bits(op, [a, b])),
            },
            _ => self.intern(Node::Bits(op, [a, b])),
        }
    }

    pub(crate) fn equal(&mut self, a: Term, b: Term) -> Term {
        self.bits(BitOp::Equal, a, b)
    }

    pub(crate) fn differ(&mut self, a: Term, b: Term) -> Term {
        let equal = self.equal(a, b);
        self.not(equal)
    }

    /// Whether the word is not 0.
    pub(crate) fn truth(&mut self, term: Term) -> Term {
        if self.is_boolean(term) { term } else { self.differ(term, ZERO) }
    }

    pub(crate) fn ite(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        let condition = self.truth(condition);
        if let Node::Ite([negated, ZERO, ONE]) = *self.node(condition) {
            return self.ite(negated, otherwise, then);
        }
        let branch = |term: Term, place: usize| match self.node(term) {
            Node::Ite(parts) if parts[0] == condition => parts[place],
            _ => term,
        };
        match [condition, branch(then, 1), branch(otherwise, 2)] {
            [ONE, taken, _] | [ZERO, _, taken] | [taken, ONE, ZERO] => taken,
            [_, a, b] if a == b => a,
            parts => self.intern(Node::Ite(parts)),
        }
    }

    pub(crate) fn not(&mut self, a: Term) -> Term {
        self.ite(a, ZERO, ONE)
    }

    /// Both must be booleans.
    pub(crate) fn and(&mut self, a: Term, b: Term) -> Term {
        if a == b { a } else { self.ite(a.min(b), a.max(b), ZERO) }
    }

    /// Both must be booleans.
    pub(crate) fn or(&mut self, a: Term, b: Term) -> Term {
        if a == b { a } else { self.ite(a.min(b), ONE, a.max(b)) }
    }

    /// The word, wrapped at so many bits.
    pub(crate) fn narrow(&mut self, term: Term, bits: i32) -> Term {
        let count = self.constant(32 - bits);
        let high = self.bits(BitOp::ShiftLeft, term, count);
        self.bits(BitOp::ShiftRight, high, count)
    }

    /// [`typed`](Self::typed) for a variable. An array is left as it is, and its elements are typed when read.
    pub(crate) fn of_type(&mut self, term: Term, ty: &Type) -> Term {
        if ty.width() == 1 { self.typed(term, ty.scalar) } else { term }
    }

    /// Makes a word of which nothing is known a value of its type.
    pub(crate) fn typed(&mut self, term: Term, scalar: Scalar) -> Term {
        match scalar {
            Scalar::Boolean => self.truth(term),
            Scalar::Byte => self.narrow(term, 8),
            Scalar::Short => self.narrow(term, 16),
            _ => term,
        }
    }
}
