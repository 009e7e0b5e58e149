//! Bounds on long work, its progress, and a way to stop it.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const DEFAULT_STATES: usize = 20_000_000;
const DEFAULT_BYTES: usize = 2 << 30;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(600);
/// The top bit of a state's number is used as a tag, and the one below leaves room to count on.
pub const MOST_STATES: usize = 1 << 30;
/// Tight loops look at the clock once in so many rounds.
pub(crate) const ROUNDS_PER_CHECK: usize = 4096;

/// Stops work from another thread. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A flag that is not set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks all work that holds this flag to stop.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether that has been asked.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// What long work is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Reading a file.
    Reading,
    /// Exploring a model.
    Exploring,
    /// Reducing a system.
    Reducing,
    /// Building sets of states, for a trace twin or in search of a witness.
    Determinising,
    /// Checking a temporal formula on the states that were explored.
    Verifying,
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Reading => "reading",
            Self::Exploring => "exploring",
            Self::Reducing => "reducing",
            Self::Determinising => "determinising",
            Self::Verifying => "verifying",
        })
    }
}

/// How far long work has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing.
    pub phase: Phase,
    /// The states that this phase holds.
    pub states: usize,
    /// An estimate of the bytes that it holds.
    pub bytes: usize,
}

/// Why work stopped early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LimitReached {
    /// There are more states than this.
    #[error("the limit of {0} states was reached")]
    States(usize),
    /// More bytes than this were needed.
    #[error("the memory limit of {:.0} MiB was reached", *.0 as f64 / f64::from(1 << 20))]
    Memory(usize),
    /// It took longer than this.
    #[error("the time limit of {0:?} was reached")]
    Time(Duration),
    /// It was cancelled.
    #[error("the work was cancelled")]
    Cancelled,
    /// A sum of waits does not fit in 64 bits, or the transitions cannot be counted in 32.
    #[error("the system is too large to represent")]
    Overflow,
}

/// Bounds on exploration and reduction. By default: 20 million states, 2 GiB, 10 minutes, and all cores.
///
/// ```
/// use std::time::Duration;
///
/// let cancel = retwin::lts::Cancel::new();
/// let limits = retwin::Limits::new()
///     .max_states(100_000)
///     .timeout(Duration::from_secs(5))
///     .cancel_with(&cancel)
///     .on_progress(|progress| eprintln!("{}: {} states", progress.phase, progress.states));
/// ```
#[derive(Clone)]
#[must_use]
pub struct Limits {
    states: usize,
    bytes: usize,
    timeout: Duration,
    since: Option<Instant>,
    threads: usize,
    cancel: Option<Cancel>,
    progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    time_reached: Option<Arc<dyn Fn(u64) + Send + Sync>>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            states: DEFAULT_STATES,
            bytes: DEFAULT_BYTES,
            timeout: DEFAULT_TIMEOUT,
            since: None,
            threads: 0,
            cancel: None,
            progress: None,
            time_reached: None,
        }
    }
}

impl Limits {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// No limit on time or memory, and as many states as can be numbered.
    pub fn none() -> Self {
        Self::new().max_states(usize::MAX).max_memory(usize::MAX).timeout(Duration::MAX)
    }

    /// The most states in any one system.
    pub fn max_states(self, states: usize) -> Self {
        Self { states: states.min(MOST_STATES), ..self }
    }

    /// The most memory, in bytes. What is held is estimated, so leave a margin.
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { bytes, ..self }
    }

    /// The longest time for one call.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Counts the time from `start` rather than from each call, so that several calls share one time limit.
    pub fn since(self, start: Instant) -> Self {
        Self { since: Some(start), ..self }
    }

    /// The most threads; 0 means one for each core. Results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Stops the work when `cancel` is set.
    pub fn cancel_with(self, cancel: &Cancel) -> Self {
        Self { cancel: Some(cancel.clone()), ..self }
    }

    /// Calls `report` often while work goes on. It should return quickly.
    pub fn on_progress(self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(report)), ..self }
    }

    /// Calls `report` now and then with the model time up to which a check has explored both versions.
    pub fn on_time_reached(self, report: impl Fn(u64) + Send + Sync + 'static) -> Self {
        Self { time_reached: Some(Arc::new(report)), ..self }
    }
}

impl fmt::Debug for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { states, bytes, timeout, threads, .. } = self;
        let mut fields = f.debug_struct("Limits");
        fields
            .field("max_states", states)
            .field("max_memory", bytes)
            .field("timeout", timeout)
            .field("threads", threads);
        fields.finish_non_exhaustive()
    }
}

/// Limits with their clock running.
#[derive(Clone, Debug)]
pub struct Budget {
    limits: Limits,
    start: Instant,
    /// Bytes that earlier phases still hold.
    held: usize,
}

impl Budget {
    /// Starts the clock.
    pub fn start(limits: &Limits) -> Self {
        Self { limits: limits.clone(), start: limits.since.unwrap_or_else(Instant::now), held: 0 }
    }

    /// The budget of a phase during which `bytes` more are held elsewhere.
    #[must_use]
    pub fn holding(&self, bytes: usize) -> Self {
        Self { held: self.held + bytes, ..self.clone() }
    }

    /// The time that is allowed in all.
    pub fn timeout(&self) -> Duration {
        self.limits.timeout
    }

    /// The budget of a phase that may take only so much of the time that is left.
    #[must_use]
    pub fn within(&self, time: Duration) -> Self {
        let timeout = self.limits.timeout.min(self.start.elapsed().saturating_add(time));
        Self { limits: self.limits.clone().timeout(timeout), ..self.clone() }
    }

    /// The budget of a search that may find only so many states.
    #[must_use]
    pub fn up_to(&self, states: usize) -> Self {
        Self { limits: self.limits.clone().max_states(self.limits.states.min(states)), ..self.clone() }
    }

    /// The budget of a search that may find so many states, whatever the limit is.
    #[must_use]
    pub fn at_least(&self, states: usize) -> Self {
        Self { limits: self.limits.clone().max_states(self.limits.states.max(states)), ..self.clone() }
    }

    /// When the clock was started.
    pub fn started(&self) -> Instant {
        self.start
    }

    /// The most states in one system.
    pub fn most_states(&self) -> usize {
        self.limits.states
    }

    /// The most threads; 0 means one for each core.
    pub fn threads(&self) -> usize {
        self.limits.threads
    }

    /// Checks memory, time and cancellation.
    pub fn check(&self, bytes: usize) -> Result<(), LimitReached> {
        let limits = &self.limits;
        if self.held.saturating_add(bytes) > limits.bytes {
            Err(LimitReached::Memory(limits.bytes))
        } else if limits.cancel.as_ref().is_some_and(Cancel::is_cancelled) {
            Err(LimitReached::Cancelled)
        } else if self.start.elapsed() > limits.timeout {
            Err(LimitReached::Time(limits.timeout))
        } else {
            Ok(())
        }
    }

    /// Reports progress, and checks every limit. Reduction adds points within waits, which are no states, and so
    /// does verification.
    pub fn report(&self, phase: Phase, states: usize, bytes: usize) -> Result<(), LimitReached> {
        if let Some(report) = &self.limits.progress {
            report(Progress { phase, states, bytes });
        }
        if states > self.limits.states && !matches!(phase, Phase::Reducing | Phase::Verifying) {
            return Err(LimitReached::States(self.limits.states));
        }
        self.check(bytes)
    }

    /// Reports the model time that a search has reached.
    pub(crate) fn report_time(&self, time: u64) {
        if let Some(report) = &self.limits.time_reached {
            report(time);
        }
    }

    /// [`check`](Self::check) on one in so many rounds of a tight loop.
    #[inline]
    pub fn poll(&self, round: usize, bytes: impl FnOnce() -> usize) -> Result<(), LimitReached> {
        if (round + 1).is_multiple_of(ROUNDS_PER_CHECK) { self.check(bytes()) } else { Ok(()) }
    }
}
