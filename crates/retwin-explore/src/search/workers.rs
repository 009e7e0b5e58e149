//! The threads of a search.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::ThreadPool;
use rayon::prelude::*;

use super::expand::Expander;

/// Threads are started once there are so many states, or heavy code has taken so many steps.
const WORTH_THREADS: usize = 8192;
const WORK_WORTH_THREADS: usize = 200_000;
const MOST_THREADS_PER_CORE: usize = 4;

/// Who does a piece of work.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Threads {
    One,
    /// Those of the pool that the work runs in.
    All,
}

pub(super) struct Workers {
    /// 0 is one for each core.
    wanted: usize,
    pool: Option<Arc<ThreadPool>>,
    /// One for each thread.
    expanders: Vec<Mutex<Box<Expander>>>,
}

impl Workers {
    pub(super) fn new(wanted: usize) -> Self {
        Self { wanted, pool: None, expanders: vec![Mutex::default()] }
    }

    pub(super) fn count(&self) -> usize {
        self.expanders.len()
    }

    /// Starts the threads once the search has spent some milliseconds, as far as counts show that.
    pub(super) fn start_if_worthwhile(&mut self, states: usize, heavy_work: usize) {
        if self.wanted != 1 && (states >= WORTH_THREADS || heavy_work >= WORK_WORTH_THREADS) {
            self.start();
        }
    }

    pub(super) fn pool(&self) -> Option<Arc<ThreadPool>> {
        self.pool.clone()
    }

    fn start(&mut self) {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = if self.wanted == 0 { cores } else { self.wanted.min(MOST_THREADS_PER_CORE * cores) };
        // Without threads the search is only slower.
        self.wanted = 1;
        if threads > 1
            && let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(threads).build()
        {
            self.expanders.resize_with(threads, Mutex::default);
            self.pool = Some(Arc::new(pool));
        }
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
