//! Heavy code on several threads, against one thread, which offers nothing to others.

use std::cell::Cell;

use proptest::prelude::*;
use retwin::explore::Explorer;
use retwin::{Limits, Model};
use retwin_proptest::Edits;

use crate::{check, varied};

/// The model with a long loop at the start of each server.
fn heavy(model: &Model, rounds: u32) -> Model {
    let spin = format!("{{ for (int spin = 0; spin < {rounds}; spin++) {{}}");
    let mut parts = model.source().text().split("msgsrv");
    let mut text = parts.next().unwrap().to_owned();
    for server in parts {
        let is_abstract = server.find(';').unwrap_or(usize::MAX) < server.find('{').unwrap_or(usize::MAX);
        text += "msgsrv";
        text += &server.replacen('{', if is_abstract { "{" } else { &spin }, 1);
    }
    model.reader().parse(&text).unwrap()
}

#[test]
fn heavy_code_gives_the_same_results_on_any_number_of_threads() {
    let helped = Cell::new(0);
    let pairs = (any::<bool>(), any::<bool>()).prop_flat_map(|(is_core, is_unbounded)| {
        varied(move |models| models.core(is_core).unbounded(is_unbounded).pairs(Edits::Arbitrary))
    });
    check(150, (pairs, 5000..20_000u32, any::<bool>()), |(pair, rounds, prunes)| {
        // Revisions may fail.
        let model = heavy(pair.revision.model(), rounds);
        let explorer = Explorer::new().observe(&pair.observation).prune(prunes);
        let [one, three] = [1, 3].map(|threads| {
            explorer.clone().limits(Limits::new().max_states(300).threads(threads)).run(&model)
        });
        let (Ok(one), Ok(three)) = (one, three) else { return Ok(()) };
        prop_assert_eq!(one.lts(), three.lts());
        prop_assert_eq!(format!("{one:?}"), format!("{three:?}"));
        helped.set(helped.get() + u32::from(one.transition_count() > one.state_count().max(20)));
        Ok(())
    });
    assert!(helped.get() > 20, "{helped:?}");
}
