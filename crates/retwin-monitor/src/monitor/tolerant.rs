//! Follows a twin when each event's model time is known only to lie in a window.
//!
//! Model time advances one instant at a time, and an instant is settled once no later line of the log can fall in
//! it. Each *guess* is a position in the twin, the events whose windows have opened but which it has not taken yet,
//! and the real times that model time 0 can have. Every event is measured from that origin, so errors never add up.

use std::collections::VecDeque;

use retwin_lts::{Action, StateId, Value};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::automaton::{Move, arguments_fit};
use super::frontier::FOR_EVER;
use super::names::MessageId;
use super::report::Place;
use super::{Monitor, MonitorError, Violation, ViolationKind};

/// With more guesses than this in one instant, or events that wait, the monitor gives up.
const MOST_GUESSES: usize = 200_000;
const MOST_WAITING: usize = 100_000;
/// The most guesses that are made between two lines of a log: a few seconds of work.
const MOST_EFFORT: usize = 20_000_000;
/// Up to so many guesses are told apart without a table.
const FEW_GUESSES: usize = 12;

/// In nanoseconds, both ends included.
pub(super) type Interval = [i128; 2];

#[derive(Clone, Debug)]
pub(super) struct Event {
    pub(super) place: Place,
    /// In nanoseconds.
    pub(super) stamp: i128,
    pub(super) message: MessageId,
    /// `None` if any fit.
    pub(super) arguments: Option<SmallVec<[Value; 2]>>,
    /// So many of the last arguments may be left out.
    pub(super) optional: usize,
}

impl Event {
    fn fits(&self, next: &Move) -> bool {
        self.arguments
            .as_ref()
            .is_none_or(|given| arguments_fit(given, self.optional, next.action.arguments()))
    }

    fn is_like(&self, other: &Self) -> bool {
        (self.message, &self.arguments, self.optional) == (other.message, &other.arguments, other.optional)
    }
}

#[derive(Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Guess {
    /// The numbers of the events, in the order of the log.
    owed: SmallVec<[u64; 2]>,
    wait: u64,
    state: StateId,
    origin: Interval,
}

/// Most guesses owe one event or none. The derived copy of those took a fifth of the monitor's time.
impl Clone for Guess {
    #[inline]
    fn clone(&self) -> Self {
        let owed = match self.owed[..] {
            [] => SmallVec::from_buf_and_len([0, 0], 0),
            [only] => SmallVec::from_buf_and_len([only, 0], 1),
            _ => self.owed.clone(),
        };
        Self { owed, ..*self }
    }
}

/// The run may be anywhere in the twin, since no event has been placed yet.
#[derive(Clone, Debug)]
struct Joining {
    /// Up to this instant, events may be missing from the log.
    free_until: u64,
    /// The number of the first event.
    first: u64,
    origin: Interval,
}

#[derive(Clone, Debug)]
pub(super) struct Tracker {
    /// In nanoseconds.
    unit: i128,
    tolerance: i128,
    /// Whether events may have been logged in another order than they happened.
    reorders: bool,
    /// Whether any events may be missing from the horizon on, since the log was cut off.
    is_cut_off: bool,
    /// All the origins of the guesses lie in this.
    origin: Interval,
    /// The first instant that is not settled.
    now: u64,
    /// No line that is still to come falls before this instant.
    horizon: u64,
    guesses: Vec<Guess>,
    joining: Option<Joining>,
    /// The events that some guess may still take, each with the first and the last instant of its window.
    events: VecDeque<(Event, [u64; 2])>,
    /// The number of the first of those, and of the first whose window has not opened.
    first: u64,
    opened: u64,
    /// The guesses made since the last line.
    effort: usize,
    spare: Vec<Guess>,
}

/// A violation, with what is known of its cause.
pub(super) struct Blame {
    pub(super) event: Option<Box<Event>>,
    pub(super) violation: Violation,
    /// The real time of model time 0 for the times in the violation, and the length of a unit.
    pub(super) scale: (i128, i128),
}

impl Tracker {
    /// Starts at the initial state. The real time of model time 0 lies in `origin`.
    pub(super) fn new(monitor: &Monitor, unit: i128, tolerance: Option<i128>, origin: Interval) -> Self {
        let guess = |&(wait, state): &(u64, StateId)| Guess { owed: SmallVec::new(), wait, state, origin };
        Self {
            unit,
            tolerance: tolerance.unwrap_or(0),
            reorders: tolerance.is_some(),
            is_cut_off: false,
            origin,
            now: 0,
            horizon: 0,
            guesses: monitor.frontier.positions.iter().map(guess).collect(),
            joining: None,
            events: VecDeque::new(),
            first: 0,
            opened: 0,
            effort: 0,
            spare: Vec::new(),
        }
    }

    /// Half a unit to each side of the present origin. A run that is joined may have any phase.
    pub(super) fn any_phase(&self) -> Interval {
        [middle(self.origin) - self.unit / 2, middle(self.origin) + self.unit / 2]
    }

    /// Forgets the events so far, and how far the log has come.
    pub(super) fn forget(&mut self) {
        self.first += self.events.len() as u64;
        self.opened = self.first;
        self.events.clear();
        self.guesses.clear();
        self.horizon = 0;
    }

    /// A whole unit of origins, all so early that an event logged at `stamp` is not before model time 0.
    pub(super) fn phase_before(&self, stamp: i128) -> Interval {
        [stamp - self.tolerance - self.unit + 1, stamp - self.tolerance]
    }

    pub(super) fn origin(&self) -> Interval {
        self.origin
    }

    /// The model time that the log has reached.
    pub(super) fn reached(&self) -> u64 {
        self.now.max(self.horizon)
    }

    /// The real time from which to join again after a violation. One long silence is one violation.
    pub(super) fn resumption(&self, was_overdue: bool) -> i128 {
        let instant =
            if was_overdue { self.next_opening().unwrap_or(self.horizon).max(self.now) } else { self.now };
        self.origin[0] + i128::from(instant) * self.unit
    }

    /// Forgets where the run is. Events that were logged up to the real time `stamp` may be missing.
    pub(super) fn join(&mut self, stamp: i128, origin: Interval) {
        self.origin = origin;
        self.guesses.clear();
        self.events.drain(..(self.opened - self.first) as usize);
        self.first = self.opened;
        let [opens, closes] = self.window(stamp);
        self.now = opens;
        for position in 0..self.events.len() {
            let [first, last] = self.window(self.events[position].0.stamp);
            self.now = self.now.min(first);
            self.events[position].1 = [first, last];
        }
        self.joining = Some(Joining { free_until: closes, first: self.first, origin });
    }

    /// The instants that are within the tolerance of a real time. If there is none, it is the nearest.
    fn window(&self, stamp: i128) -> [u64; 2] {
        let instant = |time: i128| u64::try_from(time.max(0)).unwrap_or(u64::MAX) / self.unit as u64;
        let opens = instant(stamp - self.tolerance - self.origin[1] + self.unit - 1);
        let closes = instant(stamp + self.tolerance - self.origin[0]);
        if opens <= closes {
            [opens, closes]
        } else {
            [instant(stamp - middle(self.origin) + self.unit / 2); 2]
        }
    }

    /// Notes that no later line is logged before `stamp`.
    pub(super) fn reach(&mut self, stamp: i128) {
        self.effort = 0;
        self.horizon = self.horizon.max(self.window(stamp)[0]);
    }

    pub(super) fn push(&mut self, event: Event) -> Result<(), MonitorError> {
        let [opens, closes] = self.window(event.stamp);
        if closes < self.horizon {
            return Err(MonitorError::OutOfOrder { time: closes, now: self.horizon });
        }
        if self.events.len() >= MOST_WAITING {
            return Err(MonitorError::TooManyOrders);
        }
        self.effort = 0;
        self.horizon = self.horizon.max(opens);
        self.events.push_back((event, [self.horizon, closes]));
        Ok(())
    }

    /// Settles the instants before the horizon, up to the first violation. `monitor` lends its frontier.
    pub(super) fn settle(&mut self, monitor: &mut Monitor) -> Result<Option<Box<Blame>>, MonitorError> {
        while self.now < self.horizon {
            self.take_events(monitor)?;
            if let Some(blame) = self.pass(monitor, self.horizon)? {
                return Ok(Some(blame));
            }
        }
        Ok(None)
    }

    /// The same at the end of the log: some guess must take all events, and may then be anywhere.
    pub(super) fn finish(&mut self, monitor: &mut Monitor) -> Result<Option<Box<Blame>>, MonitorError> {
        loop {
            self.take_events(monitor)?;
            let has_all = self.guesses.iter().any(|guess| guess.owed.is_empty())
                || self.joining.as_ref().is_some_and(|joining| joining.first == self.opened);
            if has_all && self.next_opening().is_none() {
                return Ok(None);
            }
            if let Some(blame) = self.pass(monitor, u64::MAX)? {
                return Ok(Some(blame));
            }
        }
    }

    /// Like [`finish`](Self::finish), but lines may be missing from the horizon on. So it finds only a violation that
    /// no later line could have explained.
    pub(super) fn finish_early(&mut self, monitor: &mut Monitor) -> Result<Option<Box<Blame>>, MonitorError> {
        self.is_cut_off = true;
        let blame = self.finish(monitor);
        self.is_cut_off = false;
        blame
    }

    fn best_guess(&self) -> Option<&Guess> {
        self.guesses.iter().min_by_key(|guess| (guess.owed.len(), std::cmp::Reverse(guess.owed.first())))
    }

    /// The events whose windows have opened, and that the guess which has got furthest has not taken.
    pub(super) fn owed(&self) -> impl Iterator<Item = &Event> {
        self.best_guess().into_iter().flat_map(|guess| &guess.owed).map(|&number| &self.event(number).0)
    }

    /// Those whose windows have not opened.
    pub(super) fn unopened(&self) -> impl Iterator<Item = &Event> {
        self.events.iter().skip((self.opened - self.first) as usize).map(|(event, _)| event)
    }

    fn event(&self, number: u64) -> &(Event, [u64; 2]) {
        &self.events[(number - self.first) as usize]
    }

    fn next_opening(&self) -> Option<u64> {
        self.events.get((self.opened - self.first) as usize).map(|(_, window)| window[0])
    }

    /// Opens the windows of this instant, and adds all guesses that follow within it.
    fn take_events(&mut self, monitor: &Monitor) -> Result<(), MonitorError> {
        let automaton = &*monitor.automaton;
        while self.next_opening().is_some_and(|opens| opens <= self.now) {
            for guess in &mut self.guesses {
                guess.owed.push(self.opened);
            }
            self.opened += 1;
        }
        let mut guesses = std::mem::take(&mut self.guesses);
        let mut table = FxHashSet::default();
        let is_free = self.reorders
            && (self.joining.as_ref().is_some_and(|joining| self.now <= joining.free_until)
                || (self.is_cut_off && self.now >= self.horizon));
        if let Some(joining) = &self.joining {
            let owed: SmallVec<_> = (joining.first..self.opened).collect();
            for state in automaton.after_silence(self.now.saturating_sub(joining.free_until)) {
                add(
                    &mut guesses,
                    &mut table,
                    Guess { owed: owed.clone(), wait: 0, state, origin: joining.origin },
                );
            }
        }
        let mut done = 0;
        while let Some(guess) = guesses.get(done).cloned() {
            done += 1;
            if guess.wait > 0 {
                continue;
            }
            let state = &automaton.states[guess.state.index()];
            let missing = state.moves.iter().filter(|_| is_free).map(|next| next.target);
            for target in state.internal.iter().copied().chain(missing) {
                add(&mut guesses, &mut table, Guess { state: target, ..guess.clone() });
            }
            for position in 0..guess.owed.len().min(if self.reorders { usize::MAX } else { 1 }) {
                let (event, _) = self.event(guess.owed[position]);
                let Some(origin) =
                    self.origin_if_now(&guess, event).filter(|_| self.is_most_urgent(&guess, position))
                else {
                    continue;
                };
                for next in state.moves_of(event.message).filter(|next| event.fits(next)) {
                    let mut owed = guess.owed.clone();
                    owed.remove(position);
                    add(&mut guesses, &mut table, Guess { owed, wait: 0, state: next.target, origin });
                }
            }
            if guesses.len() > MOST_GUESSES {
                return Err(MonitorError::TooManyOrders);
            }
        }
        self.effort += guesses.len() + 1;
        self.guesses = guesses;
        if self.effort > MOST_EFFORT { Err(MonitorError::TooManyOrders) } else { Ok(()) }
    }

    /// The origins of a guess under which the event can have happened in this instant.
    fn origin_if_now(&self, guess: &Guess, event: &Event) -> Option<Interval> {
        let exact = event.stamp - i128::from(self.now) * self.unit;
        let origin =
            [guess.origin[0].max(exact - self.tolerance), guess.origin[1].min(exact + self.tolerance)];
        (origin[0] <= origin[1]).then_some(origin)
    }

    /// Of events that are alike, the one that was stamped first may as well be taken first.
    fn is_most_urgent(&self, guess: &Guess, position: usize) -> bool {
        let (event, _) = self.event(guess.owed[position]);
        let precedes = |(place, &number): (usize, &u64)| {
            let (other, _) = self.event(number);
            (other.stamp, place) < (event.stamp, position) && other.is_like(event)
        };
        !self.reorders || !guess.owed.iter().enumerate().any(precedes)
    }

    /// The last instant at which none of these events is lost.
    fn deadline(&self, owed: impl Iterator<Item = u64>) -> u64 {
        owed.map(|number| self.event(number).1[1]).min().unwrap_or(u64::MAX)
    }

    /// Lets time pass up to the next instant at which anything can happen, but not past `until`.
    fn pass(&mut self, monitor: &mut Monitor, until: u64) -> Result<Option<Box<Blame>>, MonitorError> {
        let until = until.min(self.next_opening().unwrap_or(u64::MAX));
        let mut next = std::mem::take(&mut self.spare);
        next.clear();
        let mut step = until - self.now;
        for guess in &self.guesses {
            let left = self.deadline(guess.owed.iter().copied()).saturating_sub(self.now);
            let state = &monitor.automaton.states[guess.state.index()];
            let own = [(if state.is_idle { FOR_EVER } else { guess.wait }, guess.state)];
            let waits = if own[0].0 > 0 { &own[..] } else { &state.waits };
            // A guess that owes an event must reach a state in time to take it.
            for &(wait, state) in
                waits.iter().filter(|&&(wait, _)| guess.owed.is_empty() || wait <= left && wait < FOR_EVER)
            {
                next.push(Guess { wait, state, ..guess.clone() });
            }
        }
        let joins_until = self.joining.as_ref().map(|joining| {
            self.deadline(joining.first..self.opened)
                .min(joining.free_until.saturating_add(monitor.automaton.silences().1))
        });
        let joins_until = joins_until.filter(|&last| last > self.now);
        if next.is_empty() && joins_until.is_none() {
            return Ok(Some(self.blame(monitor).into()));
        }
        match (&self.joining, joins_until) {
            (Some(joining), Some(last)) if joining.first == self.opened => {
                // Those that were placed anywhere are placed again when an event needs them.
                next.clear();
                step = step.min(last - self.now);
            }
            (_, Some(_)) => step = 1,
            // The missing events may go on for longer than the first event can wait.
            (Some(joining), None) if joining.free_until > self.now => {}
            _ => self.joining = None,
        }
        if self.joining.is_none()
            && next.iter().all(|guess| guess.owed.is_empty())
            && next.iter().any(|guess| guess.wait < step)
        {
            return self.pass_silence(monitor, next, until);
        }
        step = next.iter().map(|guess| guess.wait).fold(step, u64::min);
        for guess in next.iter_mut().filter(|guess| guess.wait != FOR_EVER) {
            guess.wait -= step;
        }
        self.commit(next, self.now + step);
        Ok(None)
    }

    /// No guess owes an event, so the exact monitor can skip cycles. It does so for each interval of origins.
    fn pass_silence(
        &mut self,
        monitor: &mut Monitor,
        mut waiting: Vec<Guess>,
        until: u64,
    ) -> Result<Option<Box<Blame>>, MonitorError> {
        waiting.sort_unstable_by_key(|guess| guess.origin);
        let mut next = std::mem::take(&mut self.guesses);
        next.clear();
        let mut furthest = self.now;
        for group in waiting.chunk_by(|a, b| a.origin == b.origin) {
            let Monitor { automaton, frontier, limits, .. } = monitor;
            frontier.place(automaton, self.now, group.iter().map(|guess| (guess.wait, guess.state)));
            frontier.advance(automaton, until, limits.as_ref())?;
            if frontier.now > furthest {
                furthest = frontier.now;
                next.clear();
            }
            if frontier.now == furthest {
                next.extend(frontier.positions.iter().map(|&(wait, state)| Guess {
                    wait,
                    state,
                    ..group[0].clone()
                }));
            }
        }
        self.guesses = waiting;
        self.commit(next, furthest);
        Ok(None)
    }

    fn commit(&mut self, mut next: Vec<Guess>, now: u64) {
        if next.len() > 1 {
            next.sort_unstable_by(|a, b| {
                (&a.owed, a.wait, a.state, a.origin[0], b.origin[1]).cmp(&(
                    &b.owed,
                    b.wait,
                    b.state,
                    b.origin[0],
                    a.origin[1],
                ))
            });
            // One whose origins another has too adds nothing.
            next.dedup_by(|later, kept| {
                (&later.owed, later.wait, later.state) == (&kept.owed, kept.wait, kept.state)
                    && later.origin[1] <= kept.origin[1]
            });
        }
        if self.joining.is_none() {
            self.origin = next.iter().map(|guess| guess.origin).reduce(hull).unwrap_or(self.origin);
        }
        let needed = next
            .iter()
            .filter_map(|guess| guess.owed.first().copied())
            .chain(self.joining.as_ref().map(|joining| joining.first));
        let needed = needed.fold(self.opened, u64::min);
        self.events.drain(..(needed - self.first) as usize);
        self.first = needed;
        self.now = now;
        self.spare = std::mem::replace(&mut self.guesses, next);
    }

    /// Judges as the exact monitor would, from the guesses that have got furthest.
    #[cold]
    fn blame(&self, monitor: &mut Monitor) -> Blame {
        let best = self.best_guess();
        let owed = best.map_or(&[][..], |guess| &guess.owed);
        // Guesses that have joined the run at different instants count their times from origins a whole unit apart.
        let anchor = middle(best.map_or(self.origin, |guess| guess.origin));
        let is_alike = |guess: &&Guess| {
            guess.owed[..] == *owed && (middle(guess.origin) - anchor).abs() <= self.unit / 2
        };
        let alike = self.guesses.iter().filter(is_alike);
        let scale = (alike.clone().map(|guess| guess.origin).reduce(hull).map_or(anchor, middle), self.unit);
        let positions = alike.map(|guess| (guess.wait, guess.state));
        monitor.frontier.place(&monitor.automaton, self.now, positions);
        let Some((event, _)) =
            owed.iter().map(|&number| self.event(number)).min_by_key(|(_, window)| window[1])
        else {
            let violation = monitor.describe(ViolationKind::Overdue, None, None);
            return Blame { event: self.unopened().next().cloned().map(Box::new), violation, scale };
        };
        let upcoming = monitor.frontier.upcoming(&monitor.automaton);
        let fits_now = upcoming
            .iter()
            .any(|(time, next)| *time == self.now && next.message == event.message && event.fits(next));
        let kind = if fits_now { ViolationKind::OffTime } else { monitor.kind_of_refusal(event.message) };
        let name = monitor.names().name(event.message);
        let action = Action::new(name).with_arguments(event.arguments.iter().flatten().cloned());
        Blame {
            event: Some(event.clone().into()),
            violation: monitor.describe(kind, Some(action), None),
            scale,
        }
    }
}

/// The likeliest origin in an interval.
fn middle(origin: Interval) -> i128 {
    origin[0].midpoint(origin[1])
}

fn hull(a: Interval, b: Interval) -> Interval {
    [a[0].min(b[0]), a[1].max(b[1])]
}

#[inline]
fn add(guesses: &mut Vec<Guess>, table: &mut FxHashSet<Guess>, guess: Guess) {
    let is_new = if guesses.len() < FEW_GUESSES {
        !guesses.contains(&guess)
    } else {
        if table.is_empty() {
            table.extend(guesses.iter().cloned());
        }
        table.insert(guess.clone())
    };
    if is_new {
        guesses.push(guess);
    }
}
