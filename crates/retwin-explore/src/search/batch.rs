//! The parts of a batch of states, and what one thread does to one part in each phase.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};

use retwin_lts::{Edge, LabelId, StateId};
use rustc_hash::FxHashSet;

use super::expand::{Context, Expander, Successors};
use super::halt::Halt;
use super::packing::hash;
use super::table::{Lookup, Table};
use crate::rebec::RawLabel;

const STATES_PER_CHECK: usize = 64;
/// After a state with more successors, the limits are checked at once.
const MANY_SUCCESSORS: usize = 1024;
/// So many entries of the table are fetched ahead.
const LOOKAHEAD: usize = 32;
/// Up to so many edges are searched for repeats one by one.
const FEW_EDGES: usize = 64;

/// Some states and their successors. Aligned so that no two parts share a cache line.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Part {
    /// Positions in the batch.
    pub(crate) states: Range<usize>,
    successors: Successors,
    hashes: Vec<u32>,
    /// Of the successors of each state that was expanded.
    pub(crate) counts: Vec<u32>,
    /// The labels that were not in the alphabet yet, in the order met.
    pub(crate) fresh_labels: Vec<RawLabel>,
    pub(crate) stop: Option<Halt>,
    /// Until they are looked up, successors are numbered on from the states. This is the number of the first.
    pub(crate) first: usize,
}

/// What the lookups of a part come to.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Links {
    /// For each successor, the number of an equal state or claimant.
    found: Vec<u32>,
    /// The successors that claimed an entry of the table, each with the entry's position.
    claims: Vec<(u32, u32)>,
    pub(crate) edges: Vec<Edge>,
    pub(crate) counts: Vec<u32>,
}

/// What all parts of a batch refer to.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'b> {
    pub(crate) parts: &'b [Part],
    pub(crate) table: &'b Table,
    /// For each claimant, the position of its entry.
    pub(crate) positions: &'b [AtomicU32],
    pub(crate) words: usize,
}

impl Part {
    pub(crate) fn successor_count(&self) -> usize {
        self.hashes.len()
    }

    /// `held` counts the bytes of the batch's other parts.
    pub(crate) fn expand(
        &mut self,
        context: Context<'_>,
        batch: &[StateId],
        states: &[u64],
        known_labels: &[Option<LabelId>],
        held: &AtomicUsize,
        expander: &mut Expander,
    ) {
        let words = context.layout.words;
        let out = &mut self.successors;
        out.truncate(0, words);
        self.counts.clear();
        expander.trim();
        self.stop = None;
        for state in batch[self.states.clone()].iter().map(|state| state.index()) {
            let before = out.labels.len();
            let mut result = expander.expand(context, &states[state * words..][..words], out);
            let is_due = (self.counts.len() + 1).is_multiple_of(STATES_PER_CHECK);
            if result.is_ok() && (is_due || out.labels.len() - before > MANY_SUCCESSORS) {
                result = context.network.meter().check(held.load(Relaxed) + out.bytes()).map_err(Halt::from);
            }
            if let Err(halt) = result {
                out.truncate(before, words);
                self.stop = Some(halt);
                break;
            }
            self.counts.push((out.labels.len() - before) as u32);
        }
        held.fetch_add(out.bytes(), Relaxed);
        self.hashes.clear();
        self.hashes.extend(out.words.chunks_exact(words).map(hash));
        self.fresh_labels.clear();
        self.fresh_labels.extend(
            out.labels.iter().filter(|raw| known_labels.get(raw.index()).is_none_or(Option::is_none)),
        );
    }

    #[inline]
    fn successor(&self, number: usize, words: usize) -> &[u64] {
        &self.successors.words[(number - self.first) * words..][..words]
    }
}

impl Links {
    pub(crate) fn look_up(
        &mut self,
        Batch { parts, table, positions, words }: Batch<'_>,
        part: &Part,
        states: &[u64],
    ) {
        let base = parts[0].first;
        let numbered = |number: usize| match number {
            _ if number < base => &states[number * words..][..words],
            _ if (part.first..part.first + part.hashes.len()).contains(&number) => {
                part.successor(number, words)
            }
            _ => parts[parts.partition_point(|other| other.first <= number) - 1].successor(number, words),
        };
        self.found.clear();
        self.claims.clear();
        for (i, (state, &hash)) in part.successors.words.chunks_exact(words).zip(&part.hashes).enumerate() {
            if i % LOOKAHEAD == 0 {
                table.warm(&part.hashes[i..part.hashes.len().min(i + LOOKAHEAD)]);
            }
            let own = (part.first + i) as u32;
            self.found.push(
                match table.lookup(hash, own, |other| {
                    numbered(other as usize).iter().zip(state).all(|(a, b)| a == b)
                }) {
                    Lookup::Found(other) => other,
                    Lookup::Claimed(position) => {
                        self.claims.push((own, position));
                        positions[own as usize - base].store(position, Relaxed);
                        own
                    }
                },
            );
        }
    }

    /// Keeps the claimants that still have their entries once all lookups are done. They are the new states.
    pub(crate) fn settle_claims(&mut self, table: &Table) {
        self.claims.retain(|&(claimant, position)| table.number(position) == claimant);
    }

    pub(crate) fn new_state_count(&self) -> usize {
        self.claims.len()
    }

    /// Numbers the new states from `first` on, and copies them to `room`.
    pub(crate) fn number(
        &self,
        Batch { table, words, .. }: Batch<'_>,
        part: &Part,
        first: usize,
        room: &mut [u64],
    ) {
        for ((&(claimant, position), state), number) in
            self.claims.iter().zip(room.chunks_exact_mut(words)).zip(first as u32..)
        {
            table.renumber(position, number);
            for (to, from) in state.iter_mut().zip(part.successor(claimant as usize, words)) {
                *to = *from;
            }
        }
    }

    pub(crate) fn link(
        &mut self,
        Batch { parts, table, positions, .. }: Batch<'_>,
        part: &Part,
        labels: &[Option<LabelId>],
    ) {
        let state = |number: u32| {
            (number as usize)
                .checked_sub(parts[0].first)
                .map_or(number, |claimant| table.number(positions[claimant].load(Relaxed)))
        };
        let mut all = part.successors.labels.iter().zip(&self.found).map(|(raw, &number)| Edge {
            label: labels[raw.index()].unwrap_or(LabelId::INTERNAL),
            target: StateId::new(state(number) as usize),
        });
        self.edges.clear();
        self.counts.clear();
        self.counts.extend(
            part.counts
                .iter()
                .map(|&count| push_distinct(&mut self.edges, all.by_ref().take(count as usize))),
        );
    }
}

/// Appends the edges without repeats, in their order, and returns how many those are.
#[inline]
fn push_distinct(edges: &mut Vec<Edge>, new: impl ExactSizeIterator<Item = Edge>) -> u32 {
    let start = edges.len();
    if new.len() > FEW_EDGES {
        let mut seen = FxHashSet::default();
        edges.extend(new.filter(|edge| seen.insert(*edge)));
    } else {
        let mut filter = 0u64;
        for edge in new {
            let bit = 1 << (edge.target.index() % 64);
            if filter & bit == 0 || !edges[start..].contains(&edge) {
                edges.push(edge);
            }
            filter |= bit;
        }
    }
    (edges.len() - start) as u32
}
