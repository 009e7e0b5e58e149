//! Monitors the logs of real systems: in real time, with jitter, from any point, and past violations.

use std::io::Read;
use std::time::Duration;

use retwin_lts::Value;

use super::tolerant::{Blame, Event, Tracker};
use super::{Monitor, MonitorError, Violation, ViolationKind};
use crate::{LogError, LogReader, Record};

/// A violation, and where in the log it is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The line of the event, or the line that shows that something is overdue. [`LogMonitor::event`] counts its calls.
    pub line: usize,
    /// What is wrong.
    pub violation: Violation,
}

/// A [`Monitor`] for logs as systems write them.
///
/// Times are whole model times, or nanoseconds once there is a [`unit`](Self::unit). An event may then be judged
/// only when later lines are known, so violations are [collected](Self::reports) and not returned. Call
/// [`finish`](Self::finish) at the end of the log.
///
/// ```
/// use std::time::Duration;
/// use retwin::Monitor;
/// use retwin::monitor::LogMonitor;
///
/// let model: retwin::Model =
///     "reactiveclass Bell(2) { Bell() { self.ring(); } msgsrv ring() { self.ring() after(5); } }
///      main { Bell door():(); }"
///         .parse()?;
/// let twin = retwin::Twin::builder(&"door.ring".parse()?).build(&model)?;
/// let mut monitor =
///     LogMonitor::new(Monitor::new(&twin)).unit(Duration::from_secs(1)).tolerance(Duration::from_millis(100));
/// let mut log = monitor.reader("time_ms,message\n0,door.ring\n5060,door.ring\n10120,door.ring\n".as_bytes())?;
/// while let Some(record) = log.next_record()? {
///     monitor.record(record)?;
/// }
/// monitor.finish()?;
/// assert_eq!(monitor.reports().map(|report| report.line).collect::<Vec<_>>(), [4]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct LogMonitor {
    monitor: Monitor,
    unit: Option<Duration>,
    tolerance: Option<Duration>,
    start: Option<u64>,
    joins: bool,
    keeps_going: bool,
    /// Whether a line with a time has come.
    is_started: bool,
    is_stopped: bool,
    /// From then on, if there is a unit.
    tracker: Option<Tracker>,
    line: usize,
    reports: Vec<Report>,
}

impl LogMonitor {
    /// Follows exact model times from the start of a run, and stops at the first violation.
    pub fn new(monitor: Monitor) -> Self {
        Self {
            monitor,
            unit: None,
            tolerance: None,
            start: None,
            joins: false,
            keeps_going: false,
            is_started: false,
            is_stopped: false,
            tracker: None,
            line: 0,
            reports: Vec::new(),
        }
    }

    /// Sets the length of one unit of model time; at least a nanosecond. Times are then real, in nanoseconds.
    pub fn unit(self, unit: Duration) -> Self {
        Self { unit: Some(unit.clamp(Duration::from_nanos(1), Duration::from_nanos(u64::MAX))), ..self }
    }

    /// Lets each event be this far from its exact time. Events that can then have the same time, or the other
    /// order, may be logged in either. Without a unit, a nanosecond counts as one unit.
    pub fn tolerance(self, tolerance: Duration) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Sets the timestamp of model time 0. With a unit it is that of the first line by default, and else 0.
    pub fn start(self, time: u64) -> Self {
        Self { start: Some(time), ..self }
    }

    /// Lets the log start anywhere in a run. Without a [`start`](Self::start), model times then count from about
    /// its first line.
    pub fn join(self, joins: bool) -> Self {
        Self { joins, ..self }
    }

    /// After each violation, joins the run again and goes on.
    pub fn keep_going(self, keeps_going: bool) -> Self {
        Self { keeps_going, ..self }
    }

    /// A reader that suits this monitor's messages and times.
    pub fn reader<'r>(&self, log: impl Read + 'r) -> Result<LogReader<'r>, LogError> {
        self.reader_of(Box::new(log) as Box<dyn Read + 'r>)
    }

    /// Like [`reader`](Self::reader), but [`Send`] where `log` is.
    pub fn reader_of<'r, R: Read>(&self, log: R) -> Result<LogReader<'r, R>, LogError> {
        Ok(LogReader::of(log)?.for_monitor(&self.monitor).with_real_times(self.unit.is_some()))
    }

    /// The monitor within.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// The time reached: a model time if there is a unit or a tolerance, and else a timestamp.
    pub fn now(&self) -> u64 {
        match &self.tracker {
            Some(tracker) => tracker.reached(),
            None if self.is_started || self.unit.is_some() => self.monitor.now(),
            None => self.start.unwrap_or(self.monitor.now()),
        }
    }

    /// Whether it has met a violation and does not go on. All further input is then ignored.
    pub fn is_stopped(&self) -> bool {
        self.is_stopped
    }

    /// Takes out the violations found since the last call.
    pub fn reports(&mut self) -> impl Iterator<Item = Report> {
        self.reports.drain(..)
    }

    /// Takes in a line of a log, and says whether it is an observed event.
    #[inline]
    pub fn record(&mut self, record: &Record) -> Result<bool, MonitorError> {
        self.line = record.line();
        let name = record.message().unwrap_or_default();
        let Some(message) = self.monitor.automaton.names.find(name)? else {
            if record.has_own_time {
                // A line that is skipped may be out of order.
                self.begin(record.time());
                let is_late =
                    self.tracker.is_none() && record.time() < self.now() && !record.is_only_a_time();
                self.advance(if is_late { self.now() } else { record.time() })?;
            }
            return Ok(false);
        };
        self.take(record.time(), message, name, record.arguments(), record.unsure_nulls).map(|()| true)
    }

    /// Takes in that `message` was taken at `time`, and says whether it is observed.
    pub fn event(&mut self, time: u64, message: &str, arguments: &[Value]) -> Result<bool, MonitorError> {
        self.line += 1;
        match self.monitor.automaton.names.find(message)? {
            Some(id) => self.take(time, id, message, Some(arguments), 0).map(|()| true),
            None => self.advance(time).map(|()| false),
        }
    }

    /// Takes in that the log is complete up to `time`.
    #[inline]
    pub fn advance(&mut self, time: u64) -> Result<(), MonitorError> {
        self.begin(time);
        if let Some(tracker) = &mut self.tracker {
            tracker.reach(time.into());
            return self.settle(Tracker::settle);
        }
        if !self.is_stopped {
            let result = self.monitor.advance(time);
            self.note(result, time)?;
        }
        Ok(())
    }

    /// Takes in what a wall clock shows while nothing arrives. That counts only if something is overdue by then, so
    /// a line that arrives late is still in order.
    pub fn tick(&mut self, time: u64) -> Result<(), MonitorError> {
        let mut trial = self.clone();
        trial.advance(time)?;
        if trial.reports.len() > self.reports.len() {
            *self = trial;
        }
        Ok(())
    }

    /// Takes in that the log has ended, and judges the events that were waiting for later ones.
    pub fn finish(&mut self) -> Result<(), MonitorError> {
        self.settle(Tracker::finish)
    }

    #[inline]
    fn begin(&mut self, time: u64) {
        if std::mem::replace(&mut self.is_started, true) {
            return;
        }
        if self.monitor.ignores_time || (self.unit.is_none() && self.tolerance.is_none()) {
            self.monitor.frontier.now = self.start.unwrap_or(self.monitor.now());
            if self.joins {
                self.monitor.join(time.max(self.monitor.now()));
            }
            return;
        }
        let nanoseconds = |duration: Duration| duration.as_nanos().min(u64::MAX.into()) as i128;
        let origin = self.start.unwrap_or(if self.unit.is_some() { time } else { 0 });
        let mut tracker = Tracker::new(
            &self.monitor,
            self.unit.map_or(1, nanoseconds),
            self.tolerance.map(nanoseconds),
            origin.into(),
        );
        if self.joins {
            tracker.join(
                time.into(),
                if self.start.is_some() { tracker.origin() } else { tracker.phase_before(time.into()) },
            );
        }
        self.tracker = Some(tracker);
    }

    #[inline]
    fn take(
        &mut self,
        time: u64,
        message: super::MessageId,
        name: &str,
        arguments: Option<&[Value]>,
        optional: usize,
    ) -> Result<(), MonitorError> {
        self.begin(time);
        if self.is_stopped {
            return Ok(());
        }
        if let Some(tracker) = &mut self.tracker {
            let arguments = arguments.filter(|_| self.monitor.observes_arguments()).map(Into::into);
            tracker.push(Event { line: self.line, stamp: time.into(), message, arguments, optional })?;
            return self.settle(Tracker::settle);
        }
        let passed = self.monitor.advance(time);
        let was_overdue = self.note(passed, time)?;
        if !self.is_stopped {
            let taken = self.monitor.take(message, name, arguments, optional);
            // An event that was overdue does not show the phase of what follows.
            if !self.note(taken, time)? && was_overdue {
                self.monitor.join(time);
            }
        }
        Ok(())
    }

    /// Collects a violation of the exact monitor, and says whether there was one.
    #[inline]
    fn note(&mut self, result: Result<(), MonitorError>, time: u64) -> Result<bool, MonitorError> {
        let Err(MonitorError::Violation(violation)) = result else { return result.map(|()| false) };
        self.report((None, *violation));
        if self.keeps_going {
            self.monitor.join(time);
        }
        Ok(true)
    }

    fn report(&mut self, (line, violation): Blame) {
        self.reports.push(Report { line: line.unwrap_or(self.line), violation });
        self.is_stopped = !self.keeps_going;
    }

    #[inline]
    fn settle(
        &mut self,
        work: impl Fn(&mut Tracker, &mut Monitor) -> Result<Option<Blame>, MonitorError>,
    ) -> Result<(), MonitorError> {
        while let Some(tracker) = self.tracker.as_mut().filter(|_| !self.is_stopped)
            && let Some(blame) = work(tracker, &mut self.monitor)?
        {
            if self.keeps_going {
                let origin = if self.start.is_some() { tracker.origin() } else { tracker.any_phase() };
                tracker.join(tracker.resumption(blame.1.kind() == ViolationKind::Overdue), origin);
            }
            self.report(blame);
        }
        Ok(())
    }
}
