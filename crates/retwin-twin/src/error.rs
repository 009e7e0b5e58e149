//! Why a check or a twin could not be made.

use retwin_explore::{Failure, Stopped};
use retwin_lts::{LimitReached, Side};
use retwin_model::{AnalysisError, ModelError, ObservationError, Selector};
use retwin_rdg::RdgError;

/// Why a check or a twin could not be made. For a check, a failure or a limit is a verdict instead.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A text is not a model. This lets `?` carry such an error too.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// A model uses a construct that no analysis covers, or is too large for one.
    #[error("{error}")]
    #[non_exhaustive]
    Unsupported {
        /// Which of two models it is.
        side: Option<Side>,
        /// What stands in the way.
        error: AnalysisError,
    },
    /// The observation does not suit the models.
    #[error(transparent)]
    Observation(#[from] ObservationError),
    /// The model fails.
    #[error("the model fails: {0}")]
    Failure(#[from] Failure),
    /// A limit was reached.
    #[error(transparent)]
    Limit(#[from] Stopped),
    /// The arguments of this message cannot be recovered from an Afra export.
    #[error(
        "the arguments of `{0}` cannot be recovered for certain from the export; leave arguments unobserved, or use the model"
    )]
    UncertainArguments(String),
    /// A twin is asked about a selector that it was not made for.
    #[error(
        "the twin was not made to observe `{0}`; name its messages as `rebec.server`, or make it again from its model"
    )]
    NotObserved(Selector),
    /// A twin without arguments is asked about them.
    #[error("the twin does not observe arguments; make it again from its model")]
    ArgumentsNotObserved,
    /// A trace twin that was not made from a model is asked about bisimilarity.
    #[error("the twin keeps only traces, so it cannot answer for bisimilarity")]
    TracesOnly,
    /// Two observed messages differ only in case, which a file of another tool cannot tell apart.
    #[error("`{0}` and `{1}` differ only in case, which the file does not record")]
    CaseCollision(String, String),
    /// A state space does not show whether a selector selects one of its messages.
    #[error(
        "cannot tell whether `{selector}` observes `{message}`, since the state space does not record classes or case; name each rebec as the file does, or use the model"
    )]
    #[non_exhaustive]
    UnclearSelector {
        /// The selector.
        selector: Selector,
        /// The message.
        message: String,
    },
    /// Arguments are asked about, but an `.aut` file has none, and this message may take some.
    #[error("the .aut file has no arguments to compare, not for `{0}` either; leave arguments unobserved")]
    NoArguments(String),
    /// One side is Core Rebeca, and the other is Timed Rebeca or a state space in which time passes.
    #[error(
        "one version is Core Rebeca and the other is timed, so they cannot be compared; read both with --core, or neither"
    )]
    MixedDialects,
}

impl From<LimitReached> for Error {
    fn from(limit: LimitReached) -> Self {
        Self::Limit(limit.into())
    }
}

impl From<AnalysisError> for Error {
    fn from(error: AnalysisError) -> Self {
        match error {
            AnalysisError::Observation(error) => Self::Observation(error),
            error => Self::Unsupported { side: None, error },
        }
    }
}

impl From<RdgError> for Error {
    fn from(error: RdgError) -> Self {
        match error {
            RdgError::Analysis(error) => error.into(),
            RdgError::Limit(limit) => limit.into(),
        }
    }
}

impl Error {
    pub(crate) fn on(self, side: Side) -> Self {
        match self {
            Self::Unsupported { error, .. } => Self::Unsupported { side: Some(side), error },
            other => other,
        }
    }
}
