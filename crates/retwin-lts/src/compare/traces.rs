//! A shortest timed trace that only one side has, by Dijkstra's search over pairs of sets.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::FxBuildHasher;

use super::{Side, path};
use crate::reduce::System;
use crate::reduce::points::{Horizon, Point, Points, Stepper};
use crate::{Budget, Label, LimitReached, Phase};

struct Visit {
    /// Actions and ticks from the start.
    length: u128,
    parent: Option<(usize, Label)>,
}

pub(super) fn shortest_difference(
    system: &System,
    stepper: &mut Stepper<'_>,
    start: [Point; 2],
    budget: &Budget,
) -> Result<Option<(Side, Vec<Label>)>, LimitReached> {
    let mut visits: IndexMap<[Points; 2], Visit, FxBuildHasher> = IndexMap::default();
    visits.insert(start.map(|point| stepper.close(vec![point])), Visit { length: 0, parent: None });
    let mut heap = BinaryHeap::from([Reverse((0, 0))]);
    let mut bytes = 0;
    while let Some(Reverse((length, index))) = heap.pop() {
        let Some(([old, new], _)) =
            visits.get_index(index).filter(|([old, new], visit)| visit.length == length && old != new)
        else {
            continue;
        };
        let ours = stepper.actions(old);
        let mut theirs = stepper.actions(new);
        let mut successors = Vec::new();
        let mut lacking = Vec::new();
        for (label, next) in ours {
            match theirs.remove(&label) {
                Some(other) => successors.push((system.alphabet.get(label).clone(), 1, [next, other])),
                None => lacking.push((Side::Old, system.alphabet.get(label).clone())),
            }
        }
        lacking.extend(theirs.into_keys().map(|label| (Side::New, system.alphabet.get(label).clone())));
        match (stepper.horizon(old), stepper.horizon(new)) {
            (Horizon::Stuck, Horizon::Stuck) => {}
            (Horizon::Stuck, _) => lacking.push((Side::New, Label::Wait(1))),
            (_, Horizon::Stuck) => lacking.push((Side::Old, Label::Wait(1))),
            (a, b) => {
                if let Horizon::Until(time) = a.min(b) {
                    successors.push((
                        Label::Wait(time),
                        time,
                        [stepper.advance(old, time), stepper.advance(new, time)],
                    ));
                }
            }
        }
        if let Some((side, last)) = lacking.into_iter().min_by(|a, b| a.1.cmp(&b.1)) {
            return Ok(Some((side, path(index, |at| visits[at].parent.clone(), Some(last)))));
        }
        for (label, cost, pair) in successors {
            let visit = Visit { length: length + u128::from(cost), parent: Some((index, label)) };
            let length = visit.length;
            let entry = visits.entry(pair);
            if !matches!(&entry, Entry::Occupied(known) if known.get().length <= length) {
                bytes += 256 + entry.key().iter().map(|set| size_of_val(&**set)).sum::<usize>();
                heap.push(Reverse((length, entry.insert_entry(visit).index())));
            }
        }
        budget.report(Phase::Determinising, visits.len(), bytes)?;
    }
    Ok(None)
}
