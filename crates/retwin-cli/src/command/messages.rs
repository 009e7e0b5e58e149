//! `retwin messages`

use std::collections::BTreeSet;

use serde::Serialize;

use crate::error::Error;
use crate::input::{Content, Input};
use crate::limits::Limits;
use crate::reply::{Reply, Status, data};
use crate::{args, terminal};

#[derive(Serialize)]
struct Messages<'a> {
    messages: Vec<Message<'a>>,
}

#[derive(Serialize)]
struct Message<'a> {
    message: &'a str,
    class: Option<&'a str>,
}

pub(crate) fn run(args: &args::Messages) -> Result<Reply, Error> {
    let [input] = Input::read_all([&args.model], &args.defines, &Limits::start(&args::Limits::default()))?;
    let mut messages: Vec<(String, Option<&str>)> = match &input.content {
        Content::Model(model) => {
            let classes: std::collections::HashMap<_, _> = model.rebecs().collect();
            model
                .messages()
                .map(|(rebec, server)| (format!("{rebec}.{server}"), classes.get(rebec).copied()))
                .collect()
        }
        Content::Twin(twin) => twin.messages().map(|name| (name.to_owned(), None)).collect(),
        Content::Lts(lts) => {
            lts.actions().into_iter().map(|action| (action.name().to_owned(), None)).collect()
        }
    };
    // Overloads share a name.
    let mut seen = BTreeSet::new();
    messages.retain(|(name, _)| seen.insert(name.clone()));
    // The class is a comment, so that the list can serve as an observation file.
    let width = messages.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let line = |(name, class): &(String, Option<&str>)| match class {
        Some(class) => format!("{name:width$}  # {class}\n"),
        None => terminal::printable(name) + "\n",
    };
    let entries = messages.iter().map(|(message, class)| Message { message, class: *class });
    Ok(Reply {
        status: Status::Done,
        json: data(Messages { messages: entries.collect() }),
        text: messages.iter().map(line).collect(),
    })
}
