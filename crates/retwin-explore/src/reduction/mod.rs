//! Reductions: what a search may leave out without changing the observed behaviour. `docs/soundness.md` has the
//! argument for each.

mod consume;
mod copies;
mod orbits;
mod precision;
mod prune;
mod replicas;
mod saturation;
mod sources;
mod spread;
mod trends;

pub(crate) use consume::Consumer;
pub(crate) use orbits::Symmetry;
pub(crate) use prune::Pruner;
pub(crate) use replicas::Replicas;
pub(crate) use saturation::Saturation;
pub(crate) use trends::Trends;
