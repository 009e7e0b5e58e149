//! Picks one state from each orbit, by sorting the replicas by what they hold and by who refers to them.
//!
//! Whatever the order, the result is in the state's orbit. If two replicas tie and yet are not alike, the orbit is
//! merely stored more than once. The order rests on hashes of contents, never on interned numbers, so it is the
//! same on any number of threads.

use std::hash::{BuildHasher, Hash};

use retwin_model::ir::{RebecId, Word, rebec_of_word, word_of_rebec};
use rustc_hash::FxBuildHasher;

use crate::rebec::{Actor, Local, LocalId, Message, Network, Payload, Shape, SlotId};
use crate::run::Continuation;
use crate::search::{Orbits, Permutation};

/// Each round lets a colour take in those of the rebecs that refer to it, and that it refers to.
const ROUNDS: usize = 2;

pub(crate) struct Symmetry {
    /// The slots of each group, in order.
    groups: Vec<Vec<SlotId>>,
    /// By slot.
    group_of: Vec<Option<usize>>,
}

fn digest(value: impl Hash) -> u64 {
    let hash = FxBuildHasher.hash_one(value);
    (hash ^ (hash >> 31)).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(29)
}

impl Symmetry {
    pub(crate) fn new(groups: &[Vec<RebecId>], network: &Network) -> Self {
        let slots =
            |group: &Vec<RebecId>| group.iter().filter_map(|rebec| network.slots[rebec.index()]).collect();
        let groups: Vec<Vec<SlotId>> = groups.iter().map(slots).collect();
        let mut group_of = vec![None; network.actors.len()];
        for (number, group) in groups.iter().enumerate() {
            for slot in group {
                group_of[slot.index()] = Some(number);
            }
        }
        Self { groups, group_of }
    }

    /// The slot and the group of a replica that the word refers to.
    fn replica(&self, network: &Network, word: Word) -> Option<(SlotId, usize)> {
        let slot = network.slots[rebec_of_word(word)?.index()]?;
        Some((slot, self.group_of[slot.index()]?))
    }

    /// Hashes some words that belong together, and notes the replicas among them.
    fn describe(
        &self,
        network: &Network,
        role: u64,
        words: impl Iterator<Item = Word> + Clone,
        shape: &mut Shape,
    ) {
        let mut hash = role;
        for word in words.clone() {
            hash = match (self.replica(network, word), network.machine.texts.of_any(word)) {
                (Some((_, group)), _) => digest((hash, 1, group)),
                (_, Some(text)) => digest((hash, 2, text)),
                _ => digest((hash, 3, word)),
            };
        }
        shape.contents = shape.contents.wrapping_add(hash);
        for (position, word) in words.enumerate() {
            if let Some((slot, _)) = self.replica(network, word) {
                shape.references.push((slot, digest((hash, position))));
            }
        }
    }

    fn shape<'n>(&self, network: &'n Network, actor: &'n Actor, local: LocalId) -> &'n Shape {
        let (local, facts) = actor.locals.get(local.index());
        facts.shape.get_or_init(|| {
            let mut shape = Shape::default();
            self.describe(network, 0, actor.fields.key(local.fields.index()).iter().copied(), &mut shape);
            let served = local.served().map(|message| ("served", message));
            let waiting = local.queue.iter().map(|&message| ("waiting", message));
            for (position, (role, message)) in waiting.chain(served).enumerate() {
                let role = (role, actor.keeps_order.then_some(position));
                let payload = actor.payload(message);
                let role = digest((role, payload.server, message.arrival, message.deadline()));
                let words = payload.arguments.iter().copied().chain([word_of_rebec(payload.sender)]);
                self.describe(network, role, words, &mut shape);
            }
            if let Some(suspension) = &local.suspension {
                let Continuation { places, frames } =
                    actor.continuations.key(suspension.continuation.index());
                self.describe(network, digest((places, suspension.wake)), frames.iter().copied(), &mut shape);
            }
            network.meter().hold(size_of::<Shape>() + size_of_val(&shape.references[..]));
            Box::new(shape)
        })
    }

    fn colours(&self, shapes: &[&Shape]) -> Vec<u64> {
        let first_colour = |(slot, shape): (usize, &&Shape)| match self.group_of[slot] {
            Some(_) => digest(shape.contents),
            None => digest(slot),
        };
        let mut colours: Vec<u64> = shapes.iter().enumerate().map(first_colour).collect();
        for _ in 0..ROUNDS {
            let mut next = colours.clone();
            for (holder, shape) in shapes.iter().enumerate() {
                for &(target, place) in &shape.references {
                    let target = target.index();
                    next[target] =
                        next[target].wrapping_add(digest((place, colours[holder], holder == target)));
                    if self.group_of[holder].is_some() {
                        next[holder] = next[holder].wrapping_add(digest((colours[target], place)));
                    }
                }
            }
            colours = next;
        }
        colours
    }
}

/// Copies a local state of one rebec to another with the same class, and renames the rebecs in it.
struct Renaming<'r> {
    network: &'r Network,
    permutation: &'r Permutation,
    from: &'r Actor,
    to: &'r Actor,
}

impl Renaming<'_> {
    fn rebec(&self, rebec: RebecId) -> RebecId {
        self.network.slots[rebec.index()]
            .map_or(rebec, |slot| self.network.actor(self.permutation[slot.index()]).id)
    }

    fn words<T: FromIterator<Word>>(&self, words: &[Word]) -> T {
        words
            .iter()
            .map(|&word| rebec_of_word(word).map_or(word, |rebec| word_of_rebec(Some(self.rebec(rebec)))))
            .collect()
    }

    fn message(&self, message: Message) -> Message {
        let Payload { server, arguments, sender } = self.from.payload(message);
        let payload = Payload {
            server: *server,
            arguments: self.words(arguments),
            sender: sender.map(|rebec| self.rebec(rebec)),
        };
        Message::new(self.network.intern_payload(self.to, payload), message.arrival, message.deadline())
    }

    fn local(&self, local: LocalId) -> LocalId {
        let local = self.from.local(local);
        let fields =
            self.network.intern_fields(self.to, self.words(self.from.fields.key(local.fields.index())));
        let mut queue: Box<[Message]> = local.queue.iter().map(|&message| self.message(message)).collect();
        if !self.to.keeps_order {
            queue.sort_unstable();
        }
        let mut suspension = local.suspension.clone();
        if let Some(suspension) = &mut suspension {
            let Continuation { places, frames } =
                self.from.continuations.key(suspension.continuation.index());
            let continuation = Continuation { places: places.clone(), frames: self.words(frames) };
            suspension.continuation = self.network.intern_continuation(self.to, continuation);
            suspension.served = suspension.served.map(|message| self.message(message));
        }
        self.network.intern_local(self.to, Local { fields, suspension, queue })
    }
}

impl Orbits for Symmetry {
    fn represent(&self, network: &Network, locals: &mut [LocalId]) -> Option<Permutation> {
        let shapes: Vec<&Shape> = network
            .actors
            .iter()
            .zip(&*locals)
            .map(|(actor, &local)| self.shape(network, actor, local))
            .collect();
        let colours = self.colours(&shapes);
        let colour = |slot: &SlotId| colours[slot.index()];
        if self.groups.iter().all(|group| group.is_sorted_by_key(colour)) {
            return None;
        }
        let mut permutation: Permutation = (0..locals.len()).map(SlotId::new).collect();
        for group in &self.groups {
            let mut sorted = group.clone();
            sorted.sort_by_key(colour);
            for (from, &to) in sorted.iter().zip(group) {
                permutation[from.index()] = to;
            }
        }
        let before = locals.to_vec();
        for (from, &to) in permutation.iter().enumerate() {
            let is_moved = |slot: SlotId| permutation[slot.index()] != slot;
            if to.index() != from || shapes[from].references.iter().any(|&(target, _)| is_moved(target)) {
                let renaming = Renaming {
                    network,
                    permutation: &permutation,
                    from: &network.actors[from],
                    to: network.actor(to),
                };
                locals[to.index()] = renaming.local(before[from]);
            }
        }
        Some(permutation)
    }

    fn previous_replica(&self, slot: SlotId) -> Option<SlotId> {
        let group = &self.groups[self.group_of[slot.index()]?];
        group[..group.partition_point(|&other| other < slot)].last().copied()
    }
}
