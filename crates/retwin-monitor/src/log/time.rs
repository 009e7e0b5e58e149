//! Timestamps.

use retwin_text::excerpt;

use super::LogErrorKind;

/// From twelve digits on, a spreadsheet's `1.7E+12` has lost some.
const LARGEST_EXACT_EXPONENT_FORM: f64 = 1e11;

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
