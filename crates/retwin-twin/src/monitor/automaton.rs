//! A twin in the form that a monitor steps through.

use std::collections::BTreeSet;

use retwin_lts::{Action, Label, Lts, StateId, Value};
use rustc_hash::FxHashMap;

use crate::MonitorError;

retwin_text::ids! {
    pub(super) struct MessageId;
}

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
    exact: FxHashMap<String, MessageId>,
    /// Names in lower case, with and without the rebec. `None` if several messages share one.
    loose: FxHashMap<String, Option<MessageId>>,
    buffer: String,
}

impl Automaton {
    pub(super) fn new(lts: &Lts, messages: BTreeSet<&str>, has_arguments: bool) -> Self {
        let exact: FxHashMap<_, _> =
            messages.iter().enumerate().map(|(i, name)| (name.to_string(), MessageId::new(i))).collect();
        let mut loose = FxHashMap::default();
        for (name, &id) in &exact {
            for key in name.rsplit_once('.').map(|(_, server)| server).into_iter().chain([name.as_str()]) {
                loose.entry(key.to_lowercase()).and_modify(|only| *only = None).or_insert(Some(id));
            }
        }
        let mut states = vec![State { is_idle: true, ..State::default() }; lts.state_count()];
        for transition in lts.transitions() {
            let (state, target) = (&mut states[transition.source.index()], transition.target);
            state.is_idle = false;
            match transition.label {
                Label::Internal => state.internal.push(target),
                Label::Wait(duration) => state.waits.push((*duration, target)),
                Label::Action(action) => {
                    state.moves.push(Move { message: exact[action.name()], action: action.clone(), target })
                }
            }
        }
        states.iter_mut().for_each(|state| state.moves.sort_by_key(|m| m.message));
        Self { states, has_arguments, exact, loose, buffer: String::new() }
    }

    /// `None` if the message is not observed.
    #[inline]
    pub(super) fn message(&mut self, name: &str) -> Result<Option<MessageId>, MonitorError> {
        if let Some(&id) = self.exact.get(name) {
            return Ok(Some(id));
        }
        self.buffer.clear();
        if name.is_ascii() {
            self.buffer.push_str(name);
            self.buffer.make_ascii_lowercase();
        } else {
            self.buffer = name.to_lowercase();
        }
        self.loose
            .get(&self.buffer)
            .map(|only| only.ok_or_else(|| MonitorError::Ambiguous(name.to_owned())))
            .transpose()
    }
}

/// Whether the arguments in a log are those of the twin. A log cannot tell a name from a string, nor a list of
/// arguments in brackets from one array.
#[inline]
pub(super) fn arguments_fit(given: &[Value], allowed: &[Value]) -> bool {
    all_fit(given, allowed) || matches!(given, [Value::List(inner)] if all_fit(inner, allowed))
}

fn all_fit(given: &[Value], allowed: &[Value]) -> bool {
    let fits = |pair| match pair {
        (&Value::Int(a), &Value::Int(b)) => a == b,
        (Value::Name(a) | Value::Text(a), Value::Name(b)) => a.to_lowercase() == b.to_lowercase(),
        (Value::Name(a) | Value::Text(a), Value::Text(b)) => a == b,
        (Value::List(a), Value::List(b)) => all_fit(a, b),
        (Value::Text(a), b) => Value::parse(a) == *b,
        (a, b) => a == b,
    };
    given.len() == allowed.len() && given.iter().zip(allowed).all(fits)
}
