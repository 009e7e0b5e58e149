//! What an attempt may spend. Its own bounds are counts, so that only the caller's limits depend on the clock.

use std::cell::Cell;

use retwin_lts::{Budget, LimitReached};

/// A unit is about what a gate of a circuit costs.
const MOST_UNITS: usize = 70_000;
/// What the terms, clauses and events of one unit take, roughly.
const BYTES_PER_UNIT: usize = 128;
/// Passing over code costs far less than building terms does, so it is counted apart.
const MOST_VISITS: usize = 16_000_000;
const UNITS_PER_CHECK: usize = 512;
const VISITS_PER_CHECK: usize = 1 << 14;

/// Why code was left out, so that nothing may be concluded from what was found.
#[derive(Clone, Copy)]
pub(crate) enum Halt {
    TooMuchCode,
    Limit(LimitReached),
}

pub(crate) struct Work {
    budget: Budget,
    units: Cell<usize>,
    visits: Cell<usize>,
    halt: Cell<Option<Halt>>,
}

impl Work {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self { budget: budget.clone(), units: Cell::new(0), visits: Cell::new(0), halt: Cell::new(None) }
    }

    pub(crate) fn spend(&self, units: usize) {
        self.count(&self.units, units, UNITS_PER_CHECK);
    }

    /// Counts statements or parts of expressions. `None` if no more may be looked at.
    #[inline]
    pub(crate) fn visit(&self, visits: usize) -> Option<()> {
        self.count(&self.visits, visits, VISITS_PER_CHECK);
        self.halt.get().is_none().then_some(())
    }

    #[inline]
    fn count(&self, counter: &Cell<usize>, more: usize, per_check: usize) {
        let before = counter.replace(counter.get() + more);
        if before / per_check != counter.get() / per_check && self.halt.get().is_none() {
            self.check_limits();
        }
    }

    fn check_limits(&self) {
        if let Err(limit) = self.budget.check(self.units.get() * BYTES_PER_UNIT) {
            self.halt.set(Some(Halt::Limit(limit)));
        } else if self.visits.get() > MOST_VISITS {
            self.halt.set(Some(Halt::TooMuchCode));
        }
    }

    pub(crate) fn halt(&self) -> Option<Halt> {
        self.halt.get()
    }

    pub(crate) fn left(&self) -> usize {
        if self.halt.get().is_some() { 0 } else { MOST_UNITS.saturating_sub(self.units.get()) }
    }

    /// `None` once the budget is spent.
    pub(crate) fn check(&self) -> Option<()> {
        (self.left() > 0).then_some(())
    }
}
