//! Each run of `verify` is one of the whole model, and shows its answer.

use std::cell::Cell;

use fastrand::Rng;
use proptest::prelude::*;
use retwin::explore::Properties;
use retwin::lts::{Label, Value};
use retwin::simulate::{Simulator, State, Step};
use retwin::verify::{Answer, Ending, Finding, Question, Run};
use retwin::{Model, Verify};
use retwin_oracle::logic::{Formula, Kripke, Move, Reading};

use crate::formulas::{Drawer, Values};
use crate::limits::sweep;
use crate::verify::{both, cramped};
use crate::{Outcome, check, limits};

fn read(state: &State, name: &str) -> Option<Reading> {
    let (rebec, variable) = name.split_once('.')?;
    Some(match state.variable(rebec, variable).ok()? {
        Value::Int(number) => Reading::Integer(number as i32),
        value => Reading::Boolean(value == Value::Bool(true)),
    })
}

/// A model with only this run, in unit ticks. A run that may go on in any way stays where it ends.
fn only_run(run: &Run, names: &Values, is_core: bool) -> Kripke {
    let values_after = |step: &Step| {
        Values::from_iter(names.keys().map(|name| (name.clone(), read(step.target(), name).unwrap())))
    };
    // Each state, with the move that leads to it.
    let mut states: Vec<(Move, Values)> = Vec::new();
    let mut loop_start = None;
    for (position, step) in run.steps().iter().enumerate() {
        if run.ending() == Ending::Loop(position) {
            loop_start = Some(states.len());
        }
        match step.label() {
            Label::Wait(time) => states.extend(vec![(Move::Tick, values_after(step)); *time as usize]),
            _ => states.push((Move::Unseen, values_after(step))),
        }
    }
    let stay = (if is_core { Move::Unseen } else { Move::Tick }, states.len() - 1);
    let last = loop_start.map_or(stay, |start| (states[start].0, start));
    let moves = (1..states.len()).map(|next| (states[next].0, next)).chain([last]);
    Kripke {
        initial: vec![0],
        moves: moves.map(|only| vec![only]).collect(),
        values: states.into_iter().map(|(_, values)| values).collect(),
    }
}

fn is_temporal(formula: &Formula) -> bool {
    match formula {
        Formula::Compare(..) => false,
        Formula::Not(operand) => is_temporal(operand),
        Formula::Join(_, parts) => parts.iter().any(is_temporal),
        Formula::Linear(..) | Formula::Timed(..) => true,
    }
}

/// Whether one run can always show that a TCTL formula has this value.
fn is_about_one_run(formula: &Formula, truth: bool) -> bool {
    match formula {
        Formula::Not(operand) => is_about_one_run(operand, !truth),
        Formula::Join(op, parts) => {
            let needs_both = (*op == "&&") == truth;
            is_about_one_run(&parts[0], truth != (*op == "->"))
                && is_about_one_run(&parts[1], truth)
                && !(needs_both && parts.iter().all(is_temporal))
        }
        Formula::Timed(name, _, _, parts) => match (*name, truth) {
            ("EU", true) => !is_temporal(&parts[0]) && is_about_one_run(&parts[1], true),
            ("AU", false) => !is_temporal(&parts[1]) && is_about_one_run(&parts[0], false),
            ("AG", false) => is_about_one_run(&parts[0], false),
            ("AF", false) => !is_temporal(&parts[0]),
            _ => false,
        },
        _ => true,
    }
}

/// The model takes each step, and the loop is a true and fair one.
fn check_steps(run: &Run, is_core: bool) -> Outcome {
    let follows = |before: &Step, after: &Step| {
        before.target().steps().is_ok_and(|steps| steps.iter().any(|step| step.target() == after.target()))
    };
    let steps = run.steps();
    prop_assert!(steps.windows(2).all(|pair| follows(&pair[0], &pair[1])), "{run}");
    let Ending::Loop(start) = run.ending() else { return Ok(()) };
    prop_assert!(!run.repeats_exactly() || follows(&steps[steps.len() - 1], &steps[start]), "{run}");
    for waiting in steps[start].target().steps()?.iter().filter(|_| is_core && run.repeats_exactly()) {
        let rebec = waiting.rebec().unwrap();
        let is_fair =
            |step: &Step| step.rebec() == Some(rebec) || step.target().queue(rebec).unwrap().is_empty();
        prop_assert!(steps[start..].iter().any(is_fair), "{rebec} starves in\n{run}");
    }
    Ok(())
}

/// `names` has the variables that the formula may read.
pub(crate) fn check_run(finding: &Finding, formula: &Formula, names: &Values, is_core: bool) -> Outcome {
    let holds = *finding.answer() == Answer::Holds;
    let Some(run) = finding.run() else {
        let must_have_run = match formula {
            Formula::Timed("EU", ..) => holds,
            Formula::Timed(_, op, bound, _) => !holds && (*op, *bound) != ("<", 0),
            _ => !holds && (is_core || finding.question() == Question::Assertion),
        };
        prop_assert!(!must_have_run, "{formula} has no run: {:?}", finding.no_run());
        return Ok(());
    };
    check_steps(run, is_core)?;
    let alone = only_run(run, names, is_core);
    if finding.question() == Question::Assertion {
        prop_assert_eq!(alone.steps_to_violation(formula), Some(alone.moves.len() - 1), "{}", run);
    } else if is_core {
        prop_assert!(!alone.satisfies_ltl(formula), "{formula} holds on\n{run}");
    } else if run.is_partial() {
        prop_assert!(!is_about_one_run(formula, holds), "{formula} has only\n{run}");
    } else {
        prop_assert_eq!(alone.satisfies_tctl(formula), holds, "{} on\n{}", formula, run);
    }
    Ok(())
}

/// The values along one random run, for a model that the oracle cannot explore.
fn sample(model: &Model, seed: u64) -> Vec<Values> {
    const VARIABLES: [&str; 7] = ["a", "b", "p", "n", "count", "made", "used"];
    let names = model.rebecs().flat_map(|(rebec, _)| VARIABLES.map(|variable| format!("{rebec}.{variable}")));
    let names: Vec<String> = names.collect();
    let mut random = Rng::with_seed(seed);
    let first = Simulator::new(model).and_then(|simulator| simulator.start()).ok();
    let first = first.and_then(|steps| random.choice(steps));
    std::iter::successors(first, |step| random.choice(step.target().steps().ok()?))
        .take(40)
        .map(|step| {
            names.iter().filter_map(|name| Some((name.clone(), read(step.target(), name)?))).collect()
        })
        .collect()
}

#[test]
fn under_any_limit_answers_agree_and_each_run_replays_and_shows_its_answer() {
    let [runs, undecided] = [0, 0].map(Cell::new);
    let models = both(|models| {
        prop_oneof![
            (models.strategy(), 2..8u64).prop_map(|(model, capacity)| cramped(&model, capacity)),
            models.clone().unbounded(true).strategy(),
            models.clone().max_rebecs(2).replicas(3).strategy(),
        ]
        .boxed()
    });
    check(100, (models, 0..100usize, any::<u64>()), |(model, phase, seed)| {
        let (is_core, states) = (model.is_core(), sample(&model, seed));
        let Some(mut drawer) = Drawer::new(&states, is_core, seed) else { return Ok(()) };
        let (formulas, text) = drawer.file();
        let verify = Verify::new().deadlock(true).properties(&Properties::parse(&text, &model)?);
        let by_states = sweep(2, 3000, phase).map(|states| limits().max_states(states));
        let by_memory = sweep(2000, 2 << 20, phase).step_by(2).map(|bytes| limits().max_memory(bytes));
        let mut answers = vec![None; 2 + formulas.len()];
        let mut differs = None;
        for limited in by_states.chain(by_memory) {
            let verification = verify.clone().limits(limited.clone()).run(&model)?;
            for (position, finding) in verification.results().iter().enumerate() {
                if let Answer::Inconclusive(_) = finding.answer() {
                    undecided.set(undecided.get() + 1);
                    continue;
                }
                let holds = *finding.answer() == Answer::Holds;
                if *answers[position].get_or_insert(holds) != holds {
                    differs = Some(format!("{} under {limited:?} in\n{text}", finding.name()));
                    prop_assert!(position > 0, "{differs:?}");
                }
                let Some(run) = finding.run() else {
                    prop_assert!(holds || finding.no_run().is_some(), "{verification}");
                    continue;
                };
                runs.set(runs.get() + 1);
                let end = run.steps().last().map(Step::target);
                match position {
                    0 => prop_assert!(end.is_none_or(|state| state.steps().is_err())),
                    1 => prop_assert!(end.is_some_and(State::is_deadlocked)),
                    _ => check_run(finding, &formulas[position - 2], &states[0], is_core)?,
                }
                check_steps(run, is_core)?;
            }
        }
        // What is said of a slice assumes that the model does not fail.
        prop_assert!(answers[0] == Some(false) || differs.is_none(), "{differs:?}");
        Ok(())
    });
    assert!(runs.get() > 500 && undecided.get() > 500, "{runs:?}, {undecided:?}");
}
