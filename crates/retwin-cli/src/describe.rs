//! Results as JSON and as text. The fields are a promise: `docs/cli.md` lists them.

use retwin::explore::{Failure, Stopped};
use retwin::lts::{Label, Side, Witness};
use retwin::slice::{ChainEnd, Difference, Site};
use retwin::verdict::{DecidedBy, Instead, Obstacle};
use retwin::{Relation, Verdict};
use serde_json::{Value, json};

use crate::diagnostics;
use crate::input::Input;

/// Of a longer trace the middle is left out, unless it is shown beside a verdict.
pub(crate) const MOST_STEPS: usize = 60;

pub(crate) fn relation(relation: Relation) -> &'static str {
    if relation == Relation::Traces { "trace" } else { "bisim" }
}

pub(crate) fn answer(verdict: &Verdict) -> &'static str {
    match verdict {
        Verdict::Equivalent(_) => "equivalent",
        Verdict::Different(_) => "different",
        Verdict::Inconclusive(_) => "inconclusive",
    }
}

/// One sentence on why the verdict is what it is. A witness is left to be shown step by step.
pub(crate) fn reason(verdict: &Verdict) -> String {
    match verdict {
        Verdict::Equivalent(proof) => proof.to_string(),
        Verdict::Different(_) => format!("the state spaces differ by {}", verdict.relation()),
        Verdict::Inconclusive(reason) => reason.to_string(),
    }
}

pub(crate) fn strings<T: ToString>(items: &[T]) -> Value {
    items.iter().map(T::to_string).collect()
}

pub(crate) fn step(label: &Label) -> Value {
    match label {
        Label::Internal => json!({ "internal": true }),
        Label::Action(action) => {
            json!({ "message": action.name(), "arguments": strings(action.arguments()) })
        }
        Label::Wait(duration) => json!({ "wait": duration }),
    }
}

fn steps(labels: &[Label]) -> Value {
    labels.iter().map(step).collect()
}

pub(crate) fn witness(witness: &Witness) -> Value {
    json!({
        "side": witness.side().to_string(),
        "trace": steps(witness.trace()),
        "continuation": witness.continuation().map(steps),
        "text": witness.to_string(),
    })
}

fn instead(instead: &Instead) -> Value {
    let next =
        instead.next.iter().map(|(time, action)| json!({ "message": action.to_string(), "time": time }));
    json!({
        "earlier": instead.earlier,
        "later": instead.later,
        "next": next.collect::<Value>(),
        "stops_clock": instead.stops_clock,
        "text": instead.to_string(),
    })
}

pub(crate) fn failure(failure: &Failure) -> Value {
    json!({
        "message": failure.kind().to_string(),
        "rebec": failure.rebec(),
        "line": failure.location().line(),
        "column": failure.location().column(),
        "trace": steps(failure.trace()),
        "shortest": failure.is_shortest(),
    })
}

pub(crate) fn limit(stopped: &Stopped) -> Value {
    json!({ "message": stopped.limit().to_string(), "growth": stopped.growth().map(ToString::to_string) })
}

fn site(site: &Site) -> Value {
    json!({ "line": site.location().line(), "column": site.location().column(), "scope": site.scope(), "text": site.text() })
}

pub(crate) fn verdict(verdict: &Verdict) -> Value {
    let difference = |difference: &Difference| {
        json!({
            "kind": difference.kind().to_string(),
            "old": difference.in_old().map(site),
            "new": difference.in_new().map(site),
            "chain": difference.chain().iter().map(site).collect::<Value>(),
            "reaches": if difference.chain_end() == ChainEnd::Observed { "observed" } else { "zero-time-cycle" },
        })
    };
    let observed = |side| verdict.resolved(side).messages().collect::<Value>();
    let obstacle = if let Verdict::Inconclusive(reason) = verdict { Some(reason.obstacle()) } else { None };
    json!({
        "verdict": answer(verdict),
        "decided_by": verdict.decided_by().map(|step| if step == DecidedBy::Slices { "slices" } else { "exploration" }),
        "relation": relation(verdict.relation()),
        "reason": reason(verdict),
        "explored_states": verdict.explored_states(),
        "agrees_until": verdict.agrees_until(),
        "assumes_no_wrap": verdict.assumes_no_wrap(),
        "proved": if let Verdict::Equivalent(proof) = verdict { proof.proved() } else { &[] },
        "introduces_failure": matches!(verdict, Verdict::Inconclusive(reason) if reason.introduces_failure()),
        "witness": if let Verdict::Different(found) = verdict { witness(found.witness()) } else { Value::Null },
                "instead": if let Verdict::Different(found) = verdict { found.instead().map(instead) } else { None },
    "failure": if let Some(Obstacle::Failure(_, found)) = obstacle { failure(found) } else { Value::Null },
        "limit": if let Some(Obstacle::Limit(_, stopped)) = obstacle { limit(stopped) } else { Value::Null },
        "differences": verdict.differences().iter().map(difference).collect::<Value>(),
        "warnings": strings(verdict.warnings()),
        "observed": { "old": observed(Side::Old), "new": observed(Side::New) },
    })
}

/// Each step with the time at which it starts.
pub(crate) fn timed(labels: &[Label], start: u128) -> impl Iterator<Item = (u128, &Label)> {
    labels.iter().scan(start, |now, label| Some((std::mem::replace(now, *now + duration(label)), label)))
}

pub(crate) fn duration(label: &Label) -> u128 {
    if let Label::Wait(duration) = label { (*duration).into() } else { 0 }
}

/// The lines, or if there are more than `most`, the first and last of them.
pub(crate) fn abridged(
    mut lines: Vec<String>,
    most: usize,
    gap: impl FnOnce(usize) -> String,
) -> Vec<String> {
    if lines.len() > most + 1 {
        lines.splice(most / 2..lines.len() - most / 2, [gap(lines.len() - most / 2 * 2)]);
    }
    lines
}

pub(crate) fn timeline(labels: &[Label], start: u128, most: usize) -> String {
    let line = |(time, label): (u128, &Label)| match label {
        Label::Internal => format!("  at {time:<6} (internal step)\n"),
        _ => format!("  at {time:<6} {label}\n"),
    };
    abridged(timed(labels, start).map(line).collect(), most, |count| {
        format!("  … {count} more steps; --json has them all\n")
    })
    .concat()
}

/// The headings of a witness's trace and of its continuation.
pub(crate) fn witness_headings(witness: &Witness) -> (String, String) {
    let side = witness.side();
    let other = witness.side().other();
    let choice =
        format!("the {other} version can have chosen so that it cannot do this, while the {side} still can");
    match (witness.continuation(), witness.trace()) {
        (None, _) => (format!("Only the {side} version can do this"), String::new()),
        (Some(_), []) => {
            (String::new(), format!("Both have the same traces. But right at the start, {choice}"))
        }
        (Some(_), _) => ("Both have the same traces. But after this".to_owned(), choice),
    }
}

pub(crate) fn witness_text(witness: &Witness, most_steps: usize) -> String {
    let (first, second) = witness_headings(witness);
    let parts = [
        (first, witness.trace(), 0),
        (second, witness.continuation().unwrap_or_default(), witness.trace().iter().map(duration).sum()),
    ];
    let shown = parts.iter().filter(|(heading, ..)| !heading.is_empty());
    shown
        .map(|(heading, labels, start)| format!("{heading}:\n{}", timeline(labels, *start, most_steps)))
        .collect()
}

pub(crate) fn failure_text(failure: &Failure, input: &Input, most_steps: usize) -> String {
    let message = format!("in `{}`, {}", failure.rebec(), failure.kind());
    let located = input.model().map(|model| {
        diagnostics::plain(&message, input.source_name().as_ref(), model.source(), failure.span())
    });
    match failure.trace() {
        [] => format!("{}\nIt fails in a constructor.\n", located.unwrap_or(message)),
        trace => format!(
            "{}\nA shortest way there:\n{}",
            located.unwrap_or(message),
            timeline(trace, 0, most_steps)
        ),
    }
}

pub(crate) fn chain_end(difference: &Difference) -> &'static str {
    match (difference.chain_end(), difference.chain().is_empty()) {
        (ChainEnd::Observed, true) => "it is observed",
        (ChainEnd::Observed, false) => "which is observed",
        (_, true) => "it is on a cycle that could stop the clock",
        (_, false) => "which is on a cycle that could stop the clock",
    }
}
