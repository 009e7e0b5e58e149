//! The way to a failure, in the names of the real rebecs.
//!
//! A stored state may stand for another in which replicas have changed places. The renamings along a path are
//! undone, so that the trace is a run of the model.

use retwin_lts::{Action, Label, StateId, Value};
use retwin_model::ir::RebecId;
use rustc_hash::FxHashMap;

use super::Search;
use super::expand::{Branching, Expander, Move, Successors};
use super::failure::Failure;
use super::shortcut::Permutation;
use crate::rebec::Network;
use crate::run::Fault;

/// For each rebec of a stored state, the real rebec that it stands for. Others stand for themselves.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct RealNames<'n>(FxHashMap<&'n str, (RebecId, &'n str)>);

impl<'n> RealNames<'n> {
    pub(crate) fn id(&self, rebec: RebecId, network: &Network) -> RebecId {
        self.0.get(network.program().rebec(rebec).name.as_str()).map_or(rebec, |(id, _)| *id)
    }

    pub(super) fn owned(&self, name: &str) -> String {
        self.0.get(name).map_or(name, |(_, name)| name).to_owned()
    }

    pub(crate) fn after(&self, permutation: &Permutation, network: &'n Network) -> Self {
        let name = |rebec: RebecId| network.program().rebec(rebec).name.as_str();
        let pairs = network
            .actors
            .iter()
            .zip(permutation)
            .map(|(from, &to)| (network.actor(to).id, self.id(from.id, network)));
        Self(
            pairs
                .filter(|(stored, real)| stored != real)
                .map(|(stored, real)| (name(stored), (real, name(real))))
                .collect(),
        )
    }

    fn value(&self, value: &Value) -> Value {
        match value {
            Value::Name(name) => Value::Name(self.owned(name)),
            Value::List(items) => {
                Value::List(items.iter().map(|item| retwin_text::recurse(|| self.value(item))).collect())
            }
            other => other.clone(),
        }
    }

    pub(crate) fn label(&self, label: Label) -> Label {
        let Label::Action(action) = &label else { return label };
        let Some(rebec) = action.rebec() else { return label };
        let arguments = action.arguments().iter().map(|value| self.value(value));
        Action::new(format!("{}.{}", self.owned(rebec), action.server())).with_arguments(arguments).into()
    }
}

impl Search {
    /// The failure of the last state of `path`, which starts at the initial state.
    pub(crate) fn failure(&self, fault: Fault, path: &[StateId]) -> Failure {
        let (trace, names) = self.trace(path);
        Failure::new(&self.rules.network, fault, trace, &names)
    }

    /// The steps along `path`, and the names in its last state.
    pub(crate) fn trace(&self, path: &[StateId]) -> (Vec<Label>, RealNames<'_>) {
        let network = &self.rules.network;
        let mut names = RealNames::default();
        let mut trace = Vec::new();
        for (made, permutation) in
            path.windows(2).filter_map(|pair| self.step_between(pair[0], pair[1], None))
        {
            trace.push(names.label(made.label(network)));
            if let Some(permutation) = permutation {
                names = names.after(&permutation, network);
            }
        }
        (trace, names)
    }

    /// A step, of this rebec if one is given, and the renaming after it.
    pub(crate) fn step_between(
        &self,
        source: StateId,
        target: StateId,
        mover: Option<RebecId>,
    ) -> Option<(Move, Option<Permutation>)> {
        let layout = &self.store.layout;
        let context = self.rules.context(layout);
        let mut successors = Successors::default();
        let mut expander = Expander::default();
        expander.moves = Some(Vec::new());
        // This state was expanded before, so only a limit could stop it now; that just shortens the trace.
        let branching = expander
            .successors(context, self.store.get(source), &mut successors)
            .unwrap_or(Branching::AllSteps);
        for (next, made) in successors.words.chunks_exact_mut(layout.words).zip(expander.moves?) {
            let permutation = match context.symmetry.filter(|_| branching == Branching::AllSteps) {
                Some(symmetry) => layout.represent(next, symmetry, context.network).ok()?,
                None => None,
            };
            if next == self.store.get(target)
                && mover.is_none_or(|mover| made.rebec(context.network) == Some(mover))
            {
                return Some((made, permutation));
            }
        }
        None
    }
}
