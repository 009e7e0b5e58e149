//! Counts the memory that all threads hold, against the limits.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use retwin_lts::{Budget, LimitReached, Limits, Phase};

/// What the allocator, the index and the caches add to an entry, roughly.
pub(crate) const ENTRY_OVERHEAD: usize = 64;

pub(crate) struct Meter {
    budget: Budget,
    /// Takes its place when the search is over.
    later_budget: OnceLock<Budget>,
    entries: AtomicUsize,
    search: AtomicUsize,
    elsewhere: AtomicUsize,
}

impl Meter {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            budget: budget.clone(),
            later_budget: OnceLock::new(),
            entries: AtomicUsize::new(0),
            search: AtomicUsize::new(0),
            elsewhere: AtomicUsize::new(0),
        }
    }

    pub(crate) fn budget(&self) -> &Budget {
        self.later_budget.get().unwrap_or(&self.budget)
    }

    /// Goes on with the limits of a new simulator.
    pub(crate) fn release(&self) {
        _ = self.later_budget.set(Budget::start(&Limits::new().timeout(Duration::MAX)));
    }

    /// Counts an entry that is kept to the end.
    pub(crate) fn hold(&self, bytes: usize) {
        self.entries.fetch_add(bytes + ENTRY_OVERHEAD, Relaxed);
    }

    /// Sets what the search holds besides.
    pub(crate) fn set_search_bytes(&self, bytes: usize) {
        self.search.store(bytes, Relaxed);
    }

    /// Sets what others hold under the same limit.
    pub(crate) fn set_bytes_elsewhere(&self, bytes: usize) {
        self.elsewhere.store(bytes, Relaxed);
    }

    /// Reports progress, and checks every limit.
    pub(crate) fn report(&self, states: usize, more_bytes: usize) -> Result<(), LimitReached> {
        self.budget().report(
            Phase::Exploring,
            states,
            self.bytes() + self.elsewhere.load(Relaxed) + more_bytes,
        )
    }

    pub(crate) fn bytes(&self) -> usize {
        self.entries.load(Relaxed) + self.search.load(Relaxed)
    }

    pub(crate) fn check(&self, more_bytes: usize) -> Result<(), LimitReached> {
        self.budget().check(self.bytes() + self.elsewhere.load(Relaxed) + more_bytes)
    }
}
