//! All that one system can do next after some trace, as far as that is known.

use super::explored::Explored;
use crate::{Alphabet, Label, LabelId, StateId};

pub(super) const FOR_EVER: u64 = u64::MAX;

/// The ticks left until a state is reached, and the state.
pub(super) type Point = (u64, StateId);

/// Where a system can be right after a trace.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Seeds {
    pub(super) points: Vec<Point>,
    /// Whether it could be elsewhere too, by way of a state that is not expanded.
    pub(super) is_partial: bool,
}

/// What follows some [`Seeds`] after any internal steps.
#[derive(Default, PartialEq, Eq, Hash)]
pub(super) struct Closure {
    /// Sorted. The labels are those that both systems share.
    pub(super) moves: Vec<(LabelId, StateId)>,
    /// The waits under way, the shortest first.
    pub(super) waits: Vec<Point>,
    pub(super) is_partial: bool,
}

impl Closure {
    pub(super) fn after_action(&self, label: LabelId) -> Seeds {
        let from = self.moves.partition_point(|&(own, _)| own < label);
        let targets = self.moves[from..].iter().take_while(|&&(own, _)| own == label);
        Seeds { points: targets.map(|&(_, target)| (0, target)).collect(), is_partial: self.is_partial }
    }

    /// No wait may be shorter than `time`.
    pub(super) fn after_wait(&self, time: u64) -> Seeds {
        let later = |&(wait, state): &Point| (if wait == FOR_EVER { wait } else { wait - time }, state);
        Seeds { points: self.waits.iter().map(later).collect(), is_partial: self.is_partial }
    }

    pub(super) fn labels(&self) -> impl Iterator<Item = LabelId> {
        self.moves.chunk_by(|a, b| a.0 == b.0).map(|moves| moves[0].0)
    }

    pub(super) fn can(&self, label: LabelId) -> bool {
        self.moves.binary_search_by_key(&label, |&(own, _)| own).is_ok()
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.moves[..]) + size_of_val(&self.waits[..])
    }
}

#[derive(Clone, Copy)]
enum Step {
    Internal,
    Action(LabelId),
    Wait(u64),
}

/// Computes the closures of one system.
#[derive(Default)]
pub(super) struct Closer {
    /// By the system's own label.
    steps: Vec<Step>,
    /// By state: the last round that reached it.
    seen: Vec<u32>,
    round: u32,
    stack: Vec<StateId>,
    moves: Vec<(LabelId, StateId)>,
    waits: Vec<Point>,
}

impl Closer {
    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.seen[..])
    }

    /// Takes in the states and labels that are new. In `shared`, equal actions of both systems get one id.
    pub(super) fn catch_up(
        &mut self,
        system: &Explored,
        shared: &mut Alphabet,
        spell: impl Fn(&Label) -> Label,
    ) {
        self.seen.resize(system.state_count(), 0);
        for id in self.steps.len()..system.alphabet.iter().len() {
            self.steps.push(match system.alphabet.get(LabelId::new(id)) {
                Label::Internal => Step::Internal,
                Label::Wait(duration) => Step::Wait((*duration).min(FOR_EVER - 1)),
                action => Step::Action(shared.intern(spell(action))),
            });
        }
    }

    /// `work` grows by the states and edges looked at.
    pub(super) fn close(&mut self, system: &Explored, seeds: &Seeds, work: &mut usize) -> Closure {
        if self.round == u32::MAX {
            self.seen.fill(0);
            self.round = 0;
        }
        self.round += 1;
        self.moves.clear();
        self.waits.clear();
        let mut is_partial = seeds.is_partial;
        for &(wait, state) in &seeds.points {
            if wait > 0 {
                self.waits.push((wait, state));
            } else {
                self.visit(state);
            }
        }
        while let Some(state) = self.stack.pop() {
            let Some(edges) = system.edges(state) else {
                is_partial = true;
                continue;
            };
            *work += 1 + edges.len();
            if edges.is_empty() {
                // All idle states are alike.
                self.waits.push((FOR_EVER, StateId::new(0)));
            }
            for edge in edges {
                match self.steps[edge.label.index()] {
                    Step::Internal => self.visit(edge.target),
                    Step::Action(label) => self.moves.push((label, edge.target)),
                    Step::Wait(duration) => self.waits.push((duration, edge.target)),
                }
            }
        }
        self.moves.sort_unstable();
        self.moves.dedup();
        self.waits.sort_unstable();
        self.waits.dedup();
        // Sorting, hashing and copying one of these costs several times as much as passing an edge.
        *work += 4 * (self.moves.len() + self.waits.len());
        Closure { moves: self.moves.clone(), waits: self.waits.clone(), is_partial }
    }

    #[inline]
    fn visit(&mut self, state: StateId) {
        if std::mem::replace(&mut self.seen[state.index()], self.round) != self.round {
            self.stack.push(state);
        }
    }
}
