//! Bytes to a property file, whose assertions and formulas are then checked.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use retwin::explore::{Explorer, Properties};
use retwin::{Limits, Model, Verify, text};

/// Timed and Core.
static MODELS: LazyLock<[Model; 2]> = LazyLock::new(|| {
    let text = "env int N = 2; env int[2] T = {1, 2};
     reactiveclass A(2) {
       statevars { int n; boolean[2][2] b; double r; A p; Timer t; char c; String s; }
       A() { self.m(); }
       msgsrv m() { n = (n + 1) % 3; p = self; self.m() after(1); }
     }
     main { A a():(); }";
    let untimed = text.replace(" after(1)", "").replace("Timer t;", "");
    [text.parse().unwrap(), Model::builder().core(true).parse(&untimed).unwrap()]
});

fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = text::decode(bytes) else { return };
    match Properties::parse(&text, &MODELS[0]) {
        Ok(properties) => {
            let verify = Verify::new().properties(&properties).limits(Limits::new().max_states(2000));
            for verification in MODELS.iter().filter_map(|model| verify.run(model).ok()) {
                assert!(!verification.to_string().is_empty());
            }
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
