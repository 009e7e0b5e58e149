//! Tests the controller against the twin of its model.
//!
//! A generated run gives the inputs, and a monitor judges the inputs and outputs together.

use controller::{Build, Controller, Switch};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestError, TestRunner};
use retwin::monitor::MonitorError;
use retwin::proptest::{Run, Runs};
use retwin::{Model, Monitor, Twin};

const PRESS: &str = "light.press";

fn twin() -> Twin {
    let model = Model::parse(include_str!("../stairs.rebeca")).unwrap();
    Twin::builder(&"light.press, light.on, light.off".parse().unwrap()).build(&model).unwrap()
}

fn message(switch: Switch) -> &'static str {
    if switch == Switch::On { "light.on" } else { "light.off" }
}

fn follow(build: Build, run: &Run, twin: &Twin) -> Result<(), MonitorError> {
    let mut controller = Controller::new(build);
    let mut monitor = Monitor::new(twin);
    let mut presses = run.events().iter().filter(|event| event.action.name() == PRESS).peekable();
    for now in 0..=run.end() {
        let mut switches = Vec::from_iter(controller.tick(now));
        while presses.next_if(|event| event.time == now).is_some() {
            monitor.event(now, PRESS, &[])?;
            switches.extend(controller.press(now));
        }
        for switch in switches {
            monitor.event(now, message(switch), &[])?;
        }
        monitor.advance(now)?;
    }
    Ok(())
}

proptest! {
    #[test]
    fn the_controller_does_what_its_model_does(run in Runs::of_twin(&twin()).strategy()) {
        follow(Build::Correct, &run, &twin())?;
    }
}

#[test]
fn the_planted_bug_is_found_and_shrunk_to_a_few_steps() {
    let twin = twin();
    let config = ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() };
    let result = TestRunner::new(config).run(&Runs::of_twin(&twin).strategy(), |run| Ok(follow(Build::Buggy, &run, &twin)?));
    let Err(TestError::Fail(reason, run)) = result else { panic!("the bug was not found") };
    println!("{reason}{run:?}");
    assert!(reason.message().contains("light.off") && run.events().len() <= 5, "{reason}{run:?}");
}
