//! The global states, packed in one array and found through a table.

use rayon::prelude::*;
use retwin_lts::{LimitReached, StateId};

use super::packing::{Layout, hash};
use super::table::Table;
use super::workers::Threads;
use crate::rebec::Network;

/// The spare bits of each field: at first, and at least after a repacking.
const FIRST_SLACK: u32 = 4;
const LEAST_SLACK: u32 = 2;
/// The most bits of slack that are added to fill the last word.
const MOST_FILLING: u32 = 5;
/// The slack grows by a bit after so many repackings, so that many rebecs cannot each force one of their own.
const REPACKS_PER_BIT: u32 = 8;

pub(super) struct Store {
    pub(super) layout: Layout,
    pub(super) states: Vec<u64>,
    pub(super) table: Table,
    repacks: u32,
}

impl Store {
    pub(super) fn new(network: &Network) -> Self {
        let layout = Layout::new(network.actors.iter().map(|_| 1), FIRST_SLACK);
        Self { layout, states: Vec::new(), table: Table::default(), repacks: 0 }
    }

    pub(super) fn count(&self) -> usize {
        self.states.len() / self.layout.words
    }

    pub(super) fn get(&self, state: StateId) -> &[u64] {
        &self.states[state.index() * self.layout.words..][..self.layout.words]
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.states[..]) + self.table.bytes()
    }

    pub(super) fn insert_initial(&mut self, state: Vec<u64>) {
        self.states = state;
        self.table.reserve(1, Threads::One);
        self.table.insert(hash(&self.states), 0);
    }

    /// Makes room in the table for `count` states.
    pub(super) fn reserve(
        &mut self,
        count: usize,
        network: &Network,
        threads: Threads,
    ) -> Result<(), LimitReached> {
        if self.table.growth(count) > 0 {
            network.meter().check(self.table.growth(count))?;
            self.table.reserve(count, threads);
        }
        Ok(())
    }

    /// Widens the fields to fit the local states that there are now.
    pub(super) fn repack(&mut self, network: &Network, threads: Threads) -> Result<(), LimitReached> {
        self.repacks += 1;
        let with_slack = |slack| Layout::new(network.actors.iter().map(|actor| actor.locals.len()), slack);
        let least = LEAST_SLACK + self.repacks / REPACKS_PER_BIT;
        let words = with_slack(least).words;
        // Bits that the last word would waste are better spent on slack.
        let mut roomier = (least..=least + MOST_FILLING).rev().map(with_slack);
        let layout = roomier.find(|layout| layout.words == words).unwrap_or_else(|| with_slack(least));
        network.meter().check(size_of::<u64>() * self.count() * words)?;
        self.table = Table::default();
        self.table.reserve(self.count(), threads);
        let mut states = vec![0; self.count() * words];
        let convert = |(number, state): (usize, &mut [u64])| {
            layout.convert(&self.layout, self.get(StateId::new(number)), state);
            self.table.insert(hash(state), number as u32);
        };
        if threads == Threads::All {
            states.par_chunks_exact_mut(words).enumerate().for_each(convert);
        } else {
            for numbered in states.chunks_exact_mut(words).enumerate() {
                convert(numbered);
            }
        }
        self.states = states;
        self.layout = layout;
        Ok(())
    }
}
