//! A global state, and what can be read from it.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use retwin_lts::{Action, Label, Value};
use retwin_model::ir::{RebecId, Retention, Variable, Word};
use retwin_text::{closest, did_you_mean};

use super::{FromValue, SimulationError, Step};
use crate::rebec::{Actor, Local, LocalId};
use crate::search::{Rules, Search};

/// Why something cannot be read from a [`State`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The model has no rebec of this name. The second name is the one that it may misspell.
    #[error("there is no rebec `{0}`{hint}", hint = did_you_mean(.1))]
    NoRebec(String, Option<String>),
    /// The rebec has no state variable of this name. The second name is the one that it may misspell.
    #[error("there is no state variable `{0}`{hint}", hint = did_you_mean(.1))]
    NoVariable(String, Option<String>),
    /// The value does not fit the Rust type with this name.
    #[error("the value `{0}` is no `{1}`")]
    WrongType(Value, &'static str),
}

/// A message in a queue.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pending {
    /// `rebec.server`, with the arguments.
    pub action: Action,
    /// Who sent it. A slice keeps that only where it is read.
    pub sender: Option<String>,
    /// The time from which it can be taken.
    pub arrival: u64,
    /// The last time at which it may be taken.
    pub deadline: Option<u64>,
}

/// The variables and queues of all rebecs at one time. Cloning one is cheap.
///
/// Two states of one [`Simulator`](super::Simulator) are equal if they differ at most by a shift in time that the
/// model cannot notice. So a set of states is finite whenever the model is.
#[derive(Clone)]
pub struct State {
    pub(crate) rules: Arc<Rules>,
    /// By slot.
    pub(crate) locals: Arc<[LocalId]>,
    pub(crate) now: u64,
    /// While an invariant is judged, this gets the first thing that it fails to read.
    pub(crate) misread: Option<Arc<OnceLock<ReadError>>>,
}

impl State {
    /// The model time.
    pub fn now(&self) -> u64 {
        self.now
    }

    /// The enabled steps, in a fixed order. There is none if the model has stopped. If one fails, so does this.
    pub fn steps(&self) -> Result<Vec<Step>, SimulationError> {
        Step::all(&self.rules, Some(self))
    }

    /// A state variable as a Rust value: `state.get::<i32>("oven", "heat")`. An array is a `Vec`.
    pub fn get<T: FromValue>(&self, rebec: &str, variable: &str) -> Result<T, ReadError> {
        let value = self.variable(rebec, variable)?;
        T::from_value(&value)
            .ok_or_else(|| self.misread(ReadError::WrongType(value, std::any::type_name::<T>())))
    }

    /// A state variable of any type. During a `delay` it has the value that it had at the start of that.
    pub fn variable(&self, rebec: &str, variable: &str) -> Result<Value, ReadError> {
        let id = self.rebec(rebec)?;
        let fields = || self.fields(id);
        match fields().find(|field| field.name.as_str() == variable) {
            Some(field) => Ok(self.value(id, field)),
            None => Err(self.misread(ReadError::NoVariable(
                variable.to_owned(),
                closest(variable, fields().map(|field| field.name.to_string())),
            ))),
        }
    }

    /// The messages that wait for a rebec, the earliest first. One that is being served is not among them.
    pub fn queue(&self, rebec: &str) -> Result<Vec<Pending>, ReadError> {
        Ok(self.pending(self.rebec(rebec)?))
    }

    /// The time at which the rebec goes on, if it is in a `delay`.
    pub fn busy_until(&self, rebec: &str) -> Result<Option<u64>, ReadError> {
        Ok(self.wake(self.rebec(rebec)?))
    }

    /// Whether no rebec has a message, even a future one, and none is in a `delay`.
    pub fn is_deadlocked(&self) -> bool {
        let mut locals = self
            .rules
            .network
            .actors
            .iter()
            .zip(self.locals.iter())
            .map(|(actor, &local)| actor.local(local));
        locals.all(|local| local.queue.is_empty() && local.suspension.is_none())
    }

    /// Those that are in a delay.
    pub(crate) fn busy_rebecs(&self) -> impl Iterator<Item = RebecId> {
        let locals = self.rules.network.actors.iter().zip(self.locals.iter());
        locals.filter(|(actor, local)| actor.local(**local).suspension.is_some()).map(|(actor, _)| actor.id)
    }

    /// Room for a state of `search` to be unpacked into, which notes the first thing that cannot be read from it.
    pub(crate) fn watched(search: &Search) -> Self {
        let locals = vec![LocalId::new(0); search.rules.network.actors.len()];
        Self { rules: search.rules.clone(), locals: locals.into(), now: 0, misread: Some(Arc::default()) }
    }

    fn misread(&self, error: ReadError) -> ReadError {
        if let Some(first) = &self.misread {
            first.get_or_init(|| error.clone());
        }
        error
    }

    /// One word of a rebec's state variables.
    #[inline]
    pub(crate) fn word(&self, rebec: RebecId, position: usize) -> Word {
        let words = self.local(rebec).map(|(actor, local)| actor.fields.key(local.fields.index()));
        words.and_then(|words| words.get(position)).copied().unwrap_or(0)
    }

    #[inline]
    fn local(&self, rebec: RebecId) -> Option<(&Actor, &Local)> {
        let slot = (*self.rules.network.slots.get(rebec.index())?)?;
        let actor = self.rules.network.actor(slot);
        Some((actor, actor.local(self.locals[slot.index()])))
    }

    fn rebec(&self, name: &str) -> Result<RebecId, ReadError> {
        let rebecs = || self.rules.network.program().rebecs();
        let found = rebecs().find(|(_, rebec)| rebec.name.as_str() == name).map(|(id, _)| id);
        found.ok_or_else(|| {
            self.misread(ReadError::NoRebec(
                name.to_owned(),
                closest(name, rebecs().map(|(_, rebec)| rebec.name.to_string())),
            ))
        })
    }

    fn fields(&self, rebec: RebecId) -> impl Iterator<Item = &Variable> {
        self.rules
            .network
            .program()
            .class_of(rebec)
            .fields
            .iter()
            .filter(|field| field.retention == Retention::Kept)
    }

    fn value(&self, rebec: RebecId, field: &Variable) -> Value {
        let words: Vec<Word> = field.words().map(|position| self.word(rebec, position)).collect();
        self.rules.network.value(field.ty.scalar, field.ty.sizes(), &words)
    }

    fn wake(&self, rebec: RebecId) -> Option<u64> {
        Some(self.now.saturating_add_signed(self.local(rebec)?.1.suspension.as_ref()?.wake))
    }

    fn pending(&self, rebec: RebecId) -> Vec<Pending> {
        let Some((actor, local)) = self.local(rebec) else { return Vec::new() };
        let network = &self.rules.network;
        let mut queue = Vec::new();
        for message in &local.queue {
            if let Label::Action(action) = network.full_label(actor, Some(message.payload)) {
                queue.push(Pending {
                    action,
                    sender: actor
                        .payload(*message)
                        .sender
                        .map(|id| network.program().rebec(id).name.to_string()),
                    arrival: self.now.saturating_add_signed(message.arrival),
                    deadline: message.deadline().map(|time| self.now.saturating_add_signed(time)),
                });
            }
        }
        // Messages that arrive together are stored in an order that depends on which was met first.
        if !actor.keeps_order {
            queue.sort_by_cached_key(|message| {
                (message.arrival, message.action.to_string(), message.sender.clone(), message.deadline)
            });
        }
        queue
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.rules, &other.rules) && self.locals == other.locals
    }
}

impl Eq for State {}

impl Hash for State {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.locals.hash(state);
    }
}

/// The time, and a line for each rebec.
impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at time {}", self.now)?;
        for (id, rebec) in self.rules.network.program().rebecs() {
            let values: Vec<_> =
                self.fields(id).map(|field| format!("{} = {}", field.name, self.value(id, field))).collect();
            let queue: Vec<_> = self
                .pending(id)
                .iter()
                .map(|message| format!("{} at {}", message.action, message.arrival))
                .collect();
            write!(f, "\n  {} {{{}}} [{}]", rebec.name, values.join(", "), queue.join(", "))?;
            if let Some(time) = self.wake(id) {
                write!(f, " busy until {time}")?;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
