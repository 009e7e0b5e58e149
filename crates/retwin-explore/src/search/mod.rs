//! Breadth-first search in batches.
//!
//! Threads expand parts of a batch, then look up the successors. New states are numbered afterwards, in the
//! order in which one thread would have met them, so the result does not depend on the number of threads.

mod batch;
mod expand;
mod failure;
mod halt;
mod packing;
mod shortcut;
mod table;

use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;
use retwin_lts::{Alphabet, Graph, Label, LabelId, LimitReached, Lts, MOST_STATES, Phase};

use crate::rebec::{Network, Step};
use crate::run::{Fault, Stop};
use batch::{Batch, Links, Part};
use expand::{Context, Expander, Successors};
use failure::Details;
pub use failure::Failure;
use halt::Halt;
use packing::{Layout, hash};
pub(crate) use shortcut::{Enabled, Precedence};
use table::{Table, Threads};

/// The states in a batch, for each thread.
const LARGEST_BATCH: usize = 8192;
/// Many small parts even out the threads' loads.
const PART: usize = 512;
/// Threads are started only once there are this many states.
const WORTH_THREADS: usize = 8192;

/// What a search found.
pub(crate) struct Found {
    pub(crate) states: usize,
    pub(crate) transitions: usize,
    pub(crate) end: End,
}

pub(crate) enum End {
    Complete(Lts),
    Failure(Failure),
    Limit(LimitReached),
}

struct Search<'c> {
    network: &'c Network,
    precedence: Option<&'c dyn Precedence>,
    constructors: Vec<Vec<Step>>,
    layout: Layout,
    repacks: u32,
    states: Vec<u64>,
    table: Table,
    graph: Graph,
    alphabet: Alphabet,
    /// By raw label, in the order first met.
    labels: Vec<Option<LabelId>>,
    parts: Vec<Part>,
    links: Vec<Links>,
    /// One for each thread.
    expanders: Vec<Mutex<Box<Expander>>>,
    /// The states expanded. The edges of the last batch's first `unappended` parts are not in the graph yet.
    expanded: usize,
    unappended: usize,
    positions: Vec<AtomicU32>,
}

pub(crate) fn run(network: &Network, precedence: Option<&dyn Precedence>) -> Found {
    let mut search = Search {
        network,
        precedence,
        constructors: Vec::new(),
        layout: Layout::new(network.actors.iter().map(|_| 1), 4),
        repacks: 0,
        states: Vec::new(),
        table: Table::default(),
        graph: Graph::default(),
        alphabet: Alphabet::default(),
        labels: Vec::new(),
        parts: Vec::new(),
        links: Vec::new(),
        expanders: vec![Mutex::default()],
        expanded: 0,
        unappended: 0,
        positions: Vec::new(),
    };
    let result = search.start().and_then(|()| search.explore());
    append(&mut search.graph, &search.links[..search.unappended]);
    let mut states = search.count();
    let mut transitions = search.graph.edge_count();
    let end = match result {
        Ok(()) => End::Complete(Lts::from_parts(search.alphabet, search.graph)),
        Err(Halt::Stop(Stop::Fault(fault))) => End::Failure(search.failure(*fault)),
        Err(Halt::Stop(Stop::Limit(limit))) => {
            if let LimitReached::States(most) = limit {
                let edges = search.graph.states().flat_map(|state| search.graph.edges(state));
                states = states.min(most);
                transitions = edges.take_while(|edge| edge.target.index() < most).count();
            }
            End::Limit(limit)
        }
        Err(Halt::Repack) => unreachable!("a batch that needs wider fields is repeated with them"),
    };
    Found { states, transitions, end }
}

/// Runs `work` on each item, on all threads if `is_shared`.
fn share<T: Send>(is_shared: bool, items: &mut [T], work: impl Fn(usize, &mut T) + Sync) {
    if is_shared && items.len() > 1 {
        items.par_iter_mut().enumerate().with_max_len(1).for_each(|(i, item)| work(i, item))
    } else {
        for (i, item) in items.iter_mut().enumerate() {
            work(i, item);
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn append(graph: &mut Graph, links: &[Links]) {
    for links in links {
        graph.append(&links.counts, &links.edges);
    }
}

impl Search<'_> {
    fn count(&self) -> usize {
        self.states.len() / self.layout.words
    }

    fn context(&self) -> Context<'_> {
        Context {
            network: self.network,
            precedence: self.precedence,
            layout: &self.layout,
            constructors: &self.constructors,
        }
    }

    fn start(&mut self) -> Result<(), Halt> {
        let mut chooses = false;
        for actor in &self.network.actors {
            let (outcomes, has_choice) = self.network.construct(actor)?;
            self.constructors.push(outcomes);
            chooses |= has_choice;
        }
        self.states = loop {
            let mut unstarted = vec![0; self.layout.words];
            let mut only = Successors::default();
            unstarted[0] = Layout::UNSTARTED;
            let result = if chooses {
                Ok(())
            } else {
                Expander::default().expand(self.context(), &unstarted, &mut only)
            };
            match result {
                Err(Halt::Repack) => self.repack()?,
                other => break other.map(|()| if chooses { unstarted } else { only.words })?,
            }
        };
        self.table.reserve(1, Threads::One);
        self.table.insert(hash(&self.states), 0);
        Ok(())
    }

    fn explore(&mut self) -> Result<(), Halt> {
        self.batches_until(WORTH_THREADS)?;
        if self.expanded < self.count() && self.network.meter().budget.threads() != 1 {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            let threads = if self.network.meter().budget.threads() == 0 {
                cores
            } else {
                self.network.meter().budget.threads().min(4 * cores)
            };
            // Without threads the search is only slower.
            if let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(threads).build() {
                self.expanders.resize_with(threads, Mutex::default);
                return pool.install(|| self.batches_until(usize::MAX));
            }
        }
        self.batches_until(usize::MAX)
    }

    fn batches_until(&mut self, enough: usize) -> Result<(), Halt> {
        while self.expanded < self.count() && self.count() < enough {
            match self.batch() {
                Err(Halt::Repack) => self.repack()?,
                other => other?,
            }
        }
        Ok(())
    }

    /// Widens the fields. The slack grows too, so that many rebecs cannot each force a repacking of their own.
    fn repack(&mut self) -> Result<(), Halt> {
        self.repacks += 1;
        let with_slack =
            |slack| Layout::new(self.network.actors.iter().map(|actor| actor.locals.len()), slack);
        // Bits that the last word would waste are better spent on slack.
        let least = 2 + self.repacks / 8;
        let words = with_slack(2 + self.repacks / 8).words;
        let layout = (least..least + 6)
            .rev()
            .map(with_slack)
            .find(|layout| layout.words == words)
            .unwrap_or_else(|| with_slack(least));
        self.network.meter().check(8 * self.count() * words)?;
        self.table = Table::default();
        self.table.reserve(self.count(), self.threads());
        let mut states = vec![0; self.count() * words];
        let convert = |(number, state): (usize, &mut [u64])| {
            layout.convert(&self.layout, &self.states[number * self.layout.words..], state);
            self.table.insert(hash(state), number as u32);
        };
        if self.is_shared() {
            states.par_chunks_exact_mut(words).enumerate().for_each(convert)
        } else {
            for item in states.chunks_exact_mut(words).enumerate() {
                convert(item);
            }
        }
        (self.states, self.layout) = (states, layout);
        Ok(())
    }

    fn threads(&self) -> Threads {
        if self.is_shared() { Threads::All } else { Threads::One }
    }

    fn is_shared(&self) -> bool {
        self.expanders.len() > 1
    }

    fn batch(&mut self) -> Result<(), Halt> {
        let (parts, stop) = self.expand()?;
        let base = self.count();
        let end = self.parts[..parts].iter_mut().fold(base, |first, part| {
            part.first = first;
            first + part.successor_count()
        });
        if self.graph.edge_count() + end >= u32::MAX as usize || end > MOST_STATES {
            return Err(LimitReached::Overflow.into());
        }
        if self.table.growth(end) > 0 {
            self.network.meter().check(self.table.growth(end))?;
            self.table.reserve(end, self.threads());
        }
        self.link(parts, end - base);
        let caches: usize = self.expanders.iter().map(|expander| lock(expander).bytes()).sum();
        let held = size_of_val(&self.states[..]) + self.table.bytes() + self.graph.bytes() + caches;
        self.network.meter().set_search_bytes(held);
        self.network.meter().budget.report(Phase::Exploring, self.count(), self.network.meter().bytes())?;
        stop.map_or(Ok(()), Err)
    }

    /// Returns how many parts count, and what stopped the last of them.
    fn expand(&mut self) -> Result<(usize, Option<Halt>), Halt> {
        let start = self.expanded;
        let words = self.layout.words;
        let is_shared = self.is_shared();
        let end = self
            .count()
            .min(start + self.expanders.len() * (LARGEST_BATCH * 4 / words).clamp(1, LARGEST_BATCH));
        let size = (PART * 4 / words).clamp(1, PART);
        let parts = (end - start).div_ceil(size);
        self.parts.resize_with(parts.max(self.parts.len()), Part::default);
        self.links.resize_with(self.parts.len(), Links::default);
        for (part, first) in self.parts.iter_mut().zip((start..end).step_by(size)) {
            part.states = first..end.min(first + size);
        }
        let Self {
            network, precedence, layout, constructors, states, labels, expanders, graph, links, ..
        } = self;
        let context = Context { network, precedence: *precedence, layout, constructors };
        let held = AtomicUsize::new(0);
        let stopped_at = AtomicUsize::new(usize::MAX);
        let mut expand = || {
            share(is_shared, &mut self.parts[..parts], |_, part| {
                let thread = rayon::current_thread_index().filter(|_| is_shared).unwrap_or(0);
                part.stop = None;
                // What comes after a stop does not count, and may be as slow to fail.
                if part.states.start < stopped_at.load(Ordering::Relaxed) {
                    part.expand(context, states, labels, &held, &mut lock(&expanders[thread]));
                    if part.stop.is_some() {
                        stopped_at.fetch_min(part.states.start, Ordering::Relaxed);
                    }
                }
            });
        };
        // Copying the last batch's edges takes one thread, so the others get on with this batch meanwhile.
        let last = &links[..std::mem::take(&mut self.unappended)];
        if is_shared && parts > 1 {
            rayon::join(|| append(graph, last), expand);
        } else {
            append(graph, last);
            expand();
        }
        let stopped = self.parts[..parts].iter().position(|part| part.stop.is_some());
        match stopped.and_then(|i| self.parts[i].stop.take()) {
            Some(Halt::Repack) => Err(Halt::Repack),
            stop => Ok((stopped.map_or(parts, |i| i + 1), stop)),
        }
    }

    /// Finds each successor's state, making new states as needed, and the edges to them.
    fn link(&mut self, count: usize, successors: usize) {
        let is_shared = self.is_shared();
        let mut next = self.count();
        let words = self.layout.words;
        self.positions.resize_with(self.positions.len().max(successors), AtomicU32::default);
        self.labels.resize(self.network.labels.len(), None);
        for raw in self.parts[..count].iter().flat_map(|part| &part.fresh_labels) {
            self.labels[raw.index()]
                .get_or_insert_with(|| self.alphabet.intern(self.network.labels.key(raw.index()).clone()));
        }
        let batch =
            Batch { parts: &self.parts[..count], table: &self.table, positions: &self.positions, words };
        let links = &mut self.links[..count];
        share(is_shared, links, |i, links| links.look_up(batch, &batch.parts[i], &self.states));
        share(is_shared, links, |_, links| links.settle_claims(batch.table));

        self.states.resize((next + links.iter().map(Links::new_state_count).sum::<usize>()) * words, 0);
        let mut rest = &mut self.states[next * words..];
        let mut rooms = Vec::with_capacity(count);
        for count in links.iter().map(Links::new_state_count) {
            rooms.push((next, rest.split_off_mut(..count * words).unwrap_or_default()));
            next += count;
        }
        share(is_shared, &mut rooms, |i, (first, room)| {
            links[i].number(batch, &batch.parts[i], *first, room)
        });
        share(is_shared, links, |i, links| links.link(batch, &batch.parts[i], &self.labels));
        self.expanded += batch.parts.iter().map(|part| part.counts.len()).sum::<usize>();
        self.unappended = count;
    }

    /// The failure is in the first state that was not expanded.
    fn failure(&mut self, fault: Fault) -> Failure {
        let graph = &self.graph;
        let words = self.layout.words;
        // The first edge into a state is on a shortest path to it.
        let mut parents = vec![0];
        for state in graph.states() {
            for edge in graph.edges(state) {
                if edge.target.index() == parents.len() {
                    parents.push(state.index());
                }
            }
        }
        let mut expander = Expander::default();
        let mut trace = Vec::from_iter(fault.step);
        let mut state = graph.state_count();
        while state > 0 {
            let parent = parents[state];
            let mut successors = Successors::default();
            expander.full_labels = Some(Vec::new());
            // This state was expanded before, so only a limit could stop it now; that just shortens the trace.
            _ = expander.expand(self.context(), &self.states[parent * words..][..words], &mut successors);
            let position = successors
                .words
                .chunks_exact(words)
                .position(|next| next == &self.states[state * words..][..words]);
            trace.extend(
                position
                    .zip(expander.full_labels.take())
                    .map(|(i, mut labels): (_, Vec<Label>)| labels.swap_remove(i)),
            );
            state = parent;
        }
        trace.reverse();
        let rebec = self.network.program().rebec(fault.rebec).name.to_string();
        let location = self.network.machine.model.source().location(fault.span);
        Failure(Box::new(Details { kind: fault.kind, rebec, span: fault.span, location, trace }))
    }
}
