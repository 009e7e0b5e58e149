//! `retwin monitor`

use retwin::monitor::{LogReader, MonitorError, Violation, ViolationKind};
use retwin::{Limits, Monitor};
use serde_json::{Value, json};

use super::{Reply, Status, counted};
use crate::error::{Error, InputError};
use crate::input::{self, Content, Input};
use crate::{args, terminal};

#[derive(Default)]
struct Tally {
    events: usize,
    skipped: usize,
    line: usize,
    lacks_arguments: bool,
}

pub(crate) fn run(args: &args::Monitor) -> Result<Reply, Error> {
    let monitor = match Input::read(&args.twin, &args::Defines::default(), &Limits::new())?.content {
        Content::Twin(twin) => Monitor::new(&twin),
        Content::Lts(lts) => Monitor::from_lts(&lts),
        Content::Model(_) => {
            return Err(Error::input(
                &args.twin,
                InputError::WrongKind("a twin; make one with `retwin twin`"),
            ));
        }
    };
    let (mut monitor, mut tally) = (monitor.starting_at(args.start), Tally::default());
    let violation = match follow(args, &mut monitor, &mut tally) {
        Ok(()) => None,
        Err(InputError::Event(_, MonitorError::Violation(violation))) => Some(violation),
        Err(error) => return Err(Error::input(&args.log, error)),
    };
    if tally.events == 0 && violation.is_none() {
        terminal::warn("the log has no message that the twin observes");
    }
    if tally.lacks_arguments && monitor.observes_arguments() {
        terminal::warn(
            "the twin observes arguments, but the log gives none for some events; those were matched by name alone",
        );
    }
    let json = json!({
        "outcome": if violation.is_some() { "violation" } else { "accepted" },
        "events": tally.events,
        "skipped": tally.skipped,
        "time": monitor.now(),
        "violation": violation.as_ref().map(|violation| describe(violation, tally.line)),
    });
    Ok(match violation {
        Some(violation) => Reply {
            status: Status::Refuted,
            json,
            text: format!("violation at line {}: {violation}\n", tally.line),
        },
        None => {
            let text = format!(
                "accepted: {} up to time {} ({} skipped)\n",
                counted(tally.events, "event"),
                monitor.now(),
                tally.skipped
            );
            Reply { status: Status::Done, json, text }
        }
    })
}

fn follow(args: &args::Monitor, monitor: &mut Monitor, tally: &mut Tally) -> Result<(), InputError> {
    let mut log = LogReader::new(input::open(&args.log)?)?;
    while let Some(record) = log.next_record()? {
        tally.line = record.line();
        let is_observed = monitor.record(record).map_err(|error| InputError::Event(tally.line, error))?;
        tally.events += usize::from(is_observed);
        tally.skipped += usize::from(!is_observed && record.message().is_some());
        tally.lacks_arguments |= is_observed && record.arguments().is_none();
    }
    args.until
        .map_or(Ok(()), |end| monitor.advance(end))
        .map_err(|error| InputError::Event(tally.line, error))
}

fn describe(violation: &Violation, line: usize) -> Value {
    let expected = violation
        .expected()
        .iter()
        .map(|expected| json!({ "message": expected.action.to_string(), "time": expected.time }));
    json!({
        "kind": match violation.kind() {
            ViolationKind::WrongArguments => "wrong-arguments",
            ViolationKind::TooEarly => "too-early",
            ViolationKind::Overdue => "overdue",
            _ => "unexpected-message",
        },
        "line": line,
        "time": violation.time(),
        "message": violation.action().map(ToString::to_string),
        "expected": expected.collect::<Value>(),
        "text": violation.to_string(),
    })
}
