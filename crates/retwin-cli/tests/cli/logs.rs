use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use crate::{Desk, OBSERVE, finish};

fn with_twin() -> Desk {
    let desk = Desk::new();
    desk.json(&format!("twin greenhouse.rebeca {OBSERVE} -o twin.json"), 0);
    desk
}

#[test]
fn a_random_run_is_a_log_that_the_twin_accepts() {
    let desk = Desk::new();
    desk.json("twin greenhouse.rebeca --observe Valve.*,sense --arguments -o twin.json", 0);
    let run = |seed: u32| desk.run(&format!("run greenhouse-logged.rebeca --seed {seed} --until 500")).out;
    assert!(run(1) == run(1) && run(1) != run(2));
    assert_eq!(desk.json("run greenhouse-logged.rebeca --until 500 -o run.csv", 0)["time"], 500);
    let result = desk.run("monitor twin.json run.csv");
    assert!(
        result.status == 0 && result.out.contains("up to time 500") && result.err.is_empty(),
        "{}{}",
        result.out,
        result.err
    );

    desk.write(
        "spin.rebeca",
        "reactiveclass A { A() { self.m(); } msgsrv m() { self.m(); } } main { A a():(); }",
    );
    assert_eq!(desk.json("run spin.rebeca --until 1 --max-states 50", 3)["outcome"], "limit");
    desk.write("fail.rebeca", desk.read("spin.rebeca").replace("m() { self.m();", "m() { assertion(false);"));
    assert_eq!(desk.json("run fail.rebeca --until 1", 1)["outcome"], "failure");
}

#[test]
fn an_hour_that_occurs_twice_is_named() {
    let desk = with_twin();
    desk.write("log.csv", "time,message\n2026-10-25 02:30:00,valve.open\n");
    let run =
        finish(desk.command("monitor twin.json log.csv --unit 1s").env("TZ", "CET-1CEST,M3.5.0,M10.5.0/3"));
    assert!(run.status == 2 && run.err.contains("line 2") && run.err.contains("occurs twice"), "{}", run.err);
}

#[cfg(unix)]
#[test]
fn a_growing_file_is_followed_until_an_interrupt() {
    let desk = with_twin();
    desk.write("log.csv", "10,valve.open\n");
    let mut child = desk
        .command("monitor twin.json log.csv --follow --keep-going")
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    std::fs::File::options()
        .append(true)
        .open(desk.path("log.csv"))
        .unwrap()
        .write_all(b"12,valve.close\n")
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.next().unwrap().starts_with("violation at line 2"));
    finish(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]));
    assert!(lines.next().unwrap().starts_with("1 violation in 2 events"));
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

/// Follows `log` until it has been read, and then interrupts the monitor. `then` comes between the two.
#[cfg(unix)]
fn interrupted(log: &str, flags: &str, then: &str) -> (i32, serde_json::Value) {
    let desk = with_twin();
    // The warning about the note is the sign that the log is being read.
    desk.write("log.csv", format!("time,message,note\n0,other,valve.open\n{log}"));
    let mut command =
        desk.command(&format!("monitor twin.json log.csv --follow --json --timeout 60 {flags}"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut errors = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(errors.next().unwrap().contains("is not read"));
    if !then.is_empty() {
        desk.write("log.csv", then);
        assert!(errors.any(|line| line.contains("rotation") || line.contains("not judged")));
    }
    finish(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]));
    let output = child.wait_with_output().unwrap();
    (output.status.code().unwrap(), serde_json::from_slice(&output.stdout).unwrap())
}

#[cfg(unix)]
#[test]
fn what_is_pending_at_an_interrupt_is_judged_or_named() {
    let (status, json) = interrupted("13,valve.close,\n", "--unit 1s --tolerance 20s --start 0 --lag 1h", "");
    assert_eq!(
        (status, &json["outcome"], &json["unjudged"][0]["line"]),
        (3, &"inconclusive".into(), &3.into())
    );
    assert_eq!(interrupted("10,valve.open,\n", "--unit 1s --tolerance 20s --start 0 --lag 1h", "").0, 0);
    // A line without its end is not in the log yet.
    let (status, json) = interrupted("10,valve.open,\n11,valve.open", "", "");
    assert!(status == 0 && json["warnings"][1].as_str().unwrap().contains("line 4 is unfinished"));
}

#[cfg(unix)]
#[test]
fn a_line_that_a_truncation_cuts_is_joined_or_named() {
    let (status, json) = interrupted("10,valve.open,\n11,valve.op", "--keep-going", "en,\n");
    assert_eq!((status, &json["violation"]["message"]), (1, &"valve.open".into()));
    assert_eq!(interrupted("10,valve.open,\n11,valve.op", "", "time,message\n12,other\n").0, 3);
}

#[test]
fn json_keeps_the_violations_before_a_bad_line_or_a_limit() {
    let desk = with_twin();
    desk.write("log.csv", "1,valve.close\nsoon,valve.open\n");
    assert_eq!(desk.json("monitor twin.json log.csv --keep-going", 2)["violations"][0]["line"], 1);
    desk.write("log.csv", "1,valve.close\n");
    let json = desk.json("monitor twin.json log.csv --keep-going --follow --timeout 2", 3);
    assert_eq!((&json["outcome"], &json["violation_count"]), (&"limit".into(), &1.into()));
}

#[cfg(unix)]
#[test]
fn the_monitor_ends_when_nobody_reads_it() {
    let desk = with_twin();
    desk.write("log.csv", "1,valve.close\n");
    let mut command = desk.command("monitor twin.json log.csv --follow --keep-going --timeout 60");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    assert!(
        BufReader::new(child.stdout.take().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap()
            .starts_with("violation")
    );
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_not_blamed_on_the_log() {
    let desk = with_twin();
    desk.write("log.csv", "1,valve.close\n");
    let output = desk
        .command("monitor twin.json log.csv")
        .stdout(std::fs::File::create("/dev/full").unwrap())
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).starts_with("error: cannot write standard output"));
}

#[cfg(unix)]
#[test]
fn what_is_written_before_an_interrupt_is_read_or_named() {
    let noise = "10,lamp.dim,a note that makes the log longer\n";
    let status =
        |lines| interrupted(&format!("10,valve.open,\n{}11,valve.open,\n", noise.repeat(lines)), "", "").0;
    assert_eq!(status(100_000), 1);
    // The monitor may get to the end before the signal comes.
    assert_ne!(status(1_000_000), 0);
}
