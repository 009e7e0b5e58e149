//! Finds a shorter failure: first by dropping choices, and then by trying the short runs in order.

use std::collections::VecDeque;

use super::driver::{Bounds, Ending, Trial};
use super::policy::Scripted;
use super::specification::Move;

struct Shrinker<F> {
    best: Trial,
    bounds: Bounds,
    runs_left: usize,
    rerun: F,
}

pub(super) fn shrink(
    failure: Trial,
    bounds: Bounds,
    runs: usize,
    rerun: impl FnMut(&mut Scripted<'_>, Bounds) -> Trial,
) -> Trial {
    let mut shrinker = Shrinker { best: failure, bounds, runs_left: runs / 2, rerun };
    while shrinker.drop_stretches() {}
    shrinker.runs_left += runs / 2;
    shrinker.search();
    shrinker.runs_left = usize::MAX;
    while shrinker.drop_each(1) {}
    shrinker.best
}

fn size(trial: &Trial) -> (usize, u64, usize, &[Move]) {
    (trial.timeline.len(), trial.end, trial.choices.len(), &trial.choices)
}

impl<F: FnMut(&mut Scripted<'_>, Bounds) -> Trial> Shrinker<F> {
    /// Runs a script for no more events than the best has. The error has the choices of a run that is no better.
    fn attempt(&mut self, policy: &mut Scripted<'_>, choices: usize) -> Result<(), Vec<Move>> {
        self.runs_left = self.runs_left.saturating_sub(1);
        let bounds = Bounds {
            events: self.best.timeline.len().max(1),
            choices: choices.min(self.bounds.choices),
            spare_polls: self.bounds.spare_polls.min(2 * self.best.polls + self.bounds.choices),
        };
        let trial = (self.rerun)(policy, bounds);
        if !matches!(trial.ending, Ending::Failed(_)) || size(&trial) >= size(&self.best) {
            return Err(trial.choices);
        }
        self.best = trial;
        Ok(())
    }

    /// Long stretches go first. The short ones are tried at every length, since a round of the twin has any.
    fn drop_stretches(&mut self) -> bool {
        const SHORT: usize = 8;
        let halves = std::iter::successors(Some(self.best.choices.len()), |length| Some(length / 2))
            .take_while(|&length| length > SHORT);
        let mut has_shrunk = false;
        for length in halves.chain((1..=SHORT).rev()) {
            has_shrunk |= self.drop_each(length);
        }
        has_shrunk
    }

    fn drop_each(&mut self, length: usize) -> bool {
        let mut has_shrunk = false;
        let mut start = 0;
        while start + length <= self.best.choices.len() && self.runs_left > 0 {
            let script = [&self.best.choices[..start], &self.best.choices[start + length..]].concat();
            if self.attempt(&mut Scripted::new(&script), usize::MAX).is_ok() {
                has_shrunk = true;
            } else {
                start += length.div_ceil(8);
            }
        }
        has_shrunk
    }

    /// Tries every run that is no longer than the best, in order of how often it leaves the simplest move.
    fn search(&mut self) {
        let choices = 2 * self.best.choices.len() + 8;
        let mut open: VecDeque<Vec<Move>> = VecDeque::from([Vec::new()]);
        while self.runs_left > 0
            && let Some(script) = open.pop_front()
        {
            let mut policy = Scripted::new(&script);
            let made = self.attempt(&mut policy, choices).err().unwrap_or_else(|| self.best.choices.clone());
            for (position, alternatives) in policy.alternatives.iter().enumerate().skip(script.len()) {
                let room = self.runs_left.saturating_sub(open.len());
                open.extend(
                    alternatives.iter().take(room).map(|&other| [&made[..position], &[other]].concat()),
                );
            }
        }
    }
}
