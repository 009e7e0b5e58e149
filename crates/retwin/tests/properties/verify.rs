//! Properties are decided on their slices as the oracle decides them on whole models.

use std::cell::Cell;

use proptest::prelude::*;
use retwin::explore::Properties;
use retwin::lts::Label;
use retwin::verify::{Answer, Finding, TightBound};
use retwin::{Model, Verify};
use retwin_oracle::Unfinished;
use retwin_oracle::logic::{Formula, Kripke};
use retwin_proptest::{EditKind, Edits, Models, arbitrary_revisions};

use crate::formulas::Drawer;
use crate::runs::check_run;
use crate::{Outcome, check, interpret, interpret_generated, limits, varied};

fn judge(kripke: &Kripke, position: usize, formula: &Formula, is_core: bool) -> bool {
    match position {
        0 => kripke.steps_to_violation(formula).is_none(),
        _ if is_core => kripke.satisfies_ltl(formula),
        _ => kripke.satisfies_tctl(formula),
    }
}

fn answer(holds: bool) -> Answer {
    if holds { Answer::Holds } else { Answer::Violated }
}

/// Timed and Core.
pub(crate) fn both<T: std::fmt::Debug + 'static>(
    make: impl Fn(Models) -> BoxedStrategy<T> + Copy,
) -> BoxedStrategy<T> {
    prop_oneof![3 => varied(make), 2 => varied(|models| make(models.core(true)))].boxed()
}

fn check_finding(
    finding: &Finding,
    position: usize,
    formula: &Formula,
    kripke: &Kripke,
    is_core: bool,
) -> Outcome {
    check_run(finding, formula, &kripke.values[kripke.initial[0]], is_core)?;
    if let Some(run) = finding.run().filter(|run| position == 0 && is_core && run.is_shortest()) {
        prop_assert_eq!(kripke.steps_to_violation(formula), Some(run.steps().len() - 1));
    }
    Ok(())
}

/// The formula with its one upper bound changed.
fn with_bound(formula: &Formula, bound: u64) -> Formula {
    let all = |parts: &[Formula]| Vec::from_iter(parts.iter().map(|part| with_bound(part, bound)));
    match formula {
        Formula::Not(operand) => Formula::Not(with_bound(operand, bound).into()),
        Formula::Join(op, parts) => {
            Formula::Join(op, parts.each_ref().map(|part| with_bound(part, bound)).into())
        }
        Formula::Timed(name, op, own, parts) => {
            Formula::Timed(name, op, if op.starts_with('<') { bound as usize } else { *own }, all(parts))
        }
        other => other.clone(),
    }
}

#[test]
fn properties_have_the_oracles_answers() {
    check(400, (both(|models| models.strategy()), any::<u64>()), |(model, seed)| {
        let Some(space) = interpret_generated(&model)? else { return Ok(()) };
        let (is_core, kripke) = (model.is_core(), space.kripke(model.is_core()));
        let Some(mut drawer) =
            Drawer::new(&kripke.values, is_core, seed).filter(|_| kripke.moves.len() < 1000)
        else {
            return Ok(());
        };
        let (formulas, text) = drawer.file();
        let verify =
            Verify::new().deadlock(true).properties(&Properties::parse(&text, &model)?).limits(limits());
        let verification = verify.run(&model)?;
        let [failures, deadlock, findings @ ..] = verification.results() else { panic!() };
        prop_assert_eq!((failures.answer(), deadlock.answer()), (&Answer::Holds, &answer(!space.can_stop())));
        prop_assert_eq!(
            deadlock.run().map(|run| run.steps().last().unwrap().target().is_deadlocked()),
            space.can_stop().then_some(true)
        );
        for (position, (finding, formula)) in findings.iter().zip(&formulas).enumerate() {
            let expected = answer(judge(&kripke, position, formula, is_core));
            prop_assert_eq!(finding.answer(), &expected, "{}", formula);
            check_finding(finding, position, formula, &kripke, is_core)?;
            if let Some(tight @ (TightBound::Least(bound) | TightBound::Greatest(bound))) =
                finding.tight_bound()
            {
                let beyond = if tight == TightBound::Least(bound) { bound - 1 } else { bound + 1 };
                prop_assert_eq!(
                    [bound, beyond].map(|bound| kripke.satisfies_tctl(&with_bound(formula, bound))),
                    [true, false],
                    "{}",
                    formula
                );
            }
            // With few states, the costlier reductions are on, a part of the slice is judged, and runs are lifted from it.
            for states in [finding.explored_states(), drawer.random.usize(..=finding.explored_states())] {
                let limited = verify
                    .clone()
                    .deadlock(false)
                    .only([finding.name()])
                    .limits(limits().max_states(states))
                    .run(&model)?;
                let finding = &limited.results()[0];
                if !limited.is_inconclusive() {
                    prop_assert_eq!(finding.answer(), &expected, "{} in {} states", formula, states);
                    check_finding(finding, position, formula, &kripke, is_core)?;
                }
            }
        }
        Ok(())
    });
}

/// Small queues make about every second model fail.
pub(crate) fn cramped(model: &Model, capacity: u64) -> Model {
    let builder = Model::builder().core(model.is_core());
    builder.parse(&model.source().text().replace("(100)", &format!("({capacity})"))).unwrap()
}

#[test]
fn failures_are_found_exactly_where_the_oracle_finds_one() {
    check(500, (both(|models| models.pairs(Edits::Arbitrary)), 1..8u64, 1..8u64), |(pair, first, second)| {
        let versions = [
            cramped(&pair.model, first),
            cramped(pair.revision.model(), if second > 4 { first } else { second }),
        ];
        let fails = versions.each_ref().map(|model| interpret(model).err());
        if fails.contains(&Some(Unfinished::TooLarge)) {
            return Ok(());
        }
        let verification = Verify::new().limits(limits()).run(&versions[1])?;
        let finding = &verification.results()[0];
        prop_assert_eq!(finding.answer(), &answer(fails[1].is_none()));
        if let Some(failure) = finding.failure() {
            let run = finding.run().unwrap();
            prop_assert!(run.steps().last().is_none_or(|last| last.target().steps().is_err()));
            if let retwin::explore::Outcome::Failure(explored) =
                retwin::explore::Explorer::new().limits(limits()).run(&versions[1])?.outcome()
            {
                let steps = |failure: &retwin::explore::Failure| {
                    failure.trace().iter().skip_while(|label| **label == Label::Internal).count()
                };
                prop_assert_eq!(steps(failure), steps(explored));
            }
        }
        if *Verify::new().since(&versions[0]).limits(limits()).run(&versions[1])?.results()[0].answer()
            == Answer::Unchanged
        {
            prop_assert_eq!(fails[0], fails[1]);
        }
        Ok(())
    });
}

#[test]
fn an_edit_of_what_can_fail_is_unchanged_only_if_both_versions_fail_or_neither() {
    let (unchanged, differing) = (Cell::new(0), Cell::new(0));
    let versions = both(|models| models.strategy()).prop_flat_map(|model| {
        // Of several revisions one is likely to add a failure. A filter would reject too many.
        let revisions = prop::collection::vec(arbitrary_revisions(&model), 12);
        revisions.prop_flat_map(move |revisions| {
            let fragile = revisions.iter().find(|revision| revision.edits().contains(&EditKind::AddFailure));
            let old = fragile.map_or(&model, |revision| revision.model());
            (Just(old.clone()), prop::collection::vec(arbitrary_revisions(old), 3), Just(model.clone()))
        })
    });
    check(150, versions, |(old, revisions, original)| {
        let before = interpret(&old).err();
        for new in revisions.iter().map(|revision| revision.model()).chain([&original]) {
            let after = interpret(new).err();
            if [before, after].contains(&Some(Unfinished::TooLarge)) {
                continue;
            }
            let verification = Verify::new().since(&old).limits(limits().max_states(1)).run(new)?;
            differing.set(differing.get() + u32::from(before != after));
            if *verification.results()[0].answer() == Answer::Unchanged {
                unchanged.set(unchanged.get() + 1);
                prop_assert_eq!(before, after, "{:?}", new);
            }
        }
        Ok(())
    });
    assert!(unchanged.get() > 20 && differing.get() > 5, "{unchanged:?}, {differing:?}");
}

#[test]
fn what_is_unchanged_has_the_same_answer_in_both_versions() {
    let edits = |models: Models| {
        prop_oneof![3 => models.pairs(Edits::Arbitrary), 1 => models.pairs(Edits::Refactoring)].boxed()
    };
    check(500, (both(edits), any::<u64>()), |(pair, seed)| {
        let (old, new, is_core) = (&pair.model, pair.revision.model(), pair.model.is_core());
        let [Ok(before), Ok(after)] = [old, new].map(interpret) else { return Ok(()) };
        let kripkes = [&before, &after].map(|space| space.kripke(is_core));
        let Some(mut drawer) = Drawer::new(&kripkes[1].values, is_core, seed)
            .filter(|_| kripkes.iter().all(|own| own.moves.len() < 1000))
        else {
            return Ok(());
        };
        let (formulas, text) = drawer.file();
        let verify = Verify::new()
            .deadlock(true)
            .properties(&Properties::parse(&text, new)?)
            .limits(limits().max_states(1));
        let itself = verify.clone().since(new).run(new)?;
        prop_assert!(
            itself.results().iter().all(|finding| *finding.answer() == Answer::Unchanged),
            "{itself}"
        );
        let verification = verify.since(old).run(new)?;
        let is_unchanged = |position: usize| *verification.results()[position].answer() == Answer::Unchanged;
        prop_assert!(!is_unchanged(1) || before.can_stop() == after.can_stop());
        for (position, formula) in
            formulas.iter().enumerate().filter(|(position, _)| is_unchanged(position + 2))
        {
            let [first, second] = kripkes.each_ref().map(|kripke| judge(kripke, position, formula, is_core));
            prop_assert_eq!(first, second, "{}", formula);
        }
        Ok(())
    });
}
