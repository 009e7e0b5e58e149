//! Decides without exploring, by comparing slices.

use retwin_equiv::{SliceComparison, compare_while};
use retwin_lts::{Budget, LimitReached};
use retwin_model::Observed;
use retwin_rdg::Rdg;
use retwin_rdg::flow::Activation;
use retwin_slice::{Granularity, Slice};

use crate::Warning;

/// What comparing two slices came to.
pub(crate) enum Matching<T> {
    Matched(Match),
    Differ(T),
}

/// Two slices with the same state space.
pub(crate) struct Match {
    /// The procedures that were edited, and proved to do the same.
    pub(crate) proved: Vec<String>,
    pub(crate) warnings: Vec<Warning>,
}

impl Match {
    fn new(proved: Vec<String>, lowered_capacities: Vec<(String, Option<u32>, u32)>) -> Self {
        let warn = |(class, old, new)| Warning::LoweredCapacity { class, old, new };
        Self { proved, warnings: lowered_capacities.into_iter().map(warn).collect() }
    }
}

/// Compares the slices of two versions, and then their edited servers. If that fails, `explain` gets their comparison per rebec.
pub(crate) fn match_slices<T>(
    sides: [(&Rdg<'_>, &Observed<'_>); 2],
    budget: &Budget,
    explain: impl FnOnce(&SliceComparison<'_>) -> T,
) -> Result<Matching<T>, LimitReached> {
    // Per class is the cheaper; per rebec proves more.
    match match_at(Granularity::Class, sides, budget, |_| ())? {
        Matching::Matched(found) => Ok(Matching::Matched(found)),
        Matching::Differ(()) => match_at(Granularity::Rebec, sides, budget, explain),
    }
}

fn match_at<T>(
    granularity: Granularity,
    sides: [(&Rdg<'_>, &Observed<'_>); 2],
    budget: &Budget,
    explain: impl FnOnce(&SliceComparison<'_>) -> T,
) -> Result<Matching<T>, LimitReached> {
    let graphs: usize = sides.iter().map(|(rdg, _)| rdg.flow().bytes()).sum();
    budget.check(graphs)?;
    let [old, new] = sides.map(|(rdg, observed)| Slice::resolved(rdg, observed.clone(), granularity));
    let held = graphs + compared_bytes(&old) + compared_bytes(&new);
    budget.check(held)?;
    let comparison = compare_while(&old, &new, &|| budget.check(held).is_ok());
    if comparison.is_equivalent() {
        return Ok(Matching::Matched(Match::new(Vec::new(), comparison.lowered_capacities())));
    }
    budget.check(held)?;
    if granularity == Granularity::Rebec
        && let Some(proof) = retwin_prove::prove(
            [(&old.runnable(), sides[0].1), (&new.runnable(), sides[1].1)],
            &budget.holding(held),
        )?
    {
        return Ok(Matching::Matched(Match::new(proof.procedures, proof.lowered_capacities)));
    }
    Ok(Matching::Differ(explain(&comparison)))
}

/// What a slice takes while it is compared.
fn compared_bytes(slice: &Slice<'_>) -> usize {
    /// A vertex has a label, a few arcs and a place in the partition.
    const VERTEX_BYTES: usize = 160;
    /// A send has an arc to each server that it may reach, which can be far more.
    const ACTIVATION_BYTES: usize = 48;
    let marks = slice.marks();
    let is_relevant =
        |activation: &&Activation| marks.contains((marks.unit(activation.sender), activation.send));
    let activations = marks.flow.activations.all().iter().filter(is_relevant).count();
    marks.vertices().count() * VERTEX_BYTES + activations * ACTIVATION_BYTES
}
