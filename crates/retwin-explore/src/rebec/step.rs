//! The steps of one rebec from one local state.

use std::cmp::Ordering;
use std::sync::atomic::Ordering::Relaxed;

use retwin_model::ir::Scalar;
use rustc_hash::FxHashSet;

use super::actor::Actor;
use super::helpers::WORK_WORTH_HELP;
use super::network::Network;
use super::offers::Task;
use super::state::{
    Cause, Effect, Local, LocalId, Message, PayloadId, Post, Posted, PostingId, RawLabel, SlotId, Step,
    Suspension,
};
use crate::run::{FailureKind, Stop};

/// What a step starts from.
pub(super) struct Start<'s> {
    pub(super) cause: Cause,
    served: Option<Message>,
    /// `None` if it resumes, or is a constructor.
    pub(super) taken: Option<PayloadId>,
    /// The queue without the served message, in two parts.
    waiting: [&'s [Message]; 2],
}

/// What tells apart the steps that take one message.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Outcome(LocalId, Vec<PostingId>);

impl Outcome {
    pub(crate) fn new(actor: &Actor, next: LocalId, posts: &[Post]) -> Self {
        let mut postings: Vec<PostingId> = posts.iter().map(|post| post.posting).collect();
        if !actor.keeps_order {
            postings.sort_unstable();
        }
        Self(next, postings)
    }
}

impl Network {
    /// The outcomes of a rebec's constructor, and whether it chooses.
    pub(crate) fn construct(&self, actor: &Actor) -> Result<(Vec<Step>, bool), Stop> {
        let mut steps = Vec::new();
        let runs = self.outcomes(actor, &self.constructor_start(actor), &mut steps)?;
        Ok((steps, runs > 1))
    }

    pub(super) fn constructor_start(&self, actor: &Actor) -> Start<'static> {
        let cause = self.cause(actor, self.intern_fields(actor, self.blank_fields(actor)), None, None);
        Start { cause, served: None, taken: None, waiting: [&[], &[]] }
    }

    /// What an enabled rebec can go on with, in an order that depends only on what that is.
    pub(super) fn starts<'s>(&self, actor: &Actor, local: &'s Local) -> Vec<Start<'s>> {
        if let Some(suspension) = &local.suspension {
            let cause = self.cause(actor, local.fields, Some(suspension.continuation), suspension.served);
            return vec![Start {
                cause,
                served: suspension.served,
                taken: None,
                waiting: [&local.queue, &[]],
            }];
        }
        let mut messages: Vec<Message> = actor.first_messages(&local.queue).collect();
        messages.dedup();
        messages.sort_by(|a, b| self.compare(actor, *a, *b));
        let start = |message: Message| {
            let position = local.queue.iter().take_while(|other| **other != message).count();
            Start {
                cause: self.cause(actor, local.fields, None, Some(message)),
                served: Some(message),
                taken: Some(message.payload),
                waiting: [&local.queue[..position], &local.queue[position + 1..]],
            }
        };
        messages.into_iter().map(start).collect()
    }

    /// Whether the steps from a local state were not worked out yet.
    #[inline]
    pub(crate) fn lacks_steps(&self, slot: SlotId, local: LocalId) -> bool {
        self.actor(slot).locals.get(local.index()).1.steps.get().is_none()
    }

    /// Adds the runs that the steps of an enabled rebec need, if they may be heavy and were not done yet.
    pub(crate) fn heavy_tasks(&self, slot: SlotId, local: LocalId, tasks: &mut Vec<Task>) {
        let actor = self.actor(slot);
        tasks.extend(self.heavy_among(actor, &self.starts(actor, actor.local(local))));
    }

    fn heavy_among(&self, actor: &Actor, starts: &[Start<'_>]) -> impl Iterator<Item = Task> {
        let heavy = starts.iter().filter(|start| self.is_worth_offering(actor, start.cause));
        heavy.map(|start| Task { slot: actor.slot, cause: start.cause })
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
        let starts = self.starts(actor, local);
        let mut steps = Vec::with_capacity(starts.len());
        let work_before = self.heavy_work.load(Relaxed);
        // The threads of a pool have work of their own.
        let mut may_offer = rayon::current_thread_index().is_none();
        for (position, start) in starts.iter().enumerate() {
            // The first long run of a search shows only now that the others are worth a thread.
            if may_offer && self.heavy_work.load(Relaxed) - work_before >= WORK_WORTH_HELP {
                may_offer = false;
                self.offer_more_to_helpers(&self.heavy_among(actor, &starts[position..]).collect::<Vec<_>>());
            }
            let taken = start.served.filter(|_| start.taken.is_some());
            let result = match taken.and_then(|message| Some((message, message.deadline()?))) {
                Some((message, late @ ..0)) => Err(Stop::fault(
                    FailureKind::DeadlineMissed(late.unsigned_abs()),
                    actor.id,
                    actor.class.procedure(actor.payload(message).server).span,
                )),
                _ => self.outcomes(actor, start, &mut steps),
            };
            result.map_err(|stop| {
                stop.noting(|fault| fault.step = Some(self.full_label(actor, start.taken)))
            })?;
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
    fn outcomes(&self, actor: &Actor, start: &Start<'_>, steps: &mut Vec<Step>) -> Result<usize, Stop> {
        let effects = self.effects(actor, start.cause);
        let first = steps.len();
        let mut seen = FxHashSet::default();
        for effect in &effects.outcomes {
            let (next, posts) = self.outcome(actor, start, effect).map_err(|stop| {
                stop.noting(|fault| {
                    if effects.runs > 1 {
                        fault.picks =
                            self.first_account(actor, start, |own| own == effect).unwrap_or_default().picks;
                    }
                })
            })?;
            if effects.outcomes.len() == 1 || seen.insert(Outcome::new(actor, next, &posts)) {
                self.meter().hold(size_of::<Step>() + size_of_val(&posts[..]));
                let posts = posts.into();
                steps.push(Step {
                    label: RawLabel::INTERNAL,
                    taken: start.taken,
                    next,
                    posts,
                    is_deterministic: false,
                });
            }
        }
        if let Some(stop) = &effects.stop {
            return Err(stop.clone());
        }
        let label = self.shown_label(actor, start.taken, start.cause.fields)?;
        let is_deterministic = steps.len() - first == 1;
        for step in &mut steps[first..] {
            (step.label, step.is_deterministic) = (label, is_deterministic);
        }
        Ok(effects.runs)
    }

    pub(super) fn outcome(
        &self,
        actor: &Actor,
        start: &Start<'_>,
        effect: &Effect,
    ) -> Result<(LocalId, Vec<Post>), Stop> {
        // What a constructor sends to itself goes behind what earlier ones have sent. Only `initial` goes first.
        let is_constructor = actor.keeps_order && start.served.is_none();
        let waits_its_turn = |sent: &Posted| {
            is_constructor && !actor.class.procedure(actor.payload(sent.message).server).is_initial()
        };
        let is_queued = |sent: &Posted| sent.receiver == actor.slot && !waits_its_turn(sent);
        // Both lists are kept, so they get their exact sizes at once.
        let queued = effect.sent.iter().filter(|sent| is_queued(sent)).count();
        let mut posts = Vec::with_capacity(effect.sent.len() - queued);
        let mut queue = Vec::with_capacity(start.waiting[0].len() + start.waiting[1].len() + queued);
        queue.extend(start.waiting.into_iter().flatten());
        for sent in &effect.sent {
            if is_queued(sent) {
                self.ensure_room(actor, start.served, &queue, actor.id, sent.span)?;
                queue.push(sent.message);
            } else {
                let hold = |_: &_| self.meter().hold(size_of::<(SlotId, Message)>());
                let posting = PostingId::new(self.postings.intern((sent.receiver, sent.message), hold));
                posts.push(Post { receiver: sent.receiver, posting, span: sent.span });
            }
        }
        if queued > 0 && !actor.keeps_order {
            queue.sort();
        }
        let served = if actor.forgets_served { start.cause.served } else { start.served };
        let suspension =
            effect.delay.map(|(wake, continuation)| Box::new(Suspension { wake, continuation, served }));
        Ok((
            self.intern_local(actor, Local { fields: effect.fields, suspension, queue: queue.into() }),
            posts,
        ))
    }
}
