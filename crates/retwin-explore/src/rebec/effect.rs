//! What running a server does, whatever else is in its rebec's queue.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use retwin_model::ir::{ProcId, Word, extent};

use super::actor::Actor;
use super::network::Network;
use super::state::{Cause, ContinuationId, Effect, Effects, FieldsId, Message, Payload, Posted};
use crate::run::{Entry, Run, Runner, Served, Stop};

/// The effects of a procedure are remembered once a run of it has taken so many steps.
const HEAVY_WORK: usize = 64;
/// From so many outcomes on, repeats are dropped at once.
const MANY_OUTCOMES: usize = 16;
/// After more work than this, the state may be so large that a few outcomes pass the memory limit.
const LIGHT_WORK: usize = 8;

impl Network {
    /// What a run of `served` depends on. `suspended` is where it goes on, if it has begun.
    pub(super) fn cause(
        &self,
        actor: &Actor,
        fields: FieldsId,
        suspended: Option<ContinuationId>,
        served: Option<Message>,
    ) -> Cause {
        let served = served.map(|message| {
            if actor.reads_message_times { message } else { Message::new(message.payload, 0, None) }
        });
        Cause { fields, suspended, served }
    }

    pub(super) fn procedure(&self, actor: &Actor, cause: Cause) -> Option<ProcId> {
        cause
            .served
            .map(|message| actor.payload(message).server)
            .or(self.program().rebec(actor.id).constructor)
    }

    pub(super) fn is_heavy(&self, actor: &Actor, cause: Cause) -> bool {
        self.procedure(actor, cause).is_some_and(|procedure| actor.is_heavy[procedure.index()].load(Relaxed))
    }

    /// Local states that differ only in their queues have the same effects, so those of heavy code are kept.
    pub(super) fn effects(&self, actor: &Actor, cause: Cause) -> Arc<Effects> {
        if !self.is_heavy(actor, cause) {
            return Arc::new(self.run(actor, cause));
        }
        let memory = self.memory(actor, cause);
        if let Some(known) = memory.get() {
            return known.clone();
        }
        let effects = Arc::new(self.run(actor, cause));
        if effects.stop.is_none() && memory.set(effects.clone()).is_ok() {
            self.meter().hold(
                effects
                    .outcomes
                    .iter()
                    .map(|effect| size_of::<Effect>() + size_of_val(&effect.sent[..]))
                    .sum(),
            );
        }
        effects
    }

    pub(super) fn memory<'a>(&self, actor: &'a Actor, cause: Cause) -> &'a OnceLock<Arc<Effects>> {
        let number = actor.effects.intern(cause, |_| {
            self.meter().hold(size_of::<Cause>());
            OnceLock::new()
        });
        &actor.effects.get(number).1
    }

    /// The state variables before the constructor.
    pub(super) fn blank_fields(&self, actor: &Actor) -> Vec<Word> {
        vec![0; extent(&actor.class.fields) + usize::from(actor.clock.is_some())]
    }

    /// Calls `finish` after each run from `cause`.
    pub(super) fn each_run(
        &self,
        actor: &Actor,
        cause: Cause,
        finish: impl FnMut(&Run<'_>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let code = &self.machine.code;
        let payload = cause.served.map(|message| actor.payload(message));
        let entry = match (cause.suspended, payload) {
            (Some(continuation), _) => Entry::Resumed(actor.continuations.key(continuation.index())),
            (None, Some(payload)) => Entry::Fresh(
                code.entry(self.program().rebec(actor.id).class, payload.server),
                &payload.arguments,
            ),
            (None, None) => Entry::Fresh(code.starts[actor.id.index()], &[]),
        };
        let served = cause.served.zip(payload).map(|(message, payload)| Served {
            sender: payload.sender,
            arrival: message.arrival,
            deadline: message.deadline(),
        });
        let reads_stamps = self.bounds.as_ref().is_some_and(|bounds| bounds.clock.is_some());
        let runner = Runner { id: actor.id, known: &actor.known, reads_stamps, served };
        self.machine.each_run(runner, actor.fields.key(cause.fields.index()), entry, finish)
    }

    fn run(&self, actor: &Actor, cause: Cause) -> Effects {
        let mut effects = Effects::default();
        let mut seen = rustc_hash::FxHashSet::default();
        let mut work = 0;
        let result = self.each_run(actor, cause, |run| {
            let effect = self.effect(actor, run)?;
            effects.runs += 1;
            work = run.work;

            if effects.runs < MANY_OUTCOMES || seen.insert(effect.clone()) {
                effects.outcomes.push(effect);
            }
            if run.work > LIGHT_WORK || effects.runs > MANY_OUTCOMES {
                self.meter().check(2 * size_of_val(&effects.outcomes[..]))?;
            }
            Ok(())
        });
        if work >= HEAVY_WORK
            && let Some(procedure) = self.procedure(actor, cause)
        {
            actor.is_heavy[procedure.index()].store(true, Relaxed);
            self.heavy_work.fetch_add(work, Relaxed);
        }
        effects.stop = result.err();
        effects
    }

    pub(super) fn effect(&self, actor: &Actor, run: &Run<'_>) -> Result<Effect, Stop> {
        let mut sent = Vec::with_capacity(run.sent.len());
        for send in &run.sent {
            // Only a rebec with servers can have been sent to, and each such has a slot.
            let Some(slot) = self.slots[send.receiver.index()] else { continue };
            let receiver = self.actor(slot);
            let sender = receiver.class.procedure(send.server).keeps_sender.then_some(actor.id);
            let payload = self.intern_payload(
                receiver,
                Payload { server: send.server, arguments: send.arguments.clone(), sender },
            );
            sent.push(Posted {
                receiver: slot,
                message: Message::new(payload, send.after, send.deadline),
                span: send.span,
            });
        }
        let mut fields = run.fields().to_vec();
        if run.delay.is_none() {
            for words in &actor.scratch {
                fields[words.clone()].fill(0);
            }
        }
        if let Some(bounds) = &self.bounds {
            bounds
                .stop_counters(&bounds.classes[self.program().rebec(actor.id).class.index()], &mut fields)?;
        }
        let delay = run.delay.map(|duration| (duration, self.intern_continuation(actor, run.continuation())));
        Ok(Effect { fields: self.intern_fields(actor, fields), delay, sent: sent.into() })
    }
}
