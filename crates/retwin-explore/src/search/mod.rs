//! The global states of a model, each expanded when it is asked for.
//!
//! States are expanded in batches. Threads expand parts of a batch, then look up the successors. New states are
//! numbered afterwards, in the order in which one thread would have met them, so the result does not depend on the
//! number of threads.

mod batch;
mod expand;
mod failure;
mod halt;
mod heavy;
mod packing;
mod rules;
mod shortcut;
mod store;
mod table;
mod trace;
mod workers;

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};

use batch::{Batch, Links, Part};
pub(crate) use expand::Move;
use expand::{Expander, Successors};
pub use failure::Failure;
use halt::Halt;
use heavy::Demand;
use packing::Layout;
use retwin_lts::lazy::Explored;
use retwin_lts::{Graph, LabelId, LimitReached, MOST_STATES, StateId};
pub(crate) use rules::Rules;
pub(crate) use shortcut::{Enabled, Orbits, Permutation, Precedence};
use store::Store;
pub(crate) use trace::RealNames;
use workers::{Threads, Workers, share};

use crate::rebec::{self, Growth, LocalId};
use crate::run::Stop;

/// The words of the states in a batch, for each thread; and the most states.
const BATCH_WORDS: usize = 1 << 15;
const LARGEST_BATCH: usize = 8192;
/// The same for a part. Many small parts even out the threads' loads.
const PART_WORDS: usize = 2048;
const LARGEST_PART: usize = 512;

pub(crate) struct Search {
    pub(crate) rules: Arc<Rules>,
    store: Store,
    workers: Workers,
    demand: Demand,
    /// By raw label, in the order first met.
    labels: Vec<Option<LabelId>>,
    parts: Vec<Part>,
    links: Vec<Links>,
    /// The edges of the last batch's first so many parts are not in the graph yet.
    unappended: usize,
    positions: Vec<AtomicU32>,
}

fn append(graph: &mut Graph, links: &[Links]) {
    for links in links {
        graph.append(&links.counts, &links.edges);
    }
}

impl Search {
    pub(crate) fn new(rules: Rules) -> Self {
        Self {
            store: Store::new(&rules.network),
            workers: Workers::new(),
            demand: Demand::default(),
            rules: Arc::new(rules),
            labels: Vec::new(),
            parts: Vec::new(),
            links: Vec::new(),
            unappended: 0,
            positions: Vec::new(),
        }
    }

    /// Frees it. After a large search that takes a while, so a search with threads leaves it to another.
    pub(crate) fn discard(self) {
        if self.workers.count() > 1 {
            // If no thread can be started, it is freed here.
            _ = std::thread::Builder::new().spawn(move || drop(self));
        }
    }

    /// Whether the constructors have run.
    pub(crate) fn is_started(&self) -> bool {
        self.store.count() > 0
    }

    /// Runs the constructors, which makes state 0. If they choose, that state comes before them.
    pub(crate) fn start(&mut self) -> Result<(), Stop> {
        let chooses = self.rules.construct()?;
        loop {
            let mut unstarted = vec![0; self.store.layout.words];
            unstarted[0] = Layout::UNSTARTED;
            if chooses {
                self.store.insert_initial(unstarted);
                return Ok(());
            }
            let mut only = Successors::default();
            match Expander::default().successors(
                self.rules.context(&self.store.layout),
                &unstarted,
                &mut only,
            ) {
                Ok(_) => {
                    self.store.insert_initial(only.words);
                    return Ok(());
                }
                Err(Halt::Repack) => self.store.repack(&self.rules.network, Threads::One)?,
                Err(Halt::Stop(stop)) => return Err(stop),
            }
        }
    }

    /// Expands `states` in order, up to the first that stops it. That one stays open.
    pub(crate) fn expand(&mut self, states: &[StateId], explored: &mut Explored) -> Result<(), Stop> {
        self.workers.start_if_worthwhile(self.store.count(), &self.rules.network);
        let pool = self.workers.pool().filter(|_| states.len() > self.part_size());
        self.demand.offer(&self.rules.network, &self.store, states, pool.as_deref());
        let result = match pool {
            Some(pool) => pool.install(|| self.batches(states, explored, Threads::All)),
            None => self.batches(states, explored, Threads::One),
        };
        append(&mut explored.graph, &self.links[..std::mem::take(&mut self.unappended)]);
        result
    }

    /// Writes the local state of each rebec. False for the state before the constructors.
    #[inline]
    pub(crate) fn unpack(&self, state: StateId, locals: &mut [LocalId]) -> bool {
        let words = self.store.get(state);
        for (slot, local) in locals.iter_mut().enumerate() {
            *local = self.store.layout.get(words, slot);
        }
        words[0] & Layout::UNSTARTED == 0
    }

    /// What was seen to keep growing.
    pub(crate) fn growth(&self) -> Option<Growth> {
        let network = &self.rules.network;
        let states = self.store.count().min(network.meter().budget().most_states());
        rebec::diagnose(network, states, |state, slot| {
            let words = self.store.get(StateId::new(state));
            (words[0] & Layout::UNSTARTED == 0).then(|| self.store.layout.get(words, slot.index()))
        })
    }

    /// Does `work` for each item, on the threads of the search if it has any.
    pub(crate) fn share<T: Send>(&self, items: &mut [T], work: impl Fn(usize, &mut T) + Sync + Send) {
        match self.workers.pool() {
            Some(pool) => pool.install(|| share(Threads::All, items, work)),
            None => share(Threads::One, items, work),
        }
    }

    fn part_size(&self) -> usize {
        (PART_WORDS / self.store.layout.words).clamp(1, LARGEST_PART)
    }

    fn batches(
        &mut self,
        mut states: &[StateId],
        explored: &mut Explored,
        threads: Threads,
    ) -> Result<(), Stop> {
        while !states.is_empty() {
            let size = self.workers.count() * (BATCH_WORDS / self.store.layout.words).clamp(1, LARGEST_BATCH);
            let batch = &states[..states.len().min(size)];
            match self.batch(batch, explored, threads) {
                Ok(()) => states = &states[batch.len()..],
                Err(Halt::Repack) => self.store.repack(&self.rules.network, threads)?,
                Err(Halt::Stop(stop)) => return Err(stop),
            }
        }
        Ok(())
    }

    fn batch(&mut self, batch: &[StateId], explored: &mut Explored, threads: Threads) -> Result<(), Halt> {
        let (parts, halt) = self.find_successors(batch, &mut explored.graph, threads);
        if let Some(Halt::Repack) = halt {
            return Err(Halt::Repack);
        }
        let base = self.store.count();
        let mut end = base;
        for part in &mut self.parts[..parts] {
            part.first = end;
            end += part.successor_count();
        }
        if explored.graph.edge_count() + end >= u32::MAX as usize || end > MOST_STATES {
            return Err(LimitReached::Overflow.into());
        }
        self.store.reserve(end, &self.rules.network, threads)?;
        self.link(parts, end - base, explored, threads);
        explored.grow(self.store.count());
        let expanded: usize = self.parts[..parts].iter().map(|part| part.counts.len()).sum();
        for &state in &batch[..expanded] {
            explored.mark_expanded(state);
        }
        let meter = self.rules.network.meter();
        meter.set_search_bytes(self.store.bytes() + explored.bytes() + self.workers.bytes());
        match halt {
            Some(halt) => Err(halt),
            // The caller checks after the last batch.
            None if threads == Threads::One && parts == 1 => Ok(()),
            None => Ok(meter.check(0)?),
        }
    }

    /// Returns how many parts count, and what stopped the last of them.
    fn find_successors(
        &mut self,
        batch: &[StateId],
        graph: &mut Graph,
        threads: Threads,
    ) -> (usize, Option<Halt>) {
        let size = self.part_size();
        let parts = batch.len().div_ceil(size);
        self.parts.resize_with(parts.max(self.parts.len()), Part::default);
        self.links.resize_with(self.parts.len(), Links::default);
        for (part, first) in self.parts.iter_mut().zip((0..batch.len()).step_by(size)) {
            part.states = first..batch.len().min(first + size);
        }
        let context = self.rules.context(&self.store.layout);
        let held = AtomicUsize::new(0);
        let stopped_at = AtomicUsize::new(usize::MAX);
        let mut expand = || {
            share(threads, &mut self.parts[..parts], |_, part| {
                part.stop = None;
                // What comes after a stop does not count, and may be as slow to fail.
                if part.states.start < stopped_at.load(Ordering::Relaxed) {
                    let mut expander = self.workers.expander(threads);
                    part.expand(context, batch, &self.store.states, &self.labels, &held, &mut expander);
                    if part.stop.is_some() {
                        stopped_at.fetch_min(part.states.start, Ordering::Relaxed);
                    }
                }
            });
        };
        // Copying the last batch's edges takes one thread, so the others get on with this batch meanwhile.
        let last = &self.links[..std::mem::take(&mut self.unappended)];
        if threads == Threads::All && parts > 1 {
            rayon::join(|| append(graph, last), expand);
        } else {
            append(graph, last);
            expand();
        }
        match self.parts[..parts].iter().position(|part| part.stop.is_some()) {
            Some(stopped) => (stopped + 1, self.parts[stopped].stop.take()),
            None => (parts, None),
        }
    }

    /// Finds each successor's state, making new states as needed, and the edges to them.
    fn link(&mut self, count: usize, successors: usize, explored: &mut Explored, threads: Threads) {
        let raw_labels = &self.rules.network.labels;
        let mut next = self.store.count();
        let Store { layout, states, table, .. } = &mut self.store;
        let words = layout.words;
        self.positions.resize_with(self.positions.len().max(successors), AtomicU32::default);
        self.labels.resize(raw_labels.len(), None);
        for raw in self.parts[..count].iter().flat_map(|part| &part.fresh_labels) {
            self.labels[raw.index()]
                .get_or_insert_with(|| explored.alphabet.intern(raw_labels.key(raw.index()).clone()));
        }
        let batch = Batch { parts: &self.parts[..count], table, positions: &self.positions, words };
        let links = &mut self.links[..count];
        share(threads, links, |i, links| links.look_up(batch, &batch.parts[i], states));
        share(threads, links, |_, links| links.settle_claims(batch.table));

        states.resize((next + links.iter().map(Links::new_state_count).sum::<usize>()) * words, 0);
        let mut rest = &mut states[next * words..];
        let mut rooms = Vec::with_capacity(count);
        for count in links.iter().map(Links::new_state_count) {
            rooms.push((next, rest.split_off_mut(..count * words).unwrap_or_default()));
            next += count;
        }
        share(threads, &mut rooms, |i, (first, room)| links[i].number(batch, &batch.parts[i], *first, room));
        share(threads, links, |i, links| links.link(batch, &batch.parts[i], &self.labels));
        self.unappended = count;
    }
}
