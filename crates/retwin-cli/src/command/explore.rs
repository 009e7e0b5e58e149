//! `retwin explore`

use retwin::explore::{Exploration, Explorer, Failure, Formula, Outcome, Properties};
use retwin::text::counted;
use serde::Serialize;

use crate::error::Error;
use crate::input::{self, Content, Input};
use crate::limits::Limits;
use crate::output::{Format, Target};
use crate::reply::{Reply, Status, data};
use crate::{args, terminal};

#[derive(Serialize)]
struct WithProperties<'a> {
    #[serde(flatten)]
    exploration: &'a Exploration,
    assertions: &'a [&'a str],
    not_checked: &'a [Formula],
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
    if let Some((path, properties)) = args.property.as_ref().zip(properties.as_ref()) {
        crate::diagnostics::show_property_warnings(path, properties);
    }
    let exploration = match &input.content {
        Content::Model(model) => {
            let explorer = Explorer::new().limits(limits.library.clone()).forbid_deadlock(args.deadlock);
            properties
                .as_ref()
                .map_or_else(|| explorer.run(model), |properties| properties.check(&explorer))
                .map_err(|error| input.blame(error))?
        }
        Content::Lts(lts) => lts.clone().into(),
        Content::Twin(twin) => twin.lts().clone().into(),
    };
    if let Some(lts) = exploration.lts() {
        for name in lts.uncertain_actions() {
            terminal::warn(format_args!(
                "the arguments of `{name}` cannot always be recovered, and are left out there"
            ));
        }
        if let Some(target) = target {
            target.write_lts(lts, limits.deadline)?;
        }
    }
    let reply = reply(&exploration, &input);
    Ok(match properties {
        Some(properties) => with_properties(reply, &exploration, &properties),
        None => reply,
    })
}

fn reply(exploration: &Exploration, input: &Input) -> Reply {
    let (status, outcome, details) = match exploration.outcome() {
        Outcome::Complete(_) => (Status::Done, "complete", String::new()),
        Outcome::Failure(failure) => (Status::Refuted, "failure", failure_text(exploration, failure, input)),
        Outcome::Limit(stopped) => (Status::Inconclusive, "limit", format!("{stopped}\n")),
    };
    let states = counted(exploration.state_count(), "state");
    let transitions = counted(exploration.transition_count(), "transition");
    Reply { status, json: data(exploration), text: format!("{outcome}: {states}, {transitions}\n{details}") }
}

/// A violated assertion has the values that it has read under its first line.
fn failure_text(exploration: &Exploration, failure: &Failure, input: &Input) -> String {
    let text = input.failure_text(failure);
    let Some((violated, (what, way))) = exploration.violated().zip(text.split_once('\n')) else {
        return text;
    };
    let values: String =
        violated.values.iter().map(|(name, value)| format!("  {name} = {value}\n")).collect();
    format!("the assertion {what}\n{values}{way}")
}

fn with_properties(mut reply: Reply, exploration: &Exploration, properties: &Properties) -> Reply {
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
    reply.json =
        data(WithProperties { exploration, assertions: &assertions, not_checked: properties.unchecked() });
    reply
}
