//! A violation, with where and when the log has it.

use std::fmt;
use std::time::Duration;

use smallvec::SmallVec;

use super::Violation;

/// A line of a log.
#[derive(Debug, Default)]
pub(super) struct Place {
    pub(super) line: usize,
    /// Its real time as it is written, if that is known. Every event has one, so it is kept without an allocation.
    pub(super) timestamp: SmallVec<[u8; 36]>,
}

/// The derived one copies byte by byte, which shows in the rate of events.
impl Clone for Place {
    #[inline]
    fn clone(&self) -> Self {
        Self { line: self.line, timestamp: SmallVec::from_slice(&self.timestamp) }
    }
}

/// How far an event is from the nearest time at which its twin allows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lateness {
    /// In the model's units, where times are not real. It is negative if the event is early.
    Units(i64),
    /// In real time, too early.
    Early(Duration),
    /// In real time, too late.
    Late(Duration),
}

impl fmt::Display for Lateness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (span, way) = match *self {
            Self::Units(units) => {
                return write!(
                    f,
                    "{} {}",
                    retwin_text::counted(units.unsigned_abs() as usize, "unit"),
                    if units < 0 { "early" } else { "late" }
                );
            }
            Self::Early(span) => (span, "early"),
            Self::Late(span) => (span, "late"),
        };
        let (unit, name) = [(1_000_000_000, "s"), (1_000_000, "ms"), (1000, "µs")]
            .into_iter()
            .find(|(unit, _)| span.as_nanos() >= *unit)
            .unwrap_or((1, "ns"));
        write!(f, "{} {name} {way}", (span.as_nanos() * 1000 / unit) as f64 / 1000.0)
    }
}

/// An event that a monitor has read, and can neither accept nor refuse.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unjudged {
    /// Its line.
    pub line: usize,
    /// Its message, as `rebec.server`.
    pub message: String,
}

impl fmt::Display for Unjudged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {} was not judged: `{}`", self.line, self.message)
    }
}

/// A violation, and where in the log it is. It prints as a line of `retwin monitor`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The line of the event, or the line that shows that something is overdue. [`LogMonitor::event`](super::LogMonitor::event) counts its calls.
    pub line: usize,
    /// What is wrong.
    pub violation: Violation,
    /// The time of that line as the log has it. `None` if it is a clock that shows the violation.
    pub timestamp: Option<String>,
    /// How early or late the event of that line is. `None` if it has none, or if the twin does not allow it at all.
    pub lateness: Option<Lateness>,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "violation at line {}: {}", self.line, self.violation)?;
        // A whole number that is a model time is in the violation already.
        match (&self.timestamp, self.lateness) {
            (Some(timestamp), Some(lateness @ (Lateness::Early(_) | Lateness::Late(_)))) => {
                write!(f, "; logged at {timestamp}, {lateness}")
            }
            (Some(timestamp), None) if timestamp.parse::<u32>().is_err() => {
                write!(f, "; logged at {timestamp}")
            }
            _ => Ok(()),
        }
    }
}
