//! Online conformance testing: a closed loop between an implementation and its twin.

mod coverage;
mod driver;
mod failure;
mod policy;
mod shrink;
mod specification;

use std::sync::Arc;

use coverage::Taken;
pub use coverage::{Coverage, Untaken};
use driver::{Bounds, Ending, Precedence, SPARE_POLLS, Trial};
pub use failure::{Direction, Exchange, Fault, Nonconformance, NotJudged};
use policy::{Random, Scripted, Steering};
use proptest::prelude::*;
use retwin_lts::{Action, Lts};
use retwin_text::did_you_mean;
use retwin_twin::Twin;
use specification::{Move, Specification};

/// The code under test. Times are model times, and outputs are observed messages, in the order in which they happen.
///
/// If an input comes at the very time of a timer, either may be given first. [`input`](Self::input) may fire that timer
/// itself, before or after it deals with the input.
///
/// An output that the model lets wait behind other inputs of the same instant belongs to a timer that is due at once.
pub trait Implementation {
    /// Takes an input at the time `now`.
    fn input(&mut self, now: u64, input: &Action) -> Vec<Action>;

    /// When it next acts of its own accord.
    fn next_timer(&self) -> Option<u64> {
        None
    }

    /// Fires the timers that are due at the time `now`.
    fn advance(&mut self, now: u64) -> Vec<Action> {
        _ = now;
        Vec::new()
    }
}

/// Why a [`Conformance`] cannot be set up.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ConformanceError {
    /// The twin does not observe this input. The second name is the one that it may misspell.
    #[error("the twin does not observe the input `{0}`{hint}", hint = did_you_mean(.1))]
    UnknownInput(String, Option<String>),
    /// The twin keeps branching, and its traces could not be derived.
    #[error(transparent)]
    Twin(#[from] retwin_twin::Error),
}

/// Decides one run. It comes from [`Conformance::seeds`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seed(pub u64);

/// Tests an [`Implementation`] against a twin.
///
/// The driver chooses only among the inputs and waits that the twin allows after what has really happened. A monitor
/// judges every output and every silence. A failure is shrunk before it is returned.
///
/// A run passes if it reaches its [number of steps](Self::max_steps), or the end of the twin. One that the driver must
/// give up before that is [not judged](NotJudged), and is counted in the [`Coverage`].
///
/// Where the twin can go on without an input, the driver may give none. So the twin must observe every message between
/// the code and its environment: one that it hides could be what makes an input due.
///
/// ```
/// use retwin::lts::Action;
/// use retwin::proptest::{Conformance, Implementation};
///
/// #[derive(Default)]
/// struct Kettle(Option<u64>);
///
/// impl Implementation for Kettle {
///     fn input(&mut self, now: u64, _: &Action) -> Vec<Action> {
///         self.0 = Some(now + 90);
///         vec![]
///     }
///     fn next_timer(&self) -> Option<u64> {
///         self.0
///     }
///     fn advance(&mut self, _: u64) -> Vec<Action> {
///         self.0 = None;
///         vec![Action::new("kettle.whistle")]
///     }
/// }
///
/// let model: retwin::Model = "
///     reactiveclass Kettle(2) {
///       Kettle() { self.heat(); }
///       msgsrv heat() { self.whistle() after(90); }
///       msgsrv whistle() { self.heat() after(?(1, 600)); }
///     }
///     main { Kettle kettle():(); }"
///     .parse()?;
/// let twin = retwin::Twin::builder(&"kettle.*".parse()?).build(&model)?;
/// let coverage = Conformance::new(&twin, ["kettle.heat"])?.check(Kettle::default)?;
/// assert!(coverage.is_complete(), "{coverage}");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Conformance {
    specification: Arc<Specification>,
    /// Shared among clones, so that a `static` one gathers the coverage of a whole `proptest!`.
    taken: Arc<Taken>,
    runs: usize,
    steps: usize,
    shrink_runs: usize,
    seed: u64,
}

impl Conformance {
    /// `inputs` are the observed messages that the environment gives: `rebec.server`, `server` or `rebec.*`. All the
    /// others are outputs.
    pub fn new<S: AsRef<str>>(
        twin: &Twin,
        inputs: impl IntoIterator<Item = S>,
    ) -> Result<Self, ConformanceError> {
        let specification = Specification::new(twin, inputs)?;
        let taken = Arc::new(Taken::new(specification.lts().transition_count()));
        Ok(Self {
            specification: Arc::new(specification),
            taken,
            runs: 256,
            steps: 200,
            shrink_runs: 5000,
            seed: 0,
        })
    }

    /// The number of runs in a [`check`](Self::check), 256 by default.
    pub fn runs(self, runs: usize) -> Self {
        Self { runs, ..self }
    }

    /// The most events in a run, and the most choices: 200 by default. The way to a far transition is extra.
    pub fn max_steps(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    /// The most runs that are spent on the search for a shorter failure, 5,000 by default. After them, single steps are
    /// still dropped for as long as one can be.
    pub fn max_shrink_runs(self, shrink_runs: usize) -> Self {
        Self { shrink_runs, ..self }
    }

    /// The seed of a [`check`](Self::check), 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Does many runs, each with a fresh implementation, and steers them towards the transitions not yet taken.
    ///
    /// If no run can be judged, the error is [`Fault::NotJudged`], which does not blame the implementation.
    pub fn check<I: Implementation>(&self, mut make: impl FnMut() -> I) -> Result<Coverage, Nonconformance> {
        let taken = Taken::new(self.lts().transition_count());
        let mut seeds = fastrand::Rng::with_seed(self.seed);
        // The runs share these, so code that is polled through long waits has a few whole runs, in bounded time.
        let mut polls = SPARE_POLLS;
        let result = (0..self.runs).try_for_each(|_| {
            self.attempt(Seed(seeds.u64(..)), &taken, Steering::ToUntaken, &mut polls, &mut make)
        });
        self.taken.absorb(&taken);
        let coverage = result.map(|()| taken.coverage(&self.specification))?;
        match coverage.judged_runs() {
            0 => Err(Nonconformance::not_judged(coverage.unjudged_reasons().to_vec())),
            _ => Ok(coverage),
        }
    }

    /// Seeds for [`run`](Self::run), inside `proptest!`. They need no shrinking, since a run shrinks its own failure.
    pub fn seeds() -> impl Strategy<Value = Seed> {
        any::<u64>().no_shrink().prop_map(Seed)
    }

    /// Does one run, which depends on the seed alone: so a saved regression runs again as it did. It steers towards a
    /// transition that the seed picks.
    ///
    /// A run that is not judged is no error, since correct code has such runs too. So end a series of runs by asking
    /// the [`coverage`](Self::coverage) how many were judged.
    pub fn run<I: Implementation>(
        &self,
        seed: Seed,
        mut make: impl FnMut() -> I,
    ) -> Result<(), Nonconformance> {
        self.attempt(seed, &self.taken, Steering::BySeed, &mut { SPARE_POLLS }, &mut make)
    }

    /// Does the run of a [failure](Nonconformance::choices) once more. As for [`run`](Self::run), one that is not
    /// judged is only counted.
    pub fn replay(
        &self,
        choices: &[usize],
        implementation: impl Implementation,
    ) -> Result<(), Nonconformance> {
        let script: Vec<Move> = choices.iter().map(|&number| Move::from_number(number)).collect();
        let bounds = Bounds::of(self.steps + self.lts().state_count() + script.len());
        let trial = driver::run(
            &self.specification,
            implementation,
            &mut Scripted::new(&script),
            bounds,
            Some(&self.taken),
        );
        self.judge(trial)
    }

    /// What all the runs so far have taken, those of clones included.
    pub fn coverage(&self) -> Coverage {
        self.taken.coverage(&self.specification)
    }

    /// The automaton that is tested against: the twin's, reduced to its traces.
    pub fn lts(&self) -> &Lts {
        self.specification.lts()
    }

    fn attempt<I: Implementation>(
        &self,
        seed: Seed,
        taken: &Taken,
        steering: Steering,
        spare_polls: &mut usize,
        make: &mut impl FnMut() -> I,
    ) -> Result<(), Nonconformance> {
        let mut run = |precedence| {
            let mut policy = Random::new(&self.specification, taken, seed, steering, precedence);
            let bounds = Bounds { spare_polls: *spare_polls, ..Bounds::of(self.steps + policy.way_length()) };
            let trial = driver::run(&self.specification, make(), &mut policy, bounds, Some(taken));
            *spare_polls = spare_polls.saturating_sub(trial.polls);
            (trial, bounds)
        };
        // Nearly every long run meets an order that cannot be judged, if there is one. So it is done again without.
        let (trial, bounds) = match run(Precedence::Either) {
            (Trial { ending: Ending::NotJudged(NotJudged::WithheldInput), .. }, _) => run(Precedence::Input),
            (Trial { ending: Ending::NotJudged(NotJudged::AmbiguousRace), .. }, _) => run(Precedence::Timer),
            first => first,
        };
        if !matches!(trial.ending, Ending::Failed(_)) {
            return Ok(());
        }
        let rerun = |policy: &mut Scripted<'_>, bounds| {
            driver::run(&self.specification, make(), policy, bounds, None)
        };
        self.judge(shrink::shrink(trial, bounds, self.shrink_runs, rerun))
    }

    fn judge(&self, trial: Trial) -> Result<(), Nonconformance> {
        Nonconformance::of(trial, &self.specification).map_or(Ok(()), Err)
    }
}
