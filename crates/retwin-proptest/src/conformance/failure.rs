//! A run that the twin does not allow.

use std::fmt;

use retwin_lts::Action;
use retwin_monitor::Violation;
use retwin_text::did_you_mean;

use super::driver::{Ending, Happening, Trial};
use super::specification::Specification;

/// Who an event comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// The driver gave it.
    Input,
    /// The implementation gave it.
    Output,
}

/// An input or an output of a run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exchange {
    /// The model time.
    pub time: u64,
    /// Who it comes from.
    pub direction: Direction,
    /// The message.
    pub action: Action,
}

/// What an implementation did wrong.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// The twin does not allow an output or a silence.
    #[error(transparent)]
    Violation(Violation),
    /// It does nothing more, where a Core Rebeca model always goes on with one of these.
    #[error("silent; expected {}", .0.iter().map(Action::to_string).collect::<Vec<_>>().join(" or "))]
    Silence(Vec<Action>),
    /// The twin has no output of this name. The second name is the one that it may misspell.
    #[error("`{0}` is not an output that the twin observes{hint}", hint = did_you_mean(.1))]
    UnknownOutput(String, Option<String>),
    /// A timer stays due however often it is fired.
    #[error("a timer stays due, though `advance` was called for it again and again")]
    StuckTimer,
    /// It panicked with this message.
    #[error("panicked: {0}")]
    Panic(String),
}

/// A failed run. It prints as a timeline, with `{:?}` too, so that `unwrap` shows it.
#[derive(Clone, PartialEq, Eq)]
pub struct Nonconformance(Box<Details>);

#[derive(Clone, PartialEq, Eq)]
struct Details {
    fault: Fault,
    timeline: Vec<Exchange>,
    choices: Vec<usize>,
    is_timed: bool,
}

impl Nonconformance {
    pub(super) fn of(trial: Trial, specification: &Specification) -> Option<Self> {
        let Ending::Failed(fault) = trial.ending else { return None };
        let timeline = trial.timeline.into_iter().map(|(time, happening)| match happening {
            Happening::Input(input) => Exchange {
                time,
                direction: Direction::Input,
                action: specification.inputs[input.index()].clone(),
            },
            Happening::Output(action) => Exchange { time, direction: Direction::Output, action },
        });
        let choices = trial.choices.iter().map(|choice| choice.number()).collect();
        Some(Self(Box::new(Details {
            fault,
            timeline: timeline.collect(),
            choices,
            is_timed: !specification.twin.is_core(),
        })))
    }

    /// What went wrong.
    pub fn fault(&self) -> &Fault {
        &self.0.fault
    }

    /// The inputs and outputs up to the fault. An output that is at fault is the last.
    pub fn timeline(&self) -> &[Exchange] {
        &self.0.timeline
    }

    /// What the driver chose, for [`Conformance::replay`](super::Conformance::replay) with the same twin and inputs.
    pub fn choices(&self) -> &[usize] {
        &self.0.choices
    }
}

impl fmt::Display for Nonconformance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "the implementation departs from its twin:")?;
        for Exchange { time, direction, action } in self.timeline() {
            let direction = if *direction == Direction::Input { "in " } else { "out" };
            let time = if self.0.is_timed { format!("at {time:<6} ") } else { String::new() };
            writeln!(f, "  {time}{direction} {action}")?;
        }
        write!(f, "{}\nTo run it again: `.replay(&{:?}, implementation)`", self.fault(), self.choices())
    }
}

impl fmt::Debug for Nonconformance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Nonconformance {}
