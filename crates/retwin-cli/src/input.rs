//! Opens users' files, and tells what kind each is.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use retwin::lts::Side;
use retwin::model::{AnalysisError, Selector};
use retwin::text::decode;
use retwin::{Limits, Lts, Model, Observation, Subject, Twin};

use crate::args::{Defines, Observe};
use crate::diagnostics;
use crate::error::{Error, InputError};

const LARGEST_MODEL: u64 = 16 << 20;
const LARGEST_TWIN: u64 = 1 << 30;

pub(crate) enum Content {
    Model(Model),
    Lts(Lts),
    Twin(Box<Twin>),
}

pub(crate) struct Input {
    pub(crate) path: PathBuf,
    pub(crate) content: Content,
}

pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// `-` is standard input.
pub(crate) fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    if path == Path::new("-") { Ok(Box::new(io::stdin())) } else { Ok(Box::new(File::open(path)?)) }
}

fn read_all(reader: impl Read, most: u64) -> Result<Vec<u8>, InputError> {
    let mut bytes = Vec::new();
    // UTF-16 takes two bytes for what the limit counts as one.
    reader.take(2 * most + 3).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > 2 * most + 2 { Err(InputError::TooLarge(most)) } else { Ok(bytes) }
}

fn read(path: &Path, defines: &Defines, limits: &Limits) -> Result<Content, InputError> {
    let (mut reader, mut start) = (open(path)?, Vec::new());
    reader.by_ref().take(256).read_to_end(&mut start)?;
    let visible: Vec<u8> = start.iter().copied().filter(u8::is_ascii_graphic).take(4).collect();
    let reader = Cursor::new(start).chain(reader);
    // A pipe has no telling name, so the first characters decide then.
    Ok(match (extension(path).as_str(), &visible[..]) {
        ("rebeca", _) => Content::Model(read_model(reader, defines)?),
        ("json", _) => Content::Twin(Box::new(Twin::from_json(read_all(reader, LARGEST_TWIN)?)?)),
        ("aut", _) | (_, b"des(") => Content::Lts(Lts::read_aut(reader, limits)?),
        ("statespace" | "xml", _) | (_, [b'<', ..]) => Content::Lts(Lts::read_statespace(reader, limits)?),
        (_, [b'{', ..]) => Content::Twin(Box::new(Twin::from_json(read_all(reader, LARGEST_TWIN)?)?)),
        _ => Content::Model(read_model(reader, defines)?),
    })
}

fn read_model(reader: impl Read, defines: &Defines) -> Result<Model, InputError> {
    let builder = defines
        .all
        .iter()
        .fold(Model::builder(), |builder, (name, value)| builder.define_if_declared(name, value));
    Ok(builder.parse(&decode(&read_all(reader, LARGEST_MODEL)?)?)?)
}

impl Input {
    /// Reads one file, and shows its warnings.
    pub(crate) fn read(path: &Path, defines: &Defines, limits: &Limits) -> Result<Self, Error> {
        let content = read(path, defines, limits).map_err(|error| Error::input(path, error))?;
        if let Content::Model(model) = &content {
            diagnostics::show(path, model.source(), model.warnings());
        }
        Ok(Self { path: path.to_owned(), content })
    }

    /// Reads files, of which at least one must have each constant that is defined.
    pub(crate) fn read_all<const N: usize>(
        paths: [&Path; N],
        defines: &Defines,
        limits: &Limits,
    ) -> Result<[Self; N], Error> {
        let inputs =
            paths.iter().map(|path| Self::read(path, defines, limits)).collect::<Result<Vec<_>, _>>()?;
        ensure_defined(defines, &inputs)?;
        Ok(inputs.try_into().unwrap_or_else(|_| unreachable!("there is one input for each path")))
    }

    pub(crate) fn subject(&self) -> Subject<'_> {
        match &self.content {
            Content::Model(model) => model.into(),
            Content::Lts(lts) => lts.into(),
            Content::Twin(twin) => (&**twin).into(),
        }
    }

    /// The model; for a stored twin, its slice.
    pub(crate) fn model(&self) -> Option<&Model> {
        match &self.content {
            Content::Model(model) => Some(model),
            Content::Lts(_) => None,
            Content::Twin(twin) => twin.model(),
        }
    }

    pub(crate) fn expect_model(&self) -> Result<&Model, Error> {
        match &self.content {
            Content::Model(model) => Ok(model),
            _ => Err(Error::input(&self.path, InputError::WrongKind("a Rebeca model"))),
        }
    }

    pub(crate) fn twin(&self) -> Option<&Twin> {
        if let Content::Twin(twin) = &self.content { Some(twin) } else { None }
    }

    /// The name under which places in [`model`](Self::model) are shown.
    pub(crate) fn source_name(&self) -> String {
        format!("{}{}", self.path.display(), if self.twin().is_some() { " (stored slice)" } else { "" })
    }

    /// What a twin, or an `.aut` file taken for one, observes.
    pub(crate) fn own_observation(&self) -> Option<Observation> {
        match &self.content {
            Content::Twin(twin) => Some(twin.observation().clone()),
            Content::Lts(lts) if extension(&self.path) == "aut" => {
                let selector = |name: &str| {
                    name.rsplit_once('.')
                        .map_or(Selector::any(name), |(rebec, server)| Selector::new(rebec, server))
                };
                let actions = lts.actions();
                let has_arguments = actions.iter().any(|action| !action.arguments().is_empty());
                Some(
                    Observation::new(actions.iter().map(|action| selector(action.name())))
                        .with_arguments(has_arguments),
                )
            }
            _ => None,
        }
    }

    pub(crate) fn blame(&self, error: AnalysisError) -> Error {
        match error {
            AnalysisError::Observation(error) => error.into(),
            other => Error::input(&self.path, other),
        }
    }
}

pub(crate) fn ensure_defined(defines: &Defines, inputs: &[Input]) -> Result<(), Error> {
    let defined = || inputs.iter().filter_map(|input| input.expect_model().ok()).flat_map(Model::definitions);
    let unused = defines.all.iter().find(|(name, _)| defined().all(|(other, _)| other != name));
    unused.map_or(Ok(()), |(name, _)| Err(Error::UnusedDefinition(name.clone())))
}

/// Names the file that an error of the library is about. `inputs` is the old version and the new, or just one.
pub(crate) fn blame(inputs: &[Input], error: retwin::Error) -> Error {
    match error {
        retwin::Error::Unsupported { side, error, .. } => {
            inputs[usize::from(side == Some(Side::New)).min(inputs.len() - 1)].blame(error)
        }
        other => other.into(),
    }
}

pub(crate) fn observation_file(path: &Path) -> Result<Observation, Error> {
    let read = || -> Result<_, InputError> { Ok(decode(&read_all(open(path)?, LARGEST_MODEL)?)?.parse()?) };
    read().map_err(|error| Error::input(path, error))
}

impl Observe {
    pub(crate) fn is_given(&self) -> bool {
        !self.observe.is_empty() || self.observe_file.is_some()
    }

    /// The observation given, or else `fallback`.
    pub(crate) fn resolve(&self, fallback: Option<Observation>) -> Result<Observation, Error> {
        let observation: Observation = match &self.observe_file {
            Some(path) => observation_file(path)?,
            // The first entry keeps a lone word from being taken for the title of a file.
            None if self.is_given() && self.observe.iter().any(|list| !list.trim().is_empty()) => {
                format!("time,{}", self.observe.join("\n")).parse()?
            }
            None if self.is_given() => return Err(retwin::model::ObservationError::Empty.into()),
            None => fallback.ok_or(Error::NoObservation)?,
        };
        let arguments = self.arguments || observation.observes_arguments();
        Ok(observation.with_arguments(arguments))
    }
}
