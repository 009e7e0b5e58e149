//! What can be checked or made into a twin.

use retwin_lts::{Budget, Lts, Relation};
use retwin_model::Model;
use retwin_rdg::Rdg;

use crate::{Error, Twin};

/// A model, a state space or a twin. A reference to any of them converts into this.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Subject<'a> {
    /// A model.
    Model(&'a Model),
    /// A state space, or a twin read from an `.aut` file.
    Lts(&'a Lts),
    /// A twin, with the context that it was made in.
    Twin(&'a Twin),
}

impl<'a> From<&'a Model> for Subject<'a> {
    fn from(model: &'a Model) -> Self {
        Self::Model(model)
    }
}

impl<'a> From<&'a Lts> for Subject<'a> {
    fn from(lts: &'a Lts) -> Self {
        Self::Lts(lts)
    }
}

impl<'a> From<&'a Twin> for Subject<'a> {
    fn from(twin: &'a Twin) -> Self {
        Self::Twin(twin)
    }
}

impl<'a> Subject<'a> {
    /// The model, or that of a twin.
    pub fn model(self) -> Option<&'a Model> {
        match self {
            Self::Model(model) => Some(model),
            Self::Lts(_) => None,
            Self::Twin(twin) => twin.model.as_ref(),
        }
    }

    pub(crate) fn lts(self) -> Option<&'a Lts> {
        match self {
            Self::Model(_) => None,
            Self::Lts(lts) => Some(lts),
            Self::Twin(twin) => Some(twin.lts()),
        }
    }

    pub(crate) fn twin(self) -> Option<&'a Twin> {
        if let Self::Twin(twin) = self { Some(twin) } else { None }
    }

    pub(crate) fn is_core(self) -> bool {
        self.twin().map_or(self.model().is_some_and(Model::is_core), Twin::is_core)
    }

    /// Whether the two are compared as Core Rebeca. A state space without waits suits either dialect.
    pub(crate) fn are_core(subjects: [Self; 2]) -> Result<bool, Error> {
        let is_timed = |subject: Self| {
            !subject.is_core() && (subject.model().is_some() || subject.lts().is_some_and(Lts::has_waits))
        };
        let is_core = subjects.into_iter().any(Self::is_core);
        if is_core && subjects.into_iter().any(is_timed) { Err(Error::MixedDialects) } else { Ok(is_core) }
    }

    pub(crate) fn ignores_case(self) -> bool {
        self.lts().is_some_and(Lts::ignores_case)
    }

    pub(crate) fn keeps_only_traces(self) -> bool {
        self.twin().is_some_and(|twin| twin.relation() == Relation::Traces)
    }

    /// Its dependence graph, if it has a model.
    pub(crate) fn rdg(self, budget: &Budget) -> Result<Option<Rdg<'a>>, Error> {
        Ok(self.model().map(|model| Rdg::within(model, budget)).transpose()?)
    }
}
