//! Each stage keeps the behaviour of one model.

use proptest::prelude::*;
use retwin::explore::Explorer;
use retwin::rdg::Rdg;
use retwin::slice::{Granularity, Slice};
use retwin::{Check, Lts, Model, Observation, Relation, Twin, syntax};
use retwin_oracle::Ticks;
use retwin_proptest::{Edits, Pair};

use crate::{check, interpret_generated, limits, observed, varied};

fn explore(model: &Model, observation: &Observation, prunes: bool) -> Option<Lts> {
    Explorer::new().observe(observation).prune(prunes).limits(limits()).run(model).unwrap().lts().cloned()
}

fn sliced(model: &Model, observation: &Observation, granularity: Granularity) -> Model {
    Slice::new(&Rdg::new(model).unwrap(), observation, granularity).unwrap().to_model()
}

#[test]
fn a_model_its_slices_and_its_twins_are_equivalent() {
    check(1000, varied(|models| models.pairs(Edits::Preserving)), |Pair { model, observation, .. }| {
        let Some(space) = interpret_generated(&model)? else { return Ok(()) };
        let expected = observed(&space, &observation);
        let slices = [Granularity::Class, Granularity::Rebec]
            .map(|granularity| sliced(&model, &observation, granularity));
        for (i, version) in [&model, &slices[0], &slices[1]].into_iter().enumerate() {
            let lts = explore(version, &observation, false).expect("it is small");
            prop_assert!(expected.is_bisimilar(&(&lts).into()), "version {i} is {lts:?}");
        }
        let builder = Twin::builder(&observation).limits(limits());
        let by_traces = builder.build(&model)?;
        let by_bisimilarity = builder.clone().relation(Relation::Bisimilarity).build(&model)?;
        prop_assert!(expected.is_bisimilar(&by_bisimilarity.lts().into()));
        prop_assert_eq!(expected.trace_difference(&Ticks::from(by_traces.lts())), None);
        prop_assert_eq!(by_traces.lts(), &builder.full(true).build(&model)?.lts().clone());
        prop_assert_eq!(&by_traces.lts().reduce(Relation::Traces, &limits())?, by_traces.lts());
        Ok(())
    });
}

/// Judged by the product's own comparison, which other properties test, so that far larger models count.
#[test]
fn pruning_keeps_bisimilarity() {
    check(1500, varied(|models| models.pairs(Edits::Preserving)), |Pair { model, observation, .. }| {
        let Some(whole) = explore(&model, &observation, false) else { return Ok(()) };
        let pruned = explore(&model, &observation, true).expect("pruning adds no state");
        prop_assert!(pruned.state_count() <= whole.state_count());
        prop_assert_eq!(whole.distinguish(&pruned, Relation::Bisimilarity, &limits())?, None);
        if whole.state_count() < 100 {
            prop_assert!(Ticks::from(&whole).is_bisimilar(&(&pruned).into()));
        }
        Ok(())
    });
}

#[test]
fn slicing_is_idempotent() {
    check(500, varied(|models| models.pairs(Edits::Preserving)), |Pair { model, observation, .. }| {
        let once = sliced(&model, &observation, Granularity::Rebec);
        let twice = sliced(&once, &observation, Granularity::Rebec);
        prop_assert!(
            once.messages().eq(twice.messages()) && once.state_variables().eq(twice.state_variables())
        );
        prop_assert_eq!(Rdg::new(&once)?.nodes().len(), Rdg::new(&twice)?.nodes().len());
        let verdict = Check::new(&observation).static_only(true).run(&model, &once)?;
        prop_assert!(verdict.is_equivalent(), "{:#?}", verdict.differences());
        Ok(())
    });
}

#[test]
fn printing_round_trips() {
    check(500, varied(|models| models.pairs(Edits::Arbitrary)), |pair| {
        let tree = syntax::parse(pair.revision.model().source().text())?;
        prop_assert_eq!(&syntax::parse(&tree.to_string())?, &tree);
        prop_assert_eq!(
            &pair.observation.to_string().parse::<Observation>()?,
            &pair.observation.with_arguments(false)
        );
        Ok(())
    });
}
