//! Every line is judged, skipped as unrelated, or named as not judged.

use std::time::Duration;

use retwin_fixtures::observe;
use retwin_monitor::{Lateness, Layout, LogMonitor, Monitor};

/// `fan.on`, 2 later `fan.off`, and 3 later again. The other two never come.
const FAN: &str = "reactiveclass Fan(2) {
      Fan() { self.on(); }
      msgsrv on() { self.off() after(2); }
      msgsrv off() { self.on() after(3); }
      msgsrv jam() {}
      msgsrv offÖl() {}
    }
    main { Fan fan():(); }";

pub(crate) fn fan() -> LogMonitor {
    LogMonitor::new(Monitor::new(&crate::twin(FAN, &observe("fan.*"))))
}

/// The number of events, and then each violation, notice and error.
fn account(mut monitor: LogMonitor, log: &str) -> String {
    let mut reader = monitor.reader(log.as_bytes()).unwrap();
    let (mut events, mut lines) = (0, Vec::new());
    loop {
        match reader.next_record() {
            Ok(Some(record)) => events += usize::from(monitor.record(record).unwrap()),
            Ok(None) => break,
            Err(error) => {
                lines.push(format!("error: {error}"));
                break;
            }
        }
    }
    monitor.finish().unwrap();
    lines.extend(monitor.reports().map(|report| format!("violation at line {}", report.line)));
    lines.extend(reader.notices().map(|notice| notice.to_string()));
    format!("{events} events; {}", lines.join("; "))
}

#[track_caller]
fn assert_account(monitor: LogMonitor, log: &str, start: &str) {
    let account = account(monitor, log);
    assert!(account.starts_with(start) && (!start.ends_with("; ") || account == start), "{account}");
}

#[test]
fn the_time_field_is_chosen_once() {
    for (log, expected) in [
        (
            "ts=0 msg=fan.on\nts=9 msg=fan.off time=2",
            "2 events; violation at line 2; line 2: the time is read from `ts`",
        ),
        (
            "ts=0 msg=fan.on\ntime=2 msg=fan.off",
            "1 events; error: line 2: the time is in `time` here, but in `ts`",
        ),
        (
            "ts=0 msg=fan.on\ntime=70 msg=lunch\nts=2 msg=fan.off",
            "2 events; line 2: the time is read from `ts`",
        ),
        ("time=0 msg=hello\nts=0 msg=fan.on\nts=2 msg=fan.off", "2 events; "),
        ("ts=0 msg=hello\nts=7 time=0 msg=fan.on", "1 events; "),
    ] {
        assert_account(fan(), log, expected);
    }
    for log in
        ["time_s,message\n0,fan.on\n2,fan.off", "time_s=0 times(all)=4 msg=fan.on\ntime_s=2 msg=fan.off"]
    {
        assert_account(fan().unit(Duration::from_secs(1)), log, "2 events; ");
    }
}

#[test]
fn a_pattern_takes_whole_names_and_says_what_it_misses() {
    let missed = "1 events; line 2 has the observed";
    for (pattern, log, expected) in [
        (r"^(?<time>\d+) (?<message>[\w.]+)", "0 fan.on\n2 fan.offÖl", missed),
        (r"^(?<time>\d+) (?<message>[\w.]+)(?<arguments>.*)", "0 fan.on\n2 fan.offÖl", missed),
        (r"^(?<time>\d+) (?<message>[a-z.]+)", "0 fan.on\n1 fan.off2", missed),
        (r"^(?<time>\d+) (?<message>\w+\.\w+)", "0 fan.on.\n2 fan.off!", "2 events; "),
        (r"^(?<time>\d+) got(?<message>[a-z.]+)_event", "0 gotfan.on_event", "1 events; "),
        (r"^(?<time>\d+) (?<actor>\w+) (?<message>\w+)", "0 fan on\n1 lamp off\n2 fan off", "2 events; "),
        (r"^(?<time>\d+) (?<rebec>\w+)\.(?<message>\w+)", "0 fan.on\n1 lamp.off", "1 events; "),
        (r"^(?<time>\d+) (?<unit>\w+) (?<message>\w+)", "0 fan on", "1 events; the group `unit`"),
        (r"^(?<time>\d+) INFO (?<message>\w+)", "0 INFO on\n1 WARN jam", missed),
    ] {
        assert_account(fan().layout(Layout::new().pattern(pattern).unwrap()), log, expected);
    }
}

#[test]
fn escapes_are_decoded_and_colour_codes_are_ignored() {
    let jam = "2 events; violation at line 2";
    assert_account(fan(), "t=0 msg=fan.on\nt=1 msg=\"\\u001b[31mfan.j\\x61m\\u001b[0m\"", jam);
    assert_account(fan(), "0,fan.on\n\x1b[2m1\x1b[0m,\x1b[31mfan.jam\x1b[0m", jam);
    for pattern in [r"^(?<time>\d+) (?<message>\S+)", r"^(?<time>\d+) \x1b\[\d+m(?<message>[\w.]+)"] {
        let monitor = fan().layout(Layout::new().pattern(pattern).unwrap());
        assert_account(monitor, "0 \x1b[32mfan.on\x1b[0m\n1 \x1b[31mfan.jam\x1b[0m", jam);
    }
}

#[test]
fn a_line_that_cannot_be_read_is_skipped_only_if_it_has_no_observed_name() {
    let (skipped, refused) = ("2 events; violation at line 3", "1 events; error: line 2");
    let log = |line: &str| format!("0,fan.on\n{line}\n1,fan.jam");
    let dump = "é".repeat(1_300_000);
    assert_account(fan(), &log(&format!("1,dump {dump} jammed")), skipped);
    assert_account(fan(), &log(&format!("1,dump,\"{dump}\"")), skipped);
    assert_account(fan(), &log(&format!("1,dump,\"{dump}")), refused);
    for name in ["fan.jam", "gotfan.jam_", "jam", "\\njam", "fan.offÖl", "fan.off\\u00d6l"] {
        assert_account(fan(), &log(&format!("1,dump {dump} {name} {dump}")), refused);
    }
    // The name lies across the place at which the line is cut into pieces.
    for shift in 0..8 {
        let before = "x".repeat((1 << 20) + (64 << 10) - 16 + shift);
        assert_account(fan(), &log(&format!("{before} fan.jam {dump}")), refused);
    }
    if cfg!(feature = "serde") {
        let row = |time: u8, message: &str| format!("{{\"t\":{time},\"msg\":\"{message}\"}}\n");
        let log = |message| row(0, "fan.on") + &row(1, message) + &row(1, "fan.jam");
        assert_account(fan(), &log("smile \\ud83d"), skipped);
        assert_account(fan(), &log("fan.jam \\ud83d"), refused);
        assert_account(fan(), &log("smile \\ud83d\", fan"), refused);
    }
}

fn tolerant(milliseconds: u64) -> LogMonitor {
    fan().unit(Duration::from_secs(1)).tolerance(Duration::from_millis(milliseconds))
}

#[test]
fn after_joining_an_early_event_is_early_and_a_late_one_is_late() {
    for off in (101_100..102_900).step_by(50).filter(|off: &u64| off.abs_diff(102_000) > 200) {
        let mut monitor = tolerant(100).join(true);
        monitor.event(100_000_000_000, "fan.on", &[]).unwrap();
        monitor.event(off * 1_000_000, "fan.off", &[]).unwrap();
        monitor.finish().unwrap();
        let (span, is_early) = match monitor.reports().next().unwrap().lateness.unwrap() {
            Lateness::Early(span) => (span, true),
            Lateness::Late(span) => (span, false),
            other => panic!("{other}"),
        };
        assert_eq!(is_early, off < 102_000, "{off}");
        assert!((span.as_millis() as u64).abs_diff(off.abs_diff(102_000)) <= 100, "{span:?} for {off}");
    }
}

#[test]
fn at_an_interrupt_a_pending_event_is_judged_unless_a_later_line_could_explain_it() {
    for (events, violations, unjudged) in [
        (&[(0, "on"), (2, "off")][..], &[][..], &[][..]),
        (&[(0, "on"), (0, "jam")], &[2], &[]),
        // The `off` between them may be logged late.
        (&[(0, "on"), (4, "on")], &[], &[2]),
        (&[(0, "on"), (4, "on"), (4, "jam")], &[3], &[]),
        // But not so late.
        (&[(0, "on"), (7, "on")], &[2], &[]),
    ] {
        let mut monitor = tolerant(2000).start(0);
        for (second, message) in events {
            monitor.event(second * 1_000_000_000, message, &[]).unwrap();
        }
        monitor.interrupt().unwrap();
        assert_eq!(Vec::from_iter(monitor.reports().map(|report| report.line)), violations, "{events:?}");
        assert_eq!(Vec::from_iter(monitor.unjudged().map(|event| event.line)), unjudged, "{events:?}");
    }
}

#[test]
fn the_events_that_are_dropped_to_join_again_are_named() {
    let mut monitor = tolerant(500).start(0).keep_going(true);
    for (second, message) in [(0, "on"), (1, "jam"), (1, "offÖl"), (5, "on"), (7, "off")] {
        monitor.event(second * 1_000_000_000, message, &[]).unwrap();
    }
    monitor.finish().unwrap();
    assert_eq!(monitor.reports().next().unwrap().line, 2);
    assert_eq!(Vec::from_iter(monitor.unjudged().map(|event| event.message)), ["fan.offÖl"]);
}

#[test]
fn after_a_lost_line_the_missing_event_is_not_blamed() {
    for mut monitor in [fan().unit(Duration::from_secs(1)), tolerant(100)] {
        monitor.event(0, "fan.on", &[]).unwrap();
        monitor.interrupt().unwrap();
        for (second, message) in [(5, "fan.on"), (7, "fan.off"), (8, "fan.jam")] {
            monitor.event(second * 1_000_000_000, message, &[]).unwrap();
        }
        monitor.finish().unwrap();
        assert_eq!(Vec::from_iter(monitor.reports().map(|report| report.line)), [4]);
    }
}
