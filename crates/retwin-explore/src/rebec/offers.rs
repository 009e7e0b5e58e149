//! Heavy runs that the search will soon need, on offer to other threads.
//!
//! The search goes through its runs in its own order, while other threads take them from the far end. Those only
//! record what a run did. Nothing is stored until the search asks for it, so a run that it never needs leaves no
//! trace, and results do not depend on timing.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::{Duration, Instant};

use retwin_lts::LimitReached;
use rustc_hash::{FxHashMap, FxHashSet};

use super::network::Network;
use super::state::{Cause, SlotId};
use crate::run::Ending;

/// A thread with nothing to do stays awake for at most so long. Waking it takes longer than many runs do, and the
/// system tends to wake it on the core that is already busy.
pub(super) const PATIENCE: Duration = Duration::from_millis(1);
/// The most that records may hold together. The memory limit leaves them out, since they depend on timing.
const MOST_RECORDED_BYTES: usize = 8 << 20;

/// All runs of one rebec from one cause.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Task {
    pub(super) slot: SlotId,
    pub(super) cause: Cause,
}

/// How the runs of a task ended, if none of them stopped.
pub(super) struct Record {
    pub(super) endings: Vec<Ending<'static>>,
    bytes: usize,
    all_bytes: Arc<AtomicUsize>,
}

impl Drop for Record {
    fn drop(&mut self) {
        self.all_bytes.fetch_sub(self.bytes, Relaxed);
    }
}

enum Status {
    Open,
    Recorded(Record),
    /// The search has done it, or must do it itself.
    Closed,
}

struct Offer {
    task: Task,
    /// Whoever works on the task holds the lock, and waits for no other offer meanwhile.
    status: Mutex<Status>,
    is_withdrawn: AtomicBool,
}

#[derive(Default)]
struct Board {
    by_task: FxHashMap<Task, Arc<Offer>>,
    /// Those that no other thread has looked at. The last is taken first.
    untaken: Vec<Arc<Offer>>,
}

#[derive(Default)]
pub(super) struct Offers {
    board: Mutex<Board>,
    /// Lets threads wait for an offer without taking the lock.
    has_untaken: AtomicBool,
    recorded_bytes: Arc<AtomicUsize>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn try_lock<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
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

    fn take_last(&self) -> Option<Arc<Offer>> {
        if !self.has_untaken.load(Relaxed) || self.recorded_bytes.load(Relaxed) > MOST_RECORDED_BYTES / 2 {
            return None;
        }
        let untaken = &mut lock(&self.board).untaken;
        self.has_untaken.store(untaken.len() > 1, Relaxed);
        untaken.pop()
    }
}

impl Network {
    /// Records the last task on offer, unless another thread has it. False if there is none, or no room.
    pub(crate) fn do_an_offer(&self) -> bool {
        let Some(offer) = self.offers.take_last() else { return false };
        if let Some(mut status) = try_lock(&offer.status)
            && matches!(*status, Status::Open)
        {
            *status = self.record(&offer).map_or(Status::Closed, Status::Recorded);
        }
        true
    }

    fn record(&self, offer: &Offer) -> Option<Record> {
        let Task { slot, cause } = offer.task;
        let all_bytes = &self.offers.recorded_bytes;
        let mut record = Record { endings: Vec::new(), bytes: 0, all_bytes: all_bytes.clone() };
        let result = self.each_run(self.actor(slot), cause, Some(&offer.is_withdrawn), |run| {
            let ending = run.ending().into_owned();
            let bytes = ending.bytes();
            record.bytes += bytes;
            record.endings.push(ending);
            if all_bytes.fetch_add(bytes, Relaxed) + bytes > MOST_RECORDED_BYTES {
                return Err(LimitReached::Memory(MOST_RECORDED_BYTES).into());
            }
            Ok(())
        });
        result.is_ok().then_some(record)
    }

    /// Calls `finish` with the record of `task` if there is one, while no other thread works on that offer.
    pub(super) fn claim<T>(&self, task: Task, finish: impl FnOnce(Option<Record>) -> T) -> T {
        let offered = lock(&self.offers.board).by_task.get(&task).cloned();
        let Some(offer) = offered else { return finish(None) };
        let mut status = self.wait_for(&offer);
        let result = match std::mem::replace(&mut *status, Status::Closed) {
            Status::Recorded(record) => finish(Some(record)),
            Status::Open | Status::Closed => finish(None),
        };
        lock(&self.offers.board).by_task.remove(&task);
        result
    }

    /// Does other offers meanwhile.
    fn wait_for<'o>(&self, offer: &'o Offer) -> MutexGuard<'o, Status> {
        let mut idle_since = None;
        loop {
            if let Some(status) = try_lock(&offer.status) {
                return status;
            }
            if self.do_an_offer() {
                idle_since = None;
            } else if idle_since.get_or_insert_with(Instant::now).elapsed() < PATIENCE {
                std::thread::yield_now();
            } else {
                return lock(&offer.status);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use retwin_lts::{Budget, Limits};
    use retwin_model::Model;
    use retwin_text::Span;

    use super::*;
    use crate::rebec::LocalId;

    const SLOT: SlotId = SlotId::new(0);

    /// One rebec after its constructor, with `work(1)` and `work(2)` on offer. All of `body` is marked.
    fn offering(variables: &str, body: &str) -> (Arc<Network>, LocalId) {
        let start = format!(
            "reactiveclass A(9) {{ statevars {{ {variables} }} A() {{ self.work(1); self.work(2); }} msgsrv work(int k) {{"
        );
        let model = Model::parse(&format!("{start} {body} }} }} main {{ A a():(); }}")).unwrap();
        let model = model.marking(vec![Span::new(start.len(), start.len() + body.len() + 2)]);
        let network = Network::new(&model, None, None, &Budget::start(&Limits::new().threads(1)));
        let local = network.construct(network.actor(SLOT)).ok().unwrap().0[0].next;
        let mut tasks = Vec::new();
        network.heavy_tasks(SLOT, local, &mut tasks);
        assert_eq!(tasks.len(), 2);
        network.offer_without_helpers(&tasks);
        (network, local)
    }

    fn recorded_bytes(network: &Network) -> usize {
        network.offers.recorded_bytes.load(Relaxed)
    }

    /// The first variable after each step.
    fn results(network: &Network, local: LocalId) -> Option<Vec<i64>> {
        let actor = network.actor(SLOT);
        let steps = network.steps(actor, local).ok()?;
        Some(steps.iter().map(|step| actor.fields.key(actor.local(step.next).fields.index())[0]).collect())
    }

    const SUM: &str = "for (int i = 0; i < 100; i++) n += k; n += ?(0, 1); self.work(n);";

    #[test]
    fn a_record_leaves_no_trace_until_it_is_needed() {
        let (network, local) = offering("int n;", SUM);
        let actor = network.actor(SLOT);
        let traces = || {
            let is_marked = network.machine.ran_marked.load(Relaxed);
            (actor.fields.len(), actor.payloads.len(), network.meter().bytes(), is_marked)
        };
        let before = traces();
        while network.do_an_offer() {}
        assert!(recorded_bytes(&network) > 0);
        assert_eq!(traces(), before);

        assert_eq!(results(&network, local), Some(vec![100, 101, 200, 201]));
        assert_eq!((before.3, traces().3, recorded_bytes(&network)), (false, true, 0));
    }

    #[test]
    fn withdrawing_frees_records_and_breaks_runs_off() {
        let (network, local) = offering("int n;", "for (int i = 0; i < 5000; i++) n += k;");
        assert!(network.do_an_offer());
        let taken = network.offers.take_last().unwrap();
        assert!(network.record(&taken).is_some());

        network.offer_without_helpers(&[]);
        assert!(network.record(&taken).is_none());
        assert_eq!(recorded_bytes(&network), 0);
        assert_eq!(results(&network, local), Some(vec![5000, 10_000]));
    }

    #[test]
    fn the_search_does_itself_what_fails_or_is_too_large_to_record() {
        let choices = "?(0, 1) + ".repeat(7);
        for (variables, body, expected) in [
            ("int n;", "assertion(k < 0);".to_owned(), None),
            ("int n; int[10000] more;", format!("n = 0 * ({choices} 0) + k;"), Some(vec![1, 2])),
        ] {
            let (network, local) = offering(variables, &body);
            while network.do_an_offer() {}
            assert_eq!(recorded_bytes(&network), 0);
            assert_eq!(results(&network, local), expected);
        }
    }
}
