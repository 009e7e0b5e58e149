//! Property files, deadlock, and the order of queues.

use retwin_explore::{Explorer, FailureKind, Logic, Outcome, Properties, Simulator};
use retwin_model::{Model, Problem};

use crate::model;

const LIFT: &str = "env int TOP = 2;
    reactiveclass Lift(2) {
      statevars { int floor; boolean[3] seen; double load; Lift twin; }
      Lift() { twin = self; self.rise(); }
      msgsrv rise() { seen[floor] = true; floor++; load = 0.5; delay(1); load = 0; if (floor < TOP) self.rise(); }
    }
    main { Lift lift():(); }";

fn violation(assertion: &str) -> Option<String> {
    let text = format!(
        "property {{ define {{ high = lift.floor >= TOP; next = lift.floor + 1; }} Assertion {{ A: {assertion}; }} }}"
    );
    let properties = Properties::parse(&text, &model(LIFT)).unwrap();
    let exploration = properties.check(&Explorer::new()).unwrap();
    let values = properties.values("A", exploration.run()?.last()?.target());
    Some(values.iter().map(|(name, value)| format!("{name}={value} ")).collect())
}

#[test]
fn assertions_hold_in_every_state_the_first_and_those_in_a_delay_too() {
    assert_eq!(violation("next <= 3 && lift.twin == lift && lift.twin instanceof Lift"), None);
    assert_eq!(violation("high -> lift.seen[0] -> lift.seen[1]"), None);
    assert_eq!(violation("false -> false -> false"), None);
    assert_eq!(violation("high -> !lift.seen[lift.floor - 1]").unwrap(), "lift.floor=2 lift.seen[1]=true ");
    assert_eq!(violation("lift.floor > 0").unwrap(), "lift.floor=0 ");
    assert_eq!(violation("lift.load < 0.25").unwrap(), "lift.load=0.5 ");
    assert!(violation("6 / lift.floor > 0 || true").is_some());
}

#[test]
fn formulas_are_listed_and_errors_are_located() {
    let parse = |text: &str| Properties::parse(text, &model(LIFT));
    let listed = parse("property { LTL { L: G(p -> F(U(p, q))); } TCTL { T: AF(time <= 10, p); } }").unwrap();
    assert_eq!(
        listed.unchecked().iter().map(|formula| formula.logic).collect::<Vec<_>>(),
        [Logic::Ltl, Logic::Tctl]
    );
    for (text, expected) in [
        (
            "property {\n Assertion { A: lift.flor > 0; } }",
            "2:22: unknown name `flor`; did you mean `floor`?",
        ),
        ("property { Assertion { A: lift.floor; } }", "1:27: type mismatch"),
        ("property { Assertion { A: lift.floor = 1; } }", "1:38: expected an expression without effects"),
        ("property { Assertion { A: ?(true, false); } }", "1:27: this construct is not allowed here"),
        ("property { Assertion { A: true &&; } }", "1:34: expected an expression"),
        ("property { Assertions { } }", "1:12: expected `define`"),
        ("property { define { a = a; } }", "1:25: unknown name `a`"),
        ("property { define { a = 1; a = 2; } }", "1:28: duplicate"),
        ("property { LTL { L: G(; } }", "1:23: expected"),
        ("property { define {", "1:20: unexpected end of file"),
    ] {
        let error = parse(text).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{text}: {error}");
    }
}

#[test]
fn a_stopped_model_fails_only_if_asked() {
    assert!(Explorer::new().run(&model(LIFT)).unwrap().lts().is_some());
    let outcome = Explorer::new().forbid_deadlock(true).run(&model(LIFT)).unwrap().into_outcome();
    assert!(
        matches!(outcome, Outcome::Failure(failure) if *failure.kind() == FailureKind::Deadlock && failure.trace().len() == 6)
    );
}

#[test]
fn core_queues_keep_the_order_of_sends_and_of_constructors() {
    let text =
        "reactiveclass A(4) { knownrebecs { A to; } A(int n) { to.m(n); to.m(0); } msgsrv m(int n) {} }
                main { A first(second):(2); A second(second):(1); }";
    assert_eq!(model(text).warnings()[0].problem(), &Problem::Untimed);
    let core = Model::builder().core(true);
    let state = Simulator::new(&core.parse(text).unwrap()).unwrap().initial_states().unwrap().remove(0);
    let queue: Vec<String> = state
        .queue("second")
        .unwrap()
        .iter()
        .map(|message| message.action.arguments()[0].to_string())
        .collect();
    assert_eq!((queue.concat().as_str(), state.steps().unwrap().len()), ("2010", 1));
    for (from, to) in [
        ("to.m(0)", "to.m(0) after(0)"),
        ("to.m(0)", "delay(1)"),
        ("m(0)", "m(now)"),
        ("msgsrv", "@priority(1) msgsrv"),
    ] {
        assert_eq!(
            core.parse(&text.replace(from, to)).unwrap_err().diagnostics()[0].problem(),
            &Problem::TimedInCore
        );
    }
}

#[test]
fn a_deadlock_behind_the_limit_is_found_by_a_random_run() {
    let rebecs: String = (0..12).map(|i| format!("A a{i}():();")).collect();
    let text = format!(
        "reactiveclass A(2) {{ statevars {{ int n; }} A() {{ self.m(); }} msgsrv m() {{ if (++n < 9) self.m(); }} }} main {{ {rebecs} }}"
    );
    let explorer = Explorer::new().forbid_deadlock(true).limits(retwin_lts::Limits::new().max_states(1000));
    let outcome = explorer.run(&model(&text)).unwrap().into_outcome();
    assert!(
        matches!(outcome, Outcome::Failure(failure) if !failure.is_shortest() && failure.trace().len() == 12 * 9)
    );
}
