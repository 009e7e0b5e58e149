//! Stepping through a model, and invariants.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use retwin_explore::{Explorer, FailureKind, Outcome, ReadError, SimulationError, Simulator, State};
use retwin_lts::{Action, Limits};

use crate::{alone, model};

const WALK: &str = "statevars { int x; boolean[2] seen; } A() { self.go(); }
                    msgsrv go() { x += ?(1, 3); seen[x % 2] = true; self.out(x) after(1) deadline(9); delay(2); self.go(); }";

#[test]
fn variables_queues_and_choices_can_be_read() {
    let start = Simulator::new(&model(&alone(WALK))).unwrap().initial_states().unwrap().remove(0);
    let step = start.steps().unwrap().remove(1);
    assert_eq!((step.rebec(), step.choices()[0].option, step.sends()[0].arrival), (Some("a"), 1, 1));
    let state = step.take();
    assert_eq!((state.get("a", "x"), state.get("a", "seen")), (Ok(3), Ok(vec![false, true])));
    assert_eq!((state.queue("a").unwrap()[0].deadline, state.busy_until("a")), (Some(9), Ok(Some(2))));
    assert_eq!(
        state.to_string(),
        "at time 0\n  a {x = 3, seen = [false, true]} [a.out(3) at 1] busy until 2"
    );
    assert_eq!(state.get::<i32>("a", "sen"), Err(ReadError::NoVariable("sen".into(), Some("seen".into()))));
    assert!(matches!(state.get::<bool>("a", "x"), Err(ReadError::WrongType(..))));
}

#[test]
fn the_states_of_a_simulator_are_those_of_the_explorer() {
    let model = model(include_str!("../../../../docs/examples/greenhouse.rebeca"));
    let mut open = Simulator::new(&model).unwrap().initial_states().unwrap();
    #[expect(clippy::mutable_key_type, reason = "only the caches behind a state change")]
    let mut seen = HashSet::new();
    while let Some(state) = open.pop() {
        if seen.insert(state.clone()) {
            open.extend(state.steps().unwrap().into_iter().map(|step| step.take()));
        }
    }
    assert_eq!(seen.len(), Explorer::new().run(&model).unwrap().state_count());
}

#[test]
fn a_broken_invariant_has_a_shortest_run_on_any_number_of_threads() {
    let model = model(&alone(&WALK.replace("x += ?(1, 3)", "x = x * 2 + ?(0, 1)")));
    let holds = |state: &State| state.get::<i32>("a", "x").unwrap() != 9000 || state.now() != 26;
    for threads in [1, 2] {
        let exploration = Explorer::new()
            .prune(true)
            .limits(Limits::new().threads(threads))
            .invariant("small", holds)
            .run(&model)
            .unwrap();
        let Outcome::Failure(failure) = exploration.outcome() else { panic!() };
        assert_eq!(failure.kind(), &FailureKind::InvariantBroken("small".into()));
        let run = exploration.run().unwrap();
        assert_eq!(run.iter().filter(|step| step.to_string() == "a.go").count(), 14);
        assert!(!holds(run.last().unwrap().target()) && run.len() == failure.trace().len() + 1);
    }
    let at_start = Explorer::new().invariant("never", |_| false).run(&model).unwrap();
    assert!(matches!(at_start.outcome(), Outcome::Failure(failure) if failure.trace().is_empty()));
}

#[test]
fn a_failure_is_replayed_up_to_the_step_that_fails() {
    let model = model(&alone(&WALK.replace("delay(2);", "assertion(x != 6); delay(2);")));
    let Outcome::Failure(failure) = Explorer::new().run(&model).unwrap().into_outcome() else { panic!() };
    let run = Simulator::new(&model).unwrap().replay_failure(&failure).unwrap();
    let last = run.last().unwrap().target();
    assert_eq!(last.get("a", "x"), Ok(3));
    assert!(matches!(last.steps(), Err(SimulationError::Failure(found)) if found.span() == failure.span()));
}

#[test]
fn a_replay_ignores_case_only_in_names_that_the_model_lacks() {
    let text = "reactiveclass A(9) { A() { self.go(); } msgsrv go() { if (?(true, false)) self.on(self); else self.On(self); }
                  msgsrv on(A who) { self.turnOff(who); } msgsrv On(A who) { self.turnOff(who); } msgsrv turnOff(A who) {} }
                main { A Lamp():(); }";
    let simulator = Simulator::new(&model(text)).unwrap();
    let replayed = |trace: [&str; 3]| {
        let run = simulator.replay(&trace.map(|label| Action::parse(label).into())).unwrap();
        run.iter().filter_map(|step| Some(step.observed()?.to_string())).collect::<Vec<_>>()
    };
    for server in ["Lamp.on(Lamp)", "Lamp.On(Lamp)"] {
        let trace = ["Lamp.go", server, "Lamp.turnOff(Lamp)"];
        assert_eq!(replayed(trace), trace);
    }
    assert_eq!(replayed(["lamp.go", "lamp.on(lamp)", "lamp.turnoff(lamp)"])[2], "Lamp.turnOff(Lamp)");
}

#[test]
fn an_invariant_that_cannot_read_a_variable_is_an_error() {
    let model = crate::model(&crate::alone("statevars { int level; } A() { level = -1; }"));
    let run = |holds: fn(&retwin_explore::State) -> bool| {
        retwin_explore::Explorer::new().invariant("low", holds).run(&model)
    };
    let error = run(|state| state.get("a", "levl") != Ok(9)).unwrap_err().to_string();
    assert!(error.contains("`low`") && error.contains("did you mean `level`"), "{error}");
    assert!(run(|state| state.get("b", "level") == Ok(9)).is_err());
    assert!(run(|state| state.get("a", "level") != Ok(true)).is_err());
    assert!(run(|state| state.get::<u8>("a", "level").is_ok()).unwrap().violated().is_some());
}

#[test]
fn a_limit_stops_the_invariants_and_the_rest_of_the_states_do_not_pass() {
    let body = "statevars { int x; } A() { for (int i = 0; i < 10; i++) x = 2 * x + ?(0, 1); }";
    let (cancel, asked) = (retwin_lts::Cancel::new(), Arc::new(AtomicUsize::new(0)));
    let count = asked.clone();
    let explorer = Explorer::new().limits(Limits::new().cancel_with(&cancel)).invariant("any", move |_| {
        count.fetch_add(1, Ordering::Relaxed);
        cancel.cancel();
        true
    });
    assert!(matches!(explorer.run(&model(&alone(body))).unwrap().outcome(), Outcome::Limit(_)));
    assert!(asked.load(Ordering::Relaxed) < 1024);
}
