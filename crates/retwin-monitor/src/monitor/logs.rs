//! Monitors the logs of real systems: in real time, with jitter, from any point, and past violations.

use std::io::Read;
use std::time::Duration;

use retwin_lts::Value;

use super::report::{Lateness, Place, Report, Unjudged};
use super::tolerant::{Blame, Event, Interval, Tracker};
use super::unconfirmed::Unconfirmed;
use super::{MessageId, Monitor, MonitorError, ViolationKind};
use crate::{Layout, LogError, LogReader, Record};

/// Events that were not judged are kept up to this number, for a caller that never asks for them.
const MOST_UNJUDGED: usize = 1 << 17;

/// How far a monitor is with its log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    /// No line with a time has come.
    Unstarted,
    Following,
    /// A clock has raised a violation. Lines from before that time may still come, so the next event joins the run.
    Alarmed,
    /// At a violation.
    Stopped,
    /// Lines are missing, so the next event joins the run again.
    Interrupted,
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
/// let mut log = monitor.reader("time_ms,message\n0,door.ring\n5060,door.ring\n10220,door.ring\n".as_bytes())?;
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
    layout: Layout,
    stage: Stage,
    /// From the start on, if there is a unit or a tolerance.
    tracker: Option<Tracker>,
    /// The line that is being judged.
    place: Place,
    unconfirmed: Unconfirmed,
    reports: Vec<Report>,
    unjudged: Vec<(usize, MessageId)>,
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
            layout: Layout::new(),
            stage: Stage::Unstarted,
            tracker: None,
            place: Place::default(),
            unconfirmed: Unconfirmed::default(),
            reports: Vec::new(),
            unjudged: Vec::new(),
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

    /// Sets the timestamp of model time 0. With a unit it is by default within the tolerance of the first line, and else 0.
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

    /// The layout that its [readers](Self::reader) get.
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// A reader that suits this monitor's messages and times.
    pub fn reader<'r>(&self, log: impl Read + 'r) -> Result<LogReader<'r>, LogError> {
        self.reader_of(Box::new(log) as Box<dyn Read + 'r>)
    }

    /// Like [`reader`](Self::reader), but [`Send`] where `log` is.
    pub fn reader_of<'r, R: Read>(&self, log: R) -> Result<LogReader<'r, R>, LogError> {
        Ok(LogReader::of(log)?
            .for_monitor(&self.monitor)
            .with_real_times(self.unit.is_some())
            .with_layout(self.layout.clone()))
    }

    /// The monitor within.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// The time reached: a model time if there is a unit or a tolerance, and else a timestamp.
    pub fn now(&self) -> u64 {
        match &self.tracker {
            Some(tracker) => tracker.reached(),
            None if self.stage != Stage::Unstarted || self.unit.is_some() => self.monitor.now(),
            None => self.start.unwrap_or(self.monitor.now()),
        }
    }

    /// Whether it has met a violation and does not go on. All further input is then ignored.
    pub fn is_stopped(&self) -> bool {
        self.stage == Stage::Stopped
    }

    /// Takes out the violations found since the last call.
    pub fn reports(&mut self) -> impl Iterator<Item = Report> {
        self.reports.drain(..)
    }

    /// Takes out the events that were passed over since the last call: those that were waiting for later lines at an
    /// [interrupt](Self::interrupt), or when the monitor joined the run again after a violation.
    #[inline]
    pub fn unjudged(&mut self) -> impl Iterator<Item = Unjudged> {
        let names = self.monitor.names();
        self.unjudged
            .drain(..)
            .map(|(line, message)| Unjudged { line, message: names.name(message).to_owned() })
    }

    /// Takes in a line of a log, and says whether it is an observed event.
    ///
    /// A line that is skipped may be out of order. So it makes something overdue only once the next event, a
    /// [`tick`](Self::tick) or the [end](Self::finish) bears out its time.
    #[inline]
    pub fn record(&mut self, record: &Record) -> Result<bool, MonitorError> {
        self.place.line = record.line();
        self.place.timestamp.clear();
        if !record.timestamp.is_empty() {
            self.place.timestamp.extend_from_slice(record.timestamp.as_bytes());
        }
        let name = record.message().unwrap_or_default();
        match self.monitor.automaton.names.find(name)? {
            Some(message) => {
                return self
                    .take(record.time(), message, name, record.arguments(), record.unsure_nulls)
                    .map(|()| true);
            }
            None if !record.has_own_time => {}
            None if record.is_only_a_time() => self.reach(record.time())?,
            None => self.skip(record.time()),
        }
        Ok(false)
    }

    /// Takes in that `message` was taken at `time`, and says whether it is observed.
    pub fn event(&mut self, time: u64, message: &str, arguments: &[Value]) -> Result<bool, MonitorError> {
        self.place = Place { line: self.place.line + 1, ..Place::default() };
        match self.monitor.automaton.names.find(message)? {
            Some(id) => self.take(time, id, message, Some(arguments), 0).map(|()| true),
            None => self.reach(time).map(|()| false),
        }
    }

    /// Takes in that the log is complete up to `time`.
    #[inline]
    pub fn advance(&mut self, time: u64) -> Result<(), MonitorError> {
        self.begin(time);
        self.confirm(time)?;
        self.place.timestamp.clear();
        self.pass(time, None)
    }

    /// Takes in what a wall clock shows while nothing arrives. That counts only if something is overdue by then, and
    /// a line that arrives late is in order either way.
    pub fn tick(&mut self, time: u64) -> Result<(), MonitorError> {
        if matches!(self.stage, Stage::Alarmed | Stage::Stopped | Stage::Interrupted) {
            return Ok(());
        }
        let mut trial = self.clone();
        trial.advance(time.max(if trial.tracker.is_none() { trial.monitor.now() } else { 0 }))?;
        if trial.reports.len() > self.reports.len() {
            *self = trial;
            self.stage = if self.keeps_going { Stage::Alarmed } else { Stage::Stopped };
        }
        Ok(())
    }

    /// Takes in that the log has ended, and judges the events that were waiting for later ones.
    pub fn finish(&mut self) -> Result<(), MonitorError> {
        self.confirm(u64::MAX)?;
        self.drop_if_alarmed();
        self.settle(None, Tracker::finish)
    }

    /// Takes in that the lines which come next are missing: reading has stopped early, or a line was lost. Any later
    /// event joins the run again.
    ///
    /// An event that was waiting for later lines is a violation if none could have explained it. If it needs one that
    /// has not come, it is [not judged](Self::unjudged).
    pub fn interrupt(&mut self) -> Result<(), MonitorError> {
        self.drop_if_alarmed();
        self.settle(None, |tracker, monitor| {
            let Some(at_end) = tracker.clone().finish(monitor)? else { return Ok(None) };
            let mut trial = tracker.clone();
            let Some(sure) = trial.finish_early(monitor)? else { return Ok(None) };
            *tracker = trial;
            // What the twin expects is told better without the events that may be missing.
            let line = |blame: &Blame| blame.event.as_ref().map(|event| event.place.line);
            Ok(Some(if line(&at_end) == line(&sure) { at_end } else { sure }))
        })?;
        if let Some(tracker) = self.tracker.as_mut().filter(|_| self.stage == Stage::Following)
            && tracker.finish(&mut self.monitor)?.is_some()
        {
            pass_over(&mut self.unjudged, tracker.owed().chain(tracker.unopened()));
        }
        match self.stage {
            Stage::Unstarted => self.joins = true,
            Stage::Following => self.stage = Stage::Interrupted,
            Stage::Alarmed | Stage::Stopped | Stage::Interrupted => {}
        }
        Ok(())
    }

    /// After an alarm, the events that were waiting have no run to be judged in.
    fn drop_if_alarmed(&mut self) {
        if let Some(tracker) = self.tracker.as_mut().filter(|_| self.stage == Stage::Alarmed) {
            pass_over(&mut self.unjudged, tracker.owed().chain(tracker.unopened()));
            tracker.forget();
        }
    }

    /// Takes in the time of a line that is sure to be in order.
    #[inline]
    fn reach(&mut self, time: u64) -> Result<(), MonitorError> {
        self.begin(time);
        self.confirm(time)?;
        self.unconfirmed.clear();
        self.pass(time, Some(time))
    }

    fn skip(&mut self, time: u64) {
        self.begin(time);
        if self.stage == Stage::Following && (self.tracker.is_some() || time > self.monitor.now()) {
            self.unconfirmed.push(time, &self.place);
        }
    }

    /// Lets time pass to each skipped line up to `time`.
    #[inline]
    fn confirm(&mut self, time: u64) -> Result<(), MonitorError> {
        if self.unconfirmed.is_empty() {
            return Ok(());
        }
        while let Some((own, place)) = self.unconfirmed.pop_until(time) {
            let present = std::mem::replace(&mut self.place, place);
            let result = self.pass(own, Some(own));
            self.place = present;
            result?;
        }
        Ok(())
    }

    /// `logged` is the time of the present line, unless it is a clock that shows `time`.
    #[inline]
    fn pass(&mut self, time: u64, logged: Option<u64>) -> Result<(), MonitorError> {
        if self.stage != Stage::Following {
            return Ok(());
        }
        if let Some(tracker) = &mut self.tracker {
            tracker.reach(time.into());
            return self.settle(logged, Tracker::settle);
        }
        let result = self.monitor.advance(time);
        self.note(result, time, logged, None).map(drop)
    }

    #[inline]
    fn begin(&mut self, time: u64) {
        if self.stage != Stage::Unstarted {
            return;
        }
        self.stage = Stage::Following;
        if self.monitor.ignores_time || (self.unit.is_none() && self.tolerance.is_none()) {
            self.monitor.frontier.now = self.start.unwrap_or(self.monitor.now());
            if self.joins {
                self.monitor.join(time.max(self.monitor.now()));
            }
            return;
        }
        let nanoseconds = |duration: Duration| duration.as_nanos().min(u64::MAX.into()) as i128;
        // The first line has jitter like any other.
        let origin = match (self.start, self.unit) {
            (None, Some(_)) => {
                [-1, 1].map(|sign| i128::from(time) + sign * self.tolerance.map_or(0, nanoseconds))
            }
            (start, _) => [start.unwrap_or(0).into(); 2],
        };
        let mut tracker = Tracker::new(
            &self.monitor,
            self.unit.map_or(1, nanoseconds),
            self.tolerance.map(nanoseconds),
            origin,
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
        message: MessageId,
        name: &str,
        arguments: Option<&[Value]>,
        optional: usize,
    ) -> Result<(), MonitorError> {
        self.begin(time);
        self.confirm(time)?;
        self.unconfirmed.clear();
        match self.stage {
            Stage::Stopped => return Ok(()),
            Stage::Alarmed | Stage::Interrupted => self.rejoin(time),
            Stage::Unstarted | Stage::Following => {}
        }
        if let Some(tracker) = &mut self.tracker {
            let arguments = arguments.filter(|_| self.monitor.observes_arguments()).map(Into::into);
            tracker.push(Event {
                place: self.place.clone(),
                stamp: time.into(),
                message,
                arguments,
                optional,
            })?;
            return self.settle(Some(time), Tracker::settle);
        }
        let passed = self.monitor.advance(time);
        let was_overdue = self.note(passed, time, Some(time), Some(message))?;
        if self.stage != Stage::Stopped {
            let taken = self.monitor.take(message, name, arguments, optional);
            // An event that was overdue does not show the phase of what follows.
            if !self.note(taken, time, Some(time), Some(message))? && was_overdue {
                self.monitor.join(time);
            }
        }
        Ok(())
    }

    #[cold]
    fn rejoin(&mut self, time: u64) {
        self.drop_if_alarmed();
        self.stage = Stage::Following;
        match &mut self.tracker {
            Some(tracker) => {
                tracker.forget();
                tracker.join(time.into(), origin_for_rejoining(tracker, self.start));
            }
            None => self.monitor.join(time),
        }
    }

    /// Collects a violation of the exact monitor, and says whether there was one.
    #[inline]
    fn note(
        &mut self,
        result: Result<(), MonitorError>,
        time: u64,
        logged: Option<u64>,
        message: Option<MessageId>,
    ) -> Result<bool, MonitorError> {
        let Err(MonitorError::Violation(violation)) = result else { return result.map(|()| false) };
        let event = message.map(|message| Event {
            place: self.place.clone(),
            stamp: time.into(),
            message,
            arguments: None,
            optional: 0,
        });
        self.report(Blame { event: event.map(Box::new), violation: *violation, scale: (0, 1) }, logged);
        if self.keeps_going {
            self.monitor.join(time);
        }
        Ok(true)
    }

    #[cold]
    fn report(&mut self, Blame { event, violation, scale: (origin, unit) }: Blame, logged: Option<u64>) {
        let place = event.as_ref().map_or(&self.place, |event| &event.place);
        let stamp = event.as_ref().map(|event| event.stamp).or(logged.map(i128::from));
        let written =
            Some(String::from_utf8_lossy(&place.timestamp).into_owned()).filter(|text| !text.is_empty());
        let lateness = event
            .as_ref()
            .filter(|_| violation.kind() != ViolationKind::WrongArguments && !self.monitor.ignores_time)
            .and_then(|event| {
                let is_same = |name| self.monitor.names().find(name) == Ok(Some(event.message));
                let expected = violation
                    .expected()
                    .iter()
                    .filter(|next| is_same(next.action.name()))
                    .map(|next| next.time);
                let delay = |time: u64| event.stamp - origin - i128::from(time) * unit;
                let delay =
                    expected.chain(violation.last_allowed()).map(delay).min_by_key(|delay| delay.abs())?;
                let span = Duration::from_nanos(u64::try_from(delay.abs()).unwrap_or(u64::MAX));
                Some(match self.unit {
                    None => Lateness::Units(delay.clamp(i64::MIN.into(), i64::MAX.into()) as i64),
                    Some(_) if delay < 0 => Lateness::Early(span),
                    Some(_) => Lateness::Late(span),
                })
            });
        let timestamp = stamp.map(|stamp| written.unwrap_or_else(|| stamp.to_string()));
        self.reports.push(Report { line: place.line, violation, timestamp, lateness });
        if !self.keeps_going {
            self.stage = Stage::Stopped;
        }
    }

    #[inline]
    fn settle(
        &mut self,
        logged: Option<u64>,
        work: impl Fn(&mut Tracker, &mut Monitor) -> Result<Option<Box<Blame>>, MonitorError>,
    ) -> Result<(), MonitorError> {
        while let Some(tracker) = self.tracker.as_mut().filter(|_| self.stage == Stage::Following)
            && let Some(blame) = work(tracker, &mut self.monitor)?
        {
            let was_overdue = blame.violation.kind() == ViolationKind::Overdue;
            let blamed = blame.event.as_ref().map(|event| event.place.line);
            self.report(*blame, logged);
            if let Some(tracker) = self.tracker.as_mut().filter(|_| self.keeps_going) {
                pass_over(
                    &mut self.unjudged,
                    tracker.owed().filter(|event| Some(event.place.line) != blamed),
                );
                tracker.join(tracker.resumption(was_overdue), origin_for_rejoining(tracker, self.start));
            }
        }
        Ok(())
    }
}

fn pass_over<'e>(unjudged: &mut Vec<(usize, MessageId)>, events: impl Iterator<Item = &'e Event>) {
    let room = MOST_UNJUDGED.saturating_sub(unjudged.len());
    unjudged.extend(events.take(room).map(|event| (event.place.line, event.message)));
}

/// A start that the user has given fixes the phase of the run.
fn origin_for_rejoining(tracker: &Tracker, start: Option<u64>) -> Interval {
    if start.is_some() { tracker.origin() } else { tracker.any_phase() }
}
