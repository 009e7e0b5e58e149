//! Random bytes that are read as a series of decisions.
//!
//! Any bytes give a valid result, and zero is always the simplest option. So proptest can shrink by dropping
//! genes and lowering bytes, without knowing what they mean.

use proptest::prelude::*;

pub(crate) type Gene = [u8; 24];

pub(crate) fn gene() -> impl Strategy<Value = Gene> + Clone {
    any::<Gene>()
}

pub(crate) struct Dice<'g>(std::slice::Iter<'g, u8>);

impl<'g> Dice<'g> {
    pub(crate) fn new(bytes: &'g [u8]) -> Self {
        Self(bytes.iter())
    }

    /// Below `count`. It grows with the byte, so that a binary search on the byte finds the first option that fails.
    pub(crate) fn below(&mut self, count: usize) -> usize {
        let bytes = if count > 64 { 3 } else { 1 };
        let number = (0..bytes).fold(0, |number, _| number << 8 | u64::from(*self.0.next().unwrap_or(&0)));
        ((number * count as u64) >> (8 * bytes)) as usize
    }

    pub(crate) fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == count - 1
    }

    pub(crate) fn pick<'i, T>(&mut self, items: &'i [T]) -> Option<&'i T> {
        items.get(self.below(items.len()))
    }

    /// One of the options, in proportion to their weights. The first must have a weight.
    pub(crate) fn weighted<T: Copy>(&mut self, options: &[(T, usize)]) -> T {
        let mut left = self.below(options.iter().map(|(_, weight)| weight).sum());
        options
            .iter()
            .find(|(_, weight)| left.checked_sub(*weight).map(|rest| left = rest).is_none())
            .unwrap_or(&options[0])
            .0
    }
}
