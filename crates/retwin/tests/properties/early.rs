//! The joint search, when a horizon or a limit cuts it short.

use std::cell::Cell;

use proptest::prelude::*;
use retwin::lts::{Label, Side};
use retwin::verdict::Obstacle;
use retwin::{Check, Relation, Verdict};
use retwin_oracle::{Step, Ticks};
use retwin_proptest::{Edits, Pair};

use crate::{Outcome, check, interpret, limits, observed, varied};

pub(crate) const HORIZON: u16 = 14;

fn duration(trace: &[Label]) -> u64 {
    trace.iter().map(|label| if let Label::Wait(time) = label { *time } else { 0 }).sum()
}

/// Both models by the oracle, up to the horizon.
pub(crate) fn truncated(pair: &Pair) -> Option<[Ticks; 2]> {
    let [old, new] = [&pair.model, pair.revision.model()].map(|model| {
        let space = retwin_oracle::explore_until(model.source().text(), 1500, HORIZON).ok()?;
        Some(observed(&space, &pair.observation))
    });
    Some([old?, new?])
}

/// `systems` must be exact up to `known`.
pub(crate) fn agrees_with_the_oracle(verdict: &Verdict, systems: &[Ticks; 2], known: u64) -> Outcome {
    let first_difference = systems[0].time_of_difference(&systems[1]);
    match verdict {
        Verdict::Equivalent(_) => prop_assert_eq!(first_difference, None, "FALSE EQUIVALENT"),
        Verdict::Different(found) if found.witness().continuation().is_some() => {
            prop_assert_eq!(first_difference, None)
        }
        Verdict::Different(found) if duration(found.witness().trace()) <= known => {
            let trace = Step::unfold(found.witness().trace());
            let expected = Side::BOTH.map(|side| side == found.witness().side());
            prop_assert_eq!(systems.each_ref().map(|system| system.accepts(&trace)), expected, "{}", found);
        }
        Verdict::Different(_) => {}
        Verdict::Inconclusive(reason) => prop_assert!(
            reason.agrees_until().zip(first_difference).is_none_or(|(agreed, first)| agreed < first),
            "{reason}, but they differ at {first_difference:?}"
        ),
    }
    Ok(())
}

#[test]
fn a_search_that_is_cut_short_claims_only_what_is_true() {
    let partial_answers = Cell::new(0);
    check(
        1200,
        (varied(|models| models.pairs(Edits::Arbitrary)), 0..6u64, 2..40usize),
        |(pair, horizon, states)| {
            let (Ok(old), Ok(new)) = (interpret(&pair.model), interpret(pair.revision.model())) else {
                return Ok(());
            };
            let systems = [&old, &new].map(|space| observed(space, &pair.observation));
            let first_difference = systems[0].time_of_difference(&systems[1]);
            let check = Check::new(&pair.observation).relation(Relation::Traces);

            let verdict =
                check.clone().limits(limits()).horizon(horizon).run(&pair.model, pair.revision.model())?;
            agrees_with_the_oracle(&verdict, &systems, u64::MAX)?;
            match &verdict {
                Verdict::Different(found) => {
                    let length = Step::unfold(found.witness().trace()).len();
                    prop_assert_eq!(Some(length), systems[0].trace_difference(&systems[1]), "{}", found);
                }
                Verdict::Inconclusive(reason) => {
                    partial_answers.set(partial_answers.get() + 1);
                    prop_assert_eq!(
                        (reason.obstacle(), reason.agrees_until()),
                        (&Obstacle::Horizon(horizon), Some(horizon))
                    );
                    prop_assert!(first_difference.is_none_or(|first| first > horizon));
                }
                Verdict::Equivalent(_) => {}
            }

            let verdict =
                check.limits(limits().max_states(states)).run(&pair.model, pair.revision.model())?;
            agrees_with_the_oracle(&verdict, &systems, u64::MAX)
        },
    );
    assert!(partial_answers.get() > 20, "{partial_answers:?}");
}

#[test]
fn infinite_models_are_judged_up_to_a_horizon() {
    let differences = Cell::new(0);
    check(500, varied(|models| models.unbounded(true).pairs(Edits::Arbitrary)), |pair| {
        let Some(systems) = truncated(&pair) else { return Ok(()) };
        let check = Check::new(&pair.observation).limits(limits()).horizon(HORIZON.into());
        let verdict = check.run(&pair.model, pair.revision.model())?;
        agrees_with_the_oracle(&verdict, &systems, HORIZON.into())?;
        if let Some(shortest) = systems[0].trace_difference(&systems[1]) {
            differences.set(differences.get() + 1);
            let Verdict::Different(found) = verdict else {
                return Err(TestCaseError::fail(verdict.to_string()));
            };
            // A shorter one may lie past the horizon.
            prop_assert!(Step::unfold(found.witness().trace()).len() <= shortest, "{found}");
        }
        Ok(())
    });
    assert!(differences.get() > 40, "{differences:?}");
}
