//! What stops a command before it has a result.

use std::io;
use std::path::PathBuf;

use retwin::explore::PropertyError;
use retwin::lts::{FormatError, LimitReached};
use retwin::model::{AnalysisError, ModelError, ObservationError, Severity};
use retwin::monitor::{LogError, LogErrorKind, MonitorError};
use retwin::text::{DecodeError, Source};
use retwin::twin::LoadError;
use serde::Serialize;

use crate::diagnostics::Located;
use crate::reply::{Outcome, Reply, Status, data};
use crate::{diagnostics, exit, terminal};

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("{}: {}", .0.display(), .1)]
    Input(PathBuf, Box<InputError>),
    #[error("cannot write {}: {}", .0.display(), .1)]
    Write(PathBuf, io::Error),
    #[error("cannot tell the format for {}; its name must end in {}", .0.display(), .1)]
    Extension(PathBuf, String),
    #[error("say what is observed, with --observe LIST or --observe-file FILE")]
    NoObservation,
    #[error("-D {0}: no model has an `env` constant or `featurevar` of that name")]
    UnusedDefinition(String),
    #[error(
        "SVG needs Graphviz, but `dot` is not installed or not on the PATH; install it, or write a .dot file instead"
    )]
    NoGraphviz,
    #[error("Graphviz could not draw the graph ({0}); write a .dot file instead")]
    Graphviz(io::Error),
    #[error(
        "the graph has {edges} edges, and more than {most} are too many to draw or read; write a .dot file instead"
    )]
    TooLargeToDraw { edges: usize, most: usize },
    #[error("{0}: {1}")]
    Timestamp(&'static str, LogErrorKind),
    #[error(transparent)]
    Limit(#[from] LimitReached),
    #[error("{0}; the file is left as it is")]
    NotOverwritten(Box<Self>),
    #[error(transparent)]
    Observation(#[from] ObservationError),
    #[error(transparent)]
    Pattern(#[from] retwin::monitor::PatternError),
    #[error(transparent)]
    Verify(#[from] retwin::verify::VerifyError),
    #[error(transparent)]
    Library(#[from] retwin::Error),
}

/// What is wrong with one file.
#[derive(Debug, thiserror::Error)]
pub(crate) enum InputError {
    #[error("cannot read it: {0}")]
    Read(#[from] io::Error),
    #[error("the file is larger than the limit of {} MiB", .0 >> 20)]
    TooLarge(u64),
    #[error("expected {0}")]
    WrongKind(&'static str),
    #[error(transparent)]
    Decode(#[from] DecodeError),
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error(transparent)]
    Analysis(#[from] AnalysisError),
    #[error(transparent)]
    Observation(#[from] ObservationError),
    #[error(transparent)]
    Format(#[from] FormatError),
    #[error(transparent)]
    Twin(#[from] LoadError),
    #[error(transparent)]
    Log(#[from] LogError),
    #[error(transparent)]
    Limit(#[from] LimitReached),
    #[error("{0}")]
    Property(Box<PropertyError>, Box<Source>),
    #[error("line {0}: {1}")]
    Event(usize, MonitorError),
}

/// An error as JSON.
#[derive(Default, Serialize)]
pub(crate) struct Refusal {
    pub(crate) error: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) diagnostics: Vec<Located>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) outcome: Option<Outcome>,
    #[serde(flatten)]
    pub(crate) findings: Option<serde_json::Value>,
}

impl Error {
    pub(crate) fn input(path: &std::path::Path, error: impl Into<InputError>) -> Self {
        Self::Input(path.to_owned(), Box::new(error.into()))
    }

    pub(crate) fn output(error: io::Error) -> Self {
        Self::Write("standard output".into(), error)
    }

    fn is_limit(&self) -> bool {
        match self {
            Self::Limit(_) => true,
            Self::NotOverwritten(cause) => cause.is_limit(),
            Self::Input(_, error) => matches!(
                **error,
                InputError::Limit(_)
                    | InputError::Format(FormatError::Limit(_))
                    | InputError::Twin(LoadError::Limit(_))
                    | InputError::Event(
                        _,
                        MonitorError::Limit(_) | MonitorError::SilenceTooLong | MonitorError::TooManyOrders
                    )
            ),
            _ => false,
        }
    }

    /// Shows the error on standard error, and gives what goes with it.
    pub(crate) fn show(self) -> Refusal {
        let input = if let Self::Input(path, error) = &self { Some((path, &**error)) } else { None };
        let diagnostics = match input {
            Some((path, InputError::Model(error))) => {
                diagnostics::show(path, error.text(), error.diagnostics())
            }
            Some((path, InputError::Property(error, source))) => {
                vec![diagnostics::show_one(path, source, error.span, Severity::Error, &error.problem)]
            }
            _ => {
                terminal::say(format_args!("error: {}", terminal::printable(&self.to_string())));
                Vec::new()
            }
        };
        Refusal {
            error: self.to_string(),
            diagnostics,
            outcome: self.is_limit().then_some(Outcome::Limit),
            findings: exit::kept(),
        }
    }

    /// The same, as the reply of a command.
    pub(crate) fn report(self) -> Reply {
        let status = if self.is_limit() { Status::Inconclusive } else { Status::BadInput };
        Reply { status, json: data(self.show()), text: String::new() }
    }
}
