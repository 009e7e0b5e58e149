//! The one place where an observation meets the things that it is applied to.
//!
//! For each side it finds the messages observed, and whether that side can know them. A model knows all. A stored
//! twin knows only what it observed, and a state space knows neither case nor classes. Where a side cannot know,
//! the observation is refused: a guess could hide a difference.

mod arguments;
mod infer;
mod labels;
mod source;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

pub use infer::infer_observation;
pub(crate) use infer::selector_of;
use labels::Labels;
use retwin_lts::Side;
use retwin_model::{Candidate, Observation, ObservationError, Selector};
use source::InSource;

use crate::view::View;
use crate::{Error, Subject, Warning};

/// What an observation comes to for one model, state space or twin.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Resolved {
    /// `rebec.server`, as the subject's labels spell them.
    pub(crate) messages: BTreeSet<String>,
    pub(crate) arguments: bool,
    is_loose: bool,
}

impl Resolved {
    /// Resolves `observation`. It is an error if a selector has no match, or if `subject` cannot know its matches.
    pub fn new<'a>(subject: impl Into<Subject<'a>>, observation: &Observation) -> Result<Self, Error> {
        Ok(alone(subject.into(), observation)?.resolved)
    }

    /// The observed messages as `rebec.server`, sorted.
    pub fn messages(&self) -> impl Iterator<Item = &str> {
        self.messages.iter().map(String::as_str)
    }

    /// Whether some selector matched only by ignoring case.
    pub fn ignores_case(&self) -> bool {
        self.is_loose
    }
}

impl fmt::Display for Resolved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_SHOWN: usize = 12;
        if self.messages.is_empty() {
            return f.write_str("only time");
        }
        f.write_str(&self.messages().take(MOST_SHOWN).collect::<Vec<_>>().join(", "))?;
        if self.messages.len() > MOST_SHOWN {
            write!(f, " and {} more", self.messages.len() - MOST_SHOWN)?;
        }
        if self.arguments { f.write_str(", with arguments") } else { Ok(()) }
    }
}

/// What one selector comes to on one side.
#[derive(Default)]
struct Selection {
    messages: Vec<String>,
    /// Messages that it may or may not select.
    doubtful: Vec<String>,
    /// Whether it matches. A class without rebecs matches, and has no messages.
    is_matched: bool,
    is_loose: bool,
}

/// One side, with a selection for each selector.
struct Reading<'a> {
    subject: Subject<'a>,
    source: Option<InSource<'a>>,
    labels: Option<Labels<'a>>,
    selections: Vec<Selection>,
}

impl<'a> Reading<'a> {
    /// Complete only for a side with a model. A state space needs [`finish`](Self::finish).
    fn start(subject: Subject<'a>, observation: &Observation) -> Result<Self, Error> {
        if let Some(twin) = subject.twin()
            && observation.observes_arguments()
            && !twin.observation().observes_arguments()
        {
            return Err(Error::ArgumentsNotObserved);
        }
        let mut reading = Self { subject, source: None, labels: None, selections: Vec::new() };
        if let Some(model) = subject.model() {
            let source = InSource::new(model, subject.twin(), observation)?;
            reading.selections = source.selections(observation);
            reading.source = Some(source);
        } else if let Some(lts) = subject.lts() {
            reading.labels = Some(Labels::new(lts, subject.twin()));
        }
        Ok(reading)
    }

    /// `beside` is the other side's model, which knows more about names than a state space does.
    fn finish(&mut self, observation: &Observation, beside: Option<&InSource<'_>>) -> Result<(), Error> {
        if let Some(labels) = &self.labels {
            observation.ensure_title_is_no_selector(&labels.candidates())?;
            self.selections = labels.selections(observation, beside)?;
        }
        Ok(())
    }

    fn no_match(&self, selector: &Selector) -> ObservationError {
        let candidates: Vec<Candidate<'_>> = match (&self.source, &self.labels) {
            (Some(source), _) => source.candidates(),
            (_, labels) => labels.iter().flat_map(Labels::candidates).collect(),
        };
        selector.no_match(&candidates)
    }

    fn into_view(self, observation: &Observation) -> Result<View<'a>, Error> {
        let messages: BTreeSet<String> =
            self.selections.iter().flat_map(|selection| selection.messages.iter().cloned()).collect();
        // A doubt is harmless if another selector observes the message anyway.
        for (selector, selection) in observation.selectors().iter().zip(&self.selections) {
            if let Some(message) = selection.doubtful.iter().find(|message| !messages.contains(*message)) {
                return Err(Error::UnclearSelector { selector: selector.clone(), message: message.clone() });
            }
        }
        let resolved = Resolved {
            messages,
            arguments: observation.observes_arguments(),
            is_loose: self.selections.iter().any(|selection| selection.is_loose),
        };
        Ok(View {
            is_core: self.subject.is_core(),
            subject: self.subject,
            observed: self.source.map(|source| source.observed),
            resolved,
        })
    }
}

/// Resolves `observation` for a subject that stands alone, where every selector must match.
pub(crate) fn alone<'a>(subject: Subject<'a>, observation: &Observation) -> Result<View<'a>, Error> {
    let mut reading = Reading::start(subject, observation)?;
    reading.finish(observation, None)?;
    for (selector, selection) in observation.selectors().iter().zip(&reading.selections) {
        if !selection.is_matched {
            return Err(reading.no_match(selector).into());
        }
    }
    let view = reading.into_view(observation)?;
    arguments::ensure_known(&view, None)?;
    Ok(view)
}

/// Resolves `observation` for the old version and the new. Every selector must match in one of them.
pub(crate) fn together<'a>(
    [old, new]: [Subject<'a>; 2],
    observation: &Observation,
) -> Result<([View<'a>; 2], Vec<Warning>), Error> {
    let is_core = Subject::are_core([old, new])?;
    let mut old = Reading::start(old, observation)?;
    let mut new = Reading::start(new, observation)?;
    old.finish(observation, new.source.as_ref())?;
    new.finish(observation, old.source.as_ref())?;
    let mut warnings = Vec::new();
    for (i, selector) in observation.selectors().iter().enumerate() {
        match (old.selections[i].is_matched, new.selections[i].is_matched) {
            (true, true) => {}
            (true, false) => warnings.push(Warning::OnlyIn(Side::Old, selector.clone())),
            (false, true) => warnings.push(Warning::OnlyIn(Side::New, selector.clone())),
            (false, false) => match new.no_match(selector) {
                error @ ObservationError::NoMatch { suggestion: Some(_), .. } => return Err(error.into()),
                _ => return Err(old.no_match(selector).into()),
            },
        }
    }
    let old = View { is_core, ..old.into_view(observation)? };
    let new = View { is_core, ..new.into_view(observation)? };
    for (view, other) in [(&old, &new), (&new, &old)] {
        if view.subject.ignores_case() {
            ensure_case_is_irrelevant(view, other)?;
        }
        arguments::ensure_known(view, Some(other))?;
        warnings.extend(arguments::count_warnings(view, other));
    }
    Ok(([old, new], warnings))
}

/// The first two names that are one in lower case, of those that `matters` picks by that lower case.
pub(crate) fn collision(
    names: impl Iterator<Item = String>,
    matters: impl Fn(&str) -> bool,
) -> Result<(), Error> {
    let mut spellings = BTreeMap::new();
    for name in names {
        let lower = name.to_lowercase();
        if matters(&lower)
            && let Some(other) = spellings.insert(lower, name.clone())
            && other != name
        {
            return Err(Error::CaseCollision(other, name));
        }
    }
    Ok(())
}

/// `file` has its names in lower case, so each must stand for one name of `other`.
fn ensure_case_is_irrelevant(file: &View<'_>, other: &View<'_>) -> Result<(), Error> {
    collision(other.resolved.messages.iter().cloned(), |_| true)?;
    let Some(model) = other.subject.model() else { return Ok(()) };
    let messages = model.messages().map(|(rebec, server)| format!("{rebec}.{server}"));
    collision(messages, |lower| file.resolved.messages.contains(lower))?;
    collision(model.rebecs().map(|(rebec, _)| rebec.to_owned()), |_| arguments::shows_rebecs(other))
}
