//! Which reductions a search uses. The costlier ones are turned on only when a search turns out to need them, so
//! that a small model is explored just as it is.

use retwin_lts::{Budget, LimitReached};
use retwin_model::ir::{Expr, Program, Rebec, RebecId, walk};
use retwin_model::{Model, Observed};
use retwin_rdg::RdgError;
use retwin_rdg::flow::Flow;

use crate::Obstruction;
use crate::rebec::{Growth, Network};
use crate::reduction::{Consumer, Pruner, Replicas, Saturation, Symmetry, Trends};
use crate::run::Lack;
use crate::search::{Orbits, Precedence, Rules};

/// The plan is looked at again at so many states, and whenever those have doubled.
const FIRST_LOOK: usize = 2048;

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
    /// The same without pruning, which can hide a full queue.
    Merging,
    /// Only ages and counters stop growing.
    Bounds,
}

impl Reductions {
    fn prunes(self) -> bool {
        matches!(self, Self::Pruning | Self::All)
    }

    fn merges_replicas(self) -> bool {
        matches!(self, Self::All | Self::Merging)
    }

    pub(crate) fn is_exact(self) -> bool {
        matches!(self, Self::None | Self::Pruning)
    }
}

/// What is read from the states of a search, and so must not be reduced away.
#[derive(Clone, Debug, Default)]
pub struct Focus {
    /// No step of these is pruned, and none of them is a replica.
    pub rebecs: Vec<RebecId>,
    /// Whether every tick is a step, also after the model has stopped. A timer changes at each.
    pub ticks: bool,
}

/// What a model offers for the costlier reductions.
enum Analysis {
    /// No search has needed them yet.
    Pending,
    Done {
        replicas: Option<Replicas>,
        saturation: Option<Box<Saturation>>,
    },
}

/// Whether a search goes on as it is, or starts again with more reductions.
#[derive(Clone, Copy, PartialEq, Eq)]
#[must_use]
pub(crate) enum Review {
    Unchanged,
    Changed,
}

/// Why a search is looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Occasion {
    Doubling,
    Limit,
}

/// What the plan has seen of one search.
#[derive(Default)]
pub(crate) struct Watch {
    /// The states at the last look.
    states: usize,
    trends: Trends,
}

/// It outlives the searches that it is for, and holds nothing about their states.
pub(crate) struct Plan<'m> {
    pub(crate) model: Model,
    observed: Option<Observed<'m>>,
    reductions: Reductions,
    analysis: Analysis,
    /// As in [`Rules`].
    pub(crate) never_idles: bool,
    pub(crate) focus: Focus,
}

impl<'m> Plan<'m> {
    pub(crate) fn new(model: &Model, observed: Option<&Observed<'m>>, reductions: Reductions) -> Self {
        Self {
            model: model.clone(),
            observed: observed.cloned(),
            reductions,
            analysis: Analysis::Pending,
            never_idles: false,
            focus: Focus::default(),
        }
    }

    pub(crate) fn rules(&mut self, budget: &Budget) -> Result<Rules, LimitReached> {
        if self.reductions.merges_replicas()
            && matches!(self.analysis, Analysis::Pending)
            && choosing_constructors(self.model.program()) > MOST_CHOOSING
        {
            _ = self.analyse();
        }
        let (replicas, saturation) = match &self.analysis {
            Analysis::Pending => (None, None),
            Analysis::Done { replicas, saturation } => (replicas.as_ref(), saturation.as_deref()),
        };
        // Replicas share one class, and so could not each have a family.
        let has_member = |rebec: &RebecId| {
            saturation.is_some_and(|own| own.has_member(self.model.program().rebec(*rebec).class))
        };
        let replicas = replicas.filter(|replicas| !replicas.groups.iter().flatten().any(has_member));
        let model = replicas.map_or(&self.model, |replicas| &replicas.model);
        let mut precedence: Option<Box<dyn Precedence>> = None;
        if self.reductions.prunes() && model.is_core() {
            precedence = Some(Box::new(Consumer { watched: self.focus.rebecs.clone() }));
        } else if self.reductions.prunes() {
            match Flow::within(model, budget) {
                Ok(flow) => precedence = Some(Box::new(Pruner::new(&flow, &self.focus.rebecs))),
                Err(RdgError::Limit(limit)) => return Err(limit),
                // A model whose graph is too large is explored without pruning.
                Err(RdgError::Analysis(_)) => {}
            }
        }
        let bounds = saturation.and_then(Saturation::bounds);
        let network = Network::new(model, self.observed.as_ref(), bounds, budget);
        let symmetry =
            replicas.map(|replicas| Box::new(Symmetry::new(&replicas.groups, &network)) as Box<dyn Orbits>);
        let mut rules = Rules::new(network, precedence, symmetry);
        rules.never_idles = self.never_idles;
        rules.ticks = self.focus.ticks;
        Ok(rules)
    }

    /// Looks at a search that has found so many states, if that is due.
    pub(crate) fn review(&mut self, states: usize, network: &Network, watch: &mut Watch) -> Review {
        if states < FIRST_LOOK.max(2 * watch.states) {
            return Review::Unchanged;
        }
        watch.states = states;
        self.look(network, watch, Occasion::Doubling)
    }

    /// Looks at a search that cannot go on as it is.
    pub(crate) fn review_at_limit(&mut self, network: &Network, watch: &mut Watch) -> Review {
        self.look(network, watch, Occasion::Limit)
    }

    fn look(&mut self, network: &Network, watch: &mut Watch, occasion: Occasion) -> Review {
        if self.reductions.is_exact() {
            return Review::Unchanged;
        }
        if matches!(self.analysis, Analysis::Pending) && self.analyse() == Review::Changed {
            return Review::Changed;
        }
        match &mut self.analysis {
            Analysis::Done { saturation: Some(saturation), .. } => {
                saturation.review(network, &mut watch.trends, occasion)
            }
            _ => Review::Unchanged,
        }
    }

    /// Searches for replicas, which are merged at once, and for what may keep growing.
    fn analyse(&mut self) -> Review {
        let observed = self.observed.as_ref().filter(|_| self.reductions.merges_replicas());
        let replicas =
            observed.and_then(|observed| Replicas::find(&self.model, observed, &self.focus.rebecs));
        let review = if replicas.is_some() { Review::Changed } else { Review::Unchanged };
        self.analysis =
            Analysis::Done { replicas, saturation: Saturation::new(self.model.program()).map(Box::new) };
        review
    }

    pub(crate) fn refine(&mut self, lack: Lack) {
        if let Analysis::Done { saturation: Some(saturation), .. } = &mut self.analysis {
            saturation.refine(lack);
        }
    }

    /// What has kept a search from being smaller, given what was seen to grow in it.
    pub(crate) fn obstruction(&self, growth: Option<&Growth>) -> Option<Obstruction> {
        let Analysis::Done { saturation, .. } = &self.analysis else { return None };
        match growth {
            Some(Growth::Queue(_)) => None,
            Some(growth) => saturation.as_ref()?.obstruction(&self.model, growth),
            None => {
                let observed = self.observed.as_ref().filter(|_| self.reductions.merges_replicas())?;
                Replicas::obstruction(&self.model, observed, &self.focus.rebecs)
            }
        }
    }

    /// What the search has assumed never to wrap.
    pub(crate) fn assumptions(&self, network: &Network) -> Vec<String> {
        match (&self.analysis, &network.bounds) {
            (Analysis::Done { saturation: Some(saturation), .. }, Some(bounds)) => {
                saturation.unbounded(self.model.program(), |source| bounds.is_reached(source))
            }
            _ => Vec::new(),
        }
    }
}

/// All that a search of the slice `model` could come to take as unbounded.
pub fn may_be_unbounded(model: &Model) -> Vec<String> {
    let program = model.program();
    Saturation::new(program).map_or_else(Vec::new, |saturation| saturation.all_names(program))
}
