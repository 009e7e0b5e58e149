//! The whole run behind a witness.

use std::collections::{HashMap, VecDeque};

use retwin_explore::{Choice, Reductions, Simulator, Step};
use retwin_lts::{Budget, Label, Limits};
use retwin_model::{Model, Observation, Observed};
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};

use crate::Counterexample;

/// The whole model is searched for so many states, and the slice for so many more than the check has explored.
const STATES_IN_MODEL: usize = 2000;
const STATES_IN_SLICE: usize = 20_000;

/// A step of the run behind a witness.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunStep {
    /// The step. The first is that of the constructors.
    pub step: Step,
    /// Who sent the message that it takes. Of several who sent it to arrive together, it may name another.
    pub sender: Option<String>,
    /// The choices that it makes.
    pub choices: Vec<Choice>,
    /// Whether it is the first to run a statement in which the slices differ.
    pub is_first_edited: bool,
    /// Whether it is the last message, the first edited step, or one that those depend on: through a message, a delay,
    /// or a change of a variable that they read.
    pub is_needed: bool,
}

impl Counterexample {
    /// The run behind the witness, with its hidden messages and its choices. `model` is the version that has the
    /// witness, and `observation` that of the check.
    ///
    /// It is a run of the whole model if one is found quickly, and else of its slice. `None` if a limit is reached.
    pub fn run(&self, model: &Model, observation: &Observation, limits: &Limits) -> Option<Vec<RunStep>> {
        let observed = Observed::partial(model, observation).ok()?;
        let trace = [self.witness.trace(), self.witness.continuation().unwrap_or_default()].concat();
        let replay = |model: Model, states: usize| {
            let model = model.marking(self.notes.edited(self.witness.side()));
            let budget = Budget::start(&limits.clone().max_states(states));
            Simulator::resolved(&model, Some(&observed), Reductions::Pruning, &budget)
                .ok()?
                .replay(&trace)
                .ok()
        };
        let slice =
            Slice::resolved(&Rdg::with_limits(model, limits).ok()?, observed.clone(), Granularity::Rebec)
                .runnable();
        let steps = replay(model.clone(), STATES_IN_MODEL)
            .or_else(|| replay(slice.clone(), STATES_IN_SLICE + self.notes.explored_states))?;
        let (mut run, sources) = annotate(steps);
        super::needed::mark(&mut run, &sources, slice.program());
        Some(run)
    }
}

/// Also gives, for each step, the one that sent its message or that it continues.
fn annotate(steps: Vec<Step>) -> (Vec<RunStep>, Vec<Option<usize>>) {
    // By message: the arrival, the sender and the sending step of each that waits.
    let mut waiting: HashMap<String, VecDeque<(u64, String, usize)>> = HashMap::new();
    let mut has_edit_run = false;
    let mut run: Vec<RunStep> = Vec::new();
    let mut sources = Vec::new();
    for step in steps {
        let (sender, source) = match step.label() {
            Label::Action(action) => waiting
                .get_mut(action.name())
                .and_then(VecDeque::pop_front)
                .map(|(_, sender, source)| (sender, source))
                .unzip(),
            _ => (
                None,
                step.rebec()
                    .map(|rebec| run.iter().rposition(|own| own.step.rebec() == Some(rebec)).unwrap_or(0)),
            ),
        };
        sources.push(source);
        for sent in step.sends() {
            let queue = waiting.entry(sent.message).or_default();
            queue.insert(
                queue.partition_point(|other| other.0 <= sent.arrival),
                (sent.arrival, sent.sender, run.len()),
            );
        }
        let is_first_edited = !has_edit_run && step.runs_marked();
        has_edit_run |= is_first_edited;
        run.push(RunStep { choices: step.choices(), step, sender, is_first_edited, is_needed: false });
    }
    (run, sources)
}
