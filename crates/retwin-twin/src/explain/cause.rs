//! Finds the edits that cause a difference, by delta debugging from both sides.
//!
//! A cause *suffices*: the old version with it behaves as the new one. And it is *needed*: the new version without it
//! behaves as the old one. One test is not enough, since half of a harmless refactoring often suffices to break a model.

use retwin_equiv::Difference;
use retwin_lts::{Budget, Limits, Side};
use retwin_model::{Model, Observation};

use super::edits::Revision;
use super::experiments::{Experiments, OutOfWork};
use super::variant::Applied;
use super::{Edit, chain};
use crate::Counterexample;

/// In a cause of up to so many groups of edits, each pair is tried too.
const MOST_PAIRED: usize = 16;
/// Among up to so many other groups, each is tried as a second cause.
const MOST_RIVALS: usize = 32;

/// The edits that make a witness tell two versions apart.
#[derive(Clone, Debug)]
pub struct Cause {
    edits: Vec<Edit>,
    others: Vec<Edit>,
    difference: Option<Difference>,
}

impl Cause {
    /// With just these, the old version behaves as the new one does on the witness. Without them, the new version behaves
    /// as the old one does. Statements come before the declarations that they need.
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

impl Counterexample {
    /// The edits that cause this difference. The versions and the observation must be those of the check.
    ///
    /// `None` if no edits pass both of those tests within about twice the work of the check or a fraction of a second, whichever
    /// is more, or if two edits each do. The work is counted in states, so the result depends on the clock only through a timeout in `limits`.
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
        let applied =
            Experiments::new(self, &revision, [old, new], observation, &limits).isolate().ok()??;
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

/// What a test makes of some edits: those of them that pass it, if any do.
type Tested = Result<Option<Applied>, OutOfWork>;

impl Experiments<'_> {
    fn isolate(&mut self) -> Tested {
        let mut cause = self.narrow(Self::sufficient)?;
        if !self.is_needed(&cause)? {
            let needed = self.narrow(Self::needed)?;
            let with_needed = |this: &mut Self, edits: &Applied| {
                Ok(this.sufficient(&(edits | &needed))?.filter(|found| found.is_superset(&needed)))
            };
            cause = self.narrow(with_needed)?;
        }
        let passes = self.is_needed(&cause)? && !cause.is_empty();
        // At a limit, what has passed both tests stands.
        let mut best = passes.then(|| cause.clone());
        while let Ok(Some(fewer)) = self.part_of(&cause) {
            best = Some(fewer.clone());
            cause = fewer;
        }
        Ok(best.filter(|cause| !matches!(self.has_rival(cause), Ok(true))))
    }

    /// Whether another group passes both tests alone. To name either would then be a guess.
    fn has_rival(&mut self, cause: &Applied) -> Result<bool, OutOfWork> {
        let others = self.groups_of(&(&self.all() - cause));
        for other in others.iter().filter(|_| others.len() <= MOST_RIVALS) {
            if self.sufficient(other)?.is_some() && self.is_needed(other)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Those of the edits that compile, if they suffice.
    fn sufficient(&mut self, edits: &Applied) -> Tested {
        let variant = self.variant(edits.clone())?;
        Ok((variant.like == Some(Side::New)).then_some(variant.applied))
    }

    /// The edits and all that do not compile without them, if they are needed.
    fn needed(&mut self, edits: &Applied) -> Tested {
        let variant = self.variant(&self.all() - edits)?;
        Ok((variant.like == Some(Side::Old)).then(|| &self.all() - &variant.applied))
    }

    /// Whether it is these edits that are needed, and not others that use what they declare and so go with them.
    fn is_needed(&mut self, edits: &Applied) -> Result<bool, OutOfWork> {
        for part in [edits.clone()].into_iter().chain(self.groups_of(edits)) {
            match self.needed(&part)? {
                Some(reverted) if reverted.is_subset(edits) => return Ok(true),
                None if part == *edits => break,
                _ => {}
            }
        }
        Ok(false)
    }

    fn groups_of(&self, edits: &Applied) -> Vec<Applied> {
        let groups = self.groups.iter().filter(|group| edits.contains(&group[0]));
        groups.map(|group| group.iter().copied().collect()).collect()
    }

    /// Starts with all edits. Drops halves, then quarters, and in the end single groups for as long as one can go.
    fn narrow(&mut self, test: impl Fn(&mut Self, &Applied) -> Tested) -> Result<Applied, OutOfWork> {
        let (mut edits, mut size) = (self.all(), usize::MAX);
        loop {
            let (groups, before) = (self.groups_of(&edits), edits.len());
            if groups.len() <= 1 {
                return Ok(edits);
            }
            size = size.min(groups.len().div_ceil(2));
            for chunk in groups.chunks(size) {
                let rest = &edits - &chunk.iter().flatten().copied().collect();
                if rest.len() < edits.len()
                    && let Some(fewer) = test(self, &rest)?.filter(|fewer| fewer.len() < edits.len())
                {
                    edits = fewer;
                }
            }
            if size == 1 && edits.len() == before {
                return Ok(edits);
            }
            size = size.div_ceil(2);
        }
    }

    /// A smaller part that passes both tests. The halves of a refactoring cannot be dropped one at a time, so this
    /// tries each group alone, then each two, and then all but two.
    fn part_of(&mut self, edits: &Applied) -> Tested {
        let groups = self.groups_of(edits);
        let paired = if groups.len() <= MOST_PAIRED { &groups[..] } else { &[] };
        let pairs = || {
            paired
                .iter()
                .enumerate()
                .flat_map(|(position, first)| paired[..position].iter().map(move |second| first | second))
        };
        let parts = groups.iter().cloned().chain(pairs()).chain(pairs().map(|pair| edits - &pair));
        for part in parts.filter(|part| part.len() < edits.len()) {
            if let Some(fewer) = self.sufficient(&part)?
                && self.is_needed(&fewer)?
            {
                return Ok(Some(fewer));
            }
        }
        Ok(None)
    }
}
