//! Bytes to an observation. Printing must round-trip.
#![no_main]

use libfuzzer_sys::fuzz_target;
use retwin::{Observation, text};

fuzz_target!(|bytes: &[u8]| {
    if let Some(observation) = text::decode(bytes).ok().and_then(|list| list.parse::<Observation>().ok()) {
        assert_eq!(observation.to_string().parse(), Ok(observation));
    }
});
