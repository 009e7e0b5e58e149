//! `retwin twin`

use retwin::twin::{Change, TwinBuilder, Update};
use retwin::{Limits, Twin};
use serde_json::{Value, json};

use super::{Reply, Status, counted};
use crate::error::Error;
use crate::input::{self, Input};
use crate::output::{Format, Target};
use crate::{args, describe, terminal};

pub(crate) fn run(args: &args::Twin) -> Result<Reply, Error> {
    let target = Target::new(args.output.as_deref(), &[Format::Aut, Format::Dot, Format::Svg, Format::Json])?;
    let limits = args.limits.to_library();
    let inputs = Input::read_all([&args.model], &args.defines, &limits)?;
    let existing = target.as_ref().map(existing).transpose()?.flatten();
    let stored = existing.as_ref().and_then(Input::twin);

    let observation =
        args.observe.resolve(existing.iter().chain(&inputs).find_map(Input::own_observation))?;
    let relation = args.relation.map(Into::into).or(stored.or(inputs[0].twin()).map(Twin::relation));
    let builder = relation
        .into_iter()
        .fold(Twin::builder(&observation).full(args.full).limits(limits), TwinBuilder::relation);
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
                describe::failure_text(&failure, &inputs[0]),
            ));
        }
        Err(retwin::Error::Limit(stopped)) => {
            return Ok(unfinished(
                Status::Inconclusive,
                "limit",
                describe::limit(&stopped),
                format!("limit: {stopped}\n"),
            ));
        }
        Err(error) => return Err(input::blame(&inputs, error)),
    };

    let mut reply = finished(&twin, update.as_ref());
    let is_untouched = update.is_some_and(|update| *update.change() == Change::Kept)
        && stored.is_some_and(|stored| *stored.observation() == observation);
    match target {
        Some(_) if is_untouched => {}
        Some(target) if target.format == Format::Json => target.write_text(&twin.to_json())?,
        Some(target) => target.write_lts(twin.lts())?,
        None => {
            let mut aut = Vec::new();
            twin.lts().write_aut(&mut aut).map_err(|error| Error::Write("standard output".into(), error))?;
            reply.text = String::from_utf8_lossy(&aut).into_owned();
        }
    }
    Ok(reply)
}

/// The twin that is stored where the new one is to go.
fn existing(target: &Target) -> Result<Option<Input>, Error> {
    let stored = (target.format == Format::Json && target.path.exists())
        .then(|| Input::read(&target.path, &args::Defines::default(), &Limits::new()));
    stored.transpose().map_err(|error| Error::NotOverwritten(Box::new(error)))
}

fn unfinished(status: Status, outcome: &str, details: Value, text: String) -> Reply {
    let json = json!({ "outcome": outcome, outcome: details, "states": null, "transitions": null, "explored_states": null, "reused": false });
    Reply { status, json, text }
}

fn finished(twin: &Twin, update: Option<&Update>) -> Reply {
    let (states, transitions, explored) =
        (twin.lts().state_count(), twin.lts().transition_count(), twin.explored_states());
    let (change, warnings) = (update.map(Update::change), update.map_or(&[][..], Update::warnings));
    warnings.iter().for_each(terminal::warn);
    let witness = if let Some(Change::NewBehaviour(witness)) = change { Some(witness) } else { None };
    let json = json!({
        "outcome": "complete",
        "states": states,
        "transitions": transitions,
        "explored_states": explored,
        "relation": describe::relation(twin.relation()),
        "reused": update.is_some_and(Update::is_reused),
        "changed": update.map(|_| witness.is_some()),
        "witness": witness.map(describe::witness),
        "warnings": describe::strings(warnings),
    });
    let mut text = format!(
        "twin: {}, {} ({} explored)\n",
        counted(states, "state"),
        counted(transitions, "transition"),
        counted(explored, "state")
    );
    match witness {
        Some(witness) => {
            text += &format!("regenerated: the behaviour has changed\n{}", describe::witness_text(witness))
        }
        None => text.extend(change.map(|change| format!("{change}\n"))),
    }
    Reply { status: Status::Done, json, text }
}
