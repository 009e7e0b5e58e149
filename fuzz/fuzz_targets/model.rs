//! Bytes to a checked model. Printing must round-trip, and keep a model well typed.
#![no_main]

use libfuzzer_sys::fuzz_target;
use retwin::{Model, syntax, text};

fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = text::decode(bytes) else { return };
    let is_model = Model::parse(&source).is_ok();
    if let Ok(tree) = syntax::parse(&source) {
        let printed = tree.to_string();
        assert_eq!(syntax::parse(&printed).as_ref(), Ok(&tree), "{printed}");
        assert_eq!(Model::parse(&printed).is_ok(), is_model, "{printed}");
    }
});
