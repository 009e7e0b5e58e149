//! Shrinks a run within proptest's default budget. Its own shrinking of a list spends most of that on lowering numbers
//! that decide nothing.

use std::fmt;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::strategy::{NewTree, ValueTree};
use proptest::test_runner::TestRunner;

use super::{Run, Source};

/// Stretches of up to so many choices are dropped at every length and place, since a round of a twin has any.
const SHORT: usize = 4;

/// The option that a step takes, and how many it had.
#[derive(Clone, Copy, Debug)]
struct Pick {
    option: usize,
    options: usize,
}

#[derive(Clone, Default)]
pub(super) struct Walk {
    pub(super) run: Run,
    picks: Vec<Pick>,
}

impl Walk {
    pub(super) fn pick<T>(&mut self, mut options: Vec<T>, number: usize) -> Option<T> {
        let option = number.checked_rem(options.len())?;
        self.picks.push(Pick { option, options: options.len() });
        Some(options.swap_remove(option))
    }
}

#[derive(Debug)]
pub(super) struct Walks {
    pub(super) source: Arc<Source>,
    pub(super) steps: usize,
}

impl Strategy for Walks {
    type Tree = Tree;
    type Value = Run;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        let mut random = fastrand::Rng::with_seed(runner.rng().next_u64());
        let numbers: Vec<usize> = (0..random.usize(..=self.steps)).map(|_| random.u32(..) as usize).collect();
        let best = self.source.walk(&numbers);
        Ok(Tree {
            source: self.source.clone(),
            next: Cut::End(best.picks.len()),
            best,
            candidate: None,
            has_shrunk: false,
        })
    }
}

/// A way to make a walk simpler. They are tried in this order.
#[derive(Clone, Copy)]
enum Cut {
    /// Drop so many last steps.
    End(usize),
    /// Drop the steps from one choice up to a later one.
    Stretch {
        first: usize,
        choices: usize,
    },
    /// Take a lower option at a choice.
    Lower(usize),
    Done,
}

pub(super) struct Tree {
    source: Arc<Source>,
    /// The simplest walk that is known to fail.
    best: Walk,
    candidate: Option<Walk>,
    next: Cut,
    /// In this round of cuts.
    has_shrunk: bool,
}

impl Tree {
    /// Sets up the next candidate. False if there is none.
    fn propose(&mut self) -> bool {
        let picks = &self.best.picks;
        let mut numbers: Vec<usize> = picks.iter().map(|pick| pick.option).collect();
        let choices: Vec<usize> = (0..picks.len()).filter(|&step| picks[step].options > 1).collect();
        loop {
            self.next = match self.next {
                Cut::End(count) if count.min(numbers.len()) > 0 => {
                    break numbers.truncate(numbers.len().saturating_sub(count));
                }
                Cut::End(_) => Cut::Stretch { first: 0, choices: (choices.len() / 2).max(SHORT) },
                Cut::Stretch { choices: 0, .. } => Cut::Lower(0),
                Cut::Stretch { first, choices: count } if first + count < choices.len() => {
                    break drop(numbers.drain(choices[first]..choices[first + count]));
                }
                Cut::Stretch { choices: count, .. } => Cut::Stretch {
                    first: 0,
                    choices: if count > SHORT { (count / 2).max(SHORT) } else { count - 1 },
                },
                Cut::Lower(choice) => match choices.get(choice) {
                    Some(&step) if numbers[step] > 0 => break numbers[step] /= 2,
                    Some(_) => Cut::Lower(choice + 1),
                    None if std::mem::take(&mut self.has_shrunk) => Cut::End(numbers.len() / 2 + 1),
                    None => Cut::Done,
                },
                Cut::Done => return false,
            };
        }
        self.candidate = Some(self.source.walk(&numbers));
        true
    }
}

impl ValueTree for Tree {
    type Value = Run;

    fn current(&self) -> Run {
        self.candidate.as_ref().unwrap_or(&self.best).run.clone()
    }

    /// The candidate has failed too.
    fn simplify(&mut self) -> bool {
        if let Some(candidate) = self.candidate.take() {
            self.best = candidate;
            self.has_shrunk = true;
        }
        self.propose()
    }

    /// The candidate has passed.
    fn complicate(&mut self) -> bool {
        if self.candidate.take().is_none() {
            return false;
        }
        self.next = match self.next {
            Cut::End(count) => Cut::End(count / 2),
            Cut::Stretch { first, choices } => {
                Cut::Stretch { first: first + if choices > SHORT { choices } else { 1 }, choices }
            }
            Cut::Lower(choice) => Cut::Lower(choice + 1),
            Cut::Done => Cut::Done,
        };
        // With no candidate left, the best is the value again. That is a change, which a tuple of strategies must see.
        self.propose();
        true
    }
}

impl fmt::Debug for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.current().fmt(f)
    }
}
