//! One step between two states.

use std::fmt;
use std::sync::Arc;

use retwin_lts::{Action, Label};
use retwin_model::ir::{RebecId, SignatureId};

use super::{Choice, SimulationError, State};
use crate::rebec::{self, Account, Actor, Dispatch, LocalId, Network, PayloadId};
use crate::search::{Move, Rules};

/// A message that a step sends.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sent {
    /// The rebec that sends it.
    pub sender: String,
    /// `rebec.server`
    pub message: String,
    /// The time from which it can be taken.
    pub arrival: u64,
}

/// The constructors run, a rebec takes a message or goes on after a `delay`, or time passes.
#[derive(Clone)]
pub struct Step {
    label: Label,
    made: Move,
    source: Option<State>,
    target: State,
}

impl Step {
    pub(crate) fn new(made: Move, source: Option<State>, target: State) -> Self {
        Self { label: made.label(&target.rules.network), made, source, target }
    }

    /// Those from `source`, or without one those of the constructors.
    pub(crate) fn all(rules: &Arc<Rules>, source: Option<&State>) -> Result<Vec<Self>, SimulationError> {
        rules.network.meter().check(0)?;
        let successors = rules
            .successors(source.map(|state| &state.locals[..]))
            .map_err(|stop| super::error(rules, stop))?;
        let step = |(made, locals): (Move, Vec<_>)| {
            let elapsed = if let Move::Wait(time) = made { time } else { 0 };
            let now = source.map_or(0, |state| state.now.saturating_add(elapsed));
            let target = State { rules: rules.clone(), locals: locals.into(), now, misread: None };
            Self::new(made, source.cloned(), target)
        };
        Ok(successors.into_iter().map(step).collect())
    }

    /// The message taken, with its arguments, or the time that passes. Constructors and the end of a `delay` are internal.
    pub fn label(&self) -> &Label {
        &self.label
    }

    /// The message as the simulator's observation shows it, unless that hides the step.
    pub fn observed(&self) -> Option<&Action> {
        let Move::Rebec(_, step) = &self.made else { return None };
        if let Label::Action(action) = self.network().labels.key(step.label.index()) {
            Some(action)
        } else {
            None
        }
    }

    /// The rebec that runs. `None` for the constructors, and if time passes.
    pub fn rebec(&self) -> Option<&str> {
        let Move::Rebec(slot, _) = self.made else { return None };
        Some(self.name(self.network().actor(slot).id))
    }

    /// The time at which it starts.
    pub fn time(&self) -> u64 {
        self.source.as_ref().map_or(0, State::now)
    }

    /// The state that it leads to.
    pub fn target(&self) -> &State {
        &self.target
    }

    /// Takes the step, and gives the state after it.
    pub fn take(self) -> State {
        self.target
    }

    /// The choices made, in order. If several ways to choose give this step, they are those of the first.
    pub fn choices(&self) -> Vec<Choice> {
        let picks: Vec<_> = self.accounts().flat_map(|(_, account)| account.picks).collect();
        Choice::all(&picks, self.network().machine.model.source())
    }

    /// The messages sent, in order.
    pub fn sends(&self) -> Vec<Sent> {
        let mut sends = Vec::new();
        for (sender, account) in self.accounts() {
            for Dispatch { receiver, server, after, .. } in account.sent {
                let server = &self.network().program().class_of(receiver).procedure(server).name;
                sends.push(Sent {
                    sender: self.name(sender).to_owned(),
                    message: format!("{}.{server}", self.name(receiver)),
                    arrival: self.time().saturating_add_signed(after),
                });
            }
        }
        sends
    }

    pub(crate) fn is_start(&self) -> bool {
        self.source.is_none()
    }

    pub(crate) fn mover(&self) -> Option<RebecId> {
        self.made.rebec(self.network())
    }

    /// The server that it starts.
    pub(crate) fn server(&self) -> Option<SignatureId> {
        let Move::Rebec(slot, step) = &self.made else { return None };
        let actor = self.network().actor(*slot);
        Some(actor.class.procedure(actor.payloads.key(step.taken?.index()).server).signature)
    }

    /// The message that it takes.
    pub(crate) fn payload(&self) -> Option<PayloadId> {
        if let Move::Rebec(_, step) = &self.made { step.taken } else { None }
    }

    pub(crate) fn network(&self) -> &Network {
        &self.target.rules.network
    }

    fn name(&self, rebec: RebecId) -> &str {
        self.network().program().rebec(rebec).name.as_str()
    }

    /// Each rebec that runs, with the local state that it starts from, and its own step.
    pub(crate) fn parts(&self) -> impl Iterator<Item = (&Actor, Option<LocalId>, &rebec::Step)> {
        let parts: Vec<_> = match &self.made {
            Move::Wait(_) => Vec::new(),
            Move::Rebec(slot, step) => vec![(slot.index(), step)],
            Move::Start(picks) => {
                let outcomes = self.target.rules.constructors().iter().zip(picks);
                outcomes.map(|(all, &pick)| &all[pick]).enumerate().collect()
            }
        };
        parts.into_iter().map(|(slot, step)| {
            (&self.network().actors[slot], self.source.as_ref().map(|state| state.locals[slot]), step)
        })
    }

    pub(crate) fn accounts(&self) -> impl Iterator<Item = (RebecId, Account)> {
        self.parts().map(|(actor, from, step)| (actor.id, self.network().account(actor, from, step)))
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.label, self.rebec()) {
            (Label::Internal, Some(rebec)) => write!(f, "{rebec} goes on after a delay"),
            (Label::Internal, None) => f.write_str("the constructors run"),
            (label, _) => label.fmt(f),
        }
    }
}

impl fmt::Debug for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at {}: {self}", self.time())
    }
}
