//! `retwin twin`

use retwin::explore::{Failure, Stopped};
use retwin::lts::Witness;
use retwin::report::{Times, witness_text};
use retwin::text::counted;
use retwin::twin::{Change, Update};
use retwin::verdict::Resolved;
use retwin::{Relation, Twin};
use serde::Serialize;

use crate::error::Error;
use crate::input::{self, Input};
use crate::limits::Limits;
use crate::output::{Format, Target};
use crate::reply::{Reply, Status, data};
use crate::{args, terminal};

#[derive(Serialize)]
struct Summary<'a> {
    #[serde(flatten)]
    ending: Ending<'a>,
    states: Option<usize>,
    transitions: Option<usize>,
    explored_states: Option<usize>,
    reused: bool,
}

#[derive(Serialize)]
#[serde(tag = "outcome", rename_all = "lowercase")]
enum Ending<'a> {
    Complete {
        relation: Relation,
        changed: Option<bool>,
        witness: Option<&'a Witness>,
        warnings: Vec<String>,
        assumes_no_wrap: &'a [String],
        observed: Vec<&'a str>,
    },
    Failure {
        failure: &'a Failure,
    },
    Limit {
        limit: &'a Stopped,
        witness: Option<&'a Witness>,
        agrees_until: Option<u64>,
    },
}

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
                Ending::Failure { failure: &failure },
                inputs[0].failure_text(&failure),
            ));
        }
        Err(retwin::Error::Limit(stopped)) => {
            return Ok(at_limit(&stopped, Times::of(stored.is_some_and(Twin::is_core))));
        }
        Err(error) => return Err(input::blame(&inputs, error)),
    };

    let warnings = update.as_ref().map_or_else(|| twin.warnings(), |update| update.warnings().to_vec());
    let mut warnings: Vec<String> = warnings.iter().map(ToString::to_string).collect();
    if target.as_ref().is_none_or(|target| target.format == Format::Aut) {
        twin.ensure_case_is_irrelevant()?;
        warnings.extend(unrecorded(&twin));
    }
    let mut reply = finished(&twin, update.as_ref(), warnings);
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

/// A warning about the observed messages that an `.aut` file would not show.
fn unrecorded(twin: &Twin) -> Option<String> {
    const MOST_NAMED: usize = 8;
    let silent = twin.silent_messages();
    let mut names = silent.get(..MOST_NAMED).unwrap_or(&silent).join("`, `");
    if silent.len() > MOST_NAMED {
        names += "`, `…";
    }
    (!silent.is_empty()).then(|| {
        format!("`{names}` never occurs, so an .aut file cannot record that it is observed; a .json twin can")
    })
}

fn unfinished(status: Status, ending: Ending<'_>, text: String) -> Reply {
    let json =
        data(Summary { ending, states: None, transitions: None, explored_states: None, reused: false });
    Reply { status, json, text }
}

fn at_limit(limit: &Stopped, times: Times) -> Reply {
    let (witness, agrees_until) = (limit.witness(), limit.agrees_until());
    let mut text = format!("limit: {limit}\n");
    if let Some(witness) = witness {
        text += &format!("The stored twin is no longer valid.\n{}", witness_text(witness, times));
    } else if let (Some(time), Times::Shown) = (agrees_until, times) {
        text += &format!("The stored twin has the model's traces up to time {time}.\n");
    }
    unfinished(Status::Inconclusive, Ending::Limit { limit, witness, agrees_until }, text)
}

fn finished(twin: &Twin, update: Option<&Update>, warnings: Vec<String>) -> Reply {
    let states = twin.lts().state_count();
    let transitions = twin.lts().transition_count();
    let explored = twin.explored_states();
    let change = update.map(Update::change);
    for item in &warnings {
        terminal::warn(item);
    }
    let witness = if let Some(Change::NewBehaviour(witness)) = change { Some(witness) } else { None };
    let ending = Ending::Complete {
        relation: twin.relation(),
        changed: change.filter(|change| !matches!(change, Change::NotCompared(_))).map(|_| witness.is_some()),
        witness,
        warnings,
        assumes_no_wrap: twin.assumes_no_wrap(),
        observed: twin.messages().collect(),
    };
    let reused = update.is_some_and(Update::is_reused);
    let json = data(Summary {
        ending,
        states: Some(states),
        transitions: Some(transitions),
        explored_states: Some(explored),
        reused,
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
                witness_text(witness, Times::of(twin.is_core()))
            )
        }
        None => text.extend(change.map(|change| format!("{change}\n"))),
    }
    Reply { status: Status::Done, json, text }
}
