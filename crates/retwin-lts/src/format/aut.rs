//! The Aldebaran format.

use std::io::{self, Read, Write};

use retwin_text::{Lines, is_blank};
use rustc_hash::FxHashMap;

use super::FormatError;
use crate::{Action, Budget, FileKind, Imported, Label, Limits, Lts, Phase};

/// The format allows states without transitions, but a header with more of them than this is wrong.
const MOST_ISOLATED_STATES: usize = 1000;

fn trim(text: &str) -> &str {
    text.trim_matches(is_blank)
}

/// `(first,middle,last)`, where the middle may hold commas.
fn triple(text: &str) -> Option<(usize, &str, usize)> {
    let (first, rest) = trim(text).strip_prefix('(')?.strip_suffix(')')?.split_once(',')?;
    let (middle, last) = rest.rsplit_once(',')?;
    Some((trim(first).parse().ok()?, trim(middle), trim(last).parse().ok()?))
}

fn header(line: &str) -> Option<(usize, usize, usize)> {
    let (keyword, rest) = trim(line).split_at_checked(3)?;
    let (initial, transitions, states) = triple(rest).filter(|_| keyword.eq_ignore_ascii_case("des"))?;
    Some((initial, transitions.parse().ok()?, states))
}

/// The label without a closing `@[3>>3]`, which is a shift of the clock and no wait.
fn without_shift(label: &str) -> Option<&str> {
    let (rest, shift) = trim(label).strip_suffix(']')?.rsplit_once("@[")?;
    let (time, amount) = shift.split_once(">>")?;
    [time, amount].iter().all(|number| trim(number).parse::<i64>().is_ok()).then_some(rest)
}

/// The label, with its names as they are spelt.
fn label(text: &str, line: usize) -> Result<Label, FormatError> {
    let text = match text.strip_prefix('"') {
        Some(rest) => rest.strip_suffix('"').ok_or(FormatError::BadTransition(line))?,
        None => text,
    };
    let text = match without_shift(text) {
        Some(rest) if trim(rest).is_empty() => return Ok(Label::Internal),
        rest => rest.unwrap_or(text),
    };
    let plain = text.replace(is_blank, "").to_lowercase();
    match (plain.as_str(), plain.strip_prefix("time+=")) {
        ("", _) => Err(FormatError::BadTransition(line)),
        ("tau" | "i", _) => Ok(Label::Internal),
        (_, Some(duration)) => duration.parse().map(Label::Wait).map_err(|_| FormatError::BadDuration(line)),
        _ => Ok(Label::Action(Action::parse(text))),
    }
}

impl Lts {
    /// Reads an Aldebaran (`.aut`) file. Names are put in lower case.
    pub fn read_aut(reader: impl Read, limits: &Limits) -> Result<Self, FormatError> {
        let budget = Budget::start(limits);
        let mut lines = Lines::new(reader)?;
        let (line, (initial, declared, states)) = loop {
            match lines.next_line()? {
                Some((_, text)) if trim(&text).is_empty() => {}
                Some((line, text)) => break (line, header(&text).ok_or(FormatError::BadHeader(line))?),
                None => return Err(FormatError::BadHeader(1)),
            }
        };
        let known = |state, line| {
            if state < states { Ok(state) } else { Err(FormatError::UnknownState { line, state, states }) }
        };
        let mut builder = Self::builder(known(initial, line)?);
        let mut labels = FxHashMap::default();
        let mut found = 0;
        let mut label_bytes = 0;
        let mut imported = Imported::new(FileKind::Aut);
        while let Some((line, text)) = lines.next_line()? {
            if trim(&text).is_empty() {
                continue;
            }
            let (source, text, target) = triple(&text).ok_or(FormatError::BadTransition(line))?;
            if !labels.contains_key(text) {
                let mut label = label(text, line)?;
                if let Label::Action(action) = &mut label {
                    if let Some(rebec) = action.rebec() {
                        imported.rebecs.insert(rebec.to_owned());
                    }

                    *action = action.to_lowercase();
                }
                label_bytes += 2 * label.bytes() + text.len();
                budget.check(label_bytes)?;
                labels.insert(text.to_owned(), builder.intern(label));
            }
            builder.add(known(source, line)?, labels[text], known(target, line)?);
            found += 1;
            if found % crate::limits::ROUNDS_PER_CHECK == 0 || found == declared {
                let (states, bytes) = builder.size();
                budget.report(Phase::Reading, states, bytes + label_bytes)?;
            }
        }
        match builder.size().0 {
            _ if found != declared => Err(FormatError::TransitionCount { declared, found }),
            found if states - found > MOST_ISOLATED_STATES => {
                Err(FormatError::StateCount { declared: states, found })
            }
            _ => Ok(builder.build().read_from(imported)),
        }
    }

    /// The text that [`write_aut`](Self::write_aut) writes.
    pub fn to_aut(&self) -> io::Result<String> {
        let mut bytes = Vec::new();
        self.write_aut(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Writes an Aldebaran (`.aut`) file, with labels such as `lamp.dim[1, 2].[]`, `time +=10` and `tau`.
    /// Give it a buffered writer.
    ///
    /// The file is in ASCII, and its names are in lower case. If that would merge two actions, nothing is written
    /// and the error is of the kind [`InvalidData`](io::ErrorKind::InvalidData).
    pub fn write_aut(&self, mut writer: impl Write) -> io::Result<()> {
        if let Some([first, second]) = self.case_collisions().first() {
            let reason =
                format!("`{first}` and `{second}` differ only in case, which an .aut file does not record");
            return Err(io::Error::new(io::ErrorKind::InvalidData, reason));
        }
        let spell = |label: &Label| match label {
            Label::Internal => "tau".to_owned(),
            Label::Action(action) => action.to_lowercase().to_aut(),
            Label::Wait(duration) => format!("time +={duration}"),
        };
        let labels: Vec<String> = self.alphabet.iter().map(spell).collect();
        writeln!(writer, "des ({},{},{})", self.initial(), self.transition_count(), self.state_count())?;
        for state in self.graph.states() {
            for edge in self.graph.edges(state) {
                writeln!(writer, "({state},\"{}\",{})", labels[edge.label.index()], edge.target)?;
            }
        }
        Ok(())
    }
}

/// Reads the Aldebaran format, within the default limits.
impl std::str::FromStr for Lts {
    type Err = FormatError;

    fn from_str(text: &str) -> Result<Self, FormatError> {
        Self::read_aut(text.as_bytes(), &Limits::new())
    }
}
