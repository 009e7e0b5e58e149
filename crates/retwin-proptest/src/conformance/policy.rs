//! How the driver chooses among its moves.

use retwin_lts::StateId;
use rustc_hash::FxHashMap;

use super::Seed;
use super::coverage::Taken;
use super::driver::Precedence;
use super::specification::{EdgeId, Move, Specification};

pub(super) trait Policy {
    /// There is at least one option. The simplest is the first.
    fn choose(&mut self, state: Option<StateId>, options: &[Move]) -> Move;

    fn precedence(&self) -> Precedence {
        Precedence::Either
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Steering {
    /// Towards what earlier runs have not taken.
    ToUntaken,
    /// Towards a transition that the seed picks.
    BySeed,
}

/// Follows the way to one transition for as long as it can, and then chooses at random.
pub(super) struct Random<'a> {
    specification: &'a Specification,
    /// `None` if the run must depend on its seed alone.
    taken: Option<&'a Taken>,
    random: fastrand::Rng,
    /// Each state is left this way once.
    way: FxHashMap<StateId, Move>,
    /// By move. Each run favours other moves, so that a long series of one of them is not rare.
    weights: [u32; 16],
    precedence: Precedence,
}

impl<'a> Random<'a> {
    pub(super) fn new(
        specification: &'a Specification,
        taken: &'a Taken,
        seed: Seed,
        steering: Steering,
        precedence: Precedence,
    ) -> Self {
        let mut random = fastrand::Rng::with_seed(seed.0);
        let mut weights = [0; 16].map(|_| [2, 8, 8, 32][random.usize(..4)]);
        weights[Move::Sleep.number()] /= 2;
        let taken = (steering == Steering::ToUntaken).then_some(taken);
        let count = specification.edges.len();
        let first = random.usize(..count.max(1));
        let mut edges = (first..count).chain(0..first.min(count)).map(EdgeId::new);
        let goal = edges.find(|&edge| taken.is_none_or(|taken| !taken.has(edge)));
        let way = goal
            .into_iter()
            .flat_map(|goal| specification.way_through(goal))
            .map(|edge| specification.edge(edge));
        Self {
            specification,
            taken,
            random,
            way: way.map(|edge| (edge.source, edge.by)).collect(),
            weights,
            precedence,
        }
    }

    pub(super) fn way_length(&self) -> usize {
        self.way.len()
    }

    /// An input of this state that no run has given yet.
    fn untaken(&self, state: StateId, options: &[Move]) -> Option<Move> {
        let taken = self.taken.filter(|taken| !taken.is_complete())?;
        let inputs = self.specification.state(state).inputs.iter().filter(|(_, edge)| !taken.has(*edge));
        inputs.map(|&(input, _)| Move::Give(input)).find(|next| options.contains(next))
    }
}

impl Policy for Random<'_> {
    fn precedence(&self) -> Precedence {
        self.precedence
    }

    fn choose(&mut self, state: Option<StateId>, options: &[Move]) -> Move {
        let steered = state.and_then(|state| {
            self.way
                .remove(&state)
                .filter(|next| options.contains(next))
                .or_else(|| self.untaken(state, options))
        });
        steered.unwrap_or_else(|| {
            let weight = |option: &Move| self.weights[option.number() % self.weights.len()];
            let mut left = self.random.u32(..options.iter().map(weight).sum::<u32>());
            let is_drawn =
                |option: &&Move| left.checked_sub(weight(option)).map(|rest| left = rest).is_none();
            options.iter().find(is_drawn).copied().unwrap_or(options[0])
        })
    }
}

/// Makes the moves of a script, but for those that are not on offer, and then always the simplest.
pub(super) struct Scripted<'a> {
    script: std::slice::Iter<'a, Move>,
    /// At each choice, the other options.
    pub(super) alternatives: Vec<Vec<Move>>,
}

impl<'a> Scripted<'a> {
    pub(super) fn new(script: &'a [Move]) -> Self {
        Self { script: script.iter(), alternatives: Vec::new() }
    }
}

impl Policy for Scripted<'_> {
    fn choose(&mut self, _: Option<StateId>, options: &[Move]) -> Move {
        let chosen = self.script.find(|next| options.contains(next)).copied().unwrap_or(options[0]);
        self.alternatives.push(options.iter().copied().filter(|&option| option != chosen).collect());
        chosen
    }
}
