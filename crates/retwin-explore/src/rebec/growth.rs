//! Names what keeps growing in a model that reached a limit.

use std::fmt;

use retwin_model::ir::{Stmt, StmtKind, extent};
use rustc_hash::FxHashSet;

use super::actor::Actor;
use super::network::Network;
use super::state::{Local, LocalId, SlotId};

/// Fewer values than this are no sign of growth.
const SUSPICIOUS: usize = 8;
/// The most words looked at in one rebec.
const SAMPLE_WORDS: usize = 1 << 20;
/// The most states looked at in each stage of the search.
const SAMPLE_STATES: usize = 1024;
/// A search is looked at in three stages, each this many times as long as the one before.
const STAGE_FACTOR: usize = 8;

/// What grew the most before a limit was reached.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Growth {
    /// A state variable, as `rebec.variable`.
    Variable(String),
    /// The queue of this rebec.
    Queue(String),
    /// The arguments of a message, as `rebec.server`.
    Arguments(String),
    /// The absolute time, which this rebec reads.
    Clock(String),
    /// The locals of this rebec's suspended server, or the time that it has been running.
    SuspendedServer(String),
}

impl fmt::Display for Growth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Variable(name) => write!(f, "the variable `{name}` keeps taking new values"),
            Self::Queue(rebec) => write!(f, "the queue of `{rebec}` keeps growing"),
            Self::Arguments(message) => write!(f, "the arguments of `{message}` keep taking new values"),
            Self::Clock(rebec) => write!(f, "`{rebec}` reads the absolute time (`now`), which keeps growing"),
            Self::SuspendedServer(rebec) => write!(
                f,
                "a server of `{rebec}` keeps running, with new locals or a message that grows older"
            ),
        }
    }
}

/// `local` gives a rebec's part of each of so many states, in the order in which they were found.
pub(crate) fn diagnose(
    network: &Network,
    states: usize,
    local: impl Fn(usize, SlotId) -> Option<LocalId>,
) -> Option<Growth> {
    let suspects = network.actors.iter().flat_map(|actor| {
        let most = (SAMPLE_WORDS / extent(&actor.class.fields).max(1)).clamp(2 * SUSPICIOUS, SAMPLE_STATES);
        let stages = [states / STAGE_FACTOR.pow(2), states / STAGE_FACTOR, states].map(|end| {
            let sample = (0..end).rev().step_by(end.div_ceil(most).max(1));
            sample.filter_map(|state| Some(actor.local(local(state, actor.slot)?))).collect()
        });
        suspects(network, actor, &Stages(stages))
    });
    // Among like scores the rank decides: a variable is the likely source of what it is copied to.
    suspects
        .filter(|(score, ..)| *score >= SUSPICIOUS)
        .min_by_key(|&(score, rank, _)| (!score.ilog2(), rank, !score))
        .map(|(.., growth)| growth)
}

/// Samples of one rebec's local states.
struct Stages<'s>([Vec<&'s Local>; 3]);

impl<'s> Stages<'s> {
    /// The number of values seen, or 0 if new ones have stopped coming.
    fn score<T: std::hash::Hash + Eq, I: IntoIterator<Item = T>>(
        &self,
        values: impl Fn(&'s Local) -> I,
    ) -> usize {
        let mut seen = FxHashSet::default();
        let [first, second, third] = self.0.each_ref().map(|locals| {
            seen.extend(locals.iter().copied().flat_map(&values));
            seen.len()
        });
        if second > first && third > second + second / STAGE_FACTOR { third } else { 0 }
    }
}

/// Whether a server can delay again and again.
fn may_keep_running(actor: &Actor) -> bool {
    let repeats = |stmt: &Stmt| matches!(stmt.kind, StmtKind::Loop { .. } | StmtKind::Call(_));
    actor.class.procedures.iter().any(|procedure| procedure.has_statement(repeats))
}

/// Each suspect with its score, and its rank among kinds.
fn suspects(network: &Network, actor: &Actor, stages: &Stages<'_>) -> Vec<(usize, u8, Growth)> {
    let rebec = network.program().rebec(actor.id).name.to_string();
    let values = |words: std::ops::Range<usize>| {
        stages.score(|local| [&actor.fields.key(local.fields.index())[words.clone()]])
    };
    let mut found =
        Vec::from_iter(actor.clock.map(|word| (values(word..word + 1), 0, Growth::Clock(rebec.clone()))));
    for field in &actor.class.fields {
        // What is relative grows with its base.
        let mut members =
            network.bounds.iter().flat_map(|bounds| &network.bounds_of(actor, bounds).fields.members);
        let base = members
            .find(|member| field.words().contains(&member.words.start))
            .map(|member| actor.bases.start + member.family.index());
        found.push((
            values(field.words()).max(base.map_or(0, |word| values(word..word + 1))),
            1,
            Growth::Variable(format!("{rebec}.{}", field.name)),
        ));
    }
    // A queue fills as one rebec after another sends to it. That is no growth.
    let lengths = stages.score(|local| [local.queue.len()]);
    if actor.class.capacity.is_none() || lengths > 2 * network.actors.len() {
        found.push((lengths, 2, Growth::Queue(rebec.clone())));
    }
    for (id, server) in actor.class.servers().filter(|_| actor.payloads.len() >= SUSPICIOUS) {
        let score = stages.score(|local| {
            let payloads = local.queue.iter().map(|&message| actor.payload(message));
            payloads.filter(|payload| payload.server == id).map(|payload| &payload.arguments)
        });
        found.push((score, 3, Growth::Arguments(format!("{rebec}.{}", server.name))));
    }
    if may_keep_running(actor) {
        let score = stages.score(|local| {
            let suspension = local.suspension.as_deref();
            suspension.map(|own| (own.continuation, own.served.map(|message| own.wake - message.arrival)))
        });
        found.push((score, 4, Growth::SuspendedServer(rebec)));
    }
    found
}
