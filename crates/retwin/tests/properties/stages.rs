//! Each stage keeps the behaviour of one model.

use proptest::prelude::*;
use retwin::explore::Explorer;
use retwin::model::Selector;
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
        // Writing it again adds a temporary before a call of a built-in, or a guard for an overload that is cut.
        if !["sqrt", "pow", "getTimerValue", "getAllActors", "Takes"]
            .iter()
            .any(|name| once.source().text().contains(name))
        {
            prop_assert_eq!(
                Rdg::new(&once)?.nodes().len(),
                Rdg::new(&twice)?.nodes().len(),
                "{:?}{:?}",
                once,
                twice
            );
        }
        let verdict = Check::new(&observation).static_only(true).run(&model, &once)?;
        prop_assert!(verdict.is_equivalent(), "{once:?}{:#?}", verdict.differences());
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

#[test]
fn a_slice_is_the_model_that_its_source_says() {
    let pairs = varied(|models| {
        prop_oneof![3 => models.clone().pairs(Edits::Arbitrary), 1 => models.core(true).pairs(Edits::Arbitrary)].boxed()
    });
    check(
        500,
        (pairs, prop::sample::select(&[Granularity::Class, Granularity::Rebec][..])),
        |(pair, granularity)| {
            let slice = sliced(&pair.model, &pair.observation, granularity);
            prop_assert!(
                !std::ptr::eq(slice.source(), pair.model.source()),
                "the slice could not be written"
            );
            let reread = Model::builder().core(slice.is_core()).parse(slice.source().text())?;
            let Some(space) = interpret_generated(&reread)? else { return Ok(()) };
            let everything =
                Observation::new(pair.model.messages().map(|(rebec, server)| Selector::new(rebec, server)));
            let everything = everything.with_arguments(true);
            let lts = explore(&slice, &everything, false).expect("it is small");
            let lts = if slice.is_core() { lts.untimed() } else { lts };
            prop_assert!(observed(&space, &everything).is_bisimilar(&(&lts).into()), "{slice:?}");
            Ok(())
        },
    );
}

#[test]
fn any_twin_gives_the_same_verdicts_after_a_round_trip() {
    let cases = varied(|models| models.pairs(Edits::Arbitrary)).prop_flat_map(|pair| {
        let whole_rebec = Observation::new([Selector::new(pair.model.rebecs().next().unwrap().0, "*")]);
        let observations =
            prop_oneof![3 => retwin_proptest::observations(&pair.model), 1 => Just(whole_rebec)];
        (Just(pair), observations, any::<(bool, bool)>())
    });
    check(400, cases, |(pair, observation, (is_sliced, keeps_branching))| {
        let origin = if is_sliced {
            sliced(&pair.model, &pair.observation, Granularity::Rebec)
        } else {
            pair.model.clone()
        };
        let relation = if keeps_branching { Relation::Bisimilarity } else { Relation::Traces };
        let builder = Twin::builder(&observation).relation(relation).limits(limits());
        let Ok(twin) = builder.build(&origin) else { return Ok(()) };
        let stored = Twin::from_json(twin.to_json())?;
        for model in [&origin, &pair.model, pair.revision.model()] {
            let check = Check::new(&observation).limits(limits());
            let [before, after, by_behaviour] = [
                check.run(&twin, model),
                check.run(&stored, model),
                check.clone().relation(relation).run(twin.lts(), model),
            ]
            .map(|verdict| {
                verdict
                    .ok()
                    .filter(|verdict| verdict.decided_by().is_some())
                    .map(|verdict| verdict.is_equivalent())
            });
            prop_assert!(before.zip(after).is_none_or(|(before, after)| before == after));
            prop_assert!(after.zip(by_behaviour).is_none_or(|(after, expected)| after == expected));
            prop_assert!(after.is_some() || by_behaviour.is_none());
            if builder.update(&stored, model).is_ok_and(|update| update.is_reused()) {
                prop_assert_ne!(by_behaviour, Some(false));
            }
        }
        Ok(())
    });
}
