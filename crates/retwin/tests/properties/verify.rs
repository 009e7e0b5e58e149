//! Properties are decided on their slices as the oracle decides them on whole models.

use std::collections::BTreeMap;

use fastrand::Rng;
use proptest::prelude::*;
use retwin::explore::Properties;
use retwin::lts::{Label, Value};
use retwin::verify::{Answer, Ending, Finding, Run, TightBound};
use retwin::{Model, Verify};
use retwin_oracle::Unfinished;
use retwin_oracle::logic::{Formula, Kripke, Move, Reading};
use retwin_proptest::{Edits, Models};

use crate::{Outcome, check, interpret, interpret_generated, limits, varied};

const COMPARISONS: [&str; 5] = ["<", "<=", "==", ">=", ">"];

/// Draws formulas about the values that a model's variables really take.
struct Drawer {
    random: Rng,
    readings: Vec<(String, Reading)>,
    is_core: bool,
}

impl Drawer {
    fn new(kripke: &Kripke, is_core: bool, seed: u64) -> Option<Self> {
        let all = std::collections::BTreeSet::from_iter(
            kripke.values.iter().flatten().map(|(name, value)| (name.clone(), *value)),
        );
        let changes = |name: &String| all.iter().filter(|(other, _)| other == name).count() > 1;
        let mut readings: Vec<_> = all.iter().filter(|(name, _)| changes(name)).cloned().collect();
        readings.extend(all.iter().take(1).cloned());
        readings.retain(|(_, value)| *value != Reading::Integer(i32::MIN));
        (!readings.is_empty()).then(|| Self { random: Rng::with_seed(seed), readings, is_core })
    }

    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options[self.random.usize(..options.len())]
    }

    /// With so many temporal operators.
    fn formula(&mut self, operators: usize) -> Formula {
        match self.random.usize(..8) {
            0 => Formula::Not(self.formula(operators).into()),
            1 => Formula::Join(self.pick(&["&&", "||", "->"]), self.parts(operators).into()),
            _ if operators == 0 => {
                let (name, value) = self.readings[self.random.usize(..self.readings.len())].clone();
                Formula::Compare(
                    name,
                    if let Reading::Boolean(_) = value { "==" } else { self.pick(&COMPARISONS) },
                    value,
                )
            }
            _ => {
                let name = self.pick(if self.is_core {
                    &["G", "G", "F", "F", "X", "U", "W"]
                } else {
                    &["AG", "AF", "EU", "AU"]
                });
                let parts = if name.ends_with(['U', 'W']) {
                    self.parts(operators - 1).into()
                } else {
                    vec![self.formula(operators - 1)]
                };
                match self.random.usize(..5) {
                    _ if self.is_core => Formula::Linear(name, parts),
                    0 => Formula::Timed(name, ">=", 0, parts),
                    1 => Formula::Timed(name, self.pick(&COMPARISONS), self.random.usize(..40), parts),
                    _ => Formula::Timed(name, self.pick(&COMPARISONS), self.random.usize(..8), parts),
                }
            }
        }
    }

    fn parts(&mut self, operators: usize) -> [Formula; 2] {
        let first = self.random.usize(..=operators);
        [self.formula(first), self.formula(operators - first)]
    }

    /// An assertion, and then formulas.
    fn file(&mut self) -> (Vec<Formula>, String) {
        let formulas = Vec::from([0, 1, 1, 2, 3].map(|operators| self.formula(operators)));
        let entries: String =
            formulas.iter().enumerate().skip(1).map(|(i, formula)| format!("P{i}: {formula};\n")).collect();
        let text = format!(
            "property {{ Assertion {{ P0: {}; }}\n{} {{ {entries} }} }}",
            formulas[0],
            if self.is_core { "LTL" } else { "TCTL" }
        );
        (formulas, text)
    }
}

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
fn both<T: std::fmt::Debug + 'static>(make: impl Fn(Models) -> BoxedStrategy<T> + Copy) -> BoxedStrategy<T> {
    prop_oneof![3 => varied(make), 2 => varied(|models| make(models.core(true)))].boxed()
}

/// The run of a Core model as a model with that one run. One that may go on in any way stays where it ends.
fn only_run(run: &Run, names: &BTreeMap<String, Reading>) -> Kripke {
    let read = |step: &retwin::simulate::Step, name: &str| {
        let (rebec, variable) = name.split_once('.').unwrap();
        match step.target().variable(rebec, variable).unwrap() {
            Value::Int(number) => Reading::Integer(number as i32),
            value => Reading::Boolean(value == Value::Bool(true)),
        }
    };
    let values: Vec<_> = run
        .steps()
        .iter()
        .map(|step| names.keys().map(|name| (name.clone(), read(step, name))).collect())
        .collect();
    let after_last = if let Ending::Loop(start) = run.ending() { start } else { values.len() - 1 };
    let moves = (1..values.len()).chain([after_last]).map(|next| vec![(Move::Unseen, next)]).collect();
    Kripke { initial: vec![0], moves, values }
}

fn check_run(
    finding: &Finding,
    position: usize,
    formula: &Formula,
    kripke: &Kripke,
    is_core: bool,
) -> Outcome {
    let must_have_run = *finding.answer() == Answer::Violated
        && (is_core
            || position == 0
            || matches!(formula, Formula::Timed("AG" | "AF" | "AU", op, bound, _) if (*op, *bound) != ("<", 0)))
        || *finding.answer() == Answer::Holds && matches!(formula, Formula::Timed("EU", ..));
    let Some(run) = finding.run() else {
        prop_assert!(!must_have_run, "{formula} has no run");
        return Ok(());
    };
    for pair in run.steps().windows(2) {
        prop_assert!(pair[0].target().steps()?.iter().any(|step| step.target() == pair[1].target()));
    }
    let alone = only_run(run, &kripke.values[kripke.initial[0]]);
    if position == 0 {
        prop_assert_eq!(alone.steps_to_violation(formula), Some(run.steps().len() - 1), "{}", run);
        if run.is_shortest()
            && !run.steps().iter().any(|step| matches!(step.label(), Label::Wait(_)))
            && is_core
        {
            prop_assert_eq!(kripke.steps_to_violation(formula), Some(run.steps().len() - 1));
        }
    } else if is_core {
        prop_assert!(!alone.satisfies_ltl(formula), "{formula} holds on\n{run}");
    }
    if let (Ending::Loop(start), true) = (run.ending(), is_core) {
        let round = &run.steps()[start..];
        for waiting in round[0].target().steps()? {
            let rebec = waiting.rebec().unwrap();
            let is_fair = |step: &retwin::simulate::Step| {
                step.rebec() == Some(rebec) || step.target().queue(rebec).unwrap().is_empty()
            };
            prop_assert!(round.iter().any(is_fair), "{rebec} starves in\n{run}");
        }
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
        let Some(mut drawer) = Drawer::new(&kripke, is_core, seed).filter(|_| kripke.moves.len() < 1000)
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
            check_run(finding, position, formula, &kripke, is_core)?;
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
                    check_run(finding, position, formula, &kripke, is_core)?;
                }
            }
        }
        Ok(())
    });
}

/// Small queues make about every second model fail.
fn cramped(model: &Model, capacity: u64) -> Model {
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
fn what_is_unchanged_has_the_same_answer_in_both_versions() {
    let edits = |models: Models| {
        prop_oneof![3 => models.pairs(Edits::Arbitrary), 1 => models.pairs(Edits::Refactoring)].boxed()
    };
    check(500, (both(edits), any::<u64>()), |(pair, seed)| {
        let (old, new, is_core) = (&pair.model, pair.revision.model(), pair.model.is_core());
        let [Ok(before), Ok(after)] = [old, new].map(interpret) else { return Ok(()) };
        let kripkes = [&before, &after].map(|space| space.kripke(is_core));
        let Some(mut drawer) = Drawer::new(&kripkes[1], is_core, seed)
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
