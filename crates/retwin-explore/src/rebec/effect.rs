//! What running a server does, whatever else is in its rebec's queue.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use retwin_model::ir::{ProcId, Word};

use super::actor::Actor;
use super::network::Network;
use super::offers::{Record, Task};
use super::state::{Cause, ContinuationId, Effect, Effects, FieldsId, Message, Payload, Posted};
use crate::run::{Ending, Entry, FamilyId, Run, Runner, Served, Stop};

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

    /// The steps that a run from `cause` is likely to take. `None` if its procedure has not run yet.
    pub(super) fn expected_work(&self, actor: &Actor, cause: Cause) -> Option<usize> {
        let work =
            self.procedure(actor, cause).map_or(1, |procedure| actor.work[procedure.index()].load(Relaxed));
        (work > 0).then_some(work as usize)
    }

    pub(super) fn is_heavy(&self, actor: &Actor, cause: Cause) -> bool {
        self.expected_work(actor, cause).is_some_and(|work| work >= HEAVY_WORK)
    }

    /// Whether the runs from `cause` may be heavy, and are not done yet.
    pub(super) fn is_worth_offering(&self, actor: &Actor, cause: Cause) -> bool {
        self.expected_work(actor, cause)
            .is_none_or(|work| work >= HEAVY_WORK && self.memory(actor, cause).get().is_none())
    }

    /// Local states that differ only in their queues have the same effects, so those of heavy code are kept.
    pub(super) fn effects(&self, actor: &Actor, cause: Cause) -> Arc<Effects> {
        let known = || match self.expected_work(actor, cause)? {
            ..HEAVY_WORK => None,
            _ => self.memory(actor, cause).get().cloned(),
        };
        if let Some(..HEAVY_WORK) = self.expected_work(actor, cause) {
            return self.run(actor, cause, None);
        }
        // Another thread may have stored them while this one waited for its claim.
        let claimed = |record| known().unwrap_or_else(|| self.run(actor, cause, record));
        known().unwrap_or_else(|| self.claim(Task { slot: actor.slot, cause }, claimed))
    }

    fn memory<'a>(&self, actor: &'a Actor, cause: Cause) -> &'a OnceLock<Arc<Effects>> {
        let number = actor.effects.intern(cause, |_| {
            self.meter().hold(size_of::<Cause>());
            OnceLock::new()
        });
        &actor.effects.get(number).1
    }

    /// The state variables before the constructor.
    pub(super) fn blank_fields(&self, actor: &Actor) -> Vec<Word> {
        vec![0; actor.bases.end]
    }

    /// Calls `finish` after each run from `cause`. `withdrawn` is as in [`Runner`].
    pub(super) fn each_run(
        &self,
        actor: &Actor,
        cause: Cause,
        withdrawn: Option<&AtomicBool>,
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
        let reads_stamps = self.bounds.as_ref().is_some_and(|bounds| bounds.base(FamilyId::CLOCK).is_some());
        let runner = Runner { id: actor.id, known: &actor.known, reads_stamps, served, withdrawn };
        self.machine.each_run(runner, actor.fields.key(cause.fields.index()), entry, finish)
    }

    /// Runs the code, unless there is a record of that, and remembers the effects if it is heavy.
    fn run(&self, actor: &Actor, cause: Cause, record: Option<Record>) -> Arc<Effects> {
        let mut effects = Effects::default();
        let mut seen = rustc_hash::FxHashSet::default();
        let mut work = 0;
        let mut add = |ending: Ending<'_>| {
            work = ending.work;
            if ending.ran_marked {
                self.machine.note_marked();
            }
            let effect = self.effect(actor, cause, ending)?;
            effects.runs += 1;
            if effects.runs < MANY_OUTCOMES || seen.insert(effect.clone()) {
                effects.outcomes.push(effect);
            }
            if work > LIGHT_WORK || effects.runs > MANY_OUTCOMES {
                self.meter().check(2 * size_of_val(&effects.outcomes[..]))?;
            }
            Ok(())
        };
        let result = match record {
            Some(mut record) => record.endings.drain(..).try_for_each(add),
            None => self.each_run(actor, cause, None, |run| add(run.ending())),
        };
        effects.stop = result.err();
        let effects = Arc::new(effects);
        let is_heavy = self.weigh(actor, cause, work);
        if is_heavy && effects.stop.is_none() && self.memory(actor, cause).set(effects.clone()).is_ok() {
            let bytes =
                effects.outcomes.iter().map(|effect| size_of::<Effect>() + size_of_val(&effect.sent[..]));
            self.meter().hold(bytes.sum());
        }
        effects
    }

    /// Notes the steps that a run from `cause` took, and says whether its procedure is heavy.
    fn weigh(&self, actor: &Actor, cause: Cause, work: usize) -> bool {
        let Some(procedure) = self.procedure(actor, cause) else { return false };
        let expected = &actor.work[procedure.index()];
        if work >= HEAVY_WORK {
            expected.store(u32::try_from(work).unwrap_or(u32::MAX), Relaxed);
            self.heavy_work.fetch_add(work, Relaxed);
        } else if expected.load(Relaxed) == 0 {
            expected.fetch_max(1, Relaxed);
        }
        expected.load(Relaxed) as usize >= HEAVY_WORK
    }

    pub(super) fn effect(&self, actor: &Actor, cause: Cause, run: Ending<'_>) -> Result<Effect, Stop> {
        let (mut fields, mut delay) = (run.fields, run.delay);
        let before = actor.fields.key(cause.fields.index());
        let (variables, bases) = fields.split_at_mut(actor.bases.start);
        // `owner` is the rebec whose state will have these words.
        let settle = |owner: &Actor, server: Option<ProcId>, words: &mut [Word]| {
            let Some(bounds) = &self.bounds else { return Ok(()) };
            let numbers = self.bounds_of(owner, bounds).numbers(server);
            numbers.map_or(Ok(()), |numbers| {
                bounds.settle(numbers, before, words, bounds.symbolism.frame(bases))
            })
        };
        let mut sent = Vec::with_capacity(run.sent.len());
        for send in run.sent.iter() {
            // Only a rebec with servers can have been sent to, and each such has a slot.
            let Some(slot) = self.slots[send.receiver.index()] else { continue };
            let receiver = self.actor(slot);
            let sender = receiver.class.procedure(send.server).keeps_sender.then_some(actor.id);
            let mut arguments = send.arguments.clone();
            settle(receiver, Some(send.server), &mut arguments)?;
            let payload = self.intern_payload(receiver, Payload { server: send.server, arguments, sender });
            sent.push(Posted {
                receiver: slot,
                message: Message::new(payload, send.after, send.deadline),
                span: send.span,
            });
        }
        match (&mut delay, cause.served) {
            (None, _) => {
                for words in &actor.scratch {
                    variables[words.clone()].fill(0);
                }
            }
            (Some((_, continuation)), Some(served)) => {
                let end = self.machine.code.outermost_words(continuation);
                settle(actor, Some(actor.payload(served).server), &mut continuation.frames[..end])?;
            }
            (Some(_), None) => {}
        }
        settle(actor, None, variables)?;
        let delay =
            delay.map(|(duration, continuation)| (duration, self.intern_continuation(actor, continuation)));
        Ok(Effect { fields: self.intern_fields(actor, fields), delay, sent: sent.into() })
    }
}
