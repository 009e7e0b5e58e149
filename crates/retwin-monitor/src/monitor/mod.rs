//! Follows a running system through its twin.

mod automaton;
mod frontier;
mod logs;
mod names;
mod report;
mod tolerant;
mod unconfirmed;
mod violation;

use std::borrow::Cow;
use std::sync::Arc;

use automaton::{Automaton, Move, arguments_fit};
use frontier::Frontier;
pub use logs::LogMonitor;
use names::MessageId;
pub(crate) use names::Names;
pub use report::{Lateness, Report, Unjudged};
use retwin_lts::{Action, Limits, Lts, StateId, Value};
pub use violation::{Expected, MonitorError, Violation, ViolationKind};

use retwin_twin::Twin;

use crate::Record;

/// Takes timestamped events and the passing of time, and reports the first that a twin does not allow.
///
/// It follows all the paths of a nondeterministic twin at once. Its memory depends on the twin alone. An event
/// that is refused is not taken in, so the monitor can go on after it.
///
/// ```
/// use retwin::Monitor;
/// use retwin::monitor::ViolationKind;
/// use retwin::Twin;
///
/// let model: retwin::Model =
///     "reactiveclass Bell(2) { Bell() { self.ring(); } msgsrv ring() { self.ring() after(5); } }
///      main { Bell door():(); }"
///         .parse()?;
/// let mut monitor = Monitor::new(&Twin::builder(&"door.ring".parse()?).build(&model)?);
/// monitor.event(0, "door.ring", &[])?;
/// let error = monitor.event(3, "door.ring", &[]).unwrap_err();
/// assert_eq!(error.violation().unwrap().kind(), ViolationKind::TooEarly);
/// assert_eq!(error.to_string(), "too early: door.ring at 3; expected door.ring at 5");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Monitor {
    automaton: Arc<Automaton>,
    frontier: Frontier,
    /// The time since which it waits for the event that tells where in the twin the run is.
    joining: Option<u64>,
    limits: Option<Limits>,
    ignores_time: bool,
}

impl Monitor {
    /// Monitors with a twin, from time 0.
    pub fn new(twin: &Twin) -> Self {
        let in_model = twin.model().into_iter().flat_map(|model| model.messages());
        let names = Names::new(
            twin.messages().collect(),
            in_model.map(|(rebec, server)| format!("{rebec}.{server}")),
        );
        Self::start(Automaton::new(twin.lts(), names, twin.observation().observes_arguments()), twin.lts())
            .ignoring_time(twin.is_core())
    }

    /// Monitors with a bare automaton, such as one from an `.aut` file. The messages on its transitions count as
    /// observed, and arguments do if any of them has some.
    pub fn from_lts(lts: &Lts) -> Self {
        let actions = lts.actions();
        let has_arguments = actions.iter().any(|action| !action.arguments().is_empty());
        let names = Names::new(actions.iter().map(|action| action.name()).collect(), std::iter::empty());
        Self::start(Automaton::new(lts, names, has_arguments), lts)
    }

    fn start(automaton: Automaton, lts: &Lts) -> Self {
        let frontier = Frontier::new(&automaton, vec![(0, lts.initial())]);
        Self { automaton: Arc::new(automaton), frontier, joining: None, limits: None, ignores_time: false }
    }

    /// Makes the present moment have this timestamp, for a system that did not start at 0.
    #[must_use]
    pub fn starting_at(mut self, now: u64) -> Self {
        self.joining = self.joining.and(Some(now));
        self.frontier.now = now;
        self
    }

    /// Checks only the order of events, for an automaton without waits. The twin of a Core Rebeca model always does.
    #[must_use]
    pub fn ignoring_time(self, ignores_time: bool) -> Self {
        Self { ignores_time, ..self }
    }

    /// Forgets where in the twin the run is: at the time `now` it may be anywhere, in the middle of a wait too.
    pub fn join(&mut self, now: u64) {
        self.joining = Some(now);
        self.frontier.now = now;
    }

    /// Bounds the work on one long silence. Without limits, the monitor gives up on one after about a second.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits: Some(limits), ..self }
    }

    /// Where the twin can be: the time left until a state, and that state.
    #[doc(hidden)]
    pub fn positions(&self) -> &[(u64, StateId)] {
        &self.frontier.positions
    }

    #[doc(hidden)]
    pub fn place(&mut self, positions: &[(u64, StateId)]) {
        self.frontier.place(&self.automaton, self.frontier.now, positions.iter().copied());
    }

    pub(crate) fn names(&self) -> &Names {
        &self.automaton.names
    }

    /// The time reached.
    pub fn now(&self) -> u64 {
        self.frontier.now
    }

    /// Whether the arguments of events matter.
    pub fn observes_arguments(&self) -> bool {
        self.automaton.has_arguments
    }

    /// Takes in that `message` (`rebec.server`, in any case) was taken at `time`, and says whether it is observed.
    /// One that is not only shows that time has passed.
    #[inline]
    pub fn event(&mut self, time: u64, message: &str, arguments: &[Value]) -> Result<bool, MonitorError> {
        let id = self.automaton.names.find(message)?;
        self.advance(time)?;
        let Some(id) = id else { return Ok(false) };
        self.take(id, message, Some(arguments), 0).map(|()| true)
    }

    /// Takes in a line of a log, and says whether it is an observed event. If the log gives no arguments, any fit.
    /// A line that is skipped shows that its time has been reached, and may be out of order.
    #[inline]
    pub fn record(&mut self, record: &Record) -> Result<bool, MonitorError> {
        let name = record.message().unwrap_or_default();
        let Some(id) = self.automaton.names.find(name)? else {
            let time = if record.is_only_a_time() { record.time() } else { record.time().max(self.now()) };
            return self.advance(time).map(|()| false);
        };
        self.advance(record.time())?;
        self.take(id, name, record.arguments(), record.unsure_nulls).map(|()| true)
    }

    /// Takes in that it is now `time`, with no observed event since the last.
    #[inline]
    pub fn advance(&mut self, time: u64) -> Result<(), MonitorError> {
        if time < self.now() {
            return Err(MonitorError::OutOfOrder { time, now: self.now() });
        }
        match self.joining {
            _ if self.ignores_time => {
                self.frontier.now = time;
                self.joining = self.joining.and(Some(time));
            }
            Some(since) => self.frontier.now = time.min(since.saturating_add(self.automaton.silences().1)),
            None => self.frontier.advance(&self.automaton, time, self.limits.as_ref())?,
        }
        if self.now() < time { Err(self.violation(ViolationKind::Overdue, None, None)) } else { Ok(()) }
    }

    /// What the twin allows next, earliest first.
    pub fn expected(&self) -> Vec<Expected> {
        let mut frontier = Cow::Borrowed(&self.frontier);
        if let Some(since) = self.joining {
            let states = self.automaton.after_silence(self.now() - since);
            frontier.to_mut().place(&self.automaton, self.now(), states.map(|state| (0, state)));
        }
        let upcoming = frontier.upcoming(&self.automaton);
        upcoming.into_iter().map(|(time, next)| Expected { time, action: next.action.clone() }).collect()
    }

    /// Up to `optional` of the last arguments may be left out.
    #[inline]
    fn take(
        &mut self,
        message: MessageId,
        name: &str,
        arguments: Option<&[Value]>,
        optional: usize,
    ) -> Result<(), MonitorError> {
        let arguments = arguments.filter(|_| self.automaton.has_arguments);
        let fits = |next: &Move| {
            arguments.is_none_or(|given| arguments_fit(given, optional, next.action.arguments()))
        };
        if let Some(since) = self.joining {
            let states = self.automaton.after_silence(self.now() - since);
            self.frontier.place(&self.automaton, self.frontier.now, states.map(|state| (0, state)));
        }
        let Frontier { positions, next, .. } = &mut self.frontier;
        next.clear();
        for &(_, state) in positions.iter().take_while(|&&(wait, _)| wait == 0) {
            let moves = self.automaton.states[state.index()].moves_of(message);
            next.extend(moves.filter(|next| fits(next)).map(|next| (0, next.target)));
        }
        if next.is_empty() {
            let action = Action::new(name).with_arguments(arguments.unwrap_or_default().iter().cloned());
            let last_allowed =
                self.frontier.last_chance(&self.automaton, |next| next.message == message && fits(next));
            return Err(self.violation(self.kind_of_refusal(message), Some(action), last_allowed));
        }
        self.joining = None;
        self.frontier.commit_event(&self.automaton);
        Ok(())
    }

    #[cold]
    fn kind_of_refusal(&self, message: MessageId) -> ViolationKind {
        match self.frontier.upcoming(&self.automaton).into_iter().find(|(_, next)| next.message == message) {
            Some((time, _)) if time == self.now() => ViolationKind::WrongArguments,
            Some(_) => ViolationKind::TooEarly,
            None => ViolationKind::UnexpectedMessage,
        }
    }

    #[cold]
    fn violation(
        &self,
        kind: ViolationKind,
        action: Option<Action>,
        last_allowed: Option<u64>,
    ) -> MonitorError {
        MonitorError::Violation(Box::new(self.describe(kind, action, last_allowed)))
    }

    fn describe(&self, kind: ViolationKind, action: Option<Action>, last_allowed: Option<u64>) -> Violation {
        Violation { kind, time: self.now(), action, last_allowed, expected: self.expected() }
    }
}
