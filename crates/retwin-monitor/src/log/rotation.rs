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
    /// It has a time and another message.
    Message,
    Header,
    /// It has only a time, or is a comment.
    Other,
    /// It is blank, or its row goes on.
    Open,
    Fragment,
    Refused,
}

/// What the end of one file and the start of the next are to each other.
enum Halves {
    One,
    /// Two lines, of which the first lacks only its line end.
    Lines,
    /// The new file starts afresh, so the rest of the line is lost.
    Unmatched,
    /// Joining them would hide an event. They may be of two lines, between which bytes were lost.
    Doubtful,
}

impl Parser {
    fn standing(&self, text: &str) -> Standing {
        let mut trial = self.clone();
        match trial.read(0, text) {
            _ if self.is_header(text) => Standing::Header,
            Err(_) => Standing::Refused,
            Ok(Line::Record) if !trial.record.has_own_time => Standing::Fragment,
            Ok(Line::Record) if trial.watched.is_observed(&trial.record.message) => Standing::Event,
            Ok(Line::Record) if trial.record.message().is_some() => Standing::Message,
            Ok(Line::Unfinished) => Standing::Open,
            Ok(Line::Record | Line::Other) => Standing::Other,
        }
    }

    fn notify(&mut self, notice: Notice) {
        self.watched.notices.fresh.push(notice);
    }

    fn give_up(&mut self, line: usize, text: &str) -> Line {
        self.notify(Notice::Unjudged { line, text: excerpt(text) });
        Line::Unfinished
    }

    /// Names a row of several lines that nothing will complete, if it may be an event or have swallowed one.
    fn abandon_row(&mut self) {
        let row = self.take_open_row();
        if !row.is_empty() && self.watched.may_name(&row) {
            self.give_up(self.record.line.max(1), &row);
        }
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

    /// Names the half that is held and the row that is open, since nothing will complete them.
    pub(super) fn abandon(&mut self, parser: &mut Parser) {
        parser.abandon_row();
        if let Self::Cut(line, half) = std::mem::replace(self, Self::Clean)
            && !half.trim_ascii().is_empty()
        {
            parser.give_up(line, &decode_line(&half));
        }
    }

    /// Reads the first line of a file. If that leaves [`Seam::Passed`], it must be given that line again.
    #[cold]
    pub(super) fn cross(&mut self, parser: &mut Parser, number: usize, bytes: &[u8]) -> Line {
        use Standing::{Event, Header, Message, Open, Refused};

        let second = decode_line(bytes);
        if parser.is_mid_row() && parser.standing(&second) == Standing::Header {
            self.abandon(parser);
        }
        let (line, half) = match std::mem::take(self) {
            Self::Cut(line, half) if !half.trim_ascii().is_empty() => (line, half),
            _ => {
                if parser.standing(&second) == Standing::Fragment {
                    parser.notify(Notice::Incomplete { line: number });
                }
                return parser.take(number, &second);
            }
        };
        let whole = [&half, bytes].concat();
        let [first, joined] = [&half, &whole].map(|bytes| decode_line(bytes));
        let is_named = |text: &str| parser.watched.mention(text).is_some();
        let loses_name = (is_named(&first) || is_named(&second)) && !is_named(&joined);
        let halves = match [&first, &second, &joined].map(|text| parser.standing(text)) {
            [Event, Header, _] | [Event | Message, Event, _] => Halves::Lines,
            [_, Header, _] => Halves::Unmatched,
            [_, _, Event] => Halves::One,
            [Event | Message, Message, _] => Halves::Lines,
            [_, _, Open | Refused] => Halves::One,
            [Event, ..] | [_, Event, _] => Halves::Doubtful,
            _ if loses_name => Halves::Doubtful,
            _ => Halves::One,
        };
        match halves {
            Halves::One => {
                parser.notify(Notice::Joined { line });
                parser.take(number, &joined)
            }
            Halves::Lines => {
                parser.notify(Notice::Incomplete { line });
                *self = Self::Passed;
                parser.take(line, &first)
            }
            Halves::Unmatched => {
                *self = Self::Passed;
                parser.give_up(line, &first)
            }
            Halves::Doubtful => parser.give_up(line, &joined),
        }
    }
}
