//! Tells whether the old version with some of the edits behaves as the old or as the new one, where they differ.

use std::collections::HashMap;

use retwin_explore::{Reductions, Space};
use retwin_lts::lazy::has_trace;
use retwin_lts::{Budget, Limits, Side};
use retwin_model::{Model, Observation, Observed};
use retwin_rdg::{Rdg, RdgError};
use retwin_slice::{Granularity, Slice};

use super::edits::Revision;
use super::variant::Applied;
use crate::{Check, Counterexample, Verdict};

/// All experiments together may take the work of so many states, and of twice those of the check.
const LEAST_WORK: usize = 200_000;
/// Reading and slicing so many bytes of a model count as one state.
const BYTES_PER_STATE: usize = 16;

/// The experiments have reached a limit.
pub(super) struct OutOfWork;

/// The old version with some edits.
#[derive(Clone)]
pub(super) struct Variant {
    pub(super) applied: Applied,
    /// The version that it behaves as. `None` if it fails, does not compile, or is like neither.
    pub(super) like: Option<Side>,
}

pub(super) struct Experiments<'a> {
    found: &'a Counterexample,
    revision: &'a Revision<'a>,
    /// The edits that are tried only together.
    pub(super) groups: Vec<Vec<usize>>,
    versions: [&'a Model; 2],
    observation: &'a Observation,
    limits: &'a Limits,
    work_left: usize,
    known: HashMap<Applied, Variant>,
}

impl<'a> Experiments<'a> {
    pub(super) fn new(
        found: &'a Counterexample,
        revision: &'a Revision<'a>,
        versions: [&'a Model; 2],
        observation: &'a Observation,
        limits: &'a Limits,
    ) -> Self {
        let work_left = LEAST_WORK + 2 * found.notes.explored_states;
        Self {
            found,
            revision,
            groups: revision.groups(),
            versions,
            observation,
            limits,
            work_left,
            known: HashMap::new(),
        }
    }

    pub(super) fn all(&self) -> Applied {
        (0..self.revision.edits.len()).collect()
    }

    /// The variant with these edits, but for those that do not compile without others.
    pub(super) fn variant(&mut self, wanted: Applied) -> Result<Variant, OutOfWork> {
        if let Some(known) = self.known.get(&wanted) {
            return Ok(known.clone());
        }
        self.spend(wanted.len() / BYTES_PER_STATE)?;
        let mut applied = wanted.clone();
        let like = loop {
            if applied.is_empty() {
                break Some(Side::Old);
            } else if applied.len() == self.revision.edits.len() {
                break Some(Side::New);
            }
            let (variant, bytes) = self.revision.variant(&applied);
            self.spend(bytes / BYTES_PER_STATE)?;
            match variant {
                Ok(model) if self.found.witness().continuation().is_some() => {
                    break self.by_branching(&model)?;
                }
                Ok(model) => break self.by_trace(&model)?,
                Err(suspects) if suspects.is_empty() => break None,
                Err(suspects) => {
                    let suspects = Applied::from_iter(suspects);
                    let is_suspect = |group: &&Vec<usize>| group.iter().any(|edit| suspects.contains(edit));
                    applied = &(&applied - &suspects)
                        - &self.groups.iter().filter(is_suspect).flatten().copied().collect();
                }
            }
        };
        Ok(self.known.entry(wanted).or_insert(Variant { applied, like }).clone())
    }

    fn spend(&mut self, work: usize) -> Result<(), OutOfWork> {
        self.work_left = self.work_left.checked_sub(work).ok_or(OutOfWork)?;
        Budget::start(self.limits).check(0).map_err(|_| OutOfWork)
    }

    fn limits(&self) -> Limits {
        self.limits.clone().max_states(Budget::start(self.limits).most_states().min(self.work_left))
    }

    /// A variant is like the version that has the witness if it has that trace too.
    fn by_trace(&mut self, variant: &Model) -> Result<Option<Side>, OutOfWork> {
        let (witness, budget) = (self.found.witness(), Budget::start(&self.limits()));
        let (observed, rdg) =
            match (Observed::partial(variant, self.observation), Rdg::within(variant, &budget)) {
                (Ok(observed), Ok(rdg)) => (observed, rdg),
                (_, Err(RdgError::Limit(_))) => return Err(OutOfWork),
                _ => return Ok(None),
            };
        let slice = Slice::resolved(&rdg, observed.clone(), Granularity::Rebec).runnable();
        let space = Space::new(&slice, Some(&observed), Reductions::All, &budget).map_err(|_| OutOfWork)?;
        let mut space = space.untimed(variant.is_core());
        let has_it = has_trace(&mut space, witness.trace(), budget.most_states());
        self.spend(space.state_count())?;
        match has_it {
            None if space.failure().is_none() => Err(OutOfWork),
            _ => Ok(has_it.map(|has_it| if has_it { witness.side() } else { witness.side().other() })),
        }
    }

    /// No trace shows a difference in branching. A variant is like a version if it is equivalent to that, or if in its
    /// place it has the very same witness against the other.
    fn by_branching(&mut self, variant: &Model) -> Result<Option<Side>, OutOfWork> {
        let [old, new] = self.versions;
        for (replaced, [first, second]) in [(Side::New, [old, variant]), (Side::Old, [variant, new])] {
            let check =
                Check::new(self.observation).relation(self.found.notes.relation).limits(self.limits());
            let Ok(verdict) = check.run(first, second) else { return Ok(None) };
            self.spend(verdict.explored_states() + 1)?;
            match verdict {
                Verdict::Equivalent(_) => return Ok(Some(replaced.other())),
                Verdict::Different(other) if other.witness() == self.found.witness() => {
                    return Ok(Some(replaced));
                }
                Verdict::Different(_) | Verdict::Inconclusive(_) => {}
            }
        }
        Ok(None)
    }
}
