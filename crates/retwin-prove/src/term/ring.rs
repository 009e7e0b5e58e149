//! Sums and products in a normal form, since a SAT solver is slow to regroup them.

use super::{BitOp, Function, Node, Term, Terms, ZERO};

/// A product of sums is multiplied out if that gives at most so many terms.
const MOST_PRODUCTS: usize = 16;
const HIGHEST_DEGREE: usize = 8;

impl Terms<'_> {
    /// The constant part, and the other terms with their factors.
    fn addends(&self, term: Term) -> (i32, Vec<(Term, i32)>) {
        match self.node(term) {
            Node::Constant(value) => (*value, Vec::new()),
            Node::Sum(constant, addends) => (*constant, addends.to_vec()),
            _ => (0, vec![(term, 1)]),
        }
    }

    /// The sum of the terms, each times its factor.
    pub(crate) fn sum(&mut self, parts: impl IntoIterator<Item = (Term, i32)>) -> Term {
        let mut constant = 0i32;
        let mut addends: Vec<(Term, i32)> = Vec::new();
        for (part, factor) in parts {
            let (own, inner) = self.addends(part);
            constant = constant.wrapping_add(own.wrapping_mul(factor));
            addends.extend(inner.into_iter().map(|(term, times)| (term, times.wrapping_mul(factor))));
        }
        self.work.spend(addends.len() / MOST_PRODUCTS);
        addends.sort_unstable();
        addends.dedup_by(|later, first| {
            if later.0 == first.0 {
                first.1 = first.1.wrapping_add(later.1);
            }
            later.0 == first.0
        });
        addends.retain(|addend| addend.1 != 0);
        match (constant, &addends[..]) {
            (_, []) => self.constant(constant),
            (0, [(only, 1)]) => *only,
            _ => self.intern(Node::Sum(constant, addends.into())),
        }
    }

    pub(crate) fn add(&mut self, a: Term, b: Term) -> Term {
        self.sum([(a, 1), (b, 1)])
    }

    pub(crate) fn scale(&mut self, term: Term, factor: i32) -> Term {
        self.sum([(term, factor)])
    }

    pub(super) fn constant_difference(&self, a: Term, b: Term) -> Option<i32> {
        let [a, b] = [a, b].map(|term| self.addends(term));
        (a.1 == b.1).then(|| a.0.wrapping_sub(b.0))
    }

    pub(crate) fn multiply(&mut self, a: Term, b: Term) -> Term {
        let (first, left) = self.addends(a);
        let (second, right) = self.addends(b);
        if left.len() * right.len() > MOST_PRODUCTS {
            return self.product(a, b);
        }
        let mut parts = vec![(a, second)];
        for (y, times) in right {
            parts.push((y, times.wrapping_mul(first)));
            for &(x, factor) in &left {
                parts.push((self.product(x, y), factor.wrapping_mul(times)));
            }
        }
        self.sum(parts)
    }

    fn product(&mut self, a: Term, b: Term) -> Term {
        let factors_of = |term: Term| match self.node(term) {
            Node::Apply(Function::Product, factors) if factors.len() < HIGHEST_DEGREE => factors.to_vec(),
            _ => vec![term],
        };
        let mut factors = [factors_of(a), factors_of(b)].concat();
        factors.sort_unstable();
        self.apply(Function::Product, factors)
    }

    /// The quotient by two to the `power`, rounded towards zero.
    pub(crate) fn halve(&mut self, term: Term, power: u32) -> Term {
        let is_negative = self.bits(BitOp::Less, term, ZERO);
        let most_lost = self.constant((1 << power) - 1);
        let bias = self.ite(is_negative, most_lost, ZERO);
        let biased = self.add(term, bias);
        let count = self.constant(power as i32);
        self.bits(BitOp::ShiftRight, biased, count)
    }
}
