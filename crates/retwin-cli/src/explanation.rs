//! What is shown beside a verdict: the edits, and the run behind the witness.

use retwin::lts::{Label, Side};
use retwin::rdg::Rdg;
use retwin::slice::{Granularity, Slice};
use retwin::verdict::{Edit, EditedText, RunStep, edits};
use retwin::{Observation, Verdict};
use serde_json::{Value, json};

use crate::describe;
use crate::input::Input;
use crate::limits::Limits;

/// The run is not worth a longer wait.
const LONGEST_RUN: std::time::Duration = std::time::Duration::from_secs(10);

pub(crate) struct Explanation<'a> {
    pub(crate) verdict: &'a Verdict,
    pub(crate) inputs: &'a [Input; 2],
    /// Those that touch a slice, or all if none is known to.
    pub(crate) edits: Vec<Edit>,
    /// The rest.
    pub(crate) other_edits: Vec<Edit>,
    pub(crate) run: Option<Vec<RunStep>>,
}

/// Leaves out the selectors that match only in the other version.
pub(crate) fn matching(input: &Input, observation: &Observation) -> Observation {
    let selectors = observation
        .selectors()
        .iter()
        .filter(|selector| input.model().is_none_or(|model| model.has_match(selector)));
    Observation::new(selectors.cloned()).with_arguments(observation.observes_arguments())
}

fn slice_lines(input: &Input, observation: &Observation) -> Option<Vec<usize>> {
    let rdg = Rdg::new(input.model()?).ok()?;
    Some(Slice::new(&rdg, &matching(input, observation), Granularity::Rebec).ok()?.lines())
}

impl<'a> Explanation<'a> {
    pub(crate) fn new(verdict: &'a Verdict, inputs: &'a [Input; 2], observation: &Observation) -> Self {
        // A stored twin has only its slice, so all else would seem to be added.
        let is_cut = inputs.iter().any(|input| input.twin().is_some());
        let slices_differ = !verdict.differences().is_empty();
        let all = match (inputs[0].model(), inputs[1].model()) {
            (Some(old), Some(new)) if slices_differ || !is_cut => edits(old, new),
            _ => Vec::new(),
        };
        let (mut edits, mut other_edits) = (all, Vec::new());
        if slices_differ && (is_cut || edits.len() > 1) {
            let lines = inputs.each_ref().map(|input| slice_lines(input, observation).unwrap_or_default());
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
        Self { verdict, inputs, edits, other_edits, run: None }
    }

    pub(crate) fn find_run(&mut self, observation: &Observation, limits: &Limits) {
        if let Verdict::Different(found) = self.verdict
            && let Some(model) = self.input(found.witness().side()).model()
        {
            self.run = found.run(model, observation, &limits.at_most(LONGEST_RUN));
        }
    }

    pub(crate) fn input(&self, side: Side) -> &Input {
        &self.inputs[side.index()]
    }

    /// The witness's last step, and what the other version does instead, as a sentence.
    pub(crate) fn instead(&self) -> Option<String> {
        let Verdict::Different(found) = self.verdict else { return None };
        let witness = found.witness();
        let time: u128 = witness.trace().iter().map(describe::duration).sum();
        let deed = match witness.trace().last()? {
            Label::Wait(_) => format!("wait until time {time}"),
            label => format!("do {label} at time {time}"),
        };
        Some(format!(
            "The {} version can {deed}. The {} version {}.",
            witness.side(),
            witness.side().other(),
            found.instead()?
        ))
    }

    /// The verdict's fields, and those of the explanation.
    pub(crate) fn json(&self) -> Value {
        let mut json = describe::verdict(self.verdict);
        let text = |text: &EditedText| json!({ "line": text.location.line(), "column": text.location.column(), "scope": text.scope, "text": text.text });
        let edit = |edit: &Edit| json!({ "kind": kind(edit), "old": edit.in_old().map(text), "new": edit.in_new().map(text), "text": edit.to_string() });
        json["edits"] = self.edits.iter().chain(&self.other_edits).map(edit).collect();
        json["run"] = self.run.as_ref().map_or(Value::Null, |run| run.iter().map(step_json).collect());
        json
    }
}

pub(crate) fn kind(edit: &Edit) -> &'static str {
    match edit {
        Edit::Added(_) => "added",
        Edit::Removed(_) => "removed",
        Edit::Renamed(..) => "renamed",
        _ => "changed",
    }
}

fn step_json(own: &RunStep) -> Value {
    let choices = own.choices.iter().map(|choice| json!({ "line": choice.location.line(), "option": choice.option + 1, "options": choice.options }));
    let mut json = describe::step(own.step.label());
    json["time"] = own.step.time().into();
    json["rebec"] = own.step.rebec().into();
    json["sender"] = own.sender.as_deref().into();
    json["observed"] = own.step.observed().is_some().into();
    json["choices"] = choices.collect();
    json["first_edited"] = own.is_first_edited.into();
    json
}

/// `option 2 of 3 on line 14`, for each choice of a step.
pub(crate) fn choices(step: &RunStep) -> String {
    let texts = step.choices.iter().map(|choice| {
        format!("option {} of {} on line {}", choice.option + 1, choice.options, choice.location.line())
    });
    describe::abridged(texts.collect(), MOST_CHOICES, |count| format!("{count} more")).join(", ")
}

const MOST_CHOICES: usize = 6;
