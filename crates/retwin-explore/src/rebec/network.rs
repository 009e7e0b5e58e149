//! The rebecs of a model, and the messages between them.

use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, OnceLock, Weak};

use retwin_lts::{Budget, Label};
use retwin_model::ir::{Program, RebecId, Word};
use retwin_model::{Model, Observed};
use retwin_text::Span;

use super::account::Accounts;
use super::actor::{Actor, ClassUse, Facts};
use super::bounds::Bounds;
use super::offers::{Helpers, Offers};
use super::state::{
    ContinuationId, FieldsId, Local, LocalId, Message, Payload, PayloadId, PostingId, RawLabel, SlotId,
};
use crate::run::{Continuation, ENTRY_OVERHEAD, FailureKind, Interner, Machine, Meter, Stop};

const MOST_THREADS_PER_CORE: usize = 4;

/// All rebecs. The threads of a search share it.
pub(crate) struct Network {
    pub(crate) machine: Machine,
    pub(crate) actors: Vec<Actor>,
    /// By rebec.
    pub(crate) slots: Vec<Option<SlotId>>,
    pub(crate) postings: Interner<(SlotId, Message)>,
    /// The first is the internal one.
    pub(crate) labels: Interner<Label>,
    /// `None` if all integers are exact.
    pub(crate) bounds: Option<Bounds>,
    /// The steps that heavy code has taken.
    pub(crate) heavy_work: AtomicUsize,
    pub(super) accounts: Accounts,
    pub(super) offers: Offers,
    pub(super) helpers: Helpers,
    /// For helper threads, which outlive the call that starts them.
    pub(super) itself: Weak<Self>,
    thread_count: OnceLock<usize>,
}

impl Network {
    pub(crate) fn new(
        model: &Model,
        observed: Option<&Observed<'_>>,
        bounds: Option<Bounds>,
        budget: &Budget,
    ) -> Arc<Self> {
        let program = model.program();
        let classes: Vec<_> = program.classes.iter().map(ClassUse::new).collect();
        let mut actors = Vec::new();
        let mut slots = Vec::new();
        for (id, rebec) in program.rebecs() {
            if program.class_of(id).procedures.is_empty() {
                slots.push(None);
            } else {
                let slot = SlotId::new(actors.len());
                slots.push(Some(slot));
                actors.push(Actor::new(
                    program,
                    id,
                    slot,
                    &classes[rebec.class.index()],
                    observed,
                    bounds.as_ref(),
                ));
            }
        }
        let machine = Machine::new(model, bounds.as_ref().map(|bounds| &bounds.symbolism), budget);
        let network = Arc::new_cyclic(|itself| Self {
            machine,
            actors,
            slots,
            postings: Interner::default(),
            labels: Interner::default(),
            bounds,
            heavy_work: AtomicUsize::new(0),
            accounts: Accounts::default(),
            offers: Offers::default(),
            helpers: Helpers::default(),
            itself: itself.clone(),
            thread_count: OnceLock::new(),
        });
        network.intern_label(Label::Internal);
        network
    }

    #[inline]
    pub(crate) fn program(&self) -> &Program {
        self.machine.program()
    }

    #[inline]
    pub(crate) fn meter(&self) -> &Meter {
        &self.machine.meter
    }

    /// How many threads may work at once. Finding that out reads files, so small searches do not ask.
    pub(crate) fn thread_count(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        *self.thread_count.get_or_init(|| match self.meter().budget().threads() {
            0 => cores(),
            1 => 1,
            wanted => wanted.min(MOST_THREADS_PER_CORE * cores()),
        })
    }

    #[inline]
    pub(crate) fn actor(&self, slot: SlotId) -> &Actor {
        &self.actors[slot.index()]
    }

    pub(crate) fn intern_label(&self, label: Label) -> RawLabel {
        // The state space gets a copy.
        RawLabel::new(self.labels.intern(label, |label| self.meter().hold(2 * label.bytes())))
    }

    pub(crate) fn intern_payload(&self, actor: &Actor, payload: Payload) -> PayloadId {
        PayloadId::new(actor.payloads.intern(payload, |payload| {
            self.meter().hold(size_of::<Payload>() + size_of_val(&*payload.arguments));
            OnceLock::new()
        }))
    }

    pub(crate) fn intern_continuation(&self, actor: &Actor, continuation: Continuation) -> ContinuationId {
        let hold =
            |new: &Continuation| self.meter().hold(2 * size_of::<Continuation>() + size_of_val(&*new.frames));
        ContinuationId::new(actor.continuations.intern(continuation, hold))
    }

    pub(crate) fn intern_fields(&self, actor: &Actor, words: Vec<Word>) -> FieldsId {
        FieldsId::new(actor.fields.intern(words.into(), |words| self.meter().hold(size_of_val(&**words))))
    }

    pub(crate) fn intern_local(&self, actor: &Actor, local: Local) -> LocalId {
        LocalId::new(actor.locals.intern(local, |local| {
            self.meter().hold(
                size_of::<(Local, Facts)>()
                    + size_of_val(&*local.queue)
                    + local.suspension.as_ref().map_or(0, |_| ENTRY_OVERHEAD),
            );
            actor.facts(local)
        }))
    }

    /// Fails if `actor` has no slot for one more message. `sender` and `span` are the send's.
    #[inline]
    pub(super) fn ensure_room(
        &self,
        actor: &Actor,
        served: Option<Message>,
        waiting: &[Message],
        sender: RebecId,
        span: Span,
    ) -> Result<(), Stop> {
        let messages = waiting.len() + usize::from(served.is_some());
        let Some(capacity) = actor.class.capacity.filter(|&capacity| messages >= capacity as usize) else {
            return Ok(());
        };
        let receiver = self.program().rebec(actor.id).name.to_string();
        let queue = served.iter().chain(waiting).map(|&message| (actor.slot, message));
        let stop = Stop::fault(FailureKind::QueueFull { receiver, capacity }, sender, span);
        Err(stop.noting(|fault| fault.queue = queue.collect()))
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
        self.ensure_room(actor, old.served(), &old.queue, sender, span)?;
        let place = if actor.keeps_order {
            old.queue.len()
        } else {
            old.queue.partition_point(|other| *other < message)
        };
        let (before, after) = old.queue.split_at(place);
        let queue = [before, &[message], after].concat().into();
        Ok(self.intern_local(actor, Local { fields: old.fields, suspension: old.suspension.clone(), queue }))
    }
}
