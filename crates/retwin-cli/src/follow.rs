//! Follows a log that is still being written, and tells the time while nothing arrives.

use std::collections::VecDeque;
use std::io;
use std::path::Path;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, Instant, SystemTime};

use retwin::monitor::{LogError, LogErrorKind, LogMonitor, Notice, Record};

use crate::error::InputError;
use crate::tail::{Interrupt, Tail};
use crate::terminal;

/// A line may always be this late. The clock is looked at as often.
const QUIET: Duration = Duration::from_millis(200);
const MOST_BUFFERED: usize = 1024;
/// Timestamps from this one on, in 2001, are dates. Smaller ones count from the start of something else.
const FIRST_DATE: Duration = Duration::from_secs(1_000_000_000);

pub(crate) enum Arrival {
    /// With the number of other lines so far.
    Record(Record, usize),
    Notice(Notice),
    /// The number and the text of a last line without a line end.
    Unfinished(usize, String),
    /// At an interrupt, too much of the file was left to read.
    Backlog,
    /// Any line from before this time should have arrived by now.
    Clock(u64),
    End,
    /// Nobody reads standard output any more.
    Unheard,
    /// With the latest time of any line.
    Interrupt(Option<u64>),
}

pub(crate) struct Follower {
    arrivals: Receiver<Result<Arrival, InputError>>,
    interrupt: Interrupt,
    /// How late a line may arrive.
    lag: Duration,
    has_real_times: bool,
    /// The latest timestamp, and when it arrived.
    latest: Option<(u64, Instant)>,
    /// The same at each look within the lag.
    history: VecDeque<(u64, Instant)>,
    next_look: Instant,
    is_unheard: bool,
}

/// What one round of reading has come to.
enum Progress {
    Record(Record),
    NextFile,
    End,
    Interrupt,
}

fn read(
    path: &Path,
    monitor: &LogMonitor,
    interrupt: &Interrupt,
    sender: &SyncSender<Result<Arrival, InputError>>,
) -> Result<(), InputError> {
    let is_interrupt = |error: &LogError| interrupt.is_set() && matches!(error.kind(), LogErrorKind::Io(_));
    let send = |arrival| sender.send(Ok(arrival)).is_ok();
    let tail = Tail::open(path, interrupt)?;
    let is_file = matches!(tail, Tail::File(_));
    let mut log = match monitor.reader_of(tail) {
        Err(error) if is_interrupt(&error) => return Ok(()),
        log => log?.with_rotation(is_file),
    };
    loop {
        let result = match log.next_record() {
            Ok(Some(record)) => Ok(Progress::Record(record.clone())),
            Ok(None) if !is_file => Ok(Progress::End),
            Ok(None) => match Tail::reopen(path, interrupt) {
                Err(_) if interrupt.is_set() => Ok(Progress::Interrupt),
                tail => log.ensure_events().and(log.continue_with(tail?)).map(|()| Progress::NextFile),
            },
            Err(error) => Err(error),
        };
        let result =
            result.or_else(|error| if is_interrupt(&error) { Ok(Progress::Interrupt) } else { Err(error) });
        let mut unfinished = None;
        if let Ok(Progress::Interrupt) = result {
            log.abandon();
            let line = log.unfinished_line().map(|(line, text)| Arrival::Unfinished(line, text));
            unfinished = interrupt.has_backlog().then_some(Arrival::Backlog).or(line);
        }
        let mut arrivals = log.notices().map(Arrival::Notice).chain(unfinished);
        if !arrivals.all(send) {
            return Ok(());
        }
        drop(arrivals);
        match result? {
            Progress::Record(record) => _ = send(Arrival::Record(record, log.other_lines())),
            Progress::NextFile => {}
            Progress::End | Progress::Interrupt => return Ok(log.ensure_events()?),
        }
    }
}

impl Follower {
    /// Reads on another thread, since reading blocks.
    pub(crate) fn start(
        path: &Path,
        monitor: &LogMonitor,
        start: Option<u64>,
        has_real_times: bool,
        lag: Duration,
    ) -> io::Result<Self> {
        let interrupt = Interrupt::default();
        #[cfg(unix)]
        for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM] {
            signal_hook::flag::register(signal, interrupt.flag.clone())?;
        }
        let (sender, arrivals) = sync_channel(MOST_BUFFERED);
        let (path, monitor, own) = (path.to_owned(), monitor.clone(), interrupt.clone());
        std::thread::spawn(move || {
            if let Err(error) = read(&path, &monitor, &own, &sender) {
                _ = sender.send(Err(error));
            }
        });
        let latest = start
            .filter(|&time| has_real_times && Duration::from_nanos(time) >= FIRST_DATE)
            .map(|time| (time, Instant::now()));
        Ok(Self {
            arrivals,
            interrupt,
            lag: lag.saturating_add(QUIET),
            has_real_times,
            latest,
            history: VecDeque::new(),
            next_look: Instant::now() + QUIET,
            is_unheard: false,
        })
    }

    pub(crate) fn next(&mut self) -> Result<Arrival, InputError> {
        loop {
            if let Some(time) = self.look() {
                return Ok(Arrival::Clock(time));
            } else if self.is_unheard {
                return Ok(Arrival::Unheard);
            }
            match self.arrivals.recv_timeout(QUIET) {
                Ok(arrival) => {
                    if let Ok(Arrival::Record(record, _)) = &arrival
                        && self.latest.is_none_or(|(time, _)| time < record.time())
                    {
                        self.latest = Some((record.time(), Instant::now()));
                    }
                    return arrival;
                }
                Err(RecvTimeoutError::Timeout) => {
                    if let Some(time) = self.wall_clock().filter(|_| !self.interrupt.is_set()) {
                        return Ok(Arrival::Clock(time));
                    }
                }
                Err(RecvTimeoutError::Disconnected) if self.interrupt.is_set() => {
                    return Ok(Arrival::Interrupt(self.latest.map(|(time, _)| time)));
                }
                Err(RecvTimeoutError::Disconnected) => return Ok(Arrival::End),
            }
        }
    }

    /// The log's own time, as it was a lag ago. Lines that are skipped may never leave a silence for the wall clock.
    fn look(&mut self) -> Option<u64> {
        let now = Instant::now();
        if now < self.next_look {
            return None;
        }
        self.next_look = now + QUIET;
        self.is_unheard = terminal::is_closed();
        self.history.extend(self.latest.filter(|latest| self.history.back() != Some(latest)));
        let aged = self.history.iter().take_while(|(_, arrived)| arrived.elapsed() >= self.lag).count();
        self.history.drain(..aged).next_back().map(|(time, _)| time)
    }

    fn wall_clock(&self) -> Option<u64> {
        let (time, arrived) = self
            .latest
            .filter(|_| self.has_real_times)
            .map(|(time, arrived)| (Duration::from_nanos(time), arrived))?;
        let now = if time >= FIRST_DATE {
            SystemTime::UNIX_EPOCH.elapsed().ok()?
        } else {
            time + arrived.elapsed()
        };
        u64::try_from(now.checked_sub(self.lag)?.as_nanos()).ok()
    }
}
