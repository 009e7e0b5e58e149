//! Events come back the same from every layout of a log, whatever else it holds.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use retwin_lts::{Action, Label, Lts, Value};
use retwin_monitor::{LogReader, Monitor, Skipped};

const EVENTS: [&str; 5] =
    ["valve.open", "valve.set(1)", "lamp.dim(1, 2)", "lamp.dim(2, 1)", "lamp.link(null, true)"];
const NOISE: [&str; 12] = [
    "",
    "ok",
    "INFO",
    "# 2 manual",
    "manual (see ticket",
    "x]",
    "a, b; c|d",
    "say \"hi\"",
    "two\nlines",
    "17",
    "about to valve.open it",
    "{",
];
const FOREIGN: [&str; 8] = [
    "net.up",
    "net.up(1",
    "Started.",
    "retrying, please wait",
    "valve_open",
    "valve.open failed twice",
    "(idle)",
    "[x",
];

#[derive(Clone, Debug)]
struct Row {
    gap: u64,
    /// An event, or a foreign message.
    message: Result<&'static str, &'static str>,
    noise: [&'static str; 2],
    follows_a_header: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Syntax {
    Table(char),
    Blanks,
    JsonLines,
    JsonArray,
    /// As tracing-subscriber writes it.
    NestedJson,
    /// The same under names that only the layout can tell.
    OwnJson,
    Logfmt,
    Prose,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Arguments {
    InLabel,
    Listed,
    Numbered,
}

#[derive(Clone, Debug)]
struct Layout {
    syntax: Syntax,
    arguments: Arguments,
    order: Vec<usize>,
    splits_rebec: bool,
    has_prose_column: bool,
    quotes_all: bool,
}

fn rows() -> impl Strategy<Value = Vec<Row>> {
    let message = prop_oneof![2 => select(&EVENTS[..]).prop_map(Ok), 1 => select(&FOREIGN[..]).prop_map(Err)];
    let row = (0..3u64, message, [select(&NOISE[..]), select(&NOISE[..])], prop::bool::weighted(0.1));
    let row =
        row.prop_map(|(gap, message, noise, follows_a_header)| Row { gap, message, noise, follows_a_header });
    prop::collection::vec(row, 1..8)
}

fn layouts() -> impl Strategy<Value = Layout> {
    let mut syntaxes = [',', ';', '\t', '|'].map(Syntax::Table).to_vec();
    syntaxes.extend([Syntax::Blanks, Syntax::Logfmt, Syntax::Prose]);
    if cfg!(feature = "serde") {
        syntaxes.extend([Syntax::JsonLines, Syntax::JsonArray, Syntax::NestedJson, Syntax::OwnJson]);
    }
    let arguments = select(vec![Arguments::InLabel, Arguments::Listed, Arguments::Numbered]);
    (select(syntaxes), arguments, Just(Vec::from_iter(0..8)).prop_shuffle(), any::<[bool; 3]>()).prop_map(
        |(syntax, arguments, order, [splits_rebec, has_prose_column, quotes_all])| Layout {
            syntax,
            arguments,
            order,
            splits_rebec,
            has_prose_column,
            quotes_all,
        },
    )
}

/// The name of each column with the row's text in it. `None` is no value.
fn fields(layout: &Layout, row: &Row, time: u64) -> Vec<(&'static str, Option<String>)> {
    let action = row.message.ok().map(Action::parse);
    let values: Vec<String> = action.iter().flat_map(Action::arguments).map(Value::to_string).collect();
    let mut message = match (&action, row.message) {
        (Some(action), _) if layout.arguments != Arguments::InLabel => action.name().to_owned(),
        (_, Ok(text) | Err(text)) => text.to_owned(),
    };
    let mut rebec = None;
    if layout.splits_rebec && action.is_some() {
        let (own, server) = message.split_once('.').unwrap();
        (rebec, message) = (Some(own.to_owned()), server.to_owned());
    }
    // The arguments of a foreign message may be anything.
    let junk = action.is_none().then(|| "1,5".to_owned());
    let mut fields = vec![
        ("time", Some(time.to_string())),
        ("event", Some(message)),
        ("#", Some(row.noise[0].to_owned())),
    ];
    fields.push((if layout.has_prose_column { "message" } else { "note" }, Some(row.noise[1].to_owned())));
    if layout.splits_rebec {
        fields.push(("actor", rebec));
    }
    match layout.arguments {
        Arguments::InLabel => {}
        Arguments::Listed => fields.push(("args", junk.or(Some(values.join(" "))))),
        Arguments::Numbered => {
            fields.extend([("arg1", values.first().cloned()), ("arg2", junk.or(values.get(1).cloned()))])
        }
    }
    let mut ranked: Vec<_> = layout.order.iter().zip(fields).collect();
    ranked.sort();
    ranked.into_iter().map(|(_, field)| field).collect()
}

fn table_row(layout: &Layout, delimiter: char, cells: impl Iterator<Item = String>) -> String {
    let quoted = |cell: String| {
        // People leave a label with its arguments unquoted.
        let is_label = EVENTS.contains(&cell.as_str());
        if layout.quotes_all || (!is_label && cell.contains([delimiter, '"', '\n'])) {
            format!("\"{}\"", cell.replace('"', "\"\""))
        } else {
            cell
        }
    };
    cells.map(quoted).collect::<Vec<_>>().join(&delimiter.to_string()) + "\n"
}

fn json_object(fields: Vec<(&str, Option<String>)>, is_event: bool) -> String {
    let field = |(name, text): (&str, Option<String>)| match text {
        None => format!("{name:?}: null"),
        Some(_) if name.starts_with("arg") && !is_event => format!("{name:?}: {{\"ip\": \"}}\"}}"),
        Some(text) if name == "args" => format!("{name:?}: [{}]", text.replace(' ', ",")),
        Some(text) if name == "time" || name.starts_with("arg") => format!("{name:?}: {text}"),
        Some(text) => format!("{name:?}: {text:?}"),
    };
    format!("{{{}}}", fields.into_iter().map(field).collect::<Vec<_>>().join(", "))
}

fn write(layout: &Layout, rows: &[Row]) -> String {
    let mut lines = Vec::new();
    let mut time = 0;
    for row in rows {
        time += row.gap;
        let fields = fields(layout, row, time);
        match layout.syntax {
            Syntax::Table(delimiter) => {
                if lines.is_empty() || row.follows_a_header {
                    lines.push(table_row(layout, delimiter, fields.iter().map(|(name, _)| name.to_string())));
                }
                lines.push(table_row(
                    layout,
                    delimiter,
                    fields.into_iter().map(|(_, text)| text.unwrap_or_default()),
                ));
            }
            Syntax::Blanks => {
                if lines.is_empty() {
                    lines.push("0\n".to_owned());
                }
                let (Ok(text) | Err(text)) = row.message;
                let text = if text.contains([',', '.']) && row.message.is_err() { "net.up (x" } else { text };
                lines.push(format!("{time}{}{text}\n", " ".repeat(1 + row.gap as usize)));
            }
            Syntax::NestedJson => {
                let inner = json_object(
                    fields.into_iter().filter(|(name, _)| *name != "time").collect(),
                    row.message.is_ok(),
                );
                lines.push(format!("{{\"timestamp\": {time}, \"fields\": {inner}, \"span\": {{\"message\": \"x\", \"time\": 9}}}}\n"));
            }
            Syntax::OwnJson => {
                let (Ok(text) | Err(text)) = row.message;
                lines.push(format!("{{\"time\": 0, \"at\": {{\"n\": {time}}}, \"msg\": {:?}, \"what\": {{\"name\": \" {text} \"}}}}\n", row.noise[0]));
            }
            Syntax::Logfmt => {
                let pair = |(name, text): (&str, Option<String>)| match text.unwrap_or_default() {
                    text if layout.quotes_all || text.contains([' ', '"', '\n']) => {
                        format!("{}={text:?}", name.replace('#', "n"))
                    }
                    text => format!("{}={text}", name.replace('#', "n")),
                };
                lines.push(fields.into_iter().map(pair).collect::<Vec<_>>().join(" ") + "\n");
            }
            Syntax::Prose => {
                let (Ok(text) | Err(text)) = row.message;
                lines.push(format!("[{time} INFO] {}: took  {text} \n", row.noise[0].replace('\n', " ")));
            }
            Syntax::JsonLines | Syntax::JsonArray => {
                lines.push(json_object(fields, row.message.is_ok()) + "\n")
            }
        }
    }
    match layout.syntax {
        Syntax::JsonArray if layout.quotes_all => format!("[{}]", lines.join(",").replace('\n', "")),
        Syntax::JsonArray => format!("[\n{}]\n", lines.join(",").replace(", \"", ",\n  \"")),
        _ => lines.concat(),
    }
}

/// Allows exactly these events at these times, and observes all of `EVENTS`.
fn monitor_of(rows: &[Row]) -> Monitor {
    let mut builder = Lts::builder(0);
    for (i, row) in rows.iter().enumerate() {
        let label = row.message.map_or(Label::Internal, |event| Action::parse(event).into());
        builder = builder.transition(2 * i, Label::Wait(row.gap), 2 * i + 1).transition(
            2 * i + 1,
            label,
            2 * i + 2,
        );
    }
    let end = 2 * rows.len();
    builder = builder.transition(end, Label::Wait(1), end + 1);
    for event in EVENTS {
        builder = builder.transition(end + 1, Action::parse(event).into(), end + 1);
    }
    Monitor::from_lts(&builder.build())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_event_comes_back_and_every_other_row_is_counted(layout in layouts(), rows in rows()) {
        let text = write(&layout, &rows);
        let mut monitor = monitor_of(&rows);
        let mut skipped = Skipped::new(&monitor);
        let told = match layout.syntax {
            Syntax::OwnJson => retwin_monitor::Layout::new().time_field("at.n").message_field("what.name"),
            Syntax::Prose => retwin_monitor::Layout::new().pattern(r"^\[(?<time>\d+) .*took (?<message>.*)")?,
            _ => retwin_monitor::Layout::new(),
        };
        let mut log = LogReader::new(text.as_bytes())?.for_monitor(&monitor).with_layout(told);
        // Without any event, an observed name among the noise is an error.
        prop_assume!(rows.iter().any(|row| row.message.is_ok()) || !text.contains("valve.open"));
        let mut events = 0;
        while let Some(record) = log.next_record().map_err(|error| TestCaseError::fail(format!("{error}\n{text}")))? {
            if monitor.record(record).map_err(|error| TestCaseError::fail(format!("{error}\n{text}")))? {
                let name = record.message().unwrap();
                prop_assert!(name == "valve.open" || record.arguments().is_some(), "{text}");
                events += 1;
            } else {
                skipped.add(record);
            }
        }
        let expected = rows.iter().filter(|row| row.message.is_ok()).count();
        prop_assert_eq!((events, skipped.count()), (expected, rows.len() - expected), "{}", text);
    }
}
