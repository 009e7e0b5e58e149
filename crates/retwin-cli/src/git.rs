//! Reads `REVISION:FILE` from the git repository of the working directory.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};

/// The name goes to git on its standard input, so no part of it can be taken for an option.
fn blob(name: &str, most: u64) -> io::Result<Option<Vec<u8>>> {
    let mut git = Command::new("git");
    git.args(["cat-file", "--batch"]).env("GIT_NO_LAZY_FETCH", "1").env("GIT_TERMINAL_PROMPT", "0");
    let spawned = git.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
    let mut child = spawned.map_err(|error| {
        io::Error::other(format!("there is no such file, and git cannot be run: {error}"))
    })?;
    // Outside a repository git ends without reading. It then gives no header either.
    _ = child.stdin.take().map(|mut input| writeln!(input, "{name}"));
    let mut read = || {
        let Some(mut output) = child.stdout.take().map(BufReader::new) else { return Ok(None) };
        let mut header = String::new();
        output.read_line(&mut header)?;
        let [_, "blob", size] = header.split_whitespace().collect::<Vec<_>>()[..] else { return Ok(None) };
        let Ok(size) = size.parse::<u64>() else { return Ok(None) };
        if size > most {
            return Err(io::Error::other("the file in git is too large"));
        }
        let mut bytes = vec![0; size as usize];
        output.read_exact(&mut bytes).map(|()| Some(bytes))
    };
    let result = read();
    _ = child.kill();
    child.wait()?;
    result
}

/// `None` if the name has no such form. The file is looked for from the working directory, then from the top.
pub(crate) fn read(name: &str, most: u64) -> Option<io::Result<Vec<u8>>> {
    let (revision, file) = name.split_once(':').filter(|_| !name.contains(char::is_control))?;
    for name in [format!("{revision}:./{file}"), name.to_owned()] {
        if let Some(result) = blob(&name, most).transpose() {
            return Some(result);
        }
    }
    Some(Err(io::Error::new(
        io::ErrorKind::NotFound,
        "there is no such file, and git knows no such revision or path here",
    )))
}
