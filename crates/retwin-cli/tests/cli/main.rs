//! The command, run as scripts run it.

mod commands;
mod conformance;
mod explanations;
mod files;
mod logs;
mod manual;
mod pictures;
mod properties;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

const OBSERVE: &str = "--observe-file greenhouse.observe";

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A scratch folder with the examples in it.
struct Desk(tempfile::TempDir);

struct Run {
    status: i32,
    out: String,
    err: String,
}

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        for entry in fs::read_dir(root().join("docs/examples"))
            .unwrap()
            .map(Result::unwrap)
            .filter(|entry| entry.path().is_file())
        {
            fs::copy(entry.path(), desk.0.path().join(entry.file_name())).unwrap();
        }
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    /// Makes the folder a repository with one commit, which is also `origin/main`.
    fn commit(&self, name: &str) {
        let identity = "-c user.name=test -c user.email=test@example.invalid";
        for line in [
            "init -q",
            &format!("add {name}"),
            &format!("{identity} commit -qm first"),
            "update-ref refs/remotes/origin/main HEAD",
        ] {
            assert_eq!(
                finish(Command::new("git").args(line.split(' ')).current_dir(self.path(""))).status,
                0
            );
        }
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_retwin"));
        command.args(shlex::split(line).unwrap()).current_dir(self.0.path());
        command
    }

    fn run(&self, line: &str) -> Run {
        finish(&mut self.command(line))
    }

    /// The JSON of a command that must end with `status`.
    fn json(&self, line: &str, status: i32) -> Value {
        let run = self.run(&format!("{line} --json"));
        assert_eq!(run.status, status, "{line}: {}{}", run.out, run.err);
        serde_json::from_str(&run.out).unwrap()
    }
}

fn finish(command: &mut Command) -> Run {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Run { status: output.status.code().unwrap_or(-1), out, err }
}
