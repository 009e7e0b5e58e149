//! Finds the heavy runs that some states need, and offers them to other threads.
//!
//! Many states need the same few runs, and one state may need several. So sharing out the states would leave threads
//! idle, or repeating each other's work.

use std::sync::atomic::Ordering::Relaxed;

use rayon::ThreadPool;
use retwin_lts::StateId;
use rustc_hash::FxHashSet;

use super::expand::find_enabled;
use super::packing::Layout;
use super::shortcut::Enabled;
use super::store::Store;
use crate::rebec::{LocalId, Network, SlotId, Task, WORK_WORTH_HELP};

/// With more steps of heavy code for each state, it pays to find those runs first.
const WORK_PER_STATE: usize = 256;

/// The heavy runs of the states that are expanded next.
#[derive(Default)]
pub(super) struct Demand {
    /// In the order met.
    tasks: Vec<Task>,
    seen: FxHashSet<(SlotId, LocalId)>,
    enabled: Vec<Enabled>,
}

impl Demand {
    /// `pool` is about to expand `states`. Without one, the calling thread is.
    pub(super) fn offer(
        &mut self,
        network: &Network,
        store: &Store,
        states: &[StateId],
        pool: Option<&ThreadPool>,
    ) {
        let work = network.heavy_work.load(Relaxed);
        if work < WORK_WORTH_HELP || network.thread_count() == 1 {
            return;
        }
        self.tasks.clear();
        self.seen.clear();
        if work > WORK_PER_STATE * store.count() {
            for &state in states {
                self.add(network, &store.layout, store.get(state));
            }
        }
        let Some(pool) = pool else { return network.offer_to_helpers(&self.tasks) };
        network.offer_without_helpers(&self.tasks);
        if self.tasks.len() > 1 {
            pool.broadcast(|_| while network.do_an_offer() {});
        }
    }

    fn add(&mut self, network: &Network, layout: &Layout, state: &[u64]) {
        if state[0] & Layout::UNSTARTED != 0 {
            return;
        }
        let (_, best) = find_enabled(network, layout, state, &mut self.enabled);
        for &Enabled { slot, local, .. } in self.enabled.iter().filter(|rebec| rebec.priority == best) {
            if network.lacks_steps(slot, local) && self.seen.insert((slot, local)) {
                network.heavy_tasks(slot, local, &mut self.tasks);
            }
        }
    }
}
