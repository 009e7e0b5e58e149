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
        let steps = replay(model.clone(), STATES_IN_MODEL).or_else(|| {
            let slice =
                Slice::resolved(&Rdg::new(model).ok()?, observed.clone(), Granularity::Rebec).runnable();
            replay(slice, STATES_IN_SLICE + self.notes.explored_states)
        })?;
        Some(annotate(steps))
    }
}

fn annotate(steps: Vec<Step>) -> Vec<RunStep> {
    // By message, the arrival and the sender of each that waits.
    let mut waiting: HashMap<String, VecDeque<(u64, String)>> = HashMap::new();
    let mut has_edit_run = false;
    let mut run = Vec::new();
    for step in steps {
        let sender = match step.label() {
            Label::Action(action) => {
                waiting.get_mut(action.name()).and_then(VecDeque::pop_front).map(|sent| sent.1)
            }
            _ => None,
        };
        for sent in step.sends() {
            let queue = waiting.entry(sent.message).or_default();
            queue.insert(queue.partition_point(|other| other.0 <= sent.arrival), (sent.arrival, sent.sender));
        }
        let is_first_edited = !has_edit_run && step.runs_marked();
        has_edit_run |= is_first_edited;
        run.push(RunStep { choices: step.choices(), step, sender, is_first_edited });
    }
    run
}
