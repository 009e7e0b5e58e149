//! Names what keeps growing in a model that reached a limit.

use std::fmt;

use retwin_model::ir::Word;
use rustc_hash::FxHashSet;

use super::actor::Actor;
use super::network::Network;

/// Fewer values than this are no sign of growth.
const SUSPICIOUS: usize = 8;
/// The most words looked at in one rebec.
const SAMPLE_WORDS: usize = 1 << 20;
/// The most local states looked at in one rebec.
const SAMPLE_STATES: usize = 4096;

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

pub(crate) fn diagnose(network: &Network) -> Option<Growth> {
    let suspects = network.actors.iter().flat_map(|actor| suspects(network, actor));
    // Among like scores the rank decides: a variable is the likely source of what it is copied to.
    suspects
        .filter(|(score, ..)| *score >= SUSPICIOUS)
        .min_by_key(|&(score, rank, _)| (!score.ilog2(), rank, !score))
        .map(|(.., growth)| growth)
}

fn distinct<T: std::hash::Hash + Eq>(items: impl Iterator<Item = T>) -> usize {
    items.collect::<FxHashSet<T>>().len()
}

/// Each suspect with the number of values seen, and its rank among kinds.
fn suspects(network: &Network, actor: &Actor) -> Vec<(usize, u8, Growth)> {
    let rebec = network.program().rebec(actor.id).name.to_string();
    let most = (SAMPLE_WORDS / retwin_model::ir::extent(&actor.class.fields).max(1))
        .clamp(2 * SUSPICIOUS, SAMPLE_STATES);
    let fields = actor.fields.sample(most);
    let locals = actor.locals.sample(most);
    let values = |words: std::ops::Range<usize>| {
        distinct::<&[Word]>(fields.clone().map(|fields| &fields[words.clone()]))
    };
    let mut found: Vec<_> = actor
        .clock
        .map(|word| (values(word..word + 1), 0, Growth::Clock(rebec.clone())))
        .into_iter()
        .collect();
    found.extend(
        actor
            .class
            .fields
            .iter()
            .map(|field| (values(field.words()), 1, Growth::Variable(format!("{rebec}.{}", field.name)))),
    );
    found.push((distinct(locals.clone().map(|local| local.queue.len())), 2, Growth::Queue(rebec.clone())));
    for (id, server) in actor.class.servers().filter(|_| actor.payloads.len() >= SUSPICIOUS) {
        let arguments = actor
            .payloads
            .sample(most)
            .filter(|payload| payload.server == id)
            .map(|payload| &payload.arguments);
        found.push((distinct(arguments), 3, Growth::Arguments(format!("{rebec}.{}", server.name))));
    }
    let suspensions = locals
        .filter_map(|local| local.suspension.as_deref())
        .map(|s| (s.continuation, s.served.map(|m| s.wake - m.arrival)));
    found.push((distinct(suspensions), 4, Growth::SuspendedServer(rebec)));
    found
}
