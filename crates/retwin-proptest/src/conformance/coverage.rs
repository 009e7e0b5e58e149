//! Which transitions of the twin the runs have taken.

use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use retwin_lts::{Label, StateId};

use super::specification::{EdgeId, Specification};

/// So many untaken transitions are printed, each with so many of the last steps before it.
const MOST_SHOWN: usize = 10;

#[derive(Debug)]
pub(super) struct Taken {
    edges: Vec<AtomicBool>,
    count: AtomicUsize,
}

impl Taken {
    pub(super) fn new(transitions: usize) -> Self {
        Self { edges: (0..transitions).map(|_| AtomicBool::new(false)).collect(), count: AtomicUsize::new(0) }
    }

    pub(super) fn has(&self, edge: EdgeId) -> bool {
        self.edges[edge.index()].load(Relaxed)
    }

    pub(super) fn is_complete(&self) -> bool {
        self.count.load(Relaxed) == self.edges.len()
    }

    pub(super) fn mark(&self, edge: EdgeId) {
        if !self.has(edge) && !self.edges[edge.index()].swap(true, Relaxed) {
            self.count.fetch_add(1, Relaxed);
        }
    }

    /// Marks the waits that a silence has begun.
    pub(super) fn mark_waits(&self, specification: &Specification, mut state: StateId, mut silence: u64) {
        let mut checkpoint = state;
        for step in 1usize.. {
            let Some((wait, edge)) =
                specification.state(state).wait.filter(|_| silence > 0 && !self.is_complete())
            else {
                return;
            };
            self.mark(edge);
            silence = silence.saturating_sub(wait);
            state = specification.edge(edge).target;
            // Brent's search, so that a long silence goes round a cycle only once or twice.
            if state == checkpoint {
                return;
            } else if step.is_power_of_two() {
                checkpoint = state;
            }
        }
    }

    pub(super) fn absorb(&self, other: &Self) {
        for edge in (0..self.edges.len()).map(EdgeId::new).filter(|&edge| other.has(edge)) {
            self.mark(edge);
        }
    }

    pub(super) fn coverage(&self, specification: &Specification) -> Coverage {
        let edges = || {
            (0..self.edges.len())
                .map(EdgeId::new)
                .filter(|&edge| specification.edge(edge).label != Label::Internal)
        };
        let untaken = edges().filter(|&edge| !self.has(edge)).map(|id| {
            let edge = specification.edge(id);
            let before = |edge: &EdgeId| specification.state(specification.edge(*edge).source).reached_by;
            let way = std::iter::successors(before(&id), before).take(MOST_SHOWN);
            let mut after: Vec<Label> = way.map(|edge| specification.edge(edge).label.clone()).collect();
            after.reverse();
            Untaken { source: edge.source, label: edge.label.clone(), target: edge.target, after }
        });
        Coverage { transitions: edges().count(), untaken: untaken.collect() }
    }
}

/// A transition of [`Conformance::lts`](super::Conformance::lts) that no run has taken.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Untaken {
    /// Where it starts.
    pub source: StateId,
    /// What it does.
    pub label: Label,
    /// Where it ends.
    pub target: StateId,
    /// The last steps, up to ten, of a shortest way to it.
    pub after: Vec<Label>,
}

/// How much of a twin the runs have taken. An implementation that always picks one of several allowed orders leaves the
/// others untaken, and is no less correct.
#[derive(Clone, PartialEq, Eq)]
pub struct Coverage {
    transitions: usize,
    untaken: Vec<Untaken>,
}

impl Coverage {
    /// The number of transitions that could be taken.
    pub fn transition_count(&self) -> usize {
        self.transitions
    }

    /// Those that never were.
    pub fn untaken(&self) -> &[Untaken] {
        &self.untaken
    }

    /// Whether every transition was taken.
    pub fn is_complete(&self) -> bool {
        self.untaken.is_empty()
    }
}

impl fmt::Debug for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {} transitions taken", self.transitions - self.untaken.len(), self.transitions)?;
        for Untaken { source, label, after, .. } in self.untaken.iter().take(MOST_SHOWN) {
            let way: Vec<String> = after.iter().map(Label::to_string).collect();
            match after.len() {
                0 => write!(f, "\n  never: {label}, at the start"),
                MOST_SHOWN => {
                    write!(f, "\n  never: {label}, in state {} after … {}", source.index(), way.join("; "))
                }
                _ => write!(f, "\n  never: {label}, after {}", way.join("; ")),
            }?;
        }
        match self.untaken.len().saturating_sub(MOST_SHOWN) {
            0 => Ok(()),
            more => write!(f, "\n  and {more} more"),
        }
    }
}
