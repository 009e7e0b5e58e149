//! The rules by which rebecs take turns and time passes.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::execute::{Exit, Run};
use crate::logic::{Kripke, Move, Reading};
use crate::value::Value;
use crate::world::World;
use crate::{Step, Ticks};

const NO_PRIORITY: i64 = i64::MAX;
/// Beyond these a model counts as too large.
const LONGEST_WAIT: i32 = 10_000;
const MOST_CHOICES: usize = 12;

/// Why there is no state space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unfinished {
    /// The model fails.
    Fails,
    /// It has more states than allowed, or runs too long for the oracle.
    TooLarge,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Message<'t> {
    pub(crate) arrival: i32,
    pub(crate) server: &'t str,
    pub(crate) arguments: Vec<Value>,
    pub(crate) sender: usize,
    pub(crate) deadline: Option<i32>,
}

/// An activation, as far as it has come.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Activation<'t> {
    message: Option<Message<'t>>,
    choices: Vec<usize>,
    delays: usize,
    elapsed: i32,
    wake: i32,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Rebec<'t> {
    /// While it is suspended, as they were when the activation started.
    variables: Vec<Value>,
    /// As they are now.
    shown: Vec<Value>,
    queue: Vec<Message<'t>>,
    suspended: Option<Activation<'t>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct State<'t> {
    rebecs: Vec<Rc<Rebec<'t>>>,
    /// Stays 0 unless the model mentions an absolute time.
    now: i32,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Internal,
    Wait(u64),
    Take { rebec: usize, server: String, arguments: String },
}

/// A model's state space, with nothing hidden.
#[derive(Clone, Debug)]
pub struct Space {
    states: usize,
    edges: BTreeSet<(usize, Event, usize)>,
    /// Each rebec's name, and the names of its types.
    names: Vec<Vec<String>>,
    /// By state, the integer and boolean variables as `rebec.name`. State 0 has none.
    values: Vec<BTreeMap<String, Reading>>,
}

impl Space {
    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.states
    }

    /// The states with their variables, and with a state of its own for each tick of a wait.
    pub fn kripke(&self, is_core: bool) -> Kripke {
        let mut kripke =
            Kripke { initial: Vec::new(), moves: vec![Vec::new(); self.states], values: self.values.clone() };
        for (source, event, target) in &self.edges {
            match event {
                _ if *source == 0 => kripke.initial.push(*target),
                Event::Internal => kripke.moves[*source].push((Move::Unseen, *target)),
                Event::Take { rebec, .. } => kripke.moves[*source].push((Move::Of(*rebec), *target)),
                Event::Wait(time) => {
                    let mut last = *source;
                    for _ in 1..*time {
                        kripke.moves[last].push((Move::Tick, kripke.values.len()));
                        last = kripke.values.len();
                        kripke.values.push(self.values[*source].clone());
                        kripke.moves.push(Vec::new());
                    }
                    kripke.moves[last].push((Move::Tick, *target));
                }
            }
        }
        for (state, moves) in kripke.moves.iter_mut().enumerate().filter(|(_, moves)| moves.is_empty()) {
            moves.push((if is_core { Move::Unseen } else { Move::Tick }, state));
        }
        kripke
    }

    /// Whether some state has no step.
    pub fn can_stop(&self) -> bool {
        let moves =
            |state| self.edges.iter().any(|edge| edge.0 == state && *edge != (state, Event::Internal, state));
        !(1..self.states).all(moves)
    }

    /// The system on unit ticks. Each selector is an optional rebec or class, and a server, spelt exactly.
    pub fn observe(&self, selectors: &[(Option<&str>, &str)], with_arguments: bool) -> Ticks {
        let edges = self.edges.iter().map(|(source, event, target)| {
            let (step, count) = match event {
                Event::Wait(time) => (Step::Tick, *time),
                Event::Internal => (Step::Tau, 1),
                Event::Take { rebec, server, arguments } => {
                    let names = &self.names[*rebec];
                    let selects = |(owner, name): &(Option<&str>, &str)| {
                        name == server && owner.is_none_or(|o| names.iter().any(|n| n == o))
                    };
                    let list = if with_arguments && !arguments.is_empty() {
                        format!("({arguments})")
                    } else {
                        String::new()
                    };
                    (
                        if selectors.iter().any(selects) {
                            Step::Act(format!("{}.{server}{list}", names[0]))
                        } else {
                            Step::Tau
                        },
                        1,
                    )
                }
            };
            (*source, step, count, *target)
        });
        Ticks::new(self.states, edges)
    }
}

/// Explores a well-typed model.
///
/// # Panics
///
/// If the text does not parse, or uses `new`.
pub fn explore(text: &str, most_states: usize) -> Result<Space, Unfinished> {
    explore_with(text, most_states, Mode::Timed)
}

/// Explores a model as Core Rebeca. No state of the result ticks.
pub fn explore_core(text: &str, most_states: usize) -> Result<Space, Unfinished> {
    explore_with(text, most_states, Mode::Core)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Timed,
    Until(i32),
    Core,
}

/// Explores a model up to and with the time `horizon`. A wait that ends later ends in a state that idles.
pub fn explore_until(text: &str, most_states: usize, horizon: u16) -> Result<Space, Unfinished> {
    explore_with(text, most_states, Mode::Until(horizon.into()))
}

fn explore_with(text: &str, most_states: usize, mode: Mode) -> Result<Space, Unfinished> {
    let horizon = if let Mode::Until(time) = mode { Some(time) } else { None };
    let tree = retwin_parser::parse(text).expect("the oracle is given models that parse");
    let mut words = text.split(|c: char| !c.is_alphanumeric());
    let keeps_clock = horizon.is_some()
        || words.any(|word| matches!(word, "now" | "currentMessageArrival" | "currentMessageDeadline"));
    let rules = Rules { world: World::new(&tree)?, keeps_clock, is_core: mode == Mode::Core, most_states };
    // State 0 is before the constructors. An internal step from it changes no equivalence.
    let mut numbers = FxHashMap::default();
    let mut states = Vec::<State<'_>>::new();
    let mut edges = BTreeSet::new();
    for source in 0.. {
        let successors: Vec<_> = match source {
            0 => rules.initial_states()?.into_iter().map(|state| (Event::Internal, state)).collect(),
            _ if source > states.len() => break,
            _ if horizon.is_some_and(|horizon| states[source - 1].now > horizon) => Vec::new(),
            _ => rules.successors(&states[source - 1])?,
        };
        if successors.is_empty() && mode == Mode::Core {
            edges.insert((source, Event::Internal, source));
        }
        for (event, state) in successors {
            let target = *numbers.entry(state).or_insert_with_key(|state| {
                states.push(state.clone());
                states.len()
            });
            edges.insert((source, event, target));
        }
        if states.len() > most_states {
            return Err(Unfinished::TooLarge);
        }
    }
    let names = rules
        .world
        .rebecs
        .iter()
        .map(|r| [r.line.name.as_str()].iter().chain(&r.types).map(|name| name.to_string()).collect());
    let readings = |state: &State<'_>| {
        let mut readings = BTreeMap::new();
        for (declared, rebec) in rules.world.rebecs.iter().zip(&state.rebecs) {
            for ((name, _), value) in declared.variables.iter().zip(&rebec.shown) {
                let reading = match value {
                    Value::Bool(holds) => Reading::Boolean(*holds),
                    Value::Byte(_) | Value::Short(_) | Value::Int(_) => Reading::Integer(value.int()),
                    _ => continue,
                };
                readings.insert(format!("{}.{name}", declared.line.name.as_str()), reading);
            }
        }
        readings
    };
    let values = [BTreeMap::new()].into_iter().chain(states.iter().map(readings)).collect();
    Ok(Space { states: states.len() + 1, edges, names: names.collect(), values })
}

struct Rules<'t> {
    world: World<'t>,
    keeps_clock: bool,
    is_core: bool,
    most_states: usize,
}

impl<'t> Rules<'t> {
    fn initial_states(&self) -> Result<Vec<State<'t>>, Unfinished> {
        let fresh = |rebec: &crate::world::Rebec<'_>| {
            Rc::new(Rebec {
                variables: rebec.variables.iter().map(|(_, value)| value.clone()).collect(),
                shown: Vec::new(),
                queue: Vec::new(),
                suspended: None,
            })
        };
        let mut states = vec![State { rebecs: self.world.rebecs.iter().map(fresh).collect(), now: 0 }];
        for rebec in 0..self.world.rebecs.len() {
            let outcomes = states.iter().map(|state| self.run(state, rebec, Activation::default()));
            states = outcomes.collect::<Result<Vec<_>, _>>()?.concat();
            if states.len() > self.most_states {
                return Err(Unfinished::TooLarge);
            }
        }
        Ok(states)
    }

    fn priority(&self, rebec: usize, message: &Message<'t>, kind: &str) -> Option<i64> {
        let server = self.world.procedure(rebec, message.server, &message.arguments)?;
        let is_start = message.server == "initial" && self.world.rebecs[rebec].is_old_style;
        if is_start {
            (kind == "priority").then_some(i64::MIN)
        } else {
            Some(self.world.annotation(&server.annotations, kind)?.int().into())
        }
    }

    /// The positions of the messages that an idle rebec may take.
    fn first_messages(&self, rebec: usize, queue: &[Message<'t>]) -> Vec<usize> {
        if self.is_core {
            return (0..queue.len().min(1)).collect();
        }
        let level = |m| {
            self.priority(rebec, m, "priority")
                .or(self.priority(rebec, m, "globalPriority"))
                .unwrap_or(NO_PRIORITY)
        };
        let first = queue.iter().map(|message| (message.arrival, level(message))).min();
        (0..queue.len()).filter(|&i| Some((queue[i].arrival, level(&queue[i]))) == first).collect()
    }

    fn rebec_priority(&self, index: usize, rebec: &Rebec<'t>) -> i64 {
        let first = match &rebec.suspended {
            Some(activation) => activation.message.as_ref(),
            None => self.first_messages(index, &rebec.queue).first().map(|&i| &rebec.queue[i]),
        };
        let line = &self.world.rebecs[index].line.annotations;
        let own = self
            .world
            .annotation(line, "priority")
            .or(self.world.annotation(line, "globalPriority"))
            .map(|level| level.int().into());
        first
            .and_then(|message| self.priority(index, message, "globalPriority"))
            .or(own)
            .unwrap_or(NO_PRIORITY)
    }

    fn successors(&self, state: &State<'t>) -> Result<Vec<(Event, State<'t>)>, Unfinished> {
        let due = |rebec: &Rebec<'t>| {
            rebec
                .suspended
                .as_ref()
                .map(|activation| activation.wake)
                .or(rebec.queue.first().map(|m| m.arrival))
        };
        let enabled =
            state.rebecs.iter().enumerate().filter(|(_, rebec)| due(rebec).is_some_and(|time| time <= 0));
        let ranked: Vec<_> =
            enabled.map(|(index, rebec)| (self.rebec_priority(index, rebec), index)).collect();
        let Some(&(best, _)) = ranked.iter().min() else {
            return match state.rebecs.iter().filter_map(|rebec| due(rebec)).min() {
                Some(time) if time > LONGEST_WAIT => Err(Unfinished::TooLarge),
                next => Ok(next
                    .map(|time| (Event::Wait(time as u64), self.after(state, time)))
                    .into_iter()
                    .collect()),
            };
        };
        let mut successors = Vec::new();
        for (_, index) in ranked.into_iter().filter(|(priority, _)| *priority == best) {
            if let Some(activation) = &state.rebecs[index].suspended {
                successors.extend(
                    self.run(state, index, activation.clone())?
                        .into_iter()
                        .map(|next| (Event::Internal, next)),
                );
                continue;
            }
            for position in self.first_messages(index, &state.rebecs[index].queue) {
                let mut taken = state.clone();
                let message = Rc::make_mut(&mut taken.rebecs[index]).queue.remove(position);
                if message.deadline.is_some_and(|deadline| deadline < 0) {
                    return Err(Unfinished::Fails);
                }
                let arguments = message
                    .arguments
                    .iter()
                    .map(|value| value.show(&self.world.names))
                    .collect::<Vec<_>>()
                    .join(", ");
                let event = Event::Take { rebec: index, server: message.server.to_owned(), arguments };
                let outcomes =
                    self.run(&taken, index, Activation { message: Some(message), ..Activation::default() })?;
                successors.extend(outcomes.into_iter().map(|next| (event.clone(), next)));
            }
        }
        Ok(successors)
    }

    fn after(&self, state: &State<'t>, time: i32) -> State<'t> {
        let mut next = State { now: state.now + if self.keeps_clock { time } else { 0 }, ..state.clone() };
        for rebec in next.rebecs.iter_mut().map(Rc::make_mut) {
            for message in &mut rebec.queue {
                (message.arrival, message.deadline) =
                    (message.arrival - time, message.deadline.map(|deadline| deadline - time));
            }
            match &mut rebec.suspended {
                Some(activation) => {
                    (activation.wake, activation.elapsed) =
                        (activation.wake - time, activation.elapsed + time)
                }
                None => {
                    for value in &mut rebec.variables {
                        value.elapse(time);
                    }
                }
            }
        }
        next
    }

    /// The state after each way in which the activation can go on to its end or its next delay.
    fn run(
        &self,
        state: &State<'t>,
        index: usize,
        activation: Activation<'t>,
    ) -> Result<Vec<State<'t>>, Unfinished> {
        let Activation { message, choices, delays, elapsed, .. } = &activation;
        let mut run = Run::new(
            &self.world,
            index,
            state.rebecs[index].variables.clone(),
            state.now - elapsed,
            choices,
            *delays,
        );
        let suspended = match run.activate(message.as_ref()) {
            Ok(()) => None,
            Err(Exit::Delay(wake)) => Some(Activation { wake, delays: delays + 1, ..activation.clone() }),
            Err(Exit::Choose(count)) if choices.len() < MOST_CHOICES => {
                let with =
                    |choice| Activation { choices: [&choices[..], &[choice]].concat(), ..activation.clone() };
                return Ok((0..count)
                    .map(|choice| self.run(state, index, with(choice)))
                    .collect::<Result<Vec<_>, _>>()?
                    .concat());
            }
            Err(Exit::Fail) => return Err(Unfinished::Fails),
            Err(_) => return Err(Unfinished::TooLarge),
        };
        let mut next = state.clone();
        let own = Rc::make_mut(&mut next.rebecs[index]);
        own.shown = run
            .variables
            .iter()
            .map(|value| if let Value::Timer(_) = value { Value::Timer(0) } else { value.clone() })
            .collect();
        if suspended.is_none() {
            own.variables = run.variables;
        }
        own.suspended = suspended;
        for (receiver, sent) in run.sent {
            let rebec = Rc::make_mut(&mut next.rebecs[receiver]);
            let place = match sent.server {
                "initial" if self.is_core && message.is_none() && self.world.rebecs[index].is_old_style => 0,
                _ if self.is_core => rebec.queue.len(),
                _ => rebec.queue.partition_point(|other| *other < sent),
            };
            rebec.queue.insert(place, sent);
            let is_serving = if receiver == index {
                message.is_some()
            } else {
                rebec.suspended.as_ref().is_some_and(|a| a.message.is_some())
            };
            if self.world.rebecs[receiver].classes[0]
                .capacity
                .is_some_and(|slots| rebec.queue.len() + usize::from(is_serving) > slots as usize)
            {
                return Err(Unfinished::Fails);
            }
            if rebec.queue.len() > self.most_states {
                return Err(Unfinished::TooLarge);
            }
        }
        Ok(vec![next])
    }
}
