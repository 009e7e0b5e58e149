//! Feeds a log to a monitor, and keeps account of every line.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use retwin::monitor::{LogMonitor, MonitorError, Notice, Record, Report, Skipped};
use retwin::text::excerpt;
use serde::Serialize;

use crate::error::{Error, InputError};
use crate::follow::{Arrival, Follower};
use crate::reply::data;
use crate::terminal::Audience;
use crate::{args, exit, input, terminal};

/// JSON lists so many of each kind of finding, so that memory stays constant.
const MOST_LISTED: usize = 1000;

/// Why no more of the log is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    /// It has ended.
    End,
    Violation,
    Interrupt,
    /// Nobody reads standard output any more.
    Unheard,
}

/// What must not be lost, however the command ends.
#[derive(Default, Serialize)]
pub(crate) struct Findings {
    violation: Option<Report>,
    violations: Vec<Report>,
    pub(crate) violation_count: usize,
    unjudged: Vec<Unjudged>,
    pub(crate) unjudged_count: usize,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct Unjudged {
    line: usize,
    text: String,
}

/// A monitor, and what it has met.
pub(crate) struct Session {
    pub(crate) monitor: LogMonitor,
    path: PathBuf,
    pub(crate) events: usize,
    pub(crate) skipped: Skipped,
    pub(crate) other_lines: usize,
    line: usize,
    pub(crate) lacks_arguments: bool,
    audience: Audience,
    /// The thread that ends the command at its time limit reads them too.
    findings: Arc<Mutex<Findings>>,
}

fn lock(findings: &Mutex<Findings>) -> MutexGuard<'_, Findings> {
    findings.lock().unwrap_or_else(PoisonError::into_inner)
}

fn list<T>(listed: &mut Vec<T>, item: T) {
    listed.extend((listed.len() < MOST_LISTED).then_some(item));
}

impl Findings {
    fn warn(&mut self, warning: impl ToString) {
        let warning = terminal::printable(&warning.to_string());
        terminal::warn(&warning);
        list(&mut self.warnings, warning);
    }

    fn add_unjudged(&mut self, line: usize, text: String) {
        self.unjudged_count += 1;
        list(&mut self.unjudged, Unjudged { line, text });
    }

    fn heed(&mut self, notice: Notice) {
        if matches!(notice, Notice::Scale { .. }) {
            terminal::note(&notice)
        } else {
            self.warn(&notice)
        }
        if let Notice::Unjudged { line, text, .. } = notice {
            self.add_unjudged(line, text);
        }
    }
}

impl Session {
    /// `path` is that of the log.
    pub(crate) fn new(monitor: LogMonitor, path: &Path) -> Self {
        let findings = Arc::<Mutex<Findings>>::default();
        let shared = findings.clone();
        exit::keep(move || data(&*lock(&shared)));
        Self {
            skipped: Skipped::new(monitor.monitor()),
            monitor,
            path: path.to_owned(),
            events: 0,
            other_lines: 0,
            line: 0,
            lacks_arguments: false,
            audience: Audience::Present,
            findings,
        }
    }

    pub(crate) fn findings(&self) -> MutexGuard<'_, Findings> {
        lock(&self.findings)
    }

    fn blame(&self, error: impl Into<InputError>) -> Error {
        Error::input(&self.path, error)
    }

    /// Does something with the monitor, and prints the violations that it finds.
    #[inline]
    fn step<T>(&mut self, work: impl FnOnce(&mut LogMonitor) -> Result<T, MonitorError>) -> Result<T, Error> {
        let result = work(&mut self.monitor);
        let mut has_reports = false;
        for report in self.monitor.reports() {
            has_reports = true;
            if !exit::prints_json() {
                let line = format!("{}\n", terminal::printable(&report.to_string()));
                self.audience = terminal::print(&line).map_err(Error::output)?;
            }
            let mut findings = lock(&self.findings);
            findings.violation_count += 1;
            findings.violation.get_or_insert_with(|| report.clone());
            list(&mut findings.violations, report);
        }
        if has_reports {
            self.name_unjudged();
        }
        result.map_err(|error| self.blame(InputError::Event(self.line, error)))
    }

    #[cold]
    fn name_unjudged(&mut self) {
        for event in self.monitor.unjudged() {
            let mut findings = lock(&self.findings);
            findings.warn(&event);
            findings.add_unjudged(event.line, event.message);
        }
    }

    #[inline]
    fn take(&mut self, record: &Record) -> Result<(), Error> {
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

    #[inline]
    fn early_ending(&self) -> Option<Ending> {
        let unheard = (self.audience == Audience::Gone).then_some(Ending::Unheard);
        self.monitor.is_stopped().then_some(Ending::Violation).or(unheard)
    }

    pub(crate) fn read(&mut self) -> Result<Ending, Error> {
        let file = input::open(&self.path).map_err(|error| self.blame(error))?;
        let mut log = self.monitor.reader(file).map_err(|error| self.blame(error))?;
        let mut read = || {
            while self.early_ending().is_none()
                && let Some(record) = log.next_record().map_err(|error| self.blame(error))?
            {
                self.take(record)?;
            }
            Ok(self.early_ending().unwrap_or(Ending::End))
        };
        let result = read();
        for notice in log.notices() {
            self.findings().heed(notice);
        }
        self.other_lines = log.other_lines();
        result
    }

    /// The same for a log that is still being written.
    pub(crate) fn follow(&mut self, args: &args::Monitor, start: Option<u64>) -> Result<Ending, Error> {
        let mut follower = Follower::start(
            &self.path,
            &self.monitor,
            start,
            args.unit.is_some(),
            args.lag.unwrap_or_default(),
        )
        .map_err(|error| self.blame(error))?;
        loop {
            if let Some(ending) = self.early_ending() {
                return Ok(ending);
            }
            match follower.next().map_err(|error| self.blame(error))? {
                Arrival::Record(record, other_lines) => {
                    self.other_lines = other_lines;
                    self.take(&record)?;
                }
                Arrival::Notice(notice) => {
                    // The event that the line may hold must not be missed later.
                    if let Notice::Unjudged { .. } = notice {
                        self.step(LogMonitor::interrupt)?;
                    }
                    self.findings().heed(notice);
                }
                Arrival::Backlog => {
                    let (mut findings, line) = (self.findings(), self.line + 1);
                    findings.warn(format_args!(
                        "the log was not read to its end; line {line} and the rest were not judged"
                    ));
                    findings.add_unjudged(line, "the rest of the log".to_owned());
                }
                Arrival::Unfinished(line, text) => {
                    self.findings().warn(format_args!(
                        "line {line} is unfinished, and was not judged: `{}`",
                        excerpt(&text)
                    ));
                }
                Arrival::Clock(time) => self.step(|monitor| monitor.tick(time))?,
                Arrival::End => return Ok(Ending::End),
                Arrival::Unheard => return Ok(Ending::Unheard),
                Arrival::Interrupt(latest) => {
                    // What skipped lines have shown counts, unless an event that goes before them may still be on its way.
                    if let Some(time) = latest.filter(|_| args.lag.is_none()) {
                        self.step(|monitor| monitor.tick(time))?;
                    }
                    return Ok(Ending::Interrupt);
                }
            }
        }
    }

    /// Judges the events that were waiting for later lines. The log is complete up to `until`, if it has ended.
    pub(crate) fn conclude(&mut self, ending: Ending, until: Option<u64>) -> Result<(), Error> {
        match ending {
            Ending::End => {
                until.map_or(Ok(()), |end| self.step(|monitor| monitor.advance(end)))?;
                self.step(LogMonitor::finish)?;
            }
            Ending::Interrupt => self.step(LogMonitor::interrupt)?,
            Ending::Violation | Ending::Unheard => {}
        }
        self.name_unjudged();
        Ok(())
    }
}
