//! Why a search cannot go on as it is.

use retwin_lts::LimitReached;

use crate::run::{Fault, Stop};

pub(crate) enum Halt {
    Stop(Stop),
    /// A local state's number does not fit its field of the packed state.
    Repack,
}

impl Halt {
    pub(super) fn noting(self, note: impl FnOnce(&mut Fault)) -> Self {
        match self {
            Self::Stop(stop) => Self::Stop(stop.noting(note)),
            Self::Repack => Self::Repack,
        }
    }
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

impl From<LimitReached> for Halt {
    fn from(limit: LimitReached) -> Self {
        Self::Stop(limit.into())
    }
}
