//! What can lead to what without time passing.

use fixedbitset::FixedBitSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Reversed};

use super::{Activation, Flow};

/// A graph on [sites](Flow::site), with an edge for each call and for each activation that was let in.
pub struct InstantGraph(DiGraph<(), ()>);

impl InstantGraph {
    /// Builds the graph of the calls, and of the activations that `admits` lets in.
    pub fn new(flow: &Flow<'_>, mut admits: impl FnMut(&Activation) -> bool) -> Self {
        let mut graph = DiGraph::with_capacity(flow.site_count(), flow.activations.all().len());
        for _ in 0..flow.site_count() {
            graph.add_node(());
        }
        let mut connect = |rebec, node, target| {
            if let Some(procedure) = flow.class_of(rebec).node(node).procedure {
                graph.add_edge(NodeIndex::new(flow.site(rebec, procedure)), NodeIndex::new(target), ());
            }
        };
        for activation in flow.activations.all().iter().filter(|activation| admits(activation)) {
            connect(activation.sender, activation.send, flow.site(activation.receiver, activation.server));
        }
        for (rebec, _) in flow.program.rebecs() {
            for &(call, method) in &flow.class_of(rebec).calls {
                connect(rebec, call, flow.site(rebec, method));
            }
        }
        Self(graph)
    }

    /// The sites that lie on a cycle.
    pub fn cyclic(&self) -> FixedBitSet {
        let mut cyclic = FixedBitSet::with_capacity(self.0.node_count());
        if petgraph::algo::toposort(&self.0, None).is_err() {
            let cycles = kosaraju_scc(&self.0)
                .into_iter()
                .filter(|scc| scc.len() > 1 || self.0.contains_edge(scc[0], scc[0]));
            cyclic.extend(cycles.flatten().map(NodeIndex::index));
        }
        cyclic
    }

    /// The sites that `sources` lead to, themselves included.
    pub fn descendants(&self, sources: impl Iterator<Item = usize>) -> FixedBitSet {
        let mut search = Dfs::empty(&self.0);
        search.stack.extend(sources.map(NodeIndex::new));
        while search.next(&self.0).is_some() {}
        search.discovered
    }

    /// The sites that lead to `targets`, themselves included.
    pub fn ancestors(&self, targets: impl Iterator<Item = usize>) -> FixedBitSet {
        let mut search = Dfs::empty(&self.0);
        search.stack.extend(targets.map(NodeIndex::new));
        while search.next(Reversed(&self.0)).is_some() {}
        search.discovered
    }
}
