//! The run behind a witness, as a sequence diagram.

use retwin_lts::Label;
use retwin_twin::RunStep;

use super::{escaped, folded};
use crate::explanation;

/// A longer run is drawn in parts, of which only those with its end and with the first edited step are unfolded.
const MOST_ROWS: usize = 24;
const MOST_PARTS: usize = 40;
/// In pixels.
const WIDTH: usize = 1180;
const MARGIN: usize = 80;
const WIDEST_COLUMN: usize = 260;
const ROW: usize = 30;
const HEAD: usize = 34;
const LETTER: usize = 7;
const LONGEST_LABEL: usize = 90;

const PLAIN: &str = "#566170";
const OBSERVED: &str = "#0b5cad";

pub(super) fn section(run: &[RunStep]) -> String {
    let rows: Vec<&RunStep> = run.iter().filter(|own| !matches!(own.step.label(), Label::Wait(_))).collect();
    let mut html = "<h2>The run behind the witness</h2>\n".to_owned();
    html += r#"<p class="key"><span class="observed">observed</span> <span class="free">hidden</span> <span class="differs">first runs edited code</span></p>"#;
    let parts: Vec<_> = rows.rchunks(MOST_ROWS).rev().collect();
    let mut earlier = String::new();
    let mut count = 0;
    for (position, part) in parts.iter().enumerate() {
        if position + 1 < parts.len() && !part.iter().any(|own| own.is_first_edited) {
            count += part.len();
            if parts.len() - position <= MOST_PARTS {
                earlier += &diagram(part);
            }
            continue;
        }
        if count > 0 {
            html += &folded(&format!("{} steps", std::mem::take(&mut count)), &std::mem::take(&mut earlier));
        }
        html += &diagram(part);
    }
    html
}

fn diagram(rows: &[&RunStep]) -> String {
    let mut rebecs: Vec<&str> = Vec::new();
    for name in rows.iter().flat_map(|own| own.sender.as_deref().into_iter().chain(own.step.rebec())) {
        if !rebecs.contains(&name) {
            rebecs.push(name);
        }
    }
    let column = ((WIDTH - MARGIN) / rebecs.len().max(1)).min(WIDEST_COLUMN);
    let place = |name: &str| {
        MARGIN + column / 2 + column * rebecs.iter().position(|other| *other == name).unwrap_or(0)
    };
    let height = HEAD + ROW * rows.len();
    let mut svg = format!(
        r#"<figure><svg class="sequence" role="img" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}">"#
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
                r##"<rect x="0" y="{top}" width="{WIDTH}" height="{ROW}" fill="#ffd9d4" opacity="0.7"/>"##
            );
        }
        if position == 0 || rows[position - 1].step.time() != own.step.time() {
            svg += &format!(
                r##"<line x1="0" x2="{WIDTH}" y1="{top}" y2="{top}" stroke="#e6e9ee"/><text x="4" y="{}">t = {}</text>"##,
                top + ROW / 2 + 4,
                own.step.time()
            );
        }
        let to = own.step.rebec().map_or(MARGIN, place);
        svg += &arrow(own, own.sender.as_deref().map_or(to, place), to, top + ROW - 7);
    }
    svg + "</svg></figure>\n"
}

/// A message to oneself is a dot.
fn arrow(own: &RunStep, from: usize, to: usize, y: usize) -> String {
    let (colour, weight) = if own.step.observed().is_some() { (OBSERVED, 700) } else { (PLAIN, 400) };
    let step = own.step.to_string();
    let mut text = step.split_once('.').map_or(&*step, |(_, server)| server).to_owned();
    if !own.choices.is_empty() {
        text += &format!(", choosing {}", explanation::choices(own));
    }
    let text: String = text.chars().take(LONGEST_LABEL).collect();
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
    let x = start.min(WIDTH.saturating_sub(LETTER * text.chars().count()));
    format!(
        r#"{shape}<text x="{x}" y="{baseline}" fill="{colour}" font-weight="{weight}">{}</text>"#,
        escaped(text)
    )
}
