//! A state space in which a wait is a stretch of positions, cut only where some subformula changes its value.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use retwin_lts::{LimitReached, StateId};
use retwin_rdg::flow::Groups;

use crate::kripke::Kripke;
use crate::property::formula::Quantifier;

/// A distance that is never covered. Every other is below it.
pub(super) const NEVER: u64 = u64::MAX;
/// The length of the stretch in which a model rests. It leads to itself.
pub(super) const FOR_EVER: u64 = 1 << 62;

/// By node. It may lack the nodes that were cut off since, which [`Timeline::complete`] adds.
pub(super) type Set = Vec<bool>;

/// A node is a state whose steps take no time, or a *stretch*: positions a tick apart, with one node after them.
///
/// The first nodes are the states. The next stands for all that is not explored, and the rest are later parts of waits.
pub(super) struct Timeline<'k> {
    pub(super) kripke: &'k Kripke<'k>,
    /// By node: the ticks of a stretch, and otherwise 0.
    pub(super) lengths: Vec<u64>,
    /// By node: where its successors start, and one more.
    starts: Vec<u32>,
    successors: Vec<u32>,
    /// For each node after [`unknown`](Self::unknown): the one that it was cut from.
    origins: Vec<u32>,
    /// Made again after a cut.
    predecessors: OnceCell<Groups<u32>>,
}

pub(super) fn later(time: u64, more: u64) -> u64 {
    time.saturating_add(more).min(NEVER - 1)
}

impl<'k> Timeline<'k> {
    pub(super) fn new(kripke: &'k Kripke<'k>) -> Self {
        let count = kripke.explored.state_count();
        let mut timeline = Self {
            kripke,
            lengths: Vec::new(),
            starts: vec![0],
            successors: Vec::new(),
            origins: Vec::new(),
            predecessors: OnceCell::new(),
        };
        for state in 0..count {
            match kripke.explored.edges(StateId::new(state)) {
                None => timeline.add(0, [count]),
                Some([]) => timeline.add(FOR_EVER, [state]),
                Some(edges) => timeline.add(
                    kripke.explored.alphabet.duration(edges[0].label).unwrap_or(0),
                    edges.iter().map(|edge| edge.target.index()),
                ),
            }
        }
        timeline.add(FOR_EVER, [count]);
        timeline
    }

    fn add(&mut self, length: u64, successors: impl IntoIterator<Item = usize>) {
        self.lengths.push(length);
        self.successors.extend(successors.into_iter().map(|node| node as u32));
        self.starts.push(self.successors.len() as u32);
    }

    pub(super) fn len(&self) -> usize {
        self.lengths.len()
    }

    pub(super) fn bytes(&self) -> usize {
        const NODE_BYTES: usize = 64;
        self.len() * NODE_BYTES + 3 * size_of_val(&self.successors[..])
    }

    pub(super) fn unknown(&self) -> usize {
        self.kripke.explored.state_count()
    }

    #[inline]
    pub(super) fn successors(&self, node: usize) -> impl ExactSizeIterator<Item = usize> + Clone + use<'_> {
        self.successors[self.starts[node] as usize..self.starts[node + 1] as usize]
            .iter()
            .map(|&node| node as usize)
    }

    /// The node after a stretch.
    pub(super) fn next(&self, stretch: usize) -> usize {
        self.successors[self.starts[stretch] as usize] as usize
    }

    pub(super) fn complete(&self, set: &mut Set) {
        while set.len() < self.len() {
            set.push(set[self.origins[set.len() - self.unknown() - 1] as usize]);
        }
    }

    /// Gives `set` this value in a stretch from `offset` on, if the stretch is that long.
    pub(super) fn cut(&mut self, stretch: usize, offset: u64, set: &mut Set, value: bool) {
        let length = self.lengths[stretch];
        if offset < length {
            self.add(length - offset, [self.next(stretch)]);
            self.lengths[stretch] = offset;
            self.successors[self.starts[stretch] as usize] = self.len() as u32 - 1;
            self.origins.push(stretch as u32);
            self.predecessors.take();
            set.push(value);
        }
    }

    /// By node: the time to a seed, plus that seed's own, on the nearest path or the furthest. Paths go only through
    /// what is `passable`. This is Dijkstra's search, in which a node may wait for all its successors.
    pub(super) fn distances(
        &self,
        seeds: impl Iterator<Item = (u64, usize)>,
        passable: &[bool],
        quantifier: Quantifier,
    ) -> Result<Vec<u64>, LimitReached> {
        let predecessors = self.predecessors.get_or_init(|| {
            let arcs = (0..self.len())
                .flat_map(|node| self.successors(node).map(move |target| (target, node as u32)));
            Groups::new(self.len(), arcs)
        });
        let needed =
            |node| if quantifier == Quantifier::All { self.successors(node).len() as u32 } else { 1 };
        let mut missing: Vec<u32> = (0..self.len()).map(needed).collect();
        let mut distances = vec![NEVER; self.len()];
        let (mut level, mut heap) = (Vec::new(), BinaryHeap::new());
        for (time, node) in seeds {
            if time == 0 { level.push(node) } else { heap.push(Reverse((time, node))) }
        }
        let mut now = 0;
        for round in 0.. {
            self.kripke.poll(round, || self.bytes())?;
            let Some((time, node)) =
                level.pop().map(|node| (now, node)).or_else(|| heap.pop().map(|entry| entry.0))
            else {
                break;
            };
            if distances[node] != NEVER {
                continue;
            }
            (now, distances[node]) = (time, time);
            for before in predecessors.get(node).iter().map(|&before| before as usize) {
                if passable[before] && distances[before] == NEVER && missing[before] > 0 {
                    missing[before] -= 1;
                    match self.lengths[before] {
                        _ if missing[before] > 0 => {}
                        0 => level.push(before),
                        length => heap.push(Reverse((later(now, length), before))),
                    }
                }
            }
        }
        Ok(distances)
    }
}

/// The nodes of a set, as seeds at no distance.
pub(super) fn members(set: &[bool]) -> impl Iterator<Item = (u64, usize)> {
    (0..set.len()).filter(|&node| set[node]).map(|node| (0, node))
}
