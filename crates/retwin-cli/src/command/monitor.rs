//! `retwin monitor`

use retwin::Monitor;
use retwin::monitor::{Layout, LogErrorKind, LogMonitor, NearMatch};
use retwin::text::counted;
use serde::Serialize;

use crate::error::{Error, InputError};
use crate::input::{Content, Input};
use crate::limits::Limits;
use crate::reply::{Reply, Status, data};
use crate::session::{Ending, Findings, Session};
use crate::{args, terminal};

/// The most skipped messages that the text names, and that JSON does.
const MOST_IN_TEXT: usize = 3;
const MOST_IN_JSON: usize = 10;

#[derive(Serialize)]
struct Summary<'a> {
    outcome: &'static str,
    events: usize,
    skipped: usize,
    most_skipped: Vec<Frequency<'a>>,
    near_matches: &'a [NearMatch],
    other_lines: usize,
    time: u64,
    #[serde(flatten)]
    findings: &'a Findings,
}

#[derive(Serialize)]
struct Frequency<'a> {
    message: &'a str,
    count: usize,
}

/// `flag` names where the text comes from.
fn timestamp(
    args: &args::Monitor,
    layout: &Layout,
    flag: &'static str,
    text: Option<&str>,
) -> Result<Option<u64>, Error> {
    let parse = |text: &str| match args.unit {
        Some(_) => layout.timestamp(text).map(|time| time.as_nanos() as u64),
        None => text.parse().map_err(|_| LogErrorKind::BadTime(text.to_owned())),
    };
    text.map(parse).transpose().map_err(|error| Error::Timestamp(flag, error))
}

fn layout(args: &args::Layout) -> Result<Layout, Error> {
    let mut layout = Layout::new();
    if let Some(field) = &args.time_field {
        layout = layout.time_field(field);
    }
    if let Some(field) = &args.message_field {
        layout = layout.message_field(field);
    }
    if let Some(field) = &args.arguments_field {
        layout = layout.arguments_field(field);
    }
    if let Some(scale) = args.time_scale {
        layout = layout.time_scale(scale);
    }
    Ok(match &args.pattern {
        Some(pattern) => layout.pattern(pattern)?,
        None => layout,
    })
}

fn prepare(args: &args::Monitor, start: Option<u64>, limits: &Limits) -> Result<LogMonitor, Error> {
    let mut monitor =
        match Input::read(&args.twin, &args::Defines { core: args.core, ..Default::default() }, limits)?
            .content
        {
            Content::Twin(twin) => {
                for warning in twin.warnings() {
                    terminal::warn(warning);
                }
                Monitor::new(&twin).ignoring_time(args.core || twin.is_core())
            }
            Content::Lts(lts) => Monitor::from_lts(&lts).ignoring_time(args.core),
            Content::Model(_) => {
                return Err(Error::input(
                    &args.twin,
                    InputError::WrongKind("a twin; make one with `retwin twin`"),
                ));
            }
        };
    if args.limits.timeout.is_some() {
        monitor = monitor.limits(limits.library.clone());
    }
    let mut monitor = LogMonitor::new(monitor).join(args.join).keep_going(args.keep_going);
    if let Some(time) = start {
        monitor = monitor.start(time);
    }
    if let Some(unit) = args.unit {
        monitor = monitor.unit(unit);
    }
    Ok(match args.tolerance {
        Some(tolerance) => monitor.tolerance(tolerance),
        None => monitor,
    })
}

pub(crate) fn run(args: &args::Monitor) -> Result<Reply, Error> {
    let limits = Limits::start(&args.limits);
    let layout = layout(&args.layout)?;
    let start = timestamp(args, &layout, "--start", args.start.as_deref())?;
    let until = timestamp(args, &layout, "--until", args.until.as_deref())?;
    let monitor = prepare(args, start, &limits)?.layout(layout);
    let mut session = Session::new(monitor, &args.log);
    let ending = limits.guard(|| {
        let ending = if args.follow { session.follow(args, start) } else { session.read() };
        // The events before a bad line are still judged, as far as they can be.
        let ending = ending.inspect_err(|_| _ = session.conclude(Ending::Interrupt, None))?;
        session.conclude(ending, until).map(|()| ending)
    })?;
    Ok(summary(&session, ending, args))
}

fn summary(tally: &Session, ending: Ending, args: &args::Monitor) -> Reply {
    let (monitor, findings) = (&tally.monitor, tally.findings());
    let (violations, unjudged) = (findings.violation_count, findings.unjudged_count);
    let is_whole = unjudged == 0 && ending != Ending::Unheard;
    if tally.events == 0 && violations == 0 {
        terminal::warn("the log has no message that the twin observes");
    }
    if tally.lacks_arguments && monitor.monitor().observes_arguments() {
        terminal::warn(
            "the twin observes arguments, but the log gives none for some events; those were matched by name alone",
        );
    }
    for near in tally.skipped.near_matches() {
        terminal::warn(format_args!(
            "line {}: `{}` is skipped, but nearly matches `{}`",
            near.line, near.message, near.observed
        ));
    }
    let frequent = tally.skipped.most_frequent();
    let json = data(Summary {
        outcome: match violations {
            0 if is_whole => "accepted",
            0 => "inconclusive",
            _ => "violation",
        },
        events: tally.events,
        skipped: tally.skipped.count(),
        most_skipped: frequent
            .iter()
            .take(MOST_IN_JSON)
            .map(|&(message, count)| Frequency { message, count })
            .collect(),
        near_matches: tally.skipped.near_matches(),
        other_lines: tally.other_lines,
        time: monitor.now(),
        findings: &findings,
    });
    let totals = format!(
        "{} up to time {} ({} skipped{})\n",
        counted(tally.events, "event"),
        monitor.now(),
        tally.skipped.count(),
        if unjudged > 0 { format!(", {unjudged} not judged") } else { String::new() }
    );
    // Each violation was printed as it was found.
    let (status, mut text) = match violations {
        0 if is_whole => (Status::Done, format!("accepted: {totals}")),
        0 => (Status::Inconclusive, format!("inconclusive: {totals}")),
        count if args.keep_going => (Status::Refuted, format!("{} in {totals}", counted(count, "violation"))),
        _ => (Status::Refuted, String::new()),
    };
    if !frequent.is_empty() {
        let named: Vec<String> = frequent
            .iter()
            .take(MOST_IN_TEXT)
            .map(|(message, count)| format!("{} ({count})", terminal::printable(message)))
            .collect();
        text += &format!("skipped most often: {}\n", named.join(", "));
    }
    Reply { status, json, text }
}
