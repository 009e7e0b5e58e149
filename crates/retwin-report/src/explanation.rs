//! What is shown beside a verdict: the edits, and the run behind the witness.

use std::fmt;

use retwin_explore::Run;
use retwin_lts::{Label, Limits, Side};
use retwin_model::{Model, Observation};
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};
use retwin_twin::{Cause, Edit, EditedText, Subject, Verdict, edits};

use crate::summary::{self, Detail};
use crate::{Page, Times, steps};

/// A verdict with the edits that it is about. It prints as the text of `retwin check`, and serialises as its JSON.
#[derive(Clone, Debug)]
pub struct Explanation<'a> {
    pub(crate) verdict: &'a Verdict,
    pub(crate) versions: [Version<'a>; 2],
    pub(crate) observation: &'a Observation,
    /// Those that touch a slice, or all if none is known to.
    pub(crate) edits: Vec<Edit>,
    /// The rest.
    pub(crate) other_edits: Vec<Edit>,
    pub(crate) run: Option<Run>,
    pub(crate) blame: Blame,
}

/// What is known of the edits that cause a difference.
#[derive(Clone, Debug)]
pub(crate) enum Blame {
    /// Nobody has asked, or there is no witness or no source.
    Unasked,
    NotIsolated,
    /// Its edits are then in neither of the other lists.
    Isolated(Box<Cause>),
}

/// One of the two things that were compared.
#[derive(Clone, Debug)]
pub(crate) struct Version<'a> {
    pub(crate) subject: Subject<'a>,
    pub(crate) name: String,
}

impl<'a> Version<'a> {
    pub(crate) fn model(&self) -> Option<&'a Model> {
        self.subject.model()
    }

    fn is_twin(&self) -> bool {
        matches!(self.subject, Subject::Twin(_))
    }

    /// The name under which places in [`model`](Self::model) are shown.
    pub(crate) fn source_name(&self) -> String {
        format!(
            "{}{}",
            retwin_text::printable(&self.name),
            if self.is_twin() { " (stored slice)" } else { "" }
        )
    }

    /// Leaves out the selectors that match only in the other version.
    pub(crate) fn matching(&self, observation: &Observation) -> Observation {
        let selectors = observation
            .selectors()
            .iter()
            .filter(|selector| self.model().is_none_or(|model| model.has_match(selector)));
        Observation::new(selectors.cloned()).with_arguments(observation.observes_arguments())
    }

    fn slice_lines(&self, observation: &Observation, limits: &Limits) -> Option<Vec<usize>> {
        let rdg = Rdg::with_limits(self.model()?, limits).ok()?;
        Some(Slice::new(&rdg, &self.matching(observation), Granularity::Rebec).ok()?.lines())
    }
}

impl<'a> Explanation<'a> {
    /// Explains the verdict that a check of `observation` gave on these two versions. It keeps the limits of that
    /// check, and says less where it reaches one.
    pub fn new(
        verdict: &'a Verdict,
        old: impl Into<Subject<'a>>,
        new: impl Into<Subject<'a>>,
        observation: &'a Observation,
    ) -> Self {
        let inputs = [(old.into(), "old"), (new.into(), "new")]
            .map(|(subject, name)| Version { subject, name: name.to_owned() });
        // A stored twin has only its slice, so all else would seem to be added.
        let is_cut = inputs.iter().any(Version::is_twin);
        let slices_differ = !verdict.differences().is_empty();
        let all = match (inputs[0].model(), inputs[1].model()) {
            (Some(old), Some(new)) if slices_differ || !is_cut => edits(old, new),
            _ => Vec::new(),
        };
        let (mut edits, mut other_edits) = (all, Vec::new());
        if slices_differ && (is_cut || edits.len() > 1) {
            let lines = inputs
                .each_ref()
                .map(|input| input.slice_lines(observation, verdict.limits()).unwrap_or_default());
            let touches = |side: usize, text: Option<&EditedText>| {
                let own =
                    text.zip(inputs[side].model()).map(|(text, model)| model.source().lines_of(text.span));
                own.is_some_and(|mut own| own.any(|line| lines[side].binary_search(&line).is_ok()))
            };
            (edits, other_edits) =
                edits.into_iter().partition(|edit| touches(0, edit.in_old()) || touches(1, edit.in_new()));
            if edits.is_empty() {
                std::mem::swap(&mut edits, &mut other_edits);
            }
        }
        if is_cut {
            other_edits.clear();
        }
        Self { verdict, versions: inputs, observation, edits, other_edits, run: None, blame: Blame::Unasked }
    }

    /// The names under which the versions are shown, such as those of their files.
    pub fn named(mut self, old: impl Into<String>, new: impl Into<String>) -> Self {
        self.versions[0].name = old.into();
        self.versions[1].name = new.into();
        self
    }

    /// Also searches for the run behind a witness, which the verbose text, the page and the JSON show.
    pub fn with_run(mut self, limits: &Limits) -> Self {
        if let Verdict::Different(found) = self.verdict
            && let Some(model) = self.version(found.witness().side()).model()
        {
            self.run = found.whole_run(model, self.observation, limits);
        }
        self
    }

    /// Also searches for the edits that cause a difference, which then come first. See [`Counterexample::cause`].
    ///
    /// [`Counterexample::cause`]: retwin_twin::Counterexample::cause
    pub fn with_cause(mut self, limits: &Limits) -> Self {
        if let (Verdict::Different(found), [Some(old), Some(new)]) =
            (self.verdict, self.versions.each_ref().map(Version::model))
            && !self.edits.is_empty()
        {
            self.blame = found
                .cause(old, new, self.observation, limits)
                .map_or(Blame::NotIsolated, |cause| Blame::Isolated(cause.into()));
            let cause = self.causing_edits().to_vec();
            self.edits.retain(|edit| !cause.contains(edit));
            self.other_edits.retain(|edit| !cause.contains(edit));
        }
        self
    }

    /// The cause, if it was asked for and isolated.
    pub fn cause(&self) -> Option<&Cause> {
        if let Blame::Isolated(cause) = &self.blame { Some(cause) } else { None }
    }

    pub(crate) fn causing_edits(&self) -> &[Edit] {
        self.cause().map_or(&[], Cause::edits)
    }

    pub(crate) fn all_edits(&self) -> impl Iterator<Item = &Edit> {
        self.causing_edits().iter().chain(&self.edits).chain(&self.other_edits)
    }

    pub(crate) fn times(&self) -> Times {
        Times::of(self.verdict.is_core())
    }

    /// `The run of the new version`, which is the one that has the witness.
    pub(crate) fn run_heading(&self) -> String {
        let side =
            if let Verdict::Different(found) = self.verdict { found.witness().side() } else { Side::New };
        format!("The run of the {side} version behind the witness")
    }

    /// The text with every edit and difference, and the whole run behind the witness.
    pub fn verbose(&self) -> String {
        summary::text(self, Detail::VERBOSE)
    }

    /// The page of `retwin check --report`.
    pub fn page(&self) -> Page<'_> {
        Page::new(self)
    }

    pub(crate) fn version(&self, side: Side) -> &Version<'a> {
        &self.versions[side.index()]
    }

    /// The witness's last step, and what the other version does instead, as a sentence.
    pub(crate) fn instead(&self) -> Option<String> {
        let Verdict::Different(found) = self.verdict else { return None };
        let witness = found.witness();
        let time: u128 = witness.trace().iter().map(steps::duration).sum();
        let deed = match witness.trace().last()? {
            Label::Wait(_) => format!("wait until time {time}"),
            label if self.verdict.is_core() => format!("do {label}"),
            label => format!("do {label} at time {time}"),
        };
        Some(format!(
            "The {} version can {deed}. The {} version {}.",
            witness.side(),
            witness.side().other(),
            found.instead()?
        ))
    }
}

impl fmt::Display for Explanation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&summary::text(self, Detail::SCREEN))
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Explanation<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(serde::Serialize)]
        struct Form<'e> {
            #[serde(flatten)]
            verdict: &'e Verdict,
            edits: Vec<Marked<'e>>,
            cause_isolated: Option<bool>,
            cause: Option<&'e retwin_equiv::Difference>,
            run: Option<Vec<retwin_explore::RunStep>>,
        }
        #[derive(serde::Serialize)]
        struct Marked<'e> {
            #[serde(flatten)]
            edit: &'e Edit,
            cause: bool,
        }
        let edits = self
            .all_edits()
            .enumerate()
            .map(|(position, edit)| Marked { edit, cause: position < self.causing_edits().len() })
            .collect();
        let cause_isolated = (!matches!(self.blame, Blame::Unasked)).then(|| self.cause().is_some());
        Form {
            verdict: self.verdict,
            edits,
            cause_isolated,
            cause: self.cause().and_then(Cause::difference),
            run: self.run.as_ref().map(Run::annotated),
        }
        .serialize(serializer)
    }
}
