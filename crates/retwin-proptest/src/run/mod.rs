//! Runs of a given model or twin.

mod shrink;
mod violation;

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::sample::Index;
use retwin_explore::{Explorer, SimulationError, Simulator};
use retwin_lts::{Action, Label, Limits, Lts, StateId};
use retwin_model::{Model, Observation};
use retwin_monitor::{Monitor, MonitorError, ViolationKind};
use retwin_twin::Twin;
use shrink::{Walk, Walks};

/// An observed message at a model time.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// The time.
    pub time: u64,
    /// `rebec.server`, with its arguments if they are observed.
    pub action: Action,
}

/// What is observed from the start of a system up to some time.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Run {
    events: Vec<Event>,
    end: u64,
}

impl Run {
    /// The events, in order.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// The time that it has reached. More may happen at that very time.
    pub fn end(&self) -> u64 {
        self.end
    }

    /// Gives its events and its end to a monitor, up to the first that is refused.
    pub fn play(&self, monitor: &mut Monitor) -> Result<(), MonitorError> {
        for Event { time, action } in &self.events {
            monitor.event(*time, action.name(), action.arguments())?;
        }
        monitor.advance(self.end)
    }

    fn extend(&mut self, label: &Label) {
        match label {
            Label::Action(action) => self.events.push(Event { time: self.end, action: action.clone() }),
            Label::Wait(time) => self.end = self.end.saturating_add(*time),
            Label::Internal => {}
        }
    }
}

/// A line for each event, which is what one wants to see of a failing test.
impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Event { time, action } in &self.events {
            write!(f, "\n  at {time}: {action}")?;
        }
        write!(f, "\n  until {}\n", self.end)
    }
}

#[derive(Clone, Debug)]
enum Source {
    Twin(Arc<Twin>),
    Model(Arc<AssertUnwindSafe<Simulator>>),
}

/// Options for generating runs of one model or twin.
///
/// A run is drawn beforehand, so it suits code that only reads events, such as a monitor or a dashboard. To test code
/// that answers, use [`Conformance`](crate::Conformance).
///
/// A run is a list of decisions, and any list gives a valid run. So runs shrink to shorter valid ones.
///
/// ```
/// use retwin::proptest::prelude::*;
/// use retwin::Monitor;
/// use retwin::monitor::ViolationKind;
/// use retwin::proptest::Runs;
///
/// let model: retwin::Model =
///     "reactiveclass Bell(2) { Bell() { self.ring(); } msgsrv ring() { self.ring() after(?(2, 5)); } }
///      main { Bell door():(); }"
///         .parse()?;
/// let twin = retwin::Twin::builder(&"door.ring".parse()?).build(&model)?;
/// let runs = Runs::of_twin(&twin);
/// proptest!(|(good in runs.strategy(), late in runs.violating(ViolationKind::Overdue).unwrap())| {
///     prop_assert!(good.play(&mut Monitor::new(&twin)).is_ok());
///     prop_assert!(late.play(&mut Monitor::new(&twin)).is_err());
/// });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Runs {
    source: Source,
    steps: usize,
}

impl Runs {
    const STEPS: usize = 64;

    /// Runs of a twin.
    pub fn of_twin(twin: &Twin) -> Self {
        Self { source: Source::Twin(Arc::new(twin.clone())), steps: Self::STEPS }
    }

    /// Runs of a model, which may be infinite. A run ends before a state in which the model fails.
    pub fn of_model(model: &Model, observation: &Observation) -> Result<Self, SimulationError> {
        let limits = Limits::new().timeout(std::time::Duration::MAX);
        let simulator = Explorer::new().observe(observation).limits(limits).simulator(model)?;
        simulator.start()?;
        Ok(Self { source: Source::Model(Arc::new(AssertUnwindSafe(simulator))), steps: Self::STEPS })
    }

    /// The most steps, 64 by default. Waits count, and so do a model's hidden steps.
    pub fn max_steps(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    /// The strategy.
    pub fn strategy(&self) -> BoxedStrategy<Run> {
        self.walks().boxed()
    }

    /// Runs that are valid but for their last event, or for something overdue their end. A monitor reports that as
    /// a violation of this kind.
    ///
    /// `None` for the runs of a model, for which a twin is needed, and if no such run is found near the twin's start.
    pub fn violating(&self, kind: ViolationKind) -> Option<BoxedStrategy<Run>> {
        let Source::Twin(twin) = self.source.clone() else { return None };
        let breaker = violation::Breaker::new(&twin, kind)?;
        Some(
            (self.walks(), any::<Index>().no_shrink())
                .prop_map(move |(run, how)| breaker.spoil(run, how))
                .boxed(),
        )
    }

    fn walks(&self) -> Walks {
        Walks { source: Arc::new(self.source.clone()), steps: self.steps }
    }
}

impl Source {
    /// Each number picks an option of one step.
    fn walk(&self, numbers: &[usize]) -> Walk {
        match self {
            Self::Twin(twin) => walk(twin.lts(), numbers),
            Self::Model(simulator) => simulate(simulator, numbers),
        }
    }
}

fn walk(lts: &Lts, numbers: &[usize]) -> Walk {
    let mut walk = Walk::default();
    let mut state: StateId = lts.initial();
    for &number in numbers {
        let Some(taken) = walk.pick(lts.transitions_from(state).collect(), number) else { break };
        walk.run.extend(taken.label);
        state = taken.target;
    }
    walk
}

fn simulate(simulator: &Simulator, numbers: &[usize]) -> Walk {
    let mut walk = Walk::default();
    let mut options = simulator.start().unwrap_or_default();
    for &number in numbers {
        let Some(step) = walk.pick(options, number) else { break };
        walk.run.end = step.target().now();
        walk.run
            .events
            .extend(step.observed().map(|action| Event { time: step.time(), action: action.clone() }));
        options = step.target().steps().unwrap_or_default();
    }
    walk
}
