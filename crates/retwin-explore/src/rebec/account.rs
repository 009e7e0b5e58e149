//! What happened within one step. A search keeps only where steps lead, so this runs the code again.

use retwin_model::ir::{ProcId, RebecId};
use rustc_hash::FxHashMap;

use super::actor::Actor;
use super::network::Network;
use super::state::{Effect, LocalId, Step};
use super::step::{Outcome, Start};
use crate::run::Pick;

#[derive(Default)]
pub(crate) struct Account {
    pub(crate) picks: Vec<Pick>,
    /// Each with its `after`.
    pub(crate) sent: Vec<(RebecId, ProcId, i64)>,
    pub(crate) ran_marked: bool,
}

impl Network {
    /// The first run that makes `step` from the local state `from`, or from nothing in a constructor. The step
    /// was made before, so only a limit can stop this. The account is then empty.
    pub(crate) fn account(&self, actor: &Actor, from: Option<LocalId>, step: &Step) -> Account {
        let starts = self.starts_of(actor, from, step);
        let from_start =
            |start| self.first_account(actor, start, |effect| self.leads_to(actor, start, effect, step));
        starts.iter().find_map(from_start).unwrap_or_default()
    }

    /// The first run from `start` whose effect `is_wanted`.
    pub(super) fn first_account(
        &self,
        actor: &Actor,
        start: &Start<'_>,
        is_wanted: impl Fn(&Effect) -> bool,
    ) -> Option<Account> {
        let mut found = None;
        _ = self.each_run(actor, start.cause, None, |run| {
            if found.is_none() && is_wanted(&self.effect(actor, start.cause, run.ending())?) {
                let sent = run.sent.iter().map(|send| (send.receiver, send.server, send.after)).collect();
                found = Some(Account { picks: run.picks.clone(), sent, ran_marked: run.ran_marked() });
            }
            Ok(())
        });
        found
    }

    /// For each outcome of taking the message of `step`, the least `rank` of the choices of a run that leads to it.
    pub(crate) fn least_by_outcome<R: Copy + Ord>(
        &self,
        actor: &Actor,
        from: Option<LocalId>,
        step: &Step,
        rank: impl Fn(&[Pick]) -> R,
    ) -> FxHashMap<Outcome, R> {
        let mut ranks = FxHashMap::default();
        for start in self.starts_of(actor, from, step) {
            // At a limit some are missing, and the next step of the search meets that limit too.
            _ = self.each_run(actor, start.cause, None, |run| {
                let (next, posts) =
                    self.outcome(actor, &start, &self.effect(actor, start.cause, run.ending())?)?;
                let own = rank(&run.picks);
                let least = ranks.entry(Outcome::new(actor, next, &posts)).or_insert(own);
                *least = own.min(*least);
                Ok(())
            });
        }
        ranks
    }

    /// Those that take the message of `step`. They differ in its deadline or its arrival.
    fn starts_of<'s>(&self, actor: &'s Actor, from: Option<LocalId>, step: &Step) -> Vec<Start<'s>> {
        let mut starts = match from {
            Some(local) => self.starts(actor, actor.local(local)),
            None => vec![self.constructor_start(actor)],
        };
        starts.retain(|start| start.taken == step.taken);
        starts
    }

    fn leads_to(&self, actor: &Actor, start: &Start<'_>, effect: &Effect, step: &Step) -> bool {
        self.outcome(actor, start, effect).is_ok_and(|(next, posts)| {
            next == step.next
                && posts.iter().map(|post| post.posting).eq(step.posts.iter().map(|post| post.posting))
        })
    }
}
