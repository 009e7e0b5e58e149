//! Two sources to a verdict. The input is a model, then `~~~`, some text of it, `~~~` and what replaces that text.
//! "Equivalent" must hold of the whole models.
#![no_main]

use libfuzzer_sys::fuzz_target;
use std::time::Duration;

use retwin::explore::Explorer;
use retwin::model::Selector;
use retwin::{Check, Limits, Model, Observation, Relation};

fuzz_target!(|input: &str| {
    let mut parts = input.split("~~~");
    let [source, from, to] = [(); 3].map(|()| parts.next().unwrap_or_default());
    let (Ok(old), Ok(new)) = (Model::parse(source), Model::parse(&source.replacen(from, to, 1))) else {
        return;
    };
    let shared = old.messages().filter(|message| new.messages().any(|other| other == *message));
    let observation = Observation::new(shared.take(2).map(|(rebec, server)| Selector::new(rebec, server)))
        .with_arguments(input.len().is_multiple_of(2));
    let limits =
        Limits::new().max_states(200).max_memory(32 << 20).timeout(Duration::from_millis(20)).threads(1);
    let Ok(verdict) = Check::new(&observation).limits(limits.clone()).run(&old, &new) else { return };
    let [old, new] = [&old, &new]
        .map(|model| Explorer::new().observe(&observation).limits(limits.clone()).run(model).unwrap());
    if let Some((old, new)) = old.lts().zip(new.lts())
        && let Ok(witness) = old.distinguish(new, Relation::Bisimilarity, &limits)
    {
        assert!(
            if witness.is_some() { !verdict.is_equivalent() } else { !verdict.is_different() },
            "{verdict}"
        );
    }
});
