//! Partition refinement with inductive signatures.
//!
//! Only states with an edge into a block that is new are looked at again, and the largest part of a block
//! keeps its number. So a long chain costs n log n, not a round for each link.

use super::signature::{Entry, OPAQUE, Signatures, entry};
use crate::{Budget, Graph, LabelId, LimitReached, StateId};

/// Each state's block. Every internal step must lead to a lower state.
pub(super) fn branching(graph: &Graph, budget: &Budget) -> Result<Vec<StateId>, LimitReached> {
    Refiner::new(graph, Bisimulation::Branching).run(budget)
}

pub(super) fn strong(graph: &Graph, budget: &Budget) -> Result<Vec<StateId>, LimitReached> {
    Refiner::new(graph, Bisimulation::Strong).run(budget)
}

/// The limits are checked after looking at this many states.
const STATES_PER_CHECK: usize = 4096;
/// What the refiner keeps for each state, besides the graph.
const STATE_BYTES: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bisimulation {
    Branching,
    Strong,
}

/// An inert step is an internal one that stays within its block.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Steps {
    Inert,
    NotInert,
}

/// A range of `order`. The states from `dirty` on may have to leave it.
#[derive(Clone, Copy)]
struct Block {
    start: usize,
    dirty: usize,
    end: usize,
}

struct Refiner<'g> {
    graph: &'g Graph,
    incoming: Graph,
    skips_inert: bool,
    order: Vec<StateId>,
    positions: Vec<u32>,
    block_of: Vec<u32>,
    blocks: Vec<Block>,
    pending: Vec<usize>,
    keys: Vec<u32>,
    signatures: Signatures,
    signature: Vec<Entry>,
}

impl<'g> Refiner<'g> {
    fn new(graph: &'g Graph, bisimulation: Bisimulation) -> Self {
        let count = graph.state_count();
        Self {
            graph,
            incoming: graph.reversed(),
            skips_inert: bisimulation == Bisimulation::Branching,
            order: graph.states().collect(),
            positions: (0..count as u32).collect(),
            block_of: vec![0; count],
            blocks: vec![Block { start: 0, dirty: 0, end: count }],
            pending: vec![0],
            keys: vec![0; count],
            signatures: Signatures::default(),
            signature: Vec::new(),
        }
    }

    fn run(mut self, budget: &Budget) -> Result<Vec<StateId>, LimitReached> {
        let mut unchecked = 0;
        while let Some(block) = self.pending.pop() {
            self.close(block);
            unchecked += self.blocks[block].end - self.blocks[block].dirty;
            if unchecked > STATES_PER_CHECK {
                unchecked = 0;
                budget.check(3 * self.graph.bytes() + STATE_BYTES * self.order.len())?;
            }
            self.sign(block);
            self.split(block);
        }
        Ok(self.block_of.into_iter().map(|block| StateId::new(block as usize)).collect())
    }

    fn is_inert(&self, source: StateId, label: LabelId, target: StateId) -> bool {
        self.skips_inert
            && label == LabelId::INTERNAL
            && self.block_of[source.index()] == self.block_of[target.index()]
    }

    fn mark(&mut self, state: StateId) {
        let number = self.block_of[state.index()] as usize;
        let position = self.positions[state.index()] as usize;
        let block = &mut self.blocks[number];
        if position < block.dirty && block.end - block.start > 1 {
            if block.dirty == block.end {
                self.pending.push(number);
            }
            block.dirty -= 1;
            self.order.swap(position, block.dirty);
            self.positions[self.order[position].index()] = position as u32;
            self.positions[state.index()] = block.dirty as u32;
        }
    }

    fn mark_sources(&mut self, state: StateId, through: Steps) {
        for i in 0..self.incoming.edges(state).len() {
            let edge = self.incoming.edges(state)[i];
            if self.is_inert(edge.target, edge.label, state) == (through == Steps::Inert) {
                self.mark(edge.target);
            }
        }
    }

    /// Whatever reaches a dirty state by inert steps is dirty too.
    fn close(&mut self, block: usize) {
        let mut position = self.blocks[block].end;
        while self.skips_inert
            && position > self.blocks[block].dirty
            && self.blocks[block].dirty > self.blocks[block].start
        {
            position -= 1;
            self.mark_sources(self.order[position], Steps::Inert);
        }
    }

    fn sign(&mut self, block: usize) {
        let Block { dirty, end, .. } = self.blocks[block];
        self.order[dirty..end].sort_unstable();
        self.signatures.clear();
        for &state in &self.order[dirty..end] {
            self.signature.clear();
            for edge in self.graph.edges(state) {
                // A clean state reaches no new block, so it differs from every dirty one.
                let is_inductive = self.is_inert(state, edge.label, edge.target)
                    && self.positions[edge.target.index()] as usize >= dirty;
                let target = if is_inductive {
                    self.keys[edge.target.index()]
                } else {
                    OPAQUE | self.block_of[edge.target.index()]
                };
                self.signature.push(entry(edge.label, target));
            }
            self.keys[state.index()] = self.signatures.number(&mut self.signature);
        }
    }

    fn split(&mut self, block: usize) {
        let Block { start, dirty, end } = self.blocks[block];
        let keys = &self.keys;
        self.order[dirty..end].sort_unstable_by_key(|state| keys[state.index()]);
        for position in dirty..end {
            self.positions[self.order[position].index()] = position as u32;
        }
        let lengths =
            self.order[dirty..end].chunk_by(|a, b| keys[a.index()] == keys[b.index()]).map(<[_]>::len);
        let first_new = self.blocks.len();
        let mut next = start;
        for length in std::iter::once(dirty - start).chain(lengths).filter(|&length| length > 0) {
            self.blocks.push(Block { start: next, dirty: next + length, end: next + length });
            next += length;
        }
        if let Some(largest) =
            (first_new..self.blocks.len()).max_by_key(|&part| self.blocks[part].end - self.blocks[part].start)
        {
            self.blocks[block] = self.blocks.swap_remove(largest);
        }
        // Marking reorders states, so those that moved are listed first.
        let mut moved = Vec::new();
        for (number, part) in self.blocks.iter().enumerate().skip(first_new) {
            for state in &self.order[part.start..part.end] {
                self.block_of[state.index()] = number as u32;
            }
            moved.extend_from_slice(&self.order[part.start..part.end]);
        }
        for state in moved {
            self.mark_sources(state, Steps::NotInert);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Limits;

    #[test]
    fn branching_skips_an_inert_step_but_not_one_that_decides() {
        // 2 steps inertly to 1. 3 does too, and so loses its other action.
        let graph = Graph::of(&[(1, 1, 0), (2, 0, 1), (3, 0, 1), (3, 2, 0)]);
        let budget = Budget::start(&Limits::new());
        let blocks = branching(&graph, &budget).unwrap();
        assert!(blocks[1] == blocks[2] && blocks[1] != blocks[3] && blocks[0] != blocks[1]);
        let blocks = strong(&graph, &budget).unwrap();
        assert_ne!(blocks[1], blocks[2]);
    }
}
