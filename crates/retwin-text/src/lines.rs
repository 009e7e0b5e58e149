//! Streams of text, in bounded memory.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Chain, Cursor, Read};

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use crate::decode::{DecodeError, decode_line, wide_encoding};

const LONGEST_LINE: usize = 1 << 20;

const BUFFER: usize = 64 << 10;

fn invalid(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, error)
}

/// A stream whose first bytes have been looked at.
type Peeked<R> = Chain<Cursor<Vec<u8>>, R>;

/// A stream in UTF-8.
pub enum Utf8<R> {
    /// It was so already.
    Plain(Peeked<R>),
    /// It is transcoded.
    Wide(Box<DecodeReaderBytes<Peeked<R>, Vec<u8>>>),
}

impl<R: Read> Read for Utf8<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Plain(reader) => reader.read(buffer),
            Self::Wide(reader) => reader.read(buffer),
        }
    }
}

/// `reader` without its byte-order mark, and transcoded if it is in UTF-16.
pub fn utf8_reader<R: Read>(reader: R) -> io::Result<BufReader<Utf8<R>>> {
    utf8_after(Vec::new(), reader)
}

/// Reads past the NULs that a file starts with if it was truncated under its writer, and gives what it has read besides.
fn skip_nuls(reader: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    reader.take(4).read_to_end(&mut start)?;
    if start.first() != Some(&0) || matches!(start[..], [0, 1..=255, 0, ..] | [0, 0, 0xfe, 0xff]) {
        return Ok(start);
    }
    while start.iter().all(|&byte| byte == 0) {
        start.resize(BUFFER, 0);
        match reader.read(&mut start) {
            Ok(0) => return Err(invalid(DecodeError::Binary)),
            Ok(count) => start.truncate(count),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    start.drain(..start.iter().take_while(|&&byte| byte == 0).count());
    Ok(start)
}

/// The same for a stream of which `start` has been read.
fn utf8_after<R: Read>(mut start: Vec<u8>, mut reader: R) -> io::Result<BufReader<Utf8<R>>> {
    reader.by_ref().take(4usize.saturating_sub(start.len()) as u64).read_to_end(&mut start)?;
    let encoding = wide_encoding(&start).map_err(invalid)?;
    if start.starts_with(b"\xef\xbb\xbf") {
        start.drain(..3);
    }
    let whole = Cursor::new(start).chain(reader);
    let decoded = match encoding {
        Some(_) => Utf8::Wide(Box::new(
            DecodeReaderBytesBuilder::new().encoding(encoding).strip_bom(true).build(whole),
        )),
        None => Utf8::Plain(whole),
    };
    Ok(BufReader::with_capacity(BUFFER, decoded))
}

/// The lines of a stream, whichever of LF, CRLF and CR ends them.
pub struct Lines<R> {
    reader: BufReader<Utf8<R>>,
    line: Vec<u8>,
    number: usize,
    after_cr: bool,
    /// Whether the last piece ended before its line did.
    is_mid_line: bool,
}

/// Why the reading of a piece has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PieceEnd {
    /// A line end has come, or the character that was asked for.
    Whole,
    /// The stream has ended first.
    Cut,
    /// The stream had ended before the piece began.
    Nothing,
    /// It is longer than a line may be.
    TooLong,
}

impl<R: Read> Lines<R> {
    /// Starts reading.
    pub fn new(reader: R) -> io::Result<Self> {
        utf8_reader(reader).map(Self::of)
    }

    /// Starts reading a log, which may have leading NULs.
    pub fn after_nuls(mut reader: R) -> io::Result<Self> {
        utf8_after(skip_nuls(&mut reader)?, reader).map(Self::of)
    }

    fn of(reader: BufReader<Utf8<R>>) -> Self {
        Self { reader, line: Vec::new(), number: 0, after_cr: false, is_mid_line: false }
    }

    /// The number and the text of the last piece, as far as it has been read.
    #[inline]
    pub fn piece(&self) -> (usize, Cow<'_, str>) {
        (self.number, decode_line(&self.line))
    }

    /// Its bytes.
    pub fn bytes(&self) -> &[u8] {
        &self.line
    }

    /// The error for a piece that is too long.
    pub fn too_long(&self) -> io::Error {
        invalid(format!("line {} is longer than 1 MiB", self.number))
    }

    /// What has arrived and is not read yet. It waits only if there is nothing. The last piece is dropped.
    pub fn peek(&mut self) -> io::Result<&[u8]> {
        self.line.clear();
        self.reader.fill_buf()
    }

    /// The next line and its number. It never waits for input past the line's end, so that a live
    /// stream is followed without lag.
    #[inline]
    pub fn next_line(&mut self) -> io::Result<Option<(usize, Cow<'_, str>)>> {
        match self.next_piece(None)? {
            PieceEnd::Whole | PieceEnd::Cut => Ok(Some(self.piece())),
            PieceEnd::Nothing => Ok(None),
            PieceEnd::TooLong => Err(self.too_long()),
        }
    }

    /// Reads the next [`piece`](Self::piece): a line, or its part up to the ASCII character `last`.
    #[inline]
    pub fn next_piece(&mut self, last: Option<u8>) -> io::Result<PieceEnd> {
        self.line.clear();
        self.number += usize::from(!std::mem::take(&mut self.is_mid_line));
        self.read_on(last)
    }

    /// Goes on with a line that is too long. The piece starts with the last `overlap` bytes of the one before.
    pub fn more_of_line(&mut self, overlap: usize) -> io::Result<PieceEnd> {
        self.line.drain(..self.line.len().saturating_sub(overlap));
        self.read_on(None)
    }

    #[inline]
    fn read_on(&mut self, last: Option<u8>) -> io::Result<PieceEnd> {
        loop {
            let buffer = match self.reader.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                other => other?,
            };
            if buffer.is_empty() {
                return Ok(if self.line.is_empty() { PieceEnd::Nothing } else { PieceEnd::Cut });
            }
            if std::mem::take(&mut self.after_cr) && buffer[0] == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let end = match last {
                None => memchr::memchr3(b'\n', b'\r', 0, buffer),
                Some(last) => {
                    buffer.iter().position(|&byte| matches!(byte, b'\n' | b'\r' | 0) || byte == last)
                }
            };
            let length = end.unwrap_or(buffer.len());
            self.line.extend_from_slice(&buffer[..length]);
            if self.line.len() > LONGEST_LINE {
                self.reader.consume(length);
                return Ok(PieceEnd::TooLong);
            }
            match end.map(|at| buffer[at]) {
                None => self.reader.consume(length),
                Some(0) => return Err(invalid(DecodeError::Binary)),
                Some(terminator) => {
                    if Some(terminator) == last {
                        self.line.push(terminator);
                        self.is_mid_line = true;
                    }
                    self.after_cr = terminator == b'\r';
                    self.reader.consume(length + 1);
                    return Ok(PieceEnd::Whole);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_line_ends_count_once() {
        let wide: Vec<u8> = "\u{feff}a\r\n\rb\né".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [&b"\xef\xbb\xbfa\r\n\rb\n\xe9"[..], &wide] {
            let mut lines = Lines::new(bytes).unwrap();
            let mut seen = Vec::new();
            while let Some((number, line)) = lines.next_line().unwrap() {
                seen.push(format!("{number}:{line}"));
            }
            assert_eq!(seen, ["1:a", "2:", "3:b", "4:é"]);
        }
    }
}
