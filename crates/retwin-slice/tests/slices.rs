//! Slices of small models.

use retwin_fixtures::{alone, model, observe};
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};

const GREENHOUSE: &str = include_str!("../../../docs/examples/greenhouse.rebeca");

#[test]
fn the_slice_leaves_out_what_cannot_matter() {
    let model = model(GREENHOUSE);
    let rdg = Rdg::new(&model).unwrap();
    let slice = Slice::new(&rdg, &observe("valve.open"), Granularity::Class).unwrap();
    let outside = rdg.nodes().filter(|node| !slice.contains(node.id())).map(|node| node.text());
    assert_eq!(outside.collect::<Vec<_>>(), ["lastReading", "lastReading = moisture;"]);
    assert_eq!(slice.relevant_variables(), ["Controller.sense.moisture", "Soil.moisture"]);
    assert!(
        slice.lines().contains(&2) && !slice.lines().contains(&20),
        "the constant matters, the reading does not"
    );
    assert_eq!(slice.to_model().state_variables().collect::<Vec<_>>(), [("soil", "moisture")]);
}

#[test]
fn text_in_a_drawing_stays_text() {
    let model = model(&alone(r#"A() { self.out(1 /* "]; evil -> x [a="\ */ + 1); }"#));
    let rdg = Rdg::new(&model).unwrap();
    assert!(
        Slice::new(&rdg, &observe("a.out"), Granularity::Class)
            .unwrap()
            .to_dot()
            .contains(r#"/* \"]; evil -> x [a=\"\\ */"#)
    );
}

#[test]
fn a_hidden_cycle_joins_the_slice_unless_it_takes_time() {
    for (body, joins) in
        [("self.m();", true), ("self.m() after(?(0, 1));", true), ("self.m() after(1);", false)]
    {
        let model = model(&alone(&format!("A() {{ self.m(); }} msgsrv m() {{ {body} }}")));
        let rdg = Rdg::new(&model).unwrap();
        let slice = Slice::new(&rdg, &observe("a.out"), Granularity::Rebec).unwrap();
        assert_eq!(slice.relevant_messages().contains(&"A.m".to_owned()), joins, "{body}");
    }
}

#[test]
fn constants_bindings_and_arguments_in_main_affect_what_uses_them() {
    let text = "env int BASE = 2, GAP = BASE + 1, SPARE = 9;
        reactiveclass Hub(4) { knownrebecs { Lamp left, right; } statevars { int count; }
          Hub(int wait, int level) { left.on(level) after(wait); right.on(7) after(GAP); count++; } }
        reactiveclass Lamp(4) { msgsrv on(int level) {} }
        main { Hub hub(one, two):(4, 5); Lamp one():(); Lamp two():(); }";
    let model = model(text);
    let rdg = retwin_rdg::Rdg::new(&model).unwrap();
    let [plain, with_arguments] =
        [retwin_slice::Influence::new(&rdg), retwin_slice::Influence::with_arguments(&rdg)]
            .map(Result::unwrap);
    let rebecs = |influence: &retwin_slice::Influence, word: &str| {
        let start = text.find(word).unwrap();
        let found = influence.messages(retwin_text::Span::new(start, start + 1));
        found.into_iter().map(|(rebec, _)| rebec).collect::<Vec<_>>().join(" ")
    };
    for (word, expected) in [
        ("2, GAP", "two"),
        ("9;", ""),
        ("left,", "one"),
        ("two):", "two"),
        ("4, 5", "one"),
        ("5);", ""),
        ("count;", ""),
        ("hub(", "one two"),
    ] {
        assert_eq!(rebecs(&plain, word), expected, "{word}");
    }
    assert_eq!([rebecs(&with_arguments, "5);"), rebecs(&with_arguments, "7)")], ["one", "two"]);
}
