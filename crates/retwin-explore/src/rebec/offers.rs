//! Heavy runs that the search will soon need, on offer to other threads.
//!
//! The search goes through its runs in its own order, while other threads take them from the far end. Those only
//! record what a run did. Nothing is stored until the search asks for it, so a run that it never needs leaves no
//! trace, and results do not depend on timing.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use super::state::{Cause, SlotId};
use crate::run::Ending;

/// A thread with nothing to do stays awake for at most so long. Waking it takes longer than many runs do, and the
/// system tends to wake it on the core that is already busy.
pub(super) const PATIENCE: Duration = Duration::from_millis(1);
/// The most that records may hold together. The memory limit leaves them out, since they depend on timing.
pub(super) const MOST_RECORDED_BYTES: usize = 8 << 20;

/// All runs of one rebec from one cause.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Task {
    pub(super) slot: SlotId,
    pub(super) cause: Cause,
}

/// How the runs of a task ended, if none of them stopped.
pub(super) struct Record {
    pub(super) endings: Vec<Ending<'static>>,
    pub(super) bytes: usize,
    pub(super) all_bytes: Arc<AtomicUsize>,
}

impl Drop for Record {
    fn drop(&mut self) {
        self.all_bytes.fetch_sub(self.bytes, Relaxed);
    }
}

pub(super) enum Status {
    Open,
    Recorded(Record),
    /// The search has done it, or must do it itself.
    Closed,
}

pub(super) struct Offer {
    pub(super) task: Task,
    /// Whoever works on the task holds the lock, and waits for no other offer meanwhile.
    pub(super) status: Mutex<Status>,
    pub(super) is_withdrawn: AtomicBool,
}

#[derive(Default)]
pub(super) struct Board {
    pub(super) by_task: FxHashMap<Task, Arc<Offer>>,
    /// Those that no other thread has looked at. The last is taken first.
    untaken: Vec<Arc<Offer>>,
}

#[derive(Default)]
pub(super) struct Offers {
    pub(super) board: Mutex<Board>,
    /// Lets threads wait for an offer without taking the lock.
    has_untaken: AtomicBool,
    pub(super) recorded_bytes: Arc<AtomicUsize>,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn try_lock<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    match mutex.try_lock() {
        Ok(guard) => Some(guard),
        Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => None,
    }
}

impl Offers {
    pub(super) fn add(&self, tasks: &[Task]) {
        let Board { by_task, untaken } = &mut *lock(&self.board);
        for &task in tasks {
            by_task.entry(task).or_insert_with(|| {
                let status = Mutex::new(Status::Open);
                let offer = Arc::new(Offer { task, status, is_withdrawn: AtomicBool::new(false) });
                untaken.push(offer.clone());
                offer
            });
        }
        self.has_untaken.store(!untaken.is_empty(), Relaxed);
    }

    /// Runs that are under way for the others are broken off.
    pub(super) fn withdraw_all_but(&self, kept: &[Task]) {
        let Board { by_task, untaken } = &mut *lock(&self.board);
        if !by_task.is_empty() {
            let kept: FxHashSet<_> = kept.iter().collect();
            for (_, offer) in by_task.extract_if(|task, _| !kept.contains(task)) {
                offer.is_withdrawn.store(true, Relaxed);
            }
        }
        untaken.retain(|offer| by_task.contains_key(&offer.task));
    }

    pub(super) fn take_last(&self) -> Option<Arc<Offer>> {
        if !self.has_untaken.load(Relaxed) || self.recorded_bytes.load(Relaxed) > MOST_RECORDED_BYTES / 2 {
            return None;
        }
        let untaken = &mut lock(&self.board).untaken;
        self.has_untaken.store(untaken.len() > 1, Relaxed);
        untaken.pop()
    }
}

/// The threads that take offers.
#[derive(Default)]
pub(super) struct Helpers {
    pub(super) running: AtomicUsize,
    pub(super) are_wanted: AtomicBool,
}
