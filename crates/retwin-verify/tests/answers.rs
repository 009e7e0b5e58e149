//! Small models with known answers.

use retwin_fixtures::model;
use retwin_lts::Limits;
use retwin_model::Model;
use retwin_verify::{Answer, Doubt, Ending, Finding, Logic, Properties, Verify};

const LAMP: &str = "reactiveclass Lamp(3) {
      statevars { boolean lit; int flips; int glow; Timer age; }
      Lamp() { startTimer(age); self.flip() after(10); }
      msgsrv flip() { lit = !lit; flips++; glow = 9; delay(1); glow = 0; self.flip() after(9); }
    }
    reactiveclass Meter(2) {
      statevars { int total; }
      Meter() { self.read(); }
      msgsrv read() { total = total * 3 + ?(1, 2); self.read() after(3); }
    }
    main { Lamp lamp():(); Meter meter():(); }";

fn verify(model: &Model, block: &str, formula: &str) -> Verify {
    let properties =
        Properties::parse(&format!("property {{ {block} {{ P: {formula}; }} }}"), model).unwrap();
    Verify::new().properties(&properties).only(["P"])
}

fn find(model: &Model, block: &str, formula: &str) -> Finding {
    verify(model, block, formula).run(model).unwrap().results()[0].clone()
}

#[test]
fn timed_formulas_count_every_tick_whatever_the_bound() {
    let lamp = model(LAMP);
    for (formula, expected) in [
        ("AF(time <= 9, lamp.lit)", "violated; the least bound that holds is 10"),
        ("AF(time < 9, lamp.lit)", "violated; the least bound that holds is 11"),
        ("AG(time <= 1000000000, !lamp.lit)", "violated; the greatest bound that holds is 9"),
        ("AG(time <= 1000000000, AF(time <= 10, lamp.lit))", "holds"),
        ("EU(time <= 7, true, AF(time <= 3, lamp.lit))", "holds"),
        ("EU(time <= 6, true, AF(time <= 3, lamp.lit))", "violated"),
        ("AF(time == 1000000015, lamp.lit)", "holds"),
        ("AF(time == 1000000005, lamp.lit)", "violated"),
        ("AF(time > 1000000000, lamp.lit)", "holds"),
        ("AF(time <= 4, getTimerValue(lamp.age) == 4)", "holds"),
    ] {
        assert_eq!(find(&lamp, "TCTL", formula).to_string(), expected, "{formula}");
    }
}

#[test]
fn a_value_that_is_held_only_during_a_delay_or_a_wait_counts() {
    let lamp = model(LAMP);
    assert_eq!(
        find(&lamp, "Assertion", "lamp.glow == 0").run().unwrap().values(),
        [("lamp.glow".to_owned(), 9.into())]
    );
    assert_eq!(*find(&lamp, "Assertion", "getTimerValue(lamp.age) != 4").answer(), Answer::Violated);
}

#[test]
fn a_value_that_methods_write_before_a_delay_counts() {
    let with_methods = |value: i32| {
        let methods =
            "void set(int to) { glow = to; } void shine(int to) { if (to > 0) set(to); } msgsrv flip()";
        model(&LAMP.replace("glow = 9;", &format!("shine({value});")).replace("msgsrv flip()", methods))
    };
    let (dim, bright) = (with_methods(3), with_methods(9));
    assert_eq!(*find(&dim, "Assertion", "lamp.glow < 5").answer(), Answer::Holds);
    assert!(verify(&bright, "Assertion", "lamp.glow < 5").since(&dim).run(&bright).unwrap().is_violated());
}

#[test]
fn a_counter_that_is_only_compared_needs_no_end() {
    let finding =
        find(&model(LAMP), "TCTL", "AG(time >= 0, lamp.flips > 40 -> AG(time >= 0, lamp.flips >= 7))");
    assert_eq!(
        (finding.answer(), finding.assumes_no_wrap()),
        (&Answer::Holds, &["lamp.flips".to_owned()][..])
    );
}

#[test]
fn a_run_from_a_slice_is_one_of_the_whole_model() {
    let finding = find(&model(LAMP), "Assertion", "lamp.flips < 30");
    let last = finding.run().unwrap().steps().last().unwrap().target();
    assert!(last.now() == 300 && last.get::<i32>("meter", "total").unwrap() != 0);
}

#[test]
fn a_failure_in_the_way_leaves_a_property_undecided() {
    let failing = model(&LAMP.replace("self.read() after(3);", "self.read() after(3); assertion(now < 6);"));
    assert!(matches!(
        find(&failing, "Assertion", "!lamp.lit").answer(),
        Answer::Inconclusive(Doubt::Failure(_))
    ));
    assert!(verify(&failing, "Assertion", "lamp.glow < 10").run(&failing).unwrap().assumes_no_failure());
}

#[test]
fn a_message_that_no_server_takes_is_a_failure() {
    let text = "reactiveclass A(2) { A() { self.m(); } msgsrv m() { ((B) sender).other(); } }
                reactiveclass B(2) { msgsrv other() {} } main { A a():(); B b():(); }";
    assert!(Verify::new().run(&model(text)).unwrap().is_violated());
}

#[test]
fn only_fair_runs_count_and_next_counts_hidden_steps() {
    let text = "reactiveclass A(2) { statevars { boolean on; } A() { self.m(); } msgsrv m() { on = ?(true, false); self.m(); } }
                reactiveclass B(2) { statevars { boolean on; } B() { self.m(); } msgsrv m() { on = true; } }
                main { A a():(); B b():(); }";
    let core = Model::builder().core(true).parse(text).unwrap();
    assert_eq!(*find(&core, "LTL", "F(b.on)").answer(), Answer::Holds);
    assert_eq!(*find(&core, "LTL", "X(b.on)").answer(), Answer::Violated);
    assert!(matches!(find(&core, "LTL", "F(a.on)").run().unwrap().ending(), Ending::Loop(_)));
    assert_eq!(
        *find(&model(text), "LTL", "F(b.on)").answer(),
        Answer::Inconclusive(Doubt::Dialect(Logic::Ltl))
    );
    let deep = format!("{}b.on{}", "X(".repeat(128), ")".repeat(128));
    assert_eq!(*find(&core, "LTL", &deep).answer(), Answer::Inconclusive(Doubt::TooLarge));
}

#[test]
fn only_an_edit_that_a_question_can_see_has_it_verified_again() {
    let old = model(LAMP);
    for (from, to, formula, is_unchanged) in [
        ("total * 3", "total * 5", "lamp.glow < 10", true),
        ("boolean lit;", "int spare; boolean lit;", "lamp.glow < 10", true),
        ("lit = !lit;", "if (lit) lit = false; else lit = true;", "lamp.lit || true", true),
        ("glow = 9; delay(1);", "delay(1); glow = 9;", "lamp.glow < 9", false),
        ("glow = 9; delay(1); glow = 0;", "glow = 8; delay(1); glow = 0;", "lamp.glow < 9", false),
        (
            "flips++; glow = 9; delay(1); glow = 0;",
            "glow++; flips = 9; delay(1); flips = 0;",
            "lamp.glow < 10 || lamp.flips < 0",
            false,
        ),
    ] {
        let new = model(&LAMP.replace(from, to));
        let verification = verify(&new, "Assertion", formula)
            .since(&old)
            .limits(Limits::new().max_states(1))
            .run(&new)
            .unwrap();
        assert_eq!(*verification.results()[0].answer() == Answer::Unchanged, is_unchanged, "{to}");
    }
    for (to, is_unchanged) in [("Meter(2) /* the same */", true), ("Meter(1)", false), ("Meter(3)", false)] {
        let verification = Verify::new().since(&old).run(&model(&LAMP.replace("Meter(2)", to))).unwrap();
        assert_eq!(*verification.results()[0].answer() == Answer::Unchanged, is_unchanged, "{to}");
    }
}

#[test]
fn a_proof_vouches_for_failures_only_where_it_compares_them() {
    let version = |members: &str| {
        model(&format!(
            "reactiveclass A(2) {{ statevars {{ int n; String text; }} A() {{ self.m() after(1); }} {members} }}
             main {{ A a():(); }}"
        ))
    };
    let is_unchanged = |old: &str, new: &str| {
        let verify = Verify::new().since(&version(old)).limits(Limits::new().max_states(1));
        *verify.run(&version(new)).unwrap().results()[0].answer() == Answer::Unchanged
    };
    assert!(is_unchanged("msgsrv m() { if (n < 1) self.m(); }", "msgsrv m() { if (!(n > 0)) self.m(); }"));
    for [old, new] in [
        ["msgsrv m() { self.m() after(1); }", "msgsrv m() { text = text + \"x\"; self.m() after(1); }"],
        [
            "msgsrv m() { for (int i = 0; i < 99; i++) n++; }",
            "void f() { n++; } msgsrv m() { for (int i = 0; i < 99; i++) f(); }",
        ],
        [
            "void f(int x) {} msgsrv m() { delay(1); f(1 / n); }",
            "void f(int x) {} msgsrv m() { f(1 / n); delay(1); }",
        ],
        ["msgsrv m() { }", "msgsrv m() { assertion(n > 0); }"],
    ] {
        assert!(!is_unchanged(old, new) && !is_unchanged(new, old), "{new}");
    }
}
