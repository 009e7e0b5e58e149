//! Random runs, which reach states that lie far deeper than a breadth-first search gets.

use super::{Simulator, State, Step};

/// The steps of all runs, and of one.
const WALKED_STEPS: usize = 20_000;
const LONGEST_WALK: usize = 4000;

impl Simulator {
    /// The shortest of some random runs to a state that `is_goal`, if any gets to one. The runs are always the same.
    #[doc(hidden)]
    pub fn walk(&self, is_goal: impl Fn(&State) -> bool) -> Option<Vec<Step>> {
        let mut random = fastrand::Rng::with_seed(0);
        let mut best: Option<Vec<Step>> = None;
        let mut run: Vec<Step> = Vec::new();
        for _ in 0..WALKED_STEPS {
            let mut steps = Step::all(&self.rules, run.last().map(Step::target)).unwrap_or_default();
            if steps.is_empty() || run.len() + 1 >= best.as_ref().map_or(LONGEST_WALK, Vec::len) {
                run.clear();
                continue;
            }
            run.push(steps.swap_remove(random.u64(..steps.len() as u64) as usize));
            if is_goal(run[run.len() - 1].target()) {
                best = Some(std::mem::take(&mut run));
            }
        }
        best
    }
}
