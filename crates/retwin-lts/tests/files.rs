//! Other tools' files.

use retwin_lts::{Action, FormatError, Label, LimitReached, Limits, Lts, Relation};

fn aut(text: &str) -> Result<Lts, FormatError> {
    Lts::read_aut(text.as_bytes(), &Limits::new())
}

fn written(lts: &Lts) -> String {
    let mut bytes = Vec::new();
    lts.write_aut(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn aut_files_are_read_however_they_are_written() {
    let plain = "des (0,3,3)\n(0,\"a.m[1, 2].[]\",1)\n(1,\"time +=4\",2)\n(2,\"tau\",0)\n";
    for text in [
        plain,
        "\u{feff}DES ( 0 , 3 , 3 )\r\n\r\n(0, A.M[1,2].[] ,1)\r(1,Time+= 4,2)\r\n(2,i,0)",
        "des (7,5,9)\n(3,\"tau\",7)\n(7,\"a.m(1,2)\",5)\n(7,\"a.m(1,2)\",5)\n(5,\"time +=4\",3)\n(0,\"lost\",1)\n",
    ] {
        assert_eq!(written(&aut(text).unwrap()), plain);
    }
}

#[test]
fn aut_files_that_do_not_fit_their_header_are_refused() {
    for (text, message) in [
        ("", "expected the header"),
        ("des (0,99999999999,2)\n(0,a,1)", "declares 99999999999 transitions, but the file has 1"),
        ("des (0,1,99999999999)\n(0,a,1)", "declares 99999999999 states"),
        ("des (0,1,2)\n(0,a,2)", "line 2: there is no state 2"),
        ("des (5,0,1)", "there is no state 5"),
        ("des (0,1,2)\n(0,\"a,1)", "line 2: expected a transition"),
        ("des (0,1,2)\n(0,\"time +=1.5\",1)", "whole number"),
    ] {
        assert!(aut(text).unwrap_err().to_string().contains(message), "{text}");
    }
}

#[test]
fn waits_that_sum_to_the_same_are_one_wait() {
    let lts = aut(
        "des (0,6,5)\n(0,time+=1,1)\n(1,time+=5,3)\n(1,time+=2,2)\n(2,time+=3,3)\n(3,a,4)\n(4,time+=1,0)",
    )
    .unwrap();
    let reduced = lts.reduce(Relation::Bisimilarity, &Limits::new()).unwrap();
    assert_eq!(written(&reduced), "des (0,3,3)\n(0,\"time +=6\",1)\n(1,\"a[].[]\",2)\n(2,\"time +=7\",1)\n");
}

#[test]
fn waits_that_overflow_are_a_limit() {
    let lts = aut("des (0,3,3)\n(0,time+=18446744073709551615,1)\n(1,time+=9,2)\n(2,a,0)").unwrap();
    assert_eq!(lts.reduce(Relation::Traces, &Limits::new()), Err(LimitReached::Overflow));
}

#[test]
fn determinisation_obeys_the_limits() {
    let [a, b] = ["a", "b"].map(|name| Label::from(Action::new(name)));
    let start =
        Lts::builder(0).transition(0, a.clone(), 0).transition(0, b.clone(), 0).transition(0, a.clone(), 1);
    let lts = (1..30)
        .fold(start, |lts, i| lts.transition(i, a.clone(), i + 1).transition(i, b.clone(), i + 1))
        .build();
    assert_eq!(
        lts.reduce(Relation::Traces, &Limits::new().max_states(1000)),
        Err(LimitReached::States(1000))
    );
}

fn export(queue_before: &str, queue_after: &str) -> String {
    let state = |id, queue: &str| {
        let messages: String = queue
            .split_whitespace()
            .map(|text| format!(r#"<message arrival="0" sender="s">{text}</message>"#))
            .collect();
        format!(r#"<state id="{id}"><rebec name="Lamp"><queue>{messages}</queue><pc></pc></rebec></state>"#)
    };
    let step = r#"<transition source="x" destination="y"> <messageserver sender="s" owner="Lamp" title="DIM"/></transition>
        <transition source="y" destination="x"> <time value="5"/></transition>"#;
    format!(
        "<transitionsystem>{step}{}{}</transitionsystem>",
        state("x", queue_before),
        state("y", queue_after)
    )
}

#[test]
fn arguments_are_recovered_from_the_queues_of_an_export() {
    let read = |xml: &str| Lts::read_statespace(xml.as_bytes(), &Limits::new());
    assert_eq!(read(&export("dim(1) dim(2)", "dim(1)")).unwrap().actions()[0].to_string(), "lamp.dim(2)");

    let uncertain = read(&export("dim(1) dim(2)", "dim(1) dim(2)")).unwrap();
    assert_eq!(uncertain.uncertain_actions().collect::<Vec<_>>(), ["lamp.dim"]);

    let whole = export("dim(1)", "");
    assert!(matches!(read(&whole.replace("<pc></pc>", "")), Err(FormatError::FloatingTime)));
    assert!(
        read(&whole.replace("id=\"y\"", "id=\"z\""))
            .unwrap_err()
            .to_string()
            .contains("`y`, which is not declared")
    );
    assert!((0..whole.len()).all(|end| read(&whole[..end]).is_err()));
}

#[test]
fn an_export_is_not_taken_for_more_than_it_is() {
    let read = |xml: &str| Lts::read_statespace(xml.as_bytes(), &Limits::new());
    let cut_short =
        |xml: String| xml.replace(r#"source="y" destination="x""#, r#"source="x" destination="x""#);
    assert!(matches!(read(&cut_short(export("dim(1)", "dim(2)"))), Err(FormatError::Incomplete(_))));
    assert!(read(&cut_short(export("dim(1)", ""))).is_ok());

    let real = read(&export("dim(unknown type double)", "")).unwrap();
    assert_eq!(real.uncertain_actions().collect::<Vec<_>>(), ["lamp.dim"]);

    let simplified = export("", "").replace(r#"<rebec name="Lamp"><queue></queue><pc></pc></rebec>"#, "");
    assert_eq!(
        written(&read(&simplified).unwrap()),
        "des (0,2,2)\n(0,\"lamp.dim[].[]\",1)\n(1,\"time +=5\",0)\n"
    );
    assert!(matches!(read(&cut_short(simplified)), Err(FormatError::PerhapsIncomplete(_))));
}

#[test]
fn shifts_and_notes_in_labels_are_no_behaviour() {
    let lts =
        aut("des (0,3,3)\n(0,\"a.m[[1]].[_1, x[0]]\",1)\n(1,\"time +=4 @[0>>4]\",2)\n(2,\"@[4>>4]\",0)");
    assert_eq!(
        written(&lts.unwrap()),
        "des (0,3,3)\n(0,\"a.m[[1]].[]\",1)\n(1,\"time +=4\",2)\n(2,\"tau\",0)\n"
    );
}

#[test]
fn lower_case_never_merges_two_actions() {
    let [lower, upper] = ["a.set", "a.Set"].map(|name| Label::from(Action::new(name)));
    let both = Lts::builder(0).transition(0, lower, 1).transition(1, upper, 0).build();
    let mut bytes = Vec::new();
    assert!(both.write_aut(&mut bytes).is_err() && bytes.is_empty());
    let file = aut("des (0,1,1)\n(0,a.set,0)").unwrap();
    assert!(both.distinguish(&file, Relation::Traces, &Limits::new()).unwrap().is_some());
}
