//! The vertices of a slice, and what each depends on.

use retwin_model::ir::{ClassId, Expr, Priority, RebecId};
use retwin_rdg::flow::{ClassFlow, Flow, Groups, Kind, NodeIx};

use crate::Granularity;

retwin_text::ids! {
    /// Rebecs of one class that are sliced together: all of them, or each alone.
    pub struct UnitId;
}

/// A node of a class's graph, as it belongs to one unit.
pub type Vertex = (UnitId, NodeIx);

/// The graph with a copy of its class's nodes for each unit.
pub struct Units<'a> {
    /// The graph.
    pub flow: &'a Flow<'a>,
    /// What a unit is.
    pub granularity: Granularity,
    count: usize,
    members: Groups<RebecId>,
}

impl<'a> Units<'a> {
    pub(crate) fn new(flow: &'a Flow<'a>, granularity: Granularity) -> Self {
        let count = match granularity {
            Granularity::Class => flow.program.classes.len(),
            Granularity::Rebec => flow.program.rebecs.len(),
        };
        let mut units = Self { flow, granularity, count, members: Groups::new(0, std::iter::empty()) };
        let rebecs = (0..flow.program.rebecs.len()).map(RebecId::new);
        units.members = Groups::new(count, rebecs.map(|rebec| (units.unit(rebec).index(), rebec)));
        units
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
        (0..self.count).map(UnitId::new)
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

    /// Gives `need` all that a vertex depends on, but for the values that are bound to a method's parameters.
    #[inline]
    pub(crate) fn dependences(&self, (unit, node): Vertex, need: &mut impl FnMut(Vertex)) {
        let graph = self.graph(unit);
        for input in graph.inputs(node) {
            need((unit, input.from));
        }
        match graph.node(node).kind {
            Kind::Statement(stmt) => {
                for expr in stmt.expressions() {
                    self.named(expr, need);
                }
            }
            Kind::Actual(argument) => self.named(&argument.value, need),
            Kind::Busy => self.blockers(unit, need),
            Kind::Entry | Kind::Formal(_) | Kind::Known(_) => {
                for &rebec in self.rebecs(unit) {
                    self.sources(rebec, node, need);
                }
            }
            _ => {}
        }
    }

    /// What `node` of a rebec receives from other rebecs or from `main`.
    fn sources(&self, id: RebecId, node: NodeIx, need: &mut impl FnMut(Vertex)) {
        let graph = self.flow.class_of(id);
        let rebec = self.flow.program.rebec(id);
        match (graph.node(node).kind, graph.node(node).procedure) {
            (Kind::Known(known), _) => {
                for &other in rebec.known[graph.class.known[known.index()].words()].iter().flatten() {
                    need((self.unit(other), NodeIx::CLASS));
                }
            }
            (Kind::Formal(position), procedure) if procedure == rebec.constructor => {
                self.named(&rebec.arguments[position.index()].value, need);
            }
            (kind, Some(server)) => {
                for activation in self.flow.senders(id, server) {
                    let source = match kind {
                        Kind::Formal(position) => activation.send.part(position.index()),
                        _ => activation.send,
                    };
                    need((self.unit(activation.sender), source));
                }
            }
            _ => {}
        }
    }

    /// A rebec that is named keeps its identity, even if nothing that it does matters.
    fn named(&self, expr: &Expr, need: &mut impl FnMut(Vertex)) {
        expr.walk(&mut |part| {
            if let Expr::Rebec(rebec) = part {
                need((self.unit(*rebec), NodeIx::CLASS));
            }
        });
    }

    /// Under `@globalPriority` a rebec has the priority of its first message. Where that need not be its most
    /// urgent one, any message at all can hold a relevant one back.
    fn blockers(&self, unit: UnitId, need: &mut impl FnMut(Vertex)) {
        let graph = self.graph(unit);
        let priorities = || graph.class.servers().filter_map(|(_, server)| server.priority);
        let has_other_order = priorities().any(|priority| priority == Priority::Initial)
            || self.rebecs(unit).iter().any(|&rebec| self.flow.program.rebec(rebec).priority.is_some());
        let is_global = priorities().any(|priority| matches!(priority, Priority::Global(_)));
        if is_global && (graph.has_delay() || has_other_order) {
            for (id, _) in graph.class.servers() {
                need((unit, graph.procedure(id).entry));
            }
        }
    }
}
