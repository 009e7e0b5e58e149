//! A log, fed to a monitor.
#![no_main]

use std::time::Duration;

use libfuzzer_sys::fuzz_target;
use retwin::lts::{Action, Label};
use retwin::monitor::{Layout, LogMonitor, LogReader};
use retwin::{Lts, Monitor};

fuzz_target!(|bytes: &[u8]| {
    let dim = Label::from(Action::parse("lamp.dim(1, true)"));
    let lts = Lts::builder(0)
        .transition(0, Label::Wait(2), 1)
        .transition(1, dim, 0)
        .transition(1, Label::Wait(3), 1)
        .build();
    let real = LogMonitor::new(Monitor::from_lts(&lts)).unit(Duration::from_secs(1));
    let mut real =
        real.tolerance(Duration::from_millis(700)).join(bytes.len().is_multiple_of(2)).keep_going(true);
    let layout = match bytes.len() % 7 {
        0 => Layout::new().time_field("at.us").message_field("what").arguments_field("with"),
        1 => Layout::new().time_field("2").message_field("1").time_scale(Duration::from_millis(3)),
        2 => Layout::new().pattern(r"^(?<time>\S+) (?<message>[^:]*):?(?<arguments>.*)").unwrap(),
        _ => Layout::new(),
    };
    real = real.layout(layout);
    if let Ok(mut log) = real.reader(bytes) {
        while let Ok(Some(record)) = log.next_record()
            && real.record(record).is_ok()
        {}
        _ = real.finish();
    }
    let (mut monitor, Ok(mut log)) = (Monitor::from_lts(&lts), LogReader::new(bytes)) else { return };
    while let Ok(Some(record)) = log.next_record() {
        if monitor.record(record).is_ok() {
            // A line that is skipped may be out of order.
            assert!(monitor.now() >= record.time());
        }
    }
});
