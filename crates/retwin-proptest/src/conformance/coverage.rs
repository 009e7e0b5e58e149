//! Which transitions of the twin the runs have taken.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Mutex, MutexGuard, PoisonError};

use retwin_lts::{Label, StateId};

use super::NotJudged;
use super::driver::Ending;
use super::failure::reasons_text;
use super::specification::{EdgeId, Specification};

/// So many untaken transitions are printed, each with so many of the last steps before it.
const MOST_SHOWN: usize = 10;

#[derive(Debug)]
pub(super) struct Taken {
    edges: Vec<AtomicBool>,
    count: AtomicUsize,
    runs: Mutex<Runs>,
}

/// How the runs have ended.
#[derive(Clone, Debug, Default)]
struct Runs {
    judged: usize,
    unjudged: BTreeMap<NotJudged, usize>,
}

impl Taken {
    pub(super) fn new(transitions: usize) -> Self {
        Self {
            edges: (0..transitions).map(|_| AtomicBool::new(false)).collect(),
            count: AtomicUsize::new(0),
            runs: Mutex::default(),
        }
    }

    fn runs(&self) -> MutexGuard<'_, Runs> {
        self.runs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn count_run(&self, ending: &Ending) {
        match ending {
            Ending::Passed | Ending::Failed(_) => self.runs().judged += 1,
            Ending::NotJudged(reason) => *self.runs().unjudged.entry(*reason).or_default() += 1,
        }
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
        let (mut own, more) = (self.runs(), other.runs());
        own.judged += more.judged;
        for (reason, count) in &more.unjudged {
            *own.unjudged.entry(*reason).or_default() += count;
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
        let Runs { judged, unjudged } = self.runs().clone();
        Coverage {
            transitions: edges().count(),
            untaken: untaken.collect(),
            judged,
            unjudged: unjudged.into_iter().collect(),
        }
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
    judged: usize,
    unjudged: Vec<(NotJudged, usize)>,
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

    /// The number of runs that were judged to their end.
    pub fn judged_runs(&self) -> usize {
        self.judged
    }

    /// The number of those that the driver had to give up. What they did until then was right.
    pub fn unjudged_runs(&self) -> usize {
        self.unjudged.iter().map(|(_, runs)| runs).sum()
    }

    /// Why it gave them up, with the number of runs for each reason.
    pub fn unjudged_reasons(&self) -> &[(NotJudged, usize)] {
        &self.unjudged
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
            0 => {}
            more => write!(f, "\n  and {more} more")?,
        }
        match self.unjudged_runs() {
            0 => Ok(()),
            count => write!(
                f,
                "\n{count} of {} runs not judged{}",
                count + self.judged,
                reasons_text(&self.unjudged)
            ),
        }
    }
}
