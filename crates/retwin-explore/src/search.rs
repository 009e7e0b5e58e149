//! Breadth-first search in batches.
//!
//! Threads expand parts of a batch, then look up the successors. New states are numbered afterwards, in the
//! order in which one thread would have met them, so the result does not depend on the number of threads.

use std::ops::Range;
use std::sync::atomic::Ordering;

use rayon::prelude::*;
use retwin_lts::{Alphabet, Edge, Graph, Label, LabelId, LimitReached, Lts, Phase, StateId};
use rustc_hash::FxHashSet;

use crate::expand::{Context, Expander, Successors};
use crate::failure::{Details, Fault, Stop};
use crate::local::{Network, RawLabel};
use crate::packing::{Layout, hash};
use crate::prune::Pruner;
use crate::step::Step;
use crate::table::{Lookup, Table};
use crate::{Exploration, Failure, Outcome, Stopped, growth};

const LARGEST_BATCH: usize = 8192;
/// A smaller batch is not worth sharing out.
const SHARED_BATCH: usize = 256;
/// Threads are started only once there are this many states.
const WORTH_THREADS: usize = 8192;

/// One thread's part of a batch. Aligned so that no two share a cache line.
#[derive(Default)]
#[repr(align(128))]
struct Part {
    states: Range<usize>,
    successors: Successors,
    hashes: Vec<u32>,
    /// Of the successors of each state that was expanded.
    counts: Vec<u32>,
    /// The labels that were not in the alphabet yet, in the order met.
    fresh_labels: Vec<RawLabel>,
    stop: Option<Stop>,
    /// The number of its first successor.
    first: usize,
}

#[derive(Default)]
#[repr(align(128))]
struct Worker {
    expander: Expander,
    /// For each successor, the number of an equal state or claimant.
    found: Vec<u32>,
    /// The successors that claimed an entry, each with the entry's position.
    claims: Vec<(u32, usize)>,
    edges: Vec<Edge>,
    counts: Vec<u32>,
}

struct Search<'c, 'n> {
    network: &'n Network<'n>,
    pruner: Option<&'c Pruner>,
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
    workers: Vec<Worker>,
    /// For each claimant of a batch, its state.
    claimed: Vec<u32>,
}

pub(crate) fn run<'n>(network: &'n Network<'n>, pruner: Option<&Pruner>) -> Exploration {
    let mut search = Search {
        network,
        pruner,
        constructors: Vec::new(),
        layout: Layout::new(network.actors.iter().map(|_| 1), 4),
        repacks: 0,
        states: Vec::new(),
        table: Table::default(),
        graph: Graph::default(),
        alphabet: Alphabet::default(),
        labels: Vec::new(),
        parts: vec![Part::default()],
        workers: vec![Worker::default()],
        claimed: Vec::new(),
    };
    let result = search.start().and_then(|()| search.explore());
    let (mut states, mut transitions) = (search.count(), search.graph.edge_count());
    let outcome = match result {
        Ok(()) => Outcome::Complete(Lts::from_parts(search.alphabet, search.graph)),
        Err(Stop::Fault(fault)) => Outcome::Failure(search.failure(*fault)),
        Err(Stop::Limit(limit)) => {
            if let LimitReached::States(most) = limit {
                let edges = search.graph.states().flat_map(|state| search.graph.edges(state));
                (states, transitions) =
                    (states.min(most), edges.take_while(|edge| edge.target.index() < most).count());
            }
            Outcome::Limit(Stopped { limit, growth: growth::diagnose(network) })
        }
        Err(Stop::Repack) => unreachable!("a batch that needs wider fields is repeated with them"),
    };
    Exploration { states, transitions, outcome }
}

/// Runs `work` on the first `count` pairs, on as many threads.
fn share<A: Send, B: Send>(count: usize, a: &mut [A], b: &mut [B], work: impl Fn(&mut A, &mut B) + Sync) {
    match count {
        1 => work(&mut a[0], &mut b[0]),
        _ => a[..count].par_iter_mut().zip(&mut b[..count]).for_each(|(a, b)| work(a, b)),
    }
}

impl<'n> Search<'_, 'n> {
    fn count(&self) -> usize {
        self.states.len() / self.layout.words
    }

    fn context(&self) -> Context<'_, 'n> {
        Context {
            network: self.network,
            pruner: self.pruner,
            layout: &self.layout,
            constructors: &self.constructors,
        }
    }

    fn start(&mut self) -> Result<(), Stop> {
        let mut chooses = false;
        for actor in &self.network.actors {
            let (outcomes, has_choice) = self.network.construct(actor)?;
            self.constructors.push(outcomes);
            chooses |= has_choice;
        }
        self.states = loop {
            let (mut unstarted, mut only) = (vec![0; self.layout.words], Successors::default());
            unstarted[0] = Layout::UNSTARTED;
            let result = if chooses {
                Ok(())
            } else {
                Expander::default().expand(self.context(), &unstarted, &mut only)
            };
            match result {
                Err(Stop::Repack) => self.repack()?,
                other => break other.map(|()| if chooses { unstarted } else { only.words })?,
            }
        };
        self.table.reserve(1);
        self.table.insert(hash(&self.states), 0);
        Ok(())
    }

    fn explore(&mut self) -> Result<(), Stop> {
        self.batches_until(WORTH_THREADS)?;
        if self.graph.state_count() < self.count() && self.network.budget.threads() != 1 {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            let threads = if self.network.budget.threads() == 0 {
                cores
            } else {
                self.network.budget.threads().min(4 * cores)
            };
            // Without threads the search is only slower.
            if let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(threads).build() {
                self.parts.resize_with(threads, Part::default);
                self.workers.resize_with(threads, Worker::default);
                return pool.install(|| self.batches_until(usize::MAX));
            }
        }
        self.batches_until(usize::MAX)
    }

    fn batches_until(&mut self, enough: usize) -> Result<(), Stop> {
        while self.graph.state_count() < self.count() && self.count() < enough {
            match self.batch() {
                Err(Stop::Repack) => self.repack()?,
                other => other?,
            }
        }
        Ok(())
    }

    /// Widens the fields. The slack grows too, so that many rebecs cannot each force a repacking of their own.
    fn repack(&mut self) -> Result<(), Stop> {
        self.repacks += 1;
        let layout =
            Layout::new(self.network.actors.iter().map(|actor| actor.locals.len()), 2 + self.repacks / 8);
        self.network.check(8 * self.count() * layout.words)?;
        self.table = Table::default();
        self.states = layout.convert(&self.layout, &self.states);
        self.layout = layout;
        self.table.reserve(self.count());
        for (number, state) in self.states.chunks_exact(self.layout.words).enumerate() {
            self.table.insert(hash(state), number as u32);
        }
        Ok(())
    }

    fn batch(&mut self) -> Result<(), Stop> {
        let (parts, stop) = self.expand()?;
        let base = self.count();
        let end = self.parts[..parts].iter_mut().fold(base, |first, part| {
            part.first = first;
            first + part.hashes.len()
        });
        if self.graph.edge_count() + end >= u32::MAX as usize {
            return Err(LimitReached::Overflow.into());
        }
        if self.table.growth(end) > 0 {
            self.network.check(self.table.growth(end))?;
            self.table.reserve(end);
        }
        self.look_up(parts);
        self.number(parts, end - base);
        self.link(parts, base);
        let caches: usize = self.workers.iter().map(|worker| worker.expander.bytes()).sum();
        let held = size_of_val(&self.states[..]) + self.table.bytes() + self.graph.bytes() + caches;
        self.network.global_bytes.store(held, Ordering::Relaxed);
        self.network.budget.report(Phase::Exploring, self.count(), self.network.bytes())?;
        stop.map_or(Ok(()), Err)
    }

    /// Returns how many parts count, and what stopped the last of them.
    fn expand(&mut self) -> Result<(usize, Option<Stop>), Stop> {
        let (start, words) = (self.graph.state_count(), self.layout.words);
        let size = (self.count() - start).min((LARGEST_BATCH * 4 / words).clamp(1, LARGEST_BATCH));
        let parts = if size < SHARED_BATCH { 1 } else { self.parts.len() };
        for (i, part) in self.parts[..parts].iter_mut().enumerate() {
            part.states = start + size * i / parts..start + size * (i + 1) / parts;
        }
        let Self { network, pruner, layout, constructors, states, labels, .. } = self;
        let context = Context { network, pruner: *pruner, layout, constructors };
        share(parts, &mut self.parts, &mut self.workers, |part, worker| {
            part.expand(context, states, labels, &mut worker.expander)
        });
        let stopped = self.parts[..parts].iter().position(|part| part.stop.is_some());
        match stopped.and_then(|i| self.parts[i].stop.take()) {
            Some(Stop::Repack) => Err(Stop::Repack),
            stop => Ok((stopped.map_or(parts, |i| i + 1), stop)),
        }
    }

    fn look_up(&mut self, count: usize) {
        let (words, states, table, parts) =
            (self.layout.words, &self.states, &self.table, &self.parts[..count]);
        let numbered = |number: usize| match parts.iter().rfind(|part| part.first <= number) {
            Some(part) => &part.successors.words[(number - part.first) * words..][..words],
            None => &states[number * words..][..words],
        };
        share(count, &mut Vec::from_iter(parts), &mut self.workers, |part, Worker { found, claims, .. }| {
            found.clear();
            claims.clear();
            for (i, (state, &hash)) in part.successors.words.chunks_exact(words).zip(&part.hashes).enumerate()
            {
                if i % 32 == 0 {
                    table.warm(&part.hashes[i..part.hashes.len().min(i + 32)]);
                }
                let own = (part.first + i) as u32;
                found.push(
                    match table.lookup(hash, own, |other| {
                        numbered(other as usize).iter().zip(state).all(|(a, b)| a == b)
                    }) {
                        Lookup::Found(other) => other,
                        Lookup::Claimed(position) => {
                            claims.push((own, position));
                            own
                        }
                    },
                );
            }
        });
    }

    /// Makes a state of each claimant that kept its entry.
    fn number(&mut self, count: usize, candidates: usize) {
        let (base, words) = (self.count(), self.layout.words);
        let mut next = base as u32;
        self.claimed.resize(self.claimed.len().max(candidates), 0);
        for (part, worker) in self.parts.iter().zip(&self.workers).take(count) {
            for &(claimant, position) in &worker.claims {
                if self.table.number(position) == claimant {
                    self.table.renumber(position, next);
                    self.states.extend(
                        part.successors.words[(claimant as usize - part.first) * words..][..words]
                            .iter()
                            .copied(),
                    );
                    next += 1;
                }
                self.claimed[claimant as usize - base] = self.table.number(position);
            }
        }
    }

    fn link(&mut self, count: usize, base: usize) {
        self.labels.resize(self.network.labels.len(), None);
        for raw in self.parts[..count].iter().flat_map(|part| &part.fresh_labels) {
            self.labels[raw.index()]
                .get_or_insert_with(|| self.alphabet.intern(self.network.labels.key(raw.index()).clone()));
        }
        let (claimed, labels) = (&self.claimed, &self.labels);
        share(count, &mut self.parts, &mut self.workers, |part, Worker { found, edges, counts, .. }| {
            let mut all = part.successors.labels.iter().zip(&*found).map(|(raw, &number)| Edge {
                label: labels[raw.index()].unwrap_or(LabelId::INTERNAL),
                target: StateId::new(
                    (number as usize).checked_sub(base).map_or(number, |claimant| claimed[claimant]) as usize,
                ),
            });
            edges.clear();
            counts.clear();
            counts.extend(
                part.counts.iter().map(|&count| push_distinct(edges, all.by_ref().take(count as usize))),
            );
        });
        self.workers[..count].iter().for_each(|worker| self.graph.append(&worker.counts, &worker.edges));
    }

    /// The failure is in the first state that was not expanded.
    fn failure(&mut self, fault: Fault) -> Failure {
        let (graph, words) = (&self.graph, self.layout.words);
        // The first edge into a state is on a shortest path to it.
        let mut parents = vec![0];
        for state in graph.states() {
            graph.edges(state).iter().for_each(|edge| {
                parents.extend((edge.target.index() == parents.len()).then_some(state.index()))
            });
        }
        let mut expander = Expander::default();
        let (mut trace, mut state) = (Vec::from_iter(fault.step), graph.state_count());
        while state > 0 {
            let (parent, mut successors) = (parents[state], Successors::default());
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
        let (rebec, location) = (
            self.network.program.rebec(fault.rebec).name.to_string(),
            self.network.model.source().location(fault.span),
        );
        Failure(Box::new(Details { kind: fault.kind, rebec, span: fault.span, location, trace }))
    }
}

impl Part {
    fn expand(
        &mut self,
        context: Context<'_, '_>,
        states: &[u64],
        known_labels: &[Option<LabelId>],
        expander: &mut Expander,
    ) {
        let (words, out) = (context.layout.words, &mut self.successors);
        out.words.clear();
        out.labels.clear();
        self.counts.clear();
        expander.trim();
        let result = self.states.clone().try_for_each(|state| {
            let before = out.labels.len();
            let mut result = expander.expand(context, &states[state * words..][..words], out);
            if result.is_ok() && (state % 64 == 63 || out.labels.len() - before > 1024) {
                result = context.network.check(out.bytes());
            }
            match result {
                Ok(()) => self.counts.push((out.labels.len() - before) as u32),
                Err(_) => {
                    out.labels.truncate(before);
                    out.words.truncate(before * words);
                }
            }
            result
        });
        self.stop = result.err();
        self.hashes.clear();
        self.hashes.extend(out.words.chunks_exact(words).map(hash));
        self.fresh_labels.clear();
        self.fresh_labels.extend(
            out.labels.iter().filter(|raw| known_labels.get(raw.index()).is_none_or(Option::is_none)),
        );
    }
}

/// Appends the edges without repeats, in their order, and returns how many those are.
#[inline]
fn push_distinct(edges: &mut Vec<Edge>, new: impl ExactSizeIterator<Item = Edge>) -> u32 {
    let start = edges.len();
    if new.len() > 64 {
        let mut seen = FxHashSet::default();
        edges.extend(new.filter(|edge| seen.insert(*edge)));
    } else {
        new.for_each(|edge| {
            if !edges[start..].contains(&edge) {
                edges.push(edge);
            }
        });
    }
    (edges.len() - start) as u32
}
