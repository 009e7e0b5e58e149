//! The dependence graph in gated single-assignment form. Not part of the stable API.
//!
//! Where the paper's graph joins every write to every read that it reaches, this one passes values through
//! merge nodes. That keeps it linear in the size of the model, and records which write wins.

mod build;
mod effects;
mod groups;
mod instant;
mod node;
mod values;

pub use effects::Effects;
pub use groups::Groups;
pub use instant::InstantGraph;
pub use node::{Binding, Branch, ClassFlow, Input, Kind, Node, NodeIx, Port, ProcFlow, Slot};
use retwin_lts::{Budget, Limits};
use retwin_model::ir::{ClassId, ProcId, Program, RebecId};
use retwin_model::{AnalysisError, Limit, Model};
use rustc_hash::FxHashSet;

use crate::RdgError;

/// A send that may activate a server.
#[derive(Clone, Copy, Debug)]
pub struct Activation {
    /// The rebec that sends.
    pub sender: RebecId,
    /// The statement, in the sender's class.
    pub send: NodeIx,
    /// A rebec that it may reach.
    pub receiver: RebecId,
    /// The server, in the receiver's class.
    pub server: ProcId,
}

const TOO_LARGE: RdgError = RdgError::Analysis(AnalysisError::TooLarge(Limit::GraphSize));

/// What a node takes with its inputs, and with its mark and label in a slice.
const NODE_BYTES: usize = 64;

/// The graphs of all classes, and the sends between rebecs that join them.
pub struct Flow<'m> {
    /// The model.
    pub model: &'m Model,
    /// Its program.
    pub program: &'m Program,
    /// By [`ClassId`].
    pub classes: Vec<ClassFlow<'m>>,
    /// Grouped by the [`site`](Self::site) of the server.
    pub activations: Groups<Activation>,
    first_sites: Vec<usize>,
    /// The sends and delays whose time is no constant, but is shown never to be zero.
    never_zero: FxHashSet<(RebecId, NodeIx)>,
}

impl<'m> Flow<'m> {
    /// Builds the graph, however long that takes.
    pub fn new(model: &'m Model) -> Result<Self, AnalysisError> {
        Self::within(model, &Budget::start(&Limits::none())).map_err(|error| match error {
            RdgError::Analysis(error) => error,
            RdgError::Limit(_) => AnalysisError::TooLarge(Limit::GraphSize),
        })
    }

    /// Builds the graph within the limits.
    pub fn within(model: &'m Model, budget: &Budget) -> Result<Self, RdgError> {
        model.ensure_supported()?;
        let program = model.program();
        let mut scratch = build::Scratch::default();
        let mut room = Limit::GraphSize.maximum();
        let held = |room: usize| (Limit::GraphSize.maximum() - room) * NODE_BYTES;
        let mut classes = Vec::with_capacity(program.classes.len());
        for class in &program.classes {
            let graph =
                build::class_flow(class, &mut scratch, room, &|bytes| budget.check(held(room) + bytes))?;
            room -= graph.nodes.len();
            classes.push(graph);
            budget.check(held(room))?;
        }
        let per_rebec = program.rebecs.iter().map(|rebec| classes[rebec.class.index()].nodes.len()).sum();
        let graph_bytes = held(room);
        let room = room.checked_sub(per_rebec).ok_or(TOO_LARGE)?;
        let mut first_sites = Vec::with_capacity(program.rebecs.len() + 1);
        first_sites.push(0);
        for (id, _) in program.rebecs() {
            first_sites.push(first_sites[id.index()] + program.class_of(id).procedures.len());
        }
        let (activations, never_zero) =
            values::analyse(program, &classes, room, &budget.holding(graph_bytes))?;
        let site =
            |activation: &Activation| first_sites[activation.receiver.index()] + activation.server.index();
        let activations =
            Groups::new(first_sites[program.rebecs.len()], activations.iter().map(|a| (site(a), *a)));
        Ok(Self { model, program, classes, activations, first_sites, never_zero })
    }

    /// The graph of a class.
    pub fn class(&self, id: ClassId) -> &ClassFlow<'m> {
        &self.classes[id.index()]
    }

    /// The graph of a rebec's class.
    pub fn class_of(&self, rebec: RebecId) -> &ClassFlow<'m> {
        self.class(self.program.rebec(rebec).class)
    }

    /// Numbers the procedures of all rebecs densely.
    #[inline]
    pub fn site(&self, rebec: RebecId, procedure: ProcId) -> usize {
        self.first_sites[rebec.index()] + procedure.index()
    }

    /// An estimate of the memory that it takes.
    pub fn bytes(&self) -> usize {
        let nodes: usize = self.classes.iter().map(|class| class.nodes.len()).sum();
        nodes * NODE_BYTES + size_of_val(self.activations.all())
    }

    /// The number of [sites](Self::site).
    pub fn site_count(&self) -> usize {
        self.first_sites[self.program.rebecs.len()]
    }

    /// The sends that may activate this server of this rebec.
    pub fn senders(&self, rebec: RebecId, server: ProcId) -> &[Activation] {
        self.activations.get(self.site(rebec, server))
    }

    /// Whether the `after` of a send, or the duration of a delay, is shown never to be zero.
    pub fn takes_time(&self, rebec: RebecId, node: NodeIx) -> bool {
        match self.class_of(rebec).node(node).time() {
            Some(retwin_model::ir::Expr::Word(time)) => *time != 0,
            _ => self.never_zero.contains(&(rebec, node)),
        }
    }
}
