//! Threads that do the runs on offer while one thread searches. They end when too little is offered.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::network::Network;
use super::offers::{Helpers, PATIENCE, Task};

/// Nothing is offered before heavy code has taken so many steps, which is about a millisecond.
pub(crate) const WORK_WORTH_HELP: usize = 1 << 15;
/// Starting a helper costs about as much as half so many steps.
const WORK_PER_HELPER: usize = 4096;

impl Network {
    /// Offers what this thread needs `next`, in that order, and withdraws all else.
    pub(crate) fn offer_to_helpers(&self, next: &[Task]) {
        self.offers.withdraw_all_but(next);
        self.offer_more_to_helpers(next);
    }

    /// The same, but it withdraws nothing.
    pub(super) fn offer_more_to_helpers(&self, next: &[Task]) {
        let Helpers { running, are_wanted } = &self.helpers;
        let started = running.load(Relaxed);
        let wanted = self.helpers_worth(next);
        if next.len() < 2 || started + wanted == 0 {
            return;
        }
        self.offers.add(next);
        are_wanted.store(true, Relaxed);
        for network in (started..wanted).filter_map(|_| self.itself.upgrade()) {
            running.fetch_add(1, Relaxed);
            if std::thread::Builder::new().spawn(move || network.help()).is_err() {
                // Without helpers the search is only slower.
                running.fetch_sub(1, Relaxed);
            }
        }
    }

    /// Lets the helpers go. Only `tasks` are on offer, to any thread that calls [`do_an_offer`](Self::do_an_offer).
    pub(crate) fn offer_without_helpers(&self, tasks: &[Task]) {
        self.helpers.are_wanted.store(false, Relaxed);
        self.offers.withdraw_all_but(tasks);
        self.offers.add(tasks);
    }

    /// This thread does the first task itself.
    fn helpers_worth(&self, tasks: &[Task]) -> usize {
        let others = tasks.iter().skip(1);
        let work =
            |task: &Task| self.expected_work(self.actor(task.slot), task.cause).unwrap_or(WORK_PER_HELPER);
        let worth = others.clone().map(work).fold(0, usize::saturating_add) / WORK_PER_HELPER;
        worth.min(others.len()).min(self.thread_count() - 1)
    }

    /// A helper earns the time that it waits by working as long, so that it wastes at most half a core.
    fn help(&self) {
        let mut patience = PATIENCE;
        while self.helpers.are_wanted.load(Relaxed) && !patience.is_zero() {
            let start = Instant::now();
            if self.do_an_offer() {
                patience = PATIENCE.min(patience + start.elapsed());
            } else {
                std::thread::yield_now();
                patience = patience.saturating_sub(start.elapsed());
            }
        }
        self.helpers.running.fetch_sub(1, Relaxed);
    }
}
