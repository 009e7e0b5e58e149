//! The command line. Scripts rely on these spellings.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

/// Builds tiny twins of Timed Rebeca models, and tells whether one is still valid after an edit
#[derive(Parser)]
#[command(
    name = "retwin",
    version,
    after_help = "Exit status: 0 equivalent or done; 1 different, a failing model, a violated property or a violated twin; \
    2 bad input or usage; 3 inconclusive or a limit reached."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    pub(crate) json: bool,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Decide whether a twin of OLD is a twin of NEW
    Check(Check),
    /// Give a verdict for each of several named observations
    Impact(Impact),
    /// Show which parts of a model matter to an observation
    Slice(Slice),
    /// Explore a whole model, and search it for failures
    Explore(Explore),
    /// Verify that a model never fails, and its properties, each on its slice
    Verify(Verify),
    /// Write a random run of a model as a log
    Run(Run),
    /// Build a twin, or bring a stored one up to date
    Twin(Twin),
    /// Check a log of events against a twin
    Monitor(Monitor),
    /// Show the errors and warnings in models
    Lint(Lint),
    /// List the messages that can be observed
    Messages(Messages),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub(crate) struct Versions {
    /// A model, a stored twin (.json), an .aut file or an Afra export (.statespace); REVISION:FILE reads it from git
    pub(crate) old: PathBuf,
    /// The same, for the new version
    pub(crate) new: PathBuf,
    /// The equivalence [default: bisim, or a stored twin's own]
    #[arg(long)]
    pub(crate) relation: Option<Relation>,
    /// Compare only the slices, and never explore
    #[arg(long = "static")]
    pub(crate) is_static: bool,
    /// Explore only up to this model time
    #[arg(long, value_name = "TIME")]
    pub(crate) horizon: Option<u64>,
    #[command(flatten)]
    pub(crate) defines: Defines,
}

#[derive(Args)]
pub(crate) struct Check {
    #[command(flatten)]
    pub(crate) versions: Versions,
    #[command(flatten)]
    pub(crate) observe: Observe,
    /// Write a self-contained page with the verdict, the sources and the graphs
    #[arg(long, value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,
    /// Show every edit and difference, and the whole run behind the witness
    #[arg(short, long)]
    pub(crate) verbose: bool,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Args)]
pub(crate) struct Impact {
    #[command(flatten)]
    pub(crate) versions: Versions,
    /// A named observation; repeat it for each
    #[arg(long, value_name = "NAME=LIST", value_parser = assignment, required_unless_present = "observe_file")]
    pub(crate) observe: Vec<(String, String)>,
    /// An observation in a file, named after the file; repeat it for each
    #[arg(long, value_name = "FILE")]
    pub(crate) observe_file: Vec<PathBuf>,
    /// Observe the arguments of messages too
    #[arg(long)]
    pub(crate) arguments: bool,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Args)]
pub(crate) struct Slice {
    /// The model
    pub(crate) model: PathBuf,
    #[command(flatten)]
    pub(crate) observe: Observe,
    /// Slice each rebec alone, as twins do, instead of each class
    #[arg(long)]
    pub(crate) per_rebec: bool,
    /// Draw the slice alone, with line numbers, instead of the whole graph
    #[arg(long, requires = "output")]
    pub(crate) alone: bool,
    /// Write the dependence graph with the slice marked
    #[arg(short, long, value_name = "FILE.dot|svg|json")]
    pub(crate) output: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) defines: Defines,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Args)]
pub(crate) struct Explore {
    /// A model, an .aut file or an Afra export (.statespace)
    pub(crate) model: PathBuf,
    /// Check the assertions of an Afra property file
    #[arg(long, value_name = "FILE")]
    pub(crate) property: Option<PathBuf>,
    /// Make it a failure if the model stops
    #[arg(long)]
    pub(crate) deadlock: bool,
    /// Write the state space
    #[arg(short, long, value_name = "FILE.aut|dot|svg")]
    pub(crate) output: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) defines: Defines,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Args)]
pub(crate) struct Verify {
    /// The model
    pub(crate) model: PathBuf,
    /// Also verify the assertions and the LTL and TCTL formulas of an Afra property file
    #[arg(long, value_name = "FILE")]
    pub(crate) property: Option<PathBuf>,
    /// Also verify that the model never stops
    #[arg(long)]
    pub(crate) deadlock: bool,
    /// Verify only these; `failures` and `deadlock` are names too
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    pub(crate) only: Vec<String>,
    /// Skip what no edit since this version can change; REVISION:FILE reads it from git
    #[arg(long, value_name = "OLD")]
    pub(crate) since: Option<PathBuf>,
    /// Write a self-contained page with the answers, and a sequence diagram for each run
    #[arg(long, value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,
    /// Show every step of each run, with its sender
    #[arg(short, long)]
    pub(crate) verbose: bool,
    #[command(flatten)]
    pub(crate) defines: Defines,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Args)]
pub(crate) struct Run {
    /// The model
    pub(crate) model: PathBuf,
    /// The same seed gives the same run
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) seed: u64,
    /// The model time at which the run ends; in Core Rebeca, the number of steps
    #[arg(long, value_name = "TIME")]
    pub(crate) until: u64,
    /// Write the log, in CSV, to this file instead of standard output
    #[arg(short, long, value_name = "LOG")]
    pub(crate) output: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) observe: Observe,
    #[command(flatten)]
    pub(crate) defines: Defines,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Args)]
pub(crate) struct Twin {
    /// A model, a stored twin (.json), an .aut file or an Afra export (.statespace)
    pub(crate) model: PathBuf,
    #[command(flatten)]
    pub(crate) observe: Observe,
    /// The equivalence to reduce by [default: trace, or that of the stored twin]
    #[arg(long)]
    pub(crate) relation: Option<Relation>,
    /// Explore the whole model, with no slicing and no pruning
    #[arg(long)]
    pub(crate) full: bool,
    /// Where to write the twin. An existing .json twin is reused if it is still valid
    #[arg(short, long, value_name = "FILE.aut|dot|svg|json")]
    pub(crate) output: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) defines: Defines,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Args)]
pub(crate) struct Monitor {
    /// A stored twin (.json) or an .aut file
    pub(crate) twin: PathBuf,
    /// Events in CSV, JSON or logfmt; - is standard input
    #[arg(default_value = "-")]
    pub(crate) log: PathBuf,
    /// The timestamp at which the system started [default: 0; that of the first line, if there is a unit]
    #[arg(long, value_name = "TIME")]
    pub(crate) start: Option<String>,
    /// The timestamp up to which the log is complete
    #[arg(long, value_name = "TIME")]
    pub(crate) until: Option<String>,
    /// The length of one unit of model time, such as 100ms. Timestamps are then dates or seconds
    #[arg(long, value_name = "DURATION", value_parser = positive_duration)]
    pub(crate) unit: Option<Duration>,
    /// How far each event may be from its exact time
    #[arg(long, value_name = "DURATION", value_parser = duration, requires = "unit")]
    pub(crate) tolerance: Option<Duration>,
    /// The log starts somewhere in the middle of a run
    #[arg(long)]
    pub(crate) join: bool,
    /// Report each violation, join the run again, and go on
    #[arg(long)]
    pub(crate) keep_going: bool,
    /// Follow a growing file through its rotations, or an open stream, until Ctrl-C
    #[arg(long)]
    pub(crate) follow: bool,
    /// How late a line may arrive before the wall clock raises anything
    #[arg(long, value_name = "DURATION", value_parser = duration, requires = "follow")]
    pub(crate) lag: Option<Duration>,
    /// The .aut file is the twin of a Core Rebeca model: check only the order of events
    #[arg(long)]
    pub(crate) core: bool,
    #[command(flatten)]
    pub(crate) layout: Layout,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Args)]
#[command(next_help_heading = "Layout of the log")]
pub(crate) struct Layout {
    /// Where the time is: a column's name or number, or a dotted path
    #[arg(long, value_name = "FIELD")]
    pub(crate) time_field: Option<String>,
    /// Where the message is
    #[arg(long, value_name = "FIELD")]
    pub(crate) message_field: Option<String>,
    /// Where the arguments are
    #[arg(long, value_name = "FIELD")]
    pub(crate) arguments_field: Option<String>,
    /// What a time that is a number counts: ns, us, ms, s, min or h, or a duration such as 100ns
    #[arg(long, value_name = "SCALE", value_parser = scale, requires = "unit")]
    pub(crate) time_scale: Option<Duration>,
    /// A regular expression for lines of text, with the groups `time`, `message` and perhaps `arguments`
    #[arg(long, value_name = "REGEX", conflicts_with_all = ["time_field", "message_field", "arguments_field"])]
    pub(crate) pattern: Option<String>,
}

#[derive(Args)]
pub(crate) struct Lint {
    /// The models. A .property file belongs to the model of the same name, or else to the nearest before it
    #[arg(required = true)]
    pub(crate) models: Vec<PathBuf>,
    /// A property file of any name, for the last model
    #[arg(long, value_name = "FILE")]
    pub(crate) property: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) defines: Defines,
}

#[derive(Args)]
pub(crate) struct Messages {
    /// A model, a stored twin (.json), an .aut file or an Afra export (.statespace)
    pub(crate) model: PathBuf,
    #[command(flatten)]
    pub(crate) defines: Defines,
}

#[derive(Args)]
pub(crate) struct Observe {
    /// The observed messages: server, Class.server, rebec.server, Class.* or rebec.*, with commas between them
    #[arg(long, value_name = "LIST", conflicts_with = "observe_file")]
    pub(crate) observe: Vec<String>,
    /// A file that lists them
    #[arg(long, value_name = "FILE")]
    pub(crate) observe_file: Option<PathBuf>,
    /// Observe the arguments of messages too
    #[arg(long)]
    pub(crate) arguments: bool,
}

#[derive(Args, Default)]
pub(crate) struct Defines {
    /// Override an env constant or a featurevar
    #[arg(short = 'D', long = "define", value_name = "NAME=VALUE", value_parser = assignment)]
    pub(crate) all: Vec<(String, String)>,
    /// Read models as Core Rebeca: queues keep their order, and there is no time
    #[arg(long)]
    pub(crate) core: bool,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Limits")]
pub(crate) struct Limits {
    /// The most states [default: 20000000]
    #[arg(long, value_name = "COUNT")]
    pub(crate) max_states: Option<usize>,
    /// The most memory: bytes, or a number with K, M or G [default: 2G]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub(crate) max_memory: Option<usize>,
    /// The longest time: seconds, or a number with ms, s, m or h [default: 10m; none for monitor]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub(crate) timeout: Option<Duration>,
    /// The most threads [default: one for each core]
    #[arg(long, value_name = "COUNT")]
    pub(crate) threads: Option<usize>,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Relation {
    /// Weak timed bisimilarity
    Bisim,
    /// Weak timed trace equivalence
    #[value(alias = "traces")]
    Trace,
}

impl From<Relation> for retwin::Relation {
    fn from(relation: Relation) -> Self {
        match relation {
            Relation::Bisim => Self::Bisimilarity,
            Relation::Trace => Self::Traces,
        }
    }
}

#[derive(Debug, thiserror::Error)]
enum BadValue {
    #[error("expected a name, `=` and a value")]
    Assignment,
    #[error("expected a size such as 500M or 4G")]
    Size,
    #[error("expected a time such as 30, 500ms or 5m")]
    Duration,
}

fn assignment(text: &str) -> Result<(String, String), BadValue> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.trim().is_empty()).ok_or(BadValue::Assignment)?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

fn with_unit(text: &str) -> Option<(f64, String)> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    Some((number.trim().parse().ok().filter(|number| *number >= 0.0)?, unit.to_lowercase()))
}

fn size(text: &str) -> Result<usize, BadValue> {
    let (number, unit) = with_unit(text).ok_or(BadValue::Size)?;
    let power = ["", "k", "m", "g", "t"]
        .iter()
        .position(|known| *known == unit.trim_end_matches("ib").trim_end_matches('b'));
    Ok((number * 1024f64.powi(power.ok_or(BadValue::Size)? as i32)) as usize)
}

fn scale(text: &str) -> Result<Duration, BadValue> {
    positive_duration(&if text.starts_with(char::is_alphabetic) {
        format!("1{text}")
    } else {
        text.to_owned()
    })
}

fn positive_duration(text: &str) -> Result<Duration, BadValue> {
    duration(text).and_then(|length| if length.is_zero() { Err(BadValue::Duration) } else { Ok(length) })
}

fn duration(text: &str) -> Result<Duration, BadValue> {
    let (number, unit) = with_unit(text).ok_or(BadValue::Duration)?;
    let scale = match unit.as_str() {
        "ns" => 1e-9,
        "us" | "µs" => 1e-6,
        "ms" => 0.001,
        "" | "s" => 1.0,
        "m" | "min" => 60.0,
        "h" => 3600.0,
        _ => return Err(BadValue::Duration),
    };
    Duration::try_from_secs_f64(number * scale).map_err(|_| BadValue::Duration)
}
