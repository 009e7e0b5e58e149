//! Merges branching bisimilar states from the bottom up, in one pass over the edges.
//!
//! Within an instant a state space is all but acyclic, and nearly all of it is interleavings that end alike.
//! One pass collapses those, so that refinement, which needs many, sees a far smaller graph.

use super::signature::{Entry, OPAQUE, Signatures, entry, parts};
use crate::{Alphabet, Budget, Edge, Graph, LimitReached, Phase, StateId};

const UNSEEN: u32 = u32::MAX;

/// The initial state is the first, before and after.
pub(crate) fn fold(graph: &Graph, alphabet: &Alphabet, budget: &Budget) -> Result<Graph, LimitReached> {
    let is_wait: Vec<bool> = alphabet.durations().iter().map(Option::is_some).collect();
    let mut before = graph.edge_count();
    let mut folded = pass(graph, &is_wait, budget)?;
    while 3 * folded.edge_count() < 2 * before {
        (before, folded) = (folded.edge_count(), pass(&folded, &is_wait, budget)?);
    }
    Ok(folded)
}

fn pass(graph: &Graph, is_wait: &[bool], budget: &Budget) -> Result<Graph, LimitReached> {
    budget.report(Phase::Reducing, graph.state_count(), 4 * graph.state_count())?;
    // Until a state is done, and across a wait, it stands for itself: that merges less, but never wrongly.
    let itself = |state: StateId| OPAQUE | state.index() as u32;
    let mut classes = vec![UNSEEN; graph.state_count()];
    let mut signatures = Signatures::default();
    let mut signature = Vec::<Entry>::new();
    let mut stack: Vec<(StateId, usize)> = Vec::new();
    // Explorers number breadth first, so going backwards most successors are done already.
    for start in graph.states().rev() {
        budget.poll(start.index(), || 4 * classes.len() + 3 * signatures.bytes())?;
        if classes[start.index()] != UNSEEN {
            continue;
        }
        classes[start.index()] = itself(start);
        stack.push((start, 0));
        while let Some((state, done)) = stack.pop() {
            let edges = graph.edges(state);
            let is_new = |edge: &Edge| classes[edge.target.index()] == UNSEEN && !is_wait[edge.label.index()];
            if let Some(offset) = edges[done..].iter().position(is_new) {
                let next = edges[done + offset].target;
                classes[next.index()] = itself(next);
                stack.extend([(state, done + offset + 1), (next, 0)]);
                continue;
            }
            signature.clear();
            for edge in edges {
                let target = if is_wait[edge.label.index()] {
                    itself(edge.target)
                } else {
                    classes[edge.target.index()]
                };
                let entry = entry(edge.label, target);
                if signature.last() != Some(&entry) {
                    signature.push(entry);
                }
            }
            classes[state.index()] = match signature[..] {
                [only] if only < Entry::from(OPAQUE) => only as u32,
                _ => signatures.number(&mut signature),
            };
        }
    }
    let class = |target: u32| {
        StateId::new(if target & OPAQUE == 0 { target } else { classes[(target ^ OPAQUE) as usize] } as usize)
    };
    Ok(Graph::reachable(signatures.len(), &mut [class(OPAQUE)], |state| {
        signatures
            .get(state.index() as u32)
            .iter()
            .map(|&entry| parts(entry))
            .map(|(label, target)| Edge { label, target: class(target) })
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Action, Limits};

    #[test]
    fn interleavings_that_end_alike_become_one_state() {
        let mut alphabet = Alphabet::default();
        alphabet.intern(Action::new("a").into());
        let diamond = Graph::of(&[(0, 0, 1), (0, 0, 2), (1, 0, 3), (2, 0, 3), (3, 1, 4)]);
        let folded = fold(&diamond, &alphabet, &Budget::start(&Limits::new())).unwrap();
        assert_eq!((folded.state_count(), folded.edge_count()), (2, 1));
    }
}
