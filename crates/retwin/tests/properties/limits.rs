//! A limit may cost the answer, but never changes it.

use std::cell::Cell;

use proptest::prelude::*;
use retwin::{Check, Limits, Verdict};
use retwin_proptest::Edits;

use crate::{check, limits, varied};

/// From a handful to more than the models need, in uneven steps.
pub(crate) fn sweep(least: usize, most: usize, phase: usize) -> impl Iterator<Item = usize> {
    let first = least + least * phase / 100;
    std::iter::successors(Some(first), |limit| Some(2 * limit + 1)).take_while(move |&limit| limit < most)
}

#[test]
fn under_any_limit_the_verdict_is_the_unlimited_one_or_inconclusive() {
    let (decided, undecided) = (Cell::new(0), Cell::new(0));
    let pairs = varied(|models| {
        let kinds = [
            models.clone(),
            models.clone().unbounded(true),
            models.clone().max_rebecs(2).replicas(3),
            models.core(true),
        ];
        prop::strategy::Union::new(kinds.map(|models| models.pairs(Edits::Arbitrary))).boxed()
    });
    check(250, (pairs, 0..100usize), |(pair, phase)| {
        let run = |limits: Limits, [old, new]: [&retwin::Model; 2]| {
            Check::new(&pair.observation).limits(limits).run(old, new)
        };
        let versions = [&pair.model, pair.revision.model()];
        let unlimited = run(limits(), versions)?;
        if unlimited.explored_states() == 0 {
            return Ok(());
        }
        // A limit can turn on a reduction that decides what the first check could not. All answers must agree.
        let mut answer = unlimited.decided_by().map(|_| unlimited.is_equivalent());
        let by_states = sweep(2, 3000, phase).map(|states| limits().max_states(states));
        let by_memory = sweep(2000, 2 << 20, phase).map(|bytes| limits().max_memory(bytes));
        for limited in by_states.chain(by_memory) {
            for versions in [versions, [versions[1], versions[0]]] {
                let verdict = run(limited.clone(), versions)?;
                if let Verdict::Inconclusive(_) = verdict {
                    undecided.set(undecided.get() + 1);
                    continue;
                }
                decided.set(decided.get() + 1);
                let expected = *answer.get_or_insert(verdict.is_equivalent());
                prop_assert_eq!(verdict.is_equivalent(), expected, "{} under {:?}", verdict, limited);
            }
        }
        Ok(())
    });
    assert!(decided.get() > 500 && undecided.get() > 500, "{decided:?}, {undecided:?}");
}
