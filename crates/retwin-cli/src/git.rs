//! Reads `REVISION:FILE` from the git repository of the working directory.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};

use crate::terminal;

/// The name goes to git on its standard input, so no part of it can be taken for an option.
fn blob(name: &str, most: u64) -> io::Result<Option<Vec<u8>>> {
    let mut git = Command::new("git");
    git.args(["cat-file", "--batch", "--follow-symlinks"])
        .env("GIT_NO_LAZY_FETCH", "1")
        .env("GIT_TERMINAL_PROMPT", "0");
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

/// The revision and the path, cut where git cuts them.
fn split(name: &str) -> Option<(&str, &str)> {
    // In the index, a stage may come before the path.
    if let [b':', b'0'..=b'3', b':', ..] = name.as_bytes() {
        return Some((&name[..2], &name[3..]));
    }
    // A colon within braces belongs to the revision, as in `HEAD@{10:30}`.
    let mut depth = 0usize;
    name.split_once(|c| {
        match c {
            '{' => depth += 1,
            '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        c == ':' && depth == 0
    })
}

/// `None` if the name has no such form. The file is looked for from the working directory, then from the top.
pub(crate) fn read(name: &str, most: u64) -> Option<io::Result<Vec<u8>>> {
    let (revision, file) = split(name).filter(|_| !name.contains(char::is_control))?;
    if let Some(result) = blob(&format!("{revision}:./{file}"), most).transpose() {
        return Some(result);
    }
    if let Some(result) = blob(name, most).transpose() {
        terminal::note(format_args!(
            "{name}: git has no such file in this folder, so it is read from the top of the repository"
        ));
        return Some(result);
    }
    Some(Err(io::Error::new(
        io::ErrorKind::NotFound,
        "there is no such file, and git knows no such revision or path here",
    )))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_is_cut_where_git_cuts_it() {
        for (name, parts) in [
            ("HEAD~1:a:b.rebeca", Some(("HEAD~1", "a:b.rebeca"))),
            ("HEAD@{2030-01-01 10:00:00}:m", Some(("HEAD@{2030-01-01 10:00:00}", "m"))),
            ("HEAD^{/fix: it}:m", Some(("HEAD^{/fix: it}", "m"))),
            (":2:m", Some((":2", "m"))),
            (":m", Some(("", "m"))),
            ("m.rebeca", None),
        ] {
            assert_eq!(super::split(name), parts);
        }
    }
}
