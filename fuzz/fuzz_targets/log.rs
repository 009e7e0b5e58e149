//! A log, fed to a monitor.
#![no_main]

use libfuzzer_sys::fuzz_target;
use retwin::lts::{Action, Label};
use retwin::monitor::LogReader;
use retwin::{Lts, Monitor};

fuzz_target!(|bytes: &[u8]| {
    let dim = Label::from(Action::parse("lamp.dim(1, true)"));
    let lts = Lts::builder(0)
        .transition(0, Label::Wait(2), 1)
        .transition(1, dim, 0)
        .transition(1, Label::Wait(3), 1)
        .build();
    let (mut monitor, Ok(mut log)) = (Monitor::from_lts(&lts), LogReader::new(bytes)) else { return };
    while let Ok(Some(record)) = log.next_record() {
        if monitor.record(record).is_ok() {
            assert_eq!(monitor.now(), record.time());
        }
    }
});
