//! `retwin slice`

use std::time::Duration;

use retwin::rdg::{Rdg, RdgError};
use retwin::slice::{Granularity, Slice};
use retwin::text::Source;
use retwin::verdict::Resolved;
use serde::Serialize;

use crate::error::Error;
use crate::input::Input;
use crate::limits::Limits;
use crate::output::{Format, Target};
use crate::reply::{Reply, Status, data};
use crate::{args, terminal};

#[derive(Serialize)]
struct Summary<'a> {
    rdg: Size,
    slice: Size,
    relevant_variables: &'a [String],
    relevant_messages: &'a [String],
    lines: &'a [usize],
}

#[derive(Serialize)]
struct Size {
    nodes: usize,
    edges: usize,
}

/// What is written to a `.json` file.
#[derive(Serialize)]
struct WithGraph<'a> {
    #[serde(flatten)]
    summary: &'a Summary<'a>,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
}

#[derive(Serialize)]
struct Node {
    id: usize,
    kind: String,
    class: Option<String>,
    procedure: Option<String>,
    text: String,
    line: usize,
    column: usize,
    in_slice: bool,
    observed: bool,
}

#[derive(Serialize)]
struct Edge {
    source: usize,
    target: usize,
    kind: String,
    branch: Option<bool>,
}

pub(crate) fn run(args: &args::Slice) -> Result<Reply, Error> {
    let limits = Limits::start(&args.limits);
    limits.guard(|| slice(args, &limits))
}

fn slice(args: &args::Slice, limits: &Limits) -> Result<Reply, Error> {
    let target = Target::new(args.output.as_deref(), &[Format::Dot, Format::Svg, Format::Json])?;
    let [input] = Input::read_all([&args.model], &args.defines, limits)?;
    let model = input.expect_model()?;
    let observation = args.observe.read(&[], limits)?;
    args.observe.show(&[&Resolved::new(model, &observation)?]);
    // The guard keeps the time, which has no limit by default.
    let rdg =
        Rdg::with_limits(model, &limits.library.clone().timeout(Duration::MAX)).map_err(
            |error| match error {
                RdgError::Analysis(error) => input.blame(error),
                RdgError::Limit(limit) => limit.into(),
            },
        )?;
    let granularity = if args.per_rebec { Granularity::Rebec } else { Granularity::Class };
    let slice = Slice::new(&rdg, &observation, granularity).map_err(|error| input.blame(error))?;

    let nodes = slice.nodes().count();
    let edges = slice.edges().count();
    let lines = slice.lines();
    let variables = slice.relevant_variables();
    let messages = slice.relevant_messages();
    let summary = Summary {
        rdg: Size { nodes: rdg.nodes().len(), edges: rdg.edges().len() },
        slice: Size { nodes, edges },
        relevant_variables: &variables,
        relevant_messages: &messages,
        lines: &lines,
    };
    match &target {
        Some(target) if target.format == Format::Json => {
            target.write(|out| writeln!(out, "{:#}", data(with_graph(&summary, &slice))))?
        }
        Some(target) if args.alone => {
            let dot = slice.to_dot_alone(&[]);
            target.write_graph(dot.matches(" -> ").count(), limits.deadline, |out| {
                out.write_all(dot.as_bytes())
            })?;
        }
        Some(target) => target.write_graph(rdg.edges().len(), limits.deadline, |out| {
            out.write_all(slice.to_dot().as_bytes())
        })?,
        None => {}
    }
    let list = |names: &[String]| if names.is_empty() { "none".to_owned() } else { names.join(", ") };
    let mut text = if target.is_none() { listing(model.source(), &lines) } else { String::new() };
    text += &format!(
        "The slice has {nodes} of {} nodes and {edges} of {} edges.\n",
        rdg.nodes().len(),
        rdg.edges().len()
    );
    text += &format!("Relevant messages: {}\nRelevant variables: {}\n", list(&messages), list(&variables));
    Ok(Reply { status: Status::Done, json: data(summary), text })
}

fn listing(source: &Source, relevant: &[usize]) -> String {
    let width = source.text().lines().count().to_string().len();
    let has_colour = terminal::has_colour(std::io::stdout());
    let line = |(text, number): (&str, usize)| {
        let text = terminal::printable(text);
        match (relevant.binary_search(&number).is_ok(), has_colour) {
            (true, _) => format!("> {number:width$} | {text}\n"),
            (false, true) => format!("\x1b[2m  {number:width$} | {text}\x1b[0m\n"),
            (false, false) => format!("  {number:width$} | {text}\n"),
        }
    };
    source.text().lines().zip(1..).map(line).collect::<String>()
        + "\nLines marked > can affect what is observed.\n"
}

fn with_graph<'a>(summary: &'a Summary<'a>, slice: &Slice<'_>) -> WithGraph<'a> {
    let rdg = slice.rdg();
    let observed = slice.observed_entries();
    let nodes = rdg.nodes().map(|node| {
        let location = rdg.model().source().location(node.span());
        Node {
            id: node.id().index(),
            kind: node.kind().to_string(),
            class: node.class().map(str::to_owned),
            procedure: node.procedure().map(str::to_owned),
            text: node.text().to_string(),
            line: location.line(),
            column: location.column(),
            in_slice: slice.contains(node.id()),
            observed: observed.contains(&node.id()),
        }
    });
    let edges = rdg.edges().map(|edge| Edge {
        source: edge.source().index(),
        target: edge.target().index(),
        kind: edge.kind().to_string(),
        branch: edge.branch(),
    });
    WithGraph { summary, nodes: nodes.collect(), edges: edges.collect() }
}
