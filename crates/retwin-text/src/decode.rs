//! Bytes to text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Why bytes are not text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The file is in UTF-32.
    #[error("the file is in UTF-32; save it as UTF-8")]
    Utf32,
    /// The file starts as UTF-16 but does not go on so.
    #[error("the file is in UTF-16 but is damaged or cut short")]
    DamagedUtf16,
    /// The file holds NUL bytes.
    #[error("this is a binary file, not text")]
    Binary,
}

/// The encoding that the first bytes show, if it is not a superset of ASCII.
pub(crate) fn wide_encoding(start: &[u8]) -> Result<Option<&'static Encoding>, DecodeError> {
    match start {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] | [1..=255, 0, 0, 0, ..] | [0, 0, 0, 1..=255, ..] => {
            Err(DecodeError::Utf32)
        }
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Ok(Some(UTF_16LE)),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Ok(Some(UTF_16BE)),
        _ => Ok(None),
    }
}

/// UTF-8 if the bytes are valid as such, else Windows-1252.
#[doc(hidden)]
pub fn decode_line(bytes: &[u8]) -> Cow<'_, str> {
    UTF_8
        .decode_without_bom_handling_and_without_replacement(bytes)
        .unwrap_or_else(|| WINDOWS_1252.decode_without_bom_handling(bytes).0)
}

/// Decodes a file saved as UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, DecodeError> {
    let text = match wide_encoding(bytes)? {
        Some(encoding) => match encoding.decode_with_bom_removal(bytes) {
            (text, false) => text,
            (_, true) => return Err(DecodeError::DamagedUtf16),
        },
        None => decode_line(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)),
    };
    if text.contains('\0') { Err(DecodeError::Binary) } else { Ok(text) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "// 20 °C\nmain {}";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            [b"\xef\xbb\xbf", text.as_bytes()].concat(),
            [b"\xff\xfe", &little[..]].concat(),
            [b"\xfe\xff", &big[..]].concat(),
            little,
            big,
            b"// 20 \xb0C\nmain {}".to_vec(),
        ] {
            assert_eq!(decode(&bytes).unwrap(), text);
        }
    }

    #[test]
    fn what_is_not_text_is_named() {
        assert_eq!(decode(b"\xff\xfe\0\0a\0\0\0"), Err(DecodeError::Utf32));
        assert_eq!(decode(b"\xff\xfea\0b"), Err(DecodeError::DamagedUtf16));
        assert_eq!(decode(b"PK\x03\x04\0\0"), Err(DecodeError::Binary));
    }
}
