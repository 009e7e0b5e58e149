//! What the passing of time does to a local state.

use retwin_model::ir::Word;

use super::actor::Actor;
use super::bounds::{Bound, Bounds};
use super::network::Network;
use super::state::{FieldsId, Local, LocalId, Message, Payload};
use crate::run::{Continuation, Number, Stop};

fn has_stamp(words: &[Word]) -> bool {
    words.iter().any(|&word| Number::is_stamp(word))
}

fn bound_at(bounds: &[(std::ops::Range<usize>, Bound)], position: usize) -> Option<Bound> {
    bounds.iter().find(|(words, _)| words.contains(&position)).map(|&(_, bound)| bound)
}

impl Network {
    pub(crate) fn advance(&self, actor: &Actor, local: LocalId, time: i64) -> Result<LocalId, Stop> {
        let before = actor.local(local);
        let mut next = Local {
            fields: self.advance_fields(actor, before.fields, time)?,
            suspension: before.suspension.clone(),
            queue: before.queue.iter().map(|message| message.after(time)).collect(),
        };
        if let Some(suspension) = &mut next.suspension {
            suspension.wake -= time;
            if !actor.forgets_served {
                suspension.served = suspension.served.map(|served| served.after(time));
            }
        }
        if let Some(bounds) = self.bounds.as_ref().filter(|bounds| bounds.clock.is_some()) {
            self.age_messages_and_locals(actor, &mut next, time, bounds)?;
        }
        Ok(self.intern_local(actor, next))
    }

    fn advance_fields(&self, actor: &Actor, fields: FieldsId, time: i64) -> Result<FieldsId, Stop> {
        let before = actor.fields.key(fields.index());
        if actor.clock.is_none() && actor.timers.is_empty() {
            return Ok(fields);
        }
        // This is a new copy of all state variables.
        self.meter().check(0)?;
        let mut words = before.to_vec();
        let running = actor.timers.iter().cloned().flatten().filter(|&word| before[word] > 0);
        let Some(bounds) = &self.bounds else {
            for word in running.chain(actor.clock) {
                words[word] += time;
            }
            return Ok(self.intern_fields(actor, words));
        };
        let class = &bounds.classes[self.program().rebec(actor.id).class.index()];
        for word in running {
            words[word] = bounds.tick(words[word], time, bound_at(&class.timers, word))?;
        }
        if let Some(word) = actor.clock {
            words[word] = bounds.tick(words[word], time, bounds.clock)?;
        }
        bounds.age(&mut words, time, |word| bound_at(&class.stamps, word))?;
        Ok(self.intern_fields(actor, words))
    }

    fn age_messages_and_locals(
        &self,
        actor: &Actor,
        local: &mut Local,
        time: i64,
        bounds: &Bounds,
    ) -> Result<(), Stop> {
        let bound = bounds.classes[self.program().rebec(actor.id).class.index()].other_stamps;
        let age = |message: &mut Message| {
            let payload = actor.payload(*message);
            if has_stamp(&payload.arguments) {
                let mut arguments = payload.arguments.clone();
                bounds.age(&mut arguments, time, |_| bound)?;
                message.payload = self.intern_payload(actor, Payload { arguments, ..*payload });
            }
            Ok::<(), Stop>(())
        };
        for message in &mut local.queue {
            age(message)?;
        }
        local.queue.sort_unstable();
        let Some(suspension) = &mut local.suspension else { return Ok(()) };
        if let Some(served) = &mut suspension.served {
            age(served)?;
        }
        let continuation = actor.continuations.key(suspension.continuation.index());
        if has_stamp(&continuation.frames) {
            let mut older = Continuation::clone(continuation);
            bounds.age(&mut older.frames, time, |_| bound)?;
            suspension.continuation = self.intern_continuation(actor, older);
        }
        Ok(())
    }
}
