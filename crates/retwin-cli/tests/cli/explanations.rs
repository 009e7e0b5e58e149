use crate::{Desk, OBSERVE};

const EAGER: &str = "greenhouse.rebeca greenhouse-eager.rebeca";

#[test]
fn the_run_has_hidden_messages_choices_and_the_first_edited_step() {
    let desk = Desk::new();
    let json = desk.json(&format!("check {EAGER} {OBSERVE}"), 1);
    let run = json["run"].as_array().unwrap();
    let edited: Vec<_> = run.iter().filter(|step| step["first_edited"] == true).collect();
    assert_eq!(
        (edited.len(), &edited[0]["message"], &edited[0]["observed"]),
        (1, &"controller.sense".into(), &false.into())
    );
    assert!(run.iter().any(|step| step["choices"][0]["options"] == 2));
    assert_eq!(run.last().unwrap()["sender"], "controller");
    assert_eq!(json["edits"][0]["new"]["line"], 21);
    assert!(
        desk.run(&format!("check {EAGER} {OBSERVE} --verbose")).out.contains("<- first runs edited code")
    );
    assert!(!desk.run(&format!("check {EAGER} {OBSERVE}")).out.contains("controller.sense"));
}

#[test]
fn the_diagram_of_a_wait_shows_the_message_that_does_not_come_and_why() {
    let desk = Desk::new();
    let text = "reactiveclass Clock(2) {
          knownrebecs { Bell bell; }
          Clock() { self.wind() after(2); self.dust() after(1); }
          msgsrv dust() {}
          msgsrv wind() { bell.ring() after(3); }
        }
        reactiveclass Bell(2) { msgsrv ring() {} }
        main { Clock clock(bell):(); Bell bell():(); }";
    desk.write("late.rebeca", text.replace("after(3)", "after(?(3, 4))"));
    desk.write("prompt.rebeca", text);
    desk.json("check prompt.rebeca late.rebeca --observe ring --report page.html", 1);
    let page = desk.read("page.html");
    let (_, diagram) = page.split_once(r#"<svg class="sequence""#).unwrap();
    let (needed, _) = diagram.split_once("</svg>").unwrap();
    assert!(
        needed.contains("ring does not come")
            && needed.contains(">wind, choosing 4")
            && !needed.contains("dust"),
        "{needed}"
    );
}

#[test]
fn warnings_are_grouped_and_left_to_lint_if_both_versions_have_them() {
    let desk = Desk::new();
    desk.write("noisy.rebeca", desk.read("greenhouse.rebeca").replace("msgsrv", "@odd msgsrv"));
    assert_eq!(desk.run(&format!("check greenhouse.rebeca noisy.rebeca {OBSERVE}")).err.lines().count(), 1);
    let run = desk.run(&format!("check noisy.rebeca noisy.rebeca {OBSERVE}"));
    assert!(run.err.contains("retwin lint") && !run.err.contains("@odd"), "{}", run.err);
}

#[test]
fn the_list_of_messages_is_an_observation() {
    let desk = Desk::new();
    desk.write("all.txt", desk.run("messages greenhouse.rebeca").out);
    let listed = desk.json("twin greenhouse.rebeca --observe-file all.txt", 0);
    assert_eq!(
        listed["observed"],
        desk.json("twin greenhouse.rebeca --observe Soil.*,controller.*,valve.*", 0)["observed"]
    );
}

#[test]
#[ignore = "needs git"]
fn an_old_version_is_read_from_git() {
    let desk = Desk::new();
    desk.commit("greenhouse.rebeca");
    desk.write("greenhouse.rebeca", desk.read("greenhouse-eager.rebeca"));
    assert_eq!(desk.run(&format!("check HEAD:greenhouse.rebeca greenhouse.rebeca {OBSERVE}")).status, 1);
    for name in ["HEAD:none.rebeca", "HEAD~9:greenhouse.rebeca", "--output=made:x", "HEAD:"] {
        let run = desk.run(&format!("check {OBSERVE} -- {name} greenhouse.rebeca"));
        assert!(run.status == 2 && run.err.contains("git knows no"), "{name}: {}", run.err);
    }
    assert!(!desk.path("made:x").exists());
}

#[test]
fn the_cause_comes_first_and_the_other_edits_are_counted() {
    let desk = Desk::new();
    desk.write(
        "two.rebeca",
        desk.read("greenhouse-eager.rebeca").replacen(
            "reactiveclass",
            "env int SPARE = 1;\nreactiveclass",
            1,
        ),
    );
    let line = format!("check greenhouse.rebeca two.rebeca {OBSERVE}");
    let json = desk.json(&line, 1);
    assert_eq!(
        (&json["cause_isolated"], &json["edits"][0]["cause"], &json["edits"][1]["cause"]),
        (&true.into(), &true.into(), &false.into())
    );
    let text = desk.run(&line).out;
    assert!(text.contains("does not need 1 other edit") && !text.contains("SPARE"), "{text}");
}

#[test]
fn a_core_verdict_mentions_no_time() {
    let desk = Desk::new();
    let text =
        "reactiveclass A(3) { A() { self.a(); self.b(); } msgsrv a() {} msgsrv b() {} } main { A x():(); }";
    desk.write("old.rebeca", text);
    desk.write("new.rebeca", text.replace("self.a(); self.b();", "self.b(); self.a();"));
    let run = desk.run("check old.rebeca new.rebeca --observe a,b --core --verbose --report page.html");
    assert!(run.status == 1 && !run.out.contains("time") && !run.out.contains("at 0"), "{}", run.out);
    assert!(!desk.read("page.html").contains("t = 0") && !desk.read("page.html").contains("timed"));
}
