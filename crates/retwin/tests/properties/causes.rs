//! Among edits that change nothing, the one that does is named as the cause.

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{RngSeed, TestRunner};
use retwin::verdict::{Edit, edits};
use retwin::{Check, Verdict};
use retwin_proptest::{Edits, arbitrary_revisions, preserving_revisions};

use crate::{check, limits, varied};

#[test]
fn the_one_harmful_edit_is_named() {
    check(300, (varied(|models| models.pairs(Edits::Preserving)), any::<u64>()), |(pair, seed)| {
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
            let Ok(Verdict::Different(found)) = check.run(old, new) else { continue };
            let Some(cause) = found.cause(old, new, &pair.observation, &limits()) else { continue };
            // An edit goes by the place that it changes in the old version, and by what it puts there.
            let key =
                |edit: &Edit| (edit.in_old().map(|old| old.span), edit.in_new().map(|new| new.text.clone()));
            let preserving = Vec::from_iter(edits(old, harmless.model()).iter().map(key));
            let is_it = |edit: &Edit| match edit.in_new() {
                Some(new) => Some(new.span) == harmful.in_new().map(|own| own.span),
                None => !preserving.contains(&key(edit)),
            };
            // A statement that was moved before it was changed is removed in one place and added in another.
            let is_its_removal = |edit: &Edit| {
                edit.in_new().is_none()
                    && edit.in_old().map(|old| &old.text) == harmful.in_old().map(|old| &old.text)
            };
            prop_assert!(
                cause.edits().iter().any(|edit| is_it(edit) || is_its_removal(edit)),
                "{harmful} is not among {:?} for {found} in {new:?}",
                Vec::from_iter(cause.edits().iter().map(Edit::to_string))
            );
            prop_assert_eq!(cause.edits().len() + cause.others().len(), edits(old, new).len());
        }
        Ok(())
    });
}
