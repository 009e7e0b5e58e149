//! Comparison of two systems.

mod game;
mod traces;
mod witness;

use std::collections::BTreeSet;

pub use witness::{Side, Witness};

use crate::reduce::System;
use crate::reduce::points::Stepper;
use crate::{Budget, Label, LimitReached, Lts, Relation};

pub(crate) fn distinguish(
    old: &Lts,
    new: &Lts,
    relation: Relation,
    budget: &Budget,
) -> Result<Option<Witness>, LimitReached> {
    let ignores_case = old.ignores_case() || new.ignores_case();
    // Actions that differ only in case keep their spellings: merging them could hide a difference.
    let mut colliding = BTreeSet::new();
    if ignores_case {
        colliding.extend([old, new].into_iter().flat_map(Lts::case_collisions).flatten());
    }
    let rename = |label: &Label| match label {
        Label::Action(action) if ignores_case && !colliding.contains(action) => {
            Label::Action(action.to_lowercase())
        }
        _ => label.clone(),
    };
    let mut system = System::new();
    system.include(old, rename, budget)?;
    system.include(new, rename, budget)?;
    system.minimise(relation, budget)?;
    if system.roots[0] == system.roots[1] {
        return Ok(None);
    }
    let mut stepper = Stepper::new(&system, Relation::Traces);
    let roots = [0, 1].map(|side| stepper.point(system.roots[side]));
    match traces::shortest_difference(&system, &mut stepper, roots, budget)? {
        Some((side, trace)) => Ok(Some(Witness::of_trace(side, trace))),
        None if relation == Relation::Traces => Ok(None),
        None => game::play(&system, &mut stepper, roots, budget).map(Some),
    }
}

/// The labels on the way to entry `last` of a search, given each entry's parent, with waits summed.
pub(crate) fn path(
    mut last: usize,
    parent: impl Fn(usize) -> Option<(usize, Label)>,
    end: Option<Label>,
) -> Vec<Label> {
    let mut backwards = Vec::from_iter(end);
    while let Some((before, label)) = parent(last) {
        match (backwards.last_mut(), label) {
            (_, Label::Internal) => {}
            (Some(Label::Wait(later)), Label::Wait(earlier)) if later.checked_add(earlier).is_some() => {
                *later += earlier
            }
            (_, label) => backwards.push(label),
        }
        last = before;
    }
    backwards.reverse();
    backwards
}
