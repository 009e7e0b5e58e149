//! Which reductions a search uses. The costlier ones are turned on only when a search turns out to need them, so
//! that a small model is explored just as it is.

use retwin_lts::{Budget, LimitReached};
use retwin_model::ir::{Expr, Program, Rebec, RebecId, walk};
use retwin_model::{Model, Observed};
use retwin_rdg::flow::Flow;

use crate::rebec::Network;
use crate::reduction::{Consumer, Pruner, Replicas, Saturation, Symmetry};
use crate::run::Imprecision;
use crate::search::{Orbits, Precedence, Rules};

/// The plan is looked at again at so many states, and whenever those have doubled.
const FIRST_LOOK: usize = 2048;
/// Bounds are turned on if something has grown at so many looks in a row.
const GROWING_LOOKS: u32 = 3;

/// The choices of all constructors multiply in the first step, before any look. With more, replicas are merged at once.
const MOST_CHOOSING: usize = 8;

fn choosing_constructors(program: &Program) -> usize {
    let chooses = |(id, rebec): &(RebecId, &Rebec)| {
        let mut found = false;
        if let Some(constructor) = rebec.constructor {
            walk(&program.class_of(*id).procedure(constructor).body, &mut |stmt| {
                found |= stmt.mentions(|part| matches!(part, Expr::Choice(_)));
            });
        }
        found
    };
    program.rebecs().filter(chooses).count()
}

/// What a search may leave out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Reductions {
    /// Nothing: every state and interleaving is explored.
    #[default]
    None,
    /// Internal steps that commute with the rest are taken alone.
    Pruning,
    /// That, and replicas are merged, and ages and counters stop growing. The model must be a slice.
    All,
}

pub(crate) struct Plan<'m> {
    model: Model,
    observed: Option<Observed<'m>>,
    reductions: Reductions,
    /// Whether replicas and sources were searched for.
    is_analysed: bool,
    replicas: Option<Replicas>,
    saturation: Option<Saturation>,
    next_look: usize,
    /// As in [`Rules`].
    pub(crate) never_idles: bool,
}

impl<'m> Plan<'m> {
    pub(crate) fn new(model: &Model, observed: Option<&Observed<'m>>, reductions: Reductions) -> Self {
        Self {
            model: model.clone(),
            observed: observed.cloned(),
            reductions,
            is_analysed: false,
            replicas: None,
            saturation: None,
            next_look: FIRST_LOOK,
            never_idles: false,
        }
    }

    pub(crate) fn rules(&mut self, budget: &Budget) -> Result<Rules, LimitReached> {
        if self.reductions == Reductions::All
            && !self.is_analysed
            && choosing_constructors(self.model.program()) > MOST_CHOOSING
        {
            self.analyse();
        }
        let model = self.replicas.as_ref().map_or(&self.model, |replicas| &replicas.model);
        let mut precedence: Option<Box<dyn Precedence>> = None;
        // A model whose graph is too large is explored without pruning.
        if self.reductions != Reductions::None && model.is_core() {
            precedence = Some(Box::new(Consumer));
        } else if self.reductions != Reductions::None
            && let Ok(flow) = budget.watching(|watch| Flow::watched(model, watch).transpose())?
        {
            precedence = Some(Box::new(Pruner::new(&flow)));
        }
        self.next_look = FIRST_LOOK;
        if let Some(saturation) = &mut self.saturation {
            saturation.forget_states();
        }
        let bounds = self.saturation.as_ref().and_then(Saturation::bounds);
        let network = Network::new(model, self.observed.as_ref(), bounds, budget);
        let symmetry = self
            .replicas
            .as_ref()
            .map(|replicas| Box::new(Symmetry::new(&replicas.groups, &network)) as Box<dyn Orbits>);
        let mut rules = Rules::new(network, precedence, symmetry);
        rules.never_idles = self.never_idles;
        Ok(rules)
    }

    /// Whether the search, which has found so many states, should start again with more reductions.
    pub(crate) fn changes_at(&mut self, states: usize, network: &Network) -> bool {
        if states < self.next_look {
            return false;
        }
        self.next_look = 2 * states;
        self.changes(network, GROWING_LOOKS)
    }

    /// The same, for a search that cannot go on as it is.
    pub(crate) fn changes_at_limit(&mut self, network: &Network) -> bool {
        self.changes(network, 0)
    }

    fn changes(&mut self, network: &Network, looks: u32) -> bool {
        if self.reductions != Reductions::All {
            return false;
        }
        self.analyse()
            || self.saturation.as_mut().is_some_and(|saturation| saturation.turns_on(network, looks))
    }

    /// Searches for replicas and sources, once. True if that has just found replicas.
    fn analyse(&mut self) -> bool {
        if std::mem::replace(&mut self.is_analysed, true) {
            return false;
        }
        self.saturation = Saturation::new(self.model.program());
        self.replicas = self.observed.as_ref().and_then(|observed| Replicas::find(&self.model, observed));
        self.replicas.is_some()
    }

    pub(crate) fn refine(&mut self, imprecision: Imprecision) {
        if let Some(saturation) = &mut self.saturation {
            saturation.refine(imprecision);
        }
    }

    /// What the search has assumed never to wrap.
    pub(crate) fn assumptions(&self, network: &Network) -> Vec<String> {
        self.saturation.as_ref().map(|saturation| saturation.assumptions(network)).unwrap_or_default()
    }
}
