//! The times of lines that are not observed.
//!
//! Such a line may come from another thread, and so stand before an event that it is later than. Its time counts only
//! once the next event, a clock or the end of the log has borne it out.

use std::collections::VecDeque;

use super::report::Place;

/// With so many, every second is forgotten. That can only move the blame to a later line.
const MOST_KEPT: usize = 4096;

/// In order of time.
#[derive(Clone, Debug, Default)]
pub(super) struct Unconfirmed(VecDeque<(u64, Place)>);

impl Unconfirmed {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn push(&mut self, time: u64, place: &Place) {
        // A line that is later than both its neighbours is the one that is out of order.
        let before_last = self.0.len().checked_sub(2).map_or(0, |position| self.0[position].0);
        if self.0.back().is_some_and(|last| (before_last..last.0).contains(&time)) {
            self.0.pop_back();
        }
        if self.0.len() >= MOST_KEPT {
            let mut is_kept = true;
            self.0.retain(|_| {
                is_kept = !is_kept;
                is_kept
            });
        }
        if self.0.back().is_none_or(|last| last.0 < time) {
            self.0.push_back((time, place.clone()));
        }
    }

    /// The earliest, if it is no later than `time`.
    pub(super) fn pop_until(&mut self, time: u64) -> Option<(u64, Place)> {
        self.0.front().is_some_and(|first| first.0 <= time).then(|| self.0.pop_front())?
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }
}
