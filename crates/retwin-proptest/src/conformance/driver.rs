//! One run of the closed loop.

use std::panic::{AssertUnwindSafe, catch_unwind};

use retwin_lts::{Action, Label, StateId};
use retwin_monitor::{Monitor, MonitorError};

use super::coverage::Taken;
use super::policy::Policy;
use super::specification::{InputId, Move, Specification, suggestion};
use super::{Fault, Implementation, NotJudged};

/// Something that is not overdue after this long a silence never is.
const LONGEST_SILENCE: u64 = 1 << 40;
/// A timer that is still due after so many silent firings in one instant is stuck.
const MOST_FIRINGS: usize = 1000;
/// Timers without outputs are not events, but a run has only so many of them for each of its steps.
const TURNS_PER_STEP: usize = 200;
/// Code may be polled so many times more while the twin only waits, which costs the driver next to nothing.
pub(super) const SPARE_POLLS: usize = 1 << 25;

/// Where a run is cut off.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub(super) events: usize,
    pub(super) choices: usize,
    pub(super) spare_polls: usize,
}

impl Bounds {
    pub(super) fn of(steps: usize) -> Self {
        Self { events: steps, choices: steps, spare_polls: SPARE_POLLS }
    }

    fn turns(self) -> usize {
        self.events.max(self.choices).max(1).saturating_mul(TURNS_PER_STEP)
    }
}

/// What goes first when a timer is due and an input can be given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Precedence {
    Either,
    /// An input that must come in this instant.
    Input,
    Timer,
}

pub(super) enum Happening {
    Input(InputId),
    Output(Action),
}

pub(super) enum Ending {
    Passed,
    Failed(Fault),
    NotJudged(NotJudged),
}

pub(super) struct Trial {
    /// The moves made where there was a choice.
    pub(super) choices: Vec<Move>,
    /// With the output that was refused, if one was.
    pub(super) timeline: Vec<(u64, Happening)>,
    pub(super) end: u64,
    pub(super) polls: usize,
    pub(super) ending: Ending,
}

struct Driver<'a, I> {
    specification: &'a Specification,
    implementation: I,
    monitor: Monitor,
    taken: Option<&'a Taken>,
    timeline: Vec<(u64, Happening)>,
    /// Of timers in this instant, since the last event.
    silent_firings: usize,
    bounds: Bounds,
    polls: usize,
    /// Whether the last timer had no outputs.
    is_polled: bool,
}

/// The error is the end of the run.
type Progress<T = ()> = Result<T, Ending>;

pub(super) fn run(
    specification: &Specification,
    implementation: impl Implementation,
    policy: &mut impl Policy,
    bounds: Bounds,
    taken: Option<&Taken>,
) -> Trial {
    let monitor = specification.monitor.clone();
    let mut driver = Driver {
        specification,
        implementation,
        monitor,
        taken,
        timeline: Vec::new(),
        silent_firings: 0,
        bounds,
        polls: 0,
        is_polled: false,
    };
    let mut choices = Vec::new();
    let ending = driver.run(policy, &mut choices).err().unwrap_or(Ending::Passed);
    if let Some(taken) = taken {
        taken.count_run(&ending);
    }
    Trial { choices, end: driver.monitor.now(), polls: driver.polls, timeline: driver.timeline, ending }
}

fn guarded<T>(call: impl FnOnce() -> T) -> Progress<T> {
    catch_unwind(AssertUnwindSafe(call)).map_err(|payload| {
        let message =
            payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
        Ending::Failed(Fault::Panic(message.unwrap_or("no message").to_owned()))
    })
}

fn ending(error: MonitorError) -> Ending {
    match error {
        MonitorError::Violation(violation) => Ending::Failed(Fault::Violation(*violation)),
        _ => Ending::NotJudged(NotJudged::MonitorGaveUp),
    }
}

impl<I: Implementation> Driver<'_, I> {
    fn run(&mut self, policy: &mut impl Policy, choices: &mut Vec<Move>) -> Progress {
        let (bounds, mut options) = (self.bounds, Vec::new());
        for _ in 0..bounds.turns() {
            let timer = guarded(|| self.implementation.next_timer())?;
            let is_due =
                timer.is_some_and(|time| time <= self.monitor.now() || self.specification.twin.is_core());
            self.offer(timer, is_due, &mut options);
            let next = match options[..] {
                [] => return Err(self.at_rest()),
                // At the bound, a silence is still judged.
                [Move::Pass] if self.timeline.len() == bounds.events && !is_due => Move::Pass,
                _ if self.timeline.len() >= bounds.events => return Ok(()),
                [only] => only,
                _ if choices.len() >= bounds.choices => return Ok(()),
                _ => {
                    if is_due && options.contains(&Move::Pass) {
                        match policy.precedence() {
                            Precedence::Timer => options.retain(|&option| option == Move::Pass),
                            Precedence::Input if self.holds_input() => {
                                options.retain(|&option| option != Move::Pass)
                            }
                            Precedence::Input | Precedence::Either => {}
                        }
                    }
                    choices.push(policy.choose(self.states().next(), &options));
                    choices[choices.len() - 1]
                }
            };
            match (next, timer) {
                (Move::Give(input), _) => self.give(input, is_due)?,
                (Move::Pass, Some(time)) if is_due => self.fire(time.max(self.monitor.now()))?,
                (Move::Pass, _) => self.wait(timer.into_iter().chain(self.next_input()).min())?,
                (Move::Sleep, _) => self.sleep(timer)?,
            }
        }
        if self.is_over() { Ok(()) } else { Err(Ending::NotJudged(NotJudged::TooManyTimers)) }
    }

    /// Whether the twin has come to its end. Code that is polled never says that it is done.
    fn is_over(&self) -> bool {
        self.monitor.expected().is_empty()
    }

    /// The states that the twin can be in, apart from those that it is waiting for.
    fn states(&self) -> impl Iterator<Item = StateId> + Clone {
        self.monitor.positions().iter().filter(|(wait, _)| *wait == 0).map(|&(_, state)| state)
    }

    fn takes_input(&self) -> bool {
        self.states().any(|state| !self.specification.state(state).inputs.is_empty())
    }

    fn holds_input(&self) -> bool {
        self.states().any(|state| self.specification.state(state).holds_input())
    }

    /// After a race the twin can be in several states. A move must then be right whichever it is.
    fn offer(&self, timer: Option<u64>, is_due: bool, options: &mut Vec<Move>) {
        let mut states = self.states().map(|state| self.specification.state(state));
        let positions = self.monitor.positions().len();
        options.clear();
        if !self.holds_input() || is_due && states.clone().any(|state| !state.outputs.is_empty()) {
            options.extend((is_due || !self.specification.twin.is_core()).then_some(Move::Pass));
        }
        let all = states.clone();
        let Some(first) = states.next() else { return };
        let is_common = |input| {
            positions == 1
                || all.clone().filter(|state| state.inputs.iter().any(|own| own.0 == input)).count()
                    == positions
        };
        if positions == 1 && first.can_wait && !is_due && !first.inputs.is_empty() {
            let skips_a_chance = self
                .next_input()
                .is_some_and(|chance| self.is_polled || timer.is_none_or(|time| chance < time));
            options.extend(skips_a_chance.then_some(Move::Sleep));
        }
        options.extend(first.inputs.iter().filter(|own| is_common(own.0)).map(|own| Move::Give(own.0)));
    }

    /// The first later time at which the twin takes an input.
    fn next_input(&self) -> Option<u64> {
        let silences = self.monitor.positions().iter().filter_map(|&(wait, state)| {
            let (wait, state) = match self.specification.state(state).wait {
                _ if wait > 0 => (wait, state),
                own => own.map(|(wait, edge)| (wait, self.specification.edge(edge).target))?,
            };
            self.specification.state(state).next_input.map(|rest| rest.saturating_add(wait))
        });
        silences.min().map(|silence| silence.saturating_add(self.monitor.now()))
    }

    /// There is no input to give, and no timer to fire.
    fn at_rest(&self) -> Ending {
        let trace = self.timeline.iter().map(|(_, happening)| match happening {
            Happening::Input(input) => &self.specification.inputs[input.index()],
            Happening::Output(action) => action,
        });
        if self.takes_input() {
            return Ending::NotJudged(NotJudged::AmbiguousRace);
        }
        if self.states().any(|state| self.specification.state(state).outputs.is_empty()) {
            return Ending::Passed;
        }
        match self.specification.must_go_on(trace) {
            Some(true) => Ending::Failed(Fault::Silence(
                self.monitor.expected().into_iter().map(|next| next.action).collect(),
            )),
            Some(false) => Ending::Passed,
            None => Ending::NotJudged(NotJudged::UnknownSilence),
        }
    }

    /// Lets time pass until `time`, or for ever. It stops earlier where the twin needs an input.
    fn wait(&mut self, time: Option<u64>) -> Progress {
        let start = self.monitor.now();
        let from = self.states().next();
        let result = self.monitor.advance(time.unwrap_or(start.saturating_add(LONGEST_SILENCE)));
        self.silent_firings = 0;
        self.mark_waits(from, start);
        match result {
            Ok(()) if time.is_none() => Err(Ending::Passed),
            Ok(()) => Ok(()),
            Err(MonitorError::Violation(_)) if self.monitor.now() > start && self.takes_input() => Ok(()),
            // The model itself stops the clock here.
            Err(error) if error.violation().is_some_and(|violation| violation.expected().is_empty()) => {
                Err(Ending::Passed)
            }
            Err(error) => Err(ending(error)),
        }
    }

    /// Lets every optional input go by up to the next timer. For code that is polled, that is the next tick. So there it
    /// goes on up to the time at which the twin needs an event, or else that time might be more choices away than a run has.
    fn sleep(&mut self, timer: Option<u64>) -> Progress {
        let (start, from) = (self.monitor.now(), self.states().next());
        let allowed = self.bounds.spare_polls.saturating_sub(self.polls) as u64;
        let deadline = self.is_polled.then(|| self.monitor.clone()).and_then(|mut monitor| {
            monitor.advance(start.saturating_add(allowed)).err()?.violation().map(|_| monitor.now())
        });
        let Some(end) = deadline.filter(|&end| timer.is_some_and(|time| time < end)) else {
            return self.wait(timer);
        };
        let outputs = self.poll(end)?;
        self.mark_waits(from, start);
        self.take_outputs(outputs)
    }

    /// Marks the waits since the twin was in `from` at the time `start`.
    fn mark_waits(&self, from: Option<StateId>, start: u64) {
        if let (Some(taken), Some(state)) = (self.taken, from) {
            taken.mark_waits(self.specification, state, self.monitor.now() - start);
        }
    }

    fn fire(&mut self, time: u64) -> Progress {
        let is_same_instant = time == self.monitor.now();
        self.monitor.advance(time).map_err(ending)?;
        let outputs = guarded(|| self.implementation.advance(time))?;
        self.silent_firings = if outputs.is_empty() && is_same_instant { self.silent_firings + 1 } else { 0 };
        if self.silent_firings > MOST_FIRINGS {
            return Err(Ending::Failed(Fault::StuckTimer));
        }
        if !outputs.is_empty() {
            return self.take_outputs(outputs);
        }
        let wait = self.monitor.positions().iter().map(|&(wait, _)| wait).min().unwrap_or(0);
        let outputs = self.poll(time.saturating_add(wait))?;
        self.take_outputs(outputs)
    }

    /// Those of a timer.
    fn take_outputs(&mut self, outputs: Vec<Action>) -> Progress {
        self.is_polled = outputs.is_empty();
        let had_input = self.takes_input();
        let mut outputs = self.named(outputs)?.into_iter();
        while let Some(output) = outputs.next() {
            let result = self.take(&output);
            let lacks_input =
                |state| self.specification.needs_input_before(state, &output, outputs.as_slice());
            let is_excused = result.is_err() && had_input && self.states().any(lacks_input);
            self.timeline.push((self.monitor.now(), Happening::Output(output)));
            // The driver could have given that input first, so the code is not to blame.
            if is_excused {
                return Err(Ending::NotJudged(NotJudged::WithheldInput));
            }
            result.map_err(ending)?;
        }
        Ok(())
    }

    /// Fires the timers that come before `end`, up to the first that has outputs. The twin must allow that silence.
    fn poll(&mut self, end: u64) -> Progress<Vec<Action>> {
        let round = self.bounds.turns();
        loop {
            let (mut now, mut left) = (self.monitor.now(), round - self.polls % round);
            let allowed = left;
            let outputs = guarded(|| {
                while left > 0
                    && let Some(time) =
                        self.implementation.next_timer().filter(|&time| now < time && time < end)
                {
                    (now, left) = (time, left - 1);
                    let outputs = self.implementation.advance(time);
                    if !outputs.is_empty() {
                        return outputs;
                    }
                }
                Vec::new()
            })?;
            self.polls += allowed - left;
            self.monitor.advance(now).map_err(ending)?;
            if left > 0 || !outputs.is_empty() {
                return Ok(outputs);
            } else if self.is_over() {
                return Err(Ending::Passed);
            } else if self.polls > self.bounds.spare_polls {
                return Err(Ending::NotJudged(NotJudged::TooManyTimers));
            }
        }
    }

    fn give(&mut self, input: InputId, is_timer_due: bool) -> Progress {
        let (now, action) = (self.monitor.now(), &self.specification.inputs[input.index()]);
        let position = self.timeline.len();
        self.timeline.push((now, Happening::Input(input)));
        self.silent_firings = 0;
        let outputs = guarded(|| self.implementation.input(now, action))?;
        let outputs = self.named(outputs)?;
        if is_timer_due
            && !outputs.is_empty()
            && let Some(before) = self.race(action, &outputs)
        {
            self.timeline.extend(outputs.into_iter().map(|output| (now, Happening::Output(output))));
            self.timeline[position..=position + before].rotate_left(1);
            return Ok(());
        }
        self.take(action).map_err(ending)?;
        for output in outputs {
            let result = self.take(&output);
            self.timeline.push((now, Happening::Output(output)));
            result.map_err(ending)?;
        }
        Ok(())
    }

    /// The code may have fired its timer before it took the input, so the first outputs may have come before that.
    /// Follows every such order that the twin allows, and gives the fewest outputs before the input.
    fn race(&mut self, input: &Action, outputs: &[Action]) -> Option<usize> {
        let start = self.monitor.positions().to_vec();
        let mut ends = Vec::new();
        let mut fewest = None;
        for before in 0..=outputs.len() {
            let order = || outputs[..before].iter().chain([input]).chain(&outputs[before..]);
            let now = self.monitor.now();
            self.monitor.place(&start);
            if order().all(|action| self.monitor.event(now, action.name(), action.arguments()).is_ok()) {
                // Once more, since only an order that is allowed to its end counts as taken.
                self.monitor.place(&start);
                order().try_for_each(|action| self.take(action)).ok()?;
                ends.extend_from_slice(self.monitor.positions());
                fewest.get_or_insert(before);
            }
        }
        self.monitor.place(if ends.is_empty() { &start } else { &ends });
        fewest
    }

    /// Gives each output its full name.
    fn named(&mut self, mut outputs: Vec<Action>) -> Progress<Vec<Action>> {
        for output in &mut outputs {
            match self.specification.output(output.name()) {
                Some(name) if name == output.name() => {}
                Some(name) => *output = Action::new(name).with_arguments(output.arguments().iter().cloned()),
                None => {
                    self.timeline.push((self.monitor.now(), Happening::Output(output.clone())));
                    let near = suggestion(output.name(), self.specification.output_names());
                    return Err(Ending::Failed(Fault::UnknownOutput(output.name().to_owned(), near)));
                }
            }
        }
        Ok(outputs)
    }

    fn take(&mut self, action: &Action) -> Result<(), MonitorError> {
        let from = self.states().next();
        self.monitor.event(self.monitor.now(), action.name(), action.arguments())?;
        if let (Some(taken), Some(from)) = (self.taken.filter(|taken| !taken.is_complete()), from) {
            let state = self.specification.state(from);
            let edges = state.outputs.iter().copied().chain(state.inputs.iter().map(|own| own.1));
            let fitting = edges.filter_map(|id| match self.specification.edge(id) {
                edge if self.states().all(|state| state != edge.target) => None,
                edge => match &edge.label {
                    Label::Action(own) if own.name() == action.name() => Some((own != action, id)),
                    _ => None,
                },
            });
            if let Some((_, edge)) = fitting.min() {
                taken.mark(edge);
            }
        }
        Ok(())
    }
}
