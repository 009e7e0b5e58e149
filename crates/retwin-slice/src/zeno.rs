//! Finds what could stop the clock. That is observable, whatever messages are observed.

use fixedbitset::FixedBitSet;
use retwin_model::ir::RebecId;
use retwin_rdg::flow::{Flow, InstantGraph, Kind, NodeIx, Port, Slot};

/// A delay is followed through one level of calls fewer than this.
const MOST_PASSES: usize = 4;

/// The servers on cycles of sends, and the repeatable delays, that are not shown to take time.
pub(crate) fn roots(flow: &Flow<'_>) -> Vec<(RebecId, NodeIx)> {
    // Without a clock a hidden cycle shows in nothing: it can always be left alone.
    if flow.program.is_core {
        return Vec::new();
    }
    let waited: Vec<FixedBitSet> =
        flow.program.rebecs().map(|(rebec, _)| surely_waited(flow, rebec)).collect();
    let instant = InstantGraph::new(flow, |activation| {
        let graph = flow.class_of(activation.sender);
        let waited = &waited[activation.sender.index()];
        let at_end = graph.node(activation.send).procedure.and_then(|id| graph.procedure(id).last_epoch);
        let mut epochs = graph.input(activation.send, Port::Epoch).into_iter().chain(at_end);
        !flow.takes_time(activation.sender, activation.send)
            && !epochs.any(|epoch| waited.contains(epoch.index()))
    });
    let cyclic = instant.cyclic();
    let mut roots = Vec::new();
    for (rebec, _) in flow.program.rebecs() {
        let graph = flow.class_of(rebec);
        let servers = graph.class.servers().filter(|(id, _)| cyclic.contains(flow.site(rebec, *id)));
        roots.extend(servers.map(|(id, _)| (rebec, graph.procedure(id).entry)));
        roots.extend(
            graph
                .repeatable_delays
                .iter()
                .filter(|&&delay| !flow.takes_time(rebec, delay))
                .map(|&delay| (rebec, delay)),
        );
    }
    if !roots.is_empty() {
        let constructors =
            flow.program.rebecs().filter_map(|(id, rebec)| Some(flow.site(id, rebec.constructor?)));
        let live = InstantGraph::new(flow, |_| true).descendants(constructors);
        roots.retain(|&(rebec, node)| {
            flow.class_of(rebec).node(node).procedure.is_some_and(|id| live.contains(flow.site(rebec, id)))
        });
    }
    roots
}

/// The versions of the epoch at which time has passed on every path from the start of the procedure.
fn surely_waited(flow: &Flow<'_>, rebec: RebecId) -> FixedBitSet {
    let graph = flow.class_of(rebec);
    if !graph.has_delay() {
        return FixedBitSet::new();
    }
    let mut waited = FixedBitSet::with_capacity(graph.nodes.len());
    // One pass settles a procedure; each further one carries that through a level of calls. Stopping early
    // only keeps more in the slice.
    for _ in 0..MOST_PASSES {
        for node in (0..waited.len()).map(NodeIx::new) {
            let has = |node, port| {
                graph.input(node, port).is_some_and(|from: NodeIx| waited.contains(from.index()))
            };
            let holds = match graph.node(node).kind {
                Kind::Statement(stmt) if matches!(stmt.kind, retwin_model::ir::StmtKind::Delay { .. }) => {
                    flow.takes_time(rebec, node) || has(node, Port::Epoch)
                }
                Kind::Phi(Slot::Epoch) => has(node, Port::New) && has(node, Port::Old),
                Kind::Mu(Slot::Epoch) => has(node, Port::Old),
                Kind::MethodOut(Slot::Epoch) => has(node, Port::New),
                Kind::CallOut(Slot::Epoch) => {
                    has(node, Port::New)
                        || graph.input(node, Port::Gate).is_some_and(|call| has(call, Port::Epoch))
                }
                _ => false,
            };
            waited.set(node.index(), holds);
        }
    }
    waited
}
