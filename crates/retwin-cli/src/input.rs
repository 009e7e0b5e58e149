//! Opens users' files, and tells what kind each is.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use retwin::explore::{Failure, Properties};
use retwin::lts::Side;
use retwin::model::AnalysisError;
use retwin::text::{Source, decode};
use retwin::verdict::Resolved;
use retwin::{Lts, Model, Observation, Subject, Twin};

use crate::args::{Defines, Observe};
use crate::error::{Error, InputError};
use crate::limits::Limits;
use crate::{diagnostics, git, terminal};

const LARGEST_MODEL: u64 = 16 << 20;
const LARGEST_TWIN: u64 = 1 << 30;
/// Parsing and checking take about this many bytes for each byte of a model that is not a blank.
const PARSING_FACTOR: usize = 22;
/// So many blanks at the start of a file are looked past.
const LONGEST_LEAD: u64 = 1 << 20;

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

/// `-` is standard input, and `REVISION:FILE` is read from git unless there is a file of that name.
pub(crate) fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    if path == Path::new("-") {
        return Ok(Box::new(io::stdin()));
    }
    match File::open(path) {
        Ok(file) => Ok(Box::new(file)),
        Err(error) if path.symlink_metadata().is_ok() => Err(error),
        Err(error) => Ok(Box::new(Cursor::new(
            path.to_str().and_then(|name| git::read(name, LARGEST_TWIN)).unwrap_or(Err(error))?,
        ))),
    }
}

fn read_all(mut reader: impl Read, most: u64, limits: &Limits) -> Result<Vec<u8>, InputError> {
    const PORTION: u64 = 1 << 20;
    let mut bytes = Vec::new();
    while reader.by_ref().take(PORTION).read_to_end(&mut bytes)? > 0 {
        // UTF-16 takes two bytes for what the limit counts as one.
        if bytes.len() as u64 > 2 * most + 2 {
            return Err(InputError::TooLarge(most));
        }
        limits.check_memory(bytes.len())?;
    }
    Ok(bytes)
}

/// The content decides what a file is: a pipe has no telling name, and a file may have a wrong one.
fn read(path: &Path, defines: &Defines, limits: &Limits) -> Result<Content, InputError> {
    const TELLING: usize = "des(".len();
    let mut reader = io::BufReader::new(open(path)?);
    let mut start = Vec::new();
    let mut visible = Vec::new();
    for byte in reader.by_ref().take(LONGEST_LEAD).bytes() {
        let byte = byte?;
        start.push(byte);
        if byte.is_ascii_graphic() {
            visible.push(byte.to_ascii_lowercase());
        }
        if visible.len() == TELLING {
            break;
        }
    }
    let reader = Cursor::new(start).chain(reader);
    Ok(match &visible[..] {
        b"des(" => Content::Lts(Lts::read_aut(reader, &limits.library)?),
        [b'<', ..] => Content::Lts(Lts::read_statespace(reader, &limits.library)?),
        [b'{' | b'[', ..] => Content::Twin(Box::new(read_twin(reader, limits)?)),
        // The transitions of an `.aut` file that has lost its header.
        [b'(', ..] => Content::Lts(Lts::read_aut(reader, &limits.library)?),
        _ => Content::Model(read_model(reader, defines, limits)?),
    })
}

fn read_twin(reader: impl Read, limits: &Limits) -> Result<Twin, InputError> {
    Ok(Twin::from_json_within(read_all(reader, LARGEST_TWIN, limits)?, &limits.library)?)
}

/// Reads a file that must be a stored twin.
pub(crate) fn stored_twin(path: &Path, limits: &Limits) -> Result<Twin, Error> {
    limits.guard(|| read_twin(open(path)?, limits)).map_err(|error| Error::input(path, error))
}

fn read_model(reader: impl Read, defines: &Defines, limits: &Limits) -> Result<Model, InputError> {
    let mut builder = Model::builder().core(defines.core);
    for (name, value) in &defines.all {
        builder = builder.define_if_declared(name, value);
    }
    let bytes = read_all(reader, LARGEST_MODEL, limits)?;
    limits.check_memory(PARSING_FACTOR * bytes.iter().filter(|byte| byte.is_ascii_graphic()).count())?;
    Ok(builder.parse(&decode(&bytes)?)?)
}

impl Input {
    /// Reads one file. Its warnings are left to the caller.
    pub(crate) fn read(path: &Path, defines: &Defines, limits: &Limits) -> Result<Self, Error> {
        let content =
            limits.guard(|| read(path, defines, limits)).map_err(|error| Error::input(path, error))?;

        if defines.core
            && matches!(&content, Content::Twin(twin) if !twin.is_core() && twin.model().is_some())
        {
            return Err(Error::input(
                path,
                InputError::WrongKind("the twin of a Core Rebeca model, since --core is given"),
            ));
        }
        Ok(Self { path: path.to_owned(), content })
    }

    /// Reads files, of which at least one must have each constant that is defined, and shows their warnings.
    pub(crate) fn read_all<const N: usize>(
        paths: [&Path; N],
        defines: &Defines,
        limits: &Limits,
    ) -> Result<[Self; N], Error> {
        let inputs =
            paths.iter().map(|path| Self::read(path, defines, limits)).collect::<Result<Vec<_>, _>>()?;
        let models: Vec<_> =
            inputs.iter().filter_map(|input| Some((&*input.path, input.expect_model().ok()?))).collect();
        diagnostics::show_warnings(&models);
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
        self.subject().model()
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

    pub(crate) fn failure_text(&self, failure: &Failure) -> String {
        let name =
            format!("{}{}", self.path.display(), if self.twin().is_some() { " (stored slice)" } else { "" });
        retwin::report::failure_text(failure, &name, self.model())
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

pub(crate) fn observation_file(path: &Path, limits: &Limits) -> Result<Observation, Error> {
    let read =
        || -> Result<_, InputError> { Ok(decode(&read_all(open(path)?, LARGEST_MODEL, limits)?)?.parse()?) };
    limits.guard(read).map_err(|error| Error::input(path, error))
}

pub(crate) fn property_file(path: &Path, model: &Model, limits: &Limits) -> Result<Properties, Error> {
    let read = || -> Result<_, InputError> {
        let bytes = read_all(open(path)?, LARGEST_MODEL, limits)?;
        let text = decode(&bytes)?;
        Properties::parse(&text, model)
            .map_err(|error| InputError::Property(error.into(), Source::new(&text).into()))
    };
    limits.guard(read).map_err(|error| Error::input(path, error))
}

/// Shows and returns the warnings of a property file, and fails if a formula is wrong.
pub(crate) fn ensure_formulas(
    path: &Path,
    properties: &Properties,
) -> Result<Vec<diagnostics::Located>, Error> {
    if let Some(error) = properties.formula_error() {
        return Err(Error::input(
            path,
            InputError::Property(error.clone().into(), Source::new(properties.source().text()).into()),
        ));
    }
    Ok(diagnostics::show_property_warnings(path, properties))
}

/// A list from the command line, which has no title.
pub(crate) fn observation_list(list: &str) -> Result<Observation, Error> {
    if list.trim().is_empty() {
        return Err(retwin::model::ObservationError::Empty.into());
    }
    Ok(format!("time,{list}").parse()?)
}

/// `sides` is the old version and the new, or just one.
pub(crate) fn describe_observed(sides: &[&Resolved]) -> String {
    let texts: Vec<String> = sides.iter().map(ToString::to_string).collect();
    match &texts[..] {
        [old, new] if old.to_lowercase() != new.to_lowercase() => {
            format!("observing {old} in the old version, and {new} in the new")
        }
        _ => format!("observing {}", texts.last().map_or("", String::as_str)),
    }
}

impl Observe {
    pub(crate) fn is_given(&self) -> bool {
        !self.observe.is_empty() || self.observe_file.is_some()
    }

    /// The observation given, or else that of the twins among `subjects`.
    pub(crate) fn read(&self, subjects: &[Subject<'_>], limits: &Limits) -> Result<Observation, Error> {
        let observation = match &self.observe_file {
            Some(path) => observation_file(path, limits)?,
            None if self.is_given() => observation_list(&self.observe.join("\n"))?,
            None => retwin::twin::infer_observation(subjects).ok_or(Error::NoObservation)?,
        };
        let arguments = self.arguments || observation.observes_arguments();
        Ok(observation.with_arguments(arguments))
    }

    /// Shows what is observed, unless the user has spelt just that.
    pub(crate) fn show(&self, sides: &[&Resolved]) {
        if !self.is_given() || sides.iter().any(|resolved| resolved.ignores_case()) {
            terminal::note(describe_observed(sides));
        }
    }
}
