//! A verdict as text: on one screen, or with `--verbose` in full.

use retwin_equiv::{Difference, DifferenceKind, Site};
use retwin_text::{abridged, counted, printable};
use retwin_twin::{Edit, EditedText, Obstacle, Verdict};

use crate::explanation::{Blame, Explanation, Version};
use crate::steps;

/// How much of each list is shown.
#[derive(Clone, Copy)]
pub(crate) struct Detail {
    edits: usize,
    steps: usize,
    links: usize,
    differences: usize,
}

impl Detail {
    pub(crate) const SCREEN: Self = Self { edits: 4, steps: 8, links: 4, differences: 0 };
    pub(crate) const VERBOSE: Self =
        Self { edits: usize::MAX, steps: usize::MAX, links: 12, differences: usize::MAX };
}

pub(crate) fn text(explanation: &Explanation<'_>, detail: Detail) -> String {
    let verdict = explanation.verdict;
    let mut head = format!("{}: {}\n", verdict.answer(), verdict.reason());
    head.extend(explanation.instead().map(|sentence| sentence + "\n"));
    let mut parts = vec![head, edits(explanation, detail)];
    match verdict {
        Verdict::Equivalent(_) => {}
        Verdict::Different(found) => {
            parts.push(steps::abridged_witness(found.witness(), explanation.times(), detail.steps))
        }
        Verdict::Inconclusive(reason) => {
            if let Obstacle::Failure(side, failure) = reason.obstacle() {
                let version = explanation.version(*side);
                parts.push(steps::abridged_failure(
                    failure,
                    &version.source_name(),
                    version.model(),
                    detail.steps,
                ));
            }
        }
    }
    if detail.differences > 0 {
        parts.extend(explanation.run.as_ref().map(|run| {
            let key = "with * before what is observed and > before what its end depends on";
            format!("{}, {key}:\n{}", explanation.run_heading(), run.verbose())
        }));
        parts.extend(
            explanation
                .cause()
                .and_then(|cause| cause.difference())
                .map(|found| reason_to_care(found, explanation, detail)),
        );
        let all: String = verdict
            .differences()
            .iter()
            .map(|found| difference(found, &explanation.versions, detail))
            .collect();
        parts.extend((!all.is_empty()).then(|| format!("The slices differ here:\n{all}")));
    } else if !verdict.is_equivalent() {
        parts.extend(nearest_difference(explanation).map(|found| reason_to_care(found, explanation, detail)));
    }
    parts.retain(|part| !part.is_empty());
    parts.join("\n")
}

fn edits(explanation: &Explanation<'_>, detail: Detail) -> String {
    let [old, new] = &explanation.versions;
    let place = |input: &Version<'_>, text: &EditedText| {
        let scope = if text.scope.is_empty() { String::new() } else { format!(" in {}", text.scope) };
        format!("{scope}, {}:{}", input.source_name(), text.location.line())
    };
    let entry = |edit: &Edit| {
        let place = edit
            .in_new()
            .map(|text| place(new, text))
            .or_else(|| edit.in_old().map(|text| place(old, text)))
            .unwrap_or_default();
        if matches!(edit, Edit::Renamed(..)) {
            return format!("{edit}{place}\n");
        }
        let lines = [('-', edit.in_old()), ('+', edit.in_new())].into_iter();
        let lines: String =
            lines.filter_map(|(sign, text)| Some(format!("  {sign} {}\n", printable(&text?.text)))).collect();
        format!("{}{place}\n{lines}", edit.kind())
    };
    let cause = explanation.causing_edits();
    let unneeded = explanation.edits.len() + explanation.other_edits.len();
    if !cause.is_empty() {
        let mut text: String = cause.iter().take(detail.edits).map(entry).collect();
        if cause.len() > detail.edits {
            text += &format!(
                "… and {} that it needs; --verbose shows all\n",
                counted(cause.len() - detail.edits, "more edit")
            );
        }
        if unneeded > 0 && detail.differences > 0 {
            text += "\nThis witness does not need:\n";
            text.extend(explanation.all_edits().skip(cause.len()).map(entry));
        } else if unneeded > 0 {
            text += &format!(
                "That is the cause. This witness does not need {}; --verbose shows all\n",
                counted(unneeded, "other edit")
            );
        }
        return text;
    }
    let doubt = if matches!(explanation.blame, Blame::NotIsolated) {
        "The cause was not isolated; it is among these:\n"
    } else {
        ""
    };
    let mut text = doubt.to_owned();
    text.extend(explanation.edits.iter().take(detail.edits).map(entry));
    let more = explanation.edits.len().saturating_sub(detail.edits);
    let outside = explanation.other_edits.len();
    if detail.differences > 0 && outside > 0 {
        text += "\nOutside the slices:\n";
        text.extend(explanation.other_edits.iter().map(entry));
    } else if more + outside > 0 {
        let outside_text =
            if outside > 0 { format!(" ({outside} outside the slices)") } else { String::new() };
        text +=
            &format!("… and {}{outside_text}; --verbose shows all\n", counted(more + outside, "more edit"));
    }
    text
}

/// That of the cause. Without one: a difference on a line that was edited, and of those the one with the shortest chain.
fn nearest_difference<'a>(explanation: &'a Explanation<'a>) -> Option<&'a Difference> {
    if let Some(cause) = explanation.cause() {
        return cause.difference();
    }
    let is_on = |site: Option<&Site>, text: Option<&EditedText>| {
        site.zip(text).is_some_and(|(site, text)| site.location().line() == text.location.line())
    };
    let is_edited = |found: &Difference| {
        explanation
            .edits
            .iter()
            .any(|edit| is_on(found.in_new(), edit.in_new()) || is_on(found.in_old(), edit.in_old()))
    };
    explanation.verdict.differences().iter().min_by_key(|found| (!is_edited(found), found.chain().len()))
}

fn link(site: &Site) -> String {
    format!("{}  ({}, line {})", printable(site.text()), site.scope(), site.location().line())
}

fn chain(found: &Difference, indent: &str, detail: Detail) -> String {
    let links = found.chain().iter().map(|site| format!("{indent}-> {}\n", link(site))).collect();
    let links = abridged(links, detail.links, |count| format!("{indent}   … {count} more\n"));
    format!("{}{indent}{}\n", links.concat(), steps::chain_end(found))
}

fn reason_to_care(found: &Difference, explanation: &Explanation<'_>, detail: Detail) -> String {
    let start = found.in_new().or(found.in_old()).map(link).unwrap_or_default();
    let heading =
        if explanation.all_edits().next().is_none() { "The slices differ at" } else { "It matters through" };
    format!("{heading}: {start}\n{}", chain(found, "  ", detail))
}

fn difference(found: &Difference, [old, new]: &[Version<'_>; 2], detail: Detail) -> String {
    let place = |input: &Version<'_>, site: &Site| {
        format!("    {}:{}  {}\n", input.source_name(), site.location(), printable(site.text()))
    };
    let scope = found.in_new().or(found.in_old()).map_or("", Site::scope);
    let places: String =
        [found.in_old().map(|site| place(old, site)), found.in_new().map(|site| place(new, site))]
            .into_iter()
            .flatten()
            .collect();
    let reads_alike = found.in_old().map(Site::text) == found.in_new().map(Site::text);
    let hint = match found.kind() {
        DifferenceKind::Changed if reads_alike => " (through a constant, a type or a priority)",
        DifferenceKind::Rewired => " (it depends on other statements or rebecs)",
        _ => "",
    };
    format!("  {} in {scope}{hint}:\n{places}{}", found.kind(), chain(found, "      ", detail))
}
