//! Packs one number per rebec into a few words.

use crate::failure::Stop;
use crate::local::LocalId;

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
            let bits = (needed + needed.saturating_sub(7) + slack).min(32);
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
    pub(crate) fn set(&self, state: &mut [u64], slot: usize, local: LocalId) -> Result<(), Stop> {
        let Field { word, shift, mask } = self.fields[slot];
        let value = local.index() as u64;
        state[word as usize] = state[word as usize] & !(mask << shift) | value << shift;
        if value > mask { Err(Stop::Repack) } else { Ok(()) }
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
