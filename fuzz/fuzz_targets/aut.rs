//! An `.aut` file. It must survive writing, and be equivalent to its reductions.
#![no_main]

use libfuzzer_sys::fuzz_target;
use retwin::{Limits, Lts, Relation};

fuzz_target!(|bytes: &[u8]| {
    let limits = Limits::new().max_states(300).max_memory(16 << 20);
    let Ok(lts) = Lts::read_aut(bytes, &limits) else { return };
    let mut written = Vec::new();
    lts.write_aut(&mut written).unwrap();
    assert_eq!(Lts::read_aut(&written[..], &Limits::new()).unwrap(), lts);
    for relation in [Relation::Bisimilarity, Relation::Traces] {
        let witness =
            lts.reduce(relation, &limits).and_then(|reduced| reduced.distinguish(&lts, relation, &limits));
        assert_eq!(witness.unwrap_or(None), None);
    }
});
