//! `retwin monitor`

use retwin::Monitor;
use retwin::monitor::{LogReader, MonitorError, Skipped, Violation, ViolationKind};
use serde_json::{Value, json};

use crate::error::{Error, InputError};
use crate::input::{self, Content, Input};
use crate::limits::Limits;
use crate::reply::{Reply, Status, counted};
use crate::{args, terminal};

/// The most skipped messages that the text names, and that JSON does.
const MOST_IN_TEXT: usize = 3;
const MOST_IN_JSON: usize = 10;

struct Tally {
    events: usize,
    skipped: Skipped,
    other_lines: usize,
    line: usize,
    lacks_arguments: bool,
}

pub(crate) fn run(args: &args::Monitor) -> Result<Reply, Error> {
    let limits = Limits::start(&args.limits);
    let mut monitor = match Input::read(&args.twin, &args::Defines::default(), &limits)?.content {
        Content::Twin(twin) => {
            for warning in twin.warnings() {
                terminal::warn(warning);
            }
            Monitor::new(&twin)
        }
        Content::Lts(lts) => Monitor::from_lts(&lts),
        Content::Model(_) => {
            return Err(Error::input(
                &args.twin,
                InputError::WrongKind("a twin; make one with `retwin twin`"),
            ));
        }
    };
    monitor = monitor.starting_at(args.start);
    if args.limits.timeout.is_some() {
        monitor = monitor.limits(limits.library.clone());
    }
    let mut tally =
        Tally { events: 0, skipped: Skipped::new(&monitor), other_lines: 0, line: 0, lacks_arguments: false };
    let violation = match limits.guard(|| follow(args, &mut monitor, &mut tally)) {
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
    for near in tally.skipped.near_matches() {
        let message = terminal::printable(&near.message);
        terminal::warn(format_args!(
            "line {}: `{message}` is skipped, but nearly matches `{}`",
            near.line, near.observed
        ));
    }
    let frequent = tally.skipped.most_frequent();
    let frequent_json = frequent
        .iter()
        .take(MOST_IN_JSON)
        .map(|(message, count)| json!({ "message": message, "count": count }));
    let near_json = tally
        .skipped
        .near_matches()
        .iter()
        .map(|near| json!({ "message": near.message, "observed": near.observed, "line": near.line }));
    let json = json!({
        "outcome": if violation.is_some() { "violation" } else { "accepted" },
        "events": tally.events,
        "skipped": tally.skipped.count(),
        "most_skipped": frequent_json.collect::<Value>(),
        "near_matches": near_json.collect::<Value>(),
        "other_lines": tally.other_lines,
        "time": monitor.now(),
        "violation": violation.as_ref().map(|violation| describe(violation, tally.line)),
    });
    let (status, mut text) = match violation {
        Some(violation) => (Status::Refuted, format!("violation at line {}: {violation}\n", tally.line)),
        None => {
            let events = counted(tally.events, "event");
            (
                Status::Done,
                format!(
                    "accepted: {events} up to time {} ({} skipped)\n",
                    monitor.now(),
                    tally.skipped.count()
                ),
            )
        }
    };
    if !frequent.is_empty() {
        let named: Vec<String> = frequent
            .iter()
            .take(MOST_IN_TEXT)
            .map(|(message, count)| format!("{} ({count})", terminal::printable(message)))
            .collect();
        text += &format!("skipped most often: {}\n", named.join(", "));
    }
    Ok(Reply { status, json, text })
}

fn follow(args: &args::Monitor, monitor: &mut Monitor, tally: &mut Tally) -> Result<(), InputError> {
    let mut log = LogReader::new(input::open(&args.log)?)?.for_monitor(monitor);
    while let Some(record) = log.next_record()? {
        tally.line = record.line();
        if monitor.record(record).map_err(|error| InputError::Event(tally.line, error))? {
            tally.events += 1;
            tally.lacks_arguments |= record.arguments().is_none();
        } else {
            tally.skipped.add(record);
        }
        tally.other_lines = log.other_lines();
    }
    tally.other_lines = log.other_lines();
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
        "last_allowed": violation.last_allowed(),
        "text": violation.to_string(),
    })
}
