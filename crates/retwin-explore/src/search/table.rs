//! The set of global states: open addressing without locks.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::workers::Threads;

const EMPTY: u64 = 0;

/// Each entry is a hash and a number. The numbers are of states or, during a batch, of candidates for new ones.
///
/// Relaxed order is enough: all that a number refers to was written before the threads were started on it.
#[derive(Default)]
pub(crate) struct Table {
    entries: Vec<AtomicU64>,
}

/// What a lookup came to.
pub(crate) enum Lookup {
    /// An equal state has this lower number.
    Found(u32),
    /// The entry at this position now has the number given, unless a lower one takes it yet.
    Claimed(u32),
}

fn entry(hash: u32, number: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(number + 1)
}

impl Table {
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.entries[..])
    }

    /// The bytes that [`reserve`](Self::reserve) would allocate.
    pub(crate) fn growth(&self, count: usize) -> usize {
        if count * 8 <= self.entries.len() * 5 { 0 } else { 8 * (count * 2).next_power_of_two().max(64) }
    }

    /// Makes room for `count` entries.
    pub(crate) fn reserve(&mut self, count: usize, threads: Threads) {
        let is_shared = threads == Threads::All;
        let positions = 0..self.growth(count) / 8;
        if !positions.is_empty() {
            let empty = |_| AtomicU64::new(EMPTY);
            let fresh = if is_shared {
                positions.into_par_iter().map(empty).collect()
            } else {
                positions.map(empty).collect()
            };
            let old = std::mem::replace(&mut self.entries, fresh);
            // A position comes from the high bits, so this sweeps both tables in order.
            let place = |entry: &AtomicU64| self.place(entry.load(Relaxed));
            if is_shared {
                old.par_iter().for_each(place)
            } else {
                for item in &old {
                    place(item);
                }
            }
        }
    }

    /// Adds a state that is known to be new.
    pub(crate) fn insert(&self, hash: u32, number: u32) {
        self.place(entry(hash, number));
    }

    fn place(&self, entry: u64) {
        let mut position = self.home((entry >> 32) as u32);
        let takes = |slot: &AtomicU64| {
            slot.load(Relaxed) == EMPTY && slot.compare_exchange(EMPTY, entry, Relaxed, Relaxed).is_ok()
        };
        while entry != EMPTY && !takes(&self.entries[position]) {
            position = (position + 1) & (self.entries.len() - 1);
        }
    }

    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.entries.len() as u64) >> 32) as usize
    }

    /// Brings the entries for `hashes` into the cache. Independent loads overlap; those of lookups do not.
    #[inline]
    pub(crate) fn warm(&self, hashes: &[u32]) {
        std::hint::black_box(
            hashes.iter().fold(0, |sum, &hash| sum ^ self.entries[self.home(hash)].load(Relaxed)),
        );
    }

    /// Of equal candidates the lowest number wins, in whatever order threads come.
    #[inline]
    pub(crate) fn lookup(&self, hash: u32, number: u32, is_equal: impl Fn(u32) -> bool) -> Lookup {
        let own = entry(hash, number);
        let mut position = self.home(hash);
        loop {
            let mut seen = self.entries[position].load(Relaxed);
            if seen == EMPTY {
                match self.entries[position].compare_exchange(EMPTY, own, Relaxed, Relaxed) {
                    Ok(_) => return Lookup::Claimed(position as u32),
                    Err(other) => seen = other,
                }
            }
            if (seen >> 32) as u32 == hash && is_equal(seen as u32 - 1) {
                if seen < own {
                    return Lookup::Found(seen as u32 - 1);
                }
                self.entries[position].fetch_min(own, Relaxed);
                return Lookup::Claimed(position as u32);
            }
            position = (position + 1) & (self.entries.len() - 1);
        }
    }

    #[inline]
    pub(crate) fn number(&self, position: u32) -> u32 {
        self.entries[position as usize].load(Relaxed) as u32 - 1
    }

    #[inline]
    pub(crate) fn renumber(&self, position: u32, number: u32) {
        let slot = &self.entries[position as usize];
        slot.store(entry((slot.load(Relaxed) >> 32) as u32, number), Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn of_equal_candidates_the_lowest_wins_in_either_order() {
        for order in [[3, 5], [5, 3]] {
            let mut table = Table::default();
            table.reserve(2, Threads::One);
            table.insert(7, 0);
            for number in order {
                table.lookup(7, number, |other| other != 0);
            }
            table.reserve(1000, Threads::One);
            assert!(matches!(table.lookup(7, 9, |other| other != 0), Lookup::Found(3)));
        }
    }
}
