//! Packs one number per rebec into a few words.

use super::halt::Halt;
use super::shortcut::{Orbits, Permutation};
use crate::rebec::{LocalId, Network};

/// A rebec whose local states need more bits than this gets as many again to grow into.
const FEW_BITS: u32 = 7;

#[derive(Clone, Copy)]
struct Field {
    word: u32,
    shift: u32,
    mask: u64,
}

pub(crate) struct Layout {
    fields: Vec<Field>,
    pub(crate) words: usize,
}

impl Layout {
    /// The bit of the first word that marks the state before constructors that choose.
    pub(crate) const UNSTARTED: u64 = 1;

    /// Room for `counts` local states, with `slack` more bits each to grow into.
    pub(crate) fn new(counts: impl Iterator<Item = usize>, slack: u32) -> Self {
        let mut word = 0;
        let mut used = 1;
        let place = |count: usize| {
            // The rebecs with the most local states are the likeliest to get many more.
            let needed = usize::BITS - count.leading_zeros();
            let bits = (needed + needed.saturating_sub(FEW_BITS) + slack).min(32);
            if used + bits > 64 {
                (word, used) = (word + 1, 0);
            }
            used += bits;
            Field { word, shift: used - bits, mask: (1 << bits) - 1 }
        };
        Self { fields: counts.map(place).collect(), words: word as usize + 1 }
    }

    #[inline]
    pub(crate) fn get(&self, state: &[u64], slot: usize) -> LocalId {
        let Field { word, shift, mask } = self.fields[slot];
        LocalId::new((state[word as usize] >> shift & mask) as usize)
    }

    #[inline]
    pub(crate) fn set(&self, state: &mut [u64], slot: usize, local: LocalId) -> Result<(), Halt> {
        let Field { word, shift, mask } = self.fields[slot];
        let value = local.index() as u64;
        state[word as usize] = state[word as usize] & !(mask << shift) | value << shift;
        if value > mask { Err(Halt::Repack) } else { Ok(()) }
    }

    /// Replaces `state` by the one that stands for its orbit, and returns the renaming.
    pub(super) fn represent(
        &self,
        state: &mut [u64],
        orbits: &dyn Orbits,
        network: &Network,
    ) -> Result<Option<Permutation>, Halt> {
        let mut locals: Vec<LocalId> = (0..self.fields.len()).map(|slot| self.get(state, slot)).collect();
        let Some(permutation) = orbits.represent(network, &mut locals) else { return Ok(None) };
        for (slot, local) in locals.into_iter().enumerate() {
            self.set(state, slot, local)?;
        }
        Ok(Some(permutation))
    }

    /// Packs into `to`, which is all zeros, the state that `old` packed into `from`.
    pub(crate) fn convert(&self, old: &Self, from: &[u64], to: &mut [u64]) {
        to[0] = from[0] & Self::UNSTARTED;
        for (slot, field) in self.fields.iter().enumerate() {
            to[field.word as usize] |= (old.get(from, slot).index() as u64) << field.shift;
        }
    }
}

#[inline]
pub(crate) fn hash(state: &[u64]) -> u32 {
    let fold = |hash: u64, word: &u64| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        (product >> 64) as u64 ^ product as u64
    };
    (state.iter().fold(0x243f_6a88_85a3_08d3, fold).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_survive_a_wider_layout_and_one_too_large_asks_for_it() {
        let narrow = Layout::new([3; 40].into_iter(), 0);
        let mut state = vec![0; narrow.words];
        for slot in 0..40 {
            assert!(narrow.set(&mut state, slot, LocalId::new(slot % 4)).is_ok());
        }
        let wide = Layout::new([1000; 40].into_iter(), 2);
        let mut converted = vec![0; wide.words];
        wide.convert(&narrow, &state, &mut converted);
        assert!((0..40).all(|slot| wide.get(&converted, slot).index() == slot % 4));
        assert!(matches!(narrow.set(&mut state, 0, LocalId::new(4)), Err(Halt::Repack)));
    }
}
