//! Logs that are rotated at any byte.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use retwin_monitor::Notice;

use crate::accounting::fan;

#[derive(Debug, Default, PartialEq)]
struct Outcome {
    events: usize,
    is_violated: bool,
    has_failed: bool,
    is_unjudged: bool,
    is_warned: bool,
}

fn follow(files: &[&[u8]], is_rotated: bool) -> Outcome {
    let (mut monitor, mut outcome) = (fan(), Outcome::default());
    let mut reader = monitor.reader_of(&b""[..]).unwrap().with_rotation(is_rotated);
    let mut read = || {
        for file in files {
            reader.continue_with(file).ok()?;
            while let Some(record) = reader.next_record().ok()? {
                outcome.events += usize::from(monitor.record(record).ok()?);
            }
        }
        Some(())
    };
    outcome.has_failed = read().is_none();
    reader.abandon();
    outcome.is_violated = monitor.is_stopped();
    for notice in reader.notices() {
        outcome.is_unjudged |= matches!(notice, Notice::Unjudged { .. });
        outcome.is_warned = true;
    }
    outcome
}

/// The start of a log, each of its rows with `@` for the time and `$` for the message, and its end.
fn layouts() -> Vec<[&'static str; 3]> {
    let mut layouts = vec![
        ["", "@,$\n", ""],
        ["id;message;time\r\n", "7;$;@\r\n", ""],
        ["time,message,note\n", "@,$,\"two\nlinés\"\n", ""],
        ["", "level=info t=@ msg=\"$\" by=é\n", ""],
    ];
    if cfg!(feature = "serde") {
        layouts.push(["", "{\"time\":@,\"fields\":{\"message\":\"$\"}}\n", ""]);
        layouts.push(["[", "{\"time\":@,\"message\":\"$\"},", "{\"message\":\"bye\"}]\n"]);
    }
    layouts
}

/// A log of so many events among unrelated lines, and its bytes at which the one that is forbidden stands.
fn log(
    [start, row, end]: [&str; 3],
    events: usize,
    wrong: Option<(usize, &str)>,
) -> (Vec<u8>, std::ops::Range<usize>) {
    let (mut text, mut place) = (start.to_owned(), 0..0);
    for position in 0..events {
        let time = (5 * (position / 2) + 2 * (position % 2)).to_string();
        let line = |message| row.replace('@', &time).replace('$', message);
        text += &line(["fan.on", "fan.off"][position % 2]);
        if let Some((_, message)) = wrong.filter(|&(after, _)| after % events == position) {
            place = text.len()..text.len() + line(message).len();
            text += &line(message);
        }
        text.extend((position % 3 == 1).then(|| line("lamp.dim")));
    }
    ((text + end).into_bytes(), place)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_log_with_a_violation_is_never_plainly_accepted_wherever_it_is_rotated(
        layout in prop::sample::select(layouts()),
        events in 1..7usize,
        wrong in prop::option::of((0..7usize, prop::sample::select(vec!["fan.jam", "fan.offÖl"]))),
        gap in 1..30usize,
    ) {
        let (log, place) = log(layout, events, wrong);
        let whole = follow(&[&log], true);
        prop_assert_eq!(whole.is_violated, wrong.is_some());
        prop_assert!(!whole.is_warned && !whole.has_failed);
        for cut in 0..=log.len() {
            let (first, second) = log.split_at(cut);
            let later = gap.min(second.len());
            let shown = [first, second].map(String::from_utf8_lossy);
            for files in [&[first, second][..], &[first, &second[..later], &second[later..]]] {
                let joined = follow(files, true);
                prop_assert_eq!(&Outcome { is_warned: false, ..joined }, &whole, "{:?}", shown);
            }
            // A reader that is not told of the rotation, and a truncation that loses a part of the line.
            let is_partly_read = cut > place.start && cut + 1 < place.end;
            for outcome in [Some(follow(&[first, second], false)), is_partly_read.then(|| follow(&[first, &second[later..]], true))] {
                let is_plain = outcome.is_some_and(|own| !own.is_violated && !own.has_failed && !own.is_warned);
                prop_assert!(!(is_plain && wrong.is_some()), "{:?}", shown);
            }
        }
    }
}

#[test]
fn what_cannot_be_joined_is_named() {
    let outcome = |files: [&str; 2]| follow(&files.map(str::as_bytes), true);
    for files in [
        ["0,fan.on\n1,fan.j", ""],
        ["time,message\n0,fan.on\n1,fan.j", "time,message\n2,fan.off\n"],
        ["0,fan.on\n1,fan.jam", "ple\n"],
        ["time,message,note\n0,fan.on,\"cut\n", "time,message,note\n2,fan.off,\n"],
        ["time,message,note\n0,lamp.dim,\"cut\n", "1,fan.jam,\n"],
        ["0,fan.on\n", ",fan.jam\n2,fan.off\n"],
    ] {
        assert!(matches!(outcome(files), Outcome { is_unjudged: true, has_failed: false, .. }), "{files:?}");
    }
    assert!(outcome(["hello fan.jam at 1\n", "hello\n"]).has_failed);
}

#[test]
fn a_line_that_lacks_only_its_end_is_not_joined() {
    for files in [
        ["0,fan.on", "2,fan.off\n"],
        ["0,fan.on", "1,lamp.dim\n2,fan.off\n"],
        ["0,fan.on\n1,lamp.dim", "2,fan.off\n"],
    ] {
        let expected = Outcome { events: 2, is_warned: true, ..Outcome::default() };
        assert_eq!(follow(&files.map(str::as_bytes), true), expected, "{files:?}");
    }
}
