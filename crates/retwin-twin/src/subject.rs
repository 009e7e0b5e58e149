//! What can be checked or made into a twin, and how an observation applies to each.

use std::collections::{BTreeMap, BTreeSet};

use retwin_explore::{Exploration, Outcome};
use retwin_lts::{Action, Budget, Lts, Relation};
use retwin_model::{Candidate, Model, Observation, ObservationError, Observed, Selector};
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};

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
    pub(crate) fn model(self) -> Option<&'a Model> {
        match self {
            Self::Model(model) => Some(model),
            Self::Lts(_) => None,
            Self::Twin(twin) => twin.model.as_ref(),
        }
    }

    fn lts(self) -> Option<&'a Lts> {
        match self {
            Self::Model(_) => None,
            Self::Lts(lts) => Some(lts),
            Self::Twin(twin) => Some(twin.lts()),
        }
    }

    pub(crate) fn ignores_case(self) -> bool {
        self.lts().is_some_and(Lts::ignores_case)
    }

    pub(crate) fn keeps_only_traces(self) -> bool {
        matches!(self, Self::Twin(twin) if twin.relation() == Relation::Traces)
    }

    pub(crate) fn rdg(self) -> Result<Option<Rdg<'a>>, Error> {
        Ok(self.model().map(Rdg::new).transpose()?)
    }
}

/// A subject under an observation.
pub(crate) struct View<'a> {
    pub(crate) subject: Subject<'a>,
    /// If it has a model.
    pub(crate) observed: Option<Observed<'a>>,
    /// `rebec.server`, as its labels spell them.
    pub(crate) messages: BTreeSet<String>,
    arguments: bool,
    /// The selectors without a match.
    pub(crate) unmatched: Vec<Selector>,
    actions: Option<Alphabet<'a>>,
}

/// The messages of a state space, as things for selectors to match.
struct Alphabet<'a> {
    candidates: Vec<Candidate<'a>>,
    names: Vec<&'a str>,
}

impl<'a> Alphabet<'a> {
    /// A file knows no case and few classes. The model that it is compared with supplies both.
    fn new(subject: Subject<'a>, lts: &'a Lts, other: Option<&'a Model>) -> Self {
        let mut names: BTreeSet<&str> = lts.actions().into_iter().map(Action::name).collect();
        if let Subject::Twin(twin) = subject {
            names.extend(twin.messages());
        }
        let key = |name: &str| if lts.ignores_case() { name.to_lowercase() } else { name.to_owned() };
        let spellings: BTreeMap<_, _> = other
            .into_iter()
            .flat_map(Model::messages)
            .map(|(r, s)| (key(&format!("{r}.{s}")), (r, s)))
            .collect();
        let mut classes: BTreeSet<(String, &str)> =
            lts.classes().map(|(rebec, class)| (key(rebec), class)).collect();
        if let Some(program) = other.map(Model::declared) {
            for (id, rebec) in program.rebecs() {
                let lineage =
                    program.class_of(id).lineage.iter().map(|&class| program.class(class).name.as_str());
                classes.extend(lineage.map(|class| (key(rebec.name.as_str()), class)));
            }
        }
        let mut alphabet = Self { candidates: Vec::new(), names: Vec::new() };
        for name in names {
            let (rebec, server) =
                spellings.get(name).copied().or(name.rsplit_once('.')).unwrap_or(("", name));
            let own = classes.range((key(rebec), "")..).take_while(|(other, _)| *other == key(rebec));
            for (owner, is_class) in own.map(|(_, class)| (*class, true)).chain([(rebec, false)]) {
                alphabet.candidates.push(Candidate { owner, is_class, server });
                alphabet.names.push(name);
            }
        }
        alphabet
    }
}

impl<'a> View<'a> {
    pub(crate) fn new(
        subject: Subject<'a>,
        observation: &Observation,
        other: Option<&'a Model>,
    ) -> Result<Self, Error> {
        let (messages, unmatched, arguments) =
            (BTreeSet::new(), Vec::new(), observation.observes_arguments());
        let mut view = Self { subject, observed: None, messages, arguments, unmatched, actions: None };
        if let Some(model) = subject.model() {
            let observed = Observed::partial(model, observation)?;
            view.messages =
                observed.names(model).map(|(rebec, server)| [rebec, ".", server].concat()).collect();
            (view.unmatched, view.observed) = (observed.unmatched.clone(), Some(observed));
        } else if let Some(lts) = subject.lts() {
            let alphabet = Alphabet::new(subject, lts, other);
            for selector in observation.selectors() {
                let matches = selector.select(&alphabet.candidates)?;
                view.unmatched.extend(matches.is_empty().then(|| selector.clone()));
                view.messages.extend(matches.into_iter().map(|i| alphabet.names[i].to_owned()));
            }
            if let Some(name) =
                lts.uncertain_actions().find(|name| arguments && view.messages.contains(*name))
            {
                return Err(Error::UncertainArguments(name.to_owned()));
            }
            view.actions = Some(alphabet);
        }
        Ok(view)
    }

    /// Like [`new`](Self::new) for a subject that stands alone, where every selector must match.
    pub(crate) fn alone(subject: Subject<'a>, observation: &Observation) -> Result<Self, Error> {
        let view = Self::new(subject, observation, None)?;
        view.ensure_covered(observation, None)?;
        match view.unmatched.first() {
            Some(selector) => Err(view.no_match(selector).into()),
            None => Ok(view),
        }
    }

    pub(crate) fn no_match(&self, selector: &Selector) -> ObservationError {
        match (&self.actions, self.subject.model()) {
            (Some(alphabet), _) => selector.no_match(&alphabet.candidates),
            (None, model) => selector.no_match(&model.map(Observed::candidates).unwrap_or_default()),
        }
    }

    /// A twin knows nothing of what it did not observe. So a selector that it was not made with must stay
    /// within its messages, both in the twin and in what it is compared with.
    pub(crate) fn ensure_covered(
        &self,
        observation: &Observation,
        other: Option<Subject<'_>>,
    ) -> Result<(), Error> {
        let Subject::Twin(twin) = self.subject else { return Ok(()) };
        if self.arguments && !twin.observation().observes_arguments() {
            return Err(Error::ArgumentsNotObserved);
        }
        for selector in observation
            .selectors()
            .iter()
            .filter(|selector| !twin.observation().selectors().contains(selector))
        {
            let only = Observation::new([selector.clone()]);
            let mut messages = View::new(self.subject, &only, other.and_then(Subject::model))?.messages;
            let is_known = !messages.is_empty();
            messages.extend(
                other
                    .map(|other| View::new(other, &only, None))
                    .transpose()?
                    .into_iter()
                    .flat_map(|view| view.messages),
            );
            if !is_known || !messages.iter().all(|message| twin.observes(message)) {
                return Err(Error::NotObserved(selector.clone()));
            }
        }
        Ok(())
    }

    /// Its state space with all that is not observed hidden, if it has one at hand that is fine enough.
    pub(crate) fn stored(&self, relation: Relation) -> Option<Lts> {
        let is_too_coarse = self.subject.keeps_only_traces() && relation != Relation::Traces;
        self.subject
            .lts()
            .filter(|_| !is_too_coarse)
            .map(|lts| hide(lts, |name| self.messages.contains(name), self.arguments))
    }

    /// Its behaviour under the observation. `explored` grows by the states that it took.
    pub(crate) fn behaviour(
        &self,
        rdg: Option<&Rdg<'_>>,
        relation: Relation,
        budget: &Budget<'_>,
        explored: &mut usize,
    ) -> Result<Lts, Error> {
        if let Some(lts) = self.stored(relation) {
            return Ok(lts);
        }
        let (rdg, observed) = rdg.zip(self.observed.as_ref()).ok_or(Error::TracesOnly)?;
        let slice = Slice::resolved(rdg, observed.clone(), Granularity::Rebec).to_model();
        explore(&slice, observed, true, budget, explored)
    }
}

pub(crate) fn hide(lts: &Lts, is_observed: impl Fn(&str) -> bool, arguments: bool) -> Lts {
    lts.map_actions(|action| {
        is_observed(action.name())
            .then(|| if arguments { action.clone() } else { Action::new(action.name()) })
    })
}

pub(crate) fn explore(
    model: &Model,
    observed: &Observed<'_>,
    prunes: bool,
    budget: &Budget<'_>,
    explored: &mut usize,
) -> Result<Lts, Error> {
    let exploration = Exploration::within(model, Some(observed), prunes, budget)?;
    *explored += exploration.state_count();
    match exploration.into_outcome() {
        // Shrunk at once, so that two whole state spaces are never held together.
        Outcome::Complete(lts) => Ok(lts.shrunk(budget)?),
        Outcome::Failure(failure) => Err(failure.into()),
        Outcome::Limit(stopped) => Err(stopped.into()),
    }
}
