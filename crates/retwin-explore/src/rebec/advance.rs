//! What it does to a local state when the base of a family grows. The passing of time is the case of the clock.

use std::ops::Range;

use retwin_model::ir::{ProcId, Word};

use super::actor::Actor;
use super::bounds::{Bounds, ClassBounds};
use super::network::Network;
use super::state::{FieldsId, Local, LocalId, Message, Payload, SlotId};
use crate::run::{Continuation, FamilyId, Number, Stop};

/// A family, and by how much its base grows.
pub(crate) type Shift = (FamilyId, i64);

fn has_relative(words: &[Word]) -> bool {
    words.iter().any(|&word| Number::is_relative(word))
}

fn covering<T: Copy>(entries: &[(Range<usize>, T)], position: usize) -> Option<T> {
    entries.iter().find(|(words, _)| words.contains(&position)).map(|&(_, entry)| entry)
}

impl Network {
    pub(super) fn bounds_of<'b>(&self, actor: &Actor, bounds: &'b Bounds) -> &'b ClassBounds {
        &bounds.classes[self.program().rebec(actor.id).class.index()]
    }

    /// The arguments of each message in a local state, and the frame of its suspended server.
    pub(crate) fn frames<'a>(
        &self,
        actor: &'a Actor,
        local: &'a Local,
    ) -> impl Iterator<Item = (ProcId, &'a [Word])> {
        let suspended = local.suspension.as_ref().and_then(|suspension| {
            let continuation = actor.continuations.key(suspension.continuation.index());
            let words = &continuation.frames[..self.machine.code.outermost_words(continuation)];
            Some((actor.payload(suspension.served?).server, words))
        });
        let payloads = local.queue.iter().map(|&message| actor.payload(message));
        payloads.map(|payload| (payload.server, &payload.arguments[..])).chain(suspended)
    }

    /// Whether there are other families than the clock's.
    #[inline]
    pub(crate) fn has_families(&self) -> bool {
        self.bounds.as_ref().is_some_and(|bounds| bounds.symbolism.families > 1)
    }

    /// A base follows the highest member of its family. This is the shift for a member that is ahead of it, if one is.
    pub(crate) fn lead(&self, slot: SlotId, local: LocalId) -> Option<Shift> {
        let actor = self.actor(slot);
        let (local, class) = (actor.local(local), self.bounds_of(actor, self.bounds.as_ref()?));
        let frames = self.frames(actor, local).map(|(server, words)| (Some(server), words));
        let all = frames.chain([(None, &actor.fields.key(local.fields.index())[..])]);
        let words = all.filter_map(|(server, words)| Some((class.numbers(server)?, words))).flat_map(
            |(numbers, words)| {
                numbers.members.iter().filter_map(|member| words.get(member.words.clone())).flatten()
            },
        );
        let leads = words.filter_map(|&word| match Number::of(word) {
            Number::Relative { family, offset: offset @ 1.., source: None, .. } => Some((family, offset)),
            _ => None,
        });
        leads.filter(|&(family, _)| family != FamilyId::CLOCK).max()
    }

    pub(crate) fn advance(&self, actor: &Actor, local: LocalId, shift: Shift) -> Result<LocalId, Stop> {
        let before = actor.local(local);
        let time = if shift.0 == FamilyId::CLOCK { shift.1 } else { 0 };
        let mut next = Local {
            fields: self.advance_fields(actor, before.fields, shift)?,
            suspension: before.suspension.clone(),
            queue: before.queue.iter().map(|message| message.after(time)).collect(),
        };
        if let Some(suspension) = &mut next.suspension {
            suspension.wake -= time;
            if !actor.forgets_served {
                suspension.served = suspension.served.map(|served| served.after(time));
            }
        }
        if let Some(bounds) = self.bounds.as_ref().filter(|bounds| bounds.base(shift.0).is_some()) {
            self.age_messages_and_locals(actor, &mut next, shift, bounds)?;
        }
        Ok(self.intern_local(actor, next))
    }

    fn advance_fields(&self, actor: &Actor, fields: FieldsId, shift: Shift) -> Result<FieldsId, Stop> {
        let (family, amount) = shift;
        let before = actor.fields.key(fields.index());
        if family == FamilyId::CLOCK && actor.clock.is_none() && actor.timers.is_empty() {
            return Ok(fields);
        }
        // This is a new copy of all state variables.
        self.meter().check(0)?;
        let mut words = before.to_vec();
        let running = actor.timers.iter().cloned().flatten().filter(|&word| before[word] > 0);
        let Some(bounds) = &self.bounds else {
            for word in running.chain(actor.clock) {
                words[word] += amount;
            }
            return Ok(self.intern_fields(actor, words));
        };
        let class = self.bounds_of(actor, bounds);
        if family == FamilyId::CLOCK {
            for word in running {
                words[word] = bounds.tick(words[word], amount, covering(&class.timers, word))?;
            }
            if let Some(word) = actor.clock {
                words[word] = bounds.tick(words[word], amount, bounds.base(family))?;
            }
        } else if let Some(bound) = bounds.base(family) {
            let base = &mut words[actor.bases.start + family.index()];
            *base = bounds.stop_after_step(Number::of(*base).plus(amount), Some(*base), bound)?;
        }
        bounds.age(&mut words, shift, |word| covering(&class.ages, word).unwrap_or(class.other_ages))?;
        Ok(self.intern_fields(actor, words))
    }

    fn age_messages_and_locals(
        &self,
        actor: &Actor,
        local: &mut Local,
        shift: Shift,
        bounds: &Bounds,
    ) -> Result<(), Stop> {
        let bound = self.bounds_of(actor, bounds).other_ages;
        let age = |message: &mut Message| {
            let payload = actor.payload(*message);
            if has_relative(&payload.arguments) {
                let mut arguments = payload.arguments.clone();
                bounds.age(&mut arguments, shift, |_| bound)?;
                message.payload = self.intern_payload(actor, Payload { arguments, ..*payload });
            }
            Ok::<(), Stop>(())
        };
        for message in &mut local.queue {
            age(message)?;
        }
        if !actor.keeps_order {
            local.queue.sort_unstable();
        }
        let Some(suspension) = &mut local.suspension else { return Ok(()) };
        if let Some(served) = &mut suspension.served {
            age(served)?;
        }
        let continuation = actor.continuations.key(suspension.continuation.index());
        if has_relative(&continuation.frames) {
            let mut older = Continuation::clone(continuation);
            bounds.age(&mut older.frames, shift, |_| bound)?;
            suspension.continuation = self.intern_continuation(actor, older);
        }
        Ok(())
    }
}
