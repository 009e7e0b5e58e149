//! How the sources have grown in one search.

use std::ops::Range;

use retwin_model::ir::{ProcId, Word};

use crate::rebec::{Actor, Network};
use crate::run::{Number, SourceId};

#[derive(Default)]
pub(crate) struct Trends {
    /// By slot: how many values of its state variables were looked at, and how many of its local states.
    seen: Vec<(usize, usize)>,
    /// By source.
    pub(super) sources: Vec<Trend>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Trend {
    /// The largest exact value so far.
    pub(super) largest: i64,
    /// For how many looks in a row that has grown: up to the last, and up to the one before.
    pub(super) looks: u32,
    pub(super) looks_before: u32,
}

impl Trends {
    /// Takes one more look. `places` gives the words of a rebec that belong to each of the `count` sources: of
    /// its state variables, or of a server's frame.
    pub(super) fn look<I: Iterator<Item = (Option<ProcId>, Range<usize>, SourceId)>>(
        &mut self,
        network: &Network,
        count: usize,
        places: impl Fn(&Actor) -> I,
    ) {
        self.sources.resize(count, Trend::default());
        self.seen.resize(network.actors.len(), (0, 0));
        let mut largest: Vec<i64> = self.sources.iter().map(|trend| trend.largest).collect();
        for (actor, seen) in network.actors.iter().zip(&mut self.seen) {
            for (server, words, source) in places(actor) {
                let own = &mut largest[source.index()];
                let mut note = |all: &[Word]| {
                    let values = all.get(words.clone()).unwrap_or_default().iter().copied();
                    *own = values.filter(|&word| !Number::is_symbolic(word)).fold(*own, i64::max);
                };
                match server {
                    None => {
                        for fields in seen.0..actor.fields.len() {
                            note(actor.fields.key(fields));
                        }
                    }
                    Some(server) => {
                        let frames = (seen.1..actor.locals.len())
                            .flat_map(|local| network.frames(actor, actor.locals.key(local)));
                        for (_, frame) in frames.filter(|(own, _)| *own == server) {
                            note(frame);
                        }
                    }
                }
            }
            *seen = (actor.fields.len(), actor.locals.len());
        }
        for (trend, largest) in self.sources.iter_mut().zip(largest) {
            let looks = if largest > trend.largest { trend.looks + 1 } else { 0 };
            *trend = Trend { largest, looks, looks_before: trend.looks };
        }
    }
}
