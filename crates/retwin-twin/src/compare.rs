//! Decides by behaviour: first a joint search for a difference in traces, then the complete systems.

use std::collections::BTreeSet;

use retwin_lts::lazy::{End, Explored, Finding, JointSearch, Lazy, instead};
use retwin_lts::{Budget, LimitReached, Lts, Side, Witness};

use crate::behaviour::{Behaviour, Finished};
use crate::verdict::Notes;
use crate::{Counterexample, DecidedBy, Error, Obstacle, Proof, Reason, Verdict, Warning};

pub(crate) fn compare(
    mut sides: [Behaviour<'_>; 2],
    horizon: Option<u64>,
    mut notes: Notes,
    budget: &Budget,
) -> Result<Verdict, Error> {
    let [old, new] = &mut sides;
    let Finding { end, agrees_until } = JointSearch::new(old.lazy(), new.lazy(), budget).run(horizon);
    notes.explored_states = old.explored_states() + new.explored_states();
    notes.agrees_until = agrees_until;
    notes.assume(old.assumptions());
    notes.assume(new.assumptions());
    let obstacle = match end {
        End::Different(witness) => {
            let other = sides[witness.side().other().index()].lazy();
            return Ok(different(witness, other, notes));
        }
        End::Complete => return compare_complete(sides, notes, budget),
        // One state space at a time may still fit.
        End::Limit(_, LimitReached::Memory(_)) if horizon.is_none() => {
            let [old, new] = sides;
            return compare_complete([old, new.afresh()], notes, budget);
        }
        End::Horizon => Obstacle::Horizon(horizon.unwrap_or(u64::MAX)),
        End::Limit(Some(side), limit) => Obstacle::Limit(Some(side), sides[side.index()].stopped(limit)),
        End::Limit(None, limit) => Obstacle::Limit(None, limit.into()),
        End::Failure { side, is_alone } => {
            notes.introduces_failure = side == Side::New && is_alone;
            let failure = sides[side.index()].space().and_then(|space| space.failure());
            Obstacle::Failure(
                side,
                failure.expect("only a model fails, and it keeps its first failure").clone(),
            )
        }
    };
    Ok(Verdict::Inconclusive(Reason { obstacle, notes }))
}

/// `other` is the system that lacks the witness.
fn different(witness: Witness, other: &mut dyn Lazy, notes: Notes) -> Verdict {
    let mut instead = if witness.continuation().is_none() {
        instead(other, witness.trace(), notes.ignores_case)
    } else {
        None
    };
    if let Some(found) = &mut instead {
        found.stops_clock &= !notes.is_core;
        found.is_untimed = notes.is_core;
    }
    Verdict::Different(Counterexample { witness, instead, notes })
}

/// Warns of what makes the equivalence of two complete systems mean little.
fn equivalent(systems: &[Lts], avoids_edits: bool, mut notes: Notes) -> Verdict {
    let occurring: BTreeSet<String> =
        systems.iter().flat_map(Lts::actions).map(|action| action.name().to_lowercase()).collect();
    let absent =
        notes.resolved[Side::New.index()].messages().filter(|name| !occurring.contains(&name.to_lowercase()));
    notes.warn_of_absent(absent.map(str::to_owned).collect());
    if avoids_edits && notes.edits_only_statements {
        notes.warnings.push(Warning::EditNeverRuns);
    }
    Verdict::Equivalent(Proof { decided_by: DecidedBy::Exploration, notes })
}

/// From so many states on, shrinking is worth a thread.
const WORTH_A_THREAD: usize = 20_000;

/// Each side, explored to its end and shrunk. A side that is not complete yet waits until it is asked for.
fn finish<'a>(mut sides: [Behaviour<'a>; 2], budget: &'a Budget) -> Box<dyn Iterator<Item = Finished> + 'a> {
    let is_ready = |side: &mut Behaviour<'_>| {
        side.lazy().explored().is_complete() && side.explored_states() > WORTH_A_THREAD
    };
    if budget.threads() == 1 || !sides.iter_mut().all(is_ready) {
        return Box::new(sides.into_iter().map(|side| side.finish().shrunk(budget)));
    }
    let [old, new] = sides;
    let shrunk = std::thread::scope(|scope| {
        let other = scope.spawn(|| new.finish().shrunk(budget));
        [old.finish().shrunk(budget), other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))]
    });
    Box::new(shrunk.into_iter())
}

fn compare_complete(
    mut sides: [Behaviour<'_>; 2],
    mut notes: Notes,
    budget: &Budget,
) -> Result<Verdict, Error> {
    let explored_before = std::mem::take(&mut notes.explored_states);
    let mut systems: Vec<Lts> = Vec::new();
    // A side that is not complete yet may still run them.
    let avoids_edits =
        sides.iter_mut().all(|side| side.avoids_marked() && side.lazy().explored().is_complete());
    for (finished, side) in finish(sides, budget).zip(Side::BOTH) {
        notes.assume(finished.assumptions);
        notes.explored_states += finished.explored_states;
        let obstacle = match finished.lts {
            Ok(lts) => {
                systems.push(lts);
                continue;
            }
            Err(Error::Failure(failure)) => {
                notes.introduces_failure = side == Side::New;
                Obstacle::Failure(side, failure)
            }
            Err(Error::Limit(stopped)) => Obstacle::Limit(Some(side), stopped),
            Err(error) => return Err(error.on(side)),
        };
        notes.explored_states = notes.explored_states.max(explored_before);
        return Ok(Verdict::Inconclusive(Reason { obstacle, notes }));
    }
    let limit = match systems[0].distinguish_within(&systems[1], notes.relation, budget) {
        Ok(None) => return Ok(equivalent(&systems, avoids_edits, notes)),
        Ok(Some(witness)) => {
            let mut other = Explored::from(systems.swap_remove(witness.side().other().index()));
            return Ok(different(witness, &mut other, notes));
        }
        Err(limit) => limit,
    };
    // Reducing may reach a limit where following the earliest traces does not.
    let mut systems: Vec<Explored> = systems.into_iter().map(Explored::from).collect();
    if let [old, new] = &mut systems[..] {
        let finding = JointSearch::new(old, new, budget).exhaust();
        if let End::Different(witness) = finding.end {
            let other = if witness.side() == Side::Old { new } else { old };
            return Ok(different(witness, other, notes));
        }
        notes.agrees_until = notes.agrees_until.max(finding.agrees_until);
    }
    Ok(Verdict::Inconclusive(Reason { obstacle: Obstacle::Limit(None, limit.into()), notes }))
}
