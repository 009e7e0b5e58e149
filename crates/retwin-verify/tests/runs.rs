//! The runs that come with answers, and the answers that have none.

use retwin_fixtures::model;
use retwin_lts::{Cancel, Limits};
use retwin_model::Model;
use retwin_verify::{Answer, Doubt, Ending, Finding, NoRun, Properties, Verify};

/// `door` is out of bounds from time 2 on.
const LIFT: &str = "reactiveclass Lift(2) {
      statevars { boolean[2] open; int door; }
      Lift() { self.rise() after(1); }
      msgsrv rise() { if (door < 2) door++; self.rise() after(1); }
    }
    main { Lift lift():(); }";

fn find(model: &Model, block: &str, formula: &str) -> Finding {
    let text = format!("property {{ {block} {{ P: {formula}; }} }}");
    let verify = Verify::new().properties(&Properties::parse(&text, model).unwrap()).only(["P"]);
    verify.run(model).unwrap().results()[0].clone()
}

fn core(text: &str) -> Model {
    Model::builder().core(true).parse(text).unwrap()
}

#[test]
fn an_atom_without_a_value_decides_nothing() {
    let (timed, untimed) = (model(LIFT), core(&LIFT.replace(" after(1)", "")));
    for (lift, block, formula, expected) in [
        (&timed, "TCTL", "AG(time <= 1, !lift.open[lift.door])", "holds"),
        (&timed, "TCTL", "AG(time <= 2, !lift.open[lift.door])", "inconclusive"),
        (&timed, "TCTL", "AF(time <= 9, lift.open[lift.door])", "inconclusive"),
        (&timed, "TCTL", "AF(time <= 9, !lift.open[lift.door])", "holds"),
        (&timed, "TCTL", "AG(time <= 9, lift.open[lift.door])", "violated"),
        (&timed, "TCTL", "AG(time <= 9, lift.open[lift.door] -> AF(time <= 2, lift.door == 2))", "holds"),
        (&untimed, "LTL", "G(!lift.open[lift.door])", "inconclusive"),
        (&untimed, "LTL", "F(lift.open[lift.door])", "inconclusive"),
        (&untimed, "LTL", "F(!lift.open[lift.door])", "holds"),
        (&untimed, "LTL", "G(lift.open[lift.door])", "violated"),
        (&timed, "Assertion", "!lift.open[lift.door]", "violated"),
    ] {
        let finding = find(lift, block, formula);
        assert_eq!(finding.answer().word(), expected, "{formula}");
        if let Answer::Inconclusive(doubt) = finding.answer() {
            let Doubt::Undefined(atoms) = doubt else { panic!("{doubt}") };
            assert!(atoms[0].text.contains("lift.open[lift.door]"), "{doubt}");
        }
    }
}

#[test]
fn a_violation_without_a_run_says_why() {
    let lift = model(LIFT);
    let finding = find(&lift, "TCTL", "EU(time <= 1, true, lift.door == 2)");
    assert_eq!((finding.answer(), finding.no_run()), (&Answer::Violated, Some(NoRun::NoSingleRun)));
    assert_eq!(find(&lift, "TCTL", "AF(time <= 2, lift.door == 2)").no_run(), None);
}

#[test]
fn a_failure_shows_its_choice_and_the_full_queue() {
    let text = "reactiveclass Till(2) {
          Till() { self.open() after(4); }
          msgsrv open() { int rush = ?(1, 3); for (int i = 0; i < rush; i++) self.pay(10 + i) after(1); }
          msgsrv pay(int sum) {}
        }
        main { Till till():(); }";
    let verification = Verify::new().run(&model(text)).unwrap();
    let failure = verification.results()[0].run().unwrap().failure().unwrap();
    assert_eq!((failure.choices().len(), failure.choices()[0].option), (1, 1));
    let queue = Vec::from_iter(failure.queue().iter().map(ToString::to_string));
    // The message that is being served still has its place.
    assert_eq!(queue, ["till.open", "till.pay(10)"]);
    assert!(verification.to_string().contains("pay(10)"), "{verification}");
}

#[test]
fn a_loop_of_the_slice_is_no_run_if_the_model_fails_in_a_later_round() {
    let text = "reactiveclass Pump(2) {
          statevars { boolean done; int wear; }
          Pump() { self.turn(); }
          msgsrv turn() { wear++; assertion(wear < 40); self.turn(); }
        }
        main { Pump pump():(); }";
    let failing = find(&core(text), "LTL", "F(pump.done)");
    assert!(matches!(failing.answer(), Answer::Inconclusive(Doubt::Failure(_))), "{failing}");
    let wearing = find(&core(&text.replace("assertion(wear < 40);", "")), "LTL", "F(pump.done)");
    assert_eq!(wearing.answer(), &Answer::Violated);
    assert!(matches!(wearing.run().unwrap().ending(), Ending::Loop(_) | Ending::Rest));
}

#[test]
fn a_run_takes_the_choice_that_gets_round_a_failure() {
    // The noise makes the whole model too large to search.
    let text = "reactiveclass Kiln(2) {
          statevars { int heat; int noise; int gap; }
          Kiln() { gap = 1; self.fire(); }
          msgsrv fire() { heat++; noise = noise * 3 + 4 / gap; gap = ?(0, 1, 2); self.fire() after(1); }
        }
        main { Kiln kiln():(); }";
    let finding = find(&model(text), "Assertion", "kiln.heat < 30");
    let run = finding.run().unwrap_or_else(|| panic!("{finding}"));
    assert_eq!(run.steps().last().unwrap().target().get::<i32>("kiln", "heat").unwrap(), 30);
}

#[test]
fn a_run_outlives_the_limits_of_its_search() {
    let (lift, cancel) = (model(LIFT), Cancel::new());
    let properties = Properties::parse("property { Assertion { Low: lift.door < 2; } }", &lift).unwrap();
    let verify = Verify::new().properties(&properties).limits(Limits::new().cancel_with(&cancel));
    let verification = verify.run(&lift).unwrap();
    cancel.cancel();
    let run = verification.get("Low").unwrap().run().unwrap();
    assert!(run.steps().iter().all(|step| step.target().steps().is_ok()));
}

#[test]
fn a_rest_that_was_not_followed_to_a_repeat_says_so() {
    let text = "reactiveclass Gauge(2) {
          statevars { int wear; }
          Gauge() { self.turn(); }
          msgsrv turn() { wear++; assertion(wear < 50000); self.turn() after(1); }
        }
        reactiveclass Lamp(2) { statevars { boolean lit; } }
        main { Gauge gauge():(); Lamp lamp():(); }";
    let finding = find(&model(text), "TCTL", "AF(time >= 0, lamp.lit)");
    let run = finding.run().unwrap();
    assert!(!run.repeats_exactly() && run.to_string().contains("unless the model fails later"), "{run}");
}

#[test]
fn a_run_that_shows_only_a_part_of_the_answer_says_so() {
    let text = "reactiveclass Coin(2) { statevars { int side; } Coin() { self.toss(); } msgsrv toss() { side = ?(1, 2); } }
                main { Coin coin():(); }";
    let is_partial = |formula| find(&model(text), "TCTL", formula).run().unwrap().is_partial();
    assert!(is_partial("AF(time <= 5, coin.side == 1) || AF(time <= 5, coin.side == 2)"));
    assert!(!is_partial("AF(time <= 5, coin.side == 1)"));
}

#[test]
fn the_sender_of_a_message_is_the_one_that_sent_its_arguments() {
    let text = "reactiveclass Dial(3) { statevars { int at; } msgsrv turn(int to) { at = to; } }
                reactiveclass Hand(2) {
                  knownrebecs { Dial dial; }
                  Hand(int to) { self.move(to); }
                  msgsrv move(int to) { dial.turn(to) after(1); }
                }
                main { Dial dial():(); Hand left(dial):(1); Hand right(dial):(2); }";
    for (assertion, sender) in [("dial.at != 1", "left"), ("dial.at != 2", "right")] {
        let steps = find(&model(text), "Assertion", assertion).run().unwrap().annotated();
        assert_eq!(steps.last().unwrap().sender.as_deref(), Some(sender));
    }
}

#[test]
fn a_choice_that_the_slice_drops_is_not_taken_for_the_one_beside_it() {
    let text = "reactiveclass Lamp(2) { statevars { boolean lit; } msgsrv light() { lit = true; } }
        reactiveclass Clock(2) {
          knownrebecs { Lamp lamp; }
          statevars { int noise; }
          Clock() { self.tick(1, 1); }
          msgsrv tick(int gap, int spare) {
            noise = noise * 3 + spare;
            if (gap > 5) lamp.light(); else self.tick(?(0, 1), ?(0, 1)) after(1 + gap);
          }
        }
        main { Lamp lamp():(); Clock clock(lamp):(); }";
    for formula in ["AF(time >= 3, lamp.lit)", "AF(time <= 60, lamp.lit)"] {
        assert!(find(&model(text), "TCTL", formula).run().is_some(), "{formula}");
    }
}
