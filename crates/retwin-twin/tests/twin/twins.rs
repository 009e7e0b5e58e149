use retwin_explore::Explorer;
use retwin_lts::{Limits, Lts, Relation};
use retwin_model::Model;
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};
use retwin_twin::{Check, Error, Twin};

use crate::{GREENHOUSE, alone, model, observe, twin};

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

#[test]
fn a_slice_forgets_arguments_senders_and_scratch_variables() {
    let model = model(
        "reactiveclass S(3) { knownrebecs { R r; } statevars { int n, pause; } S() { self.t(); }
           msgsrv t() { n++; pause = ?(1, 2); r.m(n); self.t() after(pause * 0 + 2 + pause - pause); } }
         reactiveclass R(3) { msgsrv m(int n) {} }
         main { S s(r):(); R r():(); }",
    );
    let rdg = Rdg::new(&model).unwrap();
    let slice = Slice::new(&rdg, &observe("r.m"), Granularity::Rebec).unwrap().to_model();
    assert_eq!(Explorer::new().run(&slice).unwrap().state_count(), 3);
}

#[test]
fn a_model_is_checked_against_a_file_without_regard_to_case() {
    let text = GREENHOUSE.replace("open", "openUp");
    let file = Lts::read_aut(
        twin(&text, &observe("valve.openUp, valve.close")).lts().to_aut().unwrap().as_bytes(),
        &Limits::new(),
    )
    .unwrap();
    let check =
        |list| Check::new(&observe(list)).relation(Relation::Traces).run(&model(&text), &file).unwrap();
    assert!(check("Valve.openUp").is_equivalent());
    assert!(check("valve.close, soil.dry").is_different());
}

#[test]
fn an_export_answers_only_for_the_arguments_that_it_settles() {
    let xml = r#"<transitionsystem><state id="x"></state>
        <transition source="x" destination="x"><messageserver owner="lamp" title="DIM"/></transition>
        <transition source="x" destination="x"><time value="1"/></transition></transitionsystem>"#;
    let export = Lts::read_statespace(xml.as_bytes(), &Limits::new()).unwrap();
    assert!(Twin::builder(&observe("dim")).build(&export).is_ok());
    assert_eq!(
        Twin::builder(&observe("dim").with_arguments(true)).build(&export).unwrap_err(),
        Error::UncertainArguments("lamp.dim".into())
    );
}

#[test]
fn a_class_is_not_taken_for_a_rebec_of_a_like_name() {
    let file: Lts = "des (0,2,2)\n(0,lamp.on,1)\n(1,spare.on,0)".parse().unwrap();
    let messages = |list| Twin::builder(&observe(list)).build(&file).map(|twin| twin.messages().count());
    assert!(matches!(messages("Lamp.on"), Err(Error::UnclearSelector { .. })));
    assert_eq!((messages("lamp.on"), messages("Lamp.on, spare.on")), (Ok(1), Ok(2)));
}
