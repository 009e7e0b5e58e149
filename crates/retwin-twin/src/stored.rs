//! The stored form of a twin. `docs/formats.md` describes it; every released version must stay readable.

use std::collections::{BTreeMap, BTreeSet};

use retwin_lts::{Action, Budget, FileKind, Imported, Label, LimitReached, Limits, Lts, Phase, Relation};
use retwin_model::{Model, ModelBuilder, Observation, Observed, Selector};
use retwin_prove::{Matching, match_versions};
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};
use retwin_text::{DecodeError, excerpt};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Resolved, Twin};

const FORMAT: &str = "retwin-twin";
/// The newest. A twin is written in the oldest version that can hold it, which more releases can read.
const VERSION: u64 = 2;
/// Reading takes about this many bytes for each byte of the file.
const READING_FACTOR: usize = 4;

/// Why a file is not a twin that this release can use.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// It is not text.
    #[error(transparent)]
    Decode(#[from] DecodeError),
    /// It is JSON, but no twin.
    #[error("this JSON is not a stored twin: it lacks \"format\": \"{FORMAT}\"")]
    NotATwin,
    /// It has this format version, which is newer than this release.
    #[error(
        "this twin has format version {0}, but this release reads only up to version {VERSION}; use a newer Retwin"
    )]
    NewerVersion(u64),
    /// It is cut short, malformed or changed, in the way described.
    #[error("this stored twin is damaged: {0}")]
    Damaged(String),
    /// It is larger than the limits allow.
    #[error(transparent)]
    Limit(#[from] LimitReached),
}

#[derive(Serialize, Deserialize)]
struct File {
    format: String,
    version: u64,
    checksum: String,
    twin: Content,
}

/// The checksum is over this, as compact JSON. So a field must not be moved, and one that a later version adds
/// must be left out where it is empty.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Content {
    relation: StoredRelation,
    selectors: Vec<StoredSelector>,
    arguments: bool,
    messages: BTreeSet<String>,
    ignores_case: bool,
    states: usize,
    transitions: Vec<Transition>,
    slice: Option<Source>,
    /// From version 2 on.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    assumes_no_wrap: Vec<String>,
    /// From version 2 on.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    core: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum StoredRelation {
    Trace,
    Bisim,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredSelector {
    owner: Option<String>,
    server: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Transition {
    from: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    action: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    wait: Option<u64>,
    to: usize,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Source {
    definitions: BTreeMap<String, String>,
    lines: Vec<String>,
}

impl Source {
    fn new(model: &Model, text: &str) -> Self {
        let definitions =
            model.definitions().map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        Self { definitions, lines: text.lines().map(str::to_owned).collect() }
    }

    fn parse(&self, reader: ModelBuilder) -> Result<Model, LoadError> {
        let builder =
            self.definitions.iter().fold(reader, |builder, (name, value)| builder.define(name, value));
        builder
            .parse(&self.lines.join("\n"))
            .map_err(|error| damaged(format!("its slice is no model ({})", excerpt(&error.to_string()))))
    }

    /// The source cut down to the slice, if that is shown to slice alike.
    fn pruned(model: &Model, observation: &Observation) -> Option<Self> {
        let rdg = Rdg::new(model).ok()?;
        let observed = Observed::partial(model, observation).ok()?;
        let source =
            Self::new(model, &Slice::resolved(&rdg, observed.clone(), Granularity::Class).pruned_source()?);
        let pruned = source.parse(Model::builder().core(model.is_core())).ok()?;
        let pruned_rdg = Rdg::new(&pruned).ok()?;
        let pruned_observed = Observed::new(&pruned, observation).ok()?;
        // `a.*` would still match if some of its servers were gone.
        if !observed.names(model).eq(pruned_observed.names(&pruned)) {
            return None;
        }
        let sides = [(&rdg, &observed), (&pruned_rdg, &pruned_observed)];
        let matching = match_versions(sides, &Budget::start(&Limits::none()), |_| ());
        matches!(matching, Ok(Matching::Matched(_))).then_some(source)
    }
}

fn damaged(how: impl ToString) -> LoadError {
    LoadError::Damaged(how.to_string())
}

impl Content {
    fn version(&self) -> u64 {
        let has_wildcard = self.selectors.iter().any(|selector| selector.server == "*");
        if self.assumes_no_wrap.is_empty() && !has_wildcard && !self.core { 1 } else { 2 }
    }

    fn checksum(&self) -> String {
        format!("{:08x}", crc32fast::hash(&serde_json::to_vec(self).unwrap_or_default()))
    }
}

impl From<&Twin> for File {
    fn from(twin: &Twin) -> Self {
        let selector = |s: &Selector| StoredSelector {
            owner: s.owner().map(str::to_owned),
            server: s.server().to_owned(),
        };
        let transitions = twin.lts.transitions().map(|transition| Transition {
            from: transition.source.index(),
            action: if let Label::Action(action) = transition.label {
                Some(action.to_string())
            } else {
                None
            },
            wait: if let Label::Wait(duration) = transition.label { Some(*duration) } else { None },
            to: transition.target.index(),
        });
        let source = |model| {
            Source::pruned(model, &twin.observation)
                .unwrap_or_else(|| Source::new(model, model.source().text()))
        };
        let content = Content {
            relation: if twin.relation == Relation::Traces {
                StoredRelation::Trace
            } else {
                StoredRelation::Bisim
            },
            selectors: twin.observation.selectors().iter().map(selector).collect(),
            arguments: twin.observation.observes_arguments(),
            messages: twin.messages.clone(),
            ignores_case: twin.lts.ignores_case(),
            states: twin.lts.state_count(),
            transitions: transitions.collect(),
            slice: twin.model.as_ref().map(source),
            assumes_no_wrap: twin.assumptions.clone(),
            core: twin.is_core,
        };
        Self {
            format: FORMAT.to_owned(),
            version: content.version(),
            checksum: content.checksum(),
            twin: content,
        }
    }
}

fn check_header(format: Option<&str>, version: Option<u64>) -> Result<(), LoadError> {
    match (format, version) {
        (Some(FORMAT), Some(1..=VERSION)) => Ok(()),
        (Some(FORMAT), Some(newer)) if newer > VERSION => Err(LoadError::NewerVersion(newer)),
        (Some(FORMAT), _) => Err(damaged("it has no valid version")),
        _ => Err(LoadError::NotATwin),
    }
}

impl File {
    fn into_twin(self, budget: &Budget) -> Result<Twin, LoadError> {
        check_header(Some(&self.format), Some(self.version))?;
        let content = self.twin;
        budget.report(Phase::Reading, content.states.min(content.transitions.len() + 1), 0)?;
        if content.version() > self.version {
            return Err(damaged("it has fields that its version lacks"));
        }
        if content.checksum() != self.checksum {
            return Err(damaged("its checksum does not match its contents"));
        }
        let mut builder = Lts::builder(0);
        let count = content.transitions.len();
        for (round, Transition { from, action, wait, to }) in content.transitions.into_iter().enumerate() {
            budget.poll(round, || 0)?;
            let label = match (action.as_deref().map(Action::parse), wait) {
                (Some(action), None) if content.messages.contains(action.name()) => Label::Action(action),
                (None, wait) => wait.map_or(Label::Internal, Label::Wait),
                _ => return Err(damaged(format!("a transition from state {from} has no valid label"))),
            };
            builder = builder.transition(from, label, to);
        }
        let lts = if content.ignores_case {
            builder.build().read_from(Imported::new(FileKind::Stored))
        } else {
            builder.build()
        };
        if (lts.state_count(), lts.transition_count()) != (content.states, count) {
            return Err(damaged("its transitions do not fit its number of states"));
        }
        let selectors = content.selectors.iter().map(|s| {
            s.owner.as_ref().map_or(Selector::any(&s.server), |owner| Selector::new(owner, &s.server))
        });
        let twin = Twin {
            lts,
            observation: Observation::new(selectors).with_arguments(content.arguments),
            relation: match content.relation {
                StoredRelation::Trace => Relation::Traces,
                StoredRelation::Bisim => Relation::Bisimilarity,
            },
            messages: content.messages,
            model: content
                .slice
                .as_ref()
                .map(|source| source.parse(Model::builder().core(content.core)))
                .transpose()?,
            is_core: content.core,
            has_whole_model: false,
            assumptions: content.assumes_no_wrap,
            explored_states: 0,
        };
        if twin.model.is_some()
            && !Resolved::new(&twin, &twin.observation)
                .is_ok_and(|resolved| resolved.messages == twin.messages)
        {
            return Err(damaged("its slice does not have its observed messages"));
        }
        Ok(twin)
    }
}

impl Twin {
    /// The twin in its stored form, which every later release can read. The same twin gives the same text.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    /// Reads a stored twin.
    pub fn from_json(json: impl AsRef<[u8]>) -> Result<Self, LoadError> {
        Self::from_json_within(json, &Limits::none())
    }

    /// Reads a stored twin, unless that would pass the limits.
    pub fn from_json_within(json: impl AsRef<[u8]>, limits: &Limits) -> Result<Self, LoadError> {
        let budget = Budget::start(limits).holding(READING_FACTOR * json.as_ref().len());
        budget.check(0)?;
        let text = retwin_text::decode(json.as_ref())?;
        // The header first: a newer version may have any other fields.
        let fields: BTreeMap<String, &serde_json::value::RawValue> =
            serde_json::from_str(&text).map_err(|error| {
                if serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok() {
                    LoadError::NotATwin
                } else {
                    damaged(format!("it is not valid JSON ({error})"))
                }
            })?;
        let field = |name: &str| fields.get(name).map_or("null", |raw| raw.get());
        check_header(
            serde_json::from_str::<String>(field("format")).ok().as_deref(),
            field("version").parse().ok(),
        )?;
        budget.check(0)?;
        serde_json::from_str::<File>(&text).map_err(damaged)?.into_twin(&budget)
    }
}

impl Serialize for Twin {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        File::from(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Twin {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        File::deserialize(deserializer)?
            .into_twin(&Budget::start(&Limits::none()))
            .map_err(serde::de::Error::custom)
    }
}
