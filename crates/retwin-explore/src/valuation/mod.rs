//! Evaluates conditions in each state that a search finds. Not part of the stable API.

mod reader;

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fixedbitset::FixedBitSet;
pub use reader::Reader;
use retwin_lts::lazy::Explored;
use retwin_lts::{Label, LimitReached, StateId};

use crate::State;
use crate::run::Imprecision;
use crate::search::Search;

/// The states that a thread evaluates at a time.
const PART: usize = 2048;
/// The clock is looked at about so often, and after at most so many evaluations. One of a large file can take longer.
const TIME_PER_CHECK: Duration = Duration::from_micros(200);
const MOST_PER_CHECK: usize = 256;

/// A condition on one state. It gives `None` where it cannot be evaluated.
pub type Condition = Arc<dyn Fn(&Reader<'_>) -> Option<bool> + Send + Sync>;

/// A condition, and what is asked about it.
#[derive(Clone)]
pub struct Atom {
    /// The condition.
    pub condition: Condition,
    /// What it is for.
    pub role: Role,
}

/// What an atom is for, which decides what is recorded of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It is part of a formula, which needs its value in every state.
    Proposition,
    /// It must be true in every state, so only the first in which it is not matters.
    Assertion,
    /// The same, but it may ask a state for its time.
    Invariant,
}

/// What is known of one atom. States are numbered breadth first, so a first one is a nearest one.
#[derive(Clone, Debug, Default)]
pub struct Truths {
    /// The states in which a proposition is true.
    holds: FixedBitSet,
    /// Those in which it cannot be evaluated.
    unknown: FixedBitSet,
    first_untrue: Option<StateId>,
}

impl Truths {
    /// The value of a proposition.
    #[inline]
    pub fn get(&self, state: StateId) -> Option<bool> {
        (!self.unknown.contains(state.index())).then(|| self.holds.contains(state.index()))
    }

    /// Records the value of a proposition.
    #[inline]
    pub fn set(&mut self, state: StateId, truth: Option<bool>) {
        match truth {
            Some(true) => self.holds.grow_and_insert(state.index()),
            Some(false) => {}
            None => self.unknown.grow_and_insert(state.index()),
        }
    }

    /// The first state in which a proposition cannot be evaluated.
    pub fn first_unknown(&self) -> Option<StateId> {
        self.unknown.minimum().map(StateId::new)
    }

    /// The first state that breaks an assertion or an invariant.
    pub fn first_untrue(&self) -> Option<StateId> {
        self.first_untrue
    }

    /// Adds what a part has found, whose states are numbered from `start` on.
    fn append(&mut self, part: &Self, start: usize) {
        for (all, own) in [(&mut self.holds, &part.holds), (&mut self.unknown, &part.unknown)] {
            if let Some(last) = own.maximum().filter(|last| start + last >= all.len()) {
                all.grow((start + last + 1).next_power_of_two());
            }
            all.extend(own.ones().map(|state| start + state));
        }
        self.first_untrue = self.first_untrue.or(part.first_untrue);
    }
}

/// The atoms in the states of one search.
#[derive(Default)]
pub(crate) struct Valuation {
    /// By atom.
    pub(crate) truths: Vec<Truths>,
    /// The states before this one have been evaluated.
    evaluated: usize,
    /// By state: the time at which it was first reached. Empty as long as no time has passed, or no atom asks.
    times: Vec<u64>,
    /// The states before this one have passed their times on.
    timed: usize,
    /// The limit that has left some atoms unknown in some states.
    pub(crate) limit: Option<LimitReached>,
}

impl Valuation {
    pub(crate) fn new(atoms: &[Atom]) -> Self {
        Self { truths: vec![Truths::default(); atoms.len()], ..Self::default() }
    }

    pub(crate) fn bytes(&self) -> usize {
        let bits: usize = self.truths.iter().map(|truths| truths.holds.len() + truths.unknown.len()).sum();
        bits / 8 + size_of_val(&self.times[..])
    }

    /// Evaluates the atoms in the states that are new. After an imprecision, nothing that is recorded is of use.
    pub(crate) fn extend(
        &mut self,
        atoms: &[Atom],
        search: &Search,
        explored: &Explored,
    ) -> Result<(), Imprecision> {
        if atoms.iter().any(|atom| atom.role == Role::Invariant) {
            self.note_times(explored);
        }
        let end = explored.state_count();
        let starts = (std::mem::replace(&mut self.evaluated, end)..end).step_by(PART);
        let mut parts: Vec<_> =
            starts.map(|start| (start..end.min(start + PART), Ok(Default::default()))).collect();
        search.share(&mut parts, |_, (states, found)| *found = self.evaluate(atoms, search, states.clone()));
        for (states, found) in parts {
            let (found, limit) = found?;
            self.limit = self.limit.or(limit);
            for (all, part) in self.truths.iter_mut().zip(found) {
                all.append(&part, states.start);
            }
        }
        Ok(())
    }

    fn evaluate(
        &self,
        atoms: &[Atom],
        search: &Search,
        states: Range<usize>,
    ) -> Result<(Vec<Truths>, Option<LimitReached>), Imprecision> {
        let blank = |all: &Truths| Truths { first_untrue: all.first_untrue, ..Truths::default() };
        let mut found: Vec<Truths> = self.truths.iter().map(blank).collect();
        let mut state = State::watched(search);
        let mut limit = self.limit;
        let (mut stride, mut left, mut checked) = (1, 1, Instant::now());
        for (position, id) in states.map(StateId::new).enumerate() {
            // An atom may have kept a clone of the last state.
            if !search.unpack(id, Arc::make_mut(&mut state.locals)) {
                continue;
            }
            state.now = self.time(id);
            let reader = Reader::new(&state);
            for (atom, truths) in atoms.iter().zip(&mut found) {
                if left == 0 && limit.is_none() {
                    let was_quick =
                        std::mem::replace(&mut checked, Instant::now()).elapsed() < TIME_PER_CHECK;
                    stride = if was_quick { MOST_PER_CHECK.min(4 * stride) } else { 1 };
                    left = stride;
                    limit = search.rules.network.meter().budget().check(0).err();
                }
                left = left.saturating_sub(1);
                if atom.role == Role::Proposition {
                    truths.set(
                        StateId::new(position),
                        if limit.is_none() { (atom.condition)(&reader) } else { None },
                    );
                } else if limit.is_none()
                    && truths.first_untrue.is_none()
                    && (atom.condition)(&reader) != Some(true)
                {
                    truths.first_untrue = Some(id);
                }
            }
            reader.finish()?;
        }
        Ok((found, limit))
    }

    /// The time at which a state was first reached, if an invariant is among the atoms.
    pub(crate) fn time(&self, state: StateId) -> u64 {
        self.times.get(state.index()).copied().unwrap_or(0)
    }

    fn note_times(&mut self, explored: &Explored) {
        if !explored.alphabet.iter().any(|label| matches!(label, Label::Wait(_))) {
            return;
        }
        self.times.resize(self.times.len().max(1), 0);
        while self.timed < explored.state_count()
            && let Some(edges) = explored.edges(StateId::new(self.timed))
        {
            // States are numbered as they are found, so an edge to the next number is the first to its target.
            for edge in edges {
                if edge.target.index() == self.times.len() {
                    let wait = explored.alphabet.duration(edge.label).unwrap_or(0);
                    self.times.push(self.times[self.timed].saturating_add(wait));
                }
            }
            self.timed += 1;
        }
    }
}
