//! Models whose queues keep their order.

use std::cell::RefCell;
use std::collections::BTreeMap;

use proptest::prelude::*;
use retwin::explore::Explorer;
use retwin::{Check, Monitor, Relation, Twin};
use retwin_oracle::Ticks;
use retwin_proptest::Runs;
use retwin_proptest::{Edits, Pair};

use crate::verdicts::{Class, judge};
use crate::{check, interpret_generated, limits, observed, varied};

#[test]
fn core_verdicts_are_the_oracles() {
    let counts = RefCell::new(BTreeMap::<Class, u32>::new());
    check(1500, varied(|models| models.core(true).pairs(Edits::Arbitrary)), |pair| {
        let class = judge(&pair)?;
        *counts.borrow_mut().entry(class).or_default() += 1;
        Ok(())
    });
    println!("{counts:?}");
    for class in [Class::AcceptedWithAnEdit, Class::RejectedButEquivalent, Class::Different] {
        assert!(counts.borrow()[&class] > 75, "{counts:?}");
    }
}

#[test]
fn core_models_their_twins_and_their_preserving_revisions_agree() {
    let pairs = varied(|models| {
        prop_oneof![
            models.clone().core(true).pairs(Edits::Refactoring),
            models.core(true).max_rebecs(2).replicas(2).pairs(Edits::Refactoring)
        ]
        .boxed()
    });
    let with_runs = pairs.prop_flat_map(|pair| {
        (Runs::of_model(&pair.model, &pair.observation).unwrap().strategy(), Just(pair))
    });
    check(800, with_runs, |(run, Pair { model, observation, revision, .. })| {
        prop_assert!(
            Check::new(&observation).static_only(true).run(&model, revision.model())?.is_equivalent()
        );
        let Some(space) = interpret_generated(&model)? else { return Ok(()) };
        let expected = observed(&space, &observation);
        let whole = Explorer::new().observe(&observation).run(&model)?.lts().cloned().unwrap();
        prop_assert!(expected.is_bisimilar(&Ticks::from(&whole.untimed())));
        let builder = Twin::builder(&observation).relation(Relation::Bisimilarity);
        let first = builder.build(&model)?;
        // A low limit turns the merging of replicas on.
        let merged = builder.limits(limits().max_states(first.explored_states().max(2) - 1)).build(&model);
        for twin in merged.into_iter().chain([first]) {
            let twin = Twin::from_json(twin.to_json())?;
            prop_assert!(
                twin.is_core() && expected.is_bisimilar(&Ticks::from(&twin.lts().clone().untimed()))
            );
            prop_assert!(Check::new(&observation).run(twin.lts(), &model)?.is_equivalent());
            run.play(&mut Monitor::new(&twin))?;
        }
        Ok(())
    });
}
