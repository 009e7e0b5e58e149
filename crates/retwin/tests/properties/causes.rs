//! Among edits that change nothing, the one that does is named as the cause.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{RngSeed, TestRunner};
use retwin::verdict::{Edit, edits};
use retwin::{Check, Model, Observation, Verdict};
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

/// A pipeline that adds to a value and delays it at each stage, and shows it at the end.
fn pipeline(stages: &[(u32, u32)], is_open: bool, has_start: bool) -> Model {
    let stage = |(position, (wait, amount)): (usize, &(u32, u32))| {
        format!("msgsrv s{position}(int v) {{ v += {amount}; self.s{}(v) after({wait}); }}\n", position + 1)
    };
    let start = if has_start { "self.start(); } msgsrv start() { self.s0(0);" } else { "self.s0(0);" };
    let (stages, last) = (String::from_iter(stages.iter().enumerate().map(stage)), stages.len());
    let text = format!(
        "reactiveclass Line(3) {{ statevars {{ boolean open; }} Line() {{ open = {is_open}; {start} }}
           {stages} msgsrv s{last}(int v) {{ if (open) self.show(v); }} msgsrv show(int v) {{}} }}
         main {{ Line line():(); }}"
    );
    text.parse().unwrap()
}

#[test]
fn the_one_harmful_edit_is_named_among_refactorings_whose_halves_are_harmful_alone() {
    // A refactoring moves a part of a wait or of an amount from one stage to another, or inlines the start.
    let moves = prop::collection::vec((0..5usize, 0..5usize, any::<bool>()), 1..5);
    let observation = "show".parse::<Observation>().unwrap().with_arguments(true);
    check(300, (moves, any::<[bool; 2]>(), 0..3, 0..6usize), |(moves, starts, harm, place)| {
        let before = vec![(40u32, 40u32); 5];
        let mut after = before.clone();
        for (position, &(from, to, is_wait)) in moves.iter().enumerate() {
            let mut add = |stage: usize, change: i32| {
                let own = if is_wait { &mut after[stage].0 } else { &mut after[stage].1 };
                *own = own.strict_add_signed(change);
            };
            add(from, -(1 << position));
            add(to, 1 << position);
        }
        // A stage that no refactoring touches has the harmful edit, by an amount that none of them moves.
        let [mut before, mut after] = [before, after];
        before.insert(place, (500, 500));
        after.insert(place, [(700, 500), (500, 700), (500, 500)][harm as usize]);
        let is_opened = harm == 2 && place % 2 == 0;
        let (old, new) =
            (pipeline(&before, !is_opened, starts[0]), pipeline(&after, harm != 2 || is_opened, starts[1]));
        let Verdict::Different(found) = Check::new(&observation).run(&old, &new)? else {
            panic!("they differ")
        };
        let cause = found.cause(&old, &new, &observation, &limits()).expect("it is isolated");
        let texts = Vec::from_iter(cause.edits().iter().map(Edit::to_string));
        prop_assert!(
            matches!(&texts[..], [only] if only.contains("700") || only.contains("open =")),
            "{texts:?}"
        );
        Ok(())
    });
}
