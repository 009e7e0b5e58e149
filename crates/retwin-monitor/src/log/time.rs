//! Timestamps.

use std::time::Duration;

use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{Timestamp, Zoned};
use retwin_text::excerpt;

use super::LogErrorKind;

/// From twelve digits on, a spreadsheet's `1.7E+12` has lost some.
const LARGEST_EXACT_EXPONENT_FORM: f64 = 1e11;

/// In nanoseconds.
pub(super) const SECOND: u64 = 1_000_000_000;

/// The nanoseconds in the unit that a header such as `time_ms` or `time (s)` ends in.
pub(super) fn scale(suffix: &str) -> Option<u64> {
    Some(match suffix {
        "ns" | "nanos" | "nanoseconds" => 1,
        "us" | "µs" | "μs" | "micros" | "microseconds" => 1000,
        "ms" | "msec" | "millis" | "milliseconds" => 1_000_000,
        "s" | "sec" | "secs" | "seconds" => SECOND,
        "min" | "minutes" => 60 * SECOND,
        "h" | "hours" => 3600 * SECOND,
        _ => return None,
    })
}

/// Reads a time as a log with real times has it: an RFC 3339 or ISO 8601 date, or seconds with a fraction. A date
/// counts from 1970, and without an offset it is in the system's time zone.
pub fn parse_timestamp(text: &str) -> Result<Duration, LogErrorKind> {
    real_time(text, SECOND).map(Duration::from_nanos)
}

/// Whether it starts like `2026-03-01` or `3/4/2026`.
pub(super) fn is_like_a_date(text: &str) -> bool {
    let day = text.split([' ', 'T']).next().unwrap_or(text);
    let is_number = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    ['-', '/', '.'].into_iter().any(|mark| day.split(mark).count() == 3 && day.split(mark).all(is_number))
}

/// In nanoseconds. A number counts in units of `scale`.
#[inline]
pub(super) fn real_time(text: &str, scale: u64) -> Result<u64, LogErrorKind> {
    let bad = || LogErrorKind::BadTimestamp(excerpt(text));
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let (Ok(units), true) = (whole.parse::<u64>(), fraction.bytes().all(|digit| digit.is_ascii_digit()))
    else {
        return match text.parse::<f64>() {
            _ if text.is_empty() => Err(LogErrorKind::NoTime),
            // With an exponent, a spreadsheet has cut a large number to a few digits.
            Ok(value) if (0.0..LARGEST_SECONDS_WITH_EXPONENT).contains(&value) => {
                Ok((value * scale as f64).round() as u64)
            }
            Ok(_) => Err(bad()),
            Err(_) => date(text),
        };
    };
    if (1..1000).contains(&units) && fraction.len() == 3 && text.contains(',') {
        return Err(LogErrorKind::AmbiguousNumber(excerpt(text)));
    }
    let (mut part, mut place) = (0, scale);
    for digit in fraction.bytes() {
        place /= 10;
        part += u64::from(digit - b'0') * place;
    }
    units.checked_mul(scale).and_then(|time| time.checked_add(part)).ok_or_else(bad)
}

const LARGEST_SECONDS_WITH_EXPONENT: f64 = 1e6;

fn date(text: &str) -> Result<u64, LogErrorKind> {
    let bad = || LogErrorKind::BadTimestamp(excerpt(text));
    let moment = match text.parse::<Timestamp>() {
        Ok(moment) => moment,
        Err(_) if text.ends_with(']') => text.parse::<Zoned>().map_err(|_| bad())?.timestamp(),
        Err(_) => local_date(text)?,
    };
    u64::try_from(moment.as_nanosecond()).map_err(|_| bad())
}

#[cold]
fn local_date(text: &str) -> Result<Timestamp, LogErrorKind> {
    let (clock, zone) =
        text.strip_suffix(" UTC").map_or_else(|| (text, TimeZone::system()), |clock| (clock, TimeZone::UTC));
    // A day alone is more likely the first half of a cell that was split than midnight.
    let Some(civil) = clock.parse::<DateTime>().ok().filter(|_| clock.contains([' ', 'T', 't'])) else {
        let has_year_last =
            is_like_a_date(text) && text.find(['-', '/', '.']).is_some_and(|digits| digits <= 2);
        return Err(if has_year_last { LogErrorKind::AmbiguousDate } else { LogErrorKind::BadTimestamp }(
            excerpt(text),
        ));
    };
    let candidates = zone.to_ambiguous_timestamp(civil);
    match candidates.offset() {
        AmbiguousOffset::Fold { .. } => Err(LogErrorKind::RepeatedHour(excerpt(text))),
        AmbiguousOffset::Gap { .. } => Err(LogErrorKind::SkippedHour(excerpt(text))),
        AmbiguousOffset::Unambiguous { .. } => {
            candidates.unambiguous().map_err(|_| LogErrorKind::BadTimestamp(excerpt(text)))
        }
    }
}

/// A whole number, as people and spreadsheets write one.
#[inline]
pub(super) fn time(text: &str) -> Result<u64, LogErrorKind> {
    if let Ok(time) = text.parse() {
        return Ok(time);
    }
    if text.is_empty() {
        return Err(LogErrorKind::NoTime);
    }
    if text.contains(['e', 'E'])
        && let Ok(value) = text.parse::<f64>()
        && value.fract() == 0.0
        && (0.0..LARGEST_EXACT_EXPONENT_FORM).contains(&value)
    {
        return Ok(value as u64);
    }
    match text.split_once(['.', ',']).map(|(whole, fraction)| (whole.parse::<u64>(), fraction)) {
        Some((Ok(1..=999), fraction)) if fraction.len() == 3 => {
            Err(LogErrorKind::AmbiguousNumber(excerpt(text)))
        }
        Some((Ok(whole), fraction)) if fraction.bytes().all(|digit| digit == b'0') => Ok(whole),
        _ => Err(LogErrorKind::BadTime(excerpt(text))),
    }
}
