//! What each strategy promises of its values.

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestError, TestRunner};
use retwin_fixtures::{model, observe};
use retwin_model::Model;
use retwin_monitor::{Monitor, ViolationKind};
use retwin_proptest::{Feature, Models, Runs, observations};
use retwin_twin::Twin;

fn runner(seed: u64) -> TestRunner {
    TestRunner::new(ProptestConfig {
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        ..Default::default()
    })
}

fn bell() -> Twin {
    let text =
        "reactiveclass Bell(2) { Bell() { self.ring(); } msgsrv ring() { self.ring() after(?(2, 5)); } }
                main { Bell door():(); }";
    Twin::builder(&observe("door.ring")).build(&model(text)).unwrap()
}

#[test]
fn a_model_keeps_to_its_options_and_has_what_is_observed() {
    let models = Models::new().max_rebecs(2).features([Feature::Choices]).strategy();
    let cases = models.prop_flat_map(|model| (observations(&model), Just(model)));
    let result = runner(1).run(&cases, |(observation, model)| {
        let text = model.source().text();
        prop_assert!(model.rebecs().count() <= 2 && !text.contains("delay(") && Model::parse(text).is_ok());
        prop_assert!(observation.selectors().iter().all(|selector| model.has_match(selector)));
        Ok(())
    });
    result.unwrap();
}

#[test]
fn runs_have_only_the_gaps_of_their_twin() {
    let twin = bell();
    let result = runner(1).run(&Runs::of_twin(&twin).strategy(), |run| {
        prop_assert!(run.events().windows(2).all(|pair| [2, 5].contains(&(pair[1].time - pair[0].time))));
        Ok(())
    });
    result.unwrap();
}

#[test]
fn a_violating_run_has_the_kind_that_was_asked_for() {
    let twin = bell();
    for kind in [ViolationKind::TooEarly, ViolationKind::Overdue] {
        let result = runner(1).run(&Runs::of_twin(&twin).violating(kind).unwrap(), |run| {
            let error = run.play(&mut Monitor::new(&twin)).unwrap_err();
            prop_assert_eq!(error.violation().map(|violation| violation.kind()), Some(kind));
            Ok(())
        });
        result.unwrap();
    }
}

#[test]
fn a_failing_run_shrinks_to_the_shortest_within_the_default_budget() {
    let twin = bell();
    for seed in 0..20 {
        let result = runner(seed).run(&Runs::of_twin(&twin).max_steps(400).strategy(), |run| {
            prop_assert!(run.events().windows(2).filter(|pair| pair[1].time - pair[0].time == 5).count() < 3);
            Ok(())
        });
        let Err(TestError::Fail(_, run)) = result else { panic!("no run has three long gaps") };
        assert_eq!(Vec::from_iter(run.events().iter().map(|event| event.time)), [0, 5, 10, 15]);
    }
}
