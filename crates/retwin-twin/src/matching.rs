//! Decides without exploring, by comparing slices.

use retwin_equiv::{SliceComparison, compare_while};
use retwin_lts::{Budget, LimitReached};
use retwin_model::Observed;
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};

use crate::Warning;

/// What comparing two slices came to.
pub(crate) enum Matching<T> {
    Matched(Vec<Warning>),
    Differ(T),
}

/// Compares the slices of two versions. If they differ, `explain` gets their comparison per rebec.
pub(crate) fn match_slices<T>(
    sides: [(&Rdg<'_>, &Observed<'_>); 2],
    budget: &Budget,
    explain: impl FnOnce(&SliceComparison<'_>) -> T,
) -> Result<Matching<T>, LimitReached> {
    // Per class is the cheaper; per rebec proves more.
    match match_at(Granularity::Class, sides, budget, |_| ())? {
        Matching::Matched(warnings) => Ok(Matching::Matched(warnings)),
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
    let held = graphs + (old.marks().vertices().count() + new.marks().vertices().count()) * COMPARED_BYTES;
    budget.check(held)?;
    let comparison = compare_while(&old, &new, &|| budget.check(held).is_ok());
    if !comparison.is_equivalent() {
        budget.check(held)?;
        return Ok(Matching::Differ(explain(&comparison)));
    }
    let lowered = comparison.lowered_capacities().into_iter();
    Ok(Matching::Matched(
        lowered.map(|(class, old, new)| Warning::LoweredCapacity { class, old, new }).collect(),
    ))
}

/// What a vertex of a slice takes while it is compared: its label, its arcs and its place in the partition.
const COMPARED_BYTES: usize = 160;
