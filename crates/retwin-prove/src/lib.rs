#![doc = include_str!("../README.md")]

mod execute;
mod matching;
mod outcome;
mod pairing;
mod rebec;
mod shape;
mod side;
mod solve;
mod term;
mod work;

use retwin_lts::{Budget, LimitReached};
use retwin_model::ir::{Expr, Procedure, StmtKind};
use retwin_model::{Model, Observed};

pub use matching::{Matching, match_slices, match_versions};
use pairing::Pairing;
use side::Side;
use work::{Halt, Work};

/// The proof that two models have the same state space, up to what neither keeps.
#[derive(Clone, Debug, Default)]
pub struct Refactoring {
    /// The procedures of the new model that needed a proof, as `Class.name`, sorted.
    pub procedures: Vec<String>,
    /// Each class with a smaller queue than its counterpart: its name, the old capacity if any, and the new.
    pub lowered_capacities: Vec<(String, Option<u32>, u32)>,
    /// Whether a procedure that needed a proof has something whose failures the proof does not compare.
    pub may_change_failures: bool,
}

/// A proof knows no limit on steps, on the depth of calls or on strings. It compares whether a server fails but not
/// before which of its delays, and it passes over an assertion that only one version has.
fn may_fail_unseen(procedure: &Procedure) -> bool {
    procedure.has_statement(|stmt| {
        matches!(
            stmt.kind,
            StmtKind::Loop { .. } | StmtKind::Call(_) | StmtKind::Delay { .. } | StmtKind::Assert { .. }
        ) || stmt.mentions(|part| matches!(part, Expr::Append(..)))
    })
}

/// Tries to prove that the two models are bisimilar, if neither fails.
///
/// It gives up after a fixed amount of work, so its answer is the same on every machine unless a limit is reached.
pub fn prove(
    [old, new]: [(&Model, &Observed<'_>); 2],
    budget: &Budget,
) -> Result<Option<Refactoring>, LimitReached> {
    // What can be proved depends a little on which version runs first. A fixed order keeps the answer symmetric.
    let [old_text, new_text] =
        [old, new].map(|(model, _)| (model.source().text(), model.definitions().collect::<Vec<_>>()));
    let (sides, revised) =
        if old_text <= new_text { ([old, new], Side::Second) } else { ([new, old], Side::First) };
    let work = Work::new(budget);
    let proof = prove_in_order(sides, revised, &work);
    match work.halt() {
        None => Ok(proof),
        Some(Halt::TooMuchCode) => Ok(None),
        Some(Halt::Limit(limit)) => Err(limit),
    }
}

/// The result is in the names of the side that is `revised`.
fn prove_in_order(sides: [(&Model, &Observed<'_>); 2], revised: Side, work: &Work) -> Option<Refactoring> {
    let pairing = Pairing::guess(sides, work)?;
    let mut refactoring = Refactoring::default();
    for rebec in &pairing.rebecs {
        let proved = rebec::prove(&pairing, rebec, work)?;
        for side in Side::BOTH {
            let mut procedures =
                proved.iter().filter_map(|ids| Some(rebec.classes[side].procedure(ids[side]?)));
            refactoring.may_change_failures |= procedures.any(may_fail_unseen);
        }
        let proved = proved.into_iter().filter_map(|ids| ids[revised]);
        let (old, new) = (rebec.classes[revised.other()], rebec.classes[revised]);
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
