//! The two-step decision.

use retwin_equiv::{SliceComparison, compare_while};
use retwin_lts::{Budget, LimitReached, Limits, Relation, Side};
use retwin_model::{Observation, Observed};
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};

use crate::verdict::Notes;
use crate::view::View;
use crate::{Counterexample, DecidedBy, Error, Obstacle, Proof, Reason, Subject, Verdict, Warning, resolve};

/// Decides whether a twin of one version is a twin of another.
///
/// It first compares their slices. If those differ, it explores the slices and compares their behaviour.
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

/// Two versions with their graphs, which serve any number of observations.
pub(crate) struct Pair<'a> {
    subjects: [Subject<'a>; 2],
    rdgs: [Option<Rdg<'a>>; 2],
    /// The limit that was reached in building the graphs.
    stopped: Option<Obstacle>,
}

/// What comparing two slices came to.
pub(crate) enum Matching<T> {
    Matched(Vec<Warning>),
    Differ(T),
}

/// Compares the slices of two versions. If they differ, `explain` gets their comparison per rebec.
pub(crate) fn match_slices<T>(
    sides: [(&Rdg<'_>, &Observed<'_>); 2],
    budget: &Budget,
    explain: impl FnOnce(&SliceComparison<'_>) -> T,
) -> Result<Matching<T>, LimitReached> {
    // Per class is the cheaper; per rebec proves more.
    match match_at(Granularity::Class, sides, budget, |_| ())? {
        Matching::Matched(warnings) => Ok(Matching::Matched(warnings)),
        Matching::Differ(()) => match_at(Granularity::Rebec, sides, budget, explain),
    }
}

fn match_at<T>(
    granularity: Granularity,
    sides: [(&Rdg<'_>, &Observed<'_>); 2],
    budget: &Budget,
    explain: impl FnOnce(&SliceComparison<'_>) -> T,
) -> Result<Matching<T>, LimitReached> {
    let graphs: usize = sides.iter().map(|(rdg, _)| rdg.flow().bytes()).sum();
    budget.check(graphs)?;
    let [old, new] = sides.map(|(rdg, observed)| Slice::resolved(rdg, observed.clone(), granularity));
    let held = graphs + (old.marks().vertices().count() + new.marks().vertices().count()) * COMPARED_BYTES;
    budget.check(held)?;
    let comparison = compare_while(&old, &new, &|| budget.check(held).is_ok());
    if !comparison.is_equivalent() {
        budget.check(held)?;
        return Ok(Matching::Differ(explain(&comparison)));
    }
    let lowered = comparison.lowered_capacities().into_iter();
    Ok(Matching::Matched(
        lowered.map(|(class, old, new)| Warning::LoweredCapacity { class, old, new }).collect(),
    ))
}

/// What a vertex of a slice takes while it is compared: its label, its arcs and its place in the partition.
const COMPARED_BYTES: usize = 160;

impl<'a> Pair<'a> {
    pub(crate) fn new(subjects: [Subject<'a>; 2], budget: &Budget) -> Result<Self, Error> {
        let mut pair = Self { subjects, rdgs: [None, None], stopped: None };
        for side in Side::BOTH {
            match subjects[side.index()].rdg(budget) {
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
            explored_states: 0,
            resolved: views.each_ref().map(|view| view.resolved.clone()),
        };
        if let Some(obstacle) = self.stopped.clone() {
            return Ok(Verdict::Inconclusive(Reason { obstacle, notes }));
        }

        let obstacle = match [0, 1].map(|i| self.rdgs[i].as_ref().zip(views[i].observed.as_ref())) {
            [Some(old), Some(new)] => {
                match match_slices([old, new], budget, |comparison| comparison.differences()) {
                    Ok(Matching::Matched(warnings)) => {
                        notes.warnings.extend(warnings);
                        return Ok(Verdict::Equivalent(Proof { decided_by: DecidedBy::Slices, notes }));
                    }
                    Ok(Matching::Differ(differences)) => {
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
            Ok(Verdict::Inconclusive(Reason { obstacle, notes }))
        } else {
            self.explore(&views, notes, budget)
        }
    }

    fn explore(&self, views: &[View<'_>; 2], mut notes: Notes, budget: &Budget) -> Result<Verdict, Error> {
        let mut systems = Vec::new();
        for ((view, rdg), side) in views.iter().zip(&self.rdgs).zip(Side::BOTH) {
            let obstacle =
                match view.behaviour(rdg.as_ref(), notes.relation, budget, &mut notes.explored_states) {
                    Ok(lts) => {
                        systems.push(lts);
                        continue;
                    }
                    Err(Error::Failure(failure)) => Obstacle::Failure(side, failure),
                    Err(Error::Limit(stopped)) => Obstacle::Limit(Some(side), stopped),
                    Err(error) => return Err(error.on(side)),
                };
            return Ok(Verdict::Inconclusive(Reason { obstacle, notes }));
        }
        Ok(match systems[0].distinguish_within(&systems[1], notes.relation, budget) {
            Ok(None) => Verdict::Equivalent(Proof { decided_by: DecidedBy::Exploration, notes }),
            Ok(Some(witness)) => Verdict::Different(Counterexample { witness, notes }),
            Err(limit) => {
                Verdict::Inconclusive(Reason { obstacle: Obstacle::Limit(None, limit.into()), notes })
            }
        })
    }
}
