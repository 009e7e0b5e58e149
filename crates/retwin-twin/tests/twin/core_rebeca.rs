//! Checks and twins of models whose queues keep their order.

use retwin_model::Model;
use retwin_twin::{Check, DecidedBy, Error, Twin};

use crate::{model, observe};

const RELAY: &str = "reactiveclass Source(3) { knownrebecs { Sink left, right; }
      Source() { left.one(); left.two(); right.one(); }
      msgsrv spin() { self.spin(); } }
    reactiveclass Sink(3) { msgsrv one() {} msgsrv two() {} }
    main { Source source(a, b):(); Sink a():(); Sink b():(); }";

fn core(text: &str) -> Model {
    Model::builder().core(true).parse(text).unwrap()
}

#[test]
fn only_the_order_of_sends_to_one_rebec_matters_and_hidden_cycles_do_not() {
    let check =
        |from, to| Check::new(&observe("Sink.*")).run(&core(RELAY), &core(&RELAY.replace(from, to))).unwrap();
    assert!(check("left.one(); left.two();", "left.two(); left.one();").is_different());
    assert_eq!(
        check("left.two(); right.one();", "right.one(); left.two();").decided_by(),
        Some(DecidedBy::Slices)
    );
    assert_eq!(check("right.one();", "right.one(); self.spin();").decided_by(), Some(DecidedBy::Slices));
}

#[test]
fn two_dialects_are_never_compared() {
    let observation = observe("Sink.*");
    let builder = Twin::builder(&observation);
    let twin = builder.build(&core(RELAY)).unwrap();
    assert_eq!(Check::new(&observation).run(&core(RELAY), &model(RELAY)).unwrap_err(), Error::MixedDialects);
    assert_eq!(Check::new(&observation).run(&twin, &model(RELAY)).unwrap_err(), Error::MixedDialects);
    assert_eq!(builder.update(&twin, &model(RELAY)).unwrap_err(), Error::MixedDialects);
    assert!(builder.update(&twin, &core(RELAY)).unwrap().is_reused());
}

#[test]
fn initial_is_first_in_its_queue_though_an_earlier_constructor_sends_there() {
    let text = |start: &str, main: &str| {
        let text = format!(
            "reactiveclass Caller(2) {{ knownrebecs {{ Box box; }} Caller() {{ box.ask(); }} }}
             reactiveclass Box(3) {{ statevars {{ int x; }} {start} msgsrv ask() {{ self.show(x); }} msgsrv show(int v) {{}} }}
             main {{ {main} }}"
        );
        retwin_model::Model::builder().core(true).parse(&text).unwrap()
    };
    let initial = "msgsrv initial(int v) { x = v; }";
    let old = text(initial, "Caller caller(box):(); Box box():(7);");
    let reordered = text(initial, "Box box():(7); Caller caller(box):();");
    let sent = text(
        "Box(int v) { self.fill(v); } msgsrv fill(int v) { x = v; }",
        "Caller caller(box):(); Box box():(7);",
    );
    let check = retwin_twin::Check::new(&crate::observe("show").with_arguments(true));
    assert!(check.run(&old, &reordered).unwrap().is_equivalent());
    assert!(check.run(&old, &sent).unwrap().is_different());
}
