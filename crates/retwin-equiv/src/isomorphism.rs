//! Graph isomorphism: colour refinement, then a search through whatever symmetry is left.

use crate::graph::{Graph, Vertex};
use crate::partition::Partition;

/// The search gives up after looking at this many arcs, and so many more for each vertex and arc.
const BASE_WORK: usize = 20_000_000;
const WORK_PER_ITEM: usize = 200;

/// A guess that `vertex` maps to `first`, and the others to try if it does not.
struct Guess {
    vertex: Vertex,
    mark: usize,
    first: Vertex,
    others: Option<Vec<Vertex>>,
}

/// The image of each vertex of `old`. On highly regular graphs the search can give up, which counts as no match.
/// It also gives up when `goes_on` says so.
pub(crate) fn find(old: &Graph, new: &Graph, goes_on: &dyn Fn() -> bool) -> Option<Vec<Vertex>> {
    let count = old.labels.len();
    if old == new {
        return Some((0..count).map(Vertex::new).collect());
    }
    if count != new.labels.len() || old.arcs.len() != new.arcs.len() {
        return None;
    }
    let mut partition = Partition::new(old, new)?;
    let most_work = BASE_WORK + WORK_PER_ITEM * (count + old.arcs.len());
    let mut guesses = Vec::<Guess>::new();
    let mut next = 0;
    while partition.work < most_work && goes_on() {
        let open = (next..count).map(Vertex::new).find(|&vertex| partition.candidates(vertex).len() > 1);
        let mut is_consistent = match open {
            Some(vertex) => {
                // Most edits leave most vertices in their places.
                let first =
                    if partition.may_pair(vertex, vertex) { vertex } else { partition.candidates(vertex)[0] };
                guesses.push(Guess { vertex, mark: partition.mark(), first, others: None });
                partition.pair(vertex, first)
            }
            None => {
                let image: Vec<Vertex> =
                    (0..count).map(|v| partition.candidates(Vertex::new(v))[0]).collect();
                if old.maps_onto(new, &image) {
                    return Some(image);
                }
                partition.work += count + old.arcs.len();
                false
            }
        };
        while !is_consistent && partition.work < most_work {
            let Guess { vertex, mark, first, others } = guesses.last_mut()?;
            partition.undo(*mark);
            let untried =
                || partition.candidates(*vertex).iter().copied().filter(|other| other != first).collect();
            match others.get_or_insert_with(untried).pop() {
                Some(other) => is_consistent = partition.pair(*vertex, other),
                None => _ = guesses.pop(),
            }
        }
        next = guesses.last().map_or(0, |guess| guess.vertex.index());
    }
    None
}

#[cfg(test)]
mod tests {
    use petgraph::graph::DiGraph;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::graph::{Arc, Label, Role};

    fn graph(labels: &[usize], arcs: impl IntoIterator<Item = (usize, usize, usize)>) -> Graph {
        let mut arcs: Vec<_> = arcs
            .into_iter()
            .map(|(a, b, role)| Arc { from: Vertex::new(a), to: Vertex::new(b), role: Role::new(role) })
            .collect();
        arcs.sort();
        arcs.dedup_by_key(|arc| (arc.to, arc.from));
        Graph { labels: labels.iter().map(|&label| Label::new(label)).collect(), arcs }
    }

    fn by_vf2(a: &Graph, b: &Graph) -> bool {
        let convert = |graph: &Graph| {
            let mut converted = DiGraph::new();
            let nodes: Vec<_> = graph.labels.iter().map(|label| converted.add_node(*label)).collect();
            for arc in &graph.arcs {
                converted.add_edge(nodes[arc.from.index()], nodes[arc.to.index()], arc.role);
            }
            converted
        };
        petgraph::algo::is_isomorphic_matching(&convert(a), &convert(b), |x, y| x == y, |x, y| x == y)
    }

    fn permutation() -> impl Strategy<Value = Vec<usize>> {
        Just((0..7).collect::<Vec<_>>()).prop_shuffle()
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn agrees_with_vf2_on_near_copies(
            labels in prop::collection::vec(0..2usize, 7),
            arcs in prop::collection::vec((0..7usize, 0..7usize, 0..2usize), 1..10),
            to in permutation(),
            retarget in prop::option::of(0..7usize),
        ) {
            let old = graph(&labels, arcs);
            let mut moved: Vec<_> = old.arcs.iter().map(|arc| (to[arc.from.index()], to[arc.to.index()], arc.role.index())).collect();
            moved[0].1 = retarget.unwrap_or(moved[0].1);
            let relabelled: Vec<_> = (0..7).map(|v| labels[to.iter().position(|&w| w == v).unwrap()]).collect();
            let new = graph(&relabelled, moved);
            prop_assert_eq!(find(&old, &new, &|| true).is_some(), by_vf2(&old, &new));
        }

        // Unions of cycles are regular, so refinement alone learns nothing and the search must backtrack.
        #[test]
        fn agrees_with_vf2_on_unions_of_cycles(first in permutation(), second in permutation()) {
            let [old, new] = [first, second].map(|next| graph(&[0; 7], (0..7).map(|v| (v, next[v], 0))));
            prop_assert_eq!(find(&old, &new, &|| true).is_some(), by_vf2(&old, &new));
        }
    }

    #[test]
    fn identical_vertices_cost_linear_work() {
        let star =
            |centre: usize| graph(&vec![0; 2001], (0..2001).filter(|&v| v != centre).map(|v| (centre, v, 0)));
        let old = star(0);
        let new = star(2000);
        let mut partition = Partition::new(&old, &new).unwrap();
        for vertex in (1..2000).map(Vertex::new) {
            assert!(partition.pair(vertex, partition.candidates(vertex)[0]));
        }
        assert!(partition.work < 10 * 2000, "{}", partition.work);
    }
}
