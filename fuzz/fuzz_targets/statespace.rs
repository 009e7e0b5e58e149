//! An Afra export.
#![no_main]

use libfuzzer_sys::fuzz_target;
use retwin::{Limits, Lts};

fuzz_target!(|bytes: &[u8]| {
    if let Ok(lts) = Lts::read_statespace(bytes, &Limits::new()) {
        let mut written = Vec::new();
        lts.write_aut(&mut written).unwrap();
        assert_eq!(Lts::read_aut(&written[..], &Limits::new()).unwrap().state_count(), lts.state_count());
    }
});
