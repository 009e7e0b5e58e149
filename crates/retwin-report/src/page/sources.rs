//! Both sources, with the slice and the differences marked, and all that is far from a difference folded.

use super::{Slices, changed_lines, escaped, folded, slice_panels};
use crate::explanation::Explanation;
use retwin_text::counted;

/// So many lines are shown on each side of a changed one.
const CONTEXT: usize = 3;

pub(super) fn section(explanation: &Explanation<'_>, slices: &Slices<'_>) -> String {
    let panels = slice_panels(&explanation.versions, slices, |slice, side| {
        let relevant = slice.lines();
        let changed = changed_lines(explanation, side);
        let is_near = |number: usize| {
            changed
                .get(changed.partition_point(|&line| line + CONTEXT < number))
                .is_some_and(|&line| line <= number + CONTEXT)
        };
        let line = |&(text, number): &(&str, usize)| {
            let class = match relevant.binary_search(&number) {
                _ if changed.binary_search(&number).is_ok() => "differs",
                Ok(_) => "slice",
                Err(_) => "free",
            };
            format!("<li id=\"{side}-{number}\" class=\"{class}\">{}</li>\n", escaped(text))
        };
        let lines: Vec<(&str, usize)> = slice.rdg().model().source().text().lines().zip(1..).collect();
        let stretches = lines.chunk_by(|a, b| is_near(a.1) == is_near(b.1)).map(|stretch| {
            let first = stretch[0].1;
            let list = format!(
                "<ol class=\"source\" start=\"{first}\">\n{}</ol>\n",
                stretch.iter().map(line).collect::<String>()
            );
            if is_near(first) || stretch.len() <= CONTEXT {
                list
            } else {
                folded(&counted(stretch.len(), "unchanged line"), &list)
            }
        });
        stretches.collect()
    });
    let key = r#"<span class="slice">in the slice</span> <span class="differs">differs</span> <span class="free">cannot affect what is observed</span>"#;
    format!("<h2>Sources</h2>\n<p class=\"key\">{key}</p>\n{panels}")
}
