//! A path through a slice, in terms that the whole model understands. It holds nothing of the search that found it.

use retwin_lts::lazy::Lazy;
use retwin_lts::{Budget, StateId};
use retwin_model::Model;
use retwin_model::ir::RebecId;

use super::NoRun;
use super::likeness::Likeness;
use crate::search::{Move, RealNames, Search};
use crate::valuation::{Atom, Reader};
use crate::{Space, State, Step};

/// A loop in which replicas change places is unrolled to at most so many steps.
const LONGEST_UNROLLING: usize = 1 << 20;
/// About what a slice holds for each class of its program.
const BYTES_PER_CLASS: usize = 512;

/// A path through the states of a search.
#[derive(Clone, Debug, Default)]
pub struct Path {
    /// From an initial state on. Each has the rebec whose step leads to it, if that matters.
    pub states: Vec<(StateId, Option<RebecId>)>,
    /// How it goes on.
    pub tail: Tail,
}

/// How a path goes on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tail {
    /// In any way.
    #[default]
    Any,
    /// So much time passes, and then it goes on in any way.
    Wait(u64),
    /// Its last state is the one at this position again, and the steps between repeat.
    Loop(usize),
    /// It has no more steps.
    Rest,
}

/// What the slice does next.
pub(super) enum Deed {
    /// A rebec moves, or all constructors run.
    Move(Vec<Likeness>),
    /// Time passes up to this, which counts from the first cue.
    WaitUntil(u64),
}

pub(super) struct Cue {
    pub(super) deed: Deed,
    /// The atoms after it.
    pub(super) truths: Box<[Option<bool>]>,
    /// The rebecs that are then in a delay.
    pub(super) busy: Box<[RebecId]>,
}

/// What a run of the whole model must do to match a path.
pub struct Script {
    /// From the constructors on, up to the end or the loop.
    pub(super) stem: Vec<Cue>,
    /// The loop, so many times that each replica is back in its place.
    pub(super) cycle: Vec<Cue>,
    pub(super) tail: Tail,
    pub(super) slice: Model,
    pub(super) atoms: Vec<Atom>,
    pub(super) ticks: bool,
    bytes: usize,
}

/// Goes along a path.
struct Writer<'w> {
    space: &'w Space<'w>,
    search: &'w Search,
    script: Script,
    names: RealNames<'w>,
    /// The state that was reached last.
    here: Option<StateId>,
    now: u64,
    budget: Budget,
}

impl Space<'_> {
    /// A shortest path to a state.
    pub fn path_to(&self, goal: StateId) -> Path {
        let states = self.explored().path_to(goal).into_iter().skip(self.prologue().iter().len());
        Path { states: states.map(|state| (state, None)).collect(), tail: Tail::Any }
    }

    /// The state before the constructors, if they choose.
    fn prologue(&self) -> Option<StateId> {
        Some(StateId::new(0)).filter(|&first| self.state(first).is_none())
    }

    /// Describes a path. The whole model will have to agree with it on `atoms`.
    pub fn script(&self, path: &Path, atoms: Vec<Atom>, budget: &Budget) -> Result<Script, NoRun> {
        let (slice, focus) = self.subject();
        let (slice, tail) = (slice.clone(), path.tail);
        let bytes = slice.program().classes.len() * BYTES_PER_CLASS;
        let script =
            Script { stem: Vec::new(), cycle: Vec::new(), tail, slice, atoms, ticks: focus.ticks, bytes };
        // Without a state, a constructor fails.
        let Some(search) = self.search() else { return Ok(script) };
        let budget = budget.holding(self.bytes());
        let mut writer = Writer {
            space: self,
            search,
            script,
            names: RealNames::default(),
            here: self.prologue(),
            now: 0,
            budget,
        };
        let (stem, cycle) =
            path.states.split_at(if let Tail::Loop(start) = tail { start + 1 } else { path.states.len() });
        writer.script.stem = writer.cues(stem)?;
        if let (Tail::Wait(time), Some(last)) = (tail, writer.script.stem.last()) {
            let deed = Deed::WaitUntil(writer.now.saturating_add(time));
            writer.script.stem.push(Cue { deed, truths: last.truths.clone(), busy: last.busy.clone() });
        }
        let names = writer.names.clone();
        writer.now = 0;
        while !cycle.is_empty() && (writer.script.cycle.is_empty() || writer.names != names) {
            if writer.script.cycle.len() > LONGEST_UNROLLING {
                return Err(NoRun::TooLong);
            }
            let round = writer.cues(cycle)?;
            writer.script.cycle.extend(round);
        }
        Ok(writer.script)
    }
}

impl Script {
    /// The model whose path it describes.
    pub fn slice(&self) -> &Model {
        &self.slice
    }

    /// About what it holds.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn truths(&self, state: &State) -> Box<[Option<bool>]> {
        let reader = Reader::new(state);
        self.atoms.iter().map(|atom| (atom.condition)(&reader)).collect()
    }
}

impl Writer<'_> {
    fn cues(&mut self, states: &[(StateId, Option<RebecId>)]) -> Result<Vec<Cue>, NoRun> {
        let mut cues = Vec::new();
        for &(id, mover) in states {
            let cue = self.cue(id, mover);
            // The steps were made before, so only a limit can keep one from being made again.
            self.budget.check(self.script.bytes)?;
            cues.push(cue.ok_or(NoRun::NotFound)?);
        }
        Ok(cues)
    }

    fn cue(&mut self, id: StateId, mover: Option<RebecId>) -> Option<Cue> {
        const CUE_BYTES: usize = 2 * size_of::<Cue>() + 64;
        let network = &self.search.rules.network;
        let before = self.here.replace(id);
        let (made, permutation) = match before {
            Some(before) => self.search.step_between(before, id, mover)?,
            None => (Move::Start(Vec::new()), None),
        };
        let state = self.space.state(id)?;
        let deed = if let Move::Wait(time) = made {
            self.now = self.now.saturating_add(time);
            Deed::WaitUntil(self.now)
        } else {
            let step = Step::new(made, before.and_then(|before| self.space.state(before)), state.clone());
            let parts = Likeness::all(&step, self.script.slice.program(), &self.names);
            self.script.bytes += parts.iter().map(Likeness::bytes).sum::<usize>();
            Deed::Move(parts)
        };
        if let Some(permutation) = permutation {
            self.names = self.names.after(&permutation, network);
        }
        let busy: Box<[RebecId]> = state.busy_rebecs().map(|rebec| self.names.id(rebec, network)).collect();
        self.script.bytes += CUE_BYTES + size_of_val(&*busy) + self.script.atoms.len();
        Some(Cue { deed, truths: self.script.truths(&state), busy })
    }
}
