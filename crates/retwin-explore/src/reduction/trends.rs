//! How the sources have grown in one search.

use std::ops::Range;

use crate::rebec::{Actor, Network};
use crate::run::{Number, SourceId};

#[derive(Default)]
pub(crate) struct Trends {
    /// By slot: how many values of its state variables were looked at.
    seen: Vec<usize>,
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
    /// Takes one more look. `places` gives the words of a rebec that belong to each of the `count` sources.
    pub(super) fn look<I: Iterator<Item = (Range<usize>, SourceId)>>(
        &mut self,
        network: &Network,
        count: usize,
        places: impl Fn(&Actor) -> I,
    ) {
        self.sources.resize(count, Trend::default());
        self.seen.resize(network.actors.len(), 0);
        let mut largest: Vec<i64> = self.sources.iter().map(|trend| trend.largest).collect();
        for (actor, seen) in network.actors.iter().zip(&mut self.seen) {
            for (words, source) in places(actor) {
                let values =
                    (*seen..actor.fields.len()).flat_map(|fields| &actor.fields.key(fields)[words.clone()]);
                let own = &mut largest[source.index()];
                *own = values.copied().filter(|&word| !Number::is_symbolic(word)).fold(*own, i64::max);
            }
            *seen = actor.fields.len();
        }
        for (trend, largest) in self.sources.iter_mut().zip(largest) {
            let looks = if largest > trend.largest { trend.looks + 1 } else { 0 };
            *trend = Trend { largest, looks, looks_before: trend.looks };
        }
    }
}
