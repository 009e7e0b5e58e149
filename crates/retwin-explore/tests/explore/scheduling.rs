use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use retwin_explore::{Explorer, Failure, Growth, Outcome, Stopped};
use retwin_lts::{Cancel, LimitReached, Limits};

use crate::{alone, joined, model, observe, outputs};

fn counts(text: &str) -> (usize, usize) {
    let exploration = Explorer::new().run(&model(text)).unwrap();
    assert!(exploration.lts().is_some(), "{exploration:?}");
    (exploration.state_count(), exploration.transition_count())
}

fn failure(text: &str) -> Failure {
    match Explorer::new().run(&model(text)).unwrap().into_outcome() {
        Outcome::Failure(failure) => failure,
        other => panic!("{text}: {other:?}"),
    }
}

fn stopped(text: &str, limits: Limits) -> Stopped {
    match Explorer::new().limits(limits).run(&model(text)).unwrap().into_outcome() {
        Outcome::Limit(stopped) => stopped,
        other => panic!("{text}: {other:?}"),
    }
}

#[test]
fn scheduling_follows_the_rules() {
    assert_eq!(counts(&alone("A() { self.out(1); self.out(2); }")), (4, 4), "there is no FIFO order");
    assert_eq!(counts(&alone("A() { self.out(1); self.out(1); }")), (3, 2), "transitions form a set");
    assert_eq!(
        counts(&alone("A() { self.out(?(1, 2)); }")),
        (4, 4),
        "a constructor's choice is an internal step"
    );
    assert_eq!(
        counts(&alone("A() { self.m(); } msgsrv m() { delay(0); }")),
        (3, 2),
        "a delay of 0 ends the step"
    );
    assert_eq!(
        counts(&alone("A() { self.out(0) after(1); delay(3); }")),
        (4, 3),
        "an arrival at a busy rebec does not stop the clock"
    );
    assert_eq!(
        outputs("A() { self.out(2) after(2); self.out(1) after(1); delay(3); }"),
        "wait 3; a.out(1); a.out(2)"
    );
    assert_eq!(outputs("msgsrv initial() { self.out(1); }"), "a.out(1)");
}

#[test]
fn clocks_and_timers_run() {
    assert_eq!(outputs("statevars { Timer t; } A() { self.out(getTimerValue(t)); }"), "a.out(-1)");
    let text = "A() { self.m() after(1) deadline(9); delay(3); }
        msgsrv m() { self.out(now * 1000 + currentMessageArrival * 100 + currentMessageDeadline * 10 + currentMessageWaitingTime); }";
    assert_eq!(outputs(text), "wait 3; a.out(3192)");
}

#[test]
fn the_faults_of_rmc_are_not_copied() {
    assert_eq!(
        outputs("A() { self.m(); } msgsrv m() { int k = 7; delay(1); self.out(k); }"),
        "wait 1; a.out(7)"
    );
    assert_eq!(
        outputs("A() { int k = 0; for (int i = 0; i < 2; i++) k += ?(0, 1); self.out(k); }"),
        "a.out(0); a.out(1); a.out(2)"
    );
    // Only the first `m` has a deadline, so its state is not met again. If later ones inherited the deadline of
    // the send before them, as in RMC, the model would be the second one here, which has a state less.
    let text = alone(
        "A() { self.m() deadline(5); } msgsrv m() { self.out(0) after(9) deadline(14); self.m() after(9); }",
    );
    let inherited = text.replace("self.m() after(9)", "self.m() after(9) deadline(14)");
    assert_eq!((counts(&text), counts(&inherited)), ((5, 6), (4, 5)));
}

#[test]
fn each_kind_of_failure_is_named() {
    for (members, message) in [
        ("A() { for (int i = 0; i < 10; i++) self.out(i); }", "the queue of `a` is full (capacity 9)"),
        (
            "A() { self.m(); } msgsrv m() { for (int i = 0; i < 9; i++) self.out(0); }",
            "the queue of `a` is full (capacity 9)",
        ),
        ("A() { self.out(0) after(3) deadline(2); }", "a message is taken 1 after its deadline"),
        (r#"A() { assertion(1 > 2, "order"); }"#, "an assertion is false: order"),
        ("A() { self.out(1 % 0 * 0); }", "division by zero"),
        ("A() { int[2] v; v[2] = 1; }", "the index 2 is out of bounds for an array of 2"),
        ("statevars { A other; } A() { other.out(1); }", "a send to null"),
        ("A() { delay(-1); }", "the time -1 is negative"),
        ("A() { while (true); }", "a server does not end"),
        ("A() { f(); } void f() { f(); }", "a server does not end"),
    ] {
        let kind = failure(&alone(members)).kind().to_string();
        assert!(kind.starts_with(message), "{members}: {kind}");
    }
    assert_eq!(counts(&alone("A() { self.out(0) after(2) deadline(2); }")), (3, 2));
}

#[test]
fn a_failure_has_its_line_and_a_shortest_trace() {
    let failure = failure(&alone(
        "A() { self.m(0); }\nmsgsrv m(int n) {\nassertion(n < 4);\nself.m(n + ?(1, 2)) after(1); }",
    ));
    assert_eq!((failure.location().line(), failure.rebec()), (3, "a"));
    assert_eq!(joined(failure.trace()), "a.m(0); wait 1; a.m(2); wait 1; a.m(4)");
}

#[test]
fn what_keeps_growing_is_named() {
    let growth = |text: &str| stopped(text, Limits::new().max_states(300)).growth().cloned().unwrap();
    let ticking = |statement: &str| {
        alone(&format!(
            "statevars {{ boolean p; int n; }} A() {{ self.m(0); }} msgsrv m(int x) {{ p = !p; {statement} self.m(x) after(1); }}"
        ))
    };
    assert_eq!(growth(&ticking("n++; self.out(n);")), Growth::Variable("a.n".into()));
    assert_eq!(growth(&ticking("x++;")), Growth::Arguments("a.m".into()));
    assert_eq!(growth(&ticking("n = now;")), Growth::Clock("a".into()));
    assert_eq!(
        growth(&ticking("self.out(0) after(100000);").replace("A(9)", "A")),
        Growth::Queue("a".into())
    );
}

#[test]
fn what_one_run_sends_or_writes_counts_against_the_memory_limit() {
    for body in [
        "while (true) self.out(0);",
        "int[50000] a; for (int i = 0; i < 100; i++) self.wide(a);",
        "String s; for (int i = 0; i < 200000; i++) s = \"n\" + i; assertion(false);",
    ] {
        let text = alone(&format!("A() {{ {body} }} msgsrv wide(int[50000] a) {{}}"));
        let limit = stopped(&text, Limits::new().max_memory(1 << 20)).limit();
        assert_eq!(limit, LimitReached::Memory(1 << 20), "{body}");
    }
}

#[test]
fn every_limit_stops_an_endless_model() {
    let counter = alone("statevars { int n; } A() { self.m(); } msgsrv m() { n++; self.m() after(1); }");
    let choices = alone("A() { for (int i = 0; i < 99; i++) { int x = ?(0, 1); } }");
    assert_eq!(stopped(&counter, Limits::new().max_memory(1 << 20)).limit(), LimitReached::Memory(1 << 20));
    assert!(matches!(
        stopped(&choices, Limits::new().timeout(Duration::from_millis(20))).limit(),
        LimitReached::Time(_)
    ));
    let cancel = Cancel::new();
    let reports = Arc::new(AtomicUsize::new(0));
    let flag = cancel.clone();
    let count = reports.clone();
    let limits = Limits::new().cancel_with(&cancel).on_progress(move |progress| {
        count.fetch_add(1, Ordering::Relaxed);
        if progress.states > 50 {
            flag.cancel();
        }
    });
    assert_eq!(stopped(&counter, limits).limit(), LimitReached::Cancelled);
    assert!(reports.load(Ordering::Relaxed) > 1);
}

/// Counters that all report in one instant.
fn crowd(count: usize, report: &str) -> String {
    let gates: String = (0..count).map(|i| format!("G g{i}(h):({i}); ")).collect();
    format!(
        "reactiveclass G(3) {{ knownrebecs {{ H h; }} statevars {{ int n; }} G(int k) {{ n = k % 3; self.t(); }}
           msgsrv t() {{ n = (n + 1) % 3; h.add(n) after(1); self.t() after(4); }} }}
         reactiveclass H(99) {{ statevars {{ int sum; }} H() {{ self.show(0) after(2); }}
           msgsrv add(int n) {{ {report} }} msgsrv show(int last) {{ self.show(sum) after(4); sum = 0; }} }}
         main {{ H h():(); {gates} }}"
    )
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let run = |text: &str, limits: Limits| {
        [1, 2, 5]
            .map(|threads| Explorer::new().limits(limits.clone().threads(threads)).run(&model(text)).unwrap())
    };
    let [one, two, five] = run(&crowd(13, "sum += n;"), Limits::new());
    assert!(
        one.state_count() > 40_000
            && one.lts().is_some()
            && one.lts() == two.lts()
            && one.lts() == five.lts()
    );
    for (text, limits) in [
        (crowd(13, "sum += n;"), Limits::new().max_states(30_000)),
        (crowd(13, "sum += n; assertion(sum < 13);"), Limits::new()),
    ] {
        let [one, two, five] = run(&text, limits).map(|exploration| format!("{exploration:?}"));
        assert!(!one.contains("Complete") && one == two && one == five);
    }
}

/// Three long runs in each instant. With `?(0, 1)`, so many states are open that all threads expand them.
fn mill(input: &str, period: usize, check: &str) -> String {
    format!(
        "reactiveclass M(9) {{ statevars {{ int seed; }}
           M() {{ self.turn() after(1); for (int k = 1; k < 4; k++) self.grind(k); }}
           msgsrv turn() {{ seed = (2 * seed + {input}) % {period}; self.turn() after(1); }}
           msgsrv grind(int k) {{
             int sum = 0;
             for (int i = 0; i < 5000; i++) sum = (sum + seed * k + i) % 1009;
             {check}
             self.grind(k) after(1);
           }} }}
         main {{ M m():(); }}"
    )
}

#[test]
fn heavy_runs_give_the_same_states_and_the_same_first_failure_on_any_number_of_threads() {
    for (text, is_complete) in [
        (mill("1", 101, ""), true),
        (mill("?(0, 1)", 512, ""), true),
        (
            mill("1", 101, "assertion(seed != 26 || k != 2); sum = sum / (seed + k - 29 + 100 * (3 - k));"),
            false,
        ),
        (mill("?(0, 1)", 512, "assertion(seed < 400 || k == 1);"), false),
    ] {
        let [one, two, five] = [1, 2, 5].map(|threads| {
            Explorer::new().limits(Limits::new().threads(threads)).run(&model(&text)).unwrap()
        });
        assert_eq!(one.lts().is_some(), is_complete, "{one:?}");
        for other in [two, five] {
            assert!(one.lts() == other.lts() && format!("{one:?}") == format!("{other:?}"), "{text}");
        }
    }
}

#[test]
fn sums_commute_but_overwrites_do_not() {
    let explorer = Explorer::new().observe(&observe("h.show").with_arguments(true)).prune(true);
    assert!(explorer.run(&model(&crowd(40, "sum += n;"))).unwrap().state_count() < 400);
    assert_eq!(explorer.run(&model(&crowd(3, "sum = n;"))).unwrap().lts().unwrap().actions().len(), 3);
}
