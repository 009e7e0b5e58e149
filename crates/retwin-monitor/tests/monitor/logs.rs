use retwin_lts::{Action, Label, Lts};
use retwin_monitor::{LogReader, Monitor, MonitorError, Skipped, ViolationKind};

use crate::{GREENHOUSE, observe, twin};

fn greenhouse() -> Monitor {
    Monitor::new(&twin(GREENHOUSE, &observe("sense, open, close").with_arguments(true)))
}

fn records(log: &str) -> Result<Vec<String>, String> {
    let mut reader = LogReader::new(log.as_bytes()).unwrap();
    let mut records = Vec::new();
    while let Some(record) = reader.next_record().map_err(|error| error.to_string())? {
        let action = Action::new(record.message().unwrap_or("-"))
            .with_arguments(record.arguments().unwrap_or_default().to_vec());
        records.push(format!("{} {action}", record.time()));
    }
    Ok(records)
}

#[test]
fn each_kind_of_violation_is_told_apart() {
    let mut start = greenhouse();
    assert_eq!(start.event(0, "Controller.Sense", &[1.into()]), Ok(true));
    assert_eq!(start.event(1, "soil.dry", &[]), Ok(false));
    let kind = |time, message, value: i32| {
        start.clone().event(time, message, &[value.into()]).unwrap_err().violation().unwrap().kind()
    };
    assert_eq!(kind(9, "controller.sense", 1), ViolationKind::TooEarly);
    assert_eq!(kind(10, "controller.sense", 2), ViolationKind::WrongArguments);
    assert_eq!(kind(10, "valve.open", 0), ViolationKind::UnexpectedMessage);
    assert_eq!(kind(11, "controller.sense", 1), ViolationKind::Overdue);
    assert!(matches!(start.clone().advance(0), Err(MonitorError::OutOfOrder { .. })));
    assert_eq!(
        start.advance(99).unwrap_err().to_string(),
        "overdue: time went past 10; expected controller.sense(0) at 10 or controller.sense(1) at 10"
    );
}

#[test]
fn a_long_silence_skips_whole_cycles_of_waits() {
    let beep = Label::from(Action::new("a.beep"));
    let lts = Lts::builder(0)
        .transition(0, Label::Wait(3), 1)
        .transition(1, Label::Wait(4), 0)
        .transition(0, beep, 0)
        .build();
    let mut monitor = Monitor::from_lts(&lts);
    assert_eq!(monitor.event(7 * 10u64.pow(17), "a.beep", &[]), Ok(true));
    assert!(monitor.event(14 * 10u64.pow(17) + 3, "a.beep", &[]).is_err());
}

#[test]
fn logs_are_read_however_they_are_written() {
    for log in [
        "time,message,arguments\n4,a.m,1 2\n9,,\n",
        "\u{feff}Run 7;;\r\n;;\r\nTime (ms);Message;Args\r\n4,0;a.m;\"1; 2\"\r\n\r\n9;;",
        "note\tARG1\tARG2\tRebec\tServer\tTimestamp\r\"two\nlines\"\t1\t2\ta\tm\t4\r\t\t\t\t\t9",
        "# no header\n4, a.m, 1, 2\n9\n",
        "4E+00,a.m(1,2)\n# later\n9,\n",
        "time, event\n4, \"a.m[1, 2].[]\"\n9,",
        #[cfg(feature = "serde")]
        "{\"time\": 4, \"Message\": \"a.m\", \"args\": [1, 2.0], \"host\": \"x\"}\n\n{\"time\": \"9\"}",
    ] {
        assert_eq!(records(log).unwrap(), ["4 a.m(1, 2)", "9 -"], "{log:?}");
    }
}

#[test]
fn a_log_that_could_be_misread_is_refused() {
    for (log, message) in [
        ("time,message\n1.5,a.m", "line 2: `1.5` is not a time"),
        ("time;message\n1.000;a.m", "line 2: `1.000` is ambiguous"),
        ("time;message;args\n1;a.m;1,5", "`1,5` is ambiguous"),
        ("time,message\n#REF!,a.m", "`#REF!` is not a time"),
        ("time,message\n1.7E+12,a.m", "is not a time"),
        ("time,message\n,a.m", "the time is missing"),
        ("time,message\n1,a.m,2", "does not fit the header"),
        ("time,message\n1,\"a.m", "does not fit the header"),
        ("time,message\n1,a.m(1", "is not a message"),
        ("when,what\n1,a.m", "expected a header"),
        ("time,Time,message\n1,2,a.m", "mean the same"),
        #[cfg(feature = "serde")]
        ("{\"time\": 1, \"what\": \"a.m\"}", "no `message`"),
    ] {
        assert!(records(log).unwrap_err().contains(message), "{log:?}: {:?}", records(log));
    }
}

/// How a monitor of the valve takes a log: its first error, or the number of events and what it skipped.
fn followed(log: &str) -> Result<(usize, Skipped), String> {
    let mut monitor = Monitor::new(&twin(GREENHOUSE, &observe("open, close")));
    let mut reader = LogReader::new(log.as_bytes()).unwrap().for_monitor(&monitor);
    let mut skipped = Skipped::new(&monitor);
    let mut events = 0;
    while let Some(record) = reader.next_record().map_err(|error| error.to_string())? {
        if monitor.record(record).map_err(|error| format!("line {}: {error}", record.line()))? {
            events += 1
        } else {
            skipped.add(record)
        }
    }
    Ok((events, skipped))
}

#[test]
fn an_event_never_vanishes() {
    for log in [
        "time,note,message\n5,(see,valve.open",
        "time,level,message\n5,valve.open",
        "time,level,message\n5,open",
        "time,level,message,note\n5,valve.open,x",
        "time,note,message\n5,a, b,valve.open",
        "note,time,message\n# 2,5,valve.open",
        "#,time,message\n1,5,valve.open",
        "time,message\n5;valve.open",
        "time,message\nvalve.open,5",
        "time,message\n5,valve.open 3",
        "time,message\n5,valve.open.",
        "time,message\n4,\"oops\n5,valve.open\n6,\"again\"",
        "1 a.b\n5 INFO valve.open",
        "1\n5  valve.open",
        "x,5,valve.open\ntime,message",
        "{\"ts\": 5, \"message\": \"opening\", \"event\": \"valve.open\"}",
        "{\"ts\": 5, \"fields\": {\"name\": \"valve.open\"}}",
        "[{\"ts\": 5, \"msg\": \"valve.open\"",
    ] {
        assert!(followed(log).is_err_and(|error| error.starts_with("line ")), "{log:?}");
    }
}

#[test]
fn other_rows_are_skipped_and_named() {
    let log = "time,message\n10,valve.open\n11,retry, later\n  at Main.run(Main.java:3)\n2,old.news\n\
        12,valve_close\n12,valve_close\nmessage;time\nvalve.close;13";
    let (events, skipped) = followed(log).unwrap();
    assert_eq!((events, skipped.count(), skipped.most_frequent()[0]), (2, 5, ("valve_close", 2)));
    let [near] = skipped.near_matches() else { panic!("{skipped:?}") };
    assert_eq!((near.observed.as_str(), near.line), ("valve.close", 6));
}

#[test]
fn a_violation_names_the_nearest_allowed_times_on_both_sides() {
    assert_eq!(
        followed("21,valve.open").unwrap_err(),
        "line 1: too late: valve.open at 21; it was last allowed at 20; expected valve.open at 30"
    );
}

#[test]
fn cycles_that_seldom_repeat_together_are_followed_one_by_one() {
    let mut lts = Lts::builder(0);
    for period in [97, 101, 103, 107, 109] {
        let beep = Action::new("a.beep").into();
        lts = lts
            .transition(0, Label::Internal, period)
            .transition(period, Label::Wait(period as u64), period)
            .transition(period, beep, 1);
    }
    let monitor = Monitor::from_lts(&lts.build());
    let time = 101 * 10u64.pow(12);
    assert_eq!(monitor.clone().event(time, "a.beep", &[]), Ok(true));
    let late = monitor.clone().event(time + 1, "a.beep", &[]).unwrap_err();
    assert_eq!(late.violation().unwrap().last_allowed(), Some(time));
}
