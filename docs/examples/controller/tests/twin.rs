//! Tests the controller against the twin of its model.

use std::sync::LazyLock;

use controller::{Build, Controller, Switch};
use retwin::lts::Action;
use retwin::proptest::prelude::*;
use retwin::proptest::{Conformance, Implementation};
use retwin::{Model, Twin};

static STAIRS: LazyLock<Conformance> = LazyLock::new(|| {
    let model = Model::parse(include_str!("../stairs.rebeca")).unwrap();
    let twin = Twin::builder(&"light.press, light.on, light.off".parse().unwrap()).build(&model).unwrap();
    Conformance::new(&twin, ["light.press"]).unwrap()
});

struct Tested(Controller);

fn outputs(switch: Option<Switch>) -> Vec<Action> {
    Vec::from_iter(
        switch.map(|switch| Action::new(if switch == Switch::On { "light.on" } else { "light.off" })),
    )
}

impl Implementation for Tested {
    fn input(&mut self, now: u64, _press: &Action) -> Vec<Action> {
        outputs(self.0.press(now))
    }

    fn next_timer(&self) -> Option<u64> {
        self.0.off_at()
    }

    fn advance(&mut self, now: u64) -> Vec<Action> {
        outputs(self.0.tick(now))
    }
}

proptest! {
    #[test]
    fn the_controller_does_what_its_model_does(seed in Conformance::seeds()) {
        STAIRS.run(seed, || Tested(Controller::new(Build::Correct)))?;
    }
}

#[test]
fn the_planted_bug_is_found_and_shrunk_to_a_few_steps() {
    let failure = STAIRS.check(|| Tested(Controller::new(Build::Buggy))).unwrap_err();
    println!("{failure}");
    let events: Vec<String> =
        failure.timeline().iter().map(|event| format!("{} {}", event.time, event.action)).collect();
    assert_eq!(events, ["2 light.press", "2 light.on", "4 light.press", "9 light.off"]);
}
