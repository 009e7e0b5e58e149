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
