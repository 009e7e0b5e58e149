//! What happened within one step. A search keeps only where steps lead, so this runs the code again.

use std::sync::{Mutex, PoisonError};

use retwin_model::ir::{ProcId, RebecId};
use rustc_hash::FxHashMap;

use super::actor::Actor;
use super::network::Network;
use super::state::{Cause, Effect, LocalId, PayloadId, Step};
use super::step::{Outcome, Start};
use crate::run::Pick;

/// A message that a step has sent.
#[derive(Clone, Copy)]
pub(crate) struct Dispatch {
    pub(crate) receiver: RebecId,
    pub(crate) server: ProcId,
    pub(crate) after: i64,
    /// `None` if the receiver is not in the network.
    pub(crate) payload: Option<PayloadId>,
}

/// Those of heavy code, which takes long to run again.
pub(super) type Accounts = Mutex<FxHashMap<(RebecId, Cause, Effect), Account>>;

#[derive(Clone, Default)]
pub(crate) struct Account {
    pub(crate) picks: Vec<Pick>,
    pub(crate) sent: Vec<Dispatch>,
    pub(crate) ran_marked: bool,
}

impl Network {
    /// The first run that makes `step` from the local state `from`, or from nothing in a constructor. The step
    /// was made before, so only a limit can stop this. The account is then empty.
    pub(crate) fn account(&self, actor: &Actor, from: Option<LocalId>, step: &Step) -> Account {
        let from_start = |start: &Start<'_>| {
            let is_wanted = |effect: &Effect| self.leads_to(actor, start, effect, step);
            if !self.is_heavy(actor, start.cause) {
                return self.first_account(actor, start, is_wanted);
            }
            let effect = self.effects(actor, start.cause).outcomes.iter().find(|own| is_wanted(own))?.clone();
            let key = (actor.id, start.cause, effect);
            let mut known = self.accounts.lock().unwrap_or_else(PoisonError::into_inner);
            if !known.contains_key(&key) {
                let account = self.first_account(actor, start, |own| *own == key.2)?;
                self.meter().hold(
                    size_of_val(&key) + size_of_val(&account.picks[..]) + size_of_val(&account.sent[..]),
                );
                known.insert(key.clone(), account);
            }
            known.get(&key).cloned()
        };
        self.starts_of(actor, from, step).iter().find_map(from_start).unwrap_or_default()
    }

    /// Works out the account of `step` now, if that takes long.
    pub(crate) fn prepare_account(&self, actor: &Actor, from: Option<LocalId>, step: &Step) {
        if self.starts_of(actor, from, step).iter().any(|start| self.is_heavy(actor, start.cause)) {
            self.account(actor, from, step);
        }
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
            if found.is_some() {
                return Ok(());
            }
            let effect = self.effect(actor, start.cause, run.ending())?;
            if is_wanted(&effect) {
                let mut payloads = effect.sent.iter().map(|posted| posted.message.payload);
                let sent = run.sent.iter().map(|send| Dispatch {
                    receiver: send.receiver,
                    server: send.server,
                    after: send.after,
                    payload: self.slots[send.receiver.index()].and_then(|_| payloads.next()),
                });
                found = Some(Account {
                    picks: run.picks.clone(),
                    sent: sent.collect(),
                    ran_marked: run.ran_marked(),
                });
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
