//! The local states of rebecs, each stored once. All times in them are relative to the clock.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use retwin_lts::{Budget, Label};
use retwin_model::ir::{
    Class, Expr, ProcId, Program, RebecId, Retention, Scalar, Word, extent, walk, word_of_rebec,
};
use retwin_model::{Model, Observed};
use retwin_text::Span;

use crate::FailureKind;
use crate::code::Code;
use crate::deliveries::Deliveries;
use crate::failure::Stop;
use crate::interner::Interner;
use crate::machine::Continuation;
use crate::step::Step;

retwin_text::ids! {
    /// A rebec that can do something, and so has a place in the global state.
    pub(crate) struct SlotId;
    /// Within one rebec.
    pub(crate) struct LocalId;
    pub(crate) struct PayloadId;
    pub(crate) struct FieldsId;
    pub(crate) struct ContinuationId;
    /// A message on its way to a rebec.
    pub(crate) struct PostingId;
    pub(crate) struct RawLabel;
}

/// When nothing is pending, and the priority of what has none.
pub(crate) const NEVER: i64 = i64::MAX;
/// What the allocator, the index and the caches add to an entry, roughly.
const OVERHEAD: usize = 64;

#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Payload {
    pub(crate) server: ProcId,
    pub(crate) arguments: Box<[Word]>,
    pub(crate) sender: Option<RebecId>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Message {
    pub(crate) arrival: i64,
    pub(crate) payload: PayloadId,
    deadline: i64,
}

impl Message {
    pub(crate) fn new(payload: PayloadId, arrival: i64, deadline: Option<i64>) -> Self {
        Self { arrival, payload, deadline: deadline.unwrap_or(NEVER) }
    }

    pub(crate) fn deadline(self) -> Option<i64> {
        (self.deadline != NEVER).then_some(self.deadline)
    }

    fn after(self, time: i64) -> Self {
        Self::new(self.payload, self.arrival - time, self.deadline().map(|deadline| deadline - time))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Suspension {
    pub(crate) wake: i64,
    pub(crate) continuation: ContinuationId,
    /// `None` in a constructor.
    pub(crate) served: Option<Message>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Local {
    pub(crate) fields: FieldsId,
    pub(crate) suspension: Option<Box<Suspension>>,
    /// Sorted, so by arrival first.
    pub(crate) queue: Box<[Message]>,
}

impl Local {
    pub(crate) fn served(&self) -> Option<Message> {
        self.suspension.as_ref()?.served
    }
}

/// What is worked out once for a local state.
pub(crate) struct Facts {
    /// The time until the rebec is enabled.
    pub(crate) due: i64,
    pub(crate) priority: i64,
    pub(crate) steps: OnceLock<Box<[Step]>>,
    pub(crate) deliveries: OnceLock<Box<Deliveries>>,
}

/// One rebec.
pub(crate) struct Actor<'m> {
    pub(crate) id: RebecId,
    pub(crate) class: &'m Class,
    pub(crate) known: Vec<Word>,
    /// The word after the state variables that holds the absolute time, if the class reads it.
    pub(crate) clock: Option<usize>,
    /// In a slice, the times of the served message are forgotten unless the class reads them.
    pub(crate) forgets_served: bool,
    pub(crate) scratch: Vec<Range<usize>>,
    pub(crate) timers: Vec<Range<usize>>,
    priority: Option<i32>,
    pub(crate) fields: Interner<Box<[Word]>>,
    pub(crate) payloads: Interner<Payload>,
    pub(crate) continuations: Interner<Continuation>,
    pub(crate) locals: Interner<Local, Facts>,
}

impl<'m> Actor<'m> {
    fn new(program: &'m Program, id: RebecId, (reads_clock, reads_absolute): (bool, bool)) -> Self {
        let rebec = program.rebec(id);
        let class = program.class_of(id);
        let timers = class.fields.iter().filter(|field| field.ty.scalar == Scalar::Timer);
        Self {
            id,
            class,
            known: rebec.known.iter().copied().map(word_of_rebec).collect(),
            clock: reads_absolute.then(|| extent(&class.fields)),
            forgets_served: program.is_slice && !reads_clock,
            scratch: class
                .fields
                .iter()
                .filter(|field| field.retention == Retention::Scratch)
                .map(|field| field.words())
                .collect(),
            timers: timers.map(|field| field.words()).collect(),
            priority: rebec.priority,
            fields: Interner::default(),
            payloads: Interner::default(),
            continuations: Interner::default(),
            locals: Interner::default(),
        }
    }

    pub(crate) fn payload(&self, message: Message) -> &Payload {
        self.payloads.key(message.payload.index())
    }

    pub(crate) fn local(&self, local: LocalId) -> &Local {
        self.locals.key(local.index())
    }

    fn priority_of(&self, message: Message) -> Option<retwin_model::ir::Priority> {
        self.class.procedure(self.payload(message).server).priority
    }

    /// The messages with the earliest arrival and, among those, the best priority.
    pub(crate) fn first_messages(&self, queue: &[Message]) -> impl Iterator<Item = Message> {
        let earliest = queue.iter().copied().take_while(|message| message.arrival == queue[0].arrival);
        let level = |message| self.priority_of(message).map_or(NEVER, |priority| priority.level.into());
        let best = earliest.clone().map(level).min();
        earliest.filter(move |&message| Some(level(message)) == best)
    }

    fn facts(&self, local: &Local) -> Facts {
        let (due, first) = match (&local.suspension, local.queue.first()) {
            (Some(suspension), _) => (suspension.wake, suspension.served),
            (None, Some(message)) if message.arrival <= 0 => (0, self.first_messages(&local.queue).next()),
            (None, next) => (next.map_or(NEVER, |message| message.arrival), None),
        };
        let global =
            first.and_then(|message| self.priority_of(message)).filter(|priority| priority.is_global);
        let priority = global.map(|priority| priority.level).or(self.priority).map_or(NEVER, i64::from);
        Facts { due, priority, steps: OnceLock::new(), deliveries: OnceLock::new() }
    }
}

/// All rebecs, and what the threads share.
pub(crate) struct Network<'m> {
    pub(crate) model: &'m Model,
    pub(crate) program: &'m Program,
    pub(crate) observed: Option<&'m Observed<'m>>,
    pub(crate) budget: &'m Budget,
    pub(crate) code: Code,
    pub(crate) actors: Vec<Actor<'m>>,
    /// By rebec.
    pub(crate) slots: Vec<Option<SlotId>>,
    pub(crate) postings: Interner<(SlotId, Message)>,
    /// The first is the internal one.
    pub(crate) labels: Interner<Label>,
    /// The first is the empty one.
    texts: Interner<Box<str>>,
    local_bytes: AtomicUsize,
    /// What the search holds besides.
    pub(crate) global_bytes: AtomicUsize,
}

/// Whether the class reads any clock, and whether it reads an absolute one.
fn clock_use(class: &Class) -> (bool, bool) {
    let mut any = false;
    let mut absolute = false;
    for procedure in &class.procedures {
        walk(&procedure.body, &mut |stmt| {
            if stmt.mentions(|part| matches!(part, Expr::Clock(_))) {
                any = true;
                absolute |= stmt.mentions(|part| matches!(part, Expr::Clock(clock) if clock.is_absolute()));
            }
        });
    }
    (any, absolute)
}

impl<'m> Network<'m> {
    pub(crate) fn new(model: &'m Model, observed: Option<&'m Observed<'m>>, budget: &'m Budget) -> Self {
        let program = model.program();
        let mut actors = Vec::new();
        let mut slots = Vec::new();
        let clocks: Vec<_> = program.classes.iter().map(clock_use).collect();
        for (id, rebec) in program.rebecs() {
            let is_active = !program.class_of(id).procedures.is_empty();
            slots.push(is_active.then(|| SlotId::new(actors.len())));
            if is_active {
                actors.push(Actor::new(program, id, clocks[rebec.class.index()]));
            }
        }
        let (postings, labels, texts, local_bytes, global_bytes) = Default::default();
        let network = Self {
            model,
            program,
            observed,
            budget,
            code: Code::new(program),
            actors,
            slots,
            postings,
            labels,
            texts,
            local_bytes,
            global_bytes,
        };
        network.intern_label(Label::Internal);
        network.word_of_text("");
        network
    }

    #[inline]
    pub(crate) fn actor(&self, slot: SlotId) -> &Actor<'m> {
        &self.actors[slot.index()]
    }

    pub(crate) fn hold(&self, bytes: usize) {
        self.local_bytes.fetch_add(bytes + OVERHEAD, Ordering::Relaxed);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.local_bytes.load(Ordering::Relaxed) + self.global_bytes.load(Ordering::Relaxed)
    }

    pub(crate) fn check(&self, more_bytes: usize) -> Result<(), Stop> {
        Ok(self.budget.check(self.bytes() + more_bytes)?)
    }

    pub(crate) fn word_of_text(&self, text: &str) -> Word {
        self.texts.intern(text.into(), |text| self.hold(text.len())) as Word
    }

    pub(crate) fn text(&self, word: Word) -> &str {
        self.texts.key(word as usize)
    }

    pub(crate) fn intern_label(&self, label: Label) -> RawLabel {
        // The state space gets a copy.
        RawLabel::new(self.labels.intern(label, |label| self.hold(2 * label.bytes())))
    }

    pub(crate) fn intern_payload(&self, slot: SlotId, payload: Payload) -> PayloadId {
        PayloadId::new(
            self.actor(slot)
                .payloads
                .intern(payload, |payload| self.hold(32 + size_of_val(&*payload.arguments))),
        )
    }

    pub(crate) fn intern_fields(&self, actor: &Actor<'_>, words: Vec<Word>) -> FieldsId {
        FieldsId::new(actor.fields.intern(words.into(), |words| self.hold(size_of_val(&**words))))
    }

    pub(crate) fn intern_local(&self, actor: &Actor<'_>, local: Local) -> LocalId {
        LocalId::new(actor.locals.intern(local, |local| {
            self.hold(
                size_of::<(Local, Facts)>()
                    + size_of_val(&*local.queue)
                    + local.suspension.as_ref().map_or(0, |_| OVERHEAD),
            );
            actor.facts(local)
        }))
    }

    /// Fails if `actor` cannot have this many messages. `sender` and `span` are the send's.
    pub(crate) fn check_capacity(
        &self,
        actor: &Actor<'_>,
        messages: usize,
        sender: RebecId,
        span: Span,
    ) -> Result<(), Stop> {
        match actor.class.capacity.filter(|&capacity| messages > capacity as usize) {
            Some(capacity) => {
                let receiver = self.program.rebec(actor.id).name.to_string();
                Err(Stop::fault(FailureKind::QueueFull { receiver, capacity }, sender, span))
            }
            None => Ok(()),
        }
    }

    pub(crate) fn deliver(
        &self,
        local: LocalId,
        posting: PostingId,
        sender: RebecId,
        span: Span,
    ) -> Result<LocalId, Stop> {
        let &(slot, message) = self.postings.key(posting.index());
        let actor = self.actor(slot);
        let old = actor.local(local);
        self.check_capacity(actor, old.queue.len() + usize::from(old.served().is_some()) + 1, sender, span)?;
        let (before, after) = old.queue.split_at(old.queue.partition_point(|other| *other < message));
        let queue = [before, &[message], after].concat().into();
        Ok(self.intern_local(actor, Local { fields: old.fields, suspension: old.suspension.clone(), queue }))
    }

    pub(crate) fn advance(&self, actor: &Actor<'_>, local: LocalId, time: i64) -> LocalId {
        let mut next = actor.local(local).clone();
        for message in &mut next.queue {
            *message = message.after(time);
        }
        if let Some(suspension) = &mut next.suspension {
            suspension.wake -= time;
            suspension.served = suspension
                .served
                .map(|served| if actor.forgets_served { served } else { served.after(time) });
        }
        if actor.clock.is_some() || !actor.timers.is_empty() {
            let mut words = actor.fields.key(next.fields.index()).to_vec();
            for word in actor.timers.iter().cloned().flatten() {
                words[word] += if words[word] > 0 { time } else { 0 };
            }
            if let Some(word) = actor.clock {
                words[word] += time;
            }
            next.fields = self.intern_fields(actor, words);
        }
        self.intern_local(actor, next)
    }
}
