//! What comes with a verdict to explain it.

use retwin_twin::{Check, Edit, Twin, Verdict, Warning, edits};

use crate::{GREENHOUSE, alone, model, observe, revised, twin, verdict};

fn instead(old: &str, new: &str) -> String {
    let [old, new] = [old, new].map(|body| {
        model(&alone(&format!("A() {{ {body} }} msgsrv spin() {{ self.spin(); }} msgsrv other() {{}}")))
    });
    let Verdict::Different(found) = Check::new(&observe("out, other")).run(&old, &new).unwrap() else {
        panic!()
    };
    found.instead().unwrap().to_string()
}

#[test]
fn a_witness_says_what_the_other_version_does_instead() {
    assert_eq!(instead("self.out(0) after(2);", "self.out(0) after(5);"), "can do that at time 5");
    assert_eq!(
        instead("self.out(0) after(?(1, 3, 7));", "self.out(0) after(?(1, 7));"),
        "can do that at time 1 or 7"
    );
    assert_eq!(instead("self.out(0);", "self.other(); self.out(0) after(1);"), "next does a.out at time 0");
    assert_eq!(instead("self.out(0);", ""), "does nothing more that is observed");
    assert_eq!(instead("self.out(0) after(1);", "self.spin();"), "loops without letting time pass");
}

#[test]
fn edits_are_as_they_were_made_whatever_the_layout() {
    let old = model(GREENHOUSE);
    let text = GREENHOUSE
        .replace("moisture", "wetness")
        .replace("== 0", "/* ; */ <=\n 0")
        .replace("PERIOD = 10", "PERIOD = 12");
    let found: Vec<String> = edits(&old, &model(&text)).iter().map(Edit::to_string).collect();
    assert_eq!(found.len(), 3, "{found:?}");
    assert_eq!(found[0], "`moisture` seems to be renamed to `wetness`");
    assert!(found[1].starts_with("`env int PERIOD = 10;` became `env int PERIOD = 12;`"));
    assert!(found[2].starts_with("`if (moisture == 0) {` became `if (wetness <= 0) {` at 21"));
    assert!(edits(&old, &revised(GREENHOUSE, "main", "// end\nmain")).is_empty());
}

#[test]
fn an_equivalence_that_means_little_says_so() {
    let text = alone(
        "statevars { int n; } A() { self.tick(); } msgsrv tick() { if (n > 0) self.out(0) after(1); self.tick() after(2); }",
    );
    let dead = verdict(&text, "after(1)", "after(4)", &observe("out"));
    assert_eq!(dead.warnings(), [Warning::NeverOccurs(vec!["a.out".to_owned()]), Warning::EditNeverRuns]);
    assert!(dead.to_string().contains("failures outside the slices"));
    assert_eq!(verdict(&text, "n > 0", "n > 1", &observe("out")).warnings().len(), 1);
}

#[test]
fn a_star_selects_every_server_and_a_twin_answers_only_for_its_own() {
    let all = twin(GREENHOUSE, &observe("Valve.*"));
    assert_eq!(all.messages().collect::<Vec<_>>(), ["valve.close", "valve.open"]);
    assert!(Twin::builder(&observe("valve.*")).build(&twin(GREENHOUSE, &observe("valve.open"))).is_err());
    assert!(Twin::builder(&observe("nobody.*")).build(&model(GREENHOUSE)).is_err());
}
