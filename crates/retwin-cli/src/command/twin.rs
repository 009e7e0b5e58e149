//! `retwin twin`

use std::collections::{BTreeMap, BTreeSet};

use retwin::Twin;
use retwin::lts::Action;
use retwin::twin::{Change, Update};
use retwin::verdict::Resolved;
use serde_json::{Value, json};

use crate::error::Error;
use crate::input::{self, Input};
use crate::limits::Limits;
use crate::output::{Format, Target};
use crate::reply::{Reply, Status, counted};
use crate::{args, describe, terminal};

pub(crate) fn run(args: &args::Twin) -> Result<Reply, Error> {
    let target = Target::new(args.output.as_deref(), &[Format::Aut, Format::Dot, Format::Svg, Format::Json])?;
    let limits = Limits::start(&args.limits);
    let inputs = Input::read_all([&args.model], &args.defines, &limits)?;
    let existing = existing(target.as_ref(), &limits)?;
    let stored = existing.as_ref();

    let subject = inputs[0].subject();
    let observation = args.observe.read(&[stored.map_or(subject, Into::into)], &limits)?;
    args.observe.show(&[&Resolved::new(subject, &observation)?]);
    let mut builder = Twin::builder(&observation).full(args.full).limits(limits.library.clone());
    if let Some(relation) = args.relation.map(Into::into).or(stored.or(inputs[0].twin()).map(Twin::relation))
    {
        builder = builder.relation(relation);
    }
    let result = match stored {
        Some(stored) => {
            builder.update(stored, inputs[0].subject()).map(|update| (update.twin().clone(), Some(update)))
        }
        None => builder.build(inputs[0].subject()).map(|twin| (twin, None)),
    };
    let (twin, update) = match result {
        Ok(built) => built,
        Err(retwin::Error::Failure(failure)) => {
            return Ok(unfinished(
                Status::Refuted,
                "failure",
                describe::failure(&failure),
                describe::failure_text(&failure, &inputs[0], describe::MOST_STEPS),
            ));
        }
        Err(retwin::Error::Limit(stopped)) => {
            let mut reply = unfinished(
                Status::Inconclusive,
                "limit",
                describe::limit(&stopped),
                format!("limit: {stopped}\n"),
            );
            reply.json["witness"] = stopped.witness().map(describe::witness).into();
            reply.json["agrees_until"] = stopped.agrees_until().into();
            if let Some(witness) = stopped.witness() {
                reply.text += &format!(
                    "The stored twin is no longer valid.\n{}",
                    describe::witness_text(witness, describe::MOST_STEPS)
                );
            } else if let Some(time) = stopped.agrees_until() {
                reply.text += &format!("The stored twin has the model's traces up to time {time}.\n");
            }
            return Ok(reply);
        }
        Err(error) => return Err(input::blame(&inputs, error)),
    };

    let mut reply = finished(&twin, update.as_ref());
    if target.as_ref().is_none_or(|target| target.format == Format::Aut) {
        ensure_case_is_irrelevant(&twin)?;
        if let Some(warning) = unrecorded(&twin) {
            terminal::warn(&warning);
            if let Some(warnings) = reply.json["warnings"].as_array_mut() {
                warnings.push(warning.into());
            }
        }
    }
    let is_untouched = update.is_some_and(|update| *update.change() == Change::Kept)
        && stored.is_some_and(|stored| *stored.observation() == observation);
    match target {
        Some(_) if is_untouched => {}
        Some(target) if target.format == Format::Json => target.write_text(&twin.to_json())?,
        Some(target) => target.write_lts(twin.lts(), limits.deadline)?,
        None => {
            reply.text =
                twin.lts().to_aut().map_err(|error| Error::Write("standard output".into(), error))?;
        }
    }
    Ok(reply)
}

/// The twin that is stored where the new one is to go.
fn existing(target: Option<&Target>, limits: &Limits) -> Result<Option<Twin>, Error> {
    let Some(target) = target.filter(|target| target.format == Format::Json && target.path.exists()) else {
        return Ok(None);
    };
    input::stored_twin(&target.path, limits).map(Some).map_err(|error| Error::NotOverwritten(Box::new(error)))
}

/// An `.aut` file is in lower case, where a message that never occurs could pass for one that does.
fn ensure_case_is_irrelevant(twin: &Twin) -> Result<(), Error> {
    let mut spellings = BTreeMap::new();
    for message in twin.messages() {
        if let Some(other) = spellings.insert(message.to_lowercase(), message) {
            return Err(retwin::Error::CaseCollision(other.to_owned(), message.to_owned()).into());
        }
    }
    Ok(())
}

/// A warning about the observed messages that an `.aut` file would not show.
fn unrecorded(twin: &Twin) -> Option<String> {
    const MOST_NAMED: usize = 8;
    let occurring: BTreeSet<&str> = twin.lts().actions().into_iter().map(Action::name).collect();
    let silent: Vec<&str> = twin.messages().filter(|message| !occurring.contains(message)).collect();
    let mut names = silent.get(..MOST_NAMED).unwrap_or(&silent).join("`, `");
    if silent.len() > MOST_NAMED {
        names += "`, `…";
    }
    (!silent.is_empty()).then(|| {
        format!("`{names}` never occurs, so an .aut file cannot record that it is observed; a .json twin can")
    })
}

fn unfinished(status: Status, outcome: &str, details: Value, text: String) -> Reply {
    let json = json!({ "outcome": outcome, outcome: details, "states": null, "transitions": null, "explored_states": null, "reused": false });
    Reply { status, json, text }
}

fn finished(twin: &Twin, update: Option<&Update>) -> Reply {
    let states = twin.lts().state_count();
    let transitions = twin.lts().transition_count();
    let explored = twin.explored_states();
    let change = update.map(Update::change);
    let warnings = &update.map_or_else(|| twin.warnings(), |update| update.warnings().to_vec());
    for item in warnings {
        terminal::warn(item);
    }
    let witness = if let Some(Change::NewBehaviour(witness)) = change { Some(witness) } else { None };
    let json = json!({
        "outcome": "complete",
        "states": states,
        "transitions": transitions,
        "explored_states": explored,
        "relation": describe::relation(twin.relation()),
        "reused": update.is_some_and(Update::is_reused),
        "changed": change.filter(|change| !matches!(change, Change::NotCompared(_))).map(|_| witness.is_some()),
        "witness": witness.map(describe::witness),
        "warnings": describe::strings(warnings),
        "assumes_no_wrap": twin.assumes_no_wrap(),
        "observed": twin.messages().collect::<Value>(),
    });
    let mut text = format!(
        "twin: {}, {} ({} explored)\n",
        counted(states, "state"),
        counted(transitions, "transition"),
        counted(explored, "state")
    );
    match witness {
        Some(witness) => {
            text += &format!(
                "regenerated: the behaviour has changed\n{}",
                describe::witness_text(witness, describe::MOST_STEPS)
            )
        }
        None => text.extend(change.map(|change| format!("{change}\n"))),
    }
    Reply { status: Status::Done, json, text }
}
