//! Reading property files.

use retwin_explore::Explorer;
use retwin_fixtures::model;
use retwin_verify::{Logic, Properties};

const LIFT: &str = "env int TOP = 2;
    reactiveclass Lift(2) {
      statevars { int floor; boolean[3] seen; double load; Lift twin; }
      Lift() { twin = self; self.rise(); }
      msgsrv rise() { seen[floor] = true; floor++; load = 0.5; delay(1); load = 0; if (floor < TOP) self.rise(); }
    }
    main { Lift lift():(); }";

fn violation(assertion: &str) -> Option<String> {
    let text = format!(
        "property {{ define {{ high = lift.floor >= TOP; next = lift.floor + 1; }} Assertion {{ A: {assertion}; }} }}"
    );
    let properties = Properties::parse(&text, &model(LIFT)).unwrap();
    let exploration = properties.check(&Explorer::new()).unwrap();
    let values = properties.values("A", exploration.run()?.last()?.target());
    Some(values.iter().map(|(name, value)| format!("{name}={value} ")).collect())
}

#[test]
fn assertions_hold_in_every_state_the_first_and_those_in_a_delay_too() {
    assert_eq!(violation("next <= 3 && lift.twin == lift && lift.twin instanceof Lift"), None);
    assert_eq!(violation("high -> (lift.seen[0] -> lift.seen[1])"), None);
    assert!(violation("false -> false -> false").is_some());
    assert_eq!(violation("high -> !lift.seen[lift.floor - 1]").unwrap(), "lift.floor=2 lift.seen[1]=true ");
    assert_eq!(violation("lift.floor > 0").unwrap(), "lift.floor=0 ");
    assert_eq!(violation("lift.load < 0.25").unwrap(), "lift.load=0.5 ");
    assert!(violation("6 / lift.floor > 0 || true").is_some());
}

#[test]
fn formulas_are_listed_and_errors_are_located() {
    let parse = |text: &str| Properties::parse(text, &model(LIFT));
    let listed = parse("property { LTL { L: G(p -> F(U(p, q))); } TCTL { T: AF(time <= 10, p); } }").unwrap();
    assert_eq!(
        listed.unchecked().iter().map(|formula| formula.logic).collect::<Vec<_>>(),
        [Logic::Ltl, Logic::Tctl]
    );
    for (text, expected) in [
        (
            "property {\n Assertion { A: lift.flor > 0; } }",
            "2:22: unknown name `flor`; did you mean `floor`?",
        ),
        ("property { Assertion { A: lift.floor; } }", "1:27: type mismatch"),
        ("property { Assertion { A: lift.floor = 1; } }", "1:38: expected an expression without effects"),
        ("property { Assertion { A: ?(true, false); } }", "1:27: this construct is not allowed here"),
        ("property { Assertion { A: true &&; } }", "1:34: expected an expression"),
        ("property { Assertions { } }", "1:12: expected `define`"),
        ("property { define { a = a; } }", "1:25: unknown name `a`"),
        ("property { define { a = 1; a = 2; } }", "1:28: duplicate"),
        ("property { LTL { L: G(; } }", "1:23: expected"),
        ("property { define {", "1:20: unexpected end of file"),
    ] {
        let error = parse(text).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{text}: {error}");
    }
}

#[test]
fn an_error_in_a_formula_is_located_and_keeps_no_assertion_from_being_checked() {
    for (block, expected) in [
        ("LTL { L: G(lift.flor > 0); }", "1:28: unknown name `flor`"),
        ("LTL { L: AG(true); }", "1:21: unknown temporal operator `AG`; did you mean `G`?"),
        ("LTL { L: U(true); }", "1:21: wrong number of arguments: `U` takes 2"),
        ("LTL { L: F(lift.floor); }", "1:23: type mismatch"),
        ("LTL { L: F(true) == true; }", "1:21: this construct is not allowed here"),
        ("LTL { L: true; L: false; }", "1:27: duplicate"),
        ("TCTL { T: AF(time != 1, true); }", "1:25: expected a bound such as"),
        ("TCTL { T: AF(time < lift.floor, true); }", "1:32: expected a constant"),
        ("TCTL { T: AF(time < 0.5, true); }", "1:32: type mismatch"),
    ] {
        let properties = Properties::parse(&format!("property {{ {block} }}"), &model(LIFT)).unwrap();
        let error = properties.formula_error().unwrap().to_string();
        assert!(error.starts_with(expected), "{block}: {error}");
    }
}

#[test]
fn only_a_chain_of_implications_without_brackets_draws_a_warning() {
    let text = "property { Assertion { A: true -> (true -> true); B: (true -> true) -> true;\n C: true -> true -> true; } }";
    let properties = Properties::parse(text, &model(LIFT)).unwrap();
    assert_eq!(Vec::from_iter(properties.warnings().iter().map(|warning| warning.location.line())), [2]);
}

#[test]
fn what_may_not_mean_what_it_seems_to_draws_a_warning() {
    for (blocks, expected) in [
        (
            "TCTL { T: AG(time <= TOP * 2000000000, true); }",
            Some("1:33: this constant wraps at 32 bits, and comes to -294967296"),
        ),
        (
            "define { big = 2147483647; } Assertion { A: lift.floor < big + 1; }",
            Some("1:69: this constant wraps"),
        ),
        ("Assertion { A: lift.floor < -(-2147483647 - 1); }", Some("1:41: this constant wraps")),
        ("TCTL { T: AG(time <= AGES, true); }", Some("1:33: this constant wraps")),
        ("Assertion { A: lift.floor < 1 << 32; }", Some("1:40: this constant wraps")),
        ("Assertion { A: lift.floor > -2147483647 - 1 + (1 << 30); }", None),
        ("Assertion { A: true -> false ? true : false; }", Some("1:27: `->` binds more weakly than `? :`")),
        ("Assertion { A: true ? false : true -> false; }", Some("1:27: `->` binds more weakly than `? :`")),
        ("Assertion { A: true -> (false ? true : false); B: true ? true -> false : true; }", None),
        ("Assertion { P: true; } LTL { P: true; }", Some("1:41: another result is named `P`")),
        ("Assertion { deadlock: true; }", Some("1:24: another result is named `deadlock`")),
        ("define { P = true; } Assertion { P: P; }", None),
    ] {
        let lift = model(&format!("env int AGE = 50 * 86400000; env int AGES = AGE + 1; {LIFT}"));
        let properties = Properties::parse(&format!("property {{ {blocks} }}"), &lift).unwrap();
        match (properties.warnings(), expected) {
            ([], None) => {}
            ([only], Some(start)) if only.to_string().starts_with(start) => {}
            (warnings, _) => panic!("{blocks}: {warnings:?}"),
        }
    }
}

#[test]
fn an_assertion_can_use_an_earlier_one_unless_its_name_is_taken() {
    let violated = |blocks: &str| {
        let properties = Properties::parse(&format!("property {{ {blocks} }}"), &model(LIFT))?;
        let exploration = properties.check(&Explorer::new()).unwrap();
        Ok::<_, retwin_verify::PropertyError>(exploration.violated().map(|violated| violated.name.clone()))
    };
    assert_eq!(violated("Assertion { Low: lift.floor < 3; Odd: !Low; }"), Ok(Some("Odd".to_owned())));
    assert_eq!(
        violated("define { up = false; } Assertion { up: true; Down: !up; TOP: true; Two: TOP == 2; }"),
        Ok(None)
    );
    assert!(violated("Assertion { Odd: !Low; Low: lift.floor < 3; }").is_err());
}

#[test]
fn definitions_that_would_double_at_each_step_are_shared() {
    let steps: String =
        (1..20_000).map(|i| format!("d{i} = d{0} && d{0} && lift.floor != {i} + 1;", i - 1)).collect();
    let text = format!("property {{ define {{ d0 = lift.floor < 9; {steps} }} Assertion {{ A: d19999; }} }}");
    let exploration = Properties::parse(&text, &model(LIFT)).unwrap().check(&Explorer::new()).unwrap();
    assert_eq!(exploration.violated().unwrap().values, [("lift.floor".to_owned(), 2.into())]);
}

#[test]
fn a_name_does_not_hide_that_its_value_cannot_be_evaluated() {
    let lift = model(LIFT);
    for assertion in ["!(odd && false)", "share * 0 == 0", "Odd || true", "Odd -> true", "again || true"] {
        let text = format!(
            "property {{ define {{ share = 6 / (lift.floor - lift.floor); odd = share == 1; again = !odd; }}
                         Assertion {{ Odd: odd; P: {assertion}; }} }}"
        );
        let verify = retwin_verify::Verify::new().properties(&Properties::parse(&text, &lift).unwrap());
        assert!(verify.only(["P"]).run(&lift).unwrap().is_violated(), "{assertion}");
    }
}
