//! The dependence graph in gated single-assignment form. Not part of the stable API.
//!
//! Where the paper's graph joins every write to every read that it reaches, this one passes values through
//! merge nodes. That keeps it linear in the size of the model, and records which write wins.
#![allow(missing_docs)]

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
use retwin_model::ir::{ClassId, ProcId, Program, RebecId};
use retwin_model::{AnalysisError, Limit, Model};
use rustc_hash::FxHashSet;

/// A send that may activate a server.
#[derive(Clone, Copy, Debug)]
pub struct Activation {
    pub sender: RebecId,
    pub send: NodeIx,
    pub receiver: RebecId,
    pub server: ProcId,
}

/// The graphs of all classes, and the sends between rebecs that join them.
pub struct Flow<'m> {
    pub model: &'m Model,
    pub program: &'m Program,
    pub classes: Vec<ClassFlow<'m>>,
    /// Grouped by the [`site`](Self::site) of the server.
    pub activations: Groups<Activation>,
    first_sites: Vec<usize>,
    /// The sends and delays whose time is no constant, but is shown never to be zero.
    never_zero: FxHashSet<(RebecId, NodeIx)>,
}

impl<'m> Flow<'m> {
    pub fn new(model: &'m Model) -> Result<Self, AnalysisError> {
        model.ensure_supported()?;
        let program = model.program();
        let mut scratch = build::Scratch::default();
        let (too_large, mut room) = (AnalysisError::TooLarge(Limit::GraphSize), Limit::GraphSize.maximum());
        let mut classes = Vec::with_capacity(program.classes.len());
        for class in &program.classes {
            let graph = build::class_flow(class, &mut scratch, room).ok_or(too_large.clone())?;
            room -= graph.nodes.len();
            classes.push(graph);
        }
        let per_rebec = program.rebecs.iter().map(|rebec| classes[rebec.class.index()].nodes.len()).sum();
        let room = room.checked_sub(per_rebec).ok_or(too_large.clone())?;
        let mut first_sites = Vec::with_capacity(program.rebecs.len() + 1);
        first_sites.push(0);
        for (id, _) in program.rebecs() {
            first_sites.push(first_sites[id.index()] + program.class_of(id).procedures.len());
        }
        let (activations, never_zero) = values::analyse(program, &classes, room).ok_or(too_large)?;
        let site =
            |activation: &Activation| first_sites[activation.receiver.index()] + activation.server.index();
        let activations =
            Groups::new(first_sites[program.rebecs.len()], activations.iter().map(|a| (site(a), *a)));
        Ok(Self { model, program, classes, activations, first_sites, never_zero })
    }

    pub fn class(&self, id: ClassId) -> &ClassFlow<'m> {
        &self.classes[id.index()]
    }

    pub fn class_of(&self, rebec: RebecId) -> &ClassFlow<'m> {
        self.class(self.program.rebec(rebec).class)
    }

    /// Numbers the procedures of all rebecs densely.
    #[inline]
    pub fn site(&self, rebec: RebecId, procedure: ProcId) -> usize {
        self.first_sites[rebec.index()] + procedure.index()
    }

    pub fn site_count(&self) -> usize {
        self.first_sites[self.program.rebecs.len()]
    }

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
