//! The closed loop, on small twins.

use std::cell::Cell;

use retwin_fixtures::{model, observe};
use retwin_lts::{Action, Label, Relation};
use retwin_model::Model;
use retwin_monitor::ViolationKind;
use retwin_proptest::{Conformance, Fault, Implementation, Nonconformance, Seed};
use retwin_twin::Twin;

/// Answers each input at once with `reply`, and `pause` later with `late`.
#[derive(Clone, Default)]
struct Echo {
    reply: &'static [&'static str],
    pause: Option<u64>,
    late: &'static [&'static str],
    timer: Option<u64>,
}

fn actions(names: &[&str]) -> Vec<Action> {
    assert!(!names.contains(&"panic"), "out of tea");
    names.iter().map(|name| Action::parse(name)).collect()
}

impl Implementation for Echo {
    fn input(&mut self, now: u64, input: &Action) -> Vec<Action> {
        if input.name() != "k.heat" {
            return Vec::new();
        }
        self.timer = self.pause.map(|pause| now + pause);
        actions(self.reply)
    }

    fn next_timer(&self) -> Option<u64> {
        self.timer
    }

    fn advance(&mut self, _: u64) -> Vec<Action> {
        self.timer = self.timer.filter(|_| self.late.is_empty());
        actions(self.late)
    }
}

fn kettle(pause: u64) -> Twin {
    let text = format!(
        "reactiveclass K(3) {{ K() {{ self.heat(); }} msgsrv heat() {{ self.boil() after({pause}); }}
           msgsrv boil() {{ self.heat() after(?(1, 4)); }} }} main {{ K k():(); }}"
    );
    Twin::builder(&observe("k.*")).relation(Relation::Bisimilarity).build(&model(&text)).unwrap()
}

fn late(pause: u64, late: &'static [&'static str]) -> Echo {
    Echo { pause: Some(pause), late, ..Echo::default() }
}

fn failure(echo: Echo) -> Nonconformance {
    Conformance::new(&kettle(3), ["heat"]).unwrap().check(|| echo.clone()).unwrap_err()
}

#[test]
fn a_long_timeout_takes_as_many_calls_as_a_short_one() {
    struct Counted<'a>(Echo, &'a Cell<usize>);
    impl Implementation for Counted<'_> {
        fn input(&mut self, now: u64, input: &Action) -> Vec<Action> {
            self.0.input(now, input)
        }
        fn next_timer(&self) -> Option<u64> {
            self.1.set(self.1.get() + 1);
            self.0.next_timer()
        }
        fn advance(&mut self, now: u64) -> Vec<Action> {
            self.0.advance(now)
        }
    }
    let [short, long] = [3, 30_000].map(|pause| {
        let calls = Cell::new(0);
        let coverage = Conformance::new(&kettle(pause), ["heat"])
            .unwrap()
            .check(|| Counted(late(pause, &["boil"]), &calls));
        assert!(coverage.unwrap().is_complete());
        calls.get()
    });
    assert_eq!(short, long);
}

#[test]
fn outputs_and_silences_are_judged() {
    let kind = |echo| {
        if let Fault::Violation(violation) = failure(echo).fault() { violation.kind() } else { panic!() }
    };
    assert_eq!(kind(late(2, &["boil"])), ViolationKind::TooEarly);
    assert_eq!(kind(late(4, &["boil"])), ViolationKind::Overdue);
    assert_eq!(kind(Echo::default()), ViolationKind::Overdue);
    let expected = "the implementation departs from its twin:\n  at 0      in  k.heat\n  at 2      out k.boil\n\
        too early: k.boil at 2; expected k.boil at 3\nTo run it again: `.replay(&[], implementation)`";
    assert_eq!(failure(late(2, &["boil"])).to_string(), expected);
}

#[test]
fn a_panic_and_a_stuck_timer_are_failures() {
    assert_eq!(*failure(late(3, &["panic"])).fault(), Fault::Panic("out of tea".to_owned()));
    assert_eq!(*failure(late(1, &[])).fault(), Fault::StuckTimer);
}

#[test]
fn an_unknown_name_is_an_error_with_a_suggestion() {
    let error = Conformance::new(&kettle(3), ["k.haet"]).unwrap_err();
    assert_eq!(error.to_string(), "the twin does not observe the input `k.haet`; did you mean `k.heat`?");
    assert_eq!(
        *failure(late(3, &["k.boils"])).fault(),
        Fault::UnknownOutput("k.boils".to_owned(), Some("k.boil".to_owned()))
    );
    assert!(matches!(failure(late(3, &["k.heat"])).fault(), Fault::UnknownOutput(..)));
}

#[test]
fn an_input_that_is_due_before_an_output_is_never_held_against_the_code() {
    let text = "reactiveclass K(5) { K() { self.heat(); }
        msgsrv heat() { self.hiss() after(3); self.lift() after(3); self.boil() after(3); self.heat() after(5); }
        @priority(1) msgsrv hiss() {} @priority(1) msgsrv lift() {} @priority(2) msgsrv boil() {} } main { K k():(); }";
    let twin = Twin::builder(&observe("k.*")).build(&model(text)).unwrap();
    let conformance = Conformance::new(&twin, ["heat", "lift"]).unwrap();
    let coverage = conformance.check(|| late(3, &["hiss", "boil"])).unwrap();
    // Each run in which the timer went first is done again with the input first.
    assert!(coverage.judged_runs() == 256 && coverage.unjudged_runs() > 0, "{coverage}");
    conformance.check(|| late(3, &["boil", "hiss"])).unwrap_err();
}

#[test]
fn a_core_implementation_may_be_silent_only_where_its_model_may() {
    let conformance = |condition: &str| {
        let text = format!(
            "reactiveclass K(3) {{ K() {{ self.heat(); }} msgsrv heat() {{ if ({condition}) self.boil(); }}
               msgsrv boil() {{ self.heat(); }} }} main {{ K k():(); }}"
        );
        let twin =
            Twin::builder(&observe("k.*")).build(&Model::builder().core(true).parse(&text).unwrap()).unwrap();
        Conformance::new(&twin, ["heat"]).unwrap()
    };
    assert!(
        conformance("true").check(|| Echo { reply: &["boil"], ..Echo::default() }).unwrap().is_complete()
    );
    assert_eq!(
        *conformance("true").check(Echo::default).unwrap_err().fault(),
        Fault::Silence(vec![Action::new("k.boil")])
    );
    let coverage = conformance("?(true, false)").check(Echo::default).unwrap();
    assert_eq!(
        Vec::from_iter(coverage.untaken().iter().map(|untaken| &untaken.label)),
        [&Label::from(Action::new("k.boil"))]
    );
}

#[test]
fn runs_are_steered_to_a_transition_that_chance_would_never_reach() {
    let text = "reactiveclass K(3) { statevars { int n; } K() { self.ask(); }
        msgsrv ask() { if (?(true, false)) self.up(); else self.down(); }
        msgsrv up() { n++; if (n == 300) self.heat() after(1); else self.ask() after(1); }
        msgsrv down() { n = 0; self.ask() after(1); } msgsrv heat() { self.boil(); } msgsrv boil() {} } main { K k():(); }";
    let twin = Twin::builder(&observe("up, down, heat, boil")).build(&model(text)).unwrap();
    let conformance = Conformance::new(&twin, ["up", "down", "heat"]).unwrap();
    assert_eq!(conformance.check(Echo::default).unwrap_err().timeline().len(), 301);
    let coverage = conformance.check(|| Echo { reply: &["boil"], ..Echo::default() }).unwrap();
    assert!(coverage.untaken().len() < coverage.transition_count() / 10, "{coverage}");
}

#[test]
fn a_seed_alone_decides_a_run() {
    struct Logged<'a>(Echo, &'a mut Vec<u64>);
    impl Implementation for &mut Logged<'_> {
        fn input(&mut self, now: u64, input: &Action) -> Vec<Action> {
            self.1.push(now);
            self.0.input(now, input)
        }
        fn next_timer(&self) -> Option<u64> {
            self.0.next_timer()
        }
        fn advance(&mut self, now: u64) -> Vec<Action> {
            self.0.advance(now)
        }
    }
    let conformance = Conformance::new(&kettle(3), ["heat"]).unwrap();
    let times = |seed| {
        let mut times = Vec::new();
        let mut logged = Logged(late(3, &["boil"]), &mut times);
        let mut only = Some(&mut logged);
        conformance.run(Seed(seed), || only.take().unwrap()).unwrap();
        times
    };
    let first = times(1);
    assert!(times(2) != first && times(1) == first && conformance.coverage().is_complete());
}
