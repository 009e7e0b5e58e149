//! Real time, jitter, joining and going on.

use std::collections::HashSet;
use std::time::Duration;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use retwin_lts::{Action, Label, Lts, StateId};
use retwin_monitor::{LogErrorKind, LogMonitor, Monitor, ViolationKind, parse_timestamp};

use crate::{GREENHOUSE, observe, twin};

const UNIT: i64 = 10;
/// The real time of model time 0.
const START: i64 = 1000;

type Log = Vec<(i64, String)>;

fn systems() -> impl Strategy<Value = Lts> {
    vec((0..4usize, 0..6u64, 0..4usize), 2..9).prop_map(|edges| {
        let lines = edges.iter().map(|&(source, label, target)| match label {
            0..3 => format!("({source},\"r.m{label}\",{target})\n"),
            _ => format!("({source},\"time +={}\",{target})\n", label - 2),
        });
        let text = format!("des (0,{},4)\n{}", edges.len(), lines.collect::<String>());
        Lts::read_aut(text.as_bytes(), &retwin_lts::Limits::new()).unwrap()
    })
}

/// A run with each event moved by at most `most`, in the order in which they happened.
fn jittered(lts: &Lts, picks: &[(Index, Index)], most: i64) -> Log {
    let (mut state, mut now) = (lts.initial(), START);
    let mut log = Vec::new();
    for (pick, jitter) in picks {
        let options: Vec<_> = lts.transitions_from(state).collect();
        let Some(step) = options.get(pick.index(options.len().max(1))) else { break };
        match step.label {
            Label::Wait(time) => now += UNIT * *time as i64,
            label => log.push((now - most + jitter.index(2 * most as usize + 1) as i64, label.to_string())),
        }
        state = step.target;
    }
    log
}

fn violations(mut monitor: LogMonitor, log: &[(i64, String)]) -> usize {
    for (time, message) in log {
        monitor.event(*time as u64, message, &[]).unwrap();
    }
    monitor.finish().unwrap();
    monitor.reports().count()
}

fn tolerant(lts: &Lts, tolerance: i64) -> LogMonitor {
    let [unit, tolerance] = [UNIT, tolerance].map(|time| Duration::from_nanos(time as u64));
    LogMonitor::new(Monitor::from_lts(lts)).unit(unit).tolerance(tolerance)
}

/// Whether some run has exactly these events, in any order, each within the tolerance.
fn has_run(lts: &Lts, log: &Log, tolerance: i64) -> bool {
    let last = log.iter().map(|event| event.0 + tolerance).max().unwrap_or(START);
    let mut seen = HashSet::new();
    let mut open: Vec<(StateId, i64, u32)> = vec![(lts.initial(), START, 0)];
    while let Some((state, now, done)) = open.pop() {
        if done.count_ones() as usize == log.len() {
            return true;
        }
        if now > last || !seen.insert((state, now, done)) {
            continue;
        }
        for step in lts.transitions_from(state) {
            if let Label::Wait(time) = step.label {
                open.push((step.target, now + UNIT * *time as i64, done));
            }
            for (i, (stamp, message)) in log.iter().enumerate() {
                if done >> i & 1 == 0
                    && (stamp - now).abs() <= tolerance
                    && *step.label == Action::new(message).into()
                {
                    open.push((step.target, now, done | 1 << i));
                }
            }
        }
    }
    false
}

fn config() -> ProptestConfig {
    let setting = |name, default| std::env::var(name).map_or(default, |value: String| value.parse().unwrap());
    let rng_seed = prop::test_runner::RngSeed::Fixed(setting("RETWIN_SEED", 1).into());
    ProptestConfig {
        cases: setting("RETWIN_CASES", 3000),
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn jitter_within_the_tolerance_is_accepted_from_any_point(
        lts in systems(), picks in vec(any::<(Index, Index)>(), 0..14), tolerance in 0..25i64, cut: Index, is_sorted: bool,
    ) {
        let mut log = jittered(&lts, &picks, tolerance);
        if is_sorted {
            log.sort();
        }
        let rest = &log[cut.index(log.len() + 1)..];
        prop_assert_eq!(violations(tolerant(&lts, tolerance).start(START as u64), &log), 0, "{:?}", log);
        prop_assert_eq!(violations(tolerant(&lts, tolerance).start(START as u64).join(true), rest), 0, "{:?}", rest);
        prop_assert_eq!(violations(tolerant(&lts, tolerance).join(true), rest), 0, "{:?}", rest);
    }

    #[test]
    fn the_verdict_is_that_of_a_search_through_all_runs(
        lts in systems(), picks in vec(any::<(Index, Index)>(), 0..12), tolerance in 0..25i64, excess in 0..8i64, lost: Option<Index>,
    ) {
        let mut log = jittered(&lts, &picks, tolerance + excess);
        if let Some(lost) = lost.filter(|_| !log.is_empty()) {
            log.remove(lost.index(log.len()));
        }
        log.sort();
        let monitor = tolerant(&lts, tolerance).start(START as u64);
        let is_valid = has_run(&lts, &log, tolerance);
        prop_assert_eq!(violations(monitor.clone(), &log) == 0, is_valid, "{:?}", log);
        prop_assert_eq!(violations(monitor.keep_going(true), &log) == 0, is_valid, "{:?}", log);
    }
}

fn reports(mut monitor: LogMonitor, text: &str) -> Vec<(usize, ViolationKind)> {
    let mut log = monitor.reader(text.as_bytes()).unwrap();
    while let Some(record) = log.next_record().unwrap() {
        monitor.record(record).unwrap();
    }
    monitor.finish().unwrap();
    monitor.reports().map(|report| (report.line, report.violation.kind())).collect()
}

fn valve() -> LogMonitor {
    LogMonitor::new(Monitor::new(&twin(GREENHOUSE, &observe("valve.*"))))
}

fn in_seconds() -> LogMonitor {
    valve().unit(Duration::from_secs(1)).tolerance(Duration::from_millis(100))
}

#[test]
fn times_are_dates_or_numbers_in_the_scale_of_their_header() {
    for log in [
        "time,message\n2026-01-31T23:59:55Z,boot\n2026-02-01 01:00:05.07+01:00,valve.open\n20260201T000008Z,valve.close\n",
        "time_ms;message\n500;boot\n10570;valve.open\n13500,5;valve.close\n",
        "0.5,boot.up\n10.57,valve.open\n13.5,valve.close\n",
    ] {
        assert_eq!(reports(in_seconds(), log), [], "{log}");
        assert_eq!(
            reports(in_seconds().tolerance(Duration::from_millis(30)), log)[0].1,
            ViolationKind::OffTime,
            "{log}"
        );
    }
    assert!(matches!(parse_timestamp("03/04/2026 12:00:00"), Err(LogErrorKind::AmbiguousDate(_))));
    assert_eq!(parse_timestamp("1772366410060").unwrap(), Duration::from_millis(1_772_366_410_060));
}

#[test]
fn a_joined_run_is_still_checked_for_silence_and_drift() {
    for monitor in [valve(), in_seconds()] {
        assert_eq!(reports(monitor.clone().join(true), "503,valve.close\n520,valve.open\n"), []);
        assert_eq!(reports(monitor.join(true), "503,valve.close\n521,valve.open\n").len(), 1);
    }
    assert_eq!(
        reports(in_seconds().join(true), "0,valve.open\n3.15,valve.close\n20.3,valve.open\n").len(),
        1
    );
    let bell =
        Lts::read_aut(&b"des (0,2,2)\n(0,b.ring,1)\n(1,\"time +=5\",0)\n"[..], &retwin_lts::Limits::new())
            .unwrap();
    let exact = LogMonitor::new(Monitor::from_lts(&bell)).join(true);
    for monitor in [exact.clone(), exact.unit(Duration::from_secs(1))] {
        assert_eq!(reports(monitor.clone(), "100,other.thing\n104,b.ring\n"), []);
        assert_eq!(reports(monitor, "100,other.thing\n108,b.ring\n"), [(2, ViolationKind::Overdue)]);
    }
}

#[test]
fn each_fault_is_reported_once_when_going_on() {
    let log = "0,boot.up\n10,valve.open\n12,valve.close\n130,valve.open\n133,valve.close\n150,valve.open\n900,valve.open\n903,valve.close\n";
    for monitor in [valve(), in_seconds()] {
        assert_eq!(
            reports(monitor.keep_going(true), log),
            [(3, ViolationKind::TooEarly), (7, ViolationKind::Overdue)]
        );
    }
}

#[test]
fn a_wall_clock_counts_only_if_something_is_overdue() {
    const SECOND: u64 = 1_000_000_000;
    let mut monitor = in_seconds().start(0);
    monitor.tick(25 * SECOND).unwrap();
    monitor.event(10 * SECOND, "valve.open", &[]).unwrap();
    monitor.tick(13 * SECOND).unwrap();
    assert_eq!(monitor.reports().count(), 0);
    monitor.tick(14 * SECOND).unwrap();
    assert_eq!(monitor.reports().next().unwrap().violation.kind(), ViolationKind::Overdue);
}

#[test]
fn a_tolerance_of_very_many_units_is_given_up() {
    let mut monitor = valve().unit(Duration::from_nanos(1)).tolerance(Duration::from_secs(3600)).join(true);
    let result = monitor.event(0, "valve.open", &[]).and_then(|_| monitor.advance(1 << 50));
    assert_eq!(result, Err(retwin_monitor::MonitorError::TooManyOrders));
}
