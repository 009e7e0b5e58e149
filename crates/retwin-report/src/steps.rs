//! Traces, witnesses and failures as text.

use retwin_equiv::{ChainEnd, Difference};
use retwin_explore::Failure;
use retwin_lts::{Label, Witness};
use retwin_model::Model;
use retwin_text::abridged;

use crate::Excerpt;

/// Of a longer trace the middle is left out, unless it is shown beside a verdict.
const MOST_STEPS: usize = 60;

/// Whether steps are shown with their times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Times {
    /// As for Timed Rebeca.
    Shown,
    /// As for Core Rebeca, which has none.
    Hidden,
}

impl Times {
    /// Those that suit a dialect.
    pub fn of(is_core: bool) -> Self {
        if is_core { Self::Hidden } else { Self::Shown }
    }

    /// The start of a step's line.
    fn margin(self, time: impl std::fmt::Display) -> String {
        if self == Self::Shown { format!("  at {time:<6} ") } else { "  ".to_owned() }
    }
}

/// A line for each step. Of a long trace the middle is left out.
pub fn timeline_text(trace: &[Label], times: Times) -> String {
    timeline(trace, 0, times, MOST_STEPS)
}

/// What only one version can do, step by step.
pub fn witness_text(witness: &Witness, times: Times) -> String {
    abridged_witness(witness, times, MOST_STEPS)
}

/// A failure with its line of `model`, which is shown under the name `file`, and the way there.
pub fn failure_text(failure: &Failure, file: &str, model: Option<&Model>) -> String {
    abridged_failure(failure, file, model, MOST_STEPS)
}

/// Each step with the time at which it starts.
pub(crate) fn timed(labels: &[Label], start: u128) -> impl Iterator<Item = (u128, &Label)> {
    labels.iter().scan(start, |now, label| Some((std::mem::replace(now, *now + duration(label)), label)))
}

pub(crate) fn duration(label: &Label) -> u128 {
    if let Label::Wait(duration) = label { (*duration).into() } else { 0 }
}

pub(crate) fn timeline(labels: &[Label], start: u128, times: Times, most: usize) -> String {
    let line = |(time, label): (u128, &Label)| match label {
        Label::Internal => format!("{}(internal step)\n", times.margin(time)),
        _ => format!("{}{label}\n", times.margin(time)),
    };
    abridged(timed(labels, start).map(line).collect(), most, |count| {
        format!("  … {count} more steps; --json has them all\n")
    })
    .concat()
}

/// The headings of a witness's trace and of its continuation.
pub(crate) fn witness_headings(witness: &Witness) -> (String, String) {
    let side = witness.side();
    let other = witness.side().other();
    let choice =
        format!("the {other} version can have chosen so that it cannot do this, while the {side} still can");
    match (witness.continuation(), witness.trace()) {
        (None, _) => (format!("Only the {side} version can do this"), String::new()),
        (Some(_), []) => {
            (String::new(), format!("Both have the same traces. But right at the start, {choice}"))
        }
        (Some(_), _) => ("Both have the same traces. But after this".to_owned(), choice),
    }
}

pub(crate) fn abridged_witness(witness: &Witness, times: Times, most_steps: usize) -> String {
    let (first, second) = witness_headings(witness);
    let parts = [
        (first, witness.trace(), 0),
        (second, witness.continuation().unwrap_or_default(), witness.trace().iter().map(duration).sum()),
    ];
    let shown = parts.iter().filter(|(heading, ..)| !heading.is_empty());
    shown
        .map(|(heading, labels, start)| {
            format!("{heading}:\n{}", timeline(labels, *start, times, most_steps))
        })
        .collect()
}

/// What went wrong in which rebec, with the line of the source if there is a `model`.
pub(crate) fn located_failure(failure: &Failure, file: &str, model: Option<&Model>) -> String {
    let message = format!("in `{}`, {}", failure.rebec(), failure.kind());
    let located = model.map(|model| Excerpt::new(&message, file, model.source(), failure.span()).to_string());
    located.unwrap_or(message)
}

pub(crate) fn abridged_failure(
    failure: &Failure,
    file: &str,
    model: Option<&Model>,
    most_steps: usize,
) -> String {
    let is_of_state = failure.rebec().is_empty();
    let what = if is_of_state { failure.kind().to_string() } else { located_failure(failure, file, model) };
    let way = timeline(failure.trace(), 0, Times::of(model.is_some_and(Model::is_core)), most_steps);
    let heading = match failure.trace() {
        [] if is_of_state => "That is so in the initial state.",
        [] => "It fails in a constructor.",
        _ if failure.is_shortest() => "A shortest way there:",
        _ => "A way there, which may not be the shortest:",
    };
    format!("{what}\n{}{heading}\n{way}", failure.queue_text())
}

pub(crate) fn chain_end(difference: &Difference) -> &'static str {
    match (difference.chain_end(), difference.chain().is_empty()) {
        (ChainEnd::Observed, true) => "it is observed",
        (ChainEnd::Observed, false) => "which is observed",
        (_, true) => "it is on a cycle that could stop the clock",
        (_, false) => "which is on a cycle that could stop the clock",
    }
}
