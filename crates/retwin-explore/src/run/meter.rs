//! Counts the memory that all threads hold, against the limits.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use retwin_lts::{Budget, LimitReached};

/// What the allocator, the index and the caches add to an entry, roughly.
pub(crate) const ENTRY_OVERHEAD: usize = 64;

pub(crate) struct Meter {
    pub(crate) budget: Budget,
    entries: AtomicUsize,
    search: AtomicUsize,
}

impl Meter {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self { budget: budget.clone(), entries: AtomicUsize::new(0), search: AtomicUsize::new(0) }
    }

    /// Counts an entry that is kept to the end.
    pub(crate) fn hold(&self, bytes: usize) {
        self.entries.fetch_add(bytes + ENTRY_OVERHEAD, Relaxed);
    }

    /// Sets what the search holds besides.
    pub(crate) fn set_search_bytes(&self, bytes: usize) {
        self.search.store(bytes, Relaxed);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.entries.load(Relaxed) + self.search.load(Relaxed)
    }

    pub(crate) fn check(&self, more_bytes: usize) -> Result<(), LimitReached> {
        self.budget.check(self.bytes() + more_bytes)
    }
}
