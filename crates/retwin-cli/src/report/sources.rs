//! Both sources, with the slice and the differences marked.

use retwin::lts::Side;
use retwin::slice::Difference;

use super::{Slices, escaped, slice_panels};
use crate::input::Input;

pub(super) fn section(inputs: &[Input; 2], slices: &Slices<'_>, differences: &[Difference]) -> String {
    let panels = slice_panels(inputs, slices, |slice, side| {
        let source = slice.rdg().model().source();
        let relevant = slice.lines();
        let sites = differences.iter().filter_map(|difference| {
            if side == Side::Old { difference.in_old() } else { difference.in_new() }
        });
        let differing: Vec<_> = sites.map(|site| source.lines_of(site.span())).collect();
        let line = |(text, number): (&str, usize)| {
            let class = match relevant.binary_search(&number) {
                _ if differing.iter().any(|lines| lines.contains(&number)) => "differs",
                Ok(_) => "slice",
                Err(_) => "free",
            };
            format!("<li id=\"{side}-{number}\" class=\"{class}\">{}</li>\n", escaped(text))
        };
        format!(
            "<ol class=\"source\">\n{}</ol>\n",
            source.text().lines().zip(1..).map(line).collect::<String>()
        )
    });
    let key = r#"<span class="slice">in the slice</span> <span class="differs">differs</span> <span class="free">cannot affect what is observed</span>"#;
    format!("<h2>Sources</h2>\n<p class=\"key\">{key}</p>\n{panels}")
}
