//! `retwin monitor`

use retwin::Monitor;
use retwin::monitor::{
    Layout, LogErrorKind, LogMonitor, MonitorError, NearMatch, Notice, Record, Report, Skipped,
};
use retwin::text::{counted, excerpt};
use serde::Serialize;

use crate::error::{Error, InputError};
use crate::follow::{Arrival, Follower};
use crate::input::{self, Content, Input};
use crate::limits::Limits;
use crate::reply::{Reply, Status, data};
use crate::{args, exit, terminal};

/// The most skipped messages that the text names, and that JSON does.
const MOST_IN_TEXT: usize = 3;
const MOST_IN_JSON: usize = 10;

/// JSON lists so many violations, so that memory stays constant.
const MOST_LISTED: usize = 1000;

/// A monitor, and what it has met.
struct Session {
    monitor: LogMonitor,
    events: usize,
    skipped: Skipped,
    other_lines: usize,
    line: usize,
    lacks_arguments: bool,
    violations: usize,
    first_reports: Vec<Report>,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct Summary<'a> {
    outcome: &'static str,
    events: usize,
    skipped: usize,
    most_skipped: Vec<Frequency<'a>>,
    near_matches: &'a [NearMatch],
    other_lines: usize,
    time: u64,
    violation: Option<&'a Report>,
    violations: &'a [Report],
    violation_count: usize,
    warnings: &'a [String],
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
    let mut session = Session {
        skipped: Skipped::new(monitor.monitor()),
        monitor,
        events: 0,
        other_lines: 0,
        line: 0,
        lacks_arguments: false,
        violations: 0,
        first_reports: Vec::new(),
        warnings: Vec::new(),
    };
    let result = limits.guard(|| {
        let has_ended = if args.follow { session.follow(args, start)? } else { session.read(args)? };
        if let Some(end) = until.filter(|_| has_ended) {
            session.step(|monitor| monitor.advance(end))?;
        }
        // After an interrupt, the lines that the last events wait for may just not have come yet.
        if has_ended { session.step(LogMonitor::finish) } else { Ok(()) }
    });
    result.map_err(|error| Error::input(&args.log, error))?;
    Ok(summary(&session, args))
}

fn summary(tally: &Session, args: &args::Monitor) -> Reply {
    let monitor = &tally.monitor;
    if tally.events == 0 && tally.violations == 0 {
        terminal::warn("the log has no message that the twin observes");
    }
    if tally.lacks_arguments && monitor.monitor().observes_arguments() {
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
    let json = data(Summary {
        outcome: if tally.violations > 0 { "violation" } else { "accepted" },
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
        violation: tally.first_reports.first(),
        violations: &tally.first_reports,
        violation_count: tally.violations,
        warnings: &tally.warnings,
    });
    let totals = format!(
        "{} up to time {} ({} skipped)\n",
        counted(tally.events, "event"),
        monitor.now(),
        tally.skipped.count()
    );
    // Each violation was printed as it was found.
    let (status, mut text) = match tally.violations {
        0 => (Status::Done, format!("accepted: {totals}")),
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

impl Session {
    /// Does something with the monitor, and prints the violations that it finds.
    #[inline]
    fn step<T>(
        &mut self,
        work: impl FnOnce(&mut LogMonitor) -> Result<T, MonitorError>,
    ) -> Result<T, InputError> {
        let result = work(&mut self.monitor);
        for report in self.monitor.reports() {
            self.violations += 1;
            if !exit::prints_json() {
                terminal::print(&format!("{}\n", terminal::printable(&report.to_string())))?;
            }
            if self.first_reports.len() < MOST_LISTED {
                self.first_reports.push(report);
            }
        }
        result.map_err(|error| InputError::Event(self.line, error))
    }

    #[inline]
    fn take(&mut self, record: &Record) -> Result<(), InputError> {
        self.line = record.line();
        let is_event = self.step(|monitor| monitor.record(record))?;
        match is_event {
            _ if self.monitor.is_stopped() => {}
            true => {
                self.events += 1;
                self.lacks_arguments |= record.arguments().is_none();
            }
            false => self.skipped.add(record),
        }
        Ok(())
    }

    fn warn(&mut self, warning: impl ToString) {
        let warning = terminal::printable(&warning.to_string());
        terminal::warn(&warning);
        self.warnings.push(warning);
    }

    fn heed(&mut self, notice: &Notice) {
        if matches!(notice, Notice::Scale { .. }) { terminal::note(notice) } else { self.warn(notice) }
    }

    /// True if the end of the log was reached.
    fn read(&mut self, args: &args::Monitor) -> Result<bool, InputError> {
        let mut log = self.monitor.reader(input::open(&args.log)?)?;
        let mut read = || {
            while !self.monitor.is_stopped()
                && let Some(record) = log.next_record()?
            {
                self.take(record)?;
            }
            Ok::<(), InputError>(())
        };
        let result = read();
        for notice in log.notices() {
            self.heed(&notice);
        }
        result?;
        self.other_lines = log.other_lines();
        Ok(!self.monitor.is_stopped())
    }

    /// The same for a log that is still being written.
    fn follow(&mut self, args: &args::Monitor, start: Option<u64>) -> Result<bool, InputError> {
        let mut follower = Follower::start(
            &args.log,
            &self.monitor,
            start,
            args.unit.is_some(),
            args.lag.unwrap_or_default(),
        )?;
        while !self.monitor.is_stopped() {
            match follower.next()? {
                Arrival::Record(record, other_lines) => {
                    self.other_lines = other_lines;
                    self.take(&record)?;
                }
                Arrival::Notice(notice) => self.heed(&notice),
                Arrival::Unfinished(line, text) => self.warn(format_args!(
                    "line {line} is unfinished, and was not judged: `{}`",
                    excerpt(&text)
                )),
                Arrival::Clock(time) => self.step(|monitor| monitor.tick(time))?,
                Arrival::End => return Ok(true),
                Arrival::Interrupt(latest) => {
                    // What skipped lines have shown counts, unless an event that goes before them may still be on its way.
                    if let Some(time) = latest.filter(|_| args.lag.is_none()) {
                        self.step(|monitor| monitor.tick(time))?;
                    }
                    break;
                }
            }
        }
        Ok(false)
    }
}
