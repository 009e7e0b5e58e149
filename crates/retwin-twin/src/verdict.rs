//! The three answers, and what comes with each.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use retwin_equiv::Difference;
use retwin_explore::{Failure, Stopped};
use retwin_lts::Instead;
use retwin_lts::{Limits, Relation, Side, Witness};
use retwin_model::Selector;
use retwin_prove::Refactoring;
use retwin_text::Span;

use crate::Resolved;

/// The answer of a [`Check`](crate::Check).
#[derive(Clone, Debug)]
#[must_use]
pub enum Verdict {
    /// If neither model fails, they are equivalent, and a twin of one is a twin of the other.
    Equivalent(Proof),
    /// They are not. Only exploration gives this answer.
    Different(Counterexample),
    /// The slices differ, and exploration was not allowed, reached a limit or the horizon, or met a failure.
    Inconclusive(Reason),
}

/// The step that settled a verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecidedBy {
    /// The comparison of slices, with no exploration.
    Slices,
    /// The comparison of state spaces.
    Exploration,
}

/// What a check learnt on its way, whatever its answer.
#[derive(Clone, Debug)]
pub(crate) struct Notes {
    pub(crate) relation: Relation,
    pub(crate) is_core: bool,
    /// Whether a side is a file whose names are in lower case.
    pub(crate) ignores_case: bool,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) differences: Vec<Difference>,
    /// Whether all differences are in statements.
    pub(crate) edits_only_statements: bool,
    pub(crate) proved: Vec<String>,
    pub(crate) explored_states: usize,
    pub(crate) agrees_until: Option<u64>,
    pub(crate) introduces_failure: bool,
    /// Of the old version and the new.
    pub(crate) resolved: [Resolved; 2],
    pub(crate) limits: Arc<AssertUnwindSafe<Limits>>,
}

impl Notes {
    /// Core Rebeca has no time to mention.
    fn relation_name(&self) -> String {
        let name = self.relation.to_string();
        if self.is_core { name.replace("timed ", "") } else { name }
    }

    /// Where the slice of one side differs from the other.
    pub(crate) fn edited(&self, side: Side) -> Vec<Span> {
        let sites = self
            .differences
            .iter()
            .filter_map(|found| if side == Side::Old { found.in_old() } else { found.in_new() });
        sites.map(|site| site.span()).collect()
    }

    /// A message that only one version has draws another warning.
    pub(crate) fn warn_of_absent(&mut self, mut messages: Vec<String>) {
        let has = |side: &Resolved, name: &str| {
            side.messages.contains(name) || side.messages.contains(&name.to_lowercase())
        };
        messages.retain(|name| self.resolved.iter().all(|side| has(side, name)));
        if !messages.is_empty() {
            self.warnings.push(Warning::NeverOccurs(messages));
        }
    }

    /// Adds to what the answer assumes never to wrap.
    pub(crate) fn assume(&mut self, names: Vec<String>) {
        if names.is_empty() {
            return;
        }
        if let Some(Warning::AssumesNoWrap(known)) = self.warnings.last_mut() {
            let fresh: Vec<String> = names.into_iter().filter(|name| !known.contains(name)).collect();
            known.extend(fresh);
        } else {
            self.warnings.push(Warning::AssumesNoWrap(names));
        }
    }
}

impl Verdict {
    /// Whether it is [`Equivalent`](Self::Equivalent).
    pub fn is_equivalent(&self) -> bool {
        matches!(self, Self::Equivalent(_))
    }

    /// Whether it is [`Different`](Self::Different).
    pub fn is_different(&self) -> bool {
        matches!(self, Self::Different(_))
    }

    /// The step that settled it, unless it is inconclusive.
    pub fn decided_by(&self) -> Option<DecidedBy> {
        match self {
            Self::Equivalent(proof) => Some(proof.decided_by),
            Self::Different(_) => Some(DecidedBy::Exploration),
            Self::Inconclusive(_) => None,
        }
    }

    /// The relation that was asked about.
    pub fn relation(&self) -> Relation {
        self.notes().relation
    }

    /// Where the slices differ: at most a hundred places.
    pub fn differences(&self) -> &[Difference] {
        &self.notes().differences
    }

    /// What the user should know besides.
    pub fn warnings(&self) -> &[Warning] {
        &self.notes().warnings
    }

    /// The states explored, on both sides together.
    pub fn explored_states(&self) -> usize {
        self.notes().explored_states
    }

    /// As [`Twin::assumes_no_wrap`](crate::Twin::assumes_no_wrap), for the verdict.
    pub fn assumes_no_wrap(&self) -> &[String] {
        let names = self.warnings().iter().find_map(|warning| match warning {
            Warning::AssumesNoWrap(names) => Some(&names[..]),
            _ => None,
        });
        names.unwrap_or_default()
    }

    /// As [`Reason::agrees_until`], if it is inconclusive.
    pub fn agrees_until(&self) -> Option<u64> {
        if let Self::Inconclusive(reason) = self { reason.agrees_until() } else { None }
    }

    /// What the observation came to on one side.
    pub fn resolved(&self, side: Side) -> &Resolved {
        &self.notes().resolved[side.index()]
    }

    /// Whether the versions were compared as Core Rebeca, which has no time.
    pub fn is_core(&self) -> bool {
        self.notes().is_core
    }

    /// `equivalent`, `different` or `inconclusive`.
    pub fn answer(&self) -> &'static str {
        match self {
            Self::Equivalent(_) => "equivalent",
            Self::Different(_) => "different",
            Self::Inconclusive(_) => "inconclusive",
        }
    }

    /// One sentence on why it is what it is, without the steps of a witness.
    pub fn reason(&self) -> String {
        match self {
            Self::Equivalent(proof) => proof.to_string(),
            Self::Different(_) => format!("the state spaces differ by {}", self.relation_name()),
            Self::Inconclusive(reason) => reason.to_string(),
        }
    }

    /// The relation in words, without "timed" for Core Rebeca.
    pub fn relation_name(&self) -> String {
        self.notes().relation_name()
    }

    /// Those of the check, which hold for explaining it too.
    #[doc(hidden)]
    pub fn limits(&self) -> &Limits {
        &self.notes().limits
    }

    fn notes(&self) -> &Notes {
        match self {
            Self::Equivalent(Proof { notes, .. })
            | Self::Different(Counterexample { notes, .. })
            | Self::Inconclusive(Reason { notes, .. }) => notes,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Equivalent(proof) => write!(f, "equivalent: {proof}"),
            Self::Different(counterexample) => write!(f, "different: {counterexample}"),
            Self::Inconclusive(reason) => write!(f, "inconclusive: {reason}"),
        }
    }
}

/// How two models were shown equivalent.
#[derive(Clone, Debug)]
pub struct Proof {
    pub(crate) decided_by: DecidedBy,
    pub(crate) notes: Notes,
}

impl Proof {
    /// The step that settled it. Matching slices prove bisimilarity, whichever relation was asked about.
    pub fn decided_by(&self) -> DecidedBy {
        self.decided_by
    }

    /// The edited procedures that were proved to do what they did, as `Class.name` in the new version.
    pub fn proved(&self) -> &[String] {
        &self.notes.proved
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.decided_by {
            DecidedBy::Slices => {
                f.write_str("the slices match")?;
                if !self.proved().is_empty() {
                    write!(
                        f,
                        " but for edits of `{}`, which are proved to change nothing",
                        self.proved().join("`, `")
                    )?;
                }
                f.write_str(" (nothing was explored, so failures were not searched for)")
            }
            DecidedBy::Exploration => write!(
                f,
                "the state spaces agree by {} (failures outside the slices were not searched for)",
                self.notes.relation_name()
            ),
        }
    }
}

/// How two models were shown different.
#[derive(Clone, Debug)]
pub struct Counterexample {
    pub(crate) witness: Witness,
    pub(crate) instead: Option<Instead>,
    pub(crate) notes: Notes,
}

impl Counterexample {
    /// The behaviour that only one has.
    pub fn witness(&self) -> &Witness {
        &self.witness
    }

    /// What the other version does instead of the witness's last step. `None` if only the branching differs, or if
    /// that would take long to find out.
    pub fn instead(&self) -> Option<&Instead> {
        self.instead.as_ref()
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.witness.fmt(f)
    }
}

/// Why there is no answer.
#[derive(Clone, Debug)]
pub struct Reason {
    pub(crate) obstacle: Obstacle,
    pub(crate) notes: Notes,
}

impl Reason {
    /// What stood in the way.
    pub fn obstacle(&self) -> &Obstacle {
        &self.obstacle
    }

    /// The model time up to which both versions are known to have the same traces, with all that happens at that
    /// time. `None` if that is not even known of time 0.
    pub fn agrees_until(&self) -> Option<u64> {
        self.notes.agrees_until
    }

    /// Whether the new model fails, and the old one was explored past that time without meeting any failure.
    pub fn introduces_failure(&self) -> bool {
        self.notes.introduces_failure
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.obstacle {
            Obstacle::SlicesDiffer => f.write_str("the slices differ, and exploration was not allowed"),
            Obstacle::NoSlice(side) => write!(
                f,
                "the {side} version is a state space and has no slice, and exploration was not allowed"
            ),
            Obstacle::Failure(_, failure) if self.introduces_failure() => {
                write!(f, "the revision introduces a failure: the new model fails at {failure}")
            }
            Obstacle::Failure(side, failure) => write!(f, "the {side} model fails at {failure}"),
            Obstacle::Limit(Some(side), stopped) => write!(f, "exploring the {side} model, {stopped}"),
            Obstacle::Limit(None, stopped) => write!(f, "comparing the two versions, {stopped}"),
            Obstacle::Horizon(_) => f.write_str("the horizon was reached"),
        }?;
        match self.agrees_until().filter(|_| !self.notes.is_core) {
            Some(time) => write!(f, "; both have the same traces up to time {time}"),
            None => Ok(()),
        }
    }
}

/// What stood in the way of an answer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// The slices differ, and exploration was not allowed.
    SlicesDiffer,
    /// This side is not a model, and exploration was not allowed.
    NoSlice(Side),
    /// This model fails.
    Failure(Side, Failure),
    /// A limit was reached: in exploring one side, or else in comparing.
    Limit(Option<Side>, Stopped),
    /// Both have the same traces up to this time, and no more was asked for.
    Horizon(u64),
}

/// Something to know beside a verdict.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// A selector matches on this side only.
    OnlyIn(Side, Selector),
    /// A relevant class has a smaller queue than before, so the new model may fail where the old did not.
    #[non_exhaustive]
    LoweredCapacity {
        /// The class.
        class: String,
        /// Its old capacity; `None` if it had no limit.
        old: Option<u32>,
        /// Its new capacity.
        new: u32,
    },
    /// The result holds only as long as none of these wraps at 32 bits: `now`, variables as `rebec.name`, and
    /// parameters and locals as `rebec.procedure.name`.
    AssumesNoWrap(Vec<String>),
    /// These observed messages occur in neither version, so the equivalence says nothing about them.
    NeverOccurs(Vec<String>),
    /// The statements in which the slices differ run in neither version.
    EditNeverRuns,
    /// A state space gives a message another number of arguments than the model beside it.
    #[non_exhaustive]
    ArgumentCounts {
        /// The message.
        message: String,
        /// The number in the state space.
        in_file: usize,
        /// The number in the model.
        in_model: usize,
    },
}

impl Warning {
    /// Up to this model time, neither the clock nor a time stamp or timer that a result takes as unbounded can wrap.
    pub const CLOCK_IS_SAFE_UNTIL: u64 = (1 << 30) - 1;

    /// Those that come with matching slices.
    pub(crate) fn of_match(found: &Refactoring) -> Vec<Self> {
        let warn = |(class, old, new)| Self::LoweredCapacity { class, old, new };
        found.lowered_capacities.iter().cloned().map(warn).collect()
    }
}

fn listed(names: &[String]) -> String {
    const MOST_NAMED: usize = 8;
    let first = names[..names.len().min(MOST_NAMED)].join("`, `");
    match names.len().saturating_sub(MOST_NAMED) {
        0 => format!("`{first}`"),
        more => format!("`{first}` and {more} more"),
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OnlyIn(side, selector) => {
                write!(f, "the selector `{selector}` matches only in the {side} version")
            }
            Self::AssumesNoWrap(names) => {
                write!(f, "this assumes that no value of {} ever wraps at 32 bits", listed(names))?;
                if names.iter().any(|name| name == "now") {
                    write!(f, "; the clock is safe up to model time {}", Self::CLOCK_IS_SAFE_UNTIL)?;
                }
                Ok(())
            }
            Self::NeverOccurs(names) => {
                write!(f, "observed, but never occurring in either version: {}", listed(names))
            }
            Self::EditNeverRuns => f.write_str("the edited code never runs in either version"),
            Self::ArgumentCounts { message, in_file, in_model } => write!(
                f,
                "the counts of arguments of `{message}` disagree: {in_file} in the file, {in_model} in the model; some tools append the results of choices"
            ),
            Self::LoweredCapacity { class, old, new } => {
                let old = old.map_or_else(|| "unlimited".to_owned(), |old| old.to_string());
                write!(
                    f,
                    "the capacity of `{class}` is lowered from {old} to {new}; its queue may now overflow"
                )
            }
        }
    }
}
