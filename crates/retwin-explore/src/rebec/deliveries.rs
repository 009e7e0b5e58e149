//! What a local state becomes on receiving each of its usual messages.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::state::{LocalId, PostingId};

const SLOTS: usize = 16;

/// A small table that all threads share. Neighbouring global states have local states in common, so this stays
/// in the processor's cache where one large table would not.
#[derive(Default)]
pub(crate) struct Deliveries([AtomicU64; SLOTS]);

pub(crate) enum Delivery<'d> {
    Known(LocalId),
    Vacant(Vacancy<'d>),
    /// The table is full of other messages.
    NoRoom,
}

pub(crate) struct Vacancy<'d>(&'d AtomicU64, u64);

impl Deliveries {
    #[inline]
    pub(crate) fn find(&self, posting: PostingId) -> Delivery<'_> {
        let key = posting.index() as u64 + 1;
        for slot in (0..SLOTS).map(|offset| &self.0[(posting.index() + offset) % SLOTS]) {
            match slot.load(Acquire) {
                0 => return Delivery::Vacant(Vacancy(slot, key)),
                entry if entry >> 32 == key => return Delivery::Known(LocalId::new(entry as u32 as usize)),
                _ => {}
            }
        }
        Delivery::NoRoom
    }
}

impl Vacancy<'_> {
    /// If another thread takes the slot first, the result is just computed again next time.
    pub(crate) fn fill(self, after: LocalId) {
        _ = self.0.compare_exchange(0, self.1 << 32 | after.index() as u64, Release, Relaxed);
    }
}
