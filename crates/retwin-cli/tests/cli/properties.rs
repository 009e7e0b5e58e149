use crate::Desk;

#[test]
fn assertions_are_checked_and_formulas_are_listed() {
    let desk = Desk::new();
    let json = desk.json("explore greenhouse.rebeca --property greenhouse.property", 1);
    assert_eq!(
        (&json["violated"]["name"], &json["violated"]["values"][0]["value"]),
        (&"NeverDry".into(), &"0".into())
    );
    desk.write("only.property", "property { LTL { Later: F(dry); } }");
    assert_eq!(
        desk.json("explore greenhouse.rebeca --property only.property", 3)["not_checked"][0]["name"],
        "Later"
    );
    desk.write(
        "both.property",
        "property { Assertion { Wet: soil.moisture < 3; } TCTL { Soon: AF(time <= 3, dry); } }",
    );
    assert_eq!(desk.json("explore greenhouse.rebeca --property both.property", 0)["assertions"][0], "Wet");
}

#[test]
fn lint_takes_a_property_file_beside_its_model() {
    let desk = Desk::new();
    desk.json("lint greenhouse.property greenhouse.rebeca", 0);
    desk.write("bad.property", "property {\n  Assertion { A: soil.wet; } }");
    let json = desk.json("lint greenhouse.rebeca bad.property", 2);
    assert_eq!(
        (&json["diagnostics"][0]["file"], &json["diagnostics"][0]["line"]),
        (&"bad.property".into(), &2.into())
    );
    desk.json("lint greenhouse.property", 2);
}

#[test]
fn a_core_twin_keeps_its_dialect_and_ignores_time() {
    let desk = Desk::new();
    desk.write("ping.rebeca", "reactiveclass A(2) { A() { self.m(); } msgsrv m() { self.n(); } msgsrv n() { self.m(); } } main { A a():(); }");
    assert!(desk.run("check ping.rebeca ping.rebeca --observe m").err.contains("--core"));
    desk.json("twin ping.rebeca --core --observe a.* -o ping.json", 0);
    desk.json("check ping.json ping.rebeca --core", 0);
    desk.json("check ping.json ping.rebeca", 2);
    desk.json("twin ping.rebeca -o ping.json", 2);
    desk.json("run ping.rebeca --core --until 9 -o ping.csv", 0);
    assert_eq!(desk.json("monitor ping.json ping.csv", 0)["events"], 9);
    desk.write("wrong.csv", "1,a.m\n7,a.m\n");
    desk.json("monitor ping.json wrong.csv", 1);
}

#[test]
fn verify_has_a_status_and_data_for_each_answer() {
    let desk = Desk::new();
    let line = "verify greenhouse-logged.rebeca --property greenhouse-timed.property";
    let prompt = &desk.json(line, 1)["results"][3];
    assert_eq!((&prompt["name"], &prompt["verdict"]), (&"Prompt".into(), &"violated".into()));
    assert!(
        prompt["least_bound"].as_u64() > Some(2) && prompt["run"][0]["values"][0]["name"] == "soil.moisture"
    );
    assert_eq!(desk.json(&format!("{line} --only Watered"), 0)["assumes_no_failure"], true);
    assert!(
        desk.json(&format!("{line} --only Watered --max-states 2"), 3)["results"][0]["limit"].is_object()
    );
    assert!(desk.run(&format!("{line} --only Waterd")).err.contains("`Watered`"));
    desk.write("other.property", "property { LTL { Later: F(soil.moisture == 0); } }");
    let run = desk.run("verify greenhouse.rebeca --property other.property");
    assert!(run.status == 3 && run.out.contains("--core"), "{}", run.out);
    desk.write("bad.property", "property {\n TCTL { A: AF(time <= 1, soaked); } }");
    for line in ["verify greenhouse.rebeca --property bad.property", "lint greenhouse.rebeca bad.property"] {
        assert_eq!(desk.json(line, 2)["diagnostics"][0]["line"], 2);
    }
}

#[test]
fn a_violation_has_a_verbose_run_and_a_page() {
    let desk = Desk::new();
    let line = "verify greenhouse.rebeca --property greenhouse.property";
    assert!(!desk.run(line).out.contains(" from "));
    let run = desk.run(&format!("{line} --verbose --report page.html"));
    assert!(run.status == 1 && run.out.contains("controller.sense(1) from soil"), "{}", run.out);
    let page = desk.read("page.html");
    assert!(page.contains("violates `NeverDry`") && page.contains("⇒ soil.moisture = 0</text>"), "{page}");
}

#[test]
fn a_deadlock_names_no_rebec() {
    let desk = Desk::new();
    desk.write("once.rebeca", "reactiveclass A(2) { A() { self.m(); } msgsrv m() {} } main { A a():(); }");
    let run = desk.run("explore once.rebeca --deadlock");
    let text = run.err + &run.out;
    assert!(run.status == 1 && text.contains("a.m") && !text.contains("``"), "{text}");
}
