use std::fs::File;
use std::process::Command;

use retwin::explore::Explorer;
use retwin::model::Selector;
use retwin::{Check, Limits, Lts, Model, Observation, Relation, Twin};
use retwin_oracle::{Step, Ticks};

use crate::{counts, index, model, observation, read, shared};

fn pack(modules: &str) -> Model {
    let output = Command::new("python3").arg(shared("scale/pack.py")).arg(modules).output().unwrap();
    Model::parse(std::str::from_utf8(&output.stdout).unwrap()).unwrap()
}

#[test]
#[ignore = "reads ../shared"]
fn state_spaces_have_their_sizes() {
    let twins = index("twins").into_iter().map(|row| (model(&format!("twins/{}", row["model"])), row));
    for (model, row) in twins.chain(index("scale").into_iter().map(|row| (pack(&row["modules"]), row))) {
        let exploration = Explorer::new().run(&model).unwrap();
        assert_eq!((exploration.state_count(), exploration.transition_count()), counts(&row), "{row:?}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn trace_twins_match_the_authors_and_are_no_larger() {
    for row in index("twins").iter().filter(|row| !row["peer_twin_states"].is_empty()) {
        let observation =
            observation(&format!("twins/{}.observables.txt", row["observables"])).with_arguments(true);
        let twin = Twin::builder(&observation).build(&model(&format!("twins/{}", row["model"]))).unwrap();
        let peer =
            Lts::read_aut(read(&format!("twins/{}.aut", row["observables"])).as_bytes(), &Limits::new())
                .unwrap();
        assert_eq!(twin.lts().distinguish(&peer, Relation::Traces, &Limits::new()), Ok(None), "{row:?}");
        assert!(
            twin.lts().state_count() <= peer.state_count()
                && twin.lts().transition_count() <= peer.transition_count()
        );
        assert!(row["model"] != "wind" || twin.explored_states() <= 210);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn early_or_late_keeps_both_timings() {
    let twin = Twin::builder(&observation("twins/early-or-late.observables.txt"))
        .build(&model("twins/early-or-late"))
        .unwrap();
    let comes_on_at = |time| {
        Ticks::from(twin.lts()).accepts(&[vec![Step::Tick; time], vec![Step::Act("lamp.on".into())]].concat())
    };
    assert_eq!((0..9).filter(|&time| comes_on_at(time)).collect::<Vec<_>>(), [3, 5]);
}

#[test]
#[ignore = "reads ../shared"]
fn pruning_makes_a_large_pack_small() {
    let twin = Twin::builder(&observation("scale/observables.txt")).build(&pack("48")).unwrap();
    assert!(twin.explored_states() < 5000 && twin.lts().actions().len() == 2);
}

#[test]
#[ignore = "reads ../shared"]
fn exports_are_equivalent_to_their_models() {
    let mut cases: Vec<_> = index("twins")
        .iter()
        .map(|row| (format!("twins/{}", row["model"]), format!("twins/{}.statespace", row["model"])))
        .collect();
    cases.retain(|(_, export)| shared(export).exists());
    cases.push(("corpus/modelchecker__ping_pong".into(), "twins/ping-pong-with-delay.statespace".into()));
    assert_eq!(cases.len(), 6);
    for (path, export) in cases {
        let model = model(&path);
        let export = Lts::read_statespace(File::open(shared(&export)).unwrap(), &Limits::new()).unwrap();
        let everything =
            Observation::new(model.messages().map(|(rebec, server)| Selector::new(rebec, server)));
        for arguments in [false, true] {
            let verdict =
                Check::new(&everything.clone().with_arguments(arguments)).run(&model, &export).unwrap();
            assert!(verdict.is_equivalent(), "{path}: {verdict}");
        }
    }
}

/// Each model is observed through a spread of its own messages, one at a time.
#[test]
#[ignore = "reads ../shared"]
fn twins_from_slices_are_equivalent_to_full_twins() {
    let mut texts: Vec<String> =
        index("twins").iter().map(|row| format!("twins/{}.rebeca", row["model"])).collect();
    texts.extend(index("corpus").iter().map(|row| format!("corpus/{}", row["file"])));
    texts.extend(
        index("pairs")
            .iter()
            .flat_map(|row| ["old", "new"].map(|v| format!("pairs/{}/{}.rebeca", row["family"], row[v]))),
    );
    texts.extend(
        index("traps")
            .iter()
            .flat_map(|row| ["old", "new"].map(|v| format!("traps/{}/{v}.rebeca", row["case"]))),
    );
    // The few largest take minutes, for their size and not for their states.
    texts.retain(|path| read(path).len() < 60_000);
    texts.sort();
    texts.dedup();
    let models = texts
        .iter()
        .filter_map(|path| Some((path.as_str(), Model::parse(&read(path)).ok()?)))
        .chain([("pack", pack("4"))]);
    let limits = Limits::new().max_states(110_000).max_memory(200 << 20);
    let mut compared = 0;
    for (path, model) in models.filter(|(_, model)| {
        Explorer::new().limits(limits.clone()).run(model).is_ok_and(|whole| whole.lts().is_some())
    }) {
        let messages: Vec<_> = model.messages().collect();
        for (i, (rebec, server)) in messages.iter().step_by(messages.len().div_ceil(6).max(1)).enumerate() {
            let observation = Observation::new([Selector::new(rebec, server)]).with_arguments(i % 2 == 0);
            let builder = Twin::builder(&observation).relation(Relation::Bisimilarity).limits(limits.clone());
            let [sliced, full] = [false, true].map(|is_full| builder.clone().full(is_full).build(&model));
            let witness =
                sliced.unwrap().lts().distinguish(full.unwrap().lts(), Relation::Bisimilarity, &limits);
            assert_eq!(witness, Ok(None), "{path}, observing {observation}");
            compared += 1;
        }
    }
    assert!(compared > 500, "{compared}");
}
