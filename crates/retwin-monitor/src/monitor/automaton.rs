//! A twin in the form that a monitor steps through.

use std::sync::OnceLock;

use retwin_lts::{Action, Label, Lts, StateId, Value};

use super::names::{MessageId, Names};

#[derive(Clone, Debug)]
pub(super) struct Move {
    pub(super) message: MessageId,
    pub(super) action: Action,
    pub(super) target: StateId,
}

#[derive(Clone, Debug, Default)]
pub(super) struct State {
    /// Sorted by message.
    pub(super) moves: Vec<Move>,
    pub(super) waits: Vec<(u64, StateId)>,
    pub(super) internal: Vec<StateId>,
    pub(super) is_idle: bool,
}

impl State {
    #[inline]
    pub(super) fn moves_of(&self, message: MessageId) -> impl Iterator<Item = &Move> {
        self.moves[self.moves.partition_point(|m| m.message < message)..]
            .iter()
            .take_while(move |m| m.message == message)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Automaton {
    pub(super) states: Vec<State>,
    pub(super) has_arguments: bool,
    pub(super) names: Names,
    silences: OnceLock<(Vec<u64>, u64)>,
}

impl Automaton {
    /// `names` must have every action of `lts`.
    pub(super) fn new(lts: &Lts, names: Names, has_arguments: bool) -> Self {
        let mut states = vec![State { is_idle: true, ..State::default() }; lts.state_count()];
        for transition in lts.transitions() {
            let state = &mut states[transition.source.index()];
            let target = transition.target;
            state.is_idle = false;
            match transition.label {
                Label::Internal => state.internal.push(target),
                Label::Wait(duration) => state.waits.push((*duration, target)),
                Label::Action(action) => {
                    if let Ok(Some(message)) = names.find(action.name()) {
                        state.moves.push(Move { message, action: action.clone(), target });
                    }
                }
            }
        }
        for state in &mut states {
            state.moves.sort_by_key(|m| m.message);
        }
        Self { states, has_arguments, names, silences: OnceLock::new() }
    }

    /// By state: the longest time without a message that a run can have spent just before it is there. The last
    /// number is the longest silence of all.
    pub(super) fn silences(&self) -> &(Vec<u64>, u64) {
        self.silences.get_or_init(|| {
            let silent = |id: usize| {
                let state = &self.states[id];
                let internal = state
                    .internal
                    .iter()
                    .filter(move |target| target.index() != id)
                    .map(|&target| (0, target));
                state.waits.iter().copied().chain(internal)
            };
            let mut incoming = vec![0usize; self.states.len()];
            for (_, target) in (0..self.states.len()).flat_map(silent) {
                incoming[target.index()] += 1;
            }
            let mut longest = vec![0u64; self.states.len()];
            let mut ready: Vec<usize> = (0..incoming.len()).filter(|&id| incoming[id] == 0).collect();
            while let Some(id) = ready.pop() {
                for (wait, target) in silent(id).map(|(wait, target)| (wait, target.index())) {
                    longest[target] = longest[target].max(longest[id].saturating_add(wait));
                    incoming[target] -= 1;
                    ready.extend((incoming[target] == 0).then_some(target));
                }
            }
            // What is left lies on or behind a silent cycle.
            for id in (0..incoming.len()).filter(|&id| incoming[id] > 0 || self.states[id].is_idle) {
                longest[id] = u64::MAX;
            }
            let most = longest.iter().copied().max().unwrap_or(0);
            (longest, most)
        })
    }

    /// The states that a run can be in after it has been silent for so long, wherever it was before.
    pub(super) fn after_silence(&self, time: u64) -> impl Iterator<Item = StateId> {
        self.silences()
            .0
            .iter()
            .enumerate()
            .filter(move |(_, longest)| **longest >= time)
            .map(|(id, _)| StateId::new(id))
    }
}

/// Whether the arguments in a log are those of the twin. A log cannot tell a name from a string, nor a list of
/// arguments in brackets from one array. Up to `optional` of the last ones given may be left out.
#[inline]
pub(super) fn arguments_fit(given: &[Value], optional: usize, allowed: &[Value]) -> bool {
    let given = &given[..allowed.len().clamp(given.len().saturating_sub(optional), given.len())];
    all_fit(given, allowed) || matches!(given, [Value::List(inner)] if all_fit(inner, allowed))
}

fn all_fit(given: &[Value], allowed: &[Value]) -> bool {
    let fits = |pair| match pair {
        (&Value::Int(a), &Value::Int(b)) => a == b,
        (Value::Name(a) | Value::Text(a), Value::Name(b)) => retwin_text::same_but_for_case(a, b),
        (Value::Name(a) | Value::Text(a), Value::Text(b)) => a == b,
        (Value::List(a), Value::List(b)) => all_fit(a, b),
        (Value::Text(a), b) => Value::parse(a) == *b,
        (a, b) => a == b,
    };
    given.len() == allowed.len() && given.iter().zip(allowed).all(fits)
}
