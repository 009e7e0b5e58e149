//! What the user says about a log whose layout is not recognised.

use std::time::Duration;

use regex_lite::Regex;

use super::LogErrorKind;
use super::time::real_time;

/// Why a pattern cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PatternError {
    /// It is no regular expression, for this reason.
    #[error("the pattern is no regular expression: {0}")]
    Syntax(String),
    /// It lacks the group of this name.
    #[error("the pattern needs a group `(?<{0}>…)`")]
    NoGroup(&'static str),
}

/// Where a log has its times, messages and arguments. What is not set is recognised by its name.
///
/// A field is the name of a column or of a key, a dotted path into nested JSON, or the number of a column, from 1.
///
/// ```
/// use std::time::Duration;
/// use retwin::monitor::{Layout, LogReader};
///
/// let layout = Layout::new().time_field("at.us").time_scale(Duration::from_micros(1)).message_field("what.name");
/// let line = r#"{"at": {"us": 7}, "what": {"name": "pump.stop"}}"#;
/// let mut log = LogReader::new(line.as_bytes())?.with_real_times(true).with_layout(layout);
/// let record = log.next_record()?.unwrap();
/// assert_eq!((record.time(), record.message()), (7000, Some("pump.stop")));
/// # Ok::<(), retwin::monitor::LogError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Layout {
    pub(super) time: Option<String>,
    pub(super) message: Option<String>,
    pub(super) arguments: Option<String>,
    /// In nanoseconds.
    pub(super) scale: Option<u64>,
    pub(super) pattern: Option<Regex>,
}

impl Layout {
    /// Recognises everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// The field of the time.
    pub fn time_field(self, field: impl Into<String>) -> Self {
        Self { time: Some(field.into()), ..self }
    }

    /// The field of the message. No other is then read for one.
    pub fn message_field(self, field: impl Into<String>) -> Self {
        Self { message: Some(field.into()), ..self }
    }

    /// The field of the arguments. No other is then read for them.
    pub fn arguments_field(self, field: impl Into<String>) -> Self {
        Self { arguments: Some(field.into()), ..self }
    }

    /// What a [real time](crate::LogReader::with_real_times) of 1 stands for; at least a nanosecond.
    pub fn time_scale(self, scale: Duration) -> Self {
        Self { scale: Some(u64::try_from(scale.as_nanos()).unwrap_or(u64::MAX).max(1)), ..self }
    }

    /// Reads lines of text by a regular expression with the groups `time`, `message`, and perhaps `rebec` and
    /// `arguments`. Matching takes time linear in the line. A line that does not match is skipped, and so is one whose
    /// match ends inside a name.
    pub fn pattern(self, pattern: &str) -> Result<Self, PatternError> {
        let pattern = Regex::new(pattern).map_err(|error| PatternError::Syntax(error.to_string()))?;
        match ["time", "message"]
            .into_iter()
            .find(|&group| pattern.capture_names().all(|name| name != Some(group)))
        {
            Some(group) => Err(PatternError::NoGroup(group)),
            None => Ok(Self { pattern: Some(pattern), ..self }),
        }
    }

    /// Like [`parse_timestamp`](crate::parse_timestamp), but a number is in the scale that is set here.
    pub fn timestamp(&self, text: &str) -> Result<Duration, LogErrorKind> {
        real_time(text, self.scale).map(|(time, _)| Duration::from_nanos(time))
    }

    /// The fields that are set, each with the flag that sets it in the command.
    pub(super) fn fields(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let fields = [
            ("--time-field", &self.time),
            ("--message-field", &self.message),
            ("--arguments-field", &self.arguments),
        ];
        fields.into_iter().filter_map(|(flag, field)| Some((flag, field.as_deref()?)))
    }
}

/// Whether the user's `field` means the column with this name and position.
pub(super) fn is_field(field: &str, name: &str, position: usize) -> bool {
    retwin_text::same_but_for_case(field, name) || field.parse() == Ok(position + 1)
}
