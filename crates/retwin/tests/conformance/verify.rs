use retwin::explore::Properties;
use retwin::verify::Answer;
use retwin::{Limits, Model, Verify};

use crate::{index, model, read, table};

#[test]
#[ignore = "reads ../shared"]
fn every_formula_gets_its_verdict() {
    for row in table("afra/formulas.tsv") {
        let model = Model::builder().core(row["dialect"] == "core").parse(&read(&row["model"])).unwrap();
        let properties = Properties::parse(&read(&format!("afra/{}", row["property"])), &model).unwrap();
        let verification = Verify::new().properties(&properties).only([&row["formula"]]).run(&model).unwrap();
        let finding = verification.results().last().unwrap();
        assert_eq!(finding.answer().word(), row["verdict"], "{row:?}: {finding}");
        assert!(row["dialect"] != "core" || finding.run().is_some() == verification.is_violated(), "{row:?}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn assertions_get_the_answers_of_rmc() {
    for row in table("afra/properties.tsv") {
        let text = read(&format!("corpus/{}", row["model"]));
        let model = Model::builder().core(row["dialect"] == "core").parse(&text).unwrap();
        let properties = Properties::parse(&read(&format!("afra/{}", row["property"])), &model).unwrap();
        let names = properties
            .assertions()
            .map(|(name, _)| name)
            .filter(|name| ["", name].contains(&row["violated"].as_str()));
        for finding in Verify::new().properties(&properties).only(names).run(&model).unwrap().results() {
            let expected = if row["violated"].is_empty() { Answer::Holds } else { Answer::Violated };
            assert_eq!(
                (finding.answer(), finding.run().is_some()),
                (&expected, expected == Answer::Violated),
                "{row:?}"
            );
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_corpus_has_its_known_failures_and_deadlocks() {
    for row in index("corpus").iter().filter(|row| !row["outcome"].is_empty()) {
        let verification =
            Verify::new().run(&Model::parse(&read(&format!("corpus/{}", row["file"]))).unwrap()).unwrap();
        let expected = if row["outcome"] == "complete" { "holds" } else { "violated" };
        assert_eq!(verification.results()[0].answer().word(), expected, "{row:?}");
    }
    for row in table("afra/core.tsv") {
        let model = Model::builder().core(true).parse(&read(&format!("corpus/{}", row["file"]))).unwrap();
        let (names, expected): (&[&str], _) = match row["result"].as_str() {
            "deadlock" => (&["deadlock"], Answer::Violated),
            "overflow" => (&["failures"], Answer::Violated),
            _ => (&["failures", "deadlock"], Answer::Holds),
        };
        let verification = Verify::new().only(names.iter().copied()).run(&model).unwrap();
        assert!(
            verification.results().iter().all(|finding| *finding.answer() == expected),
            "{row:?}: {verification}"
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn infinite_models_are_shown_never_to_fail() {
    let medical =
        ["publishsubscribe_normal", "initiator_normal", "requestresponder_normal", "senderec_normal"]
            .map(|name| format!("medical__{name}"));
    for name in
        medical.iter().map(String::as_str).chain(["relico__pingpong", "site__NRPFD-C8-TransientError"])
    {
        let verification = Verify::new()
            .limits(Limits::new().max_states(1_000_000))
            .run(&model(&format!("corpus/{name}")))
            .unwrap();
        assert_eq!(verification.results()[0].answer(), &Answer::Holds, "{name}");
    }
}
