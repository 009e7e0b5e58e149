//! `retwin explore`

use retwin::Lts;
use retwin::explore::{Explorer, Outcome};
use serde_json::{Value, json};

use crate::error::Error;
use crate::input::{Content, Input};
use crate::limits::Limits;
use crate::output::{Format, Target};
use crate::reply::{Reply, Status, counted};
use crate::{args, describe, terminal};

fn reply(status: Status, outcome: &str, states: usize, transitions: usize) -> Reply {
    let json = json!({ "outcome": outcome, "states": states, "transitions": transitions, "failure": Value::Null, "limit": Value::Null });
    Reply {
        status,
        json,
        text: format!("{outcome}: {}, {}\n", counted(states, "state"), counted(transitions, "transition")),
    }
}

pub(crate) fn run(args: &args::Explore) -> Result<Reply, Error> {
    let target = Target::new(args.output.as_deref(), &[Format::Aut, Format::Dot, Format::Svg])?;
    let limits = Limits::start(&args.limits);
    let [input] = Input::read_all([&args.model], &args.defines, &limits)?;
    let complete = |lts: &Lts| {
        for name in lts.uncertain_actions() {
            terminal::warn(format_args!(
                "the arguments of `{name}` cannot always be recovered, and are left out there"
            ));
        }
        if let Some(target) = &target {
            target.write_lts(lts, limits.deadline)?;
        }
        Ok(reply(Status::Done, "complete", lts.state_count(), lts.transition_count()))
    };
    let exploration = match &input.content {
        Content::Model(model) => {
            Explorer::new().limits(limits.library.clone()).run(model).map_err(|error| input.blame(error))?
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
            reply.text += &describe::failure_text(failure, &input, describe::MOST_STEPS);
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
