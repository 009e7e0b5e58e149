//! The successors of a global state.

use std::collections::hash_map::Entry;

use retwin_lts::Label;
use retwin_model::ir::RebecId;
use rustc_hash::FxHashMap;

use super::halt::Halt;
use super::packing::Layout;
use super::shortcut::{Enabled, Orbits, Precedence};
use crate::rebec::{Deliveries, Delivery, LocalId, NEVER, Network, PostingId, RawLabel, Shift, SlotId, Step};
use crate::run::{FamilyId, Fault};

/// A step with more messages checks the limits at each, since each leaves a queue behind.
const MANY_POSTS: usize = 64;

/// A cache with more entries than this is emptied.
const LARGEST_CACHE: usize = 3 << 20;

/// What expanding needs besides a thread's own caches.
#[derive(Clone, Copy)]
pub(crate) struct Context<'c> {
    pub(crate) network: &'c Network,
    pub(crate) precedence: Option<&'c dyn Precedence>,
    pub(crate) symmetry: Option<&'c dyn Orbits>,
    pub(crate) layout: &'c Layout,
    /// The outcomes of each rebec's constructor.
    pub(crate) constructors: &'c [Vec<Step>],
    pub(crate) never_idles: bool,
    pub(crate) ticks: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Branching {
    SoleStep,
    AllSteps,
}

/// Successors, in the order found.
#[derive(Default)]
pub(crate) struct Successors {
    pub(crate) words: Vec<u64>,
    pub(crate) labels: Vec<RawLabel>,
}

impl Successors {
    #[inline]
    fn start(&mut self, label: RawLabel, state: &[u64]) -> &mut [u64] {
        self.labels.push(label);
        let start = self.words.len();
        self.words.extend(state.iter().copied());
        &mut self.words[start..]
    }

    pub(crate) fn truncate(&mut self, count: usize, words: usize) {
        self.labels.truncate(count);
        self.words.truncate(count * words);
    }

    /// Each is copied once more, and has a hash, a number and an edge.
    pub(crate) fn bytes(&self) -> usize {
        16 * self.words.len() + 64 * self.labels.len()
    }
}

/// One thread's caches and buffers.
#[derive(Default)]
pub(crate) struct Expander {
    /// Those that find no room in their local state's own table.
    deliveries: FxHashMap<(PostingId, LocalId), LocalId>,
    advances: FxHashMap<(SlotId, LocalId, Shift), LocalId>,
    waits: FxHashMap<i64, RawLabel>,
    enabled: Vec<Enabled>,
    due_sites: Vec<usize>,
    /// If set, it gets what leads to each successor.
    pub(crate) moves: Option<Vec<Move>>,
}

/// What leads from one global state to the next.
#[derive(Clone)]
pub(crate) enum Move {
    /// The outcome of each rebec's constructor.
    Start(Vec<usize>),
    Rebec(SlotId, Step),
    Wait(u64),
}

impl Move {
    pub(crate) fn rebec(&self, network: &Network) -> Option<RebecId> {
        if let Self::Rebec(slot, _) = self { Some(network.actor(*slot).id) } else { None }
    }

    /// With nothing hidden.
    pub(crate) fn label(&self, network: &Network) -> Label {
        match self {
            Self::Start(_) => Label::Internal,
            Self::Rebec(slot, step) => network.full_label(network.actor(*slot), step.taken),
            Self::Wait(time) => Label::Wait(*time),
        }
    }
}

/// Lists the rebecs that are due. Returns the time until any is, and the best priority among them.
#[inline]
pub(super) fn find_enabled(
    network: &Network,
    layout: &Layout,
    state: &[u64],
    enabled: &mut Vec<Enabled>,
) -> (i64, i64) {
    let mut soonest = NEVER;
    let mut best = NEVER;
    enabled.clear();
    for (slot, actor) in network.actors.iter().enumerate() {
        let local = layout.get(state, slot);
        let facts = &actor.locals.get(local.index()).1;
        soonest = soonest.min(facts.due);
        if facts.due == 0 {
            best = best.min(facts.priority);
            enabled.push(Enabled { slot: SlotId::new(slot), local, priority: facts.priority });
        }
    }
    (soonest, best)
}

impl Expander {
    pub(crate) fn bytes(&self) -> usize {
        /// A hash table has a control byte for each entry, and is at most seven eighths full.
        fn of<K, V>(cache: &FxHashMap<K, V>) -> usize {
            cache.capacity() * (size_of::<(K, V)>() + 1) * 8 / 7
        }
        of(&self.deliveries) + of(&self.advances)
    }

    pub(crate) fn trim(&mut self) {
        if self.deliveries.len() + self.advances.len() > LARGEST_CACHE {
            self.deliveries.clear();
            self.advances.clear();
        }
    }

    #[inline]
    pub(crate) fn expand(
        &mut self,
        context: Context<'_>,
        state: &[u64],
        out: &mut Successors,
    ) -> Result<(), Halt> {
        let first = out.words.len();
        let branching = self.successors(context, state, out)?;
        // A sole step makes no new branch, so its successor can wait to be merged until the next that does.
        if let Some(symmetry) = context.symmetry
            && branching == Branching::AllSteps
        {
            for successor in out.words[first..].chunks_exact_mut(context.layout.words) {
                context.layout.represent(successor, symmetry, context.network)?;
            }
        }
        Ok(())
    }

    /// The successors as they are, before any is replaced by the representative of its orbit.
    #[inline]
    pub(super) fn successors(
        &mut self,
        context: Context<'_>,
        state: &[u64],
        out: &mut Successors,
    ) -> Result<Branching, Halt> {
        let Context { network, layout, .. } = context;
        if state[0] & Layout::UNSTARTED != 0 {
            return self.construct(context, out).map(|()| Branching::AllSteps);
        }
        let (soonest, best) = find_enabled(network, layout, state, &mut self.enabled);
        if soonest > 0 {
            if context.ticks {
                self.wait(context, state, 1, out)?;
            } else if soonest != NEVER {
                self.wait(context, state, soonest, out)?;
            } else if context.never_idles {
                out.start(RawLabel::INTERNAL, state);
            }
            return Ok(Branching::AllSteps);
        }
        if let Some(precedence) = context.precedence
            && let Some((slot, step)) = precedence.sole_step(network, &self.enabled, &mut self.due_sites)?
        {
            return self.take(context, state, slot, step, out).map(|()| Branching::SoleStep);
        }
        for i in 0..self.enabled.len() {
            let Enabled { slot, local, priority } = self.enabled[i];
            if priority == best {
                for step in network.steps(network.actor(slot), local)? {
                    self.take(context, state, slot, step, out)?;
                }
            }
        }
        Ok(Branching::AllSteps)
    }

    #[inline]
    fn take(
        &mut self,
        context: Context<'_>,
        state: &[u64],
        slot: SlotId,
        step: &Step,
        out: &mut Successors,
    ) -> Result<(), Halt> {
        let note = |fault: &mut Fault| {
            let actor = context.network.actor(slot);
            fault.step = Some(context.network.full_label(actor, step.taken));
            if !step.is_deterministic {
                let local = context.layout.get(state, slot.index());
                fault.picks = context.network.account(actor, Some(local), step).picks;
            }
        };
        if let Some(moves) = &mut self.moves {
            moves.push(Move::Rebec(slot, step.clone()));
        }
        let next = out.start(step.label, state);
        context.layout.set(next, slot.index(), step.next)?;
        self.post(context, next, slot, step).map_err(|stop| stop.noting(note))?;
        if context.network.has_families() { self.move_bases(context, next, slot, step) } else { Ok(()) }
    }

    /// Moves each base up to the highest member that a step has left in its rebec or sent.
    #[inline(never)]
    fn move_bases(
        &mut self,
        context: Context<'_>,
        state: &mut [u64],
        slot: SlotId,
        step: &Step,
    ) -> Result<(), Halt> {
        let changed = step.posts.iter().map(|post| post.receiver).chain([slot]);
        let lead =
            |state: &[u64], slot: SlotId| context.network.lead(slot, context.layout.get(state, slot.index()));
        while let Some(shift) = changed.clone().filter_map(|slot| lead(state, slot)).max() {
            self.advance(context, state, shift)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn post(
        &mut self,
        Context { network, layout, .. }: Context<'_>,
        state: &mut [u64],
        slot: SlotId,
        step: &Step,
    ) -> Result<(), Halt> {
        for post in &step.posts {
            let before = layout.get(state, post.receiver.index());
            let deliver = || {
                if step.posts.len() > MANY_POSTS {
                    network.meter().check(0)?;
                }
                network.deliver(before, post.posting, network.actor(slot).id, post.span)
            };
            let usual =
                network.actor(post.receiver).locals.get(before.index()).1.deliveries.get_or_init(|| {
                    network.meter().hold(size_of::<Deliveries>());
                    Box::default()
                });
            let after = match usual.find(post.posting) {
                Delivery::Known(after) => after,
                Delivery::Vacant(vacancy) => deliver().inspect(|after| vacancy.fill(*after))?,
                Delivery::NoRoom => match self.deliveries.entry((post.posting, before)) {
                    Entry::Occupied(known) => *known.get(),
                    Entry::Vacant(vacancy) => *vacancy.insert(deliver()?),
                },
            };
            layout.set(state, post.receiver.index(), after)?;
        }
        Ok(())
    }

    fn wait(
        &mut self,
        context: Context<'_>,
        state: &[u64],
        time: i64,
        out: &mut Successors,
    ) -> Result<(), Halt> {
        let label = Label::Wait(time.unsigned_abs());
        if let Some(moves) = &mut self.moves {
            moves.push(Move::Wait(time.unsigned_abs()));
        }
        let next =
            out.start(*self.waits.entry(time).or_insert_with(|| context.network.intern_label(label)), state);
        self.advance(context, next, (FamilyId::CLOCK, time))
    }

    #[inline(always)]
    fn advance(
        &mut self,
        Context { network, layout, .. }: Context<'_>,
        state: &mut [u64],
        shift: Shift,
    ) -> Result<(), Halt> {
        for (slot, actor) in network.actors.iter().enumerate() {
            let local = layout.get(state, slot);
            let key = (SlotId::new(slot), local, shift);
            let later = match self.advances.get(&key) {
                Some(&known) => known,
                None => *self.advances.entry(key).or_insert(network.advance(actor, local, shift)?),
            };
            layout.set(state, slot, later)?;
        }
        Ok(())
    }

    /// A successor for each combination of the constructors' outcomes.
    fn construct(&mut self, context: Context<'_>, out: &mut Successors) -> Result<(), Halt> {
        let Context { network, layout, constructors, .. } = context;
        let blank = vec![0; layout.words];
        let mut choices = vec![0; constructors.len()];
        loop {
            if let Some(moves) = &mut self.moves {
                moves.push(Move::Start(choices.clone()));
            }
            let state = out.start(RawLabel::INTERNAL, &blank);
            let steps =
                constructors.iter().zip(&choices).map(|(outcomes, &choice)| &outcomes[choice]).enumerate();
            for (slot, step) in steps.clone() {
                layout.set(state, slot, step.next)?;
            }
            for (slot, step) in steps.clone() {
                self.post(context, state, SlotId::new(slot), step)?;
            }
            let Some(slot) = (0..choices.len()).rfind(|&slot| choices[slot] + 1 < constructors[slot].len())
            else {
                return Ok(());
            };
            choices[slot] += 1;
            for later in slot + 1..choices.len() {
                // Replicas that choose the same outcomes in another order are in the same orbit.
                // Where queues keep their order, that order tells them apart.
                let symmetry = context.symmetry.filter(|_| !network.program().is_core);
                let replica = symmetry.and_then(|symmetry| symmetry.previous_replica(SlotId::new(later)));
                choices[later] = replica.map_or(0, |replica| choices[replica.index()]);
            }
            network.meter().report(out.labels.len(), out.bytes())?;
        }
    }
}
