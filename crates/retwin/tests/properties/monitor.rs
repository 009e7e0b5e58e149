//! A monitor accepts exactly the runs of its model.

use proptest::prelude::*;
use proptest::sample::Index;
use retwin::lts::Action;
use retwin::monitor::ViolationKind;
use retwin::{Monitor, Relation, Twin};
use retwin_oracle::Step;
use retwin_proptest::Edits;

use crate::{check, interpret_generated, limits, observed, varied};

#[test]
fn runs_are_accepted_and_the_first_wrong_step_is_reported() {
    let walk = prop::collection::vec((any::<Index>(), prop::bool::weighted(0.08), any::<bool>()), 0..25);
    check(
        600,
        (varied(|models| models.pairs(Edits::Preserving)), walk, any::<bool>()),
        |(pair, walk, keeps_branching)| {
            let Some(space) = interpret_generated(&pair.model)? else { return Ok(()) };
            let system = observed(&space, &pair.observation);
            let relation = if keeps_branching { Relation::Bisimilarity } else { Relation::Traces };
            let twin =
                Twin::builder(&pair.observation).relation(relation).limits(limits()).build(&pair.model)?;
            let names = twin
                .lts()
                .actions()
                .into_iter()
                .map(Action::to_string)
                .chain(twin.messages().map(str::to_owned));
            let alphabet: Vec<Step> = names.map(Step::Act).chain([Step::Tick]).collect();
            let mut monitor = Monitor::new(&twin);
            let mut trace = Vec::new();
            let mut now = 0;
            for (index, strays, reports_time) in walk {
                let allowed = system.next_steps(&trace);
                let step = index.get(if strays || allowed.is_empty() { &alphabet } else { &allowed }).clone();
                now += u64::from(step == Step::Tick);
                let result = match &step {
                    Step::Act(text) => monitor
                        .event(now, Action::parse(text).name(), Action::parse(text).arguments())
                        .map(drop),
                    // Often the monitor learns of ticks only with the next event.
                    _ if allowed.contains(&step) && !reports_time => Ok(()),
                    _ => monitor.advance(now),
                };
                prop_assert_eq!(result.is_ok(), allowed.contains(&step), "{:?} after {:?}", step, trace);
                if let Err(error) = result {
                    let violation = error.violation().expect("times are in order");
                    prop_assert_eq!(violation.kind() == ViolationKind::Overdue, step == Step::Tick);
                    let due =
                        violation.expected().iter().filter(|expected| expected.time == violation.time());
                    let mut due: Vec<Step> =
                        due.map(|expected| Step::Act(expected.action.to_string())).collect();
                    due.sort();
                    prop_assert_eq!(
                        due,
                        allowed.into_iter().filter(|step| *step != Step::Tick).collect::<Vec<_>>()
                    );
                    break;
                }
                trace.push(step);
            }
            Ok(())
        },
    );
}

#[test]
fn generated_runs_are_accepted_and_spoilt_ones_have_one_violation() {
    use retwin::monitor::ViolationKind::*;
    use retwin_proptest::Runs;

    let spoilt = std::cell::RefCell::new([0; 4]);
    let cases = varied(|models| models.pairs(Edits::Preserving)).prop_filter_map("too large", |pair| {
        let twin = Twin::builder(&pair.observation).limits(limits()).build(&pair.model).ok()?;
        (twin.lts().state_count() < 50).then_some((pair, twin))
    });
    let with_runs = cases.prop_flat_map(|(pair, twin)| {
        let runs = Runs::of_twin(&twin).max_steps(20);
        let bad =
            [UnexpectedMessage, WrongArguments, TooEarly, Overdue].map(|kind| match runs.violating(kind) {
                Some(strategy) => strategy.prop_map(move |run| Some((kind, run))).boxed(),
                None => Just(None).boxed(),
            });
        (
            [runs.strategy(), Runs::of_model(&pair.model, &pair.observation).unwrap().strategy()],
            bad,
            Just(twin),
        )
    });
    check(300, with_runs, |(good, bad, twin)| {
        for run in good {
            run.play(&mut Monitor::new(&twin))?;
        }
        for (position, case) in bad.into_iter().enumerate() {
            let Some((kind, run)) = case else { continue };
            spoilt.borrow_mut()[position] += 1;
            let error = run.play(&mut Monitor::new(&twin)).unwrap_err();
            prop_assert_eq!(error.violation().map(|violation| violation.kind()), Some(kind));
            let mut monitor = Monitor::new(&twin);
            for event in &run.events()[..run.events().len() - usize::from(kind != Overdue)] {
                monitor.event(event.time, event.action.name(), event.action.arguments())?;
            }
        }
        Ok(())
    });
    assert!(spoilt.borrow().iter().all(|&count| count > 10), "{spoilt:?}");
}
