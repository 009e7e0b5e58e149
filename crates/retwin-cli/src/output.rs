//! Writes files, whole or not at all, and draws with Graphviz.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use retwin::Lts;

use crate::deadline::Deadline;
use crate::error::Error;
use crate::interrupt;

const LONGEST_DRAWING: Duration = Duration::from_secs(60);
/// Graphviz takes minutes over a larger graph, and nobody can read the picture.
const MOST_DRAWN_EDGES: usize = 3000;
/// As many links as the system itself follows.
const MOST_LINKS: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Aut,
    Dot,
    Svg,
    Json,
    Html,
}

impl Format {
    fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Aut => &["aut"],
            Self::Dot => &["dot", "gv"],
            Self::Svg => &["svg"],
            Self::Json => &["json"],
            Self::Html => &["html", "htm"],
        }
    }
}

/// A file to write, in the format that its name asks for.
pub(crate) struct Target {
    pub(crate) path: PathBuf,
    pub(crate) format: Format,
}

impl Target {
    /// Called before the work starts, so that a wrong name costs no time.
    pub(crate) fn new(path: Option<&Path>, allowed: &[Format]) -> Result<Option<Self>, Error> {
        let Some(path) = path else { return Ok(None) };
        let extension = crate::input::extension(path);
        let Some(&format) = allowed.iter().find(|format| format.extensions().contains(&extension.as_str()))
        else {
            let names: Vec<String> =
                allowed.iter().map(|format| format!(".{}", format.extensions()[0])).collect();
            return Err(Error::Extension(path.to_owned(), names.join(" or ")));
        };
        fs::metadata(directory(path)).map_err(|error| Error::Write(path.to_owned(), error))?;
        Ok(Some(Self { path: path.to_owned(), format }))
    }

    pub(crate) fn write(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        replace(&self.path, content).map_err(|error| Error::Write(self.path.clone(), error))
    }

    pub(crate) fn write_text(&self, text: &str) -> Result<(), Error> {
        self.write(|out| out.write_all(text.as_bytes()))
    }

    /// Writes DOT, or the SVG drawn from it.
    pub(crate) fn write_graph(
        &self,
        edges: usize,
        deadline: Deadline,
        dot: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        if self.format != Format::Svg {
            return self.write(dot);
        }
        if edges > MOST_DRAWN_EDGES {
            return Err(Error::TooLargeToDraw { edges, most: MOST_DRAWN_EDGES });
        }
        self.write_text(&draw(deadline, dot)?)
    }

    pub(crate) fn write_lts(&self, lts: &Lts, deadline: Deadline) -> Result<(), Error> {
        if self.format == Format::Aut {
            self.write(|out| lts.write_aut(out))
        } else {
            self.write_graph(lts.transition_count(), deadline, |out| lts.write_dot(out))
        }
    }
}

/// The file that `path` leads to through links, whether or not it exists yet.
fn behind_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match fs::read_link(&path) {
            Ok(target) => path = directory(&path).join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("its links go round in a circle"))
}

fn directory(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Writes beside `path` and then renames, so that a kill or a full disk leaves the old file whole.
pub(crate) fn replace(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let path = behind_links(path)?;
    let old = fs::metadata(&path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return Err(io::Error::other("it is not a regular file"));
    }
    let create = |name: &Path| File::options().write(true).create_new(true).open(name);
    let mut leftovers = interrupt::leftovers();
    let temporary = tempfile::Builder::new().prefix(".retwin-").make_in(directory(&path), create)?;
    leftovers.temporary = Some(temporary.path().to_owned());
    drop(leftovers);
    old.map_or(Ok(()), |old| temporary.as_file().set_permissions(old.permissions()))?;
    let mut out = BufWriter::new(temporary.as_file());
    content(&mut out)?;
    out.into_inner()?.sync_all()?;
    let mut leftovers = interrupt::leftovers();
    leftovers.temporary = None;
    temporary.persist(path).map(drop).map_err(|error| error.error)
}

/// The SVG of a graph. Graphviz gets the graph on its input and fixed arguments, so no text of the user's
/// becomes part of a command.
pub(crate) fn draw(
    deadline: Deadline,
    dot: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<String, Error> {
    let prepare = || -> io::Result<_> {
        let mut out = BufWriter::new(tempfile::tempfile()?);
        dot(&mut out)?;
        let mut graph = out.into_inner()?;
        let picture = tempfile::tempfile()?;
        graph.rewind()?;
        Ok((graph, picture.try_clone()?, picture))
    };
    let (graph, sink, mut picture) = prepare().map_err(Error::Graphviz)?;
    let mut command = Command::new("dot");
    command.arg("-Tsvg").stdin(graph).stdout(sink).stderr(Stdio::null());
    let status = run_graphviz(command, deadline);
    interrupt::leftovers().clear();
    if !status.as_ref().is_ok_and(ExitStatus::success) {
        return Err(Error::Graphviz(io::Error::other(status?.to_string())));
    }
    let mut svg = String::new();
    picture.rewind().and_then(|()| picture.read_to_string(&mut svg)).map_err(Error::Graphviz)?;
    Ok(svg)
}

/// The process is among the leftovers afterwards, and may still be running.
fn run_graphviz(mut command: Command, deadline: Deadline) -> Result<ExitStatus, Error> {
    const POLL: Duration = Duration::from_millis(5);
    let start = Instant::now();
    let mut leftovers = interrupt::leftovers();
    leftovers.graphviz = Some(command.spawn().map_err(|error| {
        if error.kind() == io::ErrorKind::NotFound { Error::NoGraphviz } else { Error::Graphviz(error) }
    })?);
    drop(leftovers);
    loop {
        if let Some(child) = &mut interrupt::leftovers().graphviz
            && let Some(status) = child.try_wait().map_err(Error::Graphviz)?
        {
            return Ok(status);
        }
        if deadline.remaining().is_zero() {
            return Err(deadline.limit().into());
        }
        if start.elapsed() > LONGEST_DRAWING {
            return Err(Error::Graphviz(io::Error::other(format!("it took more than {LONGEST_DRAWING:?}"))));
        }
        std::thread::sleep(POLL);
    }
}
