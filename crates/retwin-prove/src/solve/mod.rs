//! Decides whether a term can be true, by turning words into bits.

mod circuit;
mod sweep;

use std::array;
use std::collections::BTreeSet;

use batsat::Lit;
use indexmap::IndexMap;
use retwin_text::recurse;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::term::{BitOp, Function, Node, Term, Terms, ZERO};
use circuit::Circuit;
pub(crate) use sweep::Sweeper;

const WIDTH: usize = 32;
/// A claim is first tried on so many of its latest terms. An edit seldom rests on what was computed long before.
const WINDOWS: [usize; 3] = [16, 128, usize::MAX];

/// A term that applies a function, and its arguments.
type Application<'t> = (Term, &'t [Term]);

/// The lowest first.
type Bits = [Lit; WIDTH];

/// Whether the boolean `goal` is false under every interpretation. `None` if the budget ran out.
pub(crate) fn is_never(terms: &Terms<'_>, goal: Term) -> Option<bool> {
    for window in WINDOWS {
        if is_never_within(terms, goal, window)? {
            return Some(true);
        }
    }
    Some(false)
}

/// The same, if all but the latest `window` terms of the goal are taken as unknown.
fn is_never_within(terms: &Terms<'_>, goal: Term, window: usize) -> Option<bool> {
    terms.work.check()?;
    if goal == ZERO || terms.samples(goal).iter().any(|&value| value != 0) {
        return Some(goal == ZERO);
    }
    let mut open = BTreeSet::from([goal]);
    let mut left = window;
    while left > 0
        && window < usize::MAX
        && let Some(term) = open.pop_last()
    {
        open.extend(terms.operands(term).into_iter().filter(|&operand| terms.value(operand).is_none()));
        left -= 1;
    }
    let mut blaster = Blaster::new(terms);
    blaster.last_unknown = open.last().copied().filter(|_| left == 0);
    blaster.can_hold(goal).map(|can_hold| !can_hold)
}

struct Blaster<'t, 'w> {
    terms: &'t Terms<'w>,
    circuit: Circuit<'w>,
    bits: FxHashMap<Term, Bits>,
    /// Terms up to this one are not looked into.
    last_unknown: Option<Term>,
    /// The terms that apply each function.
    applications: IndexMap<(&'t Function, usize), Vec<Application<'t>>, FxBuildHasher>,
}

impl<'t, 'w> Blaster<'t, 'w> {
    fn new(terms: &'t Terms<'w>) -> Self {
        Self {
            terms,
            circuit: Circuit::new(terms.work),
            bits: FxHashMap::default(),
            last_unknown: None,
            applications: IndexMap::default(),
        }
    }

    /// Results of functions are free at first. They are tied to their arguments only where a model needs it.
    fn can_hold(&mut self, goal: Term) -> Option<bool> {
        let goal = self.blast(goal)?[0];
        while self.circuit.can_hold(goal)? {
            if self.blast_arguments()? {
                continue;
            }
            let clashes = self.clashes();
            if clashes.is_empty() {
                return Some(true);
            }
            for [(first, left), (second, right)] in clashes {
                let mut clause = vec![self.equal(self.bits[&first], self.bits[&second])];
                for (a, b) in left.iter().zip(right).filter(|(a, b)| a != b) {
                    clause.push(!self.equal(self.bits[a], self.bits[b]));
                }
                self.circuit.require(&clause);
                self.terms.work.check()?;
            }
        }
        Some(false)
    }

    /// The arguments in which two applications of one function differ. True if any was new.
    fn blast_arguments(&mut self) -> Option<bool> {
        let mut needed = Vec::new();
        for uses in self.applications.values() {
            for (position, _) in uses[0]
                .1
                .iter()
                .enumerate()
                .filter(|&(i, first)| uses.iter().any(|other| other.1[i] != *first))
            {
                needed.extend(uses.iter().map(|(_, arguments)| arguments[position]));
            }
        }
        let known = self.bits.len();
        for argument in needed {
            self.blast(argument)?;
        }
        Some(self.bits.len() > known)
    }

    /// Applications that the model gives equal arguments and different results.
    fn clashes(&self) -> Vec<[Application<'t>; 2]> {
        let value = |term: &Term| self.bits.get(term).map(|bits| bits.map(|bit| self.circuit.holds(bit)));
        let mut clashes = Vec::new();
        for uses in self.applications.values() {
            let mut earlier: FxHashMap<Vec<_>, Vec<(Term, &[Term])>> = FxHashMap::default();
            for &own in uses {
                let alike = earlier.entry(own.1.iter().map(value).collect()).or_default();
                clashes.extend(
                    alike.iter().filter(|other| value(&other.0) != value(&own.0)).map(|&other| [other, own]),
                );
                alike.push(own);
            }
        }
        clashes
    }

    fn blast(&mut self, term: Term) -> Option<Bits> {
        if let Some(bits) = self.bits.get(&term) {
            return Some(*bits);
        }
        self.terms.work.check()?;
        let bits = recurse(|| self.translate(term))?;
        self.bits.insert(term, bits);
        Some(bits)
    }

    fn translate(&mut self, term: Term) -> Option<Bits> {
        Some(match self.terms.node(term) {
            Node::Constant(value) => self.constant(*value),
            _ if Some(term) <= self.last_unknown && self.terms.is_boolean(term) => {
                let bit = self.circuit.input();
                self.boolean(bit)
            }
            _ if Some(term) <= self.last_unknown => array::from_fn(|_| self.circuit.input()),
            Node::Apply(function, arguments) => {
                self.applications.entry((function, arguments.len())).or_default().push((term, arguments));
                array::from_fn(|_| self.circuit.input())
            }
            Node::Array(_) => array::from_fn(|_| self.circuit.input()),
            Node::Sum(constant, addends) => {
                let mut sum = self.constant(*constant);
                for &(addend, factor) in addends {
                    let addend = self.blast(addend)?;
                    sum = self.add_multiple(sum, addend, factor);
                }
                sum
            }
            Node::Bits(op, [a, b]) => {
                let [a, b] = [self.blast(*a)?, self.blast(*b)?];
                self.operate(*op, a, b)
            }
            Node::Ite([condition, then, otherwise]) => {
                let [condition, then, otherwise] =
                    [self.blast(*condition)?, self.blast(*then)?, self.blast(*otherwise)?];
                array::from_fn(|i| self.circuit.mux(condition[0], then[i], otherwise[i]))
            }
        })
    }

    fn constant(&self, value: i32) -> Bits {
        array::from_fn(|i| if value >> i & 1 == 1 { self.circuit.high } else { !self.circuit.high })
    }

    fn boolean(&self, bit: Lit) -> Bits {
        array::from_fn(|i| if i == 0 { bit } else { !self.circuit.high })
    }

    fn add_multiple(&mut self, mut sum: Bits, addend: Bits, factor: i32) -> Bits {
        let low = !self.circuit.high;
        for shift in (0..WIDTH).filter(|shift| factor.unsigned_abs() >> shift & 1 == 1) {
            // To subtract, add the complement and one.
            let mut carry = low ^ (factor < 0);
            for (i, bit) in sum.iter_mut().enumerate() {
                let other = i.checked_sub(shift).map_or(low, |i| addend[i]) ^ (factor < 0);
                let differ = self.circuit.xor(*bit, other);
                *bit = self.circuit.xor(differ, carry);
                carry = self.circuit.mux(differ, carry, other);
            }
        }
        sum
    }

    fn equal(&mut self, a: Bits, b: Bits) -> Lit {
        (0..WIDTH).rev().fold(self.circuit.high, |all, i| {
            let differ = self.circuit.xor(a[i], b[i]);
            self.circuit.and(all, !differ)
        })
    }

    fn less(&mut self, a: Bits, b: Bits) -> Lit {
        (0..WIDTH).fold(!self.circuit.high, |less, i| {
            let differ = self.circuit.xor(a[i], b[i]);
            self.circuit.mux(differ, if i == WIDTH - 1 { a[i] } else { b[i] }, less)
        })
    }

    /// `source` gives the bit that moves to a position by a distance.
    fn shift(&mut self, mut bits: Bits, count: Bits, source: impl Fn(&Bits, usize, usize) -> Lit) -> Bits {
        for (stage, &moves) in count.iter().enumerate().take(WIDTH.ilog2() as usize) {
            bits = array::from_fn(|i| self.circuit.mux(moves, source(&bits, i, 1 << stage), bits[i]));
        }
        bits
    }

    fn operate(&mut self, op: BitOp, a: Bits, b: Bits) -> Bits {
        let low = !self.circuit.high;
        match op {
            BitOp::And => array::from_fn(|i| self.circuit.and(a[i], b[i])),
            BitOp::Or => array::from_fn(|i| self.circuit.or(a[i], b[i])),
            BitOp::Xor => array::from_fn(|i| self.circuit.xor(a[i], b[i])),
            BitOp::ShiftLeft => self.shift(a, b, |bits, i, by| i.checked_sub(by).map_or(low, |i| bits[i])),
            BitOp::ShiftRight => self.shift(a, b, |bits, i, by| bits[(i + by).min(WIDTH - 1)]),
            BitOp::Less => {
                let less = self.less(a, b);
                self.boolean(less)
            }
            BitOp::Equal => {
                let equal = self.equal(a, b);
                self.boolean(equal)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::work::Work;

    const OPS: [BitOp; 7] =
        [BitOp::And, BitOp::Or, BitOp::Xor, BitOp::ShiftLeft, BitOp::ShiftRight, BitOp::Less, BitOp::Equal];

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn circuits_compute_what_integers_do(a: i32, b in prop_oneof![any::<i32>(), -2..40], factor: i32, power in 1..31u32) {
            let work = Work::new(&retwin_lts::Budget::start(&retwin_lts::Limits::none()));
            let mut terms = Terms::new(&work);
            let [x, y] = [terms.fresh(), terms.fresh()];
            let mut cases: Vec<_> = OPS.iter().map(|op| (terms.bits(*op, x, y), op.apply(a, b))).collect();
            cases.push((terms.sum([(x, factor), (y, -3)]), a.wrapping_mul(factor).wrapping_sub(b.wrapping_mul(3))));
            cases.push((terms.halve(x, power), a / (1 << power)));
            cases.push((terms.narrow(x, 8), (a as i8).into()));
            cases.push((terms.ite(y, x, y), if b == 0 { b } else { a }));
            let mut blaster = Blaster::new(&terms);
            for (variable, value) in [(x, a), (y, b)] {
                let bits = blaster.blast(variable).unwrap();
                let is_set = blaster.equal(bits, blaster.constant(value));
                blaster.circuit.require(&[is_set]);
            }
            for (term, expected) in cases {
                let bits = blaster.blast(term).unwrap();
                let is_right = blaster.equal(bits, blaster.constant(expected));
                prop_assert_eq!(blaster.circuit.can_hold(is_right), Some(true));
                prop_assert_eq!(blaster.circuit.can_hold(!is_right), Some(false));
            }
        }
    }
}
