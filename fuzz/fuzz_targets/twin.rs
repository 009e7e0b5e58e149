//! A stored twin: the bytes as a whole file, and as the contents of one whose checksum is right.
#![no_main]

use libfuzzer_sys::fuzz_target;
use retwin::{Monitor, Twin};

fuzz_target!(|bytes: &[u8]| {
    let header = format!(
        r#"{{"format":"retwin-twin","version":1,"checksum":"{:08x}","twin":"#,
        crc32fast::hash(bytes)
    );
    for twin in [Twin::from_json(bytes), Twin::from_json([header.as_bytes(), bytes, b"}"].concat())]
        .into_iter()
        .flatten()
    {
        assert_eq!(Twin::from_json(twin.to_json()).unwrap().lts(), twin.lts());
        _ = Monitor::new(&twin).advance(1000);
    }
});
