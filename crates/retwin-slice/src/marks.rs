//! Backward reachability over the flow graph. Not part of the stable API.

use std::collections::VecDeque;

use retwin_model::Observed;
use retwin_model::ir::{ClassId, Expr, Priority, ProcId, RebecId};
use retwin_rdg::flow::{ClassFlow, Flow, Groups, Kind, NodeIx};

use crate::{Granularity, zeno};

retwin_text::ids! {
    /// Rebecs of one class that are sliced together: all of them, or each alone.
    pub struct UnitId;
}

/// A node of a class's graph, as it belongs to one unit.
pub type Vertex = (UnitId, NodeIx);

/// Why a vertex is in the slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// It is an observed server, or an observed parameter of one.
    Observed,
    /// It could stop the clock.
    Zeno,
    /// This vertex depends on it. Following these gives a shortest chain.
    Needed(Vertex),
}

/// The vertices that the roots depend on, each with the reason why. This is the slice itself; all else is a view of it.
pub struct Marks<'a> {
    /// The graph.
    pub flow: &'a Flow<'a>,
    /// The observation.
    pub observed: Observed<'a>,
    /// What a unit is.
    pub granularity: Granularity,
    members: Groups<RebecId>,
    /// Empty for a unit with nothing in the slice.
    causes: Vec<Vec<Option<Cause>>>,
    queue: VecDeque<Vertex>,
}

impl<'a> Marks<'a> {
    /// Marks the observed servers, then what could stop the clock, and all that those depend on.
    pub fn new(flow: &'a Flow<'a>, observed: Observed<'a>, granularity: Granularity) -> Self {
        let units = match granularity {
            Granularity::Class => flow.program.classes.len(),
            Granularity::Rebec => flow.program.rebecs.len(),
        };
        let members = Groups::new(0, std::iter::empty());
        let queue = VecDeque::new();
        let mut marks = Self { flow, observed, granularity, members, causes: vec![Vec::new(); units], queue };
        let rebecs = (0..flow.program.rebecs.len()).map(RebecId::new);
        marks.members = Groups::new(units, rebecs.map(|rebec| (marks.unit(rebec).index(), rebec)));
        marks.mark_observed();
        marks.close();
        for (rebec, node) in zeno::roots(flow) {
            marks.mark((marks.unit(rebec), node), Cause::Zeno);
        }
        marks.close();
        marks
    }

    /// The unit that a rebec belongs to.
    #[inline]
    pub fn unit(&self, rebec: RebecId) -> UnitId {
        UnitId::new(match self.granularity {
            Granularity::Class => self.flow.program.rebec(rebec).class.index(),
            Granularity::Rebec => rebec.index(),
        })
    }

    /// All units, in the slice or not.
    pub fn units(&self) -> impl ExactSizeIterator<Item = UnitId> + use<> {
        (0..self.causes.len()).map(UnitId::new)
    }

    /// The rebecs of a unit.
    pub fn rebecs(&self, unit: UnitId) -> &[RebecId] {
        self.members.get(unit.index())
    }

    /// The class of a unit.
    #[inline]
    pub fn class(&self, unit: UnitId) -> ClassId {
        match self.granularity {
            Granularity::Class => ClassId::new(unit.index()),
            Granularity::Rebec => self.flow.program.rebecs[unit.index()].class,
        }
    }

    /// The graph of a unit's class.
    #[inline]
    pub fn graph(&self, unit: UnitId) -> &'a ClassFlow<'a> {
        self.flow.class(self.class(unit))
    }

    /// Why a vertex is in the slice, if it is.
    #[inline]
    pub fn cause(&self, (unit, node): Vertex) -> Option<Cause> {
        *self.causes[unit.index()].get(node.index())?
    }

    /// Whether a vertex is in the slice.
    #[inline]
    pub fn contains(&self, vertex: Vertex) -> bool {
        self.cause(vertex).is_some()
    }

    /// The nodes of a unit that are in the slice.
    pub fn nodes(&self, unit: UnitId) -> impl Iterator<Item = NodeIx> {
        self.causes[unit.index()].iter().enumerate().filter_map(|(i, cause)| cause.and(Some(NodeIx::new(i))))
    }

    /// All that is in the slice.
    pub fn vertices(&self) -> impl Iterator<Item = Vertex> {
        self.units().flat_map(|unit| self.nodes(unit).map(move |node| (unit, node)))
    }

    /// Whether anything of a rebec matters, if only its identity.
    pub fn has_rebec(&self, rebec: RebecId) -> bool {
        self.contains((self.unit(rebec), NodeIx::CLASS))
    }

    /// The entry of the rebec's constructor, if that is in the slice.
    pub fn constructor(&self, rebec: RebecId) -> Option<Vertex> {
        let entry = self.flow.class_of(rebec).procedure(self.flow.program.rebec(rebec).constructor?).entry;
        Some((self.unit(rebec), entry)).filter(|&vertex| self.contains(vertex))
    }

    /// The positions of the rebec's constructor arguments that are in the slice.
    pub fn relevant_arguments(&self, rebec: RebecId) -> impl Iterator<Item = usize> {
        let constructor = self.constructor(rebec);
        let count = self.flow.program.rebec(rebec).arguments.len();
        (0..count)
            .filter(move |&i| constructor.is_some_and(|(unit, entry)| self.contains((unit, entry.part(i)))))
    }

    /// Each observed server of each rebec.
    pub fn observed_servers(&self) -> impl Iterator<Item = (RebecId, ProcId)> {
        self.observed.messages.iter().flat_map(|&(rebec, name)| {
            let servers = self.flow.program.class_of(rebec).servers();
            servers.filter(move |(_, server)| server.name.as_str() == name).map(move |(id, _)| (rebec, id))
        })
    }

    fn mark_observed(&mut self) {
        let mut roots: Vec<_> =
            self.observed_servers().map(|(rebec, server)| (self.unit(rebec), server)).collect();
        if self.granularity == Granularity::Class && !self.flow.program.is_slice {
            for &(class, name) in &self.observed.in_classes {
                let unit = UnitId::new(class.index());
                let class = self.flow.program.class(class);
                let servers =
                    class.servers().filter(|(_, server)| server.name.as_str() == name && !server.is_abstract);
                roots.extend(servers.filter(|_| self.rebecs(unit).is_empty()).map(|(id, _)| (unit, id)));
            }
        }
        for (unit, server) in roots {
            let graph = self.graph(unit);
            let entry = graph.procedure(server).entry;
            self.mark((unit, entry), Cause::Observed);
            if self.observed.arguments {
                for i in 0..graph.class.procedure(server).arity {
                    self.mark((unit, entry.part(i)), Cause::Observed);
                }
            }
        }
    }

    #[inline]
    fn mark(&mut self, (unit, node): Vertex, cause: Cause) {
        if self.causes[unit.index()].is_empty() {
            self.causes[unit.index()] = vec![None; self.graph(unit).nodes.len()];
        }
        if let slot @ None = &mut self.causes[unit.index()][node.index()] {
            *slot = Some(cause);
            self.queue.push_back((unit, node));
        }
    }

    fn close(&mut self) {
        while let Some(vertex @ (unit, node)) = self.queue.pop_front() {
            let graph = self.graph(unit);
            let cause = Cause::Needed(vertex);
            for input in graph.inputs(node) {
                self.mark((unit, input.from), cause);
            }
            for binding in graph.bindings(node) {
                if self.contains((unit, binding.call)) && self.contains((unit, binding.formal)) {
                    self.mark((unit, binding.actual), Cause::Needed((unit, binding.formal)));
                }
            }
            match graph.node(node).kind {
                Kind::Statement(stmt) => {
                    for expr in stmt.expressions() {
                        self.mark_named(expr, cause);
                    }
                }
                Kind::Actual(argument) => self.mark_named(&argument.value, cause),
                Kind::Busy => self.mark_blockers(unit, cause),
                Kind::Entry | Kind::Formal(_) | Kind::Known(_) => {
                    for i in 0..self.rebecs(unit).len() {
                        self.mark_sources(self.rebecs(unit)[i], node, cause);
                    }
                }
                _ => {}
            }
        }
    }

    /// Marks what `node` of `rebec` receives from other rebecs or from `main`.
    fn mark_sources(&mut self, id: RebecId, node: NodeIx, cause: Cause) {
        let flow = self.flow;
        let graph = self.flow.class_of(id);
        let rebec = self.flow.program.rebec(id);
        match (graph.node(node).kind, graph.node(node).procedure) {
            (Kind::Known(known), _) => {
                for &other in rebec.known[graph.class.known[known.index()].words()].iter().flatten() {
                    self.mark((self.unit(other), NodeIx::CLASS), cause);
                }
            }
            (Kind::Formal(position), procedure) if procedure == rebec.constructor => {
                self.mark_named(&rebec.arguments[position.index()].value, cause);
            }
            (kind, Some(server)) => {
                for activation in flow.senders(id, server) {
                    let source = if let Kind::Formal(position) = kind {
                        activation.send.part(position.index())
                    } else {
                        activation.send
                    };
                    self.mark((self.unit(activation.sender), source), cause);
                }
            }
            _ => {}
        }
    }

    /// A rebec that is named keeps its identity, even if nothing that it does matters.
    fn mark_named(&mut self, expr: &Expr, cause: Cause) {
        expr.walk(&mut |part| {
            if let Expr::Rebec(rebec) = part {
                self.mark((self.unit(*rebec), NodeIx::CLASS), cause);
            }
        });
    }

    /// Under `@globalPriority` a rebec has the priority of its first message. Where that need not be its most
    /// urgent one, any message at all can hold a relevant one back.
    fn mark_blockers(&mut self, unit: UnitId, cause: Cause) {
        let graph = self.graph(unit);
        let priorities = || graph.class.servers().filter_map(|(_, server)| server.priority);
        let has_other_order = priorities().any(|priority| priority == Priority::Initial)
            || self.rebecs(unit).iter().any(|&rebec| self.flow.program.rebec(rebec).priority.is_some());
        let is_global = priorities().any(|priority| matches!(priority, Priority::Global(_)));
        if is_global && (graph.has_delay() || has_other_order) {
            for (id, _) in graph.class.servers() {
                self.mark((unit, graph.procedure(id).entry), cause);
            }
        }
    }
}
