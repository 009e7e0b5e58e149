//! Backward reachability over the flow graph. Not part of the stable API.

use std::collections::VecDeque;

use retwin_model::Observed;
use retwin_model::ir::{ProcId, RebecId};
use retwin_rdg::flow::{Flow, NodeIx};

use crate::roots::{Control, Roots};
pub use crate::units::{UnitId, Units, Vertex};
use crate::{Granularity, zeno};

/// Why a vertex is in the slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// It is an observed server, an observed parameter of one, or among the roots of a property.
    Observed,
    /// It could stop the clock.
    Zeno,
    /// This vertex depends on it. Following these gives a shortest chain.
    Needed(Vertex),
}

/// The vertices that the roots depend on, each with the reason why. This is the slice itself; all else is a view of it.
pub struct Marks<'a> {
    units: Units<'a>,
    /// The observation.
    pub observed: Observed<'a>,
    /// Whether it has every send and every server.
    pub(crate) has_all_messages: bool,
    found: Found,
}

/// A slice is a part of its graph.
impl<'a> std::ops::Deref for Marks<'a> {
    type Target = Units<'a>;

    #[inline]
    fn deref(&self) -> &Units<'a> {
        &self.units
    }
}

struct Found {
    /// By unit and node. Empty for a unit with nothing in the slice.
    causes: Vec<Vec<Option<Cause>>>,
    /// Those whose dependences are not marked yet.
    queue: VecDeque<Vertex>,
}

impl Found {
    #[inline]
    fn mark(&mut self, units: &Units<'_>, (unit, node): Vertex, cause: Cause) {
        if self.causes[unit.index()].is_empty() {
            self.causes[unit.index()] = vec![None; units.graph(unit).nodes.len()];
        }
        if let slot @ None = &mut self.causes[unit.index()][node.index()] {
            *slot = Some(cause);
            self.queue.push_back((unit, node));
        }
    }
}

impl<'a> Marks<'a> {
    /// Marks the observed servers, then what could stop the clock, and all that those depend on.
    pub fn new(flow: &'a Flow<'a>, observed: Observed<'a>, granularity: Granularity) -> Self {
        Self::rooted(flow, observed, &Roots::default(), granularity)
    }

    /// The same, with more roots.
    pub fn rooted(
        flow: &'a Flow<'a>,
        observed: Observed<'a>,
        roots: &Roots,
        granularity: Granularity,
    ) -> Self {
        let units = Units::new(flow, granularity);
        let found = Found { causes: vec![Vec::new(); units.units().len()], queue: VecDeque::new() };
        let mut marks = Self { units, observed, has_all_messages: roots.control != Control::Needed, found };
        marks.mark_observed();
        for (rebec, node) in roots.nodes(flow) {
            marks.mark((marks.unit(rebec), node), Cause::Observed);
        }
        marks.close();
        for (rebec, node) in zeno::roots(flow) {
            marks.mark((marks.unit(rebec), node), Cause::Zeno);
        }
        marks.close();
        marks
    }

    /// Why a vertex is in the slice, if it is.
    #[inline]
    pub fn cause(&self, (unit, node): Vertex) -> Option<Cause> {
        *self.found.causes[unit.index()].get(node.index())?
    }

    /// Whether a vertex is in the slice.
    #[inline]
    pub fn contains(&self, vertex: Vertex) -> bool {
        self.cause(vertex).is_some()
    }

    /// The nodes of a unit that are in the slice.
    pub fn nodes(&self, unit: UnitId) -> impl Iterator<Item = NodeIx> {
        self.found.causes[unit.index()]
            .iter()
            .enumerate()
            .filter_map(|(i, cause)| cause.and(Some(NodeIx::new(i))))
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

    fn mark(&mut self, vertex: Vertex, cause: Cause) {
        self.found.mark(&self.units, vertex, cause);
    }

    fn close(&mut self) {
        while let Some(vertex @ (unit, node)) = self.found.queue.pop_front() {
            self.units.dependences(vertex, &mut |needed| {
                self.found.mark(&self.units, needed, Cause::Needed(vertex))
            });
            for binding in self.graph(unit).bindings(node) {
                if self.contains((unit, binding.call)) && self.contains((unit, binding.formal)) {
                    self.mark((unit, binding.actual), Cause::Needed((unit, binding.formal)));
                }
            }
        }
    }
}
