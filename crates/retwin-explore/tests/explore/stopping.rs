//! Deadlock, and the order of queues.

use retwin_explore::{Explorer, FailureKind, Outcome, Simulator};
use retwin_model::{Model, Problem};

use crate::model;

const LIFT: &str = "env int TOP = 2;
    reactiveclass Lift(2) {
      statevars { int floor; boolean[3] seen; double load; Lift twin; }
      Lift() { twin = self; self.rise(); }
      msgsrv rise() { seen[floor] = true; floor++; load = 0.5; delay(1); load = 0; if (floor < TOP) self.rise(); }
    }
    main { Lift lift():(); }";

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
