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
