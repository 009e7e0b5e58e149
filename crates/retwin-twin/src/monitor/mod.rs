//! Follows a running system through its twin.

mod automaton;
mod violation;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use automaton::{Automaton, MessageId, Move, arguments_fit};
use retwin_lts::{Action, Lts, StateId, Value};
pub use violation::{Expected, MonitorError, Violation, ViolationKind};

use crate::{Record, Twin};

const FOR_EVER: u64 = u64::MAX;

/// The time left until a state is reached, and the state.
type Position = (u64, StateId);

/// Takes timestamped events and the passing of time, and reports the first that a twin does not allow.
///
/// It follows all the paths of a nondeterministic twin at once. Its memory depends on the twin alone. An event
/// that is refused is not taken in, so the monitor can go on after it.
///
/// ```
/// use retwin_twin::{Monitor, Twin, ViolationKind};
///
/// let model: retwin_model::Model =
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
    automaton: Automaton,
    now: u64,
    /// Sorted, and closed under internal steps.
    positions: Vec<Position>,
    next: Vec<Position>,
    /// For each state, the last closure that reached it.
    reached: Vec<u64>,
    closures: u64,
}

impl Monitor {
    /// Monitors with a twin, from time 0.
    pub fn new(twin: &Twin) -> Self {
        Self::start(
            Automaton::new(twin.lts(), twin.messages().collect(), twin.observation().observes_arguments()),
            twin.lts(),
        )
    }

    /// Monitors with a bare automaton, such as one from an `.aut` file. The messages on its transitions count as
    /// observed, and arguments do if any of them has some.
    pub fn from_lts(lts: &Lts) -> Self {
        let actions = lts.actions();
        let has_arguments = actions.iter().any(|action| !action.arguments().is_empty());
        Self::start(
            Automaton::new(lts, actions.iter().map(|action| action.name()).collect(), has_arguments),
            lts,
        )
    }

    fn start(automaton: Automaton, lts: &Lts) -> Self {
        let (next, reached) = (vec![(0, lts.initial())], vec![0; lts.state_count()]);
        let mut monitor = Self { automaton, now: 0, positions: Vec::new(), next, reached, closures: 0 };
        monitor.commit();
        monitor
    }

    /// Makes the present moment have this timestamp, for a system that did not start at 0.
    #[must_use]
    pub fn starting_at(self, now: u64) -> Self {
        Self { now, ..self }
    }

    /// The time reached.
    pub fn now(&self) -> u64 {
        self.now
    }

    /// Whether the arguments of events matter.
    pub fn observes_arguments(&self) -> bool {
        self.automaton.has_arguments
    }

    /// Takes in that `message` (`rebec.server`, in any case) was taken at `time`, and says whether it is observed.
    /// One that is not only shows that time has passed.
    #[inline]
    pub fn event(&mut self, time: u64, message: &str, arguments: &[Value]) -> Result<bool, MonitorError> {
        self.take(time, message, Some(arguments))
    }

    /// Takes in a line of a log, and says whether it is an observed event. If the log gives no arguments, any fit.
    pub fn record(&mut self, record: &Record) -> Result<bool, MonitorError> {
        match record.message() {
            Some(message) => self.take(record.time(), message, record.arguments()),
            None => self.advance(record.time()).map(|()| false),
        }
    }

    /// Takes in that it is now `time`, with no observed event since the last.
    #[inline]
    pub fn advance(&mut self, time: u64) -> Result<(), MonitorError> {
        if time < self.now {
            return Err(MonitorError::OutOfOrder { time, now: self.now });
        }
        // Brent's cycle search: whole rounds of a cycle of waits are skipped, so a long silence is cheap.
        let (mut steps, mut checkpoint) = (0u64, (self.now, Vec::new()));
        while self.now < time {
            self.pass(time - self.now)?;
            steps += 1;
            if steps > 16 && self.positions == checkpoint.1 {
                self.now = time - (time - self.now) % (self.now - checkpoint.0);
                checkpoint.1.clear();
            } else if steps >= 16 && steps.is_power_of_two() {
                checkpoint = (self.now, self.positions.clone());
            }
        }
        Ok(())
    }

    /// What the twin allows next, earliest first.
    pub fn expected(&self) -> Vec<Expected> {
        self.upcoming().into_iter().map(|(time, m)| Expected { time, action: m.action.clone() }).collect()
    }

    /// Lets at most `most` time pass, up to the next state that is reached.
    #[inline]
    fn pass(&mut self, most: u64) -> Result<(), MonitorError> {
        self.next.clear();
        for &(wait, id) in &self.positions {
            match &self.automaton.states[id.index()] {
                state if state.is_idle => self.next.push((FOR_EVER, id)),
                _ if wait > 0 => self.next.push((wait, id)),
                state => self.next.extend(state.waits.iter().copied()),
            }
        }
        let Some(time) = self.next.iter().map(|position| position.0.min(most)).min() else {
            return Err(self.violation(ViolationKind::Overdue, None));
        };
        self.next
            .iter_mut()
            .filter(|position| position.0 != FOR_EVER)
            .for_each(|position| position.0 -= time);
        self.now += time;
        self.commit();
        Ok(())
    }

    #[inline]
    fn take(&mut self, time: u64, name: &str, arguments: Option<&[Value]>) -> Result<bool, MonitorError> {
        let message = self.automaton.message(name)?;
        self.advance(time)?;
        let Some(message) = message else { return Ok(false) };
        let arguments = arguments.filter(|_| self.automaton.has_arguments);
        self.next.clear();
        for &(_, state) in self.positions.iter().take_while(|position| position.0 == 0) {
            let moves = self.automaton.states[state.index()].moves_of(message);
            self.next.extend(
                moves
                    .filter(|m| arguments.is_none_or(|given| arguments_fit(given, m.action.arguments())))
                    .map(|m| (0, m.target)),
            );
        }
        if self.next.is_empty() {
            return Err(self.refusal(
                message,
                Action::new(name).with_arguments(arguments.unwrap_or_default().iter().cloned()),
            ));
        }
        self.commit();
        Ok(true)
    }

    /// Closes `next` under internal steps, and moves there.
    #[inline]
    fn commit(&mut self) {
        self.closures += 1;
        let mut done = 0;
        while let Some(&(wait, state)) = self.next.get(done) {
            done += 1;
            for &target in self.automaton.states[state.index()].internal.iter().filter(|_| wait == 0) {
                if std::mem::replace(&mut self.reached[target.index()], self.closures) != self.closures {
                    self.next.push((0, target));
                }
            }
        }
        if self.next.len() > 1 {
            self.next.sort_unstable();
            self.next.dedup();
        }
        std::mem::swap(&mut self.positions, &mut self.next);
    }

    /// Each action that can come next with its earliest time, by Dijkstra's search over waits and internal steps.
    fn upcoming(&self) -> Vec<(u64, &Move)> {
        let mut heap: BinaryHeap<_> = self.positions.iter().copied().map(Reverse).collect();
        let (mut is_done, mut earliest) = (vec![false; self.automaton.states.len()], BTreeMap::new());
        while let Some(Reverse((wait, id))) = heap.pop() {
            if !std::mem::replace(&mut is_done[id.index()], true) {
                let state = &self.automaton.states[id.index()];
                state.moves.iter().for_each(|m| {
                    _ = earliest.entry(&m.action).or_insert((self.now.saturating_add(wait), m))
                });
                let later =
                    state.waits.iter().map(|&(duration, target)| (wait.saturating_add(duration), target));
                heap.extend(state.internal.iter().map(|&target| (wait, target)).chain(later).map(Reverse));
            }
        }
        let mut upcoming: Vec<_> = earliest.into_values().collect();
        upcoming.sort_by_key(|(time, _)| *time);
        upcoming
    }

    #[cold]
    fn refusal(&self, message: MessageId, action: Action) -> MonitorError {
        let kind = match self.upcoming().into_iter().find(|(_, m)| m.message == message) {
            Some((time, _)) if time == self.now => ViolationKind::WrongArguments,
            Some(_) => ViolationKind::TooEarly,
            None => ViolationKind::UnexpectedMessage,
        };
        self.violation(kind, Some(action))
    }

    #[cold]
    fn violation(&self, kind: ViolationKind, action: Option<Action>) -> MonitorError {
        MonitorError::Violation(Box::new(Violation {
            kind,
            time: self.now,
            action,
            expected: self.expected(),
        }))
    }
}
