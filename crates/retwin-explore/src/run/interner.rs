//! Values stored once, shared between threads.

use std::hash::{BuildHasher, Hash};
use std::sync::{Mutex, PoisonError};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// Reading takes no lock. The numbers depend on timing, so no order that shows in a result may rest on them.
pub(crate) struct Interner<K, V = ()> {
    items: boxcar::Vec<(K, V)>,
    /// Each number with part of its key's hash, so that growing need not hash the keys again.
    index: Mutex<HashTable<(u32, u32)>>,
}

impl<K, V> Default for Interner<K, V> {
    fn default() -> Self {
        Self { items: boxcar::Vec::new(), index: Mutex::default() }
    }
}

impl<K: Hash + Eq, V> Interner<K, V> {
    /// The number of `key`. `describe` is called only if it is new.
    pub(crate) fn intern(&self, key: K, describe: impl FnOnce(&K) -> V) -> usize {
        let short = FxBuildHasher.hash_one(&key) as u32;
        let spread =
            |short: u32| u64::from(short).wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ u64::from(short >> 16);
        let mut index = self.index.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&(number, _)) =
            index.find(spread(short), |&(number, hash)| hash == short && *self.key(number as usize) == key)
        {
            return number as usize;
        }
        let value = describe(&key);
        let number = self.items.push((key, value));
        index.insert_unique(spread(short), (number as u32, short), |&(_, hash)| spread(hash));
        number
    }

    #[inline]
    pub(crate) fn get(&self, number: usize) -> &(K, V) {
        &self.items[number]
    }

    #[inline]
    pub(crate) fn key(&self, number: usize) -> &K {
        &self.items[number].0
    }

    pub(crate) fn len(&self) -> usize {
        self.items.count()
    }
}
