//! What happened within one step. A search keeps only where steps lead, so this runs the code again.

use retwin_model::ir::{ProcId, RebecId};

use super::actor::Actor;
use super::network::Network;
use super::state::{LocalId, Step};
use crate::run::Pick;

#[derive(Default)]
pub(crate) struct Account {
    pub(crate) picks: Vec<Pick>,
    /// Each with its `after`.
    pub(crate) sent: Vec<(RebecId, ProcId, i64)>,
    pub(crate) ran_marked: bool,
}

impl Network {
    /// The first run that makes `step` from the local state `from`, or from nothing in a constructor.
    pub(crate) fn account(&self, actor: &Actor, from: Option<LocalId>, step: &Step) -> Account {
        let starts = match from {
            Some(local) => self.starts(actor, actor.local(local)),
            None => vec![self.constructor_start(actor)],
        };
        let mut found = None;
        for start in starts.iter().filter(|start| start.taken == step.taken) {
            // The step was made before, so only a limit can stop this. The account is then empty.
            _ = self.each_run(actor, start.cause, None, |run| {
                let (next, posts) =
                    self.outcome(actor, start, &self.effect(actor, start.cause, run.ending())?)?;
                let has_same_posts =
                    posts.iter().map(|post| post.posting).eq(step.posts.iter().map(|post| post.posting));
                if found.is_none() && next == step.next && has_same_posts {
                    let sent = run.sent.iter().map(|send| (send.receiver, send.server, send.after)).collect();
                    found = Some(Account { picks: run.picks.clone(), sent, ran_marked: run.ran_marked() });
                }
                Ok(())
            });
        }
        found.unwrap_or_default()
    }
}
