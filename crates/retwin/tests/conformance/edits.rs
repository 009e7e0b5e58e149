use std::collections::BTreeMap;

use retwin::{Check, Limits, Model, Verdict};

use crate::{index, shared};

type Row = BTreeMap<String, String>;

/// The corpus model, and the same with the row's edit.
pub(crate) fn versions(row: &Row) -> [Model; 2] {
    let bytes = std::fs::read(shared(&format!("corpus/{}", row["file"]))).unwrap();
    let text: String = bytes.into_iter().map(char::from).collect();
    let old = text.replace("\r\n", "\n").replace('\r', "\n");
    let mut lines: Vec<String> = old.split('\n').map(str::to_owned).collect();
    let line = &mut lines[row["line"].parse::<usize>().unwrap() - 1];
    let (start, _) = line.char_indices().nth(row["column"].parse::<usize>().unwrap() - 1).unwrap();
    assert!(line[start..].starts_with(&row["old"]), "{row:?}");
    line.replace_range(start..start + row["old"].len(), &row["new"]);
    [old, lines.join("\n")].map(|text| Model::parse(&text).unwrap())
}

fn verdict(row: &Row, limits: Limits) -> Verdict {
    let [old, new] = versions(row);
    Check::new(&row["observe"].parse().unwrap()).limits(limits).run(&old, &new).unwrap()
}

#[test]
#[ignore = "reads ../shared"]
fn every_difference_is_found_early_and_on_any_number_of_threads() {
    for row in index("edits").iter().filter(|row| row["verdict"] == "different") {
        let [one, two] = [1, 2].map(|threads| verdict(row, Limits::new().threads(threads)));
        assert!(one.is_different(), "{row:?}: {one}");
        assert_eq!((one.to_string(), one.explored_states()), (two.to_string(), two.explored_states()));
        if let Ok(states) = row["states"].parse::<usize>() {
            assert!(one.explored_states() <= (2 * states).max(5000), "{row:?}: {}", one.explored_states());
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn no_other_row_is_contradicted_and_each_gets_at_least_a_partial_answer() {
    for row in index("edits").iter().filter(|row| row["verdict"] != "different") {
        let verdict = verdict(row, Limits::new().max_states(1_000_000));
        let horizon = row["horizon"].parse::<u64>().unwrap_or(u64::MAX);
        match &verdict {
            Verdict::Equivalent(_) => {}
            Verdict::Different(found) => {
                let waits = found.witness().trace().iter().map(|label| match label {
                    retwin::lts::Label::Wait(time) => *time,
                    _ => 0,
                });
                let is_later = waits.sum::<u64>() >= horizon || found.witness().continuation().is_some();
                assert!(row["verdict"] == "unknown" && is_later, "{row:?}: {verdict}");
            }
            Verdict::Inconclusive(reason) => {
                assert!(
                    row["verdict"] == "equivalent" || reason.agrees_until() >= Some(horizon / 2),
                    "{row:?}: {verdict}"
                );
            }
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn models_with_time_stamps_and_counters_are_decided_and_have_twins() {
    let is_unbounded = |row: &&Row| row["file"].starts_with("medical__") || row["file"].contains("NRPFD-C8");
    for row in index("edits").iter().filter(is_unbounded) {
        let limits = Limits::new().max_states(100_000);
        let verdict = verdict(row, limits.clone());
        assert!(!matches!(verdict, Verdict::Inconclusive(_)), "{row:?}: {verdict}");
        let builder = retwin::Twin::builder(&row["observe"].parse().unwrap()).limits(limits);
        assert!(versions(row).iter().all(|model| builder.build(model).is_ok()), "{row:?}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_customers_of_the_ticket_service_are_merged() {
    let model = crate::model("corpus/site__ticket-service");
    let builder = retwin::Twin::builder(&"ts.requestTicket".parse().unwrap());
    let twin = builder.build(&model).unwrap();
    assert!(twin.explored_states() < 3000);
    assert_eq!(twin.lts(), builder.full(true).build(&model).unwrap().lts());
}
