//! Spells out the paper's edges by looking through the nodes that merge values.

use retwin_model::ir::{ClassId, StmtKind};

use crate::flow::{Branch, ClassFlow, Flow, Kind, NodeIx, Port};
use crate::kinds::{Edge, EdgeKind, NodeId};
use crate::numbering::Numbering;

pub(crate) fn spell_out(flow: &Flow<'_>, numbering: &Numbering) -> Vec<Edge> {
    let mut edges = Vec::new();
    for (graph, ids) in flow.classes.iter().zip(&numbering.members) {
        within_class(graph, ids, &mut edges);
    }
    let mut connect = |source: Option<NodeId>, kind, target: Option<NodeId>| {
        edges.extend(source.zip(target).map(|(source, target)| Edge { source, target, kind, branch: None }));
    };
    let member = |class: ClassId, node: NodeIx| numbering.members[class.index()][node.index()];
    for ((_, rebec), &line) in flow.program.rebecs().zip(&numbering.instances) {
        connect(Some(Numbering::MAIN), EdgeKind::Control, Some(line));
        connect(Some(line), EdgeKind::Control, member(rebec.class, NodeIx::CLASS));
        for position in 0..rebec.arguments.len() {
            let actual = Some(NodeId::new(line.index() + 1 + position));
            let formal = rebec.constructor.map(|id| flow.class(rebec.class).procedure(id).formal(position));
            connect(Some(line), EdgeKind::Control, actual);
            connect(actual, EdgeKind::Binding, formal.and_then(|formal| member(rebec.class, formal)));
        }
    }
    for activation in flow.activations.all() {
        let from = flow.program.rebec(activation.sender).class;
        let to = flow.program.rebec(activation.receiver).class;
        let entry = flow.class(to).procedure(activation.server).entry;
        connect(member(from, activation.send), EdgeKind::Activation, member(to, entry));
        for position in 0..flow.program.class(to).procedure(activation.server).arity {
            connect(
                member(from, activation.send.part(position)),
                EdgeKind::Binding,
                member(to, entry.part(position)),
            );
        }
    }
    edges.sort_unstable();
    edges.dedup();
    edges
}

fn within_class(graph: &ClassFlow<'_>, ids: &[Option<NodeId>], edges: &mut Vec<Edge>) {
    // The target for which each node was last passed, for each kind of path.
    let mut passed = vec![[None; 3]; ids.len()];
    let mut stack = Vec::new();
    for (node, target) in ids.iter().enumerate().filter_map(|(i, id)| Some((NodeIx::new(i), (*id)?))) {
        let mut connect = |from: NodeIx, kind, branch| {
            edges.extend(ids[from.index()].map(|source| Edge { source, target, kind, branch }));
        };
        for b in graph.bindings(node).iter().filter(|b| b.formal == node) {
            connect(b.actual, EdgeKind::Binding, None);
        }
        for input in graph.inputs(node) {
            match input.port {
                Port::Member => connect(input.from, EdgeKind::Member, None),
                Port::Control(_) | Port::Jump => stack.push((*input, EdgeKind::Control)),
                Port::Read(_) | Port::Epoch => stack.push((*input, EdgeKind::Data)),
                Port::Schedule if input.from == NodeIx::BUSY => stack.push((*input, EdgeKind::IntraRebec)),
                _ => {}
            }
        }
        while let Some((input, mut kind)) = stack.pop() {
            let source = graph.node(input.from);
            if matches!(source.kind, Kind::Variable(_)) {
                kind = EdgeKind::IntraRebec;
            } else if ids[input.from.index()].is_some() {
                let is_if = matches!(source.statement().map(|stmt| &stmt.kind), Some(StmtKind::If { .. }));
                connect(input.from, kind, is_if.then_some(input.port == Port::Control(Branch::Then)));
                continue;
            }
            if passed[input.from.index()][kind as usize].replace(target) == Some(target) {
                continue;
            }
            let is_merge = matches!(source.kind, Kind::Phi(_) | Kind::Mu(_));
            let follows = |port| match port {
                Port::Member | Port::Schedule => false,
                Port::Gate => !is_merge && !matches!(source.kind, Kind::CallIn(_)),
                Port::Control(_) => kind == EdgeKind::Control,
                _ => true,
            };
            stack.extend(
                graph.inputs(input.from).iter().filter(|next| follows(next.port)).map(|next| (*next, kind)),
            );
            let passed_in = graph.bindings(input.from).iter();
            stack.extend(
                passed_in.map(|binding| (crate::flow::Input { port: Port::New, from: binding.actual }, kind)),
            );
        }
    }
    for &(call, method) in &graph.calls {
        let ends = ids[call.index()].zip(ids[graph.procedure(method).entry.index()]);
        edges.extend(ends.map(|(source, target)| Edge {
            source,
            target,
            kind: EdgeKind::Activation,
            branch: None,
        }));
    }
}
