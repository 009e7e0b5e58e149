//! Runs that are hard to judge: long polled waits, and timers that race with inputs.

use retwin_fixtures::{model, observe};
use retwin_lts::{Action, Value};
use retwin_monitor::ViolationKind;
use retwin_proptest::{Conformance, Fault, Implementation, Nonconformance, NotJudged, Seed};
use retwin_twin::Twin;

/// Wants to be polled at each tick.
#[derive(Default)]
struct Kettle {
    now: u64,
    /// `None` if it never whistles.
    pause: Option<u64>,
    due: Option<u64>,
}

impl Implementation for Kettle {
    fn input(&mut self, now: u64, input: &Action) -> Vec<Action> {
        if input.server() == "heat" {
            self.due = self.pause.map(|pause| now + pause);
        }
        Vec::new()
    }

    fn next_timer(&self) -> Option<u64> {
        Some(self.now + 1)
    }

    fn advance(&mut self, now: u64) -> Vec<Action> {
        self.now = now;
        Vec::from_iter(self.due.take_if(|due| *due <= now).map(|_| Action::new("whistle")))
    }
}

fn kettle(pause: u64, then: &str) -> Conformance {
    let text = format!(
        "reactiveclass K(2) {{ K() {{ self.heat(); }} msgsrv heat() {{ self.whistle() after({pause}); }}
           msgsrv whistle() {{ {then} }} }} main {{ K k():(); }}"
    );
    Conformance::new(&Twin::builder(&observe("k.*")).build(&model(&text)).unwrap(), ["heat"]).unwrap()
}

const AGAIN: &str = "self.heat() after(5);";

fn violation(failure: Nonconformance) -> ViolationKind {
    if let Fault::Violation(violation) = failure.fault() { violation.kind() } else { panic!("{failure}") }
}

#[test]
fn a_polled_kettle_that_never_whistles_is_overdue() {
    let conformance = kettle(90_000, AGAIN);
    assert_eq!(violation(conformance.check(Kettle::default).unwrap_err()), ViolationKind::Overdue);
    assert_eq!(violation(conformance.run(Seed(1), Kettle::default).unwrap_err()), ViolationKind::Overdue);
    let hasty = conformance.check(|| Kettle { pause: Some(89_000), ..Kettle::default() }).unwrap_err();
    assert_eq!(violation(hasty), ViolationKind::TooEarly);
}

#[test]
fn a_polled_kettle_that_whistles_passes_in_the_runs_that_there_is_time_for() {
    let right = || Kettle { pause: Some(90_000), ..Kettle::default() };
    let coverage = kettle(90_000, AGAIN).runs(10).check(right).unwrap();
    assert!(coverage.is_complete() && coverage.judged_runs() > 0, "{coverage}");
    assert_eq!(coverage.unjudged_reasons(), [(NotJudged::TooManyTimers, 10 - coverage.judged_runs())]);
    // Where the model is done, the polls that go on are no reason to doubt.
    assert_eq!(kettle(90_000, "").runs(10).check(right).unwrap().judged_runs(), 10);
}

#[test]
fn if_no_run_is_judged_nobody_passes_and_nobody_is_blamed() {
    let conformance = kettle(2_000_000_000, AGAIN).runs(3);
    let failure = conformance.check(Kettle::default).unwrap_err();
    assert_eq!(*failure.fault(), Fault::NotJudged(vec![(NotJudged::TooManyTimers, 3)]));
    assert!(failure.to_string().starts_with("no run was judged\n  in 3 runs, timers"), "{failure}");
    assert_eq!(conformance.coverage().unjudged_runs(), 3);
}

fn conformance(text: &str, observed: &str, inputs: &[&str]) -> Conformance {
    let twin = Twin::builder(&observe(observed).with_arguments(true)).build(&model(text)).unwrap();
    Conformance::new(&twin, inputs).unwrap()
}

#[test]
fn polls_go_on_while_an_output_may_still_come() {
    let text = "reactiveclass K(2) { K() { self.heat(); } msgsrv whistle() {}
                  msgsrv heat() { if (?(true, false)) self.whistle() after(90000); } } main { K k():(); }";
    let check =
        |pause| conformance(text, "k.*", &["heat"]).runs(2).check(|| Kettle { pause, ..Kettle::default() });
    assert_eq!(violation(check(Some(89_000)).unwrap_err()), ViolationKind::TooEarly);
    assert_eq!(check(None).unwrap().judged_runs(), 2);
}

#[test]
fn optional_inputs_do_not_use_up_the_steps_before_a_deadline() {
    let text = "reactiveclass K(4) {
          K() { self.heat(); self.chance() after(300); }
          msgsrv heat() { self.whistle() after(90000); }
          msgsrv chance() { if (?(true, false)) self.peek(); self.chance() after(300); }
          msgsrv peek() {} msgsrv whistle() {}
        } main { K k():(); }";
    let conformance = conformance(text, "heat, peek, whistle", &["heat", "peek"]).runs(20);
    let check = |pause| conformance.check(|| Kettle { pause, ..Kettle::default() });
    assert_eq!(violation(check(None).unwrap_err()), ViolationKind::Overdue);
    assert_eq!(check(Some(90_000)).unwrap().unjudged_runs(), 0);
}

/// Reports its last sample every 10.
struct Meter {
    last: i64,
    due: u64,
}

impl Implementation for Meter {
    fn input(&mut self, _: u64, input: &Action) -> Vec<Action> {
        let [Value::Int(sample)] = *input.arguments() else { panic!("{input}") };
        self.last = sample;
        Vec::new()
    }

    fn next_timer(&self) -> Option<u64> {
        Some(self.due)
    }

    fn advance(&mut self, _: u64) -> Vec<Action> {
        self.due += 10;
        vec![Action::new("report").with_arguments([Value::Int(self.last)])]
    }
}

#[test]
fn an_output_that_no_order_allows_is_not_excused_by_its_name() {
    let text = "reactiveclass M(5) {
          statevars { int last; }
          M() { self.sample(?(1, 2)) after(10); self.tick() after(10); }
          msgsrv sample(int value) { last = value; self.sample(?(1, 2)) after(10); }
          msgsrv tick() { self.report(last); self.tick() after(10); }
          msgsrv report(int value) {}
        }
        main { M m():(); }";
    let conformance = conformance(text, "sample, report", &["sample"]);
    let wrong = conformance.check(|| Meter { last: -999, due: 10 }).unwrap_err();
    assert_eq!(violation(wrong), ViolationKind::WrongArguments);
    assert_eq!(conformance.check(|| Meter { last: 0, due: 10 }).unwrap().unjudged_runs(), 0);
}

#[test]
fn a_stale_output_is_excused_if_the_timer_was_fired_for_its_namesake() {
    struct Both(Meter);
    impl Implementation for Both {
        fn input(&mut self, now: u64, input: &Action) -> Vec<Action> {
            self.0.input(now, input)
        }
        fn next_timer(&self) -> Option<u64> {
            self.0.next_timer()
        }
        fn advance(&mut self, now: u64) -> Vec<Action> {
            [self.0.advance(now), vec![Action::parse("report(99)")]].concat()
        }
    }
    let text = "reactiveclass M(5) {
          knownrebecs { Out out; } statevars { int last; }
          M() { self.sample(?(1, 2)) after(10); self.tick() after(10); }
          @priority(1) msgsrv sample(int value) { last = value; self.sample(?(1, 2)) after(10); }
          @priority(2) msgsrv tick() { out.report(last); self.tick() after(10); }
        }
        reactiveclass N(2) { knownrebecs { Out out; } N() { self.tick() after(10); }
          msgsrv tick() { out.report(99); self.tick() after(10); } }
        reactiveclass Out(4) { msgsrv report(int value) {} }
        main { M m(out):(); N n(out):(); Out out():(); }";
    conformance(text, "sample, report", &["sample"]).check(|| Both(Meter { last: 0, due: 10 })).unwrap();
}
