//! The run behind a witness, as a sequence diagram.

use retwin_lts::{Action, Label};
use retwin_twin::RunStep;

use super::{escaped, folded};
use crate::{Explanation, Times};

/// A longer run is drawn in parts. Of many, only the last are drawn.
const MOST_ROWS: usize = 24;
const MOST_PARTS: usize = 40;
/// In pixels.
const WIDTH: usize = 1180;
const MARGIN: usize = 80;
const WIDEST_COLUMN: usize = 260;
const ROW: usize = 30;
const HEAD: usize = 34;
const LETTER: usize = 8;
/// A longer one ends in an ellipsis, and has its whole text as a tooltip.
const LONGEST_LABEL: usize = (WIDTH - MARGIN) / LETTER;

const PLAIN: &str = "#566170";
const OBSERVED: &str = "#0b5cad";

pub(super) fn section(run: &[RunStep], explanation: &Explanation<'_>) -> String {
    let all: Vec<&RunStep> = run.iter().filter(|own| !matches!(own.step.label(), Label::Wait(_))).collect();
    let needed: Vec<&RunStep> = all.iter().copied().filter(|own| own.is_needed).collect();
    let mut html = format!("<h2>{}</h2>\n", explanation.run_heading());
    html += r#"<p class="key"><span class="observed">observed</span> <span class="free">hidden</span> <span class="differs">first runs edited code</span></p>"#;
    if needed.len() == all.len() {
        return html + &diagrams(&all, explanation.times());
    }
    html += &super::note("Only the steps that the last one depends on.");
    html + &diagrams(&needed, explanation.times())
        + &folded(&format!("All {} steps", all.len()), &diagrams(&all, explanation.times()))
}

/// Only the parts with the end and with the first edited step are unfolded.
fn diagrams(rows: &[&RunStep], times: Times) -> String {
    let parts: Vec<_> = rows.rchunks(MOST_ROWS).rev().collect();
    let (mut html, mut earlier) = (String::new(), String::new());
    let (mut count, mut drawn) = (0, 0);
    for (position, part) in parts.iter().enumerate() {
        if position + 1 < parts.len() && !part.iter().any(|own| own.is_first_edited) {
            count += part.len();
            if parts.len() - position <= MOST_PARTS {
                drawn += part.len();
                earlier += &diagram(part, times);
            }
            continue;
        }
        if count > 0 {
            let summary = if drawn == count {
                format!("{count} steps")
            } else {
                format!("{count} steps, of which the last {drawn} are drawn")
            };
            html += &folded(&summary, &std::mem::take(&mut earlier));
            (count, drawn) = (0, 0);
        }
        html += &diagram(part, times);
    }
    html
}

fn diagram(rows: &[&RunStep], times: Times) -> String {
    let mut rebecs: Vec<&str> = Vec::new();
    for name in rows.iter().flat_map(|own| own.sender.as_deref().into_iter().chain(own.step.rebec())) {
        if !rebecs.contains(&name) {
            rebecs.push(name);
        }
    }
    let column = ((WIDTH - MARGIN) / rebecs.len().max(1)).min(WIDEST_COLUMN);
    let column = rebecs.iter().map(|name| LETTER * (name.chars().count() + 1)).fold(column, usize::max);
    let width = WIDTH.max(MARGIN + column * rebecs.len());
    let class = if width > WIDTH + WIDTH / 4 { r#" class="wide""# } else { "" };
    let place = |name: &str| {
        MARGIN + column / 2 + column * rebecs.iter().position(|other| *other == name).unwrap_or(0)
    };
    let height = HEAD + ROW * rows.len();
    let mut svg = format!(
        r#"<figure{class}><svg class="sequence" role="img" viewBox="0 0 {width} {height}" width="{width}">"#
    );
    for name in &rebecs {
        let x = place(name);
        svg += &format!(
            r##"<line x1="{x}" x2="{x}" y1="24" y2="{height}" stroke="#d8dde4" stroke-width="2"/>"##
        );
        svg += &format!(
            r#"<text x="{x}" y="16" text-anchor="middle" font-weight="700">{}</text>"#,
            escaped(name)
        );
    }
    for (position, own) in rows.iter().enumerate() {
        let top = HEAD + ROW * position;
        if own.is_first_edited {
            svg += &format!(
                r##"<rect x="0" y="{top}" width="{width}" height="{ROW}" fill="#ffd9d4" opacity="0.7"/>"##
            );
        }
        if times == Times::Shown && (position == 0 || rows[position - 1].step.time() != own.step.time()) {
            svg += &format!(
                r##"<line x1="0" x2="{width}" y1="{top}" y2="{top}" stroke="#e6e9ee"/><text x="4" y="{}">t = {}</text>"##,
                top + ROW / 2 + 4,
                own.step.time()
            );
        }
        let to = own.step.rebec().map_or(MARGIN, place);
        svg += &arrow(own, own.sender.as_deref().map_or(to, place), to, top + ROW - 7, width);
    }
    svg + "</svg></figure>\n"
}

/// A message to oneself is a dot.
fn arrow(own: &RunStep, from: usize, to: usize, y: usize, width: usize) -> String {
    let (colour, weight) = if own.step.observed().is_some() { (OBSERVED, 700) } else { (PLAIN, 400) };
    let mut text = match own.step.label() {
        Label::Action(action) => {
            Action::new(action.server()).with_arguments(action.arguments().to_vec()).to_string()
        }
        _ => own.step.to_string(),
    };
    text += &retwin_explore::choices_text(&own.choices);
    let mut tooltip = String::new();
    if text.chars().count() > LONGEST_LABEL {
        tooltip = format!("<title>{}</title>", escaped(&text));
        text = text.chars().take(LONGEST_LABEL - 1).chain(['…']).collect();
    }
    let (shape, start, baseline) = if from == to {
        (format!(r#"<circle cx="{to}" cy="{}" r="4" fill="{colour}"/>"#, y - 7), to + 9, y - 3)
    } else {
        let tail = if from < to { to - 9 } else { to + 9 };
        let head = format!(r#"<path d="M{to} {y}L{tail} {}V{}Z" fill="{colour}"/>"#, y - 4, y + 4);
        (
            format!(r#"<line x1="{from}" x2="{to}" y1="{y}" y2="{y}" stroke="{colour}"/>{head}"#),
            from.min(to) + 12,
            y - 6,
        )
    };
    let x = start.min(width.saturating_sub(LETTER * text.chars().count()));
    format!(
        r#"{shape}<text x="{x}" y="{baseline}" fill="{colour}" font-weight="{weight}">{}{tooltip}</text>"#,
        escaped(text)
    )
}
