//! What is known when a limit ends the work.

use std::fmt;

use retwin_lts::{LimitReached, Witness};

use crate::Obstruction;
use crate::rebec::Growth;

/// Why a search was too large.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Diagnosis {
    pub(crate) growth: Option<Growth>,
    pub(crate) obstruction: Option<Obstruction>,
}

/// A limit that was reached, and the likely cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stopped {
    limit: LimitReached,
    diagnosis: Box<Diagnosis>,
    witness: Option<Box<Witness>>,
    agrees_until: Option<u64>,
}

impl Stopped {
    pub(crate) fn new(limit: LimitReached, diagnosis: Diagnosis) -> Self {
        Self { limit, diagnosis: diagnosis.into(), witness: None, agrees_until: None }
    }

    /// The limit.
    pub fn limit(&self) -> LimitReached {
        self.limit
    }

    /// What grew the most, if something stands out.
    pub fn growth(&self) -> Option<&Growth> {
        self.diagnosis.growth.as_ref()
    }

    /// The line that kept a variable from being bounded, or rebecs from being merged.
    pub fn obstruction(&self) -> Option<&Obstruction> {
        self.diagnosis.obstruction.as_ref()
    }

    /// In updating a twin: how the new version differs from the stored twin, if that was found before the limit.
    pub fn witness(&self) -> Option<&Witness> {
        self.witness.as_deref()
    }

    /// In updating a twin: the model time up to which the new version is known to have the stored twin's traces.
    pub fn agrees_until(&self) -> Option<u64> {
        self.agrees_until
    }

    #[doc(hidden)]
    #[must_use]
    pub fn knowing(self, witness: Option<Witness>, agrees_until: Option<u64>) -> Self {
        Self { witness: witness.map(Box::new), agrees_until, ..self }
    }
}

impl From<LimitReached> for Stopped {
    fn from(limit: LimitReached) -> Self {
        Self::new(limit, Diagnosis::default())
    }
}

impl fmt::Display for Stopped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.limit.fmt(f)?;
        if let Some(growth) = self.growth() {
            write!(f, "; {growth}")?;
        }
        self.obstruction().map_or(Ok(()), |obstruction| write!(f, "; {obstruction}"))
    }
}

impl std::error::Error for Stopped {}
