use retwin::Model;
use retwin::explore::{Explorer, FailureKind, Outcome, Properties};

use crate::{read, table};

#[test]
#[ignore = "reads ../shared"]
fn core_models_get_the_answers_and_counts_of_rmc() {
    for row in table("afra/core.tsv") {
        let model = Model::builder().core(true).parse(&read(&format!("corpus/{}", row["file"]))).unwrap();
        let exploration = Explorer::new().forbid_deadlock(true).run(&model).unwrap();
        match (exploration.outcome(), row["result"].as_str()) {
            (Outcome::Complete(lts), "satisfied") => {
                let states: usize = row["states"].parse().unwrap();
                assert!([states, states - 1].contains(&lts.state_count()), "{row:?}: {}", lts.state_count());
            }
            (Outcome::Failure(failure), "deadlock") => {
                assert_eq!(failure.kind(), &FailureKind::Deadlock, "{row:?}")
            }
            (Outcome::Failure(failure), "overflow") => {
                assert!(matches!(failure.kind(), FailureKind::QueueFull { .. }), "{row:?}: {failure}")
            }
            _ => panic!("{row:?}"),
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn property_files_get_the_answers_of_rmc() {
    for row in table("afra/properties.tsv") {
        let model = Model::builder()
            .core(row["dialect"] == "core")
            .parse(&read(&format!("corpus/{}", row["model"])))
            .unwrap();
        let properties = Properties::parse(&read(&format!("afra/{}", row["property"])), &model).unwrap();
        match properties.check(&Explorer::new()).unwrap().outcome() {
            Outcome::Complete(_) => assert_eq!(row["violated"], ""),
            Outcome::Failure(failure) => {
                assert_eq!(failure.kind(), &FailureKind::InvariantBroken(row["violated"].clone()))
            }
            Outcome::Limit(stopped) => panic!("{row:?}: {stopped}"),
        }
    }
}
