//! The search of both versions together, on models that no reduction makes finite.

use retwin_lts::{Limits, Side};
use retwin_twin::{Check, Error, Obstacle, Twin, Verdict};

use crate::{alone, joined, model, observe, revised};

/// Shows 0, 1, 2 and so on, one every ten units of time.
fn counter() -> String {
    alone(
        "statevars { int n; } A() { self.m(); } msgsrv m() { self.out(n); n++; /*MORE*/ self.m() after(10); }",
    )
}

fn check() -> Check {
    Check::new(&observe("a.out").with_arguments(true)).limits(Limits::new().max_states(50_000))
}

fn with(check: &Check, statement: &str) -> Verdict {
    check.run(&model(&counter()), &revised(&counter(), "/*MORE*/", statement)).unwrap()
}

fn witness(verdict: Verdict) -> String {
    let Verdict::Different(found) = verdict else { panic!("{verdict}") };
    joined(found.witness().trace())
}

#[test]
fn a_difference_between_infinite_models_is_found_at_once() {
    let verdict = with(&check(), "if (n == 2) n = 7;");
    assert!(verdict.explored_states() < 50);
    assert_eq!(witness(verdict), "a.out(0); wait 10; a.out(1); wait 10; a.out(2)");
}

#[test]
fn a_check_that_stops_says_how_far_the_two_agree() {
    let late = "if (n == 1000000) n = 0;";
    let verdict = with(&check().horizon(25), late);
    assert_eq!(
        verdict.to_string(),
        "inconclusive: the horizon was reached; both have the same traces up to time 25"
    );
    assert!(with(&check(), late).agrees_until() > Some(100_000));
    assert!(with(&check().horizon(20), "if (n == 2) n = 7;").is_different());
    assert_eq!(with(&check().horizon(19), "if (n == 2) n = 7;").agrees_until(), Some(19));
}

#[test]
fn a_failure_hides_no_earlier_difference_and_is_blamed_on_the_revision() {
    assert!(with(&check(), "assertion(n < 4); if (n == 2) self.out(9);").is_different());
    let verdict = with(&check(), "assertion(n < 4); if (n == 9) self.out(9);");
    assert!(verdict.to_string().starts_with("inconclusive: the revision introduces a failure"), "{verdict}");
    assert_eq!(verdict.agrees_until(), Some(29));

    let failing = counter().replace("n++;", "n++; if (n == 9) self.out(1 / (n - 9));");
    let sooner = model(&failing.replace("9) self.out(1 / (n - 9)", "4) self.out(1 / (n - 4)"));
    let verdict = check().run(&model(&failing), &sooner).unwrap();
    assert!(verdict.to_string().starts_with("inconclusive: the new model fails"), "{verdict}");
}

#[test]
fn growth_within_an_instant_starves_nothing() {
    let text = alone(
        "statevars { int n; } A() { self.m(); self.out(1); } msgsrv m() { n++; if (n / 7 >= 0) self.m(); }",
    );
    let finite = model(&alone("A() { self.out(2); }"));
    assert_eq!(witness(check().run(&model(&text), &finite).unwrap()), "a.out(1)");

    let Verdict::Inconclusive(reason) =
        check().run(&model(&text), &model(&alone("A() { self.out(1); }"))).unwrap()
    else {
        panic!()
    };
    assert!(
        matches!(reason.obstacle(), Obstacle::Limit(Some(Side::Old), _)) && reason.agrees_until().is_none()
    );
}

#[test]
fn a_later_difference_wins_if_it_is_shorter() {
    let text = alone("A() { if (?(true, false)) { self.out(0); self.out(0); self.out(0); self.out(0); self.m(); } else self.out(1) after(2); }
        statevars { int n; } msgsrv m() { n++; self.out(n) after(9); self.m() after(9); }");
    let new =
        text.replace("self.out(0); self.m();", "self.m();").replace("out(1) after(2)", "out(1) after(1)");
    assert_eq!(witness(check().run(&model(&text), &model(&new)).unwrap()), "wait 1; a.out(1)");
}

#[test]
fn an_update_that_reaches_a_limit_still_says_that_the_twin_is_invalid() {
    let builder = Twin::builder(&observe("a.out").with_arguments(true)).limits(Limits::new().max_states(500));
    let stored = builder.build(&revised(&counter(), "/*MORE*/", "n %= 2;")).unwrap();
    let Err(Error::Limit(stopped)) = builder.update(&stored, &model(&counter())) else { panic!() };
    assert_eq!(stopped.witness().unwrap().trace().len(), 5);
}

fn ticker(test: &str) -> retwin_model::Model {
    crate::model(&crate::alone(&format!(
        "statevars {{ int n; }} A() {{ self.tick(); }}
         msgsrv tick() {{ n++; if ({test}) self.out(0); self.tick() after(1); }}"
    )))
}

#[test]
fn a_restart_of_one_side_lets_a_stopped_side_go_on() {
    let [late, plain] = ["n % 1000000 > 3 && n % 1000000 != 1650", "n > 3"].map(ticker);
    let check = Check::new(&observe("out")).limits(Limits::new().max_states(5000).threads(1));
    assert!(check.run(&late, &plain).unwrap().is_different());
    assert!(check.run(&plain, &late).unwrap().is_different());
}

#[test]
fn a_side_that_was_released_is_not_expanded() {
    let [old, new] = ["n % 1000000 == 3000", "n % 1000000 == 900000"].map(ticker);
    for kilobytes in (4000..=6000).step_by(100) {
        let check = Check::new(&observe("out")).limits(Limits::new().max_memory(kilobytes << 10).threads(1));
        assert!(!check.run(&old, &new).unwrap().is_equivalent());
    }
}

#[test]
fn shortening_a_witness_has_a_budget() {
    let spin = "statevars { int n; } A() { if (?(true, false)) self.spin(); else self.start(); }
        msgsrv spin() { n = n * 5 + 1; if (n != 0) self.spin(); } msgsrv start() { self.out(0); }";
    let [old, new] =
        [spin, "A() { self.start(); } msgsrv start() {}"].map(|text| crate::model(&crate::alone(text)));
    let verdict = Check::new(&observe("start, out")).run(&old, &new).unwrap();
    assert!(verdict.is_different() && verdict.explored_states() < 100_000, "{}", verdict.explored_states());
}
