#![doc = include_str!("../README.md")]

mod execute;
mod outcome;
mod pairing;
mod rebec;
mod shape;
mod solve;
mod term;
mod work;

use retwin_model::{Model, Observed};

use pairing::Pairing;
use work::Work;

/// The proof that two models have the same state space, up to what neither keeps.
#[derive(Clone, Debug, Default)]
pub struct Refactoring {
    /// The procedures of the new model that needed a proof, as `Class.name`, sorted.
    pub procedures: Vec<String>,
    /// Each class with a smaller queue than its counterpart: its name, the old capacity if any, and the new.
    pub lowered_capacities: Vec<(String, Option<u32>, u32)>,
}

/// Tries to prove that the two models are bisimilar, and fail in the same states.
///
/// It gives up after a fixed amount of work, so its answer is the same on every machine.
pub fn prove(sides: [(&Model, &Observed<'_>); 2]) -> Option<Refactoring> {
    // What can be proved depends a little on which version runs first. A fixed order keeps the answer symmetric.
    let [old, new] = sides.map(|(model, _)| (model.source().text(), model.definitions().collect::<Vec<_>>()));
    let [old, new] = if old <= new { [0, 1] } else { [1, 0] };
    let pairing = Pairing::guess([sides[old], sides[new]])?;
    let work = Work::default();
    let mut refactoring = Refactoring::default();
    for rebec in &pairing.rebecs {
        let proved = rebec::prove(&pairing, rebec, &work)?.into_iter().filter_map(|ids| ids[new]);
        let [old, new] = [old, new].map(|side| rebec.classes[side]);
        refactoring.procedures.extend(proved.map(|id| format!("{}.{}", new.name, new.procedure(id).name)));
        let lowered = new.capacity.filter(|&new| old.capacity.is_none_or(|old| new < old));
        if let Some(capacity) = lowered.filter(|_| !new.procedures.is_empty()) {
            refactoring.lowered_capacities.push((new.name.to_string(), old.capacity, capacity));
        }
    }
    refactoring.procedures.sort();
    refactoring.procedures.dedup();
    refactoring.lowered_capacities.sort();
    refactoring.lowered_capacities.dedup();
    Some(refactoring)
}
