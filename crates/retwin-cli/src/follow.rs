//! Follows a log that is still being written.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::{Duration, Instant, SystemTime};

use retwin::monitor::{LogMonitor, Record};

use crate::error::InputError;
use crate::input;

/// How often a file is looked at for more, and how long nothing must arrive before the wall clock counts.
const POLL: Duration = Duration::from_millis(20);
const QUIET: Duration = Duration::from_millis(200);
const MOST_BUFFERED: usize = 1024;
/// Timestamps from this one on, in 2001, are dates. Smaller ones count from the start of something else.
const FIRST_DATE: Duration = Duration::from_secs(1_000_000_000);

/// A file whose end is never reached. If it is cut, as by rotation, it is read again from its start.
struct Growing(File);

impl Read for Growing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.0.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            if self.0.metadata()?.len() < self.0.stream_position()? {
                self.0.rewind()?;
            }
            std::thread::sleep(POLL);
        }
    }
}

pub(crate) enum Arrival {
    /// With the number of other lines so far.
    Record(Record, usize),
    /// Nothing has arrived for a while. The log's clock showed this time at the start of that, if it is known.
    Silence(Option<u64>),
    End,
    Interrupt,
}

pub(crate) struct Follower {
    records: Receiver<Result<(Record, usize), InputError>>,
    is_interrupted: Arc<AtomicBool>,
    /// The latest timestamp, and when it arrived.
    latest: Option<(u64, Instant)>,
}

impl Follower {
    /// Reads on another thread, since reading a stream blocks.
    pub(crate) fn start(path: &Path, monitor: &LogMonitor, start: Option<u64>) -> io::Result<Self> {
        let is_interrupted = Arc::new(AtomicBool::new(false));
        #[cfg(unix)]
        for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM] {
            signal_hook::flag::register(signal, is_interrupted.clone())?;
        }
        let (sender, records) = sync_channel(MOST_BUFFERED);
        let (path, monitor) = (path.to_owned(), monitor.clone());
        std::thread::spawn(move || {
            let read = || {
                let source =
                    if path.is_file() { Box::new(Growing(File::open(&path)?)) } else { input::open(&path)? };
                let mut log = monitor.reader(source)?;
                while let Some(record) = log.next_record()?.cloned()
                    && sender.send(Ok((record, log.other_lines()))).is_ok()
                {}
                Ok(())
            };
            if let Err(error) = read() {
                _ = sender.send(Err(error));
            }
        });
        let latest =
            start.filter(|&time| Duration::from_nanos(time) >= FIRST_DATE).map(|time| (time, Instant::now()));
        Ok(Self { records, is_interrupted, latest })
    }

    pub(crate) fn next(&mut self) -> Result<Arrival, InputError> {
        if self.is_interrupted.load(Ordering::Relaxed) {
            return Ok(Arrival::Interrupt);
        }
        match self.records.recv_timeout(QUIET) {
            Ok(arrival) => {
                let (record, other_lines) = arrival?;
                if self.latest.is_none_or(|(time, _)| time < record.time()) {
                    self.latest = Some((record.time(), Instant::now()));
                }
                Ok(Arrival::Record(record, other_lines))
            }
            Err(RecvTimeoutError::Timeout) => Ok(Arrival::Silence(self.clock())),
            Err(RecvTimeoutError::Disconnected) => Ok(Arrival::End),
        }
    }

    fn clock(&self) -> Option<u64> {
        let (time, arrived) = self.latest.map(|(time, arrived)| (Duration::from_nanos(time), arrived))?;
        let now = if time >= FIRST_DATE {
            SystemTime::UNIX_EPOCH.elapsed().ok()?
        } else {
            time + arrived.elapsed()
        };
        u64::try_from(now.saturating_sub(QUIET).as_nanos()).ok()
    }
}
