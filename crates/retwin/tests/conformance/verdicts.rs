use retwin::lts::Side;
use retwin::{Check, Model, Observation, Relation, Verdict};
use retwin_oracle::{Step, Ticks};

use crate::{index, model, observation};

/// The whole model, by the naive interpreter.
fn interpreted(model: &Model, observation: &Observation) -> Ticks {
    let twin = retwin::Twin::builder(observation).build(model).unwrap();
    let selectors: Vec<_> = twin
        .messages()
        .filter_map(|name| name.split_once('.'))
        .map(|(rebec, server)| (Some(rebec), server))
        .collect();
    retwin_oracle::explore(model.source().text(), 100_000)
        .unwrap()
        .observe(&selectors, observation.observes_arguments())
}

/// Whether they are equivalent. A trace witness is replayed on both.
fn decide(models: &[Model; 2], observation: &Observation, relation: Relation) -> bool {
    match Check::new(observation).relation(relation).run(&models[0], &models[1]).unwrap() {
        Verdict::Equivalent(_) => true,
        Verdict::Different(found) => {
            let witness = found.witness();
            let trace = Step::unfold(found.witness().trace());
            let expected =
                [Side::Old, Side::New].map(|side| side == witness.side() || witness.continuation().is_some());
            assert_eq!(
                models.each_ref().map(|model| interpreted(model, observation).accepts(&trace)),
                expected,
                "{witness}"
            );
            false
        }
        Verdict::Inconclusive(reason) => panic!("{reason}"),
    }
}

fn check_static(models: &[Model; 2], observation: &Observation, expected: &str, name: &str) {
    let is_accepted =
        Check::new(observation).static_only(true).run(&models[0], &models[1]).unwrap().is_equivalent();
    assert!(
        expected == "may" || is_accepted == matches!(expected, "must" | "refined"),
        "{name} is marked {expected}"
    );
}

#[test]
#[ignore = "reads ../shared"]
fn every_pair_gets_its_verdict() {
    for row in index("pairs") {
        let family = &row["family"];
        let name = format!("{} {} {}", row["family"], row["old"], row["new"]);
        let models = ["old", "new"].map(|version| model(&format!("pairs/{family}/{}", row[version])));
        let observation = observation(&format!("pairs/{family}/observables.txt"));
        check_static(&models, &observation, &row["slices_prove_it"], &name);
        let is_equivalent = row["verdict"] == "equivalent";
        assert_eq!(decide(&models, &observation, Relation::Bisimilarity), is_equivalent, "{name}");
        assert_eq!(
            decide(&models, &observation, Relation::Traces),
            is_equivalent || name == "heater r01 r25",
            "{name}"
        );
        assert!(
            is_equivalent || !decide(&models, &observation.with_arguments(true), Relation::Bisimilarity),
            "{name}"
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn every_trap_gets_its_verdicts() {
    for row in index("traps") {
        let name = &row["case"];
        let models = ["old", "new"].map(|v| model(&format!("traps/{name}/{v}")));
        let observation = observation(&format!("traps/{name}/observables.txt"));
        check_static(&models, &observation, &row["slices_prove_it"], name);
        assert_eq!(
            decide(&models, &observation, Relation::Bisimilarity),
            row["verdict"] == "equivalent",
            "{name}"
        );
        assert_eq!(decide(&models, &observation, Relation::Traces), row["same_traces"] == "yes", "{name}");
        assert_eq!(
            decide(&models, &observation.with_arguments(true), Relation::Bisimilarity),
            row["with_arguments"] == "equivalent",
            "{name}"
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn every_harmless_refactoring_is_proved_and_no_near_miss() {
    let template = crate::read("refactorings/template.rebeca");
    let observation = "show,note,alarm".parse::<retwin::Observation>().unwrap().with_arguments(true);
    for row in index("refactorings") {
        let [old, new] = ["old", "new"]
            .map(|side| template.replace("/*MEMBERS*/", &row[side]).parse::<retwin::Model>().unwrap());
        let verdict = Check::new(&observation).static_only(true).run(&old, &new).unwrap();
        assert_eq!(verdict.is_equivalent(), row["verdict"] == "equivalent", "{row:?}");
    }
}
