//! The time limit of a whole command, for the work that cannot look at a clock.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use retwin::lts::LimitReached;

/// Work that does look at a clock gets this long to report the limit in its own words.
const GRACE: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
pub(crate) struct Deadline {
    pub(crate) start: Instant,
    /// Only if the user gave one.
    pub(crate) timeout: Option<Duration>,
}

impl Deadline {
    pub(crate) fn remaining(self) -> Duration {
        self.timeout.map_or(Duration::MAX, |timeout| timeout.saturating_sub(self.start.elapsed()))
    }

    pub(crate) fn limit(self) -> LimitReached {
        LimitReached::Time(self.timeout.unwrap_or_default())
    }

    /// Runs work that cannot be stopped, such as parsing or waiting for input. If the time is up before it ends,
    /// `expire` is called on another thread and must end the process.
    pub(crate) fn guard<T>(self, expire: fn(LimitReached) -> !, work: impl FnOnce() -> T) -> T {
        if self.timeout.is_none() {
            return work();
        }
        let (done, ended) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                if ended.recv_timeout(self.remaining().saturating_add(GRACE))
                    == Err(RecvTimeoutError::Timeout)
                {
                    expire(self.limit());
                }
            });
            let result = work();
            drop(done);
            result
        })
    }
}
