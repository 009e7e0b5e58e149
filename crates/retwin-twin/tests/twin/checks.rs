use retwin_lts::{Limits, Relation, Side};
use retwin_twin::{Check, DecidedBy, Impact, Obstacle, Verdict, Warning};

use crate::{GREENHOUSE, alone, joined, model, observe, revised, twin, verdict};

const BUFFER: &str = include_str!("../../../../docs/examples/buffer.rebeca");

#[test]
fn edits_that_a_naive_slice_would_miss_are_different() {
    for (members, from, to) in [
        // A delay in a server that sends nothing keeps the rebec busy.
        ("A() { self.nap(); self.out(0) after(1); } msgsrv nap() { delay(2); }", "delay(2)", "delay(3)"),
        (
            "A() { self.m(); } msgsrv m() { self.out(0) after(2); delay(1); }",
            "self.out(0) after(2); delay(1);",
            "delay(1); self.out(0) after(2);",
        ),
        (
            "A() { self.m(); } msgsrv m() { int x = ?(0, 1); delay(1); self.out(x); }",
            "int x = ?(0, 1); delay(1);",
            "delay(1); int x = ?(0, 1);",
        ),
        (
            "statevars { Timer t; } A() { startTimer(t); delay(2); self.out(getTimerValue(t)); }",
            "startTimer(t); delay(2);",
            "delay(2); startTimer(t);",
        ),
        (
            "statevars { int x; } A() { self.m(); self.n(); } @priority(1) msgsrv m() { x = 1; } msgsrv n() { self.out(x); }",
            "@priority(1)",
            "",
        ),
        (
            "A() { int x = 0, y = 0; for (int i = 0; i < 2; i++) { y = x; x = 1; } self.out(y); }",
            "x = 1;",
            "x = 2;",
        ),
        ("A() { for (int i = 0; i < 3; i++) { if (i == 1) continue; self.out(i); } }", "continue", "break"),
        ("A() { int[2] v; v[0] = 1; v[1] = 2; self.out(v[0]); }", "v[0] = 1", "v[0] = 3"),
        (
            "statevars { int x; } A() { set(); self.out(x); } void set() { x = 1; }",
            "set(); self.out(x);",
            "self.out(x); set();",
        ),
        ("A() { switch (1) { case 1: self.out(1); break; case 2: self.out(2); } }", "break;", ""),
        ("A() { self.m(127); } msgsrv m(int x) { self.out(x + 1); }", "x + 1", "(byte)(x + 1)"),
        (
            "A() { self.m(2147483647); } msgsrv m(int x) { self.out(x); }",
            "self.out(x)",
            "self.out(x * 2 / 2)",
        ),
    ] {
        let verdict = verdict(&alone(members), from, to, &observe("a.out").with_arguments(true));
        assert!(verdict.is_different(), "{members}: {verdict}");
    }
}

#[test]
fn whatever_can_stop_the_clock_is_seen() {
    let text = "reactiveclass A(2) { A() { self.out() after(5); } msgsrv out() {} }
        reactiveclass B(2) { B() { self.m(); } msgsrv m() { BODY } void nap() { delay(0); } } main { A a():(); B b():(); }";
    for (finite, endless) in [
        ("self.m() after(1);", "self.m();"),
        ("delay(1); self.m();", "delay(0); self.m();"),
        ("for (int i = 0; i < 2; i++) delay(0);", "while (true) delay(0);"),
        ("for (int i = 0; i < 2; i++) nap();", "while (true) nap();"),
    ] {
        let verdict = verdict(&text.replace("BODY", finite), finite, endless, &observe("a.out"));
        assert!(verdict.is_different(), "{endless}: {verdict}");
    }
}

#[test]
fn under_global_priorities_an_idle_message_can_decide_the_order() {
    let text = "reactiveclass A(4) {
          A() { self.idle() after(1); self.out() after(2); delay(2); }
          @globalPriority(9) msgsrv idle() {} @globalPriority(1) msgsrv out() {} }
        reactiveclass B(2) { B() { self.out() after(2); } @globalPriority(5) msgsrv out() {} }
        main { @globalPriority(0) A a():(); B b():(); }";
    assert!(verdict(text, "self.idle() after(1);", "", &observe("out")).is_different());
}

#[test]
fn under_global_priorities_an_empty_initial_server_can_decide_the_order() {
    let text = "reactiveclass A(4) { msgsrv initial() {} @globalPriority(1) msgsrv out() {} }
        reactiveclass B(4) { knownrebecs { A a; } msgsrv initial() { a.out(); self.out(); } @globalPriority(5) msgsrv out() {} }
        main { A a():(); B b(a):(); }";
    assert!(verdict(text, "msgsrv initial() {}", "", &observe("out")).is_different());
}

#[test]
fn the_sender_and_the_receiver_of_a_message_are_followed() {
    let text = "reactiveclass C(2) { knownrebecs { S s; } C(boolean asks) { if (asks) s.ask(); } msgsrv answer() {} }
        reactiveclass S(2) { msgsrv ask() { ((C)sender).answer(); } } main { C one(s):(true); C two(s):(false); S s():(); }";
    assert!(
        verdict(text, "(true); C two(s):(false)", "(false); C two(s):(true)", &observe("one.answer"))
            .is_different()
    );
}

#[test]
fn harmless_edits_are_accepted_without_exploring() {
    let text = "reactiveclass A(9) { knownrebecs { Log log; } statevars { int n; byte b; int[2] v; }
          A(int p) { n = p; self.m(); }
          int twice(int x) { return 2 * x; }
          @priority(1) msgsrv m() { for (int i = 0; i < 2; i++) { v[i] = twice(i); delay(1); } b = b; self.out(v[1] + b); self.m() after(n); }
          msgsrv out(int x) {} }
        reactiveclass Log(9) { statevars { int last; } msgsrv note(int x) { last = x; nap(); } void nap() { delay(0); } }
        main { A a(log):(3); A spare(log):(5); Log log():(); }";
    for (from, to) in [
        ("delay(1);", "log.note(twice(n) + v[0]); delay(1);"),
        ("return 2 * x;", "log.note(x); return 2 * x;"),
        ("(5)", "(7)"),
        ("b = b;", "b = b + 0;"),
        ("after(n)", "after((n + 2) * 1 - 2)"),
        ("2 * x", "x * (1 + 1)"),
        ("int twice(int x) { return 2 * x;", "int twice(int y) { return 2 * y;"),
    ] {
        assert_eq!(
            verdict(text, from, to, &observe("a.out").with_arguments(true)).decided_by(),
            Some(DecidedBy::Slices),
            "{to}"
        );
    }
    let renamed = model(
        &GREENHOUSE
            .replace("Soil", "Bed")
            .replace("soil", "bed")
            .replace("moisture", "water")
            .replace("soak", "wet"),
    );
    assert!(
        Check::new(&observe("valve.open"))
            .static_only(true)
            .run(&model(GREENHOUSE), &renamed)
            .unwrap()
            .is_equivalent()
    );
}

#[test]
fn a_rebec_that_is_an_observed_argument_keeps_its_name() {
    let text = "reactiveclass A(2) { knownrebecs { B b; } A() { self.out(b); } msgsrv out(B who) {} } reactiveclass B(1) {} main { A a(x):(); B x():(); }";
    let check =
        |arguments| verdict(text, "(x):(); B x", "(y):(); B y", &observe("a.out").with_arguments(arguments));
    assert!(check(false).is_equivalent() && check(true).is_different());
}

#[test]
fn an_assertion_behind_endless_delays_is_not_reached() {
    for endless in ["while (true) delay(5);", "nap();"] {
        let text = format!(
            "reactiveclass S(2) {{ msgsrv go() {{}} }}
             reactiveclass E(2) {{ knownrebecs {{ S s; }} E() {{ s.go(); {endless} assertion(false); }}
               void nap() {{ for (;;) delay(5); }} }}
             main {{ S s():(); E e(s):(); }}"
        );
        assert_eq!(twin(&text, &observe("s.go")).lts().state_count(), 2);
    }
}

#[test]
fn a_witness_is_a_shortest_trace() {
    let Verdict::Different(found) = verdict(GREENHOUSE, "after(3)", "after(4)", &observe("valve.close"))
    else {
        panic!()
    };
    assert_eq!(
        (found.witness().side(), joined(found.witness().trace())),
        (Side::Old, "wait 13; valve.close".to_owned())
    );
}

#[test]
fn a_difference_in_branching_shows_what_follows_the_choice() {
    let text = alone(
        "statevars { int x; } A() { self.out(0); self.m() after(2); } msgsrv m() { x = ?(1, 2); self.out(x); }",
    );
    let early = model(&text.replace("x = ?(1, 2);", "").replace("self.out(0);", "x = ?(1, 2); self.out(0);"));
    let check = Check::new(&observe("a.out").with_arguments(true));
    let Verdict::Different(found) = check.run(&model(&text), &early).unwrap() else { panic!() };
    assert_eq!(found.witness().side(), Side::Old);
    assert!(joined(found.witness().continuation().unwrap()).contains("a.out("));
    assert!(check.relation(Relation::Traces).run(&model(&text), &early).unwrap().is_equivalent());
}

#[test]
fn an_inconclusive_verdict_says_why() {
    let text = alone("statevars { int n; } A() { self.m(); } msgsrv m() { self.out(n); self.m() after(1); }");
    let check = Check::new(&observe("a.out").with_arguments(true)).limits(Limits::new().max_states(100));
    let obstacle = |check: &Check, to| match check.run(&model(&text), &revised(&text, "out(n)", to)).unwrap()
    {
        Verdict::Inconclusive(reason) => reason.obstacle().clone(),
        other => panic!("{other}"),
    };
    assert_eq!(obstacle(&check.clone().static_only(true), "out(1)"), Obstacle::SlicesDiffer);
    assert!(matches!(obstacle(&check, "out(1 / n)"), Obstacle::Failure(Side::New, _)));
    assert!(matches!(obstacle(&check, "out(n++ / 1000)"), Obstacle::Limit(Some(Side::New), _)));
}

#[test]
fn a_lowered_capacity_and_a_one_sided_selector_draw_warnings() {
    let lowered = verdict(GREENHOUSE, "Valve(4)", "Valve(1)", &observe("valve.open"));
    assert!(
        lowered.is_equivalent()
            && matches!(lowered.warnings(), [Warning::LoweredCapacity { old: Some(4), new: 1, .. }])
    );
    let added =
        verdict(GREENHOUSE, "msgsrv open", "msgsrv jam() {} msgsrv open", &observe("valve.open, valve.jam"));
    assert!(added.is_equivalent() && matches!(added.warnings(), [Warning::OnlyIn(Side::New, _)]));
}

#[test]
fn each_loop_of_the_buffer_gets_its_own_verdict() {
    let impact = Impact::new()
        .observe("producers", &observe("producer.produce, buffer.deposit").with_arguments(true))
        .observe("consumers", &observe("consumer.deliver, buffer.ready").with_arguments(true));
    let kept = Some(DecidedBy::Slices);
    let changed = Some(DecidedBy::Exploration);
    for (from, to, expected) in [
        ("deliver(serial)", "deliver(serial + 1)", [(true, kept), (false, changed)]),
        ("SLOTS = 2", "SLOTS = 1", [(false, changed), (false, changed)]),
        ("deliver(serial)", "deliver(serial + 0)", [(true, kept), (true, kept)]),
    ] {
        let text = BUFFER.replace("after(2)", "after(4)");
        let verdicts = impact.run(&model(&text), &revised(&text, from, to)).unwrap();
        assert_eq!(
            verdicts.iter().map(|(_, v)| (v.is_equivalent(), v.decided_by())).collect::<Vec<_>>(),
            expected,
            "{to}"
        );
        assert_eq!(verdicts[1].0, "consumers");
    }
}

#[test]
fn waits_of_very_different_lengths_are_not_unfolded() {
    let text = alone("A() { self.m(); } msgsrv m() { self.out(0); self.m() after(?(1, 1000000000)); }");
    assert_eq!(twin(&text, &observe("a.out")).lts().state_count(), 3);
    let Verdict::Different(found) = verdict(&text, "1000000000", "999999999", &observe("a.out")) else {
        panic!()
    };
    assert_eq!(joined(found.witness().trace()), "a.out; wait 999999999; a.out");
}

#[test]
fn overloads_that_all_gain_a_parameter_keep_their_partners() {
    let old = "statevars { int n; } A() { self.go(); }
        msgsrv go() { if (n == 0) self.out(1); self.go(1) after(1); } msgsrv go(int x) { n = 1 - n; self.go() after(1); }";
    let new = "statevars { int n; } A() { self.go(7); }
        msgsrv go(int y) { if (!(n != 0)) self.out(1); self.go(1, 7) after(1); } msgsrv go(int x, int y) { n = 1 - n; self.go(7) after(1); }";
    let verdict = Check::new(&observe("out")).static_only(true).run(&model(&alone(old)), &model(&alone(new)));
    assert!(verdict.unwrap().is_equivalent());
}
