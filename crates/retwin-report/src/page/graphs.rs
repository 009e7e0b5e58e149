//! The slices, and the twins or their parts round the witness.

use std::collections::BTreeSet;
use std::io::{self, Write};

use retwin_lts::{Budget, Label, Limits, Lts, Side, StateId};
use retwin_text::dot_label;
use retwin_twin::{Twin, Verdict};

use super::{Draw, Page, Slices, changed_lines, folded, note, side_by_side};
use crate::Explanation;

/// Of a larger twin only a part is drawn: the states of so many last steps of the witness, and those near them.
const MOST_TRANSITIONS: usize = 24;
const LAST_STEPS: usize = 6;
const MOST_ARROWS: usize = 1000;
/// A picture is not worth a long wait.
const MOST_EXPLORED: usize = 500_000;

const LABEL_WIDTH: usize = 30;
/// In points: the widest picture whose letters are still readable in half a window of 1,280 pixels, and in all of it.
const HALF_WIDTH: usize = 540;
const FULL_WIDTH: usize = 1130;

struct Picture {
    html: String,
    /// In points. A note in place of a picture has none.
    width: usize,
}

impl Picture {
    fn missing(reason: impl std::fmt::Display) -> Self {
        Self { html: note(format!("Not drawn: {reason}.")), width: 0 }
    }
}

/// One that is too wide for the window scrolls, instead of shrinking until nobody can read it.
fn picture(draw: &Draw<'_>, dot: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Picture {
    let mut graph = Vec::new();
    let svg = dot(&mut graph)
        .map_err(|error| error.to_string())
        .and_then(|()| draw(&String::from_utf8_lossy(&graph)));
    svg.map_or_else(Picture::missing, |svg| {
        let svg = &svg[svg.find("<svg").unwrap_or(svg.len())..];
        let width = svg
            .split_once("width=\"")
            .and_then(|(_, rest)| rest.split_once("pt")?.0.parse().ok())
            .unwrap_or(0);
        let html = if width > FULL_WIDTH {
            format!(
                "{}<figure class=\"wide\">{svg}</figure>\n",
                note("It is wider than the page, and scrolls.")
            )
        } else {
            format!("<figure>{svg}</figure>\n")
        };
        Picture { html, width }
    })
}

/// The states that a trace twin passes as far as it follows `trace`.
fn follow(twin: &Lts, trace: &[Label]) -> Vec<StateId> {
    let mut path = vec![twin.initial()];
    let mut waited = 0;
    let next = |path: &[StateId], test: &dyn Fn(&Label) -> bool| {
        twin.transitions_from(path[path.len() - 1]).find(|step| test(step.label))
    };
    for label in trace {
        if let Label::Wait(time) = label {
            waited += time;
            while let Some(step) = next(&path, &|own| matches!(own, Label::Wait(time) if *time <= waited)) {
                let Label::Wait(time) = step.label else { break };
                // A cycle of one wait is passed once, however long the trace waits.
                waited = if step.target == step.source { waited % time } else { waited - time };
                path.push(step.target);
            }
        } else if let Some(step) = next(&path, &|own| waited == 0 && own == label) {
            path.push(step.target);
        } else {
            break;
        }
    }
    path
}

/// The transitions nearest to the end of `path`, with those on it marked.
fn write_part(twin: &Lts, path: &[StateId], out: &mut dyn Write) -> io::Result<()> {
    let path = &path[path.len().saturating_sub(LAST_STEPS + 1)..];
    writeln!(
        out,
        r#"digraph {{ graph [ranksep=0.25]; node [shape=circle, fontname="Helvetica", fontsize=10, width=0.35, margin=0];"#
    )?;
    writeln!(out, r#"edge [fontname="Helvetica", fontsize=11, arrowsize=0.7];"#)?;
    let is_on_path = |source, target| path.windows(2).any(|pair| pair == [source, target]);
    let mut near: Vec<StateId> = path.iter().rev().copied().collect();
    let mut drawn = BTreeSet::new();
    let mut room = MOST_TRANSITIONS;
    let mut next = 0;
    while let Some(&state) = near.get(next) {
        next += 1;
        for step in twin.transitions_from(state).filter(|_| !drawn.contains(&state)) {
            let is_marked = is_on_path(state, step.target);
            if room > 0 || is_marked {
                room = room.saturating_sub(1);
                near.push(step.target);
                let style = if is_marked {
                    r##"color="#b3261e", fontcolor="#b3261e", penwidth=2"##
                } else {
                    r##"color="#566170""##
                };
                writeln!(
                    out,
                    "{} -> {} [label={}, {style}];",
                    state.index(),
                    step.target.index(),
                    dot_label(&format!(" {} ", step.label), LABEL_WIDTH)
                )?;
            }
        }
        drawn.insert(state);
    }
    writeln!(out, r##"{} [style=filled, fillcolor="#ffd9d4"]; }}"##, path[path.len() - 1].index())
}

fn twins(explanation: &Explanation<'_>, draw: &Draw<'_>, limits: &Limits) -> String {
    let limits = limits.clone().max_states(Budget::start(limits).most_states().min(MOST_EXPLORED));
    let trace =
        if let Verdict::Different(found) = explanation.verdict { found.witness().trace() } else { &[] };
    let has_same_traces =
        matches!(explanation.verdict, Verdict::Different(found) if found.witness().continuation().is_some());
    let pictures = explanation.versions.each_ref().map(|input| {
        let mut builder = Twin::builder(&input.matching(explanation.observation)).limits(limits.clone());
        if has_same_traces {
            builder = builder.relation(explanation.verdict.relation());
        }
        match builder.build(input.subject) {
            Ok(twin) if twin.lts().transition_count() <= MOST_TRANSITIONS && trace.is_empty() => {
                picture(draw, |out| twin.lts().write_dot(out))
            }
            Ok(twin) => {
                let count = twin.lts().transition_count();
                let heading = if count > MOST_TRANSITIONS {
                    note(format!("A part of {count} transitions."))
                } else {
                    String::new()
                };
                let part = picture(draw, |out| write_part(twin.lts(), &follow(twin.lts(), trace), out));
                Picture { html: heading + &part.html, ..part }
            }
            Err(error) => Picture::missing(error),
        }
    });
    let pictures = pictures.map(|picture| {
        if picture.width > FULL_WIDTH {
            Picture::missing("it would be too wide to read. `retwin twin -o FILE.svg` draws it")
        } else {
            picture
        }
    });
    let mut panels = side_by_side(&explanation.versions, |_, side| pictures[side.index()].html.clone());
    if pictures.iter().any(|picture| picture.width > HALF_WIDTH) {
        panels = panels.replacen("\"pair\"", "\"pair stacked\"", 1);
    }
    let key = if trace.is_empty() {
        ""
    } else {
        "<p>The last steps of the witness are red, as far as each twin can follow them.</p>\n"
    };
    format!("<h2>Twins</h2>\n{key}{panels}")
}

pub(super) fn section(page: &Page<'_>, slices: &Slices<'_>) -> String {
    let explanation = page.explanation;
    let Some(draw) = &page.draw else { return String::new() };
    let [old, new] = [0, 1].map(|side| match &slices[side] {
        Ok(slice) => match slice.to_dot_alone(&changed_lines(explanation, Side::BOTH[side])) {
            dot if dot.matches(" -> ").count() <= MOST_ARROWS => {
                picture(draw, |out| out.write_all(dot.as_bytes())).html
            }
            _ => note("Not drawn: it is too large. `retwin slice --alone -o FILE.dot` writes it."),
        },
        Err(note) => note.clone(),
    });
    let twins = page.twins.as_ref().map(|limits| twins(explanation, draw, limits)).unwrap_or_default();
    format!(
        "<h2>The slice of the new version</h2>\n{new}{}{twins}",
        folded("The slice of the old version", &old)
    )
}
