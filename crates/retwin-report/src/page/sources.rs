//! Both sources, with the slice and the differences marked, and all that is far from a difference folded.

use retwin_lts::Side;

use super::{Slices, changed_lines, escaped, folded, slice_panels};
use crate::explanation::Explanation;
use retwin_text::counted;

/// So many lines are shown on each side of a changed one.
const CONTEXT: usize = 3;

pub(super) fn section(explanation: &Explanation<'_>, slices: &Slices<'_>) -> String {
    let slices_differ = !explanation.verdict.differences().is_empty();
    let panels = slice_panels(&explanation.versions, slices, |slice, side| {
        let relevant = slice.lines();
        let changed = changed_lines(explanation, side);
        let source = slice.rdg().model().source();
        let texts = explanation
            .all_edits()
            .filter_map(|edit| if side == Side::Old { edit.in_old() } else { edit.in_new() });
        let mut edited: Vec<usize> =
            texts.flat_map(|text| source.lines_of(text.edited)).chain(changed.iter().copied()).collect();
        edited.sort_unstable();
        let is_near = |number: usize| {
            edited
                .get(edited.partition_point(|&line| line + CONTEXT < number))
                .is_some_and(|&line| line <= number + CONTEXT)
        };
        let line = |&(text, number): &(&str, usize)| {
            let class = match relevant.binary_search(&number) {
                Ok(_) if edited.binary_search(&number).is_ok() => "differs",
                _ if slices_differ && changed.binary_search(&number).is_ok() => "differs",
                _ if edited.binary_search(&number).is_ok() => "edited",
                Ok(_) => "slice",
                Err(_) => "free",
            };
            format!("<li id=\"{side}-{number}\" class=\"{class}\">{}</li>\n", escaped(text))
        };
        let lines: Vec<(&str, usize)> = source.text().lines().zip(1..).collect();
        let stretches = lines.chunk_by(|a, b| is_near(a.1) == is_near(b.1)).map(|stretch| {
            let first = stretch[0].1;
            let list = format!(
                "<ol class=\"source\" start=\"{first}\">\n{}</ol>\n",
                stretch.iter().map(line).collect::<String>()
            );
            if is_near(first) || stretch.len() <= CONTEXT {
                list
            } else {
                // Comments are no edits, and a stored twin has only a part of its source. So these may still differ.
                folded(&counted(stretch.len(), "more line"), &list)
            }
        });
        stretches.collect()
    });
    let key = r#"<span class="slice">in the slice</span> <span class="differs">differs</span> <span class="edited">edited outside the slice</span> <span class="free">cannot affect what is observed</span>"#;
    format!("<h2>Sources</h2>\n<p class=\"key\">{key}</p>\n{panels}")
}
