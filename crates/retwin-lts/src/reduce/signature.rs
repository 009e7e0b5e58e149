//! Interned signatures, with the inductive rule of branching bisimulation.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::LabelId;

/// A label and a number for where it leads.
pub(super) type Entry = u64;

#[inline]
pub(super) fn entry(label: LabelId, target: u32) -> Entry {
    (label.index() as u64) << 32 | u64::from(target)
}

pub(super) fn parts(entry: Entry) -> (LabelId, u32) {
    (LabelId::new((entry >> 32) as usize), entry as u32)
}

/// Marks a target that is not the number of a signature in the table.
pub(super) const OPAQUE: u32 = 1 << 31;

#[derive(Default)]
pub(super) struct Signatures {
    ends: Vec<usize>,
    entries: Vec<Entry>,
    table: HashTable<u32>,
}

fn slice<'e>(ends: &[usize], entries: &'e [Entry], key: u32) -> &'e [Entry] {
    let start = key.checked_sub(1).map_or(0, |before| ends[before as usize]);
    &entries[start..ends[key as usize]]
}

impl Signatures {
    pub(super) fn clear(&mut self) {
        // Clearing costs the capacity, which one large block must not leave behind for all the small ones.
        if self.table.capacity() > 64 {
            self.table = HashTable::new();
        }
        self.table.clear();
        self.ends.clear();
        self.entries.clear();
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn bytes(&self) -> usize {
        8 * self.entries.len() + 20 * self.len()
    }

    pub(super) fn get(&self, key: u32) -> &[Entry] {
        slice(&self.ends, &self.entries, key)
    }

    /// The number of `signature`. A state that can step internally to one which can do all the rest is
    /// equivalent to that one, and gets its number.
    pub(super) fn number(&mut self, signature: &mut Vec<Entry>) -> u32 {
        signature.sort_unstable();
        signature.dedup();
        // Signatures refer only to earlier ones, so only the latest successor can cover the others.
        let inductive = signature.partition_point(|&entry| entry < Entry::from(OPAQUE));
        if let Some(&latest) = signature[..inductive].last() {
            let theirs = self.get(latest as u32);
            if signature.iter().all(|entry| *entry == latest || theirs.binary_search(entry).is_ok()) {
                return latest as u32;
            }
        }
        let Self { ends, entries, table } = self;
        let hash = FxBuildHasher.hash_one(&signature[..]);
        if let Some(&key) = table.find(hash, |&key| slice(ends, entries, key) == &signature[..]) {
            return key;
        }
        let key = ends.len() as u32;
        entries.extend_from_slice(signature);
        ends.push(entries.len());
        table.insert_unique(hash, key, |&key| FxBuildHasher.hash_one(slice(ends, entries, key)));
        key
    }
}
