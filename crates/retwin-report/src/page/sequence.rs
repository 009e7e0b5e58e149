//! A run as a sequence diagram.

use retwin_explore::{Ending, Run, RunStep, choices_text};
use retwin_lts::Label;

use super::{escaped, folded, note};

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
const WRONG: &str = "#b3261e";

/// What a row of a diagram stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Hidden,
    /// An observed message, or a step that changes what a property reads.
    Prominent,
    /// A step that fails, or a message that does not come.
    Wrong,
    /// A line across all rebecs, such as the start of a loop.
    Remark,
}

struct Row {
    kind: Kind,
    /// `None` in Core Rebeca.
    time: Option<u64>,
    sender: Option<String>,
    rebec: Option<String>,
    text: String,
    is_first_edited: bool,
    is_needed: bool,
}

fn rows(run: &Run) -> Vec<Row> {
    let row = |kind, time: u64, rebec: Option<&str>, text: String| Row {
        kind,
        time: run.is_timed().then_some(time),
        sender: None,
        rebec: rebec.map(str::to_owned),
        text,
        is_first_edited: false,
        is_needed: true,
    };
    let mut rows = Vec::new();
    for (position, RunStep { step, sender, choices, is_first_edited, is_needed, .. }) in
        run.annotated().into_iter().enumerate()
    {
        if run.ending() == Ending::Loop(position) {
            rows.push(row(Kind::Remark, step.time(), None, run.ending_text().unwrap_or_default()));
        }
        let changes = run.changes_text(position);
        let (mut text, time) = match step.label() {
            Label::Wait(_) if changes.is_empty() => continue,
            Label::Wait(_) => ("time passes".to_owned(), step.target().now()),
            Label::Action(action) => (action.without_rebec().to_string(), step.time()),
            Label::Internal => (step.to_string(), step.time()),
        };
        text += &choices_text(&choices);
        text.extend((!changes.is_empty()).then(|| format!(" ⇒ {changes}")));
        let kind =
            if step.observed().is_some() || !changes.is_empty() { Kind::Prominent } else { Kind::Hidden };
        let is_needed = is_needed || !changes.is_empty();
        rows.push(Row { sender, is_first_edited, is_needed, ..row(kind, time, step.rebec(), text) });
    }
    let now = run.steps().last().map_or(0, |last| last.target().now());
    if let Some(failure) = run.failure() {
        let step = match failure.trace().last() {
            Some(Label::Action(action)) => action.without_rebec().to_string(),
            Some(_) => "the step after the delay".to_owned(),
            None => "the constructor".to_owned(),
        };
        let text = format!("{step} fails{}", choices_text(failure.choices()));
        rows.push(row(Kind::Wrong, now, Some(failure.rebec()), text));
    } else if let Some(missing) = run.missing() {
        let text = format!("{} does not come", missing.action.without_rebec());
        let place = rows.partition_point(|row| row.time.is_none_or(|time| time <= missing.time));
        let ghost = row(Kind::Wrong, missing.time, missing.action.rebec(), text);
        rows.insert(place, Row { sender: run.missing_sender(), ..ghost });
    } else if let Ending::Time(_) | Ending::Rest = run.ending() {
        let time = if let Ending::Time(time) = run.ending() { time } else { now };
        rows.push(row(Kind::Remark, time, None, run.ending_text().unwrap_or_default()));
    }
    rows
}

/// The steps that the end of the run depends on, and under them all steps, folded.
pub(super) fn section(run: &Run) -> String {
    let rows = rows(run);
    let all: Vec<&Row> = rows.iter().collect();
    let needed: Vec<&Row> = rows.iter().filter(|row| row.is_needed).collect();
    if needed.len() == all.len() {
        return diagrams(&all);
    }
    let steps = rows.iter().filter(|row| matches!(row.kind, Kind::Hidden | Kind::Prominent)).count();
    note("Only the steps that the end depends on.")
        + &diagrams(&needed)
        + &folded(&format!("All {steps} steps"), &diagrams(&all))
}

/// Only the parts with the end, the first edited step, the start of a loop or what goes wrong are unfolded.
fn diagrams(rows: &[&Row]) -> String {
    let parts: Vec<_> = rows.rchunks(MOST_ROWS).rev().collect();
    let (mut html, mut earlier) = (String::new(), String::new());
    let (mut count, mut drawn) = (0, 0);
    for (position, part) in parts.iter().enumerate() {
        if position + 1 < parts.len()
            && !part.iter().any(|own| own.is_first_edited || matches!(own.kind, Kind::Wrong | Kind::Remark))
        {
            count += part.len();
            if parts.len() - position <= MOST_PARTS {
                drawn += part.len();
                earlier += &diagram(part);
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
        html += &diagram(part);
    }
    html
}

fn diagram(rows: &[&Row]) -> String {
    let mut rebecs: Vec<&str> = Vec::new();
    for name in rows.iter().flat_map(|own| own.sender.as_deref().into_iter().chain(own.rebec.as_deref())) {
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
        if let Some(time) = own.time.filter(|_| position == 0 || rows[position - 1].time != own.time) {
            svg += &format!(
                r##"<line x1="0" x2="{width}" y1="{top}" y2="{top}" stroke="#e6e9ee"/><text x="4" y="{}">t = {time}</text>"##,
                top + ROW / 2 + 4,
            );
        }
        if own.kind == Kind::Remark {
            svg += &format!(
                r##"<rect x="{MARGIN}" y="{}" width="{}" height="{}" fill="#fff0cc"/><text x="{}" y="{}">{}</text>"##,
                top + 3,
                width - MARGIN,
                ROW - 6,
                MARGIN + 9,
                top + ROW / 2 + 4,
                escaped(&own.text)
            );
            continue;
        }
        let to = own.rebec.as_deref().map_or(MARGIN, place);
        svg += &arrow(own, own.sender.as_deref().map_or(to, place), to, top + ROW - 7, width);
    }
    svg + "</svg></figure>\n"
}

/// A message to oneself is a dot.
fn arrow(own: &Row, from: usize, to: usize, y: usize, width: usize) -> String {
    let (colour, weight, dashes) = match own.kind {
        Kind::Prominent => (OBSERVED, 700, ""),
        Kind::Wrong => (WRONG, 700, r#" stroke-dasharray="5 4""#),
        Kind::Hidden | Kind::Remark => (PLAIN, 400, ""),
    };
    let mut text = own.text.clone();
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
            format!(r#"<line x1="{from}" x2="{to}" y1="{y}" y2="{y}" stroke="{colour}"{dashes}/>{head}"#),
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
