//! Why a search cannot go on as it is.

use retwin_lts::{Label, LimitReached};

use crate::run::Stop;

pub(crate) enum Halt {
    Stop(Stop),
    /// A local state's number does not fit its field of the packed state.
    Repack,
}

impl Halt {
    pub(super) fn during(self, step: impl FnOnce() -> Label) -> Self {
        match self {
            Self::Stop(stop) => Self::Stop(stop.during(step)),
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
