//! The HTML report: one page, with no scripts and nothing to fetch.

mod graphs;
mod sequence;
mod sources;
mod verification;

use std::fmt;

use retwin_equiv::{Difference, Site};
use retwin_lts::{Label, Limits, Side, Witness};
use retwin_model::Observation;
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};
use retwin_text::{abridged, counted, printable};
use retwin_twin::{Edit, EditedText, Obstacle, Verdict};
pub use verification::VerificationPage;

use crate::explanation::{Blame, Explanation, Version};
use crate::{Times, steps};

const MOST_STEPS: usize = 40;
const MOST_EDITS: usize = 200;

/// Each version's slice, or the note that is shown in its place.
type Slices<'a> = [Result<Slice<'a>, String>; 2];

/// All text that is not the page's own goes through here.
fn escaped(text: impl ToString) -> String {
    let replacements = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    replacements.iter().fold(printable(&text.to_string()), |text, (c, entity)| text.replace(*c, entity))
}

/// Turns DOT into SVG, or says why not.
type Draw<'a> = Box<dyn Fn(&str) -> Result<String, String> + 'a>;

/// A verdict as one page of HTML, with no scripts and nothing to fetch. `to_string` gives it.
pub struct Page<'a> {
    explanation: &'a Explanation<'a>,
    draw: Option<Draw<'a>>,
    twins: Option<Limits>,
}

impl<'a> Page<'a> {
    pub(crate) fn new(explanation: &'a Explanation<'a>) -> Self {
        Self { explanation, draw: None, twins: None }
    }

    /// Adds pictures of the slices. `draw` turns a graph in DOT into SVG, as Graphviz does. Its error is shown in
    /// place of the picture.
    pub fn pictures<E: fmt::Display>(self, draw: impl Fn(&str) -> Result<String, E> + 'a) -> Self {
        Self { draw: Some(Box::new(move |dot| draw(dot).map_err(|error| error.to_string()))), ..self }
    }

    /// Adds the twins to the pictures, which takes exploration.
    pub fn twins(self, limits: &Limits) -> Self {
        Self { twins: Some(limits.clone()), ..self }
    }
}

impl fmt::Debug for Page<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Page").field("explanation", self.explanation).finish_non_exhaustive()
    }
}

impl fmt::Display for Page<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&html(self))
    }
}

fn html(page: &Page<'_>) -> String {
    let explanation = page.explanation;
    let Explanation { verdict, versions: ref inputs, observation, .. } = *explanation;
    let answer = verdict.answer();
    let reason = escaped(verdict.reason());
    let [old, new] = inputs.each_ref().map(|input| escaped(&input.name));
    let observed = format!(
        "{}{}",
        escaped(observation),
        if observation.observes_arguments() { ", with arguments" } else { "" }
    );
    let warnings: String = verdict
        .warnings()
        .iter()
        .map(|warning| format!("<p class=\"warning\">Warning: {}</p>\n", escaped(warning)))
        .collect();
    let rdgs = inputs.each_ref().map(|input| Rdg::with_limits(input.model()?, verdict.limits()).ok());
    let slices = [0, 1].map(|i| slice(&inputs[i], rdgs[i].as_ref(), observation));
    let evidence = match verdict {
        Verdict::Different(found) => {
            witness(found.witness(), explanation.times())
                + &explanation.instead().map(|text| format!("<p>{}</p>\n", escaped(text))).unwrap_or_default()
        }
        Verdict::Inconclusive(reason) => match reason.obstacle() {
            Obstacle::Failure(_, failure) => {
                format!(
                    "<h2>The way to the failure</h2>\n{}",
                    timeline(failure.trace(), 0, explanation.times(), true)
                )
            }
            _ => String::new(),
        },
        Verdict::Equivalent(_) => String::new(),
    };
    let relation = verdict.relation_name();
    let header = format!(
        "<p id=\"reason\">{reason}</p>\n<dl><dt>Old</dt><dd>{old}</dd><dt>New</dt><dd>{new}</dd><dt>Observed</dt><dd>{observed}</dd><dt>Relation</dt><dd>{relation}</dd></dl>\n{warnings}"
    );
    let key = r#"<p class="key"><span class="observed">observed</span> <span class="free">hidden</span> <span class="differs">first runs edited code</span></p>"#;
    let run = |run| format!("<h2>{}</h2>\n{key}{}", explanation.run_heading(), sequence::section(run));
    let main = [
        cause(explanation),
        evidence,
        edits(explanation),
        explanation.run.as_ref().map(run).unwrap_or_default(),
        graphs::section(page, &slices),
        sources::section(explanation, &slices),
        differences(verdict.differences()),
    ];
    document(answer, &format!("{old} and {new}"), &header, &main.concat())
}

/// The answer is one word, which also gives the header its colour. The rest is markup.
fn document(answer: &str, subject: &str, header: &str, main: &str) -> String {
    let style = include_str!("style.css");
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{answer}: {subject}</title>
<style>{style}</style>
</head>
<body>
<header class="{answer}">
<h1>{answer}</h1>
{header}</header>
<main>
{main}</main>
</body>
</html>
"#
    )
}

fn timeline(labels: &[Label], start: u128, times: Times, marks_last: bool) -> String {
    let step = |(i, (time, label)): (usize, (u128, &Label))| {
        let kind = if matches!(label, Label::Wait(_)) { "wait" } else { "action" };
        let last = if marks_last && i + 1 == labels.len() { " last" } else { "" };
        let time = if times == Times::Shown { format!("<span>t = {time}</span>") } else { String::new() };
        format!("<li class=\"{kind}{last}\">{time}<code>{}</code></li>\n", escaped(label))
    };
    let steps = steps::timed(labels, start).enumerate().map(step).collect();
    let steps = abridged(steps, MOST_STEPS, |count| {
        format!("<li class=\"wait\"><span>…</span><code>{count} more steps</code></li>\n")
    });
    format!("<ol class=\"timeline\">\n{}</ol>\n", steps.concat())
}

fn witness(witness: &Witness, times: Times) -> String {
    let (first, second) = steps::witness_headings(witness);
    let mut html = "<h2>Witness</h2>\n".to_owned();
    if !first.is_empty() {
        html += &format!(
            "<p>{first}:</p>\n{}",
            timeline(witness.trace(), 0, times, witness.continuation().is_none())
        );
    }
    if let Some(continuation) = witness.continuation() {
        html += &format!(
            "<p>{second}:</p>\n{}",
            timeline(continuation, witness.trace().iter().map(steps::duration).sum(), times, true)
        );
    }
    html
}

fn edit_table(edits: &[Edit]) -> String {
    let cell = |side: Side, text: Option<&EditedText>| {
        let link = |text: &EditedText| {
            format!(
                "<a href=\"#{side}-{0}\">line {0}</a> <code>{1}</code>",
                text.location.line(),
                escaped(&text.text)
            )
        };
        text.map(link).unwrap_or_default()
    };
    let row = |edit: &Edit| {
        let how = if matches!(edit, Edit::Renamed(..)) { escaped(edit) } else { edit.kind().to_owned() };
        let scope = edit.in_new().or(edit.in_old()).map_or("", |text| &text.scope);
        format!(
            "<tr><td>{how}</td><td>{}</td><td>{}</td><td>{}</td></tr>\n",
            escaped(scope),
            cell(Side::Old, edit.in_old()),
            cell(Side::New, edit.in_new())
        )
    };
    let rows = abridged(edits.iter().map(row).collect(), MOST_EDITS, |count| {
        format!("<tr><td>… {count} more</td></tr>\n")
    });
    format!("<table>\n<tr><th>How</th><th>In</th><th>Old</th><th>New</th></tr>\n{}</table>\n", rows.concat())
}

fn cause(explanation: &Explanation<'_>) -> String {
    let Some(cause) = explanation.cause() else { return String::new() };
    let chain = cause.difference().map(|found| {
        let side = if found.in_new().is_some() { Side::New } else { Side::Old };
        let sites = found.in_new().or(found.in_old()).into_iter().chain(found.chain());
        let links = abridged(sites.map(|site| link(side, site)).collect(), MOST_STEPS / 4, |count| {
            format!("{count} more")
        });
        format!("<p>It matters through {}, {}.</p>\n", links.join(" → "), steps::chain_end(found))
    });
    format!("<h2>Cause</h2>\n{}{}", edit_table(cause.edits()), chain.unwrap_or_default())
}

fn link(side: Side, site: &Site) -> String {
    format!(
        "<a href=\"#{side}-{0}\">line {0}</a> <code>{1}</code>",
        site.location().line(),
        escaped(site.text())
    )
}

fn edits(explanation: &Explanation<'_>) -> String {
    if explanation.cause().is_some() {
        let others: Vec<Edit> =
            explanation.all_edits().skip(explanation.causing_edits().len()).cloned().collect();
        let summary = format!("{} that this witness does not need", counted(others.len(), "other edit"));
        return if others.is_empty() { String::new() } else { folded(&summary, &edit_table(&others)) };
    }
    let mut html = String::new();
    if !explanation.edits.is_empty() {
        let doubt =
            matches!(explanation.blame, Blame::NotIsolated).then(|| note("The cause was not isolated."));
        html += &format!("<h2>Edits</h2>\n{}{}", doubt.unwrap_or_default(), edit_table(&explanation.edits));
    }
    if !explanation.other_edits.is_empty() {
        html += &folded(
            &format!("{} outside the slices", explanation.other_edits.len()),
            &edit_table(&explanation.other_edits),
        );
    }
    html
}

/// Both are markup.
fn folded(summary: &str, content: &str) -> String {
    format!("<details><summary>{summary}</summary>\n{content}</details>\n")
}

/// The lines of one version that were edited, or on which its slice differs.
fn changed_lines(explanation: &Explanation<'_>, side: Side) -> Vec<usize> {
    let Some(model) = explanation.version(side).model() else { return Vec::new() };
    let edits = explanation
        .causing_edits()
        .iter()
        .chain(&explanation.edits)
        .filter_map(|edit| if side == Side::Old { edit.in_old() } else { edit.in_new() });
    let sites = explanation
        .verdict
        .differences()
        .iter()
        .filter_map(|found| if side == Side::Old { found.in_old() } else { found.in_new() });
    let mut lines: Vec<usize> = sites
        .flat_map(|site| model.source().lines_of(site.span()))
        .chain(edits.map(|text| text.location.line()))
        .collect();
    // A line of `main` is not drawn, so the parameter that it leads to stands for it.
    let is_in_main =
        |found: &&Difference| found.in_new().is_some_and(|site| side == Side::New && site.scope() == "main");
    let from_main = explanation.verdict.differences().iter().filter(is_in_main);
    lines.extend(from_main.filter_map(|found| Some(found.chain().first()?.location().line())));
    lines.sort_unstable();
    lines.dedup();
    lines
}

fn differences(differences: &[Difference]) -> String {
    let row = |difference: &Difference| {
        let side = if difference.in_new().is_some() { Side::New } else { Side::Old };
        let chain: String =
            difference.chain().iter().map(|site| format!("<li>{}</li>", link(side, site))).collect();
        let [old, new] = [(Side::Old, difference.in_old()), (Side::New, difference.in_new())]
            .map(|(side, site)| site.map(|site| link(side, site)));
        let old = old.unwrap_or_default();
        let new = new.unwrap_or_default();
        let end = steps::chain_end(difference);
        format!(
            "<tr><td>{}</td><td>{old}</td><td>{new}</td><td><ol>{chain}</ol>{end}</td></tr>\n",
            difference.kind()
        )
    };
    match differences.iter().map(row).collect::<String>() {
        rows if rows.is_empty() => rows,
        rows => {
            let table = format!(
                "<table>\n<tr><th>How</th><th>Old</th><th>New</th><th>What depends on it</th></tr>\n{rows}</table>\n"
            );
            format!(
                "<h2>Where the slices differ</h2>\n{}",
                folded(&counted(differences.len(), "place"), &table)
            )
        }
    }
}

/// Two panels side by side, each under the name of its file.
fn side_by_side(inputs: &[Version<'_>; 2], mut panel: impl FnMut(&Version<'_>, Side) -> String) -> String {
    let panels = inputs.iter().zip(Side::BOTH).map(|(input, side)| {
        format!(
            "<section><h3>{side}: {}</h3>\n{}</section>\n",
            escaped(input.source_name()),
            panel(input, side)
        )
    });
    format!("<div class=\"pair\">\n{}</div>\n", panels.collect::<String>())
}

fn note(text: impl ToString) -> String {
    format!("<p class=\"note\">{}</p>\n", escaped(text))
}

fn slice<'a>(
    input: &Version<'_>,
    rdg: Option<&'a Rdg<'a>>,
    observation: &Observation,
) -> Result<Slice<'a>, String> {
    let rdg = rdg.ok_or_else(|| match input.model() {
        Some(_) => note("Not sliced: a limit was reached."),
        None => note("This is a state space, which has no source."),
    })?;
    Slice::new(rdg, &input.matching(observation), Granularity::Rebec).map_err(note)
}

/// A panel for each slice, side by side.
fn slice_panels(
    inputs: &[Version<'_>; 2],
    slices: &Slices<'_>,
    panel: impl Fn(&Slice<'_>, Side) -> String,
) -> String {
    side_by_side(inputs, |_, side| {
        slices[usize::from(side == Side::New)].as_ref().map_or_else(String::clone, |slice| panel(slice, side))
    })
}
