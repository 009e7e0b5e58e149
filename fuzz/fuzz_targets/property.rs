//! Bytes to a property file, whose assertions are then checked.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use retwin::explore::{Explorer, Properties};
use retwin::{Model, text};

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    "env int N = 2; env int[2] T = {1, 2};
     reactiveclass A(2) {
       statevars { int n; boolean[2][2] b; double r; A p; Timer t; char c; String s; }
       A() { self.m(); }
       msgsrv m() { n = (n + 1) % 3; p = self; self.m() after(1); }
     }
     main { A a():(); }"
        .parse()
        .unwrap()
});

fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = text::decode(bytes) else { return };
    match Properties::parse(&text, &MODEL) {
        Ok(properties) => {
            let exploration = properties.check(&Explorer::new()).unwrap();
            if let Some(step) = exploration.run().and_then(<[_]>::last) {
                for (name, _) in properties.assertions() {
                    properties.values(name, step.target());
                }
            }
        }
        Err(error) => assert!(error.span.end() <= text.len()),
    }
});
