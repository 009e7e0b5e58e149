//! Logs as other programs write them.

use std::time::Duration;

use retwin_lts::{Action, Label, Lts};
use retwin_monitor::{Lateness, Layout, LogMonitor, Monitor, Report};

/// `fan.on`, 2 later `fan.off`, and 3 later again; `fan.jam` never.
fn fan() -> LogMonitor {
    let act = |name| Label::from(Action::new(name));
    let lts = Lts::builder(0)
        .transition(0, act("fan.on"), 1)
        .transition(1, Label::Wait(2), 2)
        .transition(2, act("fan.off"), 3)
        .transition(3, Label::Wait(3), 0);
    LogMonitor::new(Monitor::from_lts(&lts.build()))
        .unit(Duration::from_secs(1))
        .tolerance(Duration::from_millis(100))
}

/// The number of events, the notices and the violations; or the error.
fn judge(mut monitor: LogMonitor, log: &str) -> Result<(usize, Vec<String>, Vec<Report>), String> {
    let mut reader = monitor.reader(log.as_bytes()).map_err(|error| error.to_string())?;
    let mut events = 0;
    while let Some(record) = reader.next_record().map_err(|error| error.to_string())? {
        events += usize::from(monitor.record(record).unwrap());
    }
    monitor.finish().unwrap();
    Ok((events, reader.notices().map(|notice| notice.to_string()).collect(), monitor.reports().collect()))
}

#[test]
fn common_layouts_need_no_setting() {
    let mut layouts = vec![
        ("", "ts=2027-01-05T08:00:0#Z level=info msg=\" $ \" cached"),
        ("Event;Time;Date\n", "$;08:00:0#;2027-01-05"),
        ("", "2027-01-05,08:00:0#,$"),
        ("", "2027-01-05  08:00:0# $"),
        ("", "2027-01-05 08:00:0#,125 +0100 $"),
        ("2027-01-05 08:00:00,125 starting up\n", "2027-01-05 08:00:0#,125 $"),
        ("time,message\n", "2027-01-05 08:00:0#,125,$"),
        ("time message\n", "2027-01-05 08:00:0# UTC $"),
        ("\0\0\0\0\0\0\0", "2027-01-05T08:00:0#.123456789123+01:00,$"),
        ("\0", "#,$"),
    ];
    if cfg!(feature = "serde") {
        layouts.push((
            "",
            r#"{"timestamp":"2027-01-05T08:00:0#Z","fields":{"message":"$"},"spans":[{"name":"x"}]}"#,
        ));
        layouts.push(("", r#"{"__REALTIME_TIMESTAMP":"179913600#000000","_PID":"7","MESSAGE":"$"}"#));
    }
    for (head, row) in layouts {
        let log = [("0", "fan.on"), ("2", "fan.off")]
            .map(|(time, name)| row.replace('#', time).replace('$', name) + "\n")
            .concat();
        assert_eq!(judge(fan(), &format!("{head}{log}")), Ok((2, vec![], vec![])), "{row}");
    }
}

#[test]
#[cfg(feature = "serde")]
fn journald_may_give_a_message_as_its_bytes() {
    let log = format!(r#"{{"__REALTIME_TIMESTAMP":"1799136000000000","MESSAGE":{:?}}}"#, b"fan.on\r");
    assert_eq!(judge(fan(), &log), Ok((1, vec![], vec![])));
}

#[test]
fn a_large_number_has_the_scale_that_fits_with_a_note() {
    for (zeros, unit) in [("000", "milliseconds"), ("000000", "microseconds"), ("000000000", "nanoseconds")] {
        let (events, notices, reports) =
            judge(fan(), &format!("1799136000{zeros},fan.on\n1799136002{zeros},fan.off\n")).unwrap();
        assert!(
            events == 2 && reports.is_empty() && notices.len() == 1 && notices[0].contains(unit),
            "{notices:?}"
        );
    }
}

#[test]
fn fields_are_chosen_by_name_or_by_number() {
    let scaled = Layout::new().time_scale(Duration::from_millis(10));
    for (layout, log) in [
        (
            scaled.clone().time_field("when").message_field("what"),
            "what,time,when\nfan.on,x,0\nfan.off,y,200\n",
        ),
        (scaled.time_field("3").message_field("1"), "fan.on,x,0\nfan.off,y,200\n"),
    ] {
        assert_eq!(judge(fan().layout(layout), log), Ok((2, vec![], vec![])), "{log}");
    }
    let error =
        judge(fan().layout(Layout::new().message_field("waht")), "time,message\n0,fan.on\n").unwrap_err();
    assert_eq!(error, "line 1: there is no column or field `waht`, which --message-field names");
    let error = judge(fan().layout(Layout::new().message_field("waht")), "time=0 what=fan.on\n").unwrap_err();
    assert!(error.ends_with("`waht`, which --message-field names"), "{error}");
    assert!(Layout::new().pattern("(?<time>.*)").is_err() && Layout::new().pattern("(").is_err());
}

#[test]
fn no_observed_name_passes_in_silence() {
    let (_, notices, _) =
        judge(fan(), "time,message,note\n0,fan.on,\n1,hot,fan.off\n1,hot,fan.off\n").unwrap();
    assert_eq!(
        notices,
        [
            "line 3: the field `note` has the observed `fan.off`, but is not read; --message-field would read it"
        ]
    );
    let error = judge(fan(), "time,message\n0,up\n1,now doing fan.on again\n2,down\n").unwrap_err();
    assert!(
        error.starts_with("line 3: the observed `fan.on` is here, but the whole log gave no event"),
        "{error}"
    );
    let error = judge(fan(), "when,what\n0,fan.on\n").unwrap_err();
    assert!(error.starts_with("line 1:") && error.contains("--time-field"), "{error}");
}

#[test]
fn the_first_line_has_jitter_too_and_a_violation_says_how_far_off_it_is() {
    assert_eq!(judge(fan(), "10.09,fan.on\n11.92,fan.off\n").unwrap().2, []);
    for (time, lateness) in [
        ("12.250", Lateness::Late(Duration::from_millis(250))),
        ("11.6", Lateness::Early(Duration::from_millis(400))),
    ] {
        let reports = judge(fan(), &format!("10,fan.on\n{time},fan.off\n")).unwrap().2;
        assert_eq!((reports[0].timestamp.as_deref(), reports[0].lateness), (Some(time), Some(lateness)));
    }
}

#[test]
fn a_skipped_line_makes_an_event_overdue_only_if_it_is_in_order() {
    let lines = |log| Vec::from_iter(judge(fan(), log).unwrap().2.iter().map(|report| report.line));
    assert_eq!(lines("0,fan.on\n2.5,ping\n9,ping\n2,fan.off\n"), [0; 0]);
    assert_eq!(lines("0,fan.on\n1,ping\n2.5,ping\n3,ping\n4,fan.off\n"), [3]);
    assert_eq!(lines("0,fan.on\n1,ping\n2.5,ping\n"), [3]);
}

#[test]
fn a_line_that_arrives_after_an_alarm_of_the_clock_is_in_order() {
    const SECOND: u64 = 1_000_000_000;
    let mut monitor = fan().keep_going(true);
    monitor.event(0, "fan.on", &[]).unwrap();
    for time in [20, 30] {
        monitor.tick(time * SECOND).unwrap();
    }
    for (time, message) in [(2, "fan.off"), (5, "fan.on"), (6, "fan.off")] {
        monitor.event(time * SECOND, message, &[]).unwrap();
    }
    monitor.finish().unwrap();
    assert_eq!(Vec::from_iter(monitor.reports().map(|report| report.line)), [1, 4]);
}
