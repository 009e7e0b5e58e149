//! The prover's budget, in counts rather than time.

use std::cell::Cell;

/// What one attempt may spend. A unit is about what a gate of a circuit costs.
const BUDGET: usize = 70_000;

#[derive(Default)]
pub(crate) struct Work(Cell<usize>);

impl Work {
    pub(crate) fn spend(&self, units: usize) {
        self.0.set(self.0.get() + units);
    }

    pub(crate) fn left(&self) -> usize {
        BUDGET.saturating_sub(self.0.get())
    }

    /// `None` once the budget is spent.
    pub(crate) fn check(&self) -> Option<()> {
        (self.left() > 0).then_some(())
    }
}
