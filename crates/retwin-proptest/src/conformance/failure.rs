//! A run that the twin does not allow.

use std::fmt;

use retwin_lts::Action;
use retwin_monitor::Violation;
use retwin_text::{counted, did_you_mean};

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

/// Why a run has ended before it could be judged. None of these is the fault of the implementation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
#[non_exhaustive]
pub enum NotJudged {
    /// Its timers fired too often without an output.
    #[error(
        "timers fired too often without an output; let `next_timer` give the time of the next one that acts"
    )]
    TooManyTimers,
    /// The monitor could not follow a silence.
    #[error("the monitor gave up on a silence")]
    MonitorGaveUp,
    /// An input raced with a timer. The twin allows both orders, and no next input suits them both.
    #[error("an input raced with a timer, and no next input suits both orders")]
    AmbiguousRace,
    /// The driver fired a timer first, and that gave an output which the model allows only after an input.
    #[error("a timer gave an output before an input that the driver could have given first")]
    WithheldInput,
    /// It fell silent, and the twin of a Core Rebeca model that tells whether it may could not be built.
    #[error("it fell silent, and the twin does not tell whether the model can")]
    UnknownSilence,
}

/// What an implementation did wrong, or that nothing is known of it.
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
    /// No run was judged, so the implementation may be right or wrong. Each reason comes with its number of runs.
    #[error("no run was judged{}", reasons_text(.0))]
    NotJudged(Vec<(NotJudged, usize)>),
}

/// A line for each reason.
pub(super) fn reasons_text(reasons: &[(NotJudged, usize)]) -> String {
    reasons.iter().map(|(reason, runs)| format!("\n  in {}, {reason}", counted(*runs, "run"))).collect()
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

    pub(super) fn not_judged(reasons: Vec<(NotJudged, usize)>) -> Self {
        let fault = Fault::NotJudged(reasons);
        Self(Box::new(Details { fault, timeline: Vec::new(), choices: Vec::new(), is_timed: false }))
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
        if let Fault::NotJudged(_) = self.fault() {
            return self.fault().fmt(f);
        }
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
