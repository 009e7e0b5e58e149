//! Among edits that change nothing, the one that does is named as the cause.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{RngSeed, TestRunner};
use retwin::verdict::{Edit, edits};
use retwin::{Check, Verdict};
use retwin_proptest::{Edits, arbitrary_revisions, preserving_revisions};

use crate::{check, limits, varied};

#[test]
fn the_one_harmful_edit_is_named() {
    let (isolated, given_up) = (Cell::new(0), Cell::new(0));
    check(1000, (varied(|models| models.pairs(Edits::Preserving)), any::<u64>()), |(pair, seed)| {
        let runner =
            &mut TestRunner::new(ProptestConfig { rng_seed: RngSeed::Fixed(seed), ..Default::default() });
        let harmless = preserving_revisions(pair.revision.model(), &pair.observation)
            .new_tree(runner)
            .unwrap()
            .current();
        let check = Check::new(&pair.observation).limits(limits());
        // Few edits are harmful, so several are tried.
        for _ in 0..4 {
            let revision = arbitrary_revisions(harmless.model()).new_tree(runner).unwrap().current();
            let (old, new) = (&pair.model, revision.model());
            let [harmful @ Edit::Changed(..)] = &edits(harmless.model(), new)[..] else { continue };
            // In code that the old version lacks, the cause may be that code without the harmful statement.
            let preserving = edits(old, harmless.model());
            let mut added = preserving.iter().filter(|edit| edit.in_old().is_none()).filter_map(Edit::in_new);
            if added.any(|added| harmful.in_old().is_some_and(|own| own.span.overlaps(added.span))) {
                continue;
            }
            let Ok(Verdict::Different(found)) = check.run(old, new) else { continue };
            let Some(cause) = found.cause(old, new, &pair.observation, &limits()) else {
                given_up.set(given_up.get() + 1);
                continue;
            };
            isolated.set(isolated.get() + 1);
            // An edit goes by the place that it changes in the old version, and by what it puts there.
            let key =
                |edit: &Edit| (edit.in_old().map(|old| old.span), edit.in_new().map(|new| new.text.clone()));
            let preserving = Vec::from_iter(preserving.iter().map(key));
            // A statement that was moved before it was changed is removed in both revisions.
            let old_text = |edit: &Edit| edit.in_old().map(|old| old.text.clone());
            let is_it = |edit: &Edit| !preserving.contains(&key(edit)) || old_text(edit) == old_text(harmful);
            prop_assert!(
                cause.edits().iter().any(is_it),
                "{harmful} is not among {:?} for {found} in {new:?}",
                Vec::from_iter(cause.edits().iter().map(Edit::to_string))
            );
            prop_assert_eq!(cause.edits().len() + cause.others().len(), edits(old, new).len());
        }
        Ok(())
    });
    assert!(100 * given_up.get() < isolated.get(), "{given_up:?} of {isolated:?}");
}
