//! The decision: each step runs only if the one before gave no answer.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use retwin_equiv::{Difference, Site};
use retwin_lts::{Budget, Limits, Relation, Side};
use retwin_model::Observation;
use retwin_prove::{Matching, match_versions};
use retwin_rdg::Rdg;

use crate::compare::compare;
use crate::verdict::Notes;
use crate::{DecidedBy, Error, Obstacle, Proof, Reason, Subject, Verdict, Warning, resolve, view};

/// Decides whether a twin of one version is a twin of another.
///
/// It first compares their slices, and tries to prove that each edited server does what it did. If that fails, it
/// explores the slices and compares their behaviour.
#[derive(Clone, Debug)]
#[must_use]
pub struct Check {
    observation: Observation,
    options: Options,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub(crate) relation: Option<Relation>,
    pub(crate) is_static: bool,
    pub(crate) horizon: Option<u64>,
    pub(crate) limits: Limits,
}

impl Check {
    /// A check under this observation.
    pub fn new(observation: &Observation) -> Self {
        Self { observation: observation.clone(), options: Options::default() }
    }

    /// Sets the relation. It is bisimilarity by default, but traces if one side is a trace [`Twin`](crate::Twin).
    pub fn relation(mut self, relation: Relation) -> Self {
        self.options.relation = Some(relation);
        self
    }

    /// Compares only the slices, and is inconclusive if they differ.
    pub fn static_only(mut self, is_static: bool) -> Self {
        self.options.is_static = is_static;
        self
    }

    /// Explores only up to this model time. If no difference lies before it, the verdict is inconclusive and
    /// [agrees until](Reason::agrees_until) then, unless the slices match or there is nothing more to explore.
    pub fn horizon(mut self, time: u64) -> Self {
        self.options.horizon = Some(time);
        self
    }

    /// Sets the limits.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.options.limits = limits;
        self
    }

    /// Compares two versions. Each is a model, a state space or a twin.
    pub fn run<'a>(
        &self,
        old: impl Into<Subject<'a>>,
        new: impl Into<Subject<'a>>,
    ) -> Result<Verdict, Error> {
        let budget = Budget::start(&self.options.limits);
        Pair::new([old.into(), new.into()], &budget)?.decide(&self.observation, &self.options, &budget)
    }
}

/// Whether each difference is in a statement, so that it matters only if that runs.
fn are_statements(differences: &[Difference], rdgs: [&Rdg<'_>; 2]) -> bool {
    let is_in_body = |side: usize, site: &Site| {
        let mut procedures = rdgs[side].model().program().classes.iter().flat_map(|class| &class.procedures);
        let is_in_header = procedures
            .any(|own| own.span.start() <= site.span().start() && site.span().start() < own.span.end());
        site.scope().contains('.') && !is_in_header
    };
    differences.iter().all(|difference| {
        difference.in_old().is_none_or(|site| is_in_body(0, site))
            && difference.in_new().is_none_or(|site| is_in_body(1, site))
    })
}

/// Two versions with their graphs, which serve any number of observations.
pub(crate) struct Pair<'a> {
    subjects: [Subject<'a>; 2],
    rdgs: [Option<Rdg<'a>>; 2],
    /// The limit that was reached in building the graphs.
    stopped: Option<Obstacle>,
}

impl<'a> Pair<'a> {
    pub(crate) fn new(subjects: [Subject<'a>; 2], budget: &Budget) -> Result<Self, Error> {
        let mut pair = Self { subjects, rdgs: [None, None], stopped: None };
        for side in Side::BOTH {
            let held = pair.rdgs.iter().flatten().map(|rdg| rdg.flow().bytes()).sum();
            match subjects[side.index()].rdg(&budget.holding(held)) {
                Ok(rdg) => pair.rdgs[side.index()] = rdg,
                Err(Error::Limit(stopped)) => pair.stopped = Some(Obstacle::Limit(None, stopped)),
                Err(error) => return Err(error.on(side)),
            }
        }
        Ok(pair)
    }

    pub(crate) fn decide(
        &self,
        observation: &Observation,
        options: &Options,
        budget: &Budget,
    ) -> Result<Verdict, Error> {
        let (views, warnings) = resolve::together(self.subjects, observation)?;
        let keeps_traces = self.subjects.into_iter().any(Subject::keeps_only_traces);
        let default = if keeps_traces { Relation::Traces } else { Relation::Bisimilarity };
        let mut notes = Notes {
            relation: options.relation.unwrap_or(default),
            warnings,
            differences: Vec::new(),
            proved: Vec::new(),
            edits_only_statements: false,
            is_core: views[0].is_core,
            ignores_case: self.subjects.into_iter().any(Subject::ignores_case),
            explored_states: 0,
            agrees_until: None,
            introduces_failure: false,
            resolved: views.each_ref().map(|view| view.resolved.clone()),
            limits: Arc::new(AssertUnwindSafe(options.limits.clone())),
        };
        if let Some(obstacle) = self.stopped.clone() {
            return Ok(Verdict::Inconclusive(Reason { obstacle, notes }));
        }

        let obstacle = match [0, 1].map(|i| self.rdgs[i].as_ref().zip(views[i].observed.as_ref())) {
            [Some(old), Some(new)] => {
                match match_versions([old, new], budget, |comparison| comparison.differences()) {
                    Ok(Matching::Matched(found)) => {
                        notes.warnings.extend(Warning::of_match(&found));
                        notes.proved = found.procedures;
                        // Matching slices observe the same messages, with the same senders.
                        notes.warn_of_absent(view::unsent(new.0, new.1));
                        return Ok(Verdict::Equivalent(Proof { decided_by: DecidedBy::Slices, notes }));
                    }
                    Ok(Matching::Differ(differences)) => {
                        notes.edits_only_statements = are_statements(&differences, [old.0, new.0]);
                        notes.differences = differences;
                        Obstacle::SlicesDiffer
                    }
                    Err(limit) => {
                        let obstacle = Obstacle::Limit(None, limit.into());
                        return Ok(Verdict::Inconclusive(Reason { obstacle, notes }));
                    }
                }
            }
            [old, _] => Obstacle::NoSlice(if old.is_none() { Side::Old } else { Side::New }),
        };
        if options.is_static {
            return Ok(Verdict::Inconclusive(Reason { obstacle, notes }));
        }
        let [old, new] = Side::BOTH.map(|side| {
            let rdg = self.rdgs[side.index()].as_ref();
            views[side.index()]
                .behaviour(rdg, notes.relation, notes.edited(side), budget)
                .map_err(|error| error.on(side))
        });
        compare([old?, new?], options.horizon, notes, budget)
    }
}
