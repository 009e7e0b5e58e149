use retwin::explore::{Explorer, Outcome};
use retwin::model::{AnalysisError, Construct, Selector};
use retwin::rdg::Rdg;
use retwin::slice::{Granularity, Slice};
use retwin::{Check, Model, Observation, syntax};

use crate::{counts, index, read};

#[test]
#[ignore = "reads ../shared"]
fn every_file_is_accepted_as_marked() {
    for row in index("corpus") {
        let name = &row["file"];
        let text = read(&format!("corpus/{}", row["file"]));
        match (row["accepted"].as_str(), Model::parse(&text)) {
            ("yes" | "either", Ok(_)) => {
                let tree = syntax::parse(&text).unwrap();
                assert!(syntax::parse(&tree.to_string()).unwrap() == tree, "{name} does not round-trip");
            }
            ("either", Err(error)) => {
                assert!(error.diagnostics().iter().any(|diagnostic| diagnostic.span().end() > 0), "{name}")
            }
            ("no", Err(error)) => assert!(
                ["Probabilistic Rebeca", "Hybrid Rebeca"].iter().any(|d| error.to_string().contains(d)),
                "{name}"
            ),
            (mark, result) => panic!("{name} is marked {mark}, but gives {:?}", result.map(drop)),
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn outcomes_and_counts_are_those_of_rmc() {
    for row in index("corpus").iter().filter(|row| !row["outcome"].is_empty()) {
        let mut text = read(&format!("corpus/{}", row["file"]));
        let explore = |text: &str| Explorer::new().run(&Model::parse(text).unwrap()).unwrap();
        if row["file"] == "colreg__timing-smoke.rebeca" {
            // RMC lets the last send inherit the deadline of the one before. With that deadline written out, the
            // counts are RMC's. `the_faults_of_rmc_are_not_copied` shows the same on a small model.
            assert_eq!((explore(&text).state_count(), explore(&text).transition_count()), (9, 10));
            let last = text.rfind("after(rate)").unwrap() + "after(rate)".len();
            text.insert_str(last, " deadline(rate + 5)");
        }
        let exploration = explore(&text);
        match (row["outcome"].as_str(), exploration.outcome()) {
            ("complete", Outcome::Complete(lts)) => {
                assert_eq!((lts.state_count(), lts.transition_count()), counts(row), "{}", row["file"])
            }
            ("failure", Outcome::Failure(_)) => {}
            (expected, outcome) => panic!("{} should end in {expected}, not {outcome:?}", row["file"]),
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn every_model_is_sliced_and_matches_itself() {
    for row in index("corpus") {
        let text = read(&format!("corpus/{}", row["file"]));
        let Ok(model) = Model::parse(&text) else { continue };
        let rdg = match Rdg::new(&model) {
            Err(AnalysisError::Unsupported { construct: Construct::New, .. }) => continue,
            other => other.unwrap_or_else(|error| panic!("{}: {error}", row["file"])),
        };
        // With its classes reversed, so that the graphs are not simply identical.
        let mut tree = syntax::parse(&text).unwrap();
        tree.classes.reverse();
        let copy = Model::parse(&tree.to_string()).unwrap();
        let messages = model.messages().collect::<Vec<_>>();
        for chosen in [&messages[..], &messages[messages.len().saturating_sub(1)..]] {
            let observation =
                Observation::new(chosen.iter().map(|(rebec, server)| Selector::new(rebec, server)))
                    .with_arguments(true);
            let slice = Slice::new(&rdg, &observation, Granularity::Class).unwrap();
            assert!(
                slice.edges().count() >= slice.observed_entries().len()
                    && slice.observed_entries().is_empty() == chosen.is_empty()
            );
            assert!(
                Check::new(&observation).static_only(true).run(&model, &copy).unwrap().is_equivalent(),
                "{}",
                row["file"]
            );
        }
    }
}
