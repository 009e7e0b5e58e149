//! Decides without exploring that two slices have the same state space: by comparing them, and then by a proof.

use retwin_equiv::{SliceComparison, compare_while};
use retwin_lts::{Budget, LimitReached};
use retwin_model::Observed;
use retwin_rdg::Rdg;
use retwin_rdg::flow::Activation;
use retwin_slice::{Granularity, Slice};

use crate::{Refactoring, prove};

/// What comparing two slices came to.
pub enum Matching<T> {
    /// They have the same state space.
    Matched(Refactoring),
    /// That was not shown. This is what the caller made of their comparison.
    Differ(T),
}

/// Matches the slices of two versions for what is observed: first per class, which is the cheaper, then per rebec.
pub fn match_versions<T>(
    sides: [(&Rdg<'_>, &Observed<'_>); 2],
    budget: &Budget,
    explain: impl FnOnce(&SliceComparison<'_>) -> T,
) -> Result<Matching<T>, LimitReached> {
    let slices = |granularity| {
        budget.check(sides.iter().map(|(rdg, _)| rdg.flow().bytes()).sum())?;
        Ok(sides.map(|(rdg, observed)| Slice::resolved(rdg, observed.clone(), granularity)))
    };
    if let Matching::Matched(found) = match_slices(slices(Granularity::Class)?.each_ref(), budget, |_| ())? {
        return Ok(Matching::Matched(found));
    }
    match_slices(slices(Granularity::Rebec)?.each_ref(), budget, explain)
}

/// Compares two slices and, if they are per rebec, their edited servers. If that fails, `explain` gets the comparison.
pub fn match_slices<T>(
    [old, new]: [&Slice<'_>; 2],
    budget: &Budget,
    explain: impl FnOnce(&SliceComparison<'_>) -> T,
) -> Result<Matching<T>, LimitReached> {
    let budget = budget.holding(compared_bytes(old) + compared_bytes(new));
    budget.check(0)?;
    let comparison = compare_while(old, new, &|| budget.check(0).is_ok());
    if comparison.is_equivalent() {
        let lowered_capacities = comparison.lowered_capacities();
        return Ok(Matching::Matched(Refactoring { lowered_capacities, ..Refactoring::default() }));
    }
    budget.check(0)?;
    if old.marks().granularity == Granularity::Rebec
        && let Some(proof) = prove(
            [(&old.runnable(), &old.marks().observed), (&new.runnable(), &new.marks().observed)],
            &budget,
        )?
    {
        return Ok(Matching::Matched(proof));
    }
    Ok(Matching::Differ(explain(&comparison)))
}

/// What a slice and its graph take while it is compared.
fn compared_bytes(slice: &Slice<'_>) -> usize {
    /// A vertex has a label, a few arcs and a place in the partition.
    const VERTEX_BYTES: usize = 160;
    /// A send has an arc to each server that it may reach, which can be far more.
    const ACTIVATION_BYTES: usize = 48;
    let marks = slice.marks();
    let is_relevant =
        |activation: &&Activation| marks.contains((marks.unit(activation.sender), activation.send));
    let activations = marks.flow.activations.all().iter().filter(is_relevant).count();
    marks.flow.bytes() + marks.vertices().count() * VERTEX_BYTES + activations * ACTIVATION_BYTES
}
