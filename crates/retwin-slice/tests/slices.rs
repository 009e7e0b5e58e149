//! Slices of small models.

use retwin_model::{Model, Observation};
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};

const GREENHOUSE: &str = include_str!("../../../docs/examples/greenhouse.rebeca");

fn model(text: &str) -> Model {
    Model::parse(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn observe(list: &str) -> Observation {
    list.parse().unwrap()
}

/// A model with one rebec `a`, whose class has `members` and the server `out(int)`.
fn alone(members: &str) -> String {
    format!("reactiveclass A(9) {{ {members} msgsrv out(int v) {{}} }} main {{ A a():(); }}")
}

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
