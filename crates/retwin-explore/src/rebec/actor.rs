//! One rebec, with each of its local states stored once.

use std::ops::Range;
use std::sync::atomic::AtomicU32;
use std::sync::{Arc, OnceLock};

use retwin_model::Observed;
use retwin_model::ir::{
    Class, Clock, Expr, Priority, Program, RebecId, Retention, Scalar, Word, extent, walk, word_of_rebec,
};

use super::bounds::Bounds;
use super::deliveries::Deliveries;
use super::state::{Cause, Effects, Local, LocalId, Message, NEVER, Payload, RawLabel, SlotId, Step};
use crate::run::{Continuation, FamilyId, Interner};

/// What is worked out once for a local state.
pub(crate) struct Facts {
    /// The time until the rebec is enabled.
    pub(crate) due: i64,
    pub(crate) priority: i64,
    pub(crate) steps: OnceLock<Box<[Step]>>,
    pub(crate) deliveries: OnceLock<Box<Deliveries>>,
    /// Only if the model has replicas.
    pub(crate) shape: OnceLock<Box<Shape>>,
}

/// A local state with the names of replicas left out.
#[derive(Default)]
pub(crate) struct Shape {
    /// A hash of all the rest.
    pub(crate) contents: u64,
    /// Each replica that it refers to, with a hash of the place where it does.
    pub(crate) references: Vec<(SlotId, u64)>,
}

/// How much of taking a message is observed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Visibility {
    Hidden,
    Name,
    NameAndArguments,
}

/// A class, and which clocks its code reads.
pub(super) struct ClassUse {
    class: Arc<Class>,
    reads_message_times: bool,
    reads_absolute_clock: bool,
}

impl ClassUse {
    pub(super) fn new(class: &Class) -> Self {
        let mut found =
            Self { class: Arc::new(class.clone()), reads_message_times: false, reads_absolute_clock: false };
        for procedure in &class.procedures {
            walk(&procedure.body, &mut |stmt| {
                if stmt.mentions(|part| matches!(part, Expr::Clock(_))) {
                    found.reads_message_times |=
                        stmt.mentions(|part| matches!(part, Expr::Clock(clock) if *clock != Clock::Now));
                    found.reads_absolute_clock |=
                        stmt.mentions(|part| matches!(part, Expr::Clock(clock) if clock.is_absolute()));
                }
            });
        }
        found
    }
}

/// One rebec.
pub(crate) struct Actor {
    pub(crate) id: RebecId,
    pub(crate) slot: SlotId,
    pub(crate) class: Arc<Class>,
    /// By procedure.
    pub(super) visibility: Vec<Visibility>,
    pub(crate) known: Vec<Word>,
    /// The word after the state variables that holds the absolute time, if the class reads it or holds stamps.
    pub(crate) clock: Option<usize>,
    /// The words after the state variables: the clock, and the bases of the other families if there are any.
    pub(crate) bases: Range<usize>,
    pub(super) reads_message_times: bool,
    /// By procedure: 0 before its first run. Then the steps of its last heavy run, or 1 if all were light.
    pub(super) work: Vec<AtomicU32>,
    pub(super) effects: Interner<Cause, OnceLock<Arc<Effects>>>,
    /// In a slice, the times of the served message are forgotten unless the class reads them.
    pub(crate) forgets_served: bool,
    pub(crate) scratch: Vec<Range<usize>>,
    pub(crate) timers: Vec<Range<usize>>,
    /// Core Rebeca: the queue is in the order of sending, and only its first message can be taken.
    pub(crate) keeps_order: bool,
    priority: Option<i32>,
    pub(crate) fields: Interner<Box<[Word]>>,
    /// Each with the label of taking it, once that is known, unless it depends on the clock.
    pub(crate) payloads: Interner<Payload, OnceLock<RawLabel>>,
    pub(crate) continuations: Interner<Continuation>,
    pub(crate) locals: Interner<Local, Facts>,
}

impl Actor {
    /// Without an observation, everything is observed.
    pub(super) fn new(
        program: &Program,
        id: RebecId,
        slot: SlotId,
        class_use: &ClassUse,
        observed: Option<&Observed<'_>>,
        bounds: Option<&Bounds>,
    ) -> Self {
        let rebec = program.rebec(id);
        let class = &class_use.class;
        let has_clock = class_use.reads_absolute_clock
            || bounds.is_some_and(|bounds| bounds.base(FamilyId::CLOCK).is_some());
        let families = bounds.map_or(1, |bounds| bounds.symbolism.families);
        let end = extent(&class.fields);
        let visibility = class.procedures.iter().map(|procedure| match observed {
            Some(observed) if !observed.contains(id, procedure.name.as_str()) => Visibility::Hidden,
            Some(observed) if !observed.arguments => Visibility::Name,
            _ => Visibility::NameAndArguments,
        });
        let timers = class.fields.iter().filter(|field| field.ty.scalar == Scalar::Timer);
        Self {
            id,
            slot,
            class: class.clone(),
            visibility: visibility.collect(),
            known: rebec.known.iter().copied().map(word_of_rebec).collect(),
            clock: has_clock.then_some(end),
            bases: end..end + if families > 1 { families } else { has_clock.into() },
            reads_message_times: class_use.reads_message_times,
            forgets_served: program.is_slice && !class_use.reads_message_times,
            work: class.procedures.iter().map(|_| AtomicU32::new(0)).collect(),
            effects: Interner::default(),
            scratch: class
                .fields
                .iter()
                .filter(|field| field.retention == Retention::Scratch)
                .map(|field| field.words())
                .collect(),
            timers: timers.map(|field| field.words()).collect(),
            keeps_order: program.is_core,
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

    fn priority_of(&self, message: Message) -> Option<Priority> {
        self.class.procedure(self.payload(message).server).priority
    }

    /// The messages with the earliest arrival and, among those, the best priority.
    pub(crate) fn first_messages(&self, queue: &[Message]) -> impl Iterator<Item = Message> {
        let queue = if self.keeps_order { &queue[..queue.len().min(1)] } else { queue };
        let earliest = queue.iter().copied().take_while(|message| message.arrival == queue[0].arrival);
        let level = |message| match self.priority_of(message) {
            Some(Priority::Initial) => i64::MIN,
            Some(Priority::Local(level) | Priority::Global(level)) => level.into(),
            None => NEVER,
        };
        let best = earliest.clone().map(level).min();
        earliest.filter(move |&message| Some(level(message)) == best)
    }

    pub(super) fn facts(&self, local: &Local) -> Facts {
        let (due, first) = match (&local.suspension, local.queue.first()) {
            (Some(suspension), _) => (suspension.wake, suspension.served),
            (None, Some(message)) if message.arrival <= 0 => (0, self.first_messages(&local.queue).next()),
            (None, next) => (next.map_or(NEVER, |message| message.arrival), None),
        };
        let global = first.and_then(|message| self.priority_of(message)?.global_level());
        let priority = global.or(self.priority).map_or(NEVER, i64::from);
        Facts { due, priority, steps: OnceLock::new(), deliveries: OnceLock::new(), shape: OnceLock::new() }
    }
}
