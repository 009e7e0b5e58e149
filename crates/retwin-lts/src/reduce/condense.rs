//! Strongly connected components of the internal steps, by Tarjan's algorithm without recursion.

use crate::{Graph, StateId};

const UNSEEN: u32 = u32::MAX;

/// Each state's component. An internal step never leads to a higher one.
pub fn components(graph: &Graph) -> Vec<StateId> {
    let mut component = vec![UNSEEN; graph.state_count()];
    // Of a state on `open`: the lowest position there that it is known to reach.
    let mut low = vec![UNSEEN; graph.state_count()];
    let mut open = Vec::new();
    let mut path = Vec::new();
    let mut count = 0;
    for start in graph.states() {
        let mut next = Some(start).filter(|start| low[start.index()] == UNSEEN);
        loop {
            if let Some(state) = next.take() {
                low[state.index()] = open.len() as u32;
                path.push((state, open.len(), graph.edges(state)));
                open.push(state);
            }
            let Some((state, position, rest)) = path.last_mut() else { break };
            match rest.first() {
                Some(edge) if edge.is_internal() && low[edge.target.index()] == UNSEEN => {
                    next = Some(edge.target)
                }
                Some(edge) => {
                    if edge.is_internal() && component[edge.target.index()] == UNSEEN {
                        low[state.index()] = low[state.index()].min(low[edge.target.index()]);
                    }
                    *rest = &rest[1..];
                }
                None => {
                    if low[state.index()] as usize == *position {
                        for member in open.drain(*position..) {
                            component[member.index()] = count;
                        }
                        count += 1;
                    }
                    path.pop();
                }
            }
        }
    }
    component.into_iter().map(|number| StateId::new(number as usize)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_internal_cycles_are_merged_and_steps_lead_downwards() {
        let graph = Graph::of(&[(0, 0, 1), (1, 0, 2), (2, 0, 1), (2, 0, 3), (3, 1, 0)]);
        let found: Vec<usize> = components(&graph).into_iter().map(StateId::index).collect();
        assert_eq!(found, [2, 1, 1, 0]);
    }
}
