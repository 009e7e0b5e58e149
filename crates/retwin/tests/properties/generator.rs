//! The strategies keep their own promises.

use std::cell::RefCell;
use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestError, TestRunner};
use retwin::explore::{Explorer, Outcome};
use retwin::{Check, Model, Observation};
use retwin_proptest::{Edits, Models, arbitrary_revisions, preserving_revisions};

use crate::{check, limits, varied};

#[test]
fn models_do_not_fail_and_nothing_in_them_keeps_growing() {
    let complete = RefCell::new((0, 0));
    check(400, varied(|models| models.strategy()), |model| {
        let outcome = Explorer::new().limits(limits()).run(&model)?.into_outcome();
        prop_assert!(!matches!(outcome, Outcome::Failure(_)), "{outcome:?}");
        complete.replace_with(|(done, all)| {
            (*done + u32::from(matches!(outcome, Outcome::Complete(_))), *all + 1)
        });
        Ok(())
    });
    let (done, all) = complete.into_inner();
    assert!(done * 100 >= all * 95, "only {done} of {all} models are small");
}

#[test]
fn every_construct_and_every_edit_occurs() {
    let text = RefCell::new(String::new());
    let edits = RefCell::new(BTreeSet::new());
    check(
        800,
        prop_oneof![varied(|m| m.pairs(Edits::Arbitrary)), varied(|m| m.pairs(Edits::Preserving))],
        |pair| {
            text.borrow_mut().push_str(pair.model.source().text());
            edits.borrow_mut().extend(pair.revision.edits().iter().copied());
            Ok(())
        },
    );
    let constructs = "delay( @priority @globalPriority sender instanceof ++ += for while break; continue; return [2] deadline( assertion( \
        f( g() switch ?( double (float) now currentMessage startTimer getAllActors extends interface initial @feature env String char h( put(";
    for construct in constructs.split_whitespace() {
        assert!(text.borrow().contains(construct), "no model has {construct}");
    }
    assert_eq!(edits.borrow().len(), 25, "{edits:?}");
}

#[test]
fn failing_models_shrink_to_a_few_lines() {
    let config = ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 20_000,
        ..Default::default()
    };
    let result = TestRunner::new(config).run(&Models::new().strategy(), |model| {
        if model.source().text().contains("delay") { Err(TestCaseError::fail("it delays")) } else { Ok(()) }
    });
    let Err(TestError::Fail(_, smallest)) = result else { panic!("no model delays") };
    assert!(format!("{smallest:?}").lines().count() <= 16, "{smallest:?}");
}

#[test]
fn a_users_own_model_can_be_revised() {
    let model = Model::parse(include_str!("../../../../docs/examples/buffer.rebeca")).unwrap();
    let observation = "consumer.deliver".parse::<Observation>().unwrap().with_arguments(true);
    check(
        200,
        (preserving_revisions(&model, &observation), arbitrary_revisions(&model)),
        |(kept, changed)| {
            prop_assert!(
                !kept.edits().is_empty() && changed.model().source().text() != model.source().text()
            );
            prop_assert!(
                Check::new(&observation).static_only(true).run(&model, kept.model())?.is_equivalent()
            );
            Ok(())
        },
    );
}
