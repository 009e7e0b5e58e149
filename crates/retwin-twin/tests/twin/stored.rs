use retwin_lts::{Cancel, Limits, Relation};
use retwin_model::Model;
use retwin_twin::{Change, Check, DecidedBy, Error, LoadError, Resolved, Twin};

use crate::{GREENHOUSE, model, observe, revised, twin};

/// Never regenerate these files: every release must open them.
const VERSION_1: &str = include_str!("../fixtures/twin-v1.json");

const VERSION_2: &str = include_str!("../fixtures/twin-v2.json");
const VERSION_2_CORE: &str = include_str!("../fixtures/twin-v2-core.json");

const LOGGED: &str = include_str!("../../../../docs/examples/greenhouse-logged.rebeca");

fn stored(list: &str) -> Twin {
    Twin::from_json(twin(LOGGED, &observe(list).with_arguments(true)).to_json()).unwrap()
}

#[test]
fn a_version_1_file_opens_whole() {
    let stored = Twin::from_json(VERSION_1).unwrap();
    assert_eq!(stored.messages().collect::<Vec<_>>(), ["controller.sense", "valve.close", "valve.open"]);
    assert_eq!(
        (stored.relation(), stored.observation().observes_arguments()),
        (Relation::Bisimilarity, true)
    );
    let source = Model::builder().define("PERIOD", 12).parse(GREENHOUSE).unwrap();
    let builder = Twin::builder(stored.observation()).relation(Relation::Bisimilarity);
    assert_eq!(builder.update(&stored, &source).unwrap().change(), &Change::Kept);
    assert!(Check::new(stored.observation()).run(stored.lts(), &source).unwrap().is_equivalent());
}

#[test]
fn a_version_2_file_opens_with_its_assumptions() {
    let stored = Twin::from_json(VERSION_2).unwrap();
    assert_eq!(stored.assumes_no_wrap(), ["now", "door.last"]);
    let rebuilt = Twin::builder(stored.observation()).build(stored.model().unwrap()).unwrap();
    assert_eq!(rebuilt.lts(), stored.lts());
    assert_eq!(Twin::from_json(stored.to_json()).unwrap().assumes_no_wrap(), stored.assumes_no_wrap());
}

#[test]
fn a_version_2_file_opens_with_its_dialect_and_its_star() {
    let stored = Twin::from_json(VERSION_2_CORE).unwrap();
    assert!(stored.is_core() && stored.observation().selectors()[0].selects_every_server());
    assert_eq!(
        Twin::builder(stored.observation()).build(stored.model().unwrap()).unwrap().lts(),
        stored.lts()
    );
}

#[test]
fn only_the_slice_is_stored() {
    let json = stored("valve.open").to_json();
    assert!(json.contains("moisture") && !json.contains("Logger") && !json.contains("lastReading"));
    assert_eq!(serde_json::from_str::<Twin>(&json).unwrap().to_json(), json);
}

#[test]
fn an_update_does_the_least_work_that_is_sound() {
    let stored = stored("sense, open");
    let all = observe("sense, open").with_arguments(true);
    let change = |observation, new: &Model| {
        let update = Twin::builder(observation).update(&stored, new).unwrap();
        assert_eq!(update.twin().lts(), Twin::builder(observation).build(new).unwrap().lts());
        update.change().clone()
    };
    let fewer = observe("open");
    let more = observe("open, close");
    let plain = model(GREENHOUSE);
    assert_eq!(change(&all, &plain), Change::Kept);
    assert_eq!(change(&fewer, &plain), Change::Derived);
    assert_eq!(change(&more, &plain), Change::SameBehaviour);
    assert_eq!(change(&all, &revised(GREENHOUSE, "after(3)", "after(4)")), Change::SameBehaviour);
    assert!(matches!(change(&all, &revised(GREENHOUSE, "= 10", "= 11")), Change::NewBehaviour(_)));
    assert!(
        !Twin::builder(&all).relation(Relation::Bisimilarity).update(&stored, &plain).unwrap().is_reused()
    );
}

#[test]
fn a_twin_answers_only_for_what_it_observed() {
    let stored = stored("valve.open");
    let new = model(LOGGED);
    assert_eq!(
        Check::new(stored.observation()).run(&stored, &new).unwrap().decided_by(),
        Some(DecidedBy::Slices)
    );
    assert!(
        Check::new(stored.observation())
            .run(&stored, &revised(LOGGED, "== 0", "== 1"))
            .unwrap()
            .is_different()
    );
    assert!(matches!(Check::new(&observe("logger.note")).run(&stored, &new), Err(Error::NotObserved(_))));
}

#[test]
fn bad_files_are_told_apart() {
    assert!(matches!(Twin::from_json(r#"{"name": "x"}"#), Err(LoadError::NotATwin)));
    assert!(matches!(Twin::from_json("[1]"), Err(LoadError::NotATwin)));
    assert!(matches!(
        Twin::from_json(r#"{"format": "retwin-twin", "version": 9, "twin": 0}"#),
        Err(LoadError::NewerVersion(9))
    ));
    assert!(matches!(
        Twin::from_json(VERSION_1.replace("\"wait\": 3", "\"wait\": 4")),
        Err(LoadError::Damaged(_))
    ));
    assert!(
        (0..VERSION_1.trim_end().len())
            .step_by(7)
            .all(|end| matches!(Twin::from_json(&VERSION_1[..end]), Err(LoadError::Damaged(_))))
    );
}

#[test]
fn a_wider_selector_is_not_resolved_in_what_is_left_of_the_source() {
    let text = "reactiveclass Lamp(2) { Lamp() { self.on(); } msgsrv on() {} }
        main { Lamp lamp():(); Lamp spare():(); }";
    let stored = |list| Twin::from_json(twin(text, &observe(list)).to_json()).unwrap();
    let messages =
        |twin: &Twin, list| Resolved::new(twin, &observe(list)).map(|resolved| resolved.to_string());
    for wider in ["on", "Lamp.on", "spare.on"] {
        assert!(matches!(messages(&stored("lamp.on"), wider), Err(Error::NotObserved(_))), "{wider}");
    }
    assert_eq!(messages(&stored("on"), "Lamp.on").unwrap(), "lamp.on, spare.on");
    assert_eq!(messages(&stored("Lamp.on"), "spare.on").unwrap(), "spare.on");
}

#[test]
fn reading_and_analysis_obey_the_limits() {
    let cancel = Cancel::new();
    cancel.cancel();
    let limits = Limits::new().cancel_with(&cancel);
    assert!(matches!(Twin::from_json_within(VERSION_1, &limits), Err(LoadError::Limit(_))));
    let check = Check::new(&observe("valve.open")).static_only(true).limits(limits);
    assert!(check.run(&model(GREENHOUSE), &model(LOGGED)).unwrap().to_string().contains("cancelled"));
}
