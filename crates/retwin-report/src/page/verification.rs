//! The page of `retwin verify --report`.

use std::fmt;

use retwin_model::Model;
use retwin_verify::{Answer, Finding, Verification};

use super::{document, escaped, note, sequence};
use crate::steps::located_failure;

/// The findings on a model as one page of HTML, with a sequence diagram for each run. It has no scripts and nothing to
/// fetch. `to_string` gives it.
#[derive(Clone, Debug)]
pub struct VerificationPage<'a> {
    verification: &'a Verification,
    model: &'a Model,
    name: String,
}

impl<'a> VerificationPage<'a> {
    /// `model` is the one that was verified.
    pub fn new(verification: &'a Verification, model: &'a Model) -> Self {
        Self { verification, model, name: "model".to_owned() }
    }

    /// The name under which the model is shown, such as that of its file.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The worst of the answers.
    fn answer(&self) -> &'static str {
        let all = self.verification;
        if all.is_violated() {
            "violated"
        } else if all.is_inconclusive() {
            "inconclusive"
        } else if all.results().iter().any(|finding| *finding.answer() == Answer::Unchanged) {
            "unchanged"
        } else {
            "holds"
        }
    }

    fn run(&self, position: usize, finding: &Finding) -> Option<String> {
        let mut html = format!("<h2 id=\"run-{position}\">{}</h2>\n", escaped(finding.run_heading()?));
        if let Some(failure) = finding.failure() {
            let excerpt = located_failure(failure, &self.name, Some(self.model));
            let lines: Vec<String> =
                format!("{excerpt}\n{}", failure.queue_text()).lines().map(escaped).collect();
            html += &format!("<pre>{}</pre>\n", lines.join("\n"));
        }
        html.extend(finding.run().map(sequence::section));
        Some(html)
    }
}

fn row(position: usize, finding: &Finding) -> String {
    let name = match finding.run_heading() {
        Some(_) => format!("<a href=\"#run-{position}\">{}</a>", escaped(finding.name())),
        None => escaped(finding.name()),
    };
    let wraps = finding.assumes_no_wrap();
    let assumption = (!wraps.is_empty())
        .then(|| note(format!("This assumes that `{}` never wraps at 32 bits.", wraps.join("`, `"))));
    format!(
        "<tr class=\"{}\"><td>{name}</td><td>{}{}</td><td>{}</td></tr>\n",
        finding.answer().word(),
        escaped(finding),
        assumption.unwrap_or_default(),
        finding.explored_states()
    )
}

impl fmt::Display for VerificationPage<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = escaped(&self.name);
        let mut header = format!("<dl><dt>Model</dt><dd>{name}</dd></dl>\n");
        if self.verification.assumes_no_failure() {
            header += "<p class=\"warning\">What holds assumes that the model does not fail, which was not shown.</p>\n";
        }
        let findings = || self.verification.results().iter().enumerate();
        let rows: String = findings().map(|(position, finding)| row(position, finding)).collect();
        let mut main =
            format!("<table>\n<tr><th>Question</th><th>Answer</th><th>States</th></tr>\n{rows}</table>\n");
        main.extend(findings().filter_map(|(position, finding)| self.run(position, finding)));
        f.write_str(&document(self.answer(), &name, &header, &main))
    }
}
