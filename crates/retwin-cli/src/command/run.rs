//! `retwin run`

use std::io::{self, BufWriter, Write};

use retwin::explore::{Explorer, Failure, Stopped};
use retwin::lts::{Action, LimitReached};
use retwin::simulate::{SimulationError, Simulator};
use retwin::text::counted;
use serde::Serialize;

use crate::error::Error;
use crate::input::Input;
use crate::limits::Limits;
use crate::reply::{Outcome, Reply, Status, data};
use crate::{args, exit, output, terminal};

/// Unless the user sets a limit on states, so many steps within one instant are taken for a loop.
const MOST_STEPS_IN_AN_INSTANT: usize = 1_000_000;

#[derive(Default)]
struct Tally {
    events: usize,
    time: u64,
    /// What ended the run before its time.
    obstacle: Option<SimulationError>,
}

#[derive(Serialize)]
struct Ending {
    outcome: Outcome,
    events: usize,
    time: u64,
    failure: Option<Failure>,
    limit: Option<Stopped>,
}

pub(crate) fn run(args: &args::Run) -> Result<Reply, Error> {
    let limits = Limits::start(&args.limits);
    let [input] = Input::read_all([&args.model], &args.defines, &limits)?;
    let mut explorer = Explorer::new().limits(limits.library.clone());
    if args.observe.is_given() {
        explorer = explorer.observe(&args.observe.read(&[], &limits)?);
    }
    let simulator = explorer.simulator(input.expect_model()?).map_err(|error| refusal(error, &input))?;
    let mut tally = Tally::default();
    let mut write = |out: &mut dyn Write| simulate(&simulator, args, out, &mut tally);
    let prints_log = args.output.is_none() && !exit::prints_json();
    match &args.output {
        Some(path) => output::replace(path, write).map_err(|error| Error::Write(path.clone(), error))?,
        None => {
            let mut out: Box<dyn Write> =
                if prints_log { Box::new(BufWriter::new(io::stdout().lock())) } else { Box::new(io::sink()) };
            match write(&mut out).and_then(|()| out.flush()) {
                Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                    return Err(Error::Write("standard output".into(), error));
                }
                _ => {}
            }
        }
    }
    let mut ending = Ending {
        outcome: Outcome::Complete,
        events: tally.events,
        time: tally.time,
        failure: None,
        limit: None,
    };
    let (status, cause) = match tally.obstacle {
        None => (Status::Done, String::new()),
        Some(SimulationError::Failure(failure)) => {
            ending.outcome = Outcome::Failure;
            ending.failure = Some(Failure::clone(&failure));
            (Status::Refuted, format!("; then the model fails at {failure}"))
        }
        Some(SimulationError::Limit(limit)) => {
            ending.outcome = Outcome::Limit;
            ending.limit = Some(limit.into());
            (Status::Inconclusive, format!("; then {limit}"))
        }
        Some(other) => return Err(refusal(other, &input)),
    };
    let summary = format!("run: {} up to time {}{cause}", counted(tally.events, "event"), tally.time);
    if prints_log && status != Status::Done {
        terminal::say(&summary);
    }
    Ok(Reply { status, json: data(ending), text: if prints_log { String::new() } else { summary + "\n" } })
}

fn refusal(error: SimulationError, input: &Input) -> Error {
    match error {
        SimulationError::Analysis(error) => input.blame(error),
        SimulationError::Limit(limit) => limit.into(),
        other => Error::input(&input.path, io::Error::other(other)),
    }
}

/// The brackets show that the arguments are known, even if there are none.
fn cell(action: &Action, args: &args::Run) -> String {
    let shows_arguments = !args.observe.is_given() || args.observe.arguments;
    let text =
        format!("{action}{}", if shows_arguments && action.arguments().is_empty() { "()" } else { "" });
    if text.contains([',', '"', ' ']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

fn simulate(
    simulator: &Simulator,
    args: &args::Run,
    out: &mut dyn Write,
    tally: &mut Tally,
) -> io::Result<()> {
    let most_steps = args.limits.max_states.unwrap_or(MOST_STEPS_IN_AN_INSTANT);
    let mut random = fastrand::Rng::with_seed(args.seed);
    let mut options = simulator.start();
    let mut steps_in_instant = 0;
    writeln!(out, "time,message")?;
    loop {
        let mut steps = match options {
            Ok(_) if steps_in_instant > most_steps => {
                return stop(tally, LimitReached::States(most_steps).into());
            }
            Ok(steps) => steps,
            Err(obstacle) => return stop(tally, obstacle),
        };
        let step = (!steps.is_empty()).then(|| steps.swap_remove(random.u64(..steps.len() as u64) as usize));
        let Some(step) = step else { break };
        // Core Rebeca has no time, so its steps are counted instead.
        let now = if args.defines.core {
            tally.time + u64::from(step.rebec().is_some())
        } else {
            step.target().now()
        };
        if now > args.until {
            break;
        }
        if let Some(action) = step.observed() {
            writeln!(out, "{now},{}", cell(action, args))?;
            tally.events += 1;
        }
        steps_in_instant = if now > tally.time { 0 } else { steps_in_instant + 1 };
        tally.time = now;
        options = step.target().steps();
    }
    tally.time = args.until;
    writeln!(out, "{},", args.until)
}

/// The log so far is still a run of the model.
fn stop(tally: &mut Tally, obstacle: SimulationError) -> io::Result<()> {
    tally.obstacle = Some(obstacle);
    Ok(())
}
