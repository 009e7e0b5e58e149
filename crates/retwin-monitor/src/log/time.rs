//! Timestamps.

use std::borrow::Cow;
use std::time::Duration;

use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{Timestamp, Zoned};
use retwin_text::excerpt;

use super::LogErrorKind;

/// From twelve digits on, a spreadsheet's `1.7E+12` has lost some.
const LARGEST_EXACT_EXPONENT_FORM: f64 = 1e11;

/// In nanoseconds.
const SECOND: u64 = 1_000_000_000;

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

/// Reads a time as a log with real times has it: a date and time such as `2026-03-01T12:00:00Z`, or seconds with a fraction.
/// A date counts from 1970, and without an offset it is in the system's time zone. A number that is too large for
/// seconds is milliseconds, microseconds or nanoseconds, whichever fits first.
pub fn parse_timestamp(text: &str) -> Result<Duration, LogErrorKind> {
    real_time(text, None).map(|(time, _)| Duration::from_nanos(time))
}

/// Whether it starts like `2026-03-01` or `3/4/2026`.
pub(super) fn is_like_a_date(text: &str) -> bool {
    let day = text.split([' ', 'T']).next().unwrap_or(text);
    let is_number = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    ['-', '/', '.'].into_iter().any(|mark| day.split(mark).count() == 3 && day.split(mark).all(is_number))
}

/// Whether it is a day alone, as `2026-03-01` is.
#[inline]
pub(super) fn is_day(text: &str) -> bool {
    matches!(text.as_bytes(), [_, _, _, _, b'-', _, _, b'-', _, _]) && is_like_a_date(text)
}

/// Whether it starts like `12:00`.
#[inline]
pub(super) fn is_clock(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0'..=b'9', b'0'..=b'9', b':', b'0'..=b'9', ..])
}

/// Whether it ends like `12:00:07`, so that a fraction may follow.
#[inline]
pub(super) fn ends_in_seconds(text: &str) -> bool {
    matches!(text.as_bytes(), [.., b':', _, _, b':', b'0'..=b'9', b'0'..=b'9'])
}

/// Whether it is `Z`, `UTC`, or an offset such as `+01:00`.
pub(super) fn is_zone(text: &str) -> bool {
    matches!(text, "Z" | "UTC")
        || matches!(
            text.as_bytes(),
            [b'+' | b'-', b'0'..=b'2', b'0'..=b'9', b':', _, _]
                | [b'+' | b'-', b'0'..=b'2', b'0'..=b'9', b'0'..=b'5', b'0'..=b'9']
        )
}

/// In nanoseconds. A number counts in units of `scale`. Without one they are seconds, or else the second number says what.
#[inline]
pub(super) fn real_time(text: &str, scale: Option<u64>) -> Result<(u64, Option<u64>), LogErrorKind> {
    if let Some(scale) = scale {
        return scaled_time(text, scale).map(|time| (time, None));
    }
    scaled_time(text, SECOND).map(|time| (time, None)).or_else(|error| {
        let smaller = [1_000_000, 1000, 1]
            .into_iter()
            .filter(|_| text.starts_with(|c: char| c.is_ascii_digit()) && !text.contains(['e', 'E']));
        smaller.filter_map(|scale| Some((scaled_time(text, scale).ok()?, Some(scale)))).next().ok_or(error)
    })
}

#[inline]
fn scaled_time(text: &str, scale: u64) -> Result<u64, LogErrorKind> {
    if text.as_bytes().get(4) == Some(&b'-') && text.len() > 10 {
        return date(text);
    }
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
        Err(_) => match tidied(text) {
            tidy if tidy != text => return date(&tidy),
            _ if text.ends_with(']') => text.parse::<Zoned>().map_err(|_| bad())?.timestamp(),
            _ => local_date(text)?,
        },
    };
    u64::try_from(moment.as_nanosecond()).map_err(|_| bad())
}

/// A date without what the parser of dates refuses: digits past the ninth, a cell's delimiter after the day, and a
/// blank before the offset.
fn tidied(text: &str) -> Cow<'_, str> {
    let Some((day, rest)) = text.split_at_checked(10).filter(|(day, _)| is_day(day)) else {
        return text.into();
    };
    let clock = rest.trim_start_matches([' ', '\t', ',', ';', '|']);
    if rest.len() > clock.len()
        && !(rest.len() == clock.len() + 1 && rest.starts_with(' '))
        && is_clock(clock)
    {
        return format!("{day} {clock}").into();
    }
    if let Some((clock, zone)) = text.rsplit_once(' ').filter(|(_, zone)| is_zone(zone) && *zone != "UTC") {
        return format!("{}{zone}", clock.trim_end()).into();
    }
    let start = text.find(['.', ',']).map_or(text.len(), |mark| mark + 1);
    match text[start..].bytes().take_while(u8::is_ascii_digit).count() {
        digits @ 10.. => format!("{}{}", &text[..start + 9], &text[start + digits..]).into(),
        _ => text.into(),
    }
}

/// A system that names no zone is in UTC. One that names a zone which is not known is in some other.
fn system_zone() -> Result<TimeZone, LogErrorKind> {
    TimeZone::try_system().or_else(|_| match std::env::var_os("TZ").filter(|name| !name.is_empty()) {
        Some(name) => Err(LogErrorKind::UnknownZone(excerpt(&name.to_string_lossy()))),
        None => Ok(TimeZone::UTC),
    })
}

fn local_date(text: &str) -> Result<Timestamp, LogErrorKind> {
    let clock = text.strip_suffix(" UTC").unwrap_or(text);
    // A day alone is more likely the first half of a cell that was split than midnight.
    let Some(civil) = clock.parse::<DateTime>().ok().filter(|_| clock.contains([' ', 'T', 't'])) else {
        let has_year_last =
            is_like_a_date(text) && text.find(['-', '/', '.']).is_some_and(|digits| digits <= 2);
        return Err(if has_year_last { LogErrorKind::AmbiguousDate } else { LogErrorKind::BadTimestamp }(
            excerpt(text),
        ));
    };
    let zone = if clock == text { system_zone()? } else { TimeZone::UTC };
    if zone.is_unknown() {
        return Err(LogErrorKind::UnknownZone(excerpt(&std::env::var("TZ").unwrap_or_default())));
    }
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
