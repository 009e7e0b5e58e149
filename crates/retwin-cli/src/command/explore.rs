//! `retwin explore`

use retwin::Lts;
use retwin::explore::{Explorer, Failure, FailureKind, Outcome, Properties};
use retwin::simulate::{State, Step};
use serde_json::{Value, json};

use crate::error::Error;
use crate::input::{self, Content, Input};
use crate::limits::Limits;
use crate::output::{Format, Target};
use crate::reply::{Reply, Status, counted};
use crate::{args, describe, terminal};

fn reply(status: Status, outcome: &str, states: usize, transitions: usize) -> Reply {
    let json = json!({ "outcome": outcome, "states": states, "transitions": transitions, "failure": Value::Null, "limit": Value::Null, "violated": Value::Null });
    Reply {
        status,
        json,
        text: format!("{outcome}: {}, {}\n", counted(states, "state"), counted(transitions, "transition")),
    }
}

/// Adds the failure of a state as a whole: a violated assertion, or a deadlock.
fn describe_state(reply: &mut Reply, failure: &Failure, state: &State, properties: Option<&Properties>) {
    match (failure.kind(), properties) {
        (FailureKind::InvariantBroken(name), Some(properties)) => {
            let values = properties.values(name, state);
            let line =
                properties.assertions().find(|(own, _)| own == name).map(|(_, location)| location.line());
            reply.text += &format!("the assertion `{name}` is violated\n");
            reply.text.extend(values.iter().map(|(name, value)| format!("  {name} = {value}\n")));
            reply.json["violated"] = json!({ "name": name, "line": line });
            reply.json["violated"]["values"] = values
                .iter()
                .map(|(name, value)| json!({ "name": name, "value": value.to_string() }))
                .collect();
        }
        (kind, _) => reply.text += &format!("{kind}\n"),
    }
    reply.text += &match failure.trace() {
        [] => "That is so in the initial state.\n".to_owned(),
        trace if !failure.is_shortest() => {
            format!(
                "A way there, found by a random run:\n{}",
                describe::timeline(trace, 0, describe::MOST_STEPS)
            )
        }
        trace => format!("A shortest way there:\n{}", describe::timeline(trace, 0, describe::MOST_STEPS)),
    };
}

pub(crate) fn run(args: &args::Explore) -> Result<Reply, Error> {
    let target = Target::new(args.output.as_deref(), &[Format::Aut, Format::Dot, Format::Svg])?;
    let limits = Limits::start(&args.limits);
    let [input] = Input::read_all([&args.model], &args.defines, &limits)?;
    if args.deadlock {
        input.expect_model()?;
    }
    let properties = args
        .property
        .as_ref()
        .map(|path| input::property_file(path, input.expect_model()?, &limits))
        .transpose()?;
    let mut reply = explore(args, &input, properties.as_ref(), target.as_ref(), &limits)?;
    let Some(properties) = properties else { return Ok(reply) };
    let assertions: Vec<&str> = properties.assertions().map(|(name, _)| name).collect();
    if reply.status == Status::Done && !assertions.is_empty() {
        reply.text += &format!("satisfied: {}\n", assertions.join(", "));
    }
    for formula in properties.unchecked() {
        reply.text += &format!("not checked: the {} formula {}\n", formula.logic, formula.name);
    }
    if reply.status == Status::Done && assertions.is_empty() {
        reply.text += "The property file has no assertion.\n";
        if !properties.unchecked().is_empty() {
            reply.status = Status::Inconclusive;
        }
    }
    let unchecked = properties.unchecked().iter().map(|formula| json!({ "name": formula.name, "logic": formula.logic.to_string(), "line": formula.location.line() }));
    reply.json["assertions"] = assertions.into();
    reply.json["not_checked"] = unchecked.collect();
    Ok(reply)
}

fn explore(
    args: &args::Explore,
    input: &Input,
    properties: Option<&Properties>,
    target: Option<&Target>,
    limits: &Limits,
) -> Result<Reply, Error> {
    let complete = |lts: &Lts| {
        for name in lts.uncertain_actions() {
            terminal::warn(format_args!(
                "the arguments of `{name}` cannot always be recovered, and are left out there"
            ));
        }
        if let Some(target) = target {
            target.write_lts(lts, limits.deadline)?;
        }
        Ok(reply(Status::Done, "complete", lts.state_count(), lts.transition_count()))
    };
    let exploration = match &input.content {
        Content::Model(model) => {
            let explorer = Explorer::new().limits(limits.library.clone()).forbid_deadlock(args.deadlock);
            properties
                .map_or_else(|| explorer.run(model), |properties| properties.check(&explorer))
                .map_err(|error| input.blame(error))?
        }
        Content::Lts(lts) => return complete(lts),
        Content::Twin(twin) => return complete(twin.lts()),
    };
    let partial =
        |status, outcome| reply(status, outcome, exploration.state_count(), exploration.transition_count());
    match exploration.outcome() {
        Outcome::Complete(lts) => complete(lts),
        Outcome::Failure(failure) => {
            let mut reply = partial(Status::Refuted, "failure");
            reply.json["failure"] = describe::failure(failure);
            match exploration.run().and_then(<[Step]>::last) {
                Some(last) => describe_state(&mut reply, failure, last.target(), properties),
                None => reply.text += &describe::failure_text(failure, input, describe::MOST_STEPS),
            }
            Ok(reply)
        }
        Outcome::Limit(stopped) => {
            let mut reply = partial(Status::Inconclusive, "limit");
            reply.json["limit"] = describe::limit(stopped);
            reply.text += &format!("{stopped}\n");
            Ok(reply)
        }
    }
}
