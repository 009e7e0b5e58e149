use retwin::model::{AnalysisError, ObservationError, Problem};
use retwin::rdg::Rdg;
use retwin::{Model, Observation, Twin, syntax};

use crate::{GREENHOUSE, alone, model, observe, outputs, twin};

fn errors(text: &str) -> String {
    Model::parse(text).unwrap_err().to_string()
}

#[test]
fn errors_name_their_cause() {
    for (members, message) in [
        ("statevars { int count; } msgsrv m() { cuont = 1; }", "unknown name `cuont`; did you mean `count`?"),
        ("msgsrv m() { self.otu(1); }", "did you mean `out`?"),
        ("msgsrv m() { self.out(); }", "`out` takes 1, but is given 0"),
        ("statevars { int x; boolean x; }", "`x` is already declared"),
        ("msgsrv out(int w) {}", "`out` is already declared"),
        ("msgsrv m() { int k; int k; }", "`k` is already declared"),
        ("msgsrv m() { byte b = 128; }", "expected `byte`, found `int`"),
        ("msgsrv m() { if (1) ; }", "expected `boolean`"),
        ("msgsrv m() { break; }", "`break` is not allowed here"),
        ("msgsrv m() { sender.out(1); }", "add a cast"),
        (
            "int f(int x) { return 1; } int f(short x) { return 2; } msgsrv m() { f(1); }",
            "more than one overload",
        ),
        ("@priority(1) msgsrv m() {} @globalPriority(1) msgsrv n() {}", "cannot use both"),
        ("abstract msgsrv m();", "does not implement `m`"),
        ("msgserv m() {}", "did you mean `msgsrv`?"),
        ("statevar { int x; }", "did you mean `statevars`?"),
        ("msgsrv m() { int x = 2147483648; }", "plain decimals"),
        ("msgsrv m() { int x = ?(0.5 : 1, 0.5 : 2); }", "Probabilistic Rebeca"),
    ] {
        assert!(errors(&alone(members)).contains(message), "{members}: {}", errors(&alone(members)));
    }
    assert!(errors("reactiveclass A extends A(1) {} main {}").contains("inherits from itself"));
    assert!(errors("physicalclass Tank { mode Filling { } } main {}").contains("Hybrid Rebeca"));
}

#[test]
fn several_errors_are_found_in_one_run() {
    assert_eq!(errors(&alone("msgsrv m() { x = ; y = 1 +; } msgsrv n() { ) }")).lines().count(), 3);
    assert_eq!(errors(&alone("msgsrv m() { x = 1; y = 2; }")).lines().count(), 2);
}

#[test]
fn a_file_cut_short_anywhere_is_an_error() {
    for end in 0..GREENHOUSE.trim_end().len() {
        assert!(Model::parse(&GREENHOUSE[..end]).is_err(), "{end}");
    }
}

#[test]
fn columns_count_characters() {
    assert!(
        errors("reactiveclass A(1) {\r\tmsgsrv é() { /* → */ nope = 1; } } main {}").starts_with("2:23:")
    );
}

#[test]
fn warnings_do_not_stop_a_model() {
    let model = model(&alone("@Priority(1) msgsrv m(double d) { int n = (int)d * 2; }"));
    let problems: Vec<_> = model.warnings().iter().map(|warning| warning.problem()).collect();
    assert!(
        matches!(problems[..], [Problem::IgnoredAnnotation { .. }, Problem::AmbiguousCast]),
        "{problems:?}"
    );
}

#[test]
fn expressions_compute_as_in_java() {
    for (statements, value) in [
        ("int x = 2147483647; x++;", "-2147483648"),
        ("byte x = 127; x = x + 1;", "-128"),
        ("short x = (short)70000;", "4464"),
        ("int x = 1 + 2 * 3 - 8 / 2 % 3 << 1;", "12"),
        ("int x = -7; x = x / 2 * 10 + x % 2;", "-31"),
        ("int x = 1; x = x++ + x++ * 10;", "21"),
        ("int x = 1; x += x = 5;", "6"),
        ("int x = 0; if (x > 0 && x++ > 0 || x++ > 0) x = 9;", "1"),
        ("int x = (int)-2.9 + (int)pow(2, 3) * (int)sqrt(9);", "22"),
        (
            "int[2][2] m = {{1, 2}, {3, 4}}; int[2] row = m[1]; row[0] = 9; int x = m[1][0] * 10 + row[1];",
            "34",
        ),
        (
            "int x = 0; switch (2) { case 1: x = 1; case 2: x += 2; case 3: x += 3; break; default: x = 9; }",
            "5",
        ),
        ("int x = 0; for (int i = 0; i < 9; i++) { if (i == 1) continue; if (i == 4) break; x += i; }", "5"),
        ("int after = 2, deadline = 3; int x = after * deadline;", "6"),
        ("int x = getAllActors().size() + (self instanceof A ? 10 : 20);", "11"),
    ] {
        assert_eq!(
            outputs(&format!("A() {{ {statements} self.out(x); }}")),
            format!("a.out({value})"),
            "{statements}"
        );
    }
}

#[test]
fn all_types_show_in_arguments() {
    let text = alone(
        r#"A() { String s = "n="; int n = 2; int[2] v = {1, 2}; self.m(s + n, 'c', 0.1f, v, self, true); }
        msgsrv m(String s, char c, float f, int[2] v, A who, boolean b) {}"#,
    );
    let twin = twin(&text, &observe("a.m").with_arguments(true));
    assert_eq!(twin.lts().actions()[0].to_string(), "a.m('n=2', 'c', 0.1, [1, 2], a, true)");
}

#[test]
fn a_variable_and_a_server_may_share_a_name() {
    assert_eq!(outputs("statevars { int out; } A() { out = 3; out(out) after 2; }"), "wait 2; a.out(3)");
}

#[test]
fn constants_can_be_overridden() {
    let builder = Model::builder().define("PERIOD", 4);
    let twin = Twin::builder(&observe("soil.dry")).build(&builder.parse(GREENHOUSE).unwrap()).unwrap();
    assert!(twin.lts().transitions().any(|transition| transition.label.to_string() == "wait 4"));
    assert!(
        builder
            .clone()
            .define("PERIOD", "true")
            .parse(GREENHOUSE)
            .unwrap_err()
            .to_string()
            .contains("not a constant of the type")
    );
    assert!(
        builder
            .define("PERIDO", 1)
            .parse(GREENHOUSE)
            .unwrap_err()
            .to_string()
            .contains("did you mean `PERIOD`?")
    );
}

#[test]
fn new_type_checks_but_is_not_analysed() {
    let model = model(&alone("A() { A other = new A():(); }"));
    assert!(
        matches!(Rdg::new(&model), Err(AnalysisError::Unsupported { location, .. }) if location.column() == 38)
    );
}

#[test]
fn printing_keeps_grouping() {
    let text = alone(
        "A() { x = (a = b) - (c - -(-d)) * (T)(?(1, 2)) + (e ? f : g)[0]; if (a) { if (b) c(); } else for (;;) d(); }",
    );
    let tree = syntax::parse(&text).unwrap();
    assert_eq!(syntax::parse(&tree.to_string()).unwrap(), tree);
    assert_ne!(syntax::parse(&text.replace("(c - -(-d))", "c - -(-d)")).unwrap(), tree);
}

#[test]
fn observations_are_read_as_people_write_them() {
    for list in [
        "a.m, B.n",
        "# all\r\na.m(int, int) // first\r\n\r\nB . n(), TIME",
        "\u{feff}\"a.m\";\u{a0}B.n;;\r",
        "Observables\na.m\tB.n",
        "Observed messages;;\n;;\na.m;B.n",
    ] {
        assert_eq!(observe(list).to_string(), "a.m, B.n", "{list:?}");
    }
    assert_eq!("# nothing".parse::<Observation>(), Err(ObservationError::Empty));
    for list in ["a.m\na b", "a.m\na.b.c", "a.m\nx“y"] {
        assert!(
            matches!(list.parse::<Observation>(), Err(ObservationError::Malformed { line: 2, .. })),
            "{list}"
        );
    }
}

#[test]
fn the_best_match_of_a_selector_wins() {
    let model = model(
        "reactiveclass Lamp(1) { msgsrv on() {} } main { Lamp lamp():(); Lamp LAMP():(); Lamp spare():(); }",
    );
    let messages = |list| {
        Twin::builder(&observe(list)).build(&model).map(|twin| twin.messages().collect::<Vec<_>>().join(" "))
    };
    assert_eq!(messages("lamp.on").unwrap(), "lamp.on");
    assert_eq!(messages("Lamp.on").unwrap(), "LAMP.on lamp.on spare.on");
    assert_eq!(messages("SPARE.ON").unwrap(), "spare.on");
    assert_eq!(messages("on").unwrap(), "LAMP.on lamp.on spare.on");
    assert!(messages("lAMP.on").unwrap_err().to_string().contains("ambiguous"));
    assert!(messages("spar.on").unwrap_err().to_string().contains("did you mean `spare.on`?"));
}

#[test]
fn a_title_that_names_a_server_is_refused() {
    let model = model(&alone("msgsrv selector() {}"));
    let build = |list| Twin::builder(&observe(list)).build(&model).map(|twin| twin.messages().count());
    for list in ["selector\nout", "out:\nselector", "A out\nselector"] {
        assert!(build(list).unwrap_err().to_string().contains("could be a title"), "{list}");
    }
    assert_eq!((build("Selectors\nout"), build("selector()\nout")), (Ok(1), Ok(2)));
}
