//! A twin, with its messages split into inputs and outputs.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, VecDeque};
use std::sync::OnceLock;

use retwin_lts::{Action, Label, Lts, Relation, StateId};
use retwin_monitor::Monitor;
use retwin_text::closest;
use retwin_twin::Twin;
use rustc_hash::FxHashMap;

use super::ConformanceError;

retwin_text::ids! {
    /// An input with its arguments.
    pub(super) struct InputId;
    /// A transition, in the order of [`Lts::transitions`].
    pub(super) struct EdgeId;
}

/// What the driver can do next. The order is that of simplicity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Move {
    /// Fire the timer that is due, or else wait for the next timer or the next chance of an input.
    Pass,
    /// Wait for the next timer, past every input that may be left out.
    Sleep,
    Give(InputId),
}

impl Move {
    pub(super) fn number(self) -> usize {
        match self {
            Self::Pass => 0,
            Self::Sleep => 1,
            Self::Give(input) => input.index() + 2,
        }
    }

    pub(super) fn from_number(number: usize) -> Self {
        match number {
            0 => Self::Pass,
            1 => Self::Sleep,
            _ => Self::Give(InputId::new((number - 2).min(u32::MAX as usize))),
        }
    }
}

#[derive(Debug)]
pub(super) struct Edge {
    pub(super) source: StateId,
    pub(super) label: Label,
    pub(super) target: StateId,
    /// The move that leads the run along it, if the implementation agrees.
    pub(super) by: Move,
}

#[derive(Debug, Default)]
pub(super) struct State {
    pub(super) inputs: Vec<(InputId, EdgeId)>,
    pub(super) outputs: Vec<EdgeId>,
    /// A twin of traces has at most one.
    pub(super) wait: Option<(u64, EdgeId)>,
    pub(super) can_wait: bool,
    /// Whether outputs alone lead to where time can pass. The environment may then keep its inputs back.
    is_self_sufficient: bool,
    /// The least silence after which it takes an input.
    pub(super) next_input: Option<u64>,
    /// The last transition of a shortest way here.
    pub(super) reached_by: Option<EdgeId>,
}

#[derive(Debug)]
pub(super) struct Specification {
    pub(super) twin: Twin,
    pub(super) monitor: Monitor,
    pub(super) inputs: Vec<Action>,
    pub(super) edges: Vec<Edge>,
    states: Vec<State>,
    /// Each output by its full name, and by its server if that is enough.
    outputs: FxHashMap<String, String>,
    /// For a Core model, the twin that also shows where it can fall silent.
    branching: OnceLock<Option<Twin>>,
}

fn is_meant(name: &str, message: &str) -> bool {
    let (rebec, server) = Action::split_name(message);
    name == message || name == server || name.strip_suffix(".*") == Some(rebec.unwrap_or_default())
}

/// The message that `name` may misspell, with or without its rebec.
pub(super) fn suggestion<'a>(name: &str, messages: impl Iterator<Item = &'a str>) -> Option<String> {
    let spellings = messages.flat_map(|message| [message, Action::split_name(message).1]);
    closest(name, spellings).map(str::to_owned)
}

impl Specification {
    pub(super) fn new<S: AsRef<str>>(
        twin: &Twin,
        names: impl IntoIterator<Item = S>,
    ) -> Result<Self, ConformanceError> {
        let mut input_names = BTreeSet::new();
        for name in names {
            let name = name.as_ref().trim();
            let meant: Vec<&str> = twin.messages().filter(|message| is_meant(name, message)).collect();
            if meant.is_empty() {
                return Err(ConformanceError::UnknownInput(
                    name.to_owned(),
                    suggestion(name, twin.messages()),
                ));
            }
            input_names.extend(meant);
        }
        let mut outputs = FxHashMap::default();
        for message in twin.messages().filter(|message| !input_names.contains(message)) {
            let server = Action::split_name(message).1;
            if twin.messages().filter(|other| is_meant(server, other)).count() == 1 {
                outputs.insert(server.to_owned(), message.to_owned());
            }
            outputs.insert(message.to_owned(), message.to_owned());
        }
        let twin = match twin.relation() {
            Relation::Traces => twin.clone(),
            _ => Twin::builder(twin.observation()).relation(Relation::Traces).build(twin)?,
        };
        let actions = twin.lts().actions().into_iter().filter(|action| input_names.contains(action.name()));
        let inputs = Vec::from_iter(actions.cloned().collect::<BTreeSet<Action>>());
        let monitor = Monitor::new(&twin);
        let mut specification = Self {
            twin,
            monitor,
            inputs,
            edges: Vec::new(),
            states: Vec::new(),
            outputs,
            branching: OnceLock::new(),
        };
        specification.sort_transitions();
        specification.find_ways();
        specification.find_next_inputs();
        specification.find_self_sufficient();
        Ok(specification)
    }

    fn sort_transitions(&mut self) {
        let lts = self.twin.lts();
        let is_timed = !self.twin.is_core();
        self.states = lts
            .states()
            .map(|state| State {
                can_wait: is_timed && lts.transitions_from(state).next().is_none(),
                ..State::default()
            })
            .collect();
        for transition in lts.transitions() {
            let (state, edge) = (&mut self.states[transition.source.index()], EdgeId::new(self.edges.len()));
            let mut by = Move::Pass;
            match transition.label {
                Label::Action(action) => match self.inputs.binary_search(action).map(InputId::new) {
                    Ok(input) => {
                        state.inputs.push((input, edge));
                        by = Move::Give(input);
                    }
                    Err(_) => state.outputs.push(edge),
                },
                Label::Wait(duration) => {
                    state.wait = Some((*duration, edge));
                    state.can_wait = true;
                }
                Label::Internal => {}
            }
            self.edges.push(Edge {
                source: transition.source,
                label: transition.label.clone(),
                target: transition.target,
                by,
            });
        }
    }

    fn find_ways(&mut self) {
        let initial = self.lts().initial();
        let mut open = VecDeque::from([initial]);
        while let Some(state) = open.pop_front() {
            for edge in Vec::from_iter(self.state(state).edges()) {
                let target = self.edges[edge.index()].target;
                if target != initial && self.state(target).reached_by.is_none() {
                    self.states[target.index()].reached_by = Some(edge);
                    open.push_back(target);
                }
            }
        }
    }

    fn find_self_sufficient(&mut self) {
        let mut outputs_into = vec![Vec::new(); self.states.len()];
        for edge in self.states.iter().flat_map(|state| &state.outputs).map(|&edge| self.edge(edge)) {
            outputs_into[edge.target.index()].push(edge.source);
        }
        let mut open: Vec<StateId> =
            self.lts().states().filter(|&state| self.state(state).can_wait).collect();
        while let Some(state) = open.pop() {
            if !std::mem::replace(&mut self.states[state.index()].is_self_sufficient, true) {
                open.extend(&outputs_into[state.index()]);
            }
        }
    }

    /// Dijkstra's search, backwards along the waits.
    fn find_next_inputs(&mut self) {
        let mut waits_into = vec![Vec::new(); self.states.len()];
        for edge in &self.edges {
            if let Label::Wait(duration) = edge.label {
                waits_into[edge.target.index()].push((duration, edge.source));
            }
        }
        let with_inputs = self.lts().states().filter(|&state| !self.state(state).inputs.is_empty());
        let mut open: BinaryHeap<_> = with_inputs.map(|state| Reverse((0u64, state))).collect();
        while let Some(Reverse((time, state))) = open.pop() {
            if self.state(state).next_input.is_none() {
                self.states[state.index()].next_input = Some(time);
                open.extend(
                    waits_into[state.index()]
                        .iter()
                        .map(|&(wait, source)| Reverse((time.saturating_add(wait), source))),
                );
            }
        }
    }

    pub(super) fn lts(&self) -> &Lts {
        self.twin.lts()
    }

    pub(super) fn state(&self, state: StateId) -> &State {
        &self.states[state.index()]
    }

    pub(super) fn edge(&self, edge: EdgeId) -> &Edge {
        &self.edges[edge.index()]
    }

    /// The full name of an output.
    pub(super) fn output(&self, name: &str) -> Option<&str> {
        self.outputs.get(name).map(String::as_str)
    }

    pub(super) fn output_names(&self) -> impl Iterator<Item = &str> {
        self.outputs.values().map(String::as_str)
    }

    /// A shortest way that ends with `edge`.
    pub(super) fn way_through(&self, edge: EdgeId) -> Vec<EdgeId> {
        let mut way: Vec<_> =
            std::iter::successors(Some(edge), |&edge| self.state(self.edge(edge).source).reached_by)
                .collect();
        way.reverse();
        way
    }

    /// Whether `state` refuses an output only because an input that is due has not come yet.
    ///
    /// Code that acts too soon cannot know that input's arguments, so the output's name is enough. But where the twin
    /// allows that name already, the code has acted in time, and its arguments must be right in one of the orders.
    /// That is unless one of the `later` outputs of the same timer is the one that the twin allows.
    pub(super) fn needs_input_before(&self, state: StateId, output: &Action, later: &[Action]) -> bool {
        let has_namesake = |state: StateId| {
            let mut labels = self.state(state).outputs.iter().map(|&edge| &self.edge(edge).label);
            labels.any(|label| matches!(label, Label::Action(action) if action.name() == output.name()))
        };
        let accepts = |state: StateId, output: &Action| {
            let mut monitor = self.monitor.clone();
            monitor.place(&[(0, state)]);
            monitor.event(monitor.now(), output.name(), output.arguments()).is_ok()
        };
        if !self.state(state).holds_input() {
            return false;
        }
        let is_in_time = has_namesake(state)
            && !later.iter().any(|other| other.name() == output.name() && accepts(state, other));
        let mut seen = BTreeSet::from([state]);
        let mut open = vec![state];
        while let Some(state) = open.pop() {
            for target in self.state(state).inputs.iter().map(|&(_, edge)| self.edge(edge).target) {
                if has_namesake(target) && (!is_in_time || accepts(target, output)) {
                    return true;
                }
                open.extend(seen.insert(target).then_some(target));
            }
        }
        false
    }

    /// Whether a Core model must go on after `trace`. Its traces do not tell, since they include every prefix.
    /// `None` if the twin that would tell cannot be built.
    pub(super) fn must_go_on<'a>(&self, mut trace: impl Iterator<Item = &'a Action>) -> Option<bool> {
        let build = || {
            Twin::builder(self.twin.observation())
                .relation(Relation::Bisimilarity)
                .build(self.twin.model()?)
                .ok()
        };
        let twin = self.branching.get_or_init(build).as_ref()?;
        let mut monitor = Monitor::new(twin);
        let is_silent = |state| {
            twin.lts()
                .transitions_from(state)
                .all(|step| *step.label == Label::Internal && step.target == state)
        };
        let follows = trace.all(|action| monitor.event(0, action.name(), action.arguments()).is_ok());
        follows.then(|| !monitor.positions().iter().any(|&(_, state)| is_silent(state)))
    }
}

impl State {
    fn edges(&self) -> impl Iterator<Item = EdgeId> {
        self.inputs
            .iter()
            .map(|&(_, edge)| edge)
            .chain(self.outputs.iter().copied())
            .chain(self.wait.map(|(_, edge)| edge))
    }

    /// Whether an input can come next, and time cannot pass until some input has come.
    pub(super) fn holds_input(&self) -> bool {
        !self.is_self_sufficient && !self.inputs.is_empty()
    }
}
