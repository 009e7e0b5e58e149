//! Finds the edits that cause a difference, by applying some of them and trying the witness again.

use retwin_equiv::Difference;
use retwin_explore::{Reductions, Space};
use retwin_lts::lazy::has_trace;
use retwin_lts::{Budget, Limits, Side};
use retwin_model::{Model, Observation, Observed};
use retwin_rdg::{Rdg, RdgError};
use retwin_slice::{Granularity, Slice};

use super::edits::Revision;
use super::variant::Applied;
use super::{Edit, chain};
use crate::{Check, Counterexample};

/// All experiments together may take the work of so many states, and of twice those of the check.
const LEAST_WORK: usize = 200_000;
/// Reading and slicing so many bytes of a model count as one state.
const BYTES_PER_STATE: usize = 16;

/// The edits that make a witness tell two versions apart.
#[derive(Clone, Debug)]
pub struct Cause {
    edits: Vec<Edit>,
    others: Vec<Edit>,
    difference: Option<Difference>,
}

impl Cause {
    /// With just these, the old version differs from itself by the witness, and without any one of them it does not or
    /// does not compile. Statements come before the declarations that they need.
    pub fn edits(&self) -> &[Edit] {
        &self.edits
    }

    /// The edits that this witness does not need. They may cause other differences.
    pub fn others(&self) -> &[Edit] {
        &self.others
    }

    /// Where the cause shows in the slices. Its chain runs to the message at which the witness fails.
    pub fn difference(&self) -> Option<&Difference> {
        self.difference.as_ref()
    }
}

struct Experiments<'a> {
    found: &'a Counterexample,
    revision: &'a Revision<'a>,
    old: &'a Model,
    observation: &'a Observation,
    limits: Limits,
    work_left: usize,
}

impl Counterexample {
    /// The edits that cause this difference. The versions and the observation must be those of the check.
    ///
    /// `None` if the cause is not isolated within about twice the work of the check or a fraction of a second, whichever
    /// is more. That is counted in states, so the result depends on the clock only through a timeout in `limits`.
    pub fn cause(
        &self,
        old: &Model,
        new: &Model,
        observation: &Observation,
        limits: &Limits,
    ) -> Option<Cause> {
        let revision = Revision::new(old, new);

        let limits = limits.clone().since(Budget::start(limits).started());
        let budget = Budget::start(&limits);
        let work_left = LEAST_WORK + 2 * self.notes.explored_states;
        let applied =
            Experiments { found: self, revision: &revision, old, observation, limits, work_left }.narrow()?;
        let is_declaration = |edit: usize| {
            revision.edited().any(|(own, units)| {
                own == edit
                    && units
                        .iter()
                        .flatten()
                        .any(|unit| unit.declared_name().is_some() || unit.opens_declarations())
            })
        };
        let mut order = Vec::from_iter(applied.iter().copied());
        order.sort_by_cached_key(|&edit| {
            (matches!(revision.edits[edit], Edit::Renamed(..)), is_declaration(edit))
        });
        let edits: Vec<Edit> = order.iter().map(|&edit| revision.edits[edit].clone()).collect();
        let others = revision.edits.iter().enumerate().filter(|(position, _)| !applied.contains(position));
        let others: Vec<Edit> = others.map(|(_, edit)| edit.clone()).collect();
        let declared = revision
            .edited()
            .filter(|(edit, _)| applied.contains(edit))
            .flat_map(|(_, units)| units.into_iter().flatten().filter_map(|unit| unit.declared_name()));
        let overridden =
            revision.overrides.iter().filter(|own| own.edit.is_some_and(|edit| applied.contains(&edit)));
        let names = declared.chain(overridden.map(|own| own.name)).collect();
        let suspicion = chain::Suspicion { cause: &edits, others: &others, names };
        let difference = chain::difference(self, [old, new], observation, &suspicion, &budget);
        Some(Cause { edits, others, difference })
    }
}

impl Experiments<'_> {
    /// Delta debugging: drops halves, then quarters, and in the end single edits for as long as one can go.
    fn narrow(&mut self) -> Option<Applied> {
        let groups = self.revision.groups();
        let mut applied: Applied = (0..self.revision.edits.len()).collect();
        let mut size = groups.len().div_ceil(2);
        loop {
            let left: Vec<&Vec<usize>> = groups.iter().filter(|group| applied.contains(&group[0])).collect();
            if left.len() <= 1 {
                return (!applied.is_empty()).then_some(applied);
            }
            size = size.min(left.len().div_ceil(2));
            let before = applied.len();
            for chunk in left.chunks(size) {
                let dropped: Vec<usize> =
                    chunk.iter().copied().flatten().copied().filter(|edit| applied.contains(edit)).collect();
                if !dropped.is_empty()
                    && let Some(fewer) = self.without(&applied, dropped, &groups)?
                {
                    applied = fewer;
                }
            }
            if size == 1 && applied.len() == before {
                return Some(applied);
            }
            size = size.div_ceil(2);
        }
    }

    /// What is left without these edits and all that need them, if that still shows the difference. The outer `None`
    /// is the end of the work.
    fn without(
        &mut self,
        applied: &Applied,
        mut dropped: Vec<usize>,
        groups: &[Vec<usize>],
    ) -> Option<Option<Applied>> {
        let mut applied = applied.clone();
        loop {
            dropped.sort_unstable();
            for edit in groups
                .iter()
                .filter(|group| group.iter().any(|edit| dropped.binary_search(edit).is_ok()))
                .flatten()
            {
                applied.remove(edit);
            }
            if applied.is_empty() || dropped.is_empty() {
                return Some(None);
            }
            let (variant, bytes) = self.revision.variant(&applied);
            self.spend(bytes / BYTES_PER_STATE)?;
            match variant {
                Ok(model) => return Some(self.shows_difference(&model)?.then_some(applied)),
                Err(suspects) => dropped = suspects,
            }
        }
    }

    fn spend(&mut self, work: usize) -> Option<()> {
        self.work_left = self.work_left.checked_sub(work)?;
        Budget::start(&self.limits).check(0).ok()
    }

    /// A variant that fails on the way shows nothing.
    fn shows_difference(&mut self, variant: &Model) -> Option<bool> {
        let most_states = Budget::start(&self.limits).most_states().min(self.work_left);
        let limits = self.limits.clone().max_states(most_states);
        let witness = self.found.witness();
        // No trace shows a difference in branching, so that takes a check.
        if witness.continuation().is_some() {
            let verdict = Check::new(self.observation)
                .relation(self.found.notes.relation)
                .limits(limits)
                .run(self.old, variant);
            let Ok(verdict) = verdict else { return Some(false) };
            self.spend(verdict.explored_states() + 1)?;
            return Some(
                matches!(&verdict, crate::Verdict::Different(other) if other.witness().continuation().is_some()),
            );
        }
        let budget = Budget::start(&limits);
        let (observed, rdg) =
            match (Observed::partial(variant, self.observation), Rdg::within(variant, &budget)) {
                (Ok(observed), Ok(rdg)) => (observed, rdg),
                (_, Err(RdgError::Limit(_))) => return None,
                _ => return Some(false),
            };
        let slice = Slice::resolved(&rdg, observed.clone(), Granularity::Rebec).runnable();
        let mut space =
            Space::new(&slice, Some(&observed), Reductions::All, &budget).ok()?.untimed(variant.is_core());
        let has_it = has_trace(&mut space, witness.trace(), most_states);
        self.spend(space.state_count())?;
        match has_it {
            None if space.failure().is_none() => None,
            _ => Some(has_it == Some(witness.side() == Side::New)),
        }
    }
}
