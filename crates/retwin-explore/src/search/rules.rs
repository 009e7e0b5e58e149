//! A model, and how its states are expanded: in batches by a search, or one at a time by a simulator.

use std::sync::{Arc, OnceLock};

use super::expand::{Context, Expander, Move, Successors};
use super::halt::Halt;
use super::packing::Layout;
use super::shortcut::{Orbits, Precedence};
use crate::rebec::{LocalId, Network, Step};
use crate::run::Stop;

pub(crate) struct Rules {
    pub(crate) network: Arc<Network>,
    precedence: Option<Box<dyn Precedence>>,
    symmetry: Option<Box<dyn Orbits>>,
    /// Whether a state without steps gets an internal one to itself.
    pub(crate) never_idles: bool,
    /// Whether time passes one tick at a time, and for ever.
    pub(crate) ticks: bool,
    /// The outcomes of each rebec's constructor, and whether any chooses.
    constructors: OnceLock<(Vec<Vec<Step>>, bool)>,
}

impl Drop for Rules {
    fn drop(&mut self) {
        // Helpers keep the network alive.
        self.network.offer_without_helpers(&[]);
    }
}

impl Rules {
    pub(crate) fn new(
        network: Arc<Network>,
        precedence: Option<Box<dyn Precedence>>,
        symmetry: Option<Box<dyn Orbits>>,
    ) -> Self {
        Self {
            network,
            precedence,
            symmetry,
            never_idles: false,
            ticks: false,
            constructors: OnceLock::new(),
        }
    }

    pub(super) fn context<'c>(&'c self, layout: &'c Layout) -> Context<'c> {
        Context {
            network: &self.network,
            precedence: self.precedence.as_deref(),
            symmetry: self.symmetry.as_deref(),
            layout,
            constructors: self.constructors(),
            never_idles: self.never_idles,
            ticks: self.ticks,
        }
    }

    /// Empty until they have run.
    pub(crate) fn constructors(&self) -> &[Vec<Step>] {
        self.constructors.get().map_or(&[], |(outcomes, _)| outcomes)
    }

    /// Runs the constructors, once, and says whether any chooses.
    pub(super) fn construct(&self) -> Result<bool, Stop> {
        if let Some(&(_, chooses)) = self.constructors.get() {
            return Ok(chooses);
        }
        let all: Vec<_> = self
            .network
            .actors
            .iter()
            .map(|actor| self.network.construct(actor))
            .collect::<Result<_, _>>()?;
        let chooses = all.iter().any(|(_, chooses)| *chooses);
        self.constructors.get_or_init(|| (all.into_iter().map(|(outcomes, _)| outcomes).collect(), chooses));
        Ok(chooses)
    }

    /// The successors of one state, or without one the states after the constructors.
    pub(crate) fn successors(&self, locals: Option<&[LocalId]>) -> Result<Vec<(Move, Vec<LocalId>)>, Stop> {
        let slots = self.network.actors.len();
        let layout = Layout::new(std::iter::repeat_n(0, slots), u32::BITS);
        let mut state = vec![0; layout.words];
        let mut expander = Expander::default();
        expander.moves = Some(Vec::new());
        let mut found = Successors::default();
        let mut expand = || {
            if locals.is_none() {
                self.construct()?;
                state[0] = Layout::UNSTARTED;
            }
            for (slot, &local) in locals.into_iter().flatten().enumerate() {
                layout.set(&mut state, slot, local)?;
            }
            expander.successors(self.context(&layout), &state, &mut found)
        };
        match expand() {
            Ok(_) => {}
            Err(Halt::Stop(stop)) => return Err(stop),
            Err(Halt::Repack) => unreachable!("each field holds any number"),
        }
        let unpack = |words: &[u64]| (0..slots).map(|slot| layout.get(words, slot)).collect();
        Ok(expander
            .moves
            .unwrap_or_default()
            .into_iter()
            .zip(found.words.chunks_exact(layout.words).map(unpack))
            .collect())
    }
}
