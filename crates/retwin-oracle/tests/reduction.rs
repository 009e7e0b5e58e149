//! Reduction and comparison of timed systems, against the unit-tick checker and against MERC.

use merc_reduction::{Equivalence, compare_lts, reduce_lts};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use retwin_lts::{Label, Limits, Lts, Relation, Side};
use retwin_oracle::{Step, Ticks};
use retwin_proptest::TimedSystems;

fn systems() -> impl Strategy<Value = Lts> {
    let options = TimedSystems::new();
    prop_oneof![
        options.strategy(),
        options.clone().max_actions(1).max_wait(2).strategy(),
        options.max_states(14).max_wait(7).strategy()
    ]
}

/// A system and a near copy. Random pairs would nearly all differ at their first step.
fn near_copies() -> impl Strategy<Value = (Lts, Lts)> {
    (systems(), prop::collection::vec((any::<Index>(), any::<Index>(), 0..7u8), 1..4)).prop_map(
        |(old, edits)| {
            let mut edges: Vec<_> =
                old.transitions().map(|t| (t.source.index(), t.label.clone(), t.target.index())).collect();
            for (fresh, (first, second, kind)) in (100..).zip(edits).filter(|_| old.transition_count() > 0) {
                let at = first.index(edges.len());
                let other = second.get(&edges).clone();
                let (source, label, target) = edges[at].clone();
                match (kind, &label) {
                    (0 | 1, &Label::Wait(time @ 2..)) => {
                        let part = 1 + second.index(time as usize - 1) as u64;
                        edges.splice(
                            at..=at,
                            [(source, Label::Wait(part), fresh), (fresh, Label::Wait(time - part), target)],
                        );
                    }
                    (0..=2, _) => {
                        _ = edges.splice(at..=at, [(source, label, fresh), (fresh, Label::Internal, target)])
                    }
                    (3, _) => edges.extend([(source, Label::Internal, fresh), (fresh, label, target)]),
                    (4, _) if other.0 == target => {
                        edges.extend([(source, label, fresh), (fresh, other.1, other.2)])
                    }
                    (4 | 5, _) => edges.push((source, label, other.2)),
                    _ => edges[at].1 = other.1,
                }
            }
            (
                old,
                edges
                    .into_iter()
                    .fold(Lts::builder(0), |builder, (s, label, t)| builder.transition(s, label, t))
                    .build(),
            )
        },
    )
}

fn scaled(lts: &Lts, factor: u64) -> Lts {
    let label = |label: &Label| {
        if let Label::Wait(time) = label { Label::Wait(time * factor) } else { label.clone() }
    };
    lts.transitions()
        .fold(Lts::builder(0), |builder, t| {
            builder.transition(t.source.index(), label(t.label), t.target.index())
        })
        .build()
}

fn for_merc(lts: &Lts) -> merc_lts::LabelledTransitionSystem<String> {
    merc_lts::read_aut(Ticks::from(lts).to_aut().as_bytes()).unwrap()
}

fn config() -> ProptestConfig {
    let cases = std::env::var("RETWIN_CASES").map_or(3000, |cases| cases.parse().unwrap());
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn comparison_agrees_with_unit_ticks((old, new) in near_copies()) {
        let ticks = [&old, &new].map(Ticks::from);
        let shortest = ticks[0].trace_difference(&ticks[1]);
        for (relation, expected) in [(Relation::Bisimilarity, ticks[0].is_bisimilar(&ticks[1])), (Relation::Traces, shortest.is_none())] {
            let witness = old.distinguish(&new, relation, &Limits::new())?;
            prop_assert_eq!(witness.is_none(), expected, "{}", relation);
            let Some(witness) = witness else { continue };
            let has = &ticks[usize::from(witness.side() == Side::New)];
let lacks = &ticks[usize::from(witness.side() == Side::Old)];
            let trace = Step::unfold(witness.trace());
let rest = Step::unfold(witness.continuation().unwrap_or_default());
            prop_assert!(has.accepts(&[&trace[..], &rest].concat()));
            prop_assert_eq!(shortest, rest.is_empty().then_some(trace.len()));
            prop_assert_eq!(lacks.may_refuse(&trace, &rest), !rest.is_empty());
            prop_assert_eq!(lacks.accepts(&trace), !rest.is_empty());
        }
    }

    #[test]
    fn reduction_is_equivalent_minimal_and_idempotent(lts in systems()) {
        let ticks = Ticks::from(&lts);
let limits = Limits::new();
        let reduced = lts.reduce(Relation::Bisimilarity, &limits)?;
        prop_assert!(ticks.is_bisimilar(&Ticks::from(&reduced)));
        prop_assert!(reduced.state_count() <= ticks.class_count());
        let again = reduced.reduce(Relation::Bisimilarity, &limits)?;
        prop_assert_eq!((again.state_count(), again.transition_count()), (reduced.state_count(), reduced.transition_count()));

        let by_traces = lts.reduce(Relation::Traces, &limits)?;
        prop_assert_eq!(ticks.trace_difference(&Ticks::from(&by_traces)), None);
        prop_assert_eq!(&by_traces.reduce(Relation::Traces, &limits)?, &by_traces);
    }

    #[test]
    fn the_same_traces_give_the_same_automaton((old, new) in near_copies()) {
        let is_equivalent = Ticks::from(&old).trace_difference(&Ticks::from(&new)).is_none();
        let [old, new] = [old, new].map(|lts| lts.reduce(Relation::Traces, &Limits::new()).unwrap());
        prop_assert_eq!(old == new, is_equivalent);
    }

    // It would run out of memory if any wait were unfolded.
    #[test]
    fn long_waits_need_no_more_memory(lts in systems()) {
        let long = scaled(&lts, 1_000_000_007);
let limits = Limits::new().max_memory(4 << 20);
        prop_assert!(long.reduce(Relation::Bisimilarity, &limits)?.distinguish(&long, Relation::Bisimilarity, &limits)?.is_none());
    }

    #[test]
    fn aut_files_read_back(lts in systems()) {
        let mut bytes = Vec::new();
        lts.write_aut(&mut bytes)?;
        prop_assert_eq!(Lts::read_aut(&bytes[..], &Limits::new())?, lts);
    }

    #[test]
    fn weak_bisimilarity_agrees_with_merc((old, new) in near_copies()) {
        let mut timing = merc_utilities::Timing::new();
let limits = Limits::new();
        let expected = compare_lts(Equivalence::WeakBisimSigrefNaive, for_merc(&old), for_merc(&new), false, &mut timing);
        prop_assert_eq!(old.distinguish(&new, Relation::Bisimilarity, &limits)?.is_none(), expected);
        let theirs = merc_lts::LTS::num_of_states(&reduce_lts(for_merc(&old), Equivalence::WeakBisimSigrefNaive, false, &timing));
        prop_assert_eq!(Ticks::from(&old.reduce(Relation::Bisimilarity, &limits)?).class_count(), theirs);
    }
}
