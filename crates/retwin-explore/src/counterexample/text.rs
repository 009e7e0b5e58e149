//! A run as a timeline.

use std::fmt;

use retwin_lts::Label;
use retwin_text::{abridged, printable};

use super::{Ending, Missing, Run, RunStep};
use crate::choices_text;

/// Of a longer run the middle is not printed, unless all is asked for.
const MOST_PRINTED: usize = 60;

impl Run {
    /// The timeline with every step and its sender. A `*` stands before what is observed, and a `>` before what the end
    /// of the run depends on. A wait is left out unless a value changes in it.
    pub fn verbose(&self) -> String {
        let mut text = String::new();
        for (position, own) in self.annotated().iter().enumerate() {
            text += &self.loop_heading(position..position + 1);
            if !matches!(own.step.label(), Label::Wait(_)) || !self.changes[position].is_empty() {
                text += &self.line(position, Some(own));
            }
        }
        text + &self.conclusion()
    }

    fn margin(&self, time: u64) -> String {
        if self.is_timed() { format!("  at {time:<6} ") } else { "  ".to_owned() }
    }

    /// How it goes on from its last step, or from the start of its loop.
    #[doc(hidden)]
    pub fn ending_text(&self) -> Option<String> {
        let proviso = if self.repeats_exactly {
            ""
        } else {
            ", unless the model fails later; other variables may keep changing"
        };
        Some(match (self.missing(), self.ending) {
            (Some(Missing { time, action }), _) => {
                printable(&format!("and {action} does not come at time {time}"))
            }
            (None, Ending::Step) => return None,
            (None, Ending::Time(time)) => format!("and it is so at time {time}"),
            (None, Ending::Rest) => format!("and then nothing that matters ever happens{proviso}"),
            (None, Ending::Loop(_)) => format!("and then for ever{proviso}:"),
        })
    }

    fn loop_heading(&self, positions: std::ops::Range<usize>) -> String {
        if !matches!(self.ending, Ending::Loop(start) if positions.contains(&start)) {
            return String::new();
        }
        self.ending_text().map(|text| format!("  {text}\n")).unwrap_or_default()
    }

    /// `x = 1, y = 2`, for the values that are new after a step.
    #[doc(hidden)]
    pub fn changes_text(&self, position: usize) -> String {
        Vec::from_iter(self.changes[position].iter().map(|(name, value)| format!("{name} = {value}")))
            .join(", ")
    }

    fn line(&self, position: usize, annotated: Option<&RunStep>) -> String {
        let step = &self.steps[position];
        let mut deed = match (step.label(), self.ending) {
            (Label::Wait(_), Ending::Time(end)) if position + 1 == self.steps.len() && end > step.time() => {
                Label::Wait(end - step.time()).to_string()
            }
            _ => step.to_string(),
        };
        let mut margin = self.margin(step.time());
        if let Some(own) = annotated {
            margin.extend([
                if own.is_needed { '>' } else { ' ' },
                if step.observed().is_some() { '*' } else { ' ' },
                ' ',
            ]);
            deed.extend(own.sender.as_ref().map(|sender| format!(" from {sender}")));
        }
        deed += &annotated.map_or_else(|| choices_text(&step.choices()), |own| choices_text(&own.choices));
        if annotated.is_some_and(|own| own.is_first_edited) {
            deed += "  <- first runs edited code";
        }
        let width = if annotated.is_some() { 44 } else { 32 };
        printable(format!("{margin}{deed:<width$}  {}", self.changes_text(position)).trim_end()) + "\n"
    }

    /// What comes after the last step.
    fn conclusion(&self) -> String {
        if let Some(failure) = self.failure() {
            let step = match failure.trace().last() {
                None => "A constructor".to_owned(),
                Some(Label::Internal) => format!("Then {} goes on after a delay, and", failure.rebec()),
                Some(label) => format!("Then {label}"),
            };
            return printable(&format!("{step} fails{}.", choices_text(failure.choices())))
                + "\n"
                + &failure.queue_text();
        }
        let text = self.ending_text().filter(|_| !matches!(self.ending, Ending::Loop(_)));
        text.map(|text| format!("  {text}\n")).unwrap_or_default()
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let steps = (0..self.steps.len()).map(|position| position..position + 1).collect();
        for positions in abridged(steps, MOST_PRINTED, |count| MOST_PRINTED / 2..MOST_PRINTED / 2 + count) {
            f.write_str(&self.loop_heading(positions.clone()))?;
            match positions.len() {
                1 => f.write_str(&self.line(positions.start, None))?,
                count => writeln!(f, "  … {count} more steps; --verbose has them all")?,
            }
        }
        f.write_str(&self.conclusion())
    }
}
