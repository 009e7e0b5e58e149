//! The value of each term under a few fixed interpretations. Most false claims fail there, without the solver.

use std::array;
use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use super::{Node, Term, Terms};

const SAMPLES: usize = 32;
/// Mostly values that often meet.
const VALUES: [i32; 16] = [0, 0, 0, 0, 1, 1, 1, 2, 2, 3, -1, -2, 7, 1000, i32::MAX, i32::MIN];

pub(super) type Samples = [i32; SAMPLES];

fn pick(key: impl Hash) -> i32 {
    VALUES[(FxBuildHasher.hash_one(key).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 60) as usize]
}

impl Terms<'_> {
    pub(super) fn sample(&self, term: Term) -> Samples {
        let of = |term: &Term| &self.samples[term.index()];
        match self.node(term) {
            Node::Constant(value) => [*value; SAMPLES],
            Node::Apply(function, arguments) => {
                let seed = FxBuildHasher.hash_one(function);
                let key = |i| {
                    arguments
                        .iter()
                        .fold(seed, |key, argument| FxBuildHasher.hash_one((key, of(argument)[i])))
                };
                array::from_fn(|i| pick((key(i), i)))
            }
            Node::Sum(constant, addends) => array::from_fn(|i| {
                addends.iter().fold(*constant, |sum, (term, factor)| {
                    sum.wrapping_add(of(term)[i].wrapping_mul(*factor))
                })
            }),
            Node::Bits(op, [a, b]) => array::from_fn(|i| op.apply(of(a)[i], of(b)[i])),
            Node::Ite([condition, a, b]) => {
                array::from_fn(|i| of(if of(condition)[i] == 0 { b } else { a })[i])
            }
            Node::Array(_) => array::from_fn(|i| pick((term, i))),
        }
    }

    pub(crate) fn samples(&self, term: Term) -> &[i32] {
        &self.samples[term.index()]
    }
}
