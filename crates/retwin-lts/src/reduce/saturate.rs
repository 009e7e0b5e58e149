//! Weak steps. In both functions, every internal step must lead to a lower state.

use crate::{Budget, Edge, Graph, LabelId, LimitReached};

/// The graph with an edge for each weak step, the empty one included.
pub(super) fn saturated(graph: &Graph, budget: &Budget) -> Result<Graph, LimitReached> {
    let mut closures = Graph::default();
    let mut weak = Graph::default();
    let mut edges = Vec::new();
    let check = |bytes: usize| {
        if bytes / size_of::<Edge>() > 1 << 31 {
            Err(LimitReached::Overflow)
        } else {
            budget.check(3 * bytes)
        }
    };
    for state in graph.states() {
        edges.push(Edge { label: LabelId::INTERNAL, target: state });
        for edge in graph.edges(state).iter().filter(|edge| edge.is_internal()) {
            edges.extend(closures.edges(edge.target));
        }
        closures.push(edges.drain(..));
        check(closures.bytes())?;
    }
    for state in graph.states() {
        edges.push(Edge { label: LabelId::INTERNAL, target: state });
        for edge in graph.edges(state) {
            if edge.is_internal() {
                edges.extend(weak.edges(edge.target))
            } else {
                edges.extend(closures.edges(edge.target).iter().map(|end| Edge { label: edge.label, ..*end }))
            }
        }
        weak.push(edges.drain(..));
        check(closures.bytes() + weak.bytes())?;
    }
    Ok(weak)
}

/// The graph without the edges that a longer weak step implies. Of a weak quotient, that is the unique
/// smallest form.
pub(super) fn without_implied_edges(graph: &Graph, budget: &Budget) -> Result<Graph, LimitReached> {
    let weak = saturated(graph, budget)?;
    let mut reduced = Graph::default();
    let mut implied = Vec::new();
    for state in graph.states() {
        budget.poll(state.index(), || weak.bytes())?;
        implied.clear();
        for edge in graph.edges(state) {
            let further = weak
                .edges(edge.target)
                .iter()
                .filter(|next| !next.is_internal() || next.target != edge.target);
            if edge.is_internal() {
                implied.extend(further)
            } else {
                implied.extend(
                    further
                        .take_while(|next| next.is_internal())
                        .map(|next| Edge { label: edge.label, ..*next }),
                )
            }
        }
        implied.sort_unstable();
        reduced.push(graph.edges(state).iter().copied().filter(|edge| implied.binary_search(edge).is_err()));
    }
    Ok(reduced)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Limits, StateId};

    #[test]
    fn a_weak_step_passes_internal_ones_and_makes_its_shortcut_redundant() {
        let graph = Graph::of(&[(1, 1, 0), (2, 0, 1), (2, 1, 0)]);
        let budget = Budget::start(&Limits::new());
        let last = StateId::new(2);
        let weak = Graph::of(&[(2, 0, 1), (2, 0, 2), (2, 1, 0)]);
        assert_eq!(saturated(&graph, &budget).unwrap().edges(last), weak.edges(last));
        assert_eq!(without_implied_edges(&graph, &budget).unwrap().edges(last), &graph.edges(last)[..1]);
    }
}
