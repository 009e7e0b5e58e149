//! The commands of `../shared/faults`, each with its right answer.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::{finish, root};

/// Runs the rows of one kind, and returns how many there are.
fn run_kind(kind: &str) -> usize {
    let faults = root().join("../shared/faults");
    let index = fs::read_to_string(faults.join("index.tsv")).unwrap();
    let programs = Path::new(env!("CARGO_BIN_EXE_retwin")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let rows: Vec<Vec<&str>> = index.lines().map(|row| row.split('\t').collect()).collect();
    let rows: Vec<_> = rows.iter().filter(|row| row[0] == kind).collect();
    let mut wrong = Vec::new();
    for row in &rows {
        let [_, folder, command, statuses, says, ..] = row[..] else { panic!("{row:?}") };
        let copy = tempfile::tempdir().unwrap();
        for entry in fs::read_dir(faults.join(folder)).unwrap().map(Result::unwrap) {
            fs::write(copy.path().join(entry.file_name()), fs::read(entry.path()).unwrap()).unwrap();
        }
        let run =
            finish(Command::new("bash").args(["-c", command]).env("PATH", &path).current_dir(copy.path()));
        let output = run.err + &run.out;
        let has_status = statuses.split(' ').any(|status| status == run.status.to_string());
        if !has_status || !regex_lite::Regex::new(says).unwrap().is_match(&output) {
            wrong.push(format!("{folder}: {command}\nstatus {}\n{output}", run.status));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    rows.len()
}

#[test]
#[ignore = "reads ../shared"]
fn every_command_gets_its_right_answer() {
    for kind in [
        "verdict", "log", "limit", "search", "finite", "explain", "monitor", "core", "answer", "verify",
        "cause", "source", "reach", "evidence", "unjudged", "blame",
    ] {
        assert!(run_kind(kind) > 0);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn every_one_line_edit_is_named_within_one_screen() {
    let shared = root().join("../shared");
    let desk = crate::Desk::new();
    for row in fs::read_to_string(shared.join("edits/index.tsv")).unwrap().lines().skip(1) {
        let [file, observe, line, column, old, new, ..] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let text: String =
            fs::read(shared.join("corpus").join(file)).unwrap().into_iter().map(char::from).collect();
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let mut lines: Vec<String> = text.split('\n').map(str::to_owned).collect();
        let edited = &mut lines[line.parse::<usize>().unwrap() - 1];
        let (start, _) = edited.char_indices().nth(column.parse::<usize>().unwrap() - 1).unwrap();
        edited.replace_range(start..start + old.len(), new);
        desk.write("old.rebeca", &text);
        desk.write("new.rebeca", lines.join("\n"));
        let run = desk.run(&format!("check old.rebeca new.rebeca --observe '{observe}' --max-states 20000"));
        let output = run.err + &run.out;
        assert!(
            output.lines().count() <= 40 && output.contains(&format!(".rebeca:{line}\n")),
            "{row}\n{output}"
        );
    }
}
