//! What comes with a verdict to explain it.

use retwin_twin::{Check, Edit, Twin, Verdict, Warning, edits};

use crate::{GREENHOUSE, alone, model, observe, revised, twin, verdict};

fn instead(old: &str, new: &str) -> String {
    let [old, new] = [old, new].map(|body| {
        model(&alone(&format!("A() {{ {body} }} msgsrv spin() {{ self.spin(); }} msgsrv other() {{}}")))
    });
    let Verdict::Different(found) = Check::new(&observe("out, other")).run(&old, &new).unwrap() else {
        panic!()
    };
    found.instead().unwrap().to_string()
}

#[test]
fn a_witness_says_what_the_other_version_does_instead() {
    assert_eq!(instead("self.out(0) after(2);", "self.out(0) after(5);"), "can do that at time 5");
    assert_eq!(
        instead("self.out(0) after(?(1, 3, 7));", "self.out(0) after(?(1, 7));"),
        "can do that at time 1 or 7"
    );
    assert_eq!(instead("self.out(0);", "self.other(); self.out(0) after(1);"), "next does a.out at time 0");
    assert_eq!(instead("self.out(0);", ""), "does nothing more that is observed");
    assert_eq!(instead("self.out(0) after(1);", "self.spin();"), "loops without letting time pass");
}

#[test]
fn edits_are_as_they_were_made_whatever_the_layout() {
    let old = model(GREENHOUSE);
    let text = GREENHOUSE
        .replace("moisture", "wetness")
        .replace("== 0", "/* ; */ <=\n 0")
        .replace("PERIOD = 10", "PERIOD = 12");
    let found: Vec<String> = edits(&old, &model(&text)).iter().map(Edit::to_string).collect();
    assert_eq!(found.len(), 3, "{found:?}");
    assert_eq!(found[0], "`moisture` seems to be renamed to `wetness`");
    assert!(found[1].starts_with("`env int PERIOD = 10;` became `env int PERIOD = 12;`"));
    assert!(found[2].starts_with("`if (moisture == 0) {` became `if (wetness <= 0) {` at 21"));
    assert!(edits(&old, &revised(GREENHOUSE, "main", "// end\nmain")).is_empty());
}

#[test]
fn an_equivalence_that_means_little_says_so() {
    let text = alone(
        "statevars { int n; } A() { self.tick(); } msgsrv tick() { if (n > 0) self.out(0) after(1); self.tick() after(2); }",
    );
    let dead = verdict(&text, "after(1)", "after(4)", &observe("out"));
    assert_eq!(dead.warnings(), [Warning::NeverOccurs(vec!["a.out".to_owned()]), Warning::EditNeverRuns]);
    assert!(dead.to_string().contains("failures outside the slices"));
    assert_eq!(verdict(&text, "n > 0", "n > 1", &observe("out")).warnings().len(), 1);
}

#[test]
fn a_star_selects_every_server_and_a_twin_answers_only_for_its_own() {
    let all = twin(GREENHOUSE, &observe("Valve.*"));
    assert_eq!(all.messages().collect::<Vec<_>>(), ["valve.close", "valve.open"]);
    assert!(Twin::builder(&observe("valve.*")).build(&twin(GREENHOUSE, &observe("valve.open"))).is_err());
    assert!(Twin::builder(&observe("nobody.*")).build(&model(GREENHOUSE)).is_err());
}

const PLANT: &str = "env int PAUSE = 3;
    reactiveclass Plant(6) {
      statevars { int level; int spare; }
      Plant() { level = 1; self.report(); self.beat(); self.idle(); }
      msgsrv idle() {
        spare = 1;
      }
      msgsrv report() { if (level > 0) self.show(); }
      msgsrv beat() {
        if (?(false, true)) {
          self.blink() after(PAUSE);
        }
      }
      msgsrv show() {} msgsrv blink() {}
    }
    main { Plant plant():(); }";

fn cause(replacements: &[(&str, &str)]) -> (Vec<String>, usize, String) {
    let text = replacements.iter().fold(PLANT.to_owned(), |text, (from, to)| text.replace(from, to));
    let (old, new, observation) = (model(PLANT), model(&text), observe("show, blink"));
    let Verdict::Different(found) = Check::new(&observation).run(&old, &new).unwrap() else { panic!() };
    let cause = found.cause(&old, &new, &observation, &retwin_lts::Limits::new()).unwrap();
    let texts = cause.edits().iter().map(|edit| edit.in_new().or(edit.in_old()).unwrap().text.clone());
    (
        texts.collect(),
        cause.others().len(),
        cause.difference().unwrap().chain().last().unwrap().text().to_owned(),
    )
}

#[test]
fn the_cause_is_the_edit_that_the_witness_needs_with_its_declarations() {
    let harmless = [("level = 1;", "level = 2;"), ("spare = 1;", "if (level > 1) { spare = 2; }")];
    let with = |more: &[(&str, &str)]| cause(&[&harmless, more].concat());
    let (edits, others, end) = with(&[("PAUSE = 3", "PAUSE = 4")]);
    assert_eq!((&edits[..], others, end.as_str()), (&["env int PAUSE = 4;".to_owned()][..], 3, "blink()"));
    let (edits, ..) =
        with(&[("env int PAUSE", "env int LAG = 1; env int PAUSE"), ("after(PAUSE)", "after(PAUSE + LAG)")]);
    assert_eq!(edits, ["self.blink() after(PAUSE + LAG);", "env int LAG = 1;"]);
    // A parameter and its argument compile only together.
    let (edits, ..) =
        with(&[("self.idle()", "self.idle(1)"), ("idle() {", "idle(int n) {"), ("level > 0", "level < 0")]);
    assert_eq!(edits, ["if (level < 0) self.show();"]);
}

#[test]
fn a_brace_that_has_moved_is_an_edit_among_others() {
    let moved = [
        ("self.blink() after(PAUSE);\n        }", "}\n self.blink() after(PAUSE);"),
        ("level = 1;", "level = 2;"),
    ];
    assert!(!cause(&moved).0.contains(&"level = 2;".to_owned()));
}

#[test]
fn a_run_marks_the_steps_that_its_end_depends_on() {
    let (old, new, observation) = (model(PLANT), revised(PLANT, "PAUSE = 3", "PAUSE = 2"), observe("blink"));
    let Verdict::Different(found) = Check::new(&observation).run(&old, &new).unwrap() else { panic!() };
    let run = found.run(&new, &observation, &retwin_lts::Limits::new()).unwrap();
    let needed: Vec<_> = run.iter().filter(|own| own.is_needed).collect();
    assert_eq!(
        Vec::from_iter(needed.iter().map(|own| own.step.to_string())),
        ["the constructors run", "plant.beat", "plant.blink"]
    );
    assert!(run.len() > 4 && needed[1].choices[0].value.as_deref() == Some("true"));
}

#[test]
fn of_two_lines_that_read_alike_only_the_edited_one_differs() {
    for (first, second, line) in [(2, 1, 2), (1, 2, 3)] {
        let text = |a, b| alone(&format!("A() {{\n self.out(0) after({a});\n self.out(0) after({b}); }}"));
        let verdict =
            Check::new(&observe("out")).run(&model(&text(1, 1)), &model(&text(first, second))).unwrap();
        assert_eq!(
            Vec::from_iter(
                verdict.differences().iter().map(|found| found.in_old().unwrap().location().line())
            ),
            [line]
        );
    }
}

#[test]
fn a_statement_of_an_added_class_is_never_tried_in_another() {
    let bell = "reactiveclass Bell(9) { Bell() { self.ring(); }
                  msgsrv ring() { self.note(); self.ring() after(1); }
                  msgsrv note() {} }";
    let idler = "reactiveclass Idler { Idler() { self.nap(); } msgsrv nap() { delay(2); self.nap(); } }";
    let old = crate::model(&format!("{bell} main {{ Bell bell():(); }}"));
    let new = format!("{} {idler} main {{ Bell bell():(); Idler idler():(); }}", bell.replace("(1)", "(2)"));
    let (new, observation) = (crate::model(&new), crate::observe("ring"));
    let Ok(retwin_twin::Verdict::Different(found)) = retwin_twin::Check::new(&observation).run(&old, &new)
    else {
        panic!("they differ")
    };
    let cause = found.cause(&old, &new, &observation, &retwin_lts::Limits::new()).unwrap();
    assert!(matches!(cause.edits(), [edit] if edit.to_string().contains("after(2)")), "{:?}", cause.edits());
}

const YARD: [&str; 3] = [
    "reactiveclass Gate(4) {
       knownrebecs { Horn horn; }
       Gate() { self.lift(); }
       @priority(1) msgsrv lift() { horn.sound() after(1); self.drop() after(2); }
       @priority(2) msgsrv drop() { self.lift() after(2); }
     }",
    "reactiveclass Horn(4) { statevars { int uses; } msgsrv sound() { uses = 1; } msgsrv mute() { uses = 0; } }",
    "main { Gate gate(horn):(); Horn horn():(); }",
];

#[test]
fn declarations_are_paired_wherever_they_stand_and_whatever_they_are_called() {
    let old = model(&YARD.join("\n"));
    let mut gate: Vec<&str> = YARD[0].lines().collect();
    gate.swap(3, 4);
    let moved = [YARD[1], &gate.join("\n"), YARD[2]].join("\n");
    assert_eq!(edits(&old, &model(&moved)), []);

    let renamed = moved.replace("Horn", "Siren").replace("Gate", "Barrier").replace("drop", "lower");
    let (new, observation) = (revised(&renamed, "after(1)", "after(3)"), observe("sound"));
    let Verdict::Different(found) = Check::new(&observation).run(&old, &new).unwrap() else { panic!() };
    let cause = found.cause(&old, &new, &observation, &retwin_lts::Limits::new()).unwrap();
    assert!(
        matches!(cause.edits(), [Edit::Changed(_, new)] if new.text == "horn.sound() after(3);"),
        "{cause:?}"
    );
    assert_eq!(Vec::from_iter(cause.others().iter().map(Edit::kind)), ["renamed"; 3]);
}

#[test]
fn a_statement_or_an_overload_is_paired_with_the_one_most_like_it() {
    let text = |body: &str, methods: [&str; 2]| alone(&format!("A() {{ {body} }} {}", methods.concat()));
    let [first, second] = ["int f(int x) { return x; }", "int f(boolean x) { return 2; }"];
    let old = model(&text("self.out(f(1)) after(1);", [first, second]));
    let new = model(&text("self.out(7); self.out(f(1)) after(2);", [second, first]));
    let found = edits(&old, &new);
    assert!(
        matches!(&found[..], [Edit::Added(added), Edit::Changed(..)] if added.text == "self.out(7);"),
        "{found:?}"
    );
}

#[test]
fn a_closing_brace_belongs_to_its_own_block() {
    let text = |body: &str| model(&alone(&format!("A() {{ if (?(true, false)) {{ {body} }} }}")));
    let found = edits(&text("self.out(1);"), &text("{ int n = 0; } self.out(2);"));
    assert_eq!(Vec::from_iter(found.iter().map(Edit::kind)), ["added", "added", "changed"]);
}

#[test]
fn a_statement_that_gets_a_guard_is_one_edit() {
    let text = |body: &str| model(&alone(&format!("statevars {{ int n; }} A() {{ {body} }}")));
    let found = edits(&text("self.out(n + 1);"), &text("n = 2; if (n > 1) self.out(n + 1);"));
    assert_eq!(Vec::from_iter(found.iter().map(Edit::kind)), ["added", "changed"]);
}

#[test]
fn an_edit_knows_which_of_its_tokens_differ() {
    let text = |test: &str| model(&alone(&format!("A() {{ if (true)\n if ({test})\n self.out(1); }}")));
    let (old, new) = (text("1 < 2"), text("1 < 3 + 4"));
    let [Edit::Changed(before, after)] = &edits(&old, &new)[..] else { panic!() };
    assert_eq!((old.source().snippet(before.edited), new.source().snippet(after.edited)), ("2", "3 + 4"));
}

#[test]
fn a_statement_that_was_both_moved_and_rewritten_is_not_tried_twice() {
    let text = |body: &str| {
        model(&alone(&format!("statevars {{ int n; }} A() {{ {body} }} msgsrv show() {{ self.out(n); }}")))
    };
    let old = text("n = 2; n = (n + 1) % 3; self.show();");
    let (new, observation) = (text("self.show(); n = ((n + 1)) % 3;"), observe("out").with_arguments(true));
    let Verdict::Different(found) = Check::new(&observation).run(&old, &new).unwrap() else { panic!() };
    let cause = found.cause(&old, &new, &observation, &retwin_lts::Limits::new()).unwrap();
    assert!(matches!(cause.edits(), [Edit::Removed(removed)] if removed.text == "n = 2;"), "{cause:?}");
}

#[test]
fn a_statement_that_has_moved_has_not_become_the_one_in_its_place() {
    let text = |body: &str| model(&alone(&format!("statevars {{ int m; int n; }} A() {{ {body} }}")));
    let found =
        edits(&text("n = 1; self.out(1); self.out(2);"), &text("m++; self.out(1); self.out(2); n = 1;"));
    assert_eq!(Vec::from_iter(found.iter().map(Edit::kind)), ["removed", "added", "added"]);
}

#[test]
fn a_new_argument_is_never_tried_on_another_overload() {
    let text = |more: &str, one: &str, wait| {
        let servers = format!(
            "msgsrv go({more}) {{ self.out(0) after({wait}); }} msgsrv go(int a{}) {{}}",
            more.replace("int", ", int")
        );
        model(&alone(&format!("A() {{ self.go({one}); }} {servers}")))
    };
    let (old, new, observation) = (text("", "", 2), text("int b", "1", 3), observe("out"));
    let Verdict::Different(found) = Check::new(&observation).run(&old, &new).unwrap() else { panic!() };
    let cause = found.cause(&old, &new, &observation, &retwin_lts::Limits::new()).unwrap();
    assert!(matches!(cause.edits(), [edit] if edit.to_string().contains("after(3)")), "{cause:?}");
}

#[test]
fn an_override_is_an_edit_also_against_a_stored_twin() {
    let with = |pause: u32| retwin_model::Model::builder().define("PAUSE", pause).parse(PLANT).unwrap();
    assert!(matches!(&edits(&with(4), &with(5))[..], [Edit::Changed(_, new)] if new.text == "-D PAUSE=5"));
    assert_eq!(edits(&with(4), &with(4)), []);
    let (new, observation) = (model(PLANT), observe("blink"));
    let twin = Twin::builder(&observation).build(&with(4)).unwrap();
    let Verdict::Different(found) = Check::new(&observation).run(&twin, &new).unwrap() else { panic!() };
    let cause = found.cause(twin.model().unwrap(), &new, &observation, &retwin_lts::Limits::new()).unwrap();
    assert!(matches!(cause.edits(), [Edit::Removed(old)] if old.text == "-D PAUSE=4"), "{cause:?}");
}

/// The new texts of the cause. `None` if it is not isolated.
fn blamed(old: &str, replacements: &[(&str, &str)]) -> Option<Vec<String>> {
    let new = replacements.iter().fold(old.to_owned(), |text, (from, to)| text.replace(from, to));
    let (old, new, observation) =
        (model(&alone(old)), model(&alone(&new)), observe("out").with_arguments(true));
    let Verdict::Different(found) = Check::new(&observation).run(&old, &new).unwrap() else { panic!() };
    let cause = found.cause(&old, &new, &observation, &retwin_lts::Limits::new())?;
    Some(cause.edits().iter().map(|edit| edit.in_new().or(edit.in_old()).unwrap().text.clone()).collect())
}

#[test]
fn half_of_a_harmless_refactoring_is_not_the_cause() {
    let old = "statevars { int n; } A() { n = 1; self.relay() after(3); } msgsrv relay() { if (n > 0) self.out(0) after(7); }";
    let shifted = [("after(3)", "after(2)"), ("after(7)", "after(8)")];
    for harmful in [("n = 1;", "n = 0;"), ("n = 1;", "n = 1; self.out(0) after(10); n = 0; self.out(5);")] {
        let cause = blamed(old, &[&shifted[..], &[harmful]].concat()).unwrap();
        assert!(cause.len() == 1 && !cause[0].contains("after"), "{cause:?}");
    }
    // Either edit would do, so neither is needed alone.
    assert_eq!(blamed(old, &[("n = 1;", "n = 0;"), ("after(7)", "after(8)")]).unwrap().len(), 2);
}

#[test]
fn a_difference_in_branching_is_caused_by_the_edit_that_shows_that_very_one() {
    let old = "statevars { int x; int y; } A() { self.ask() after(1); }
               msgsrv ask() { x = 0; self.out(0); self.answer() after(1); }
               msgsrv answer() { self.out(1 + x + ?(0, 1)); y = 0; self.again() after(1); }
               msgsrv again() { self.out(5 + y + ?(0, 1)); }";
    let early =
        [("x = 0;", "x = ?(0, 1);"), ("x + ?(0, 1)", "x"), ("y = 0;", "y = ?(0, 1);"), ("y + ?(0, 1)", "y")];
    let cause = blamed(old, &early).unwrap();
    assert_eq!(cause, ["x = ?(0, 1);", "self.out(1 + x);"]);
}

#[test]
fn of_two_edits_that_each_pass_both_tests_neither_is_named() {
    let old =
        "statevars { int level; int limit; } A() { level = 3; limit = 5; if (level > limit) self.out(1); }";
    assert_eq!(blamed(old, &[("= 3", "= 30"), ("= 5", "= 50"), ("(level >", "(2 * level >")]), None);
}
