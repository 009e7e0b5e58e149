use std::process::Stdio;

use serde_json::{Value, json};

use crate::{Desk, OBSERVE, finish};

fn fields(json: &Value, names: &[&str]) -> Value {
    names.iter().map(|name| json.get(name).unwrap_or_else(|| panic!("no {name} in {json}")).clone()).collect()
}

#[test]
fn check_gives_each_verdict_its_status_and_fields() {
    let desk = Desk::new();
    desk.write("late.rebeca", desk.read("greenhouse.rebeca").replace("moisture == 0", "moisture < 1"));
    for (rest, status, expected) in [
        ("greenhouse-logged.rebeca", 0, json!(["equivalent", "slices"])),
        ("late.rebeca --relation trace --threads 2", 0, json!(["equivalent", "exploration"])),
        ("greenhouse-eager.rebeca", 1, json!(["different", "exploration"])),
        ("greenhouse-eager.rebeca --static", 3, json!(["inconclusive", null])),
        (
            "greenhouse-eager.rebeca --max-states 3 --max-memory 1G --timeout 1m",
            3,
            json!(["inconclusive", null]),
        ),
    ] {
        let json = desk.json(&format!("check greenhouse.rebeca {rest} {OBSERVE}"), status);
        assert_eq!(fields(&json, &["verdict", "decided_by"]), expected, "{rest}");
    }
    let json = desk.json(&format!("check greenhouse.rebeca greenhouse-eager.rebeca {OBSERVE}"), 1);
    assert_eq!(json["witness"]["trace"], json!([{ "message": "valve.open", "arguments": [] }]));
    assert_eq!(json["differences"][0]["new"]["line"], 21);
}

#[test]
fn explore_gives_each_outcome_its_status() {
    let desk = Desk::new();
    assert_eq!(desk.json("explore greenhouse.rebeca -o all.aut", 0)["outcome"], "complete");
    assert_eq!(
        desk.json("explore all.aut", 0)["states"],
        desk.json("explore greenhouse.rebeca", 0)["states"]
    );
    let failing = desk.json("explore greenhouse.rebeca -D PERIOD=-1 -o none.aut", 1);
    assert_eq!((&failing["outcome"], &failing["failure"]["line"]), (&json!("failure"), &json!(11)));
    let endless = desk.json("explore greenhouse-logged.rebeca --max-states 999 -o none.aut", 3);
    assert_eq!(fields(&endless, &["outcome", "states"]), json!(["limit", 999]));
    assert!(
        endless["limit"]["growth"].as_str().unwrap().contains("logger.spells")
            && !desk.path("none.aut").exists()
    );
}

#[test]
fn slice_writes_its_graph() {
    let desk = Desk::new();
    let json = desk.json(&format!("slice greenhouse.rebeca {OBSERVE} -o graph.json"), 0);
    assert_eq!(
        fields(&json, &["rdg", "slice"]),
        json!([{ "nodes": 29, "edges": 47 }, { "nodes": 27, "edges": 44 }])
    );
    let graph: Value = serde_json::from_str(&desk.read("graph.json")).unwrap();
    assert_eq!(graph["nodes"].as_array().unwrap().iter().filter(|node| node["in_slice"] == true).count(), 27);
    assert!(
        desk.run(&format!("slice greenhouse.rebeca {OBSERVE}"))
            .out
            .contains("\n  20 |     lastReading = moisture;\n> 21 |")
    );
}

#[test]
fn twin_acts_like_make() {
    let desk = Desk::new();
    let run = |rest: &str| {
        fields(&desk.json(&format!("twin {rest} -o twin.json"), 0), &["states", "reused", "changed"])
    };
    assert_eq!(run(&format!("greenhouse.rebeca {OBSERVE}")), json!([5, false, null]));
    let first = desk.read("twin.json");
    assert_eq!(run(&format!("greenhouse-logged.rebeca {OBSERVE}")), json!([5, true, false]));
    assert_eq!(desk.json("check twin.json greenhouse-eager.rebeca", 1)["relation"], "trace");
    assert_eq!(desk.read("twin.json"), first);
    assert_eq!(run("greenhouse.rebeca --observe valve.open"), json!([3, true, false]));
    assert_eq!(run("greenhouse-eager.rebeca"), json!([2, false, true]));
}

#[test]
fn an_aut_file_stands_in_for_a_model() {
    let desk = Desk::new();
    desk.json(&format!("twin greenhouse.rebeca {OBSERVE} -o old.aut"), 0);
    desk.json(&format!("check greenhouse-logged.rebeca old.aut --relation trace {OBSERVE}"), 0);
    desk.json("check old.aut greenhouse-eager.rebeca --relation trace", 1);
    assert_eq!(desk.run("twin old.aut").out, desk.read("old.aut"));
    assert_eq!(desk.json("monitor old.aut greenhouse.csv", 0)["events"], 4);
}

#[test]
fn monitor_reads_standard_input() {
    let desk = Desk::new();
    desk.json(&format!("twin greenhouse.rebeca {OBSERVE} -o twin.json"), 0);
    desk.write("log", "{\"time\": 1010, \"message\": \"valve.open\"}\n");
    let run = |rest| {
        finish(
            desk.command(&format!("monitor twin.json - --start 1000 --json {rest}"))
                .stdin(std::fs::File::open(desk.path("log")).unwrap()),
        )
    };
    assert_eq!(run("").status, 0);
    let json: Value = serde_json::from_str(&run("--until 1020").out).unwrap();
    assert_eq!(
        fields(&json["violation"], &["kind", "expected"]),
        json!(["overdue", [{ "message": "valve.close", "time": 1013 }]])
    );
}

#[test]
fn bad_input_is_status_2_with_its_cause() {
    let desk = Desk::new();
    let text = desk.read("greenhouse.rebeca");
    desk.write("cut.rebeca", &text[..300]);
    desk.write("typo.rebeca", text.replace("valve.open()", "valve.opne()"));
    desk.write("binary.rebeca", [0u8, 0, 159, 146]);
    for (line, cause) in [
        ("lint cut.rebeca", "unexpected end of file"),
        ("lint greenhouse.rebeca typo.rebeca", "22 |       valve.opne();"),
        ("explore typo.rebeca", "did you mean `open`?"),
        ("explore binary.rebeca", "binary file"),
        ("explore missing.rebeca", "missing.rebeca: cannot read"),
        ("explore .", "cannot read"),
        ("explore greenhouse.rebeca -o out.txt", "must end in .aut"),
        ("explore greenhouse.rebeca -o no/out.aut", "cannot write"),
        ("explore greenhouse.rebeca -D SPEED=1", "no model has"),
        ("explore greenhouse.rebeca --max-memory lots", "expected a size"),
        ("twin greenhouse.rebeca", "say what is observed"),
        ("twin greenhouse.rebeca --observe valve.opn", "did you mean `valve.open`?"),
        (
            "check greenhouse.rebeca greenhouse.rebeca --observe pump.run --static",
            "matches no message server",
        ),
        ("monitor greenhouse.rebeca greenhouse.csv", "expected a twin"),
    ] {
        let run = desk.run(line);
        assert!(run.status == 2 && run.err.contains(cause), "{line}: {} {}", run.status, run.err);
        assert!(desk.json(line, 2).is_object());
    }
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let desk = Desk::new();
    for line in
        [format!("slice greenhouse.rebeca {OBSERVE}"), "completions bash".to_owned(), "--help".to_owned()]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = finish(desk.command(&line).stdout(writer).stdin(Stdio::null()));
        assert_eq!((run.status, run.err.as_str()), (0, ""));
    }
}

#[test]
fn completions_know_the_flags() {
    assert!(
        ["bash", "zsh", "fish"]
            .iter()
            .all(|shell| Desk::new().run(&format!("completions {shell}")).out.contains("observe-file"))
    );
}
