//! What happens where one file of a log ends and the next begins.
//!
//! A writer with a buffer is cut off at any byte. The two halves of that line are joined. But what it wrote between
//! the last look at a file and its truncation is lost, and the reader cannot tell. So it always says what it has done.

use retwin_text::{decode_line, excerpt};

use super::parser::Parser;
use super::{Line, Notice};

/// The start of a line may be so long.
const LONGEST_HALF: usize = 1 << 20;

/// How the last file has ended, until the next has given a line.
#[derive(Default)]
pub(super) enum Seam {
    #[default]
    None,
    /// At the end of a line.
    Clean,
    /// Within the line of this number, after these bytes.
    Cut(usize, Vec<u8>),
    /// Its last line was whole after all and has been read. The first of the next file has not.
    Passed,
}

/// What a line would be by itself.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    /// It has a time and an observed message.
    Event,
    Header,
    /// It has a time, or is a comment.
    Unrelated,
    /// It is blank, or its row goes on.
    Open,
    Fragment,
    Refused,
}

impl Parser {
    fn standing(&self, text: &str) -> Standing {
        let mut trial = self.clone();
        match trial.read(0, text) {
            Err(_) => Standing::Refused,
            Ok(Line::Record) if !trial.record.has_own_time => Standing::Fragment,
            Ok(Line::Record) if trial.watched.is_observed(&trial.record.message) => Standing::Event,
            Ok(Line::Other) if self.is_header(text) => Standing::Header,
            Ok(Line::Unfinished) => Standing::Open,
            Ok(Line::Record | Line::Other) => Standing::Unrelated,
        }
    }

    fn notify(&mut self, notice: Notice) {
        self.watched.notices.fresh.push(notice);
    }

    fn give_up(&mut self, line: usize, text: &str) -> Line {
        self.notify(Notice::Unjudged { line, text: excerpt(text) });
        Line::Unfinished
    }

    /// A flaw in this line is likelier to be the rotation's than the writer's, and must not end the log.
    fn take(&mut self, line: usize, text: &str) -> Line {
        let before = self.clone();
        self.read(line, text).unwrap_or_else(|_| {
            *self = before;
            self.give_up(line, text)
        })
    }
}

impl Seam {
    /// Keeps the last bytes of a file, which have no line end.
    pub(super) fn hold(&mut self, parser: &mut Parser, line: usize, bytes: &[u8]) {
        match self {
            Self::Cut(_, half) => half.extend_from_slice(bytes),
            _ => *self = Self::Cut(line, bytes.to_vec()),
        }
        if matches!(self, Self::Cut(_, half) if half.len() > LONGEST_HALF) {
            self.abandon(parser);
        }
    }

    /// Names the half that is held, since nothing will complete it.
    pub(super) fn abandon(&mut self, parser: &mut Parser) {
        if let Self::Cut(line, half) = std::mem::replace(self, Self::Clean)
            && !half.trim_ascii().is_empty()
        {
            parser.give_up(line, &decode_line(&half));
        }
    }

    /// Reads the first line of a file. If that leaves [`Seam::Passed`], it must be given that line again.
    #[cold]
    pub(super) fn cross(&mut self, parser: &mut Parser, number: usize, bytes: &[u8]) -> Line {
        let second = decode_line(bytes);
        let (line, half) = match std::mem::take(self) {
            Self::Cut(line, half) if !half.trim_ascii().is_empty() => (line, half),
            _ => {
                if parser.standing(&second) == Standing::Fragment {
                    parser.notify(Notice::Incomplete { line: number });
                }
                return parser.take(number, &second);
            }
        };
        let first = decode_line(&half);
        let halves = [&first, &second].map(|text| parser.standing(text));
        match halves {
            [Standing::Event, Standing::Event | Standing::Header] => {
                parser.notify(Notice::Incomplete { line });
                *self = Self::Passed;
                parser.take(line, &first)
            }
            [_, Standing::Header] => {
                *self = Self::Passed;
                parser.give_up(line, &first)
            }
            _ => {
                let whole = [&half, bytes].concat();
                let joined = decode_line(&whole);
                // If bytes were lost, the halves are of two lines, and joining them could hide an event in either.
                let has_event = halves.contains(&Standing::Event)
                    || [&first, &second].iter().any(|text| parser.watched.mention(text).is_some());
                if has_event && matches!(parser.standing(&joined), Standing::Unrelated | Standing::Fragment) {
                    return parser.give_up(line, &joined);
                }
                parser.notify(Notice::Joined { line });
                parser.take(number, &joined)
            }
        }
    }
}
