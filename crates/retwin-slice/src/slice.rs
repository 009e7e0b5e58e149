//! The slice, as users see it.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::OnceLock;

use fixedbitset::FixedBitSet;
use retwin_model::ir::{Expr, ProcKind, StmtKind, Var};
use retwin_model::{AnalysisError, Model, Observation, Observed};
use retwin_rdg::flow::{ClassFlow, Kind, NodeIx};
use retwin_rdg::{Edge, Node, NodeId, NodeKind, Origin, Rdg};

use crate::marks::{Cause, Marks, Vertex};

/// What is sliced as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Granularity {
    /// A class with all its rebecs, as in the paper.
    Class,
    /// Each rebec alone. This slice is never the larger one.
    Rebec,
}

/// The part of a model that can affect an observation.
///
/// ```
/// use retwin::Model;
/// use retwin::rdg::Rdg;
/// use retwin::slice::{Granularity, Slice};
///
/// let model = Model::parse(
///     "reactiveclass Bell(2) {
///        statevars { int rings; int pause; }
///        Bell() { pause = 5; self.ring(); }
///        msgsrv ring() { rings++; self.ring() after(pause); }
///      }
///      main { Bell door():(); }",
/// )?;
/// let rdg = Rdg::new(&model)?;
/// let slice = Slice::new(&rdg, &"door.ring".parse()?, Granularity::Class)?;
/// assert_eq!(slice.relevant_variables(), ["Bell.pause"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Slice<'a> {
    rdg: &'a Rdg<'a>,
    marks: Marks<'a>,
    nodes: OnceLock<FixedBitSet>,
}

impl<'a> Slice<'a> {
    /// Slices backwards from the observed servers, and from whatever could stop the clock.
    pub fn new(
        rdg: &'a Rdg<'a>,
        observation: &Observation,
        granularity: Granularity,
    ) -> Result<Self, AnalysisError> {
        Ok(Self::resolved(rdg, Observed::new(rdg.model(), observation)?, granularity))
    }

    #[doc(hidden)]
    pub fn resolved(rdg: &'a Rdg<'a>, observed: Observed<'a>, granularity: Granularity) -> Self {
        Self { rdg, marks: Marks::new(rdg.flow(), observed, granularity), nodes: OnceLock::new() }
    }

    #[doc(hidden)]
    pub fn rooted(rdg: &'a Rdg<'a>, observed: Observed<'a>, roots: &crate::roots::Roots) -> Self {
        Self {
            rdg,
            marks: Marks::rooted(rdg.flow(), observed, roots, Granularity::Rebec),
            nodes: OnceLock::new(),
        }
    }

    /// The graph that this is a slice of.
    pub fn rdg(&self) -> &'a Rdg<'a> {
        self.rdg
    }

    /// Whether a node is in the slice; per rebec, whether it is for some rebec.
    pub fn contains(&self, node: NodeId) -> bool {
        self.nodes.get_or_init(|| self.collect_nodes()).contains(node.index())
    }

    /// The nodes in the slice.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'a>> {
        self.rdg.nodes().filter(|node| self.contains(node.id()))
    }

    /// The edges between them.
    pub fn edges(&self) -> impl Iterator<Item = Edge> {
        self.rdg.edges().filter(|edge| self.contains(edge.source()) && self.contains(edge.target()))
    }

    /// The entries of the observed servers.
    pub fn observed_entries(&self) -> Vec<NodeId> {
        let roots = self.marks.vertices().filter(|&vertex| self.marks.cause(vertex) == Some(Cause::Observed));
        let entries = roots
            .filter_map(|vertex| self.id_of(vertex))
            .filter(|&id| self.rdg.node(id).kind() == NodeKind::Entry);
        entries.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The state variables (`Class.name`) and parameters (`Class.server.name`) that matter, sorted.
    pub fn relevant_variables(&self) -> Vec<String> {
        self.names(|node, graph, ix| match graph.node(ix).kind {
            Kind::Variable(field) => Some(graph.class.fields[field.index()].name.to_string()),
            Kind::Formal(local) => {
                Some(format!("{}.{}", node.procedure()?, graph.owner(ix)?.locals[local.index()].name))
            }
            _ => None,
        })
    }

    /// The message servers (`Class.server`) that matter, sorted.
    pub fn relevant_messages(&self) -> Vec<String> {
        self.names(|node, graph, ix| {
            let server = graph
                .owner(ix)
                .filter(|owner| owner.kind == ProcKind::Server && node.kind() == NodeKind::Entry)?;
            Some(server.name.to_string())
        })
    }

    /// The numbers of the source lines that matter, sorted: those of the nodes, and of the known rebecs,
    /// priorities, `case` labels and `env` constants that they depend on.
    pub fn lines(&self) -> Vec<usize> {
        crate::lines::relevant(self)
    }

    /// The slice as a model to explore, without the statements, variables, arguments and senders that do not
    /// matter. Under the observation it is weakly timed bisimilar to the whole, unless that fails.
    ///
    /// It is a model in its own right, and its [source](Model::source) is its own text: that declares all rebecs,
    /// classes and servers of the whole, and has only the slice's code. If that text would pass a limit of the
    /// language, the result is the whole model.
    pub fn to_model(&self) -> Model {
        let whole = self.rdg.model();
        let slice = crate::runnable::program(&self.marks);
        let text = crate::print::source(&self.marks, &slice);
        let Ok(model) = Model::builder().core(whole.is_core()).parse(&text) else { return whole.clone() };
        match crate::runnable::lean(&model, &slice, self.marks.granularity) {
            Some(program) => model.with_program(program),
            None => model,
        }
    }

    /// The slice as a program that still has its places in the whole model's source. It is right only under this
    /// slice's observation, so it must not be given to users.
    #[doc(hidden)]
    pub fn runnable(&self) -> Model {
        self.rdg.model().with_program(crate::runnable::program(&self.marks))
    }

    /// The whole graph in DOT, clustered by class, with the slice and the observed entries highlighted.
    pub fn to_dot(&self) -> String {
        crate::dot::Drawing(self).to_string()
    }

    /// The slice alone in DOT, with line numbers, and with what is on the `changed` lines marked. A slice of more than
    /// forty statements gets one box for each procedure.
    pub fn to_dot_alone(&self, changed: &[usize]) -> String {
        crate::picture::Picture { slice: self, changed }.to_string()
    }

    /// The source without most of what is outside the slice. The caller must check that it slices alike.
    #[doc(hidden)]
    pub fn pruned_source(&self) -> Option<String> {
        crate::source::pruned(self)
    }

    #[doc(hidden)]
    pub fn marks(&self) -> &Marks<'a> {
        &self.marks
    }

    #[doc(hidden)]
    pub fn origin(&self, (unit, node): Vertex) -> Origin {
        Origin::Member(self.marks.class(unit), node)
    }

    fn id_of(&self, vertex: Vertex) -> Option<NodeId> {
        self.rdg.id_of(self.origin(vertex))
    }

    fn names(&self, name: impl Fn(&Node<'_>, &ClassFlow<'_>, NodeIx) -> Option<String>) -> Vec<String> {
        let qualified = self.nodes().filter_map(|node| {
            let Origin::Member(class, ix) = node.origin() else { return None };
            Some(format!("{}.{}", node.class()?, name(&node, self.rdg.flow().class(class), ix)?))
        });
        qualified.collect::<BTreeSet<_>>().into_iter().collect()
    }

    fn collect_nodes(&self) -> FixedBitSet {
        let mut nodes = FixedBitSet::with_capacity(self.rdg.nodes().len());
        let mut add = |origin| nodes.extend(self.rdg.id_of(origin).map(NodeId::index));
        for vertex @ (unit, node) in self.marks.vertices() {
            add(self.origin(vertex));
            let graph = self.marks.graph(unit);
            // The declarations that a statement uses or defines belong to the slice too.
            let mut declare = |var| match (var, graph.node(node).procedure) {
                (Var::Field(field), _) => add(self.origin((unit, graph.variable(field)))),
                (Var::Local(local), Some(owner)) if local.index() < graph.class.procedure(owner).arity => {
                    add(self.origin((unit, graph.procedure(owner).formal(local.index()))));
                }
                _ => {}
            };
            let expressions: Vec<&Expr> = match graph.node(node).kind {
                Kind::Statement(stmt) => stmt.expressions().collect(),
                Kind::Actual(argument) => vec![&argument.value],
                _ => Vec::new(),
            };
            for expr in &expressions {
                expr.walk(&mut |part| {
                    if let Expr::Var(var) = part {
                        declare(*var)
                    }
                });
            }
            if let Some(StmtKind::Assign { target, .. }) = graph.node(node).statement().map(|stmt| &stmt.kind)
            {
                declare(*target);
            }
        }
        for (id, _) in self.rdg.flow().program.rebecs() {
            if self.marks.has_rebec(id) {
                add(Origin::Main);
                add(Origin::Instance(id));
                for position in self.marks.relevant_arguments(id) {
                    add(Origin::Argument(id, position));
                }
            }
        }
        nodes
    }
}

impl fmt::Debug for Slice<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.nodes()).finish()
    }
}
