//! The limits of one command.

use std::time::Instant;

use retwin::lts::LimitReached;

use crate::deadline::Deadline;
use crate::{args, terminal};

#[derive(Clone)]
pub(crate) struct Limits {
    pub(crate) library: retwin::Limits,
    pub(crate) deadline: Deadline,
    /// Only if the user gave one.
    memory: Option<usize>,
}

impl Limits {
    /// Starts the clock. All phases share it.
    pub(crate) fn start(args: &args::Limits) -> Self {
        let deadline = Deadline { start: Instant::now(), timeout: args.timeout };
        let mut library = retwin::Limits::new().since(deadline.start).threads(args.threads.unwrap_or(0));
        if let Some(states) = args.max_states {
            library = library.max_states(states);
        }
        if let Some(bytes) = args.max_memory {
            library = library.max_memory(bytes);
        }
        if let Some(timeout) = args.timeout {
            library = library.timeout(timeout);
        }
        Self { library: terminal::with_progress(library), deadline, memory: args.max_memory }
    }

    pub(crate) fn check_memory(&self, bytes: usize) -> Result<(), LimitReached> {
        match self.memory {
            Some(most) if bytes > most => Err(LimitReached::Memory(most)),
            _ => Ok(()),
        }
    }

    /// Runs work that cannot be stopped, and ends the process if the time is up first.
    pub(crate) fn guard<T>(&self, work: impl FnOnce() -> T) -> T {
        self.deadline.guard(crate::exit::at_limit, work)
    }
}
