//! Reductions: what a search may leave out without changing the observed behaviour. `docs/soundness.md` has the
//! argument for each.

mod prune;

pub(crate) use prune::Pruner;
