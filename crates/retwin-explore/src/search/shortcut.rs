//! What a reduction can tell the search.

use crate::rebec::{LocalId, Network, SlotId, Step};
use crate::run::Stop;

/// A rebec that is due.
#[derive(Clone, Copy)]
pub(crate) struct Enabled {
    pub(crate) slot: SlotId,
    pub(crate) local: LocalId,
    pub(crate) priority: i64,
}

/// Picks a step that may be taken in place of all the others.
pub(crate) trait Precedence: Send + Sync {
    /// `buffer` is the thread's own, and may hold anything.
    fn sole_step<'n>(
        &self,
        network: &'n Network,
        enabled: &[Enabled],
        buffer: &mut Vec<usize>,
    ) -> Result<Option<(SlotId, &'n Step)>, Stop>;
}

/// A renaming of rebecs: for each slot, the slot that it becomes.
pub(crate) type Permutation = Vec<SlotId>;

/// Knows which rebecs are interchangeable.
pub(crate) trait Orbits: Send + Sync {
    /// Replaces a state, given as a local state for each slot, by one that stands for its orbit. Returns the
    /// renaming, unless that changes nothing.
    fn represent(&self, network: &Network, locals: &mut [LocalId]) -> Option<Permutation>;

    /// The last earlier slot that is interchangeable with this one.
    fn previous_replica(&self, slot: SlotId) -> Option<SlotId>;
}
