//! Verdicts on pairs of models.

use std::cell::RefCell;
use std::collections::BTreeMap;

use proptest::prelude::*;
use retwin::lts::{Side, Witness};
use retwin::model::ObservationError;
use retwin::rdg::Rdg;
use retwin::slice::{Granularity, Slice, compare_slices};
use retwin::{Check, Error, Model, Observation, Relation, Twin, Verdict};
use retwin_oracle::{Step, Ticks};
use retwin_proptest::{Edits, Pair};

use crate::{Outcome, check, interpret, interpret_generated, limits, observed, varied};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Class {
    AcceptedWithAnEdit,
    RejectedButEquivalent,
    Different,
    RevisionFails,
    TooLargeForTheOracle,
    NoEditApplies,
}

fn accepts(observation: &Observation, old: &Model, new: &Model) -> Result<bool, TestCaseError> {
    let verdict = Check::new(observation).static_only(true).run(old, new)?;
    prop_assert_eq!(
        verdict.is_equivalent(),
        verdict.differences().is_empty(),
        "a rejection says what differs"
    );
    Ok(verdict.is_equivalent())
}

fn replay(witness: &Witness, [old, new]: &[Ticks; 2], shortest: Option<usize>) -> Outcome {
    let (has, lacks) = if witness.side() == Side::Old { (old, new) } else { (new, old) };
    let trace = Step::unfold(witness.trace());
    match witness.continuation().map(Step::unfold) {
        None => prop_assert!(
            has.accepts(&trace) && !lacks.accepts(&trace) && Some(trace.len()) == shortest,
            "{witness}"
        ),
        Some(rest) => prop_assert!(
            shortest.is_none()
                && has.accepts(&[&trace[..], &rest].concat())
                && lacks.may_refuse(&trace, &rest),
            "{witness}"
        ),
    }
    Ok(())
}

pub(crate) fn judge(Pair { model: old, observation, revision, .. }: &Pair) -> Result<Class, TestCaseError> {
    let new = revision.model();
    let Some(before) = interpret_generated(old)? else { return Ok(Class::TooLargeForTheOracle) };
    let after = match interpret(new) {
        _ if revision.edits().is_empty() => return Ok(Class::NoEditApplies),
        Ok(space) => space,
        Err(retwin_oracle::Unfinished::Fails) => return Ok(Class::RevisionFails),
        Err(retwin_oracle::Unfinished::TooLarge) => return Ok(Class::TooLargeForTheOracle),
    };
    let other = observation.clone().with_arguments(!observation.observes_arguments());
    if accepts(&other, old, new)? {
        prop_assert!(
            observed(&before, &other).is_bisimilar(&observed(&after, &other)),
            "FALSE EQUIVALENT with arguments toggled"
        );
    }
    let systems = [&before, &after].map(|space| observed(space, observation));
    let is_bisimilar = systems[0].is_bisimilar(&systems[1]);
    let is_accepted = accepts(observation, old, new)?;
    prop_assert_eq!(is_accepted, accepts(observation, new, old)?, "the check is symmetric");
    if is_accepted {
        prop_assert!(is_bisimilar, "FALSE EQUIVALENT");
        return Ok(Class::AcceptedWithAnEdit);
    }
    let shortest = if is_bisimilar { None } else { systems[0].trace_difference(&systems[1]) };
    for (relation, expected) in
        [(Relation::Bisimilarity, is_bisimilar), (Relation::Traces, shortest.is_none())]
    {
        match Check::new(observation).relation(relation).limits(limits()).run(old, new)? {
            Verdict::Equivalent(_) => prop_assert!(expected, "FALSE EQUIVALENT by exploration, {relation}"),
            Verdict::Different(found) => {
                prop_assert!(!expected, "false difference, {relation}: {found}");
                replay(found.witness(), &systems, shortest)?;
            }
            Verdict::Inconclusive(reason) => prop_assert!(false, "inconclusive, {relation}: {reason}"),
        }
    }
    Ok(if is_bisimilar { Class::RejectedButEquivalent } else { Class::Different })
}

/// Prints the share of each class, and returns it in percent.
fn tally(cases: u32, edits: Edits, also: impl Fn(&Pair) -> Outcome) -> impl Fn(Class) -> f64 {
    let counts = RefCell::new(BTreeMap::<Class, u32>::new());
    check(cases, varied(|models| models.pairs(edits)), |pair| {
        also(&pair)?;
        let class = judge(&pair)?;
        *counts.borrow_mut().entry(class).or_default() += 1;
        Ok(())
    });
    let counts = counts.into_inner();
    let total: u32 = counts.values().sum();
    let share = move |count: u32| 100.0 * f64::from(count) / f64::from(total);
    for (class, count) in &counts {
        println!("{edits:?} {class:?}: {count} of {total} ({:.1}%)", share(*count));
    }
    move |class| share(counts.get(&class).copied().unwrap_or(0))
}

#[test]
fn verdicts_on_arbitrary_revisions_are_the_oracles() {
    let share = tally(3000, Edits::Arbitrary, |_| Ok(()));
    for class in [Class::AcceptedWithAnEdit, Class::RejectedButEquivalent, Class::Different] {
        assert!(share(class) > 8.0, "the generator has lost its bite: few cases are {class:?}");
    }
}

#[test]
fn preserving_revisions_have_matching_slices() {
    let share = tally(700, Edits::Preserving, |pair| {
        let rdgs = [Rdg::new(&pair.model)?, Rdg::new(pair.revision.model())?];
        for arguments in [false, true] {
            let observation = pair.observation.clone().with_arguments(arguments);
            let old = Slice::new(&rdgs[0], &observation, Granularity::Rebec)?;
            let new = Slice::new(&rdgs[1], &observation, Granularity::Rebec)?;
            prop_assert_eq!(compare_slices(&old, &new).differences(), []);
        }
        Ok(())
    });
    assert!(share(Class::AcceptedWithAnEdit) > 60.0);
}

#[test]
fn refactorings_are_accepted_statically() {
    let share = tally(700, Edits::Refactoring, |pair| {
        for arguments in [false, true] {
            let verdict = Check::new(&pair.observation.clone().with_arguments(arguments))
                .static_only(true)
                .run(&pair.model, pair.revision.model())?;
            prop_assert!(verdict.is_equivalent(), "{:#?}", verdict.differences());
        }
        Ok(())
    });
    assert!(share(Class::AcceptedWithAnEdit) > 60.0);
}

#[test]
fn the_check_is_reflexive_at_both_granularities() {
    check(300, varied(|models| models.pairs(Edits::Arbitrary)), |pair| {
        let rdgs = [Rdg::new(&pair.model)?, Rdg::new(&pair.model)?];
        for granularity in [Granularity::Class, Granularity::Rebec] {
            let [a, b] = [
                Slice::new(&rdgs[0], &pair.observation, granularity)?,
                Slice::new(&rdgs[1], &pair.observation, granularity)?,
            ];
            let bijection = compare_slices(&a, &b).bijection();
            prop_assert!(
                bijection.is_some_and(|pairs| pairs.iter().all(|(old, new)| old == new && a.contains(*old)))
            );
        }
        Ok(())
    });
}

#[test]
fn a_stored_twin_is_updated_to_the_twin_of_the_revision() {
    check(
        500,
        varied(|models| models.pairs(Edits::Arbitrary)),
        |Pair { model, observation, revision, .. }| {
            if interpret_generated(&model)?.is_none() || interpret(revision.model()).is_err() {
                return Ok(());
            }
            let original = Twin::builder(&observation).limits(limits()).build(&model)?;
            let stored = Twin::from_json(original.to_json())?;
            prop_assert_eq!(stored.lts(), original.lts());
            let fewer = Observation::new(observation.selectors().iter().take(1).cloned());
            for observation in [observation, fewer] {
                let builder = Twin::builder(&observation).limits(limits());
                let fresh = match builder.build(revision.model()) {
                    Err(Error::Observation(ObservationError::NoMatch { .. })) => continue,
                    other => other?,
                };
                let update = builder.update(&stored, revision.model())?;
                prop_assert_eq!(update.twin().lts(), fresh.lts());
                prop_assert_eq!(update.is_reused(), update.twin().explored_states() == 0);
                prop_assert!(builder.update(&stored, &model)?.is_reused());
            }
            Ok(())
        },
    );
}

#[test]
fn every_witness_has_a_run_that_shows_it() {
    check(600, varied(|models| models.pairs(Edits::Arbitrary)), |pair| {
        let verdict =
            Check::new(&pair.observation).limits(limits()).run(&pair.model, pair.revision.model())?;
        let Verdict::Different(found) = verdict else { return Ok(()) };
        let witness = found.witness();
        let model = if witness.side() == Side::Old { &pair.model } else { pair.revision.model() };
        let run = found.run(model, &pair.observation, &limits());
        prop_assert!(run.is_some(), "{witness}");
        let shown: Vec<_> =
            run.iter().flatten().filter_map(|own| own.step.observed().map(ToString::to_string)).collect();
        let labels = witness.trace().iter().chain(witness.continuation().unwrap_or_default());
        let actions = labels.filter(|label| matches!(label, retwin::lts::Label::Action(_)));
        prop_assert_eq!(shown, actions.map(ToString::to_string).collect::<Vec<_>>());
        Ok(())
    });
}
