//! The steps of one rebec from one local state.

use std::cmp::Ordering;

use indexmap::IndexMap;
use retwin_lts::Label;
use retwin_model::ir::{Scalar, Word, extent};

use rustc_hash::FxBuildHasher;

use super::actor::Actor;
use super::network::Network;
use super::state::{
    ContinuationId, Local, LocalId, Message, Payload, PayloadId, Post, PostingId, SlotId, Step, Suspension,
};
use crate::run::{Continuation, FailureKind, Run, Runner, Served, Stop};

/// In words.
const LARGE_STATE: usize = 256;

/// What a run starts from.
struct Start<'s> {
    fields: &'s [Word],
    code: (&'s Continuation, &'s [Word]),
    served: Option<Message>,
    /// The queue without the served message.
    waiting: &'s [Message],
}

impl Network {
    /// The outcomes of a rebec's constructor, and whether it chooses.
    pub(crate) fn construct(&self, actor: &Actor) -> Result<(Vec<Step>, bool), Stop> {
        let fields = vec![0; extent(&actor.class.fields) + usize::from(actor.clock.is_some())];
        let code = (&Continuation::at(self.machine.code.starts[actor.id.index()]), &[][..]);
        let mut steps = Vec::new();
        let runs = self.outcomes(
            actor,
            &Start { fields: &fields, code, served: None, waiting: &[] },
            None,
            &mut steps,
        )?;
        Ok((steps, runs > 1))
    }

    /// The steps of an enabled rebec, in an order that depends only on what they are.
    #[inline]
    pub(crate) fn steps<'a>(&self, actor: &'a Actor, local: LocalId) -> Result<&'a [Step], Stop> {
        let (local, facts) = actor.locals.get(local.index());
        match facts.steps.get() {
            Some(steps) => Ok(steps),
            None => self.compute_steps(actor, local).map(|steps| &**facts.steps.get_or_init(|| steps.into())),
        }
    }

    #[cold]
    fn compute_steps(&self, actor: &Actor, local: &Local) -> Result<Vec<Step>, Stop> {
        let fields = actor.fields.key(local.fields.index());
        let mut steps = Vec::new();
        if let Some(suspension) = &local.suspension {
            let code = (actor.continuations.key(suspension.continuation.index()), &[][..]);
            let start = Start { fields, code, served: suspension.served, waiting: &local.queue };
            self.outcomes(actor, &start, None, &mut steps).map_err(|stop| stop.during(|| Label::Internal))?;
            return Ok(steps);
        }
        let mut messages: Vec<Message> = actor.first_messages(&local.queue).collect();
        messages.dedup();
        messages.sort_by(|a, b| self.compare(actor, *a, *b));
        for message in messages {
            let payload = actor.payload(message);
            let mut waiting = local.queue.to_vec();
            waiting.remove(local.queue.partition_point(|other| *other < message));
            let entry = Continuation::at(
                self.machine.code.entry(self.program().rebec(actor.id).class, payload.server),
            );
            let start = Start {
                fields,
                code: (&entry, &payload.arguments),
                served: Some(message),
                waiting: &waiting,
            };
            let result = match message.deadline().filter(|deadline| *deadline < 0) {
                Some(late) => Err(Stop::fault(
                    FailureKind::DeadlineMissed(late.unsigned_abs()),
                    actor.id,
                    actor.class.procedure(payload.server).span,
                )),
                None => self.outcomes(actor, &start, Some(message.payload), &mut steps),
            };
            result.map_err(|stop| stop.during(|| self.full_label(actor, Some(message.payload))))?;
        }
        Ok(steps)
    }

    /// Orders messages by their contents. The numbers of payloads and strings depend on timing.
    fn compare(&self, actor: &Actor, a: Message, b: Message) -> Ordering {
        let first = actor.payload(a);
        let second = actor.payload(b);
        let by_arguments = || {
            let parameters = actor.class.procedure(first.server).parameters().iter();
            let words =
                parameters.flat_map(|parameter| parameter.words().map(|word| (parameter.ty.scalar, word)));
            let mut orders =
                words.map(|(scalar, word)| match (scalar, first.arguments[word], second.arguments[word]) {
                    (Scalar::Text, x, y) => self.machine.texts.get(x).cmp(self.machine.texts.get(y)),
                    (_, x, y) => x.cmp(&y),
                });
            orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        };
        (first.server, first.sender, a.deadline())
            .cmp(&(second.server, second.sender, b.deadline()))
            .then_with(by_arguments)
    }

    /// Adds a step for each distinct outcome, and returns the number of runs.
    fn outcomes(
        &self,
        actor: &Actor,
        start: &Start<'_>,
        taken: Option<PayloadId>,
        steps: &mut Vec<Step>,
    ) -> Result<usize, Stop> {
        let mut distinct: IndexMap<(LocalId, Vec<PostingId>), Box<[Post]>, FxBuildHasher> =
            IndexMap::default();
        let mut runs = 0;
        // A few outcomes of a large state can pass the memory limit.
        let is_large = start.fields.len() + start.code.0.frames.len() + start.code.1.len() > LARGE_STATE;
        let served = start.served.map(|message| Served {
            sender: actor.payload(message).sender,
            arrival: message.arrival,
            deadline: message.deadline(),
        });
        let runner = Runner { id: actor.id, known: &actor.known, clock: actor.clock, served };
        self.machine.each_run(runner, start.fields, start.code, |run| {
            runs += 1;
            let (next, posts) = self.outcome(actor, start, run)?;
            if is_large {
                self.meter().check(0)?;
            }
            let mut postings: Vec<PostingId> = posts.iter().map(|post| post.posting).collect();
            postings.sort_unstable();
            distinct.entry((next, postings)).or_insert_with(|| {
                self.meter().hold(size_of::<Step>() + size_of_val(&posts[..]));
                posts.into()
            });
            Ok(())
        })?;
        let label = self.shown_label(actor, taken);
        let is_deterministic = distinct.len() == 1;
        steps.extend(distinct.into_iter().map(|((next, _), posts)| Step {
            label,
            taken,
            next,
            posts,
            is_deterministic,
        }));
        Ok(runs)
    }

    fn outcome(
        &self,
        actor: &Actor,
        start: &Start<'_>,
        run: &mut Run<'_>,
    ) -> Result<(LocalId, Vec<Post>), Stop> {
        let mut queue = start.waiting.to_vec();
        let mut posts = Vec::new();
        for sent in run.sent.drain(..) {
            // Only a rebec with servers can have been sent to, and each such has a slot.
            let Some(receiver) = self.slots[sent.receiver.index()] else { continue };
            let keeps_sender = self.actor(receiver).class.procedure(sent.server).keeps_sender;
            let payload = Payload {
                server: sent.server,
                arguments: sent.arguments,
                sender: keeps_sender.then_some(actor.id),
            };
            let message = Message::new(self.intern_payload(receiver, payload), sent.after, sent.deadline);
            if sent.receiver == actor.id {
                queue.push(message);
                self.check_capacity(
                    actor,
                    queue.len() + usize::from(start.served.is_some()),
                    actor.id,
                    sent.span,
                )?;
            } else {
                let posting = PostingId::new(
                    self.postings
                        .intern((receiver, message), |_| self.meter().hold(size_of::<(SlotId, Message)>())),
                );
                posts.push(Post { receiver, posting, span: sent.span });
            }
        }
        queue.sort_unstable();
        let suspension = run.delay.map(|wake| {
            let hold = |continuation: &Continuation| {
                self.meter().hold(2 * size_of::<Continuation>() + size_of_val(&continuation.frames[..]))
            };
            let continuation =
                ContinuationId::new(actor.continuations.intern(run.continuation.clone(), hold));
            let served = start.served.map(|served| {
                if actor.forgets_served { Message::new(served.payload, 0, None) } else { served }
            });
            Box::new(Suspension { wake, continuation, served })
        });
        if suspension.is_none() {
            for words in &actor.scratch {
                run.fields[words.clone()].fill(0);
            }
        }
        let fields = self.intern_fields(actor, std::mem::take(&mut run.fields));
        Ok((self.intern_local(actor, Local { fields, suspension, queue: queue.into() }), posts))
    }
}
