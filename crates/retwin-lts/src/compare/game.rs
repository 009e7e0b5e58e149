//! Explains a difference in branching by playing the bisimulation game until the traces differ.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{Witness, path, traces};
use crate::reduce::System;
use crate::reduce::points::{Point, Points, Stepper};
use crate::{Budget, Label, LimitReached, Phase, Relation};

/// `start` must be two different points of a settled weak quotient, with the same traces.
pub(super) fn play(
    system: &System,
    tracer: &mut Stepper<'_>,
    start: [Point; 2],
    budget: &Budget,
) -> Result<Witness, LimitReached> {
    let mut stepper = Stepper::new(system, Relation::Bisimilarity);
    let mut positions: IndexMap<[Point; 2], Option<(usize, Label)>, FxBuildHasher> = IndexMap::default();
    positions.insert(start, None);
    let mut next = 0;
    while let Some((&pair, _)) = positions.get_index(next) {
        for (label, [old, new]) in moves(system, &mut stepper, pair) {
            // The attacker goes where the defender has no equivalent; the defender may answer in any way.
            let unmatched = |point: &Point, others: &Points| others.binary_search(point).is_err();
            let by_old =
                old.iter().filter(|p| unmatched(p, &new)).flat_map(|p| new.iter().map(move |q| [*p, *q]));
            let by_new =
                new.iter().filter(|q| unmatched(q, &old)).flat_map(|q| old.iter().map(move |p| [*p, *q]));
            for pair in by_old.chain(by_new) {
                if positions.contains_key(&pair) {
                    continue;
                }
                let index = positions.insert_full(pair, Some((next, label.clone()))).0;
                if let Some((side, continuation)) = traces::shortest_difference(system, tracer, pair, budget)?
                {
                    return Ok(Witness::of_choice(
                        side,
                        path(index, |at| positions[at].clone(), None),
                        continuation,
                    ));
                }
                budget.report(Phase::Determinising, positions.len(), 128 * positions.len())?;
            }
        }
        next += 1;
    }
    unreachable!("the attacker wins from points that are not bisimilar, and the last move shows in a trace")
}

/// The weak steps that both points can take, with where each can end.
fn moves(system: &System, stepper: &mut Stepper<'_>, pair: [Point; 2]) -> Vec<(Label, [Points; 2])> {
    let [old, new] = pair.map(|point| stepper.close(vec![point]));
    let ours = stepper.actions(&old);
    let mut theirs = stepper.actions(&new);
    let shared = ours.into_iter().filter_map(|(label, next)| {
        Some((system.alphabet.get(label).clone(), [next, theirs.remove(&label)?]))
    });
    let mut moves: Vec<_> = shared.collect();
    let time = pair[0].quiet().min(pair[1].quiet()).max(1);
    moves.push((Label::Wait(time), [stepper.advance(&old, time), stepper.advance(&new, time)]));
    moves.push((Label::Internal, [old, new]));
    moves
}
