//! Results and syntax trees as JSON.
#![cfg(feature = "serde")]

use retwin::lts::{Action, Label, Side, Value, Witness};
use retwin::syntax::{self, Program};
use retwin::{Check, Model, Observation, Relation, Verdict};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::json;

fn round_trip<T: Serialize + DeserializeOwned + PartialEq + std::fmt::Debug>(
    value: T,
    form: serde_json::Value,
) {
    assert_eq!(serde_json::to_value(&value).unwrap(), form);
    assert_eq!(serde_json::from_value::<T>(form).unwrap(), value);
}

#[test]
fn small_values_have_the_documented_form_and_come_back() {
    let action = Action::new("door.ring").with_arguments([Value::Int(-3), Value::Bool(true)]);
    round_trip(Label::from(action), json!({ "message": "door.ring", "arguments": ["-3", "true"] }));
    round_trip(Label::Wait(4), json!({ "wait": 4 }));
    round_trip(Label::Internal, json!({ "internal": true }));
    round_trip(Side::New, json!("new"));
    round_trip(Relation::Traces, json!("trace"));
    let observation = "door.ring, knock".parse::<Observation>().unwrap().with_arguments(true);
    round_trip(observation, json!({ "selectors": ["door.ring", "knock"], "arguments": true }));
    assert!(serde_json::from_value::<Label>(json!({ "wait": 4, "message": "ring" })).is_err());
}

#[test]
fn a_verdict_is_data_and_its_witness_comes_back() {
    let text = "reactiveclass Bell(2) { Bell() { self.ring(); } msgsrv ring() { self.ring() after(5); } }
                main { Bell door():(); }";
    let [old, new] = [text, &text.replace('5', "4")].map(|text| Model::parse(text).unwrap());
    let verdict = Check::new(&"ring".parse().unwrap()).run(&old, &new).unwrap();
    let data = serde_json::to_value(&verdict).unwrap();
    assert_eq!(
        (&data["verdict"], &data["witness"]["trace"][1]),
        (&json!("different"), &json!({ "wait": 4 }))
    );
    let Verdict::Different(found) = verdict else { panic!() };
    assert_eq!(&Witness::deserialize(&data["witness"]).unwrap(), found.witness());
}

fn nested(depth: usize) -> Result<Program, syntax::SyntaxErrors> {
    syntax::parse(&format!(
        "reactiveclass A(1) {{ msgsrv m() {{ {} x = 1; {} }} }} main {{}}",
        "if (true) {".repeat(depth),
        "}".repeat(depth)
    ))
}

/// The depths are those that `docs/library.md` gives.
#[test]
fn a_syntax_tree_comes_back_from_json_at_any_depth_that_parses() {
    let shallow = nested(15).unwrap();
    assert_eq!(serde_json::from_str::<Program>(&serde_json::to_string(&shallow).unwrap()).unwrap(), shallow);

    let deepest = (15..).map_while(|depth| nested(depth).ok()).last().unwrap();
    let work = move || {
        let text = serde_json::to_string(&deepest).unwrap();
        assert!(serde_json::from_str::<Program>(&text).is_err());
        let mut reader = serde_json::Deserializer::from_str(&text);
        reader.disable_recursion_limit();
        assert_eq!(Program::deserialize(&mut reader).unwrap(), deepest);
    };
    std::thread::Builder::new().stack_size(64 << 20).spawn(work).unwrap().join().unwrap();
}
