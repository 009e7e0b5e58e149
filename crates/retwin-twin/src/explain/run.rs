//! The whole run behind a witness.

use retwin_explore::{Ending, Missing, Reductions, Run, RunStep, Simulator};
use retwin_lts::{Budget, Label, Limits};
use retwin_model::{Model, Observation, Observed};
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};

use crate::Counterexample;

/// The whole model is searched for so many states, and the slice for so many more than the check has explored.
const STATES_IN_MODEL: usize = 2000;
const STATES_IN_SLICE: usize = 20_000;

impl Counterexample {
    /// The run behind the witness, with its hidden messages and its choices. `model` is the version that has the
    /// witness, and `observation` that of the check.
    ///
    /// It is a run of the whole model if one is found quickly, and else of its slice. `None` if a limit is reached.
    pub fn run(&self, model: &Model, observation: &Observation, limits: &Limits) -> Option<Vec<RunStep>> {
        self.whole_run(model, observation, limits).as_ref().map(Run::annotated)
    }

    #[doc(hidden)]
    pub fn whole_run(&self, model: &Model, observation: &Observation, limits: &Limits) -> Option<Run> {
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
        let next = self.instead().and_then(|instead| instead.next.first());
        let missing = next.filter(|_| matches!(trace.last(), Some(Label::Wait(_))));
        let missing = missing.map(|(time, action)| Missing { time: *time, action: action.clone() });
        Run::new(steps, Ending::Step, &slice).witnessing(missing).released().ok()
    }
}
