//! Tests the sender against the twin of its model.

use retwin::lts::{Action, Value};
use retwin::proptest::{Conformance, Implementation};
use retwin::{Model, Observation, Twin};
use sender::{Build, Output, Sender};

fn conformance() -> Conformance {
    let model = Model::parse(include_str!("../sender.rebeca")).unwrap();
    let observe: Observation = "tx.request, tx.ack, line.frame, user.*".parse().unwrap();
    let twin = Twin::builder(&observe.with_arguments(true)).build(&model).unwrap();
    Conformance::new(&twin, ["tx.request", "tx.ack"]).unwrap()
}

struct Tested(Sender);

fn actions(outputs: Vec<Output>) -> Vec<Action> {
    let action = |output| match output {
        Output::Frame { bit } => Action::new("line.frame").with_arguments([Value::Int(bit.into())]),
        Output::Sent => Action::new("user.sent"),
        Output::Failed => Action::new("user.failed"),
    };
    outputs.into_iter().map(action).collect()
}

impl Implementation for Tested {
    fn input(&mut self, now: u64, input: &Action) -> Vec<Action> {
        actions(match input.arguments() {
            [Value::Int(bit)] => self.0.ack(now, *bit as u8),
            _ => self.0.request(now),
        })
    }

    fn next_timer(&self) -> Option<u64> {
        self.0.timer()
    }

    fn advance(&mut self, now: u64) -> Vec<Action> {
        actions(self.0.tick(now))
    }
}

#[test]
fn both_orders_of_the_race_pass() {
    let conformance = conformance();
    for build in [Build::AckFirst, Build::TimerFirst] {
        println!("{}", conformance.check(|| Tested(Sender::new(build))).unwrap());
    }
}

#[test]
fn each_bug_is_found_on_every_seed_and_shrinks_to_one_length() {
    let conformance = conformance();
    for (build, events) in [(Build::BacksOff, 3), (Build::TakesAnyAck, 9), (Build::KeepsTries, 8)] {
        for seed in 0..20 {
            let failure = conformance.clone().seed(seed).check(|| Tested(Sender::new(build))).unwrap_err();
            assert_eq!(failure.timeline().len(), events, "{build:?}: {failure}");
            assert_eq!(conformance.replay(failure.choices(), Tested(Sender::new(build))), Err(failure));
        }
    }
}
