//! What a log held besides events. A misspelt event would be among it.

use std::cmp::Reverse;

use retwin_lts::Action;
use retwin_text::{excerpt, is_near};
use rustc_hash::FxHashMap;

use super::Record;
use super::watched::words;
use crate::Monitor;
use crate::monitor::Names;

/// When there are this many different messages, the rarer half is forgotten.
const MOST_COUNTED: usize = 4096;
const MOST_NEAR_MATCHES: usize = 20;
/// Of a longer message only the start is kept.
const LONGEST_KEPT: usize = 72;

/// A skipped message that is much like an observed one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NearMatch {
    /// The message in the log.
    pub message: String,
    /// The observed message.
    pub observed: String,
    /// The first line that has it.
    pub line: usize,
}

/// Counts the records that a [`Monitor`] skips, in bounded memory.
#[derive(Clone, Debug)]
pub struct Skipped {
    names: Names,
    count: usize,
    counts: FxHashMap<String, usize>,
    near_matches: Vec<NearMatch>,
}

impl Skipped {
    /// Starts at none.
    pub fn new(monitor: &Monitor) -> Self {
        Self {
            names: monitor.names().clone(),
            count: 0,
            counts: FxHashMap::default(),
            near_matches: Vec::new(),
        }
    }

    /// Counts a record that was no observed event. One that holds only a time does not count.
    pub fn add(&mut self, record: &Record) {
        self.count += usize::from(!record.is_only_a_time());
        let Some(message) = record.message() else { return };
        if let Some(count) = self.counts.get_mut(message) {
            *count += 1;
            return;
        }
        if self.counts.len() >= MOST_COUNTED {
            self.forget_the_rare();
        }
        let kept = if message.len() > LONGEST_KEPT { excerpt(message) } else { message.to_owned() };
        if self.near_matches.len() < MOST_NEAR_MATCHES
            && !self.names.is_known(message)
            && let Some(observed) = self.names.observed().find(|observed| resembles(message, observed))
            && self.near_matches.iter().all(|known| known.message != kept)
        {
            self.near_matches.push(NearMatch {
                message: kept.clone(),
                observed: observed.to_owned(),
                line: record.line(),
            });
        }
        *self.counts.entry(kept).or_default() += 1;
    }

    fn forget_the_rare(&mut self) {
        let mut counts: Vec<usize> = self.counts.values().copied().collect();
        let median = *counts.select_nth_unstable(MOST_COUNTED / 2).1;
        self.counts.retain(|_, count| *count > median);
    }

    /// How many were skipped.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The skipped messages with their counts, the most frequent first. Among thousands of different messages the
    /// rare ones are left out, and a count may be too low.
    pub fn most_frequent(&self) -> Vec<(&str, usize)> {
        let mut counts: Vec<_> =
            self.counts.iter().map(|(message, count)| (message.as_str(), *count)).collect();
        counts.sort_unstable_by_key(|&(message, count)| (Reverse(count), message));
        counts
    }

    /// The first skipped messages that nearly match an observed one.
    pub fn near_matches(&self) -> &[NearMatch] {
        &self.near_matches
    }
}

fn resembles(message: &str, observed: &str) -> bool {
    let is_short = message.len() <= 2 * observed.len();
    let (_, server) = Action::split_name(observed);
    let is_bare = !message.contains('.');
    (is_short && (is_near(message, observed) || (is_bare && is_near(message, server))))
        || words(message).any(|word| word.eq_ignore_ascii_case(observed))
}
