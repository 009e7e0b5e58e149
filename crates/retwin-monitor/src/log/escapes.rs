//! Backslash escapes, and the colour codes of terminals.

use std::borrow::Cow;

const ESCAPE: char = '\u{1b}';

/// `text` without the codes that set colours or clear the line.
#[inline]
pub(super) fn without_colours(text: &str) -> Cow<'_, str> {
    if !text.as_bytes().contains(&(ESCAPE as u8)) {
        return text.into();
    }
    let mut pieces = text.split(ESCAPE);
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let numbers = piece.strip_prefix('[').map(|code| code.trim_start_matches(|c| matches!(c, '0'..=';')));
        match numbers.and_then(|rest| rest.strip_prefix(['m', 'K'])).or(piece.strip_prefix("(B")) {
            Some(rest) => plain.push_str(rest),
            None => plain.extend([ESCAPE].into_iter().chain(piece.chars())),
        }
    }
    plain.into()
}

/// The number that `text` starts with if it has so many digits, and the rest.
fn digits(text: &str, count: usize, radix: u32) -> Option<(u32, &str)> {
    let (digits, rest) = text.split_at_checked(count).filter(|(digits, _)| !digits.starts_with('+'))?;
    Some((u32::from_str_radix(digits, radix).ok()?, rest))
}

/// A code point as JSON, Go or Rust writes it after `\u`.
fn code_point(text: &str) -> Option<(u32, &str)> {
    if let Some(braced) = text.strip_prefix('{') {
        let (code, rest) = digits(braced, braced.bytes().take(7).position(|byte| byte == b'}')?, 16)?;
        return Some((code, &rest[1..]));
    }
    let (first, rest) = digits(text, 4, 16)?;
    match (first, rest.strip_prefix("\\u").and_then(|rest| digits(rest, 4, 16))) {
        (0xd800..0xdc00, Some((second @ 0xdc00..0xe000, rest))) => {
            Some((0x10000 + ((first - 0xd800) << 10) + (second - 0xdc00), rest))
        }
        _ => Some((first, rest)),
    }
}

/// What the text after a backslash stands for, and the rest. An unknown escape stands for its first character.
pub(super) fn escape(text: &str) -> Option<(char, &str)> {
    let mut characters = text.chars();
    let (first, rest) = (characters.next()?, characters.as_str());
    let code = match first {
        'u' => code_point(rest),
        'U' => digits(rest, 8, 16),
        'x' => digits(rest, 2, 16),
        '0'..='3' => digits(text, 3, 8).or((first == '0').then_some((0, rest))),
        _ => "abtnvfr".find(first).map(|position| (7 + position as u32, rest)),
    };
    Some(code.map_or((first, rest), |(code, rest)| (char::from_u32(code).unwrap_or('\u{fffd}'), rest)))
}

/// `text` with each escape replaced by what `map` makes of its character.
pub(super) fn unescaped(mut text: &str, map: impl Fn(char) -> char) -> String {
    let mut plain = String::new();
    while let Some((before, after)) = text.split_once('\\') {
        let (character, rest) = escape(after).unwrap_or(('\\', ""));
        plain.extend(before.chars().chain([map(character)]));
        text = rest;
    }
    plain + text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_escapes_of_json_go_and_rust_are_decoded() {
        let text = r#"\u00e9\u{e9}\xe9\351\U000000e9 \ud83d\ude00\ud83d \t\r\n\"\\ \u+123\q\"#;
        assert_eq!(unescaped(text, |c| c), "ééééé 😀\u{fffd} \t\r\n\"\\ u+123q\\");
    }

    #[test]
    fn only_whole_colour_codes_are_dropped() {
        assert_eq!(without_colours("\x1b[1;31ma\x1b(B\x1b[m\x1b[K.b\x1b[2"), "a.b\x1b[2");
    }
}
