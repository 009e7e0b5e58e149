//! A slice as a labelled graph that holds all that its behaviour depends on, and no unobserved name.

use indexmap::IndexMap;
use retwin_model::ir::{ClassId, ProcId, ProcKind, RebecId, Scalar, StmtKind, walk};
use retwin_rdg::flow::{Branch, Kind, NodeIx, Port};
use retwin_slice::Slice;
use retwin_slice::marks::{self, Marks, UnitId};
use rustc_hash::FxHashMap;

use crate::graph::{Arc, Graph, Role, Vertex};
use crate::label::{Labels, Reference, Tag};

/// What a vertex stands for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Part {
    Node(marks::Vertex),
    Rebec(RebecId),
    /// What a known rebec of a rebec is bound to.
    Wiring(RebecId, NodeIx),
    Argument(RebecId, usize),
    Observed(RebecId, ProcId),
    /// The units that pass some `instanceof`, named by the first. All tests that they alone pass share it.
    Instances(UnitId),
}

#[derive(Clone, Copy)]
enum Link {
    Port(Port),
    Activation,
    Binding,
    /// From a rebec to what belongs to it.
    Owner,
    /// From the class, constructor, known rebec or server that something is an instance of.
    Declaration,
    /// From what fills a numbered place.
    Operand(usize),
}

impl Link {
    fn role(self) -> Role {
        Role::new(match self {
            Self::Port(Port::Member) => 0,
            Self::Port(Port::Control(Branch::Then)) => 1,
            Self::Port(Port::Control(Branch::Else)) => 2,
            Self::Port(Port::Epoch) => 3,
            Self::Port(Port::Jump) => 4,
            Self::Port(Port::Gate) => 5,
            Self::Port(Port::New) => 6,
            Self::Port(Port::Old) => 7,
            Self::Port(Port::Store) => 8,
            Self::Port(Port::Schedule) => 9,
            Self::Port(Port::Read(_)) => unreachable!("reads are linked by their place in the label"),
            Self::Activation => 10,
            Self::Binding => 11,
            Self::Owner => 12,
            Self::Declaration => 13,
            Self::Operand(place) => 14 + place,
        })
    }
}

pub(crate) struct Encoded<'s> {
    pub(crate) slice: &'s Slice<'s>,
    pub(crate) parts: Vec<Part>,
    pub(crate) graph: Graph,
}

struct Encoder<'s, 'l> {
    marks: &'s Marks<'s>,
    labels: &'l mut Labels,
    /// By unit and node.
    nodes: Vec<Vec<Option<Vertex>>>,
    rebecs: Vec<Option<Vertex>>,
    /// In Core Rebeca, the place of each send and call among those of its procedure that are in the slice.
    ranks: FxHashMap<marks::Vertex, i32>,
    /// The same for the rebecs whose constructors have any, in the order of `main`.
    rebec_ranks: FxHashMap<RebecId, i32>,
    parts: Vec<Part>,
    /// By class: the units in the slice that are instances of it. Filled when the first `instanceof` is met.
    instances: Option<FxHashMap<ClassId, Vec<UnitId>>>,
    /// The vertex of each list of instances, by that list and by the classes that were tested for.
    lists: IndexMap<Vec<UnitId>, Vertex>,
    tests: FxHashMap<ClassId, Option<Vertex>>,
    /// The arcs into the vertex being encoded.
    arcs: Vec<(Vertex, Role)>,
}

impl<'s> Encoded<'s> {
    pub(crate) fn new(slice: &'s Slice<'s>, labels: &mut Labels) -> Self {
        let marks = slice.marks();
        let nodes = vec![Vec::new(); marks.units().len()];
        let rebecs = vec![None; marks.flow.program.rebecs.len()];
        let mut encoder = Encoder {
            marks,
            labels,
            nodes,
            rebecs,
            ranks: FxHashMap::default(),
            rebec_ranks: FxHashMap::default(),
            parts: Vec::new(),
            instances: None,
            lists: IndexMap::new(),
            tests: FxHashMap::default(),
            arcs: Vec::new(),
        };
        if marks.flow.program.is_core {
            encoder.rank();
        }
        encoder.parts = encoder.number();
        let numbered = encoder.parts.len();
        let shows_names = marks.observed.shows_names(marks.flow.program);
        let mut graph =
            Graph { labels: Vec::with_capacity(numbered), arcs: Vec::with_capacity(3 * numbered) };
        // The lists of instances join the parts as they are met.
        while let Some(&part) = encoder.parts.get(graph.labels.len()) {
            let index = graph.labels.len();
            match part {
                Part::Instances(_) => encoder.instances(index - numbered),
                Part::Node(vertex) => encoder.node(vertex),
                Part::Rebec(rebec) => encoder.rebec(rebec, shows_names),
                Part::Wiring(rebec, known) => encoder.wiring(rebec, known),
                Part::Argument(rebec, position) => encoder.argument(rebec, position),
                Part::Observed(rebec, server) => encoder.observed(rebec, server),
            }
            graph.labels.push(encoder.labels.finish());
            encoder.arcs.sort_unstable();
            encoder.arcs.dedup();
            graph.arcs.extend(encoder.arcs.drain(..).map(|(from, role)| Arc {
                to: Vertex::new(index),
                from,
                role,
            }));
        }
        Self { slice, parts: encoder.parts, graph }
    }
}

impl Encoder<'_, '_> {
    /// Queues keep their order, so the order of sends is part of a slice.
    fn rank(&mut self) {
        let marks = self.marks;
        for unit in marks.units() {
            let graph = marks.graph(unit);
            for (id, procedure) in graph.class.procedures() {
                let mut count = 0;
                walk(&procedure.body, &mut |stmt| {
                    let vertex = (unit, graph.statement(id, stmt.id));
                    if matches!(stmt.kind, StmtKind::Send(_) | StmtKind::Call(_)) && marks.contains(vertex) {
                        self.ranks.insert(vertex, count);
                        count += 1;
                    }
                });
                let is_started_by =
                    |rebec: &&RebecId| marks.flow.program.rebec(**rebec).constructor == Some(id);
                if count > 0 && procedure.kind == ProcKind::Constructor {
                    self.rebec_ranks
                        .extend(marks.rebecs(unit).iter().filter(is_started_by).map(|&rebec| (rebec, 0)));
                }
            }
        }
        let mut starters: Vec<RebecId> = self.rebec_ranks.keys().copied().collect();
        starters.sort_unstable();
        self.rebec_ranks = starters.into_iter().zip(0..).collect();
    }

    fn number(&mut self) -> Vec<Part> {
        let marks = self.marks;
        let mut parts = Vec::new();
        // A class without rebecs does nothing.
        for unit in marks
            .units()
            .filter(|&unit| marks.contains((unit, NodeIx::CLASS)) && !marks.rebecs(unit).is_empty())
        {
            let graph = marks.graph(unit);
            let mut known = Vec::new();
            self.nodes[unit.index()] = vec![None; graph.nodes.len()];
            for node in marks.nodes(unit) {
                self.nodes[unit.index()][node.index()] = Some(Vertex::new(parts.len()));
                parts.push(Part::Node((unit, node)));
                if matches!(graph.node(node).kind, Kind::Known(_)) {
                    known.push(node);
                }
            }
            for &rebec in marks.rebecs(unit) {
                self.rebecs[rebec.index()] = Some(Vertex::new(parts.len()));
                parts.push(Part::Rebec(rebec));
                parts.extend(known.iter().map(|&node| Part::Wiring(rebec, node)));
                parts.extend(marks.relevant_arguments(rebec).map(|position| Part::Argument(rebec, position)));
            }
        }
        parts.extend(marks.observed_servers().map(|(rebec, server)| Part::Observed(rebec, server)));
        parts
    }

    /// Links from a node, if that is in the slice.
    fn link_node(&mut self, link: Link, (unit, node): marks::Vertex) {
        let from = self.nodes[unit.index()].get(node.index()).copied().flatten();
        self.arcs.extend(from.map(|from| (from, link.role())));
    }

    fn link_rebec(&mut self, link: Link, rebec: RebecId) {
        self.arcs.extend(self.rebecs[rebec.index()].map(|from| (from, link.role())));
    }

    /// Fills the placeholders of the label just written. `at` is the node whose variables they name.
    fn link_references(&mut self, at: Option<marks::Vertex>) {
        let marks = self.marks;
        for place in 0..self.labels.references.len() {
            let link = Link::Operand(place);
            match self.labels.references[place] {
                Reference::Var(var) => {
                    let version = at.and_then(|(unit, node)| {
                        Some((unit, marks.graph(unit).input(node, Port::Read(var))?))
                    });
                    if let Some(version) = version {
                        self.link_node(link, version);
                    }
                }
                Reference::Rebec(rebec) => self.link_rebec(link, rebec),
                Reference::Type(class) => {
                    let instances = self.instances_of(class);
                    self.arcs.extend(instances.map(|from| (from, link.role())));
                }
            }
        }
    }

    /// `None` if nothing in the slice is an instance of the class.
    fn instances_of(&mut self, class: ClassId) -> Option<Vertex> {
        let Self { marks, nodes, parts, instances, lists, tests, .. } = self;
        let by_class = instances.get_or_insert_with(|| {
            let mut by_class: FxHashMap<ClassId, Vec<UnitId>> = FxHashMap::default();
            for unit in marks.units().filter(|unit| !nodes[unit.index()].is_empty()) {
                for &class in &marks.graph(unit).class.lineage {
                    by_class.entry(class).or_default().push(unit);
                }
            }
            by_class
        });
        *tests.entry(class).or_insert_with(|| {
            let vertex = lists.entry(by_class.remove(&class)?).or_insert_with_key(|units| {
                parts.push(Part::Instances(units[0]));
                Vertex::new(parts.len() - 1)
            });
            Some(*vertex)
        })
    }

    fn instances(&mut self, number: usize) {
        self.labels.start(Tag::InstanceOf);
        let units = self.lists.get_index(number).map(|(units, _)| units.clone());
        for unit in units.into_iter().flatten() {
            self.link_node(Link::Declaration, (unit, NodeIx::CLASS));
        }
    }

    fn node(&mut self, vertex @ (unit, node): marks::Vertex) {
        let marks = self.marks;
        let graph = self.marks.graph(unit);
        let labels = &mut *self.labels;
        match graph.node(node).kind {
            Kind::Class => labels.start(Tag::Class),
            Kind::Busy => labels.start(Tag::Busy),
            Kind::Variable(field) => {
                labels.start(Tag::Variable).word(graph.class.fields[field.index()].ty.scalar == Scalar::Timer)
            }
            Kind::Known(_) => labels.start(Tag::Known),
            Kind::Entry => graph.owner(node).into_iter().fold(labels.start(Tag::Entry), |labels, owner| {
                labels.word(owner.kind as u8).priority(owner.priority)
            }),
            Kind::Formal(_) => labels.start(Tag::Formal),
            Kind::Statement(stmt) => labels.statement(stmt),
            Kind::Actual(argument) => labels.start(Tag::Actual).expression(&argument.value),
            Kind::Guard { lets_continue } => labels.start(Tag::Guard).word(lets_continue),
            Kind::Case(label) => labels.start(Tag::Case).optional(label),
            Kind::Phi(_) => labels.start(Tag::Phi),
            Kind::Mu(_) => labels.start(Tag::Mu),
            Kind::Escape => labels.start(Tag::Escape),
            Kind::Elapse => labels.start(Tag::Elapse),
            Kind::Calls => labels.start(Tag::Calls),
            Kind::MethodIn(_) => labels.start(Tag::MethodIn),
            Kind::MethodOut(_) => labels.start(Tag::MethodOut),
            Kind::CallIn(_) => labels.start(Tag::CallIn),
            Kind::CallOut(_) => labels.start(Tag::CallOut),
        };
        if let Some(&rank) = self.ranks.get(&vertex) {
            self.labels.word(rank);
        }
        self.link_references(Some(vertex));
        for input in graph.inputs(node).iter().filter(|input| !matches!(input.port, Port::Read(_))) {
            self.link_node(Link::Port(input.port), (unit, input.from));
        }
        for binding in graph.bindings(node).iter().filter(|binding| binding.formal == node) {
            self.link_node(Link::Binding, (unit, binding.actual));
        }
        let (kind, Some(server)) = (graph.node(node).kind, graph.node(node).procedure) else { return };
        if matches!(kind, Kind::Entry | Kind::Formal(_)) {
            for activation in marks.rebecs(unit).iter().flat_map(|&rebec| marks.flow.senders(rebec, server)) {
                let sender = marks.unit(activation.sender);
                match kind {
                    Kind::Formal(position) => {
                        self.link_node(Link::Binding, (sender, activation.send.part(position.index())))
                    }
                    _ => self.link_node(Link::Activation, (sender, activation.send)),
                }
            }
        }
    }

    fn rebec(&mut self, id: RebecId, shows_name: bool) {
        let rebec = self.marks.flow.program.rebec(id);
        self.labels.start(Tag::Rebec).optional(rebec.priority).text(if shows_name {
            rebec.name.as_str()
        } else {
            ""
        });
        // This also keeps the two dialects apart.
        if self.marks.flow.program.is_core {
            self.labels.optional(self.rebec_ranks.get(&id).copied());
        }
        self.link_node(Link::Declaration, (self.marks.unit(id), NodeIx::CLASS));
        if let Some(entry) = self.marks.constructor(id) {
            self.link_node(Link::Declaration, entry);
        }
    }

    fn wiring(&mut self, rebec: RebecId, node: NodeIx) {
        let graph = self.marks.flow.class_of(rebec);
        self.labels.start(Tag::Wiring);
        self.link_rebec(Link::Owner, rebec);
        self.link_node(Link::Declaration, (self.marks.unit(rebec), node));
        let Kind::Known(known) = graph.node(node).kind else { return };
        let bound = &self.marks.flow.program.rebec(rebec).known[graph.class.known[known.index()].words()];
        for (place, other) in bound.iter().enumerate() {
            if let Some(other) = *other {
                self.link_rebec(Link::Operand(place), other);
            }
        }
    }

    fn argument(&mut self, rebec: RebecId, position: usize) {
        self.labels
            .start(Tag::Actual)
            .expression(&self.marks.flow.program.rebec(rebec).arguments[position].value);
        self.link_references(None);
        self.link_rebec(Link::Owner, rebec);
        let constructor = self.marks.constructor(rebec);
        if let Some((unit, entry)) = constructor {
            self.link_node(Link::Binding, (unit, entry.part(position)));
        }
    }

    fn observed(&mut self, rebec: RebecId, server: ProcId) {
        let unit = self.marks.unit(rebec);
        let graph = self.marks.flow.class_of(rebec);
        let entry = graph.procedure(server).entry;
        let server = graph.class.procedure(server);
        self.labels
            .start(Tag::Observed)
            .text(self.marks.flow.program.rebec(rebec).name.as_str())
            .text(server.name.as_str());
        self.link_rebec(Link::Owner, rebec);
        self.link_node(Link::Declaration, (unit, entry));
        for (position, parameter) in
            server.parameters().iter().enumerate().filter(|_| self.marks.observed.arguments)
        {
            self.labels.appearance(&parameter.ty);
            self.link_node(Link::Operand(position), (unit, entry.part(position)));
        }
    }
}
