//! A breadth-first search that records which conditions hold in each state. Not part of the stable API.

mod lift;
mod reader;

use std::sync::Arc;

use fixedbitset::FixedBitSet;
pub use lift::{Lifted, Script};
pub use reader::Reader;
use retwin_lts::lazy::{Explored, Interrupt, Lazy, Permit, Restart, Restartable};
use retwin_lts::{Budget, LimitReached, StateId};
use retwin_model::ir::RebecId;
use retwin_model::{AnalysisError, Model, Observed};

use crate::Hindrance;
pub use crate::plan::Focus;

use crate::run::{Imprecision, Lack};
use crate::search::Search;
use crate::space::LARGEST_STEP;
use crate::{Reductions, Space, State, Step};

/// A condition on one state.
pub type Atom = Arc<dyn Fn(&Reader<'_>) -> bool + Send + Sync>;

/// A path through the states of a survey.
#[derive(Clone, Debug, Default)]
pub struct Trail {
    /// From an initial state on. Each has the rebec whose step leads to it, if that matters.
    pub states: Vec<(StateId, Option<RebecId>)>,
    /// The time that passes after the last.
    pub lingers: u64,
}

/// A search, and the truth of each atom in the states that it has found.
pub struct Survey<'m> {
    space: Space<'m>,
    model: Model,
    atoms: Vec<Atom>,
    record: Record,
}

/// All that a restart drops.
#[derive(Default)]
struct Record {
    /// By atom and state.
    truths: Vec<FixedBitSet>,
    /// By atom.
    first_false: Vec<Option<StateId>>,
    /// The states before this one have been read.
    read: usize,
    /// The states before this one have been expanded, or fail.
    expanded: usize,
    /// Whether state 0 comes before constructors that choose.
    has_prologue: bool,
}

/// `None` for the state before the constructors.
fn state(search: &Search, id: StateId) -> Option<State> {
    let mut state = State::blank(search);
    search.unpack(id, Arc::make_mut(&mut state.locals)).then_some(state)
}

impl<'m> Survey<'m> {
    /// Nothing is explored yet.
    pub fn new(
        model: &Model,
        observed: &Observed<'m>,
        reductions: Reductions,
        focus: Focus,
        atoms: Vec<Atom>,
        budget: &Budget,
    ) -> Result<Self, AnalysisError> {
        let mut space = Space::new(model, Some(observed), reductions, budget)?;
        space.plan.focus = focus;
        space.keeps_search = true;
        Ok(Self { space, model: model.clone(), atoms, record: Record::default() })
    }

    /// The search.
    pub fn space(&self) -> &Space<'m> {
        &self.space
    }

    /// The states and their steps.
    pub fn explored(&self) -> &Explored {
        self.space.explored()
    }

    /// By atom, the states in which it holds.
    pub fn truths(&self) -> &[FixedBitSet] {
        &self.record.truths
    }

    /// A nearest state in which an atom does not hold.
    pub fn first_false(&self, atom: usize) -> Option<StateId> {
        *self.record.first_false.get(atom)?
    }

    /// A nearest state that fails.
    pub fn first_failing(&self) -> Option<StateId> {
        (0..self.explored().state_count())
            .map(StateId::new)
            .find(|&id| !self.explored().is_open(id) && self.explored().edges(id).is_none())
    }

    /// The states after the constructors. There is none as long as they are not all known.
    pub fn initial_states(&self) -> Vec<StateId> {
        match self.record {
            Record { read: 0, .. } => Vec::new(),
            Record { has_prologue: false, .. } => vec![StateId::new(0)],
            _ => self
                .explored()
                .edges(StateId::new(0))
                .unwrap_or_default()
                .iter()
                .map(|edge| edge.target)
                .collect(),
        }
    }

    /// Whether no state is left to expand.
    pub fn is_exhausted(&self) -> bool {
        self.record.expanded == self.explored().state_count()
    }

    /// A shortest path to a state.
    pub fn trail_to(&self, goal: StateId) -> Trail {
        let path = self.explored().path_to(goal).into_iter().skip(self.record.has_prologue.into());
        Trail { states: path.map(|state| (state, None)).collect(), lingers: 0 }
    }

    /// Expands the next states, and reads the new ones.
    pub fn grow(&mut self) -> Result<Result<(), LimitReached>, Restart> {
        let end = self.explored().state_count().min(self.record.expanded + LARGEST_STEP);
        let open: Vec<StateId> = (self.record.expanded..end).map(StateId::new).collect();
        let result = Interrupt::split(self.space.expand(&open, 0))?;
        if result.is_ok() {
            self.record.expanded = end;
        }
        if let Err(imprecision) = self.read() {
            self.space.plan.refine(Lack { imprecision, hindrance: Hindrance::Property, span: None });
            return Err(self.space.outdate());
        }
        Ok(result)
    }

    fn read(&mut self) -> Result<(), Imprecision> {
        let Some(search) = self.space.search() else { return Ok(()) };
        let (record, count) = (&mut self.record, self.space.explored().state_count());
        record.truths.resize(self.atoms.len(), FixedBitSet::new());
        record.first_false.resize(self.atoms.len(), None);
        for truths in record.truths.iter_mut().filter(|truths| truths.len() < count) {
            truths.grow(count.next_power_of_two());
        }
        let mut state = State::blank(search);
        // Without atoms, only the first state has anything to tell.
        let end = if self.atoms.is_empty() { 1 } else { count };
        for id in (std::mem::replace(&mut record.read, count)..end).map(StateId::new) {
            if !search.unpack(id, Arc::make_mut(&mut state.locals)) {
                record.has_prologue = true;
                continue;
            }
            let reader = Reader::new(&state);
            for (number, atom) in self.atoms.iter().enumerate() {
                if atom(&reader) {
                    record.truths[number].insert(id.index());
                } else {
                    record.first_false[number].get_or_insert(id);
                }
            }
            reader.finish()?;
        }
        Ok(())
    }

    /// The steps along a trail, from the constructors on. The survey must use no reduction.
    pub fn steps(&self, trail: &Trail) -> Option<Vec<Step>> {
        let search = self.space.search()?;
        let mut run: Vec<Step> = Vec::new();
        for &(id, mover) in &trail.states {
            let wanted = state(search, id)?;
            let mut steps = Step::all(&search.rules, run.last().map(Step::target)).ok()?.into_iter();
            run.push(
                steps.find(|step| *step.target() == wanted && mover.is_none_or(|_| step.mover() == mover))?,
            );
        }
        Some(run)
    }
}

impl Restartable for Survey<'_> {
    fn restart(&mut self, permit: &Permit) {
        self.space.restart(permit);
        self.record = Record::default();
    }
}
