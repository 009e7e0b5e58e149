//! The slices, and the twins or their parts round the witness.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::time::Duration;

use retwin::lts::{Label, Side, StateId};
use retwin::text::dot_string;
use retwin::{Lts, Observation, Twin, Verdict};

use super::{Slices, Twins, changed_lines, folded, note, side_by_side};
use crate::error::Error;
use crate::explanation::{Explanation, matching};
use crate::limits::Limits;
use crate::output;

/// Of a larger twin only a part is drawn: the states of so many last steps of the witness, and those near them.
const MOST_TRANSITIONS: usize = 24;
const LAST_STEPS: usize = 6;
const MOST_ARROWS: usize = 1000;
/// A picture is not worth a long wait.
const LONGEST_TWIN: Duration = Duration::from_secs(5);

fn picture(limits: &Limits, dot: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> String {
    match output::draw(limits.deadline, dot) {
        Ok(svg) => format!("<figure>{}</figure>\n", &svg[svg.find("<svg").unwrap_or(svg.len())..]),
        Err(Error::NoGraphviz) => note("Not drawn: Graphviz is not installed."),
        Err(error) => note(format!("Not drawn: {error}.")),
    }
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
                    dot_string(&format!(" {} ", step.label))
                )?;
            }
        }
        drawn.insert(state);
    }
    writeln!(out, r##"{} [style=filled, fillcolor="#ffd9d4"]; }}"##, path[path.len() - 1].index())
}

fn twins(explanation: &Explanation<'_>, observation: &Observation, limits: &Limits) -> String {
    let trace =
        if let Verdict::Different(found) = explanation.verdict { found.witness().trace() } else { &[] };
    let has_same_traces =
        matches!(explanation.verdict, Verdict::Different(found) if found.witness().continuation().is_some());
    let panels = side_by_side(explanation.inputs, |input, _| {
        let mut builder = Twin::builder(&matching(input, observation)).limits(limits.at_most(LONGEST_TWIN));
        if has_same_traces {
            builder = builder.relation(explanation.verdict.relation());
        }
        match builder.build(input.subject()) {
            Ok(twin) if twin.lts().transition_count() <= MOST_TRANSITIONS && trace.is_empty() => {
                picture(limits, |out| twin.lts().write_dot(out))
            }
            Ok(twin) => {
                let count = twin.lts().transition_count();
                let heading = if count > MOST_TRANSITIONS {
                    note(format!("A part of {count} transitions."))
                } else {
                    String::new()
                };
                heading + &picture(limits, |out| write_part(twin.lts(), &follow(twin.lts(), trace), out))
            }
            Err(error) => note(format!("Not drawn: {error}.")),
        }
    });
    let key = if trace.is_empty() {
        ""
    } else {
        "<p>The last steps of the witness are red, as far as each twin can follow them.</p>\n"
    };
    format!("<h2>Twins</h2>\n{key}{panels}")
}

pub(super) fn section(
    explanation: &Explanation<'_>,
    slices: &Slices<'_>,
    observation: &Observation,
    drawn: Twins,
    limits: &Limits,
) -> String {
    let [old, new] = [0, 1].map(|side| match &slices[side] {
        Ok(slice) => match slice.to_dot_alone(&changed_lines(explanation, Side::BOTH[side])) {
            dot if dot.matches(" -> ").count() <= MOST_ARROWS => {
                picture(limits, |out| out.write_all(dot.as_bytes()))
            }
            _ => note("Not drawn: it is too large. `retwin slice --alone -o FILE.dot` writes it."),
        },
        Err(note) => note.clone(),
    });
    let twins = if drawn == Twins::Drawn { twins(explanation, observation, limits) } else { String::new() };
    format!(
        "<h2>The slice of the new version</h2>\n{new}{}{twins}",
        folded("The slice of the old version", &old)
    )
}
