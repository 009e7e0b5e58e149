//! What the checker accepts, and what it says of the rest.

use retwin_fixtures::{alone, model, observe};
use retwin_model::{Model, Observation, ObservationError, Problem};

const GREENHOUSE: &str = include_str!("../../../docs/examples/greenhouse.rebeca");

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
fn sizes_past_the_limits_are_refused() {
    let rebecs: String = (0..10_001).map(|i| format!("A a{i}():();")).collect();
    let heirs: String = (0..200).map(|i| format!("reactiveclass C{i} extends C{}(1) {{}}", i + 1)).collect();
    for (text, message) in [
        (" ".repeat(17 << 20), "16 MiB"),
        (alone(&format!("msgsrv m() {{ {} }}", ";".repeat(15 << 20))), "4000000 tokens"),
        (alone("statevars { int[2000000000][2000000000] v; }"), "1000000 elements"),
        (
            alone(&format!(
                "statevars {{ int[1000000] {} z; }}",
                ('a'..='t').map(|c| format!("{c},")).collect::<String>()
            )),
            "values in variables",
        ),
        (format!("reactiveclass A(1) {{}} main {{ {rebecs} }}"), "10000 rebecs"),
        (format!("{heirs} reactiveclass C200(1) {{}} main {{}}"), "100 ancestors"),
    ] {
        let error = Model::parse(&text).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
