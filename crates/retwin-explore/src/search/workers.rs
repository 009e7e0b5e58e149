//! The threads of a search.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::ThreadPool;
use rayon::prelude::*;

use super::expand::Expander;
use crate::rebec::Network;

/// Threads are started once there are so many states, or heavy code has taken so many steps.
const WORTH_THREADS: usize = 8192;
const WORK_WORTH_THREADS: usize = 200_000;

/// Who does a piece of work.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Threads {
    One,
    /// Those of the pool that the work runs in.
    All,
}

pub(super) struct Workers {
    is_started: bool,
    pool: Option<Arc<ThreadPool>>,
    /// One for each thread.
    expanders: Vec<Mutex<Box<Expander>>>,
}

impl Workers {
    pub(super) fn new() -> Self {
        Self { is_started: false, pool: None, expanders: vec![Mutex::default()] }
    }

    pub(super) fn count(&self) -> usize {
        self.expanders.len()
    }

    /// Starts the threads once the search has spent some milliseconds, as far as counts show that.
    pub(super) fn start_if_worthwhile(&mut self, states: usize, network: &Network) {
        let is_worthwhile = states >= WORTH_THREADS || network.heavy_work.load(Relaxed) >= WORK_WORTH_THREADS;
        if !is_worthwhile || std::mem::replace(&mut self.is_started, true) {
            return;
        }
        let threads = network.thread_count();
        // Without threads the search is only slower.
        if threads > 1
            && let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(threads).build()
        {
            self.expanders.resize_with(threads, Mutex::default);
            self.pool = Some(Arc::new(pool));
        }
    }

    pub(super) fn pool(&self) -> Option<Arc<ThreadPool>> {
        self.pool.clone()
    }

    /// That of the calling thread.
    pub(super) fn expander(&self, threads: Threads) -> MutexGuard<'_, Box<Expander>> {
        let thread = if threads == Threads::All { rayon::current_thread_index().unwrap_or(0) } else { 0 };
        self.expanders[thread].lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn bytes(&mut self) -> usize {
        self.expanders.iter_mut().map(|expander| expander.get_mut().map_or(0, |own| own.bytes())).sum()
    }
}

/// Runs `work` on each item and its position.
pub(super) fn share<T: Send>(threads: Threads, items: &mut [T], work: impl Fn(usize, &mut T) + Sync) {
    if threads == Threads::All && items.len() > 1 {
        items.par_iter_mut().enumerate().with_max_len(1).for_each(|(i, item)| work(i, item));
    } else {
        for (i, item) in items.iter_mut().enumerate() {
            work(i, item);
        }
    }
}
