//! The `retwin` command: files, the terminal and exit statuses around the `retwin` library.

mod args;
mod command;
mod deadline;

mod diagnostics;
mod error;
mod exit;

mod follow;
mod git;
mod input;
mod interrupt;
mod limits;
mod output;
mod reply;
mod session;

mod tail;
mod terminal;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use error::{Error, Refusal};
use reply::{Reply, Status, data};

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(usage) => {
            _ = usage.print();
            if usage.use_stderr() && std::env::args_os().any(|argument| argument == "--json") {
                let error = usage.to_string().lines().next().unwrap_or_default().to_owned();
                _ = terminal::print(&format!("{}\n", data(Refusal { error, ..Refusal::default() })));
            }
            return if usage.use_stderr() { Status::BadInput.into() } else { ExitCode::SUCCESS };
        }
    };
    if cli.json {
        exit::choose_json();
    }
    exit::print(run(&cli.command).unwrap_or_else(Error::report)).into()
}

fn run(command: &Command) -> Result<Reply, Error> {
    match command {
        Command::Check(args) => command::check::run(args),
        Command::Impact(args) => command::impact::run(args),
        Command::Slice(args) => command::slice::run(args),
        Command::Explore(args) => command::explore::run(args),
        Command::Verify(args) => command::verify::run(args),
        Command::Run(args) => command::run::run(args),
        Command::Twin(args) => command::twin::run(args),
        Command::Monitor(args) => command::monitor::run(args),
        Command::Lint(args) => command::lint::run(args),
        Command::Messages(args) => command::messages::run(args),
        Command::Completions { shell } => {
            #[derive(serde::Serialize)]
            struct Completions<'a> {
                script: &'a str,
            }
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "retwin", &mut script);
            let text = String::from_utf8_lossy(&script).into_owned();
            Ok(Reply { status: Status::Done, json: data(Completions { script: &text }), text })
        }
    }
}
