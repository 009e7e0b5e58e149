//! Standard output and standard error. A closed pipe is not an error: the reader has seen enough.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, HumanCount, ProgressBar};
pub(crate) use retwin::text::printable;

/// Quick work shows no progress at all.
const QUIET_START: Duration = Duration::from_millis(300);
const REFRESH: Duration = Duration::from_millis(100);

static SPINNER: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn clear_progress() {
    if let Some(item) = &SPINNER.lock().unwrap_or_else(PoisonError::into_inner).take() {
        ProgressBar::finish_and_clear(item);
    }
}

pub(crate) fn with_progress(limits: retwin::Limits) -> retwin::Limits {
    if !io::stderr().is_terminal() {
        return limits;
    }
    let next = Mutex::new(Instant::now() + QUIET_START);
    let time_reached = Arc::new(AtomicU64::new(0));
    let time = time_reached.clone();
    let limits = limits.on_time_reached(move |time| time_reached.store(time, Ordering::Relaxed));
    limits.on_progress(move |progress| {
        let mut next = next.lock().unwrap_or_else(PoisonError::into_inner);
        if Instant::now() >= *next {
            *next = Instant::now() + REFRESH;
            let states = HumanCount(progress.states as u64);
            let bytes = HumanBytes(progress.bytes as u64);
            let mut spinner = SPINNER.lock().unwrap_or_else(PoisonError::into_inner);
            let spinner = spinner.get_or_insert_with(ProgressBar::new_spinner);
            let reached = match time.load(Ordering::Relaxed) {
                0 => String::new(),
                time => format!(", up to time {}", HumanCount(time)),
            };
            spinner.set_message(format!("{}: {states} states, {bytes}{reached}", progress.phase));
            spinner.tick();
        }
    })
}

/// Whether what is printed has a reader.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Audience {
    Present,
    Gone,
}

pub(crate) fn print(text: &str) -> io::Result<Audience> {
    clear_progress();
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Ok(()) => Ok(Audience::Present),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(Audience::Gone),
        Err(error) => Err(error),
    }
}

/// Whether standard output is a pipe whose reader has gone, found out without writing to it.
#[cfg(unix)]
pub(crate) fn is_closed() -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};

    let out = io::stdout();
    let mut watched = [PollFd::new(&out, PollFlags::empty())];
    poll(&mut watched, Some(&Timespec::default())).is_ok()
        && watched[0].revents().intersects(PollFlags::ERR | PollFlags::HUP)
}

#[cfg(not(unix))]
pub(crate) fn is_closed() -> bool {
    false
}

/// Writes a line to standard error.
pub(crate) fn say(line: impl Display) {
    clear_progress();
    _ = writeln!(io::stderr(), "{line}");
}

pub(crate) fn warn(message: impl Display) {
    say(format_args!("warning: {}", printable(&message.to_string())));
}

pub(crate) fn note(message: impl Display) {
    say(format_args!("note: {}", printable(&message.to_string())));
}

pub(crate) fn has_colour(stream: impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}
