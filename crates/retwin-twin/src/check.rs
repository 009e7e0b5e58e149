//! The two-step decision.

use std::collections::BTreeMap;

use retwin_equiv::{SliceComparison, compare_slices};
use retwin_lts::{Budget, Limits, Relation, Side};
use retwin_model::{Observation, ObservationError, Observed};
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};

use crate::subject::View;
use crate::verdict::Notes;
use crate::{Counterexample, DecidedBy, Error, Obstacle, Proof, Reason, Subject, Verdict, Warning};

const SIDES: [Side; 2] = [Side::Old, Side::New];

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
        Pair::new([old.into(), new.into()])?.decide(
            &self.observation,
            &self.options,
            &Budget::start(&self.options.limits),
        )
    }
}

/// Two versions with their graphs, which serve any number of observations.
pub(crate) struct Pair<'a> {
    subjects: [Subject<'a>; 2],
    rdgs: [Option<Rdg<'a>>; 2],
}

/// The warnings if the slices match, and else what `explain` makes of their comparison per rebec.
pub(crate) fn match_slices<T>(
    sides: [(&Rdg<'_>, &Observed<'_>); 2],
    explain: impl FnOnce(&SliceComparison<'_>) -> T,
) -> Result<Vec<Warning>, T> {
    // Per class is the cheaper; per rebec proves more.
    match_at(Granularity::Class, sides, |_| ()).or_else(|()| match_at(Granularity::Rebec, sides, explain))
}

fn match_at<T>(
    granularity: Granularity,
    sides: [(&Rdg<'_>, &Observed<'_>); 2],
    explain: impl FnOnce(&SliceComparison<'_>) -> T,
) -> Result<Vec<Warning>, T> {
    let [old, new] = sides.map(|(rdg, observed)| Slice::resolved(rdg, observed.clone(), granularity));
    let comparison = compare_slices(&old, &new);
    if !comparison.is_equivalent() {
        return Err(explain(&comparison));
    }
    let lowered = comparison.lowered_capacities().into_iter();
    Ok(lowered.map(|(class, old, new)| Warning::LoweredCapacity { class, old, new }).collect())
}

impl<'a> Pair<'a> {
    pub(crate) fn new(subjects: [Subject<'a>; 2]) -> Result<Self, Error> {
        let [old, new] = [0, 1].map(|i| subjects[i].rdg().map_err(|error| error.on(SIDES[i])));
        Ok(Self { subjects, rdgs: [old?, new?] })
    }

    pub(crate) fn decide(
        &self,
        observation: &Observation,
        options: &Options,
        budget: &Budget<'_>,
    ) -> Result<Verdict, Error> {
        let [old, new] =
            [0, 1].map(|i| View::new(self.subjects[i], observation, self.subjects[1 - i].model()));
        let views = [old?, new?];
        let keeps_traces = self.subjects.into_iter().any(Subject::keeps_only_traces);
        let default = if keeps_traces { Relation::Traces } else { Relation::Bisimilarity };
        let warnings = self.check_selectors(&views, observation)?;
        let mut notes = Notes {
            relation: options.relation.unwrap_or(default),
            warnings,
            differences: Vec::new(),
            explored_states: 0,
        };

        let obstacle = match [0, 1].map(|i| self.rdgs[i].as_ref().zip(views[i].observed.as_ref())) {
            [Some(old), Some(new)] => match match_slices([old, new], |comparison| comparison.differences()) {
                Ok(warnings) => {
                    notes.warnings.extend(warnings);
                    return Ok(Verdict::Equivalent(Proof { decided_by: DecidedBy::Slices, notes }));
                }
                Err(differences) => {
                    notes.differences = differences;
                    Obstacle::SlicesDiffer
                }
            },
            [old, _] => Obstacle::NoSlice(if old.is_none() { Side::Old } else { Side::New }),
        };
        if options.is_static {
            Ok(Verdict::Inconclusive(Reason { obstacle, notes }))
        } else {
            self.explore(&views, notes, budget)
        }
    }

    fn check_selectors(
        &self,
        views: &[View<'_>; 2],
        observation: &Observation,
    ) -> Result<Vec<Warning>, Error> {
        let mut warnings = Vec::new();
        for (i, view) in views.iter().enumerate() {
            view.ensure_covered(observation, Some(self.subjects[1 - i]))?;
            for selector in &view.unmatched {
                if views[1 - i].unmatched.contains(selector) {
                    let has_suggestion = |error: &ObservationError| {
                        matches!(error, ObservationError::NoMatch { suggestion: Some(_), .. })
                    };
                    let error = Some(views[1].no_match(selector))
                        .filter(has_suggestion)
                        .unwrap_or_else(|| views[0].no_match(selector));
                    return Err(error.into());
                }
                warnings.push(Warning::OnlyIn(SIDES[1 - i], selector.clone()));
            }
            let mut folded = BTreeMap::new();
            for message in view.messages.iter().filter(|_| self.subjects[1 - i].ignores_case()) {
                if let Some(other) = folded.insert(message.to_lowercase(), message) {
                    return Err(Error::CaseCollision(other.clone(), message.clone()));
                }
            }
        }
        Ok(warnings)
    }

    fn explore(
        &self,
        views: &[View<'_>; 2],
        mut notes: Notes,
        budget: &Budget<'_>,
    ) -> Result<Verdict, Error> {
        let mut systems = Vec::new();
        for ((view, rdg), side) in views.iter().zip(&self.rdgs).zip(SIDES) {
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
