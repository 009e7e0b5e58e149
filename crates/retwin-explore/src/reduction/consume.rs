//! Pruning for Core Rebeca, where any two sends to one rebec conflict.

use retwin_model::ir::RebecId;

use crate::rebec::{Network, RawLabel, SlotId, Step};
use crate::run::Stop;
use crate::search::{Enabled, Precedence};

/// Gives precedence to a hidden step that has one outcome and sends nothing.
pub(crate) struct Consumer {
    /// The rebecs whose variables are read.
    pub(crate) watched: Vec<RebecId>,
}

impl Precedence for Consumer {
    fn sole_step<'n>(
        &self,
        network: &'n Network,
        enabled: &[Enabled],
        _: &mut Vec<usize>,
    ) -> Result<Option<(SlotId, &'n Step)>, Stop> {
        for &Enabled { slot, local, .. } in enabled {
            let actor = network.actor(slot);
            if let [step] = network.steps(actor, local)?
                && step.label == RawLabel::INTERNAL
                && !self.watched.contains(&actor.id)
                && step.posts.is_empty()
                && actor.local(step.next).queue.len() < actor.local(local).queue.len()
            {
                return Ok(Some((slot, step)));
            }
        }
        Ok(None)
    }
}
