//! Models that are infinite or huge for a reason that does not matter.

use retwin_explore::{Hindrance, Unreduced};
use retwin_lts::{Limits, Relation};
use retwin_twin::{Check, Error, Twin};

use crate::{alone, model, observe, twin, verdict};

fn watchdog(test: &str) -> String {
    alone(&format!(
        "statevars {{ int last; }} A() {{ last = now; self.poll(); }}
         msgsrv poll() {{ if ({test}) self.out(0); if (?(true, false)) last = now; self.poll() after(2); }}"
    ))
}

fn counter(ty: &str, test: &str) -> String {
    alone(&format!(
        "statevars {{ {ty} n; }} A() {{ self.poll(); }}
         msgsrv poll() {{ n++; if ({test}) self.out(0); self.poll() after(1); }}"
    ))
}

fn pickers(count: usize, pick: &str) -> String {
    let rebecs: Vec<String> = (0..count).map(|i| format!("Picker p{i}(desk):();")).collect();
    format!(
        "reactiveclass Picker(3) {{ knownrebecs {{ Desk desk; }} statevars {{ int pace; }}
           Picker() {{ pace = {pick}; self.rest(); }}
           msgsrv rest() {{ desk.ask() after(pace); }} }}
         reactiveclass Desk(99) {{ msgsrv ask() {{ Picker who = (Picker) sender; delay(1); who.rest() after({count}); }} }}
         main {{ Desk desk():(); {} }}",
        rebecs.concat()
    )
}

fn within(states: usize, text: &str, list: &str) -> Result<Twin, Error> {
    Twin::builder(&observe(list)).limits(Limits::new().max_states(states)).build(&model(text))
}

#[test]
fn only_the_age_of_a_time_stamp_is_kept() {
    let text = watchdog("now - last > 4");
    assert_eq!(twin(&text, &observe("out")).assumes_no_wrap(), ["now", "a.last"]);
    let same = verdict(&text, "now - last > 4", "now >= last + 6", &observe("out"));
    assert!(same.is_equivalent() && same.assumes_no_wrap().contains(&"a.last".to_owned()), "{same}");
    assert!(same.warnings().iter().any(|warning| warning.to_string().contains("a.last")));
    assert!(verdict(&text, "> 4", "> 6", &observe("out")).is_different());
}

#[test]
fn a_remainder_is_kept_beside_the_bound() {
    let every = |test: &str| twin(&counter("int", test), &observe("out"));
    let wrapping = twin(&counter("int", "n == 0").replace("n++;", "n = (n + 1) % 6;"), &observe("out"));
    for test in ["n % 6 == 0", "n % 2 == 0 && n % 3 == 0", "now % 6 == 5", "(n + 6) % -6 == 0"] {
        assert_eq!(every(test).lts(), wrapping.lts(), "{test}");
    }
}

#[test]
fn a_long_period_needs_short_steps() {
    let hourly = |step: &str| within(50_000, &counter("int", "n % 3600 == 0").replace("n++;", step), "out");
    assert_eq!(hourly("n += 10;").unwrap().lts(), hourly("n = (n + 10) % 3600;").unwrap().lts());
    // These wrap within a million steps.
    for step in ["n += 3600;", "n += 2400;", "int old = n; n = 0; n = old + 3600;"] {
        assert!(matches!(hourly(step), Err(Error::Limit(_))), "{step}");
    }
}

#[test]
fn an_old_stamp_keeps_its_remainder() {
    // The same, with the stamp and the clock counted round by hand.
    let by_hand = |test: &str| {
        let text =
            watchdog(test).replace("int last;", "int last; int time;").replace("last = now", "last = time");
        twin(&text.replace("self.poll() after", "time = (time + 2) % 6; self.poll() after"), &observe("out"))
    };
    for (test, wrapped) in
        [("(now - last) % 6 == 4", "(time + 6 - last) % 6 == 4"), ("last % 3 == 1", "last % 3 == 1")]
    {
        assert_eq!(twin(&watchdog(test), &observe("out")).lts(), by_hand(wrapped).lts(), "{test}");
    }
    let falling = watchdog("(now - last) % 6 == 4").replace("if (?(true, false)) last = now;", "last -= 4;");
    assert!(matches!(within(20_000, &falling, "out"), Err(Error::Limit(_))));
}

/// Tickets are numbered without end, and at most three are out. `served` is the test for the end of one.
fn tickets(served: &str) -> String {
    format!(
        "reactiveclass Desk(9) {{ knownrebecs {{ Clerk clerk; }} statevars {{ int issued; int closed; }}
           Desk() {{ self.issue(); }}
           msgsrv issue() {{ if (issued - closed < 3) {{ issued++; clerk.serve(issued); }} self.issue() after(?(1, 3)); }}
           msgsrv close(int ticket) {{ closed++; if ({served}) self.idle(); }} msgsrv idle() {{}} }}
         reactiveclass Clerk(9) {{ msgsrv serve(int ticket) {{ delay(2); ((Desk) sender).close(ticket); }} }}
         main {{ Desk desk(clerk):(); Clerk clerk():(); }}"
    )
}

#[test]
fn numbers_that_only_meet_each_other_are_stored_as_distances() {
    let text = tickets("ticket == issued");
    assert!(twin(&text, &observe("idle")).assumes_no_wrap().contains(&"clerk.serve.ticket".to_owned()));
    assert!(verdict(&text, "ticket == issued", "issued - ticket < 1", &observe("idle")).is_equivalent());
    for near_miss in [
        "ticket == issued && ticket != 3000",
        "ticket == issued && ticket % 50 != 49",
        "closed == issued - 1",
    ] {
        assert!(
            verdict(&text, "ticket == issued", near_miss, &observe("idle")).is_different(),
            "{near_miss}"
        );
    }
}

#[test]
fn the_elements_of_an_array_may_be_in_different_families() {
    let lanes = |variables: &str, step: &str| {
        let poll = format!("msgsrv poll() {{ int i = ?(0, 1); {step} self.poll() after(1); }}");
        twin(&alone(&format!("statevars {{ {variables} }} A() {{ self.poll(); }} {poll}")), &observe("out"))
    };
    assert_eq!(
        lanes(
            "int[2] came; int[2] left;",
            "if (came[i] - left[i] < 2) came[i]++; else { left[i]++; self.out(0); }"
        )
        .lts(),
        lanes("int[2] in;", "if (in[i] < 2) in[i]++; else { in[i]--; self.out(0); }").lts()
    );
}

#[test]
fn a_number_may_grow_in_messages_and_locals_alone() {
    let gaps = |sender: &str, expected: &str| {
        let text = format!(
            "reactiveclass Sender(4) {{ knownrebecs {{ Receiver to; }} Sender() {{ self.send(1); }} msgsrv send(int n) {{ {sender} }} }}
             reactiveclass Receiver(4) {{ statevars {{ int last; }}
               msgsrv take(int n) {{ if ({expected}) last = n; else {{ last = n; self.gap(); }} }} msgsrv gap() {{}} }}
             main {{ Sender s(r):(); Receiver r():(); }}"
        );
        within(50_000, &text, "gap")
    };
    let unnumbered = "if (?(true, false)) { to.take(n); self.send(1) after(2); } else self.send(2) after(2);";
    let by_hand = gaps(unnumbered, "n == 1").unwrap();
    let in_messages = "if (?(true, false)) to.take(n); self.send(n + 1) after(2);";
    let in_a_loop = "for (int i = n; true; i++) { if (?(true, false)) to.take(i); delay(2); }";
    for (sender, name) in [(in_messages, "s.send.n"), (in_a_loop, "s.send.i")] {
        let twin = gaps(sender, "n == last + 1").unwrap();
        assert_eq!(twin.lts(), by_hand.lts());
        assert!(
            [name, "r.take.n", "r.last"]
                .iter()
                .all(|&name| twin.assumes_no_wrap().contains(&name.to_owned()))
        );
    }
    let Err(Error::Limit(stopped)) = gaps(&in_messages.replace("n + 1", "n + 5000"), "n > 0") else {
        panic!()
    };
    assert_eq!(stopped.obstruction().unwrap().hindrance(), Hindrance::Step);
}

#[test]
fn a_planned_time_joins_the_clock() {
    let planned = counter("int", "true").replace("n++;", "n += 5;").replace("after(1)", "after(n - now)");
    let plain = counter("int", "true").replace("after(1)", "after(5)");
    let passed_on = alone(
        "A() { self.poll(0); } msgsrv poll(int due) { self.out(0); self.poll(due + 5) after(due + 5 - now); }",
    );
    for text in [planned, passed_on] {
        assert_eq!(twin(&text, &observe("out")).lts(), twin(&plain, &observe("out")).lts());
    }
}

#[test]
fn a_counter_may_take_large_steps_and_be_computed_with_below_its_bound() {
    let steps = |step: &str, test: &str| within(50_000, &counter("int", test).replace("n++;", step), "out");
    assert_eq!(
        steps("n += 2000;", "n > 4500").unwrap().lts(),
        steps("n++;", "n < 9 ? n * n > 4 : true").unwrap().lts()
    );
    // Each of these wraps within a million steps.
    for (step, test) in [("n += 2200;", "n < 0"), ("n += 2000;", "n + 500000000 < 0")] {
        assert!(matches!(steps(step, test), Err(Error::Limit(_))), "{test}");
    }
}

#[test]
fn a_limit_names_what_prevents_a_reduction() {
    let obstruction = |text: &str, list: &str| match within(20_000, text, list) {
        Err(Error::Limit(stopped)) => {
            let own = stopped.obstruction().unwrap_or_else(|| panic!("{stopped}"));
            (own.subject().clone(), own.hindrance(), own.location().line(), stopped.growth().is_some())
        }
        other => panic!("{other:?}"),
    };
    let number = |name: &str, hindrance, line| (Unreduced::Number(name.into()), hindrance, line, true);
    assert_eq!(
        obstruction(&counter("int", "n * n == 50"), "out"),
        number("a.n", Hindrance::Multiplication, 2)
    );
    assert_eq!(obstruction(&watchdog("now / 7 == 1"), "out"), number("now", Hindrance::Division, 2));
    assert_eq!(obstruction(&tickets("ticket == 900000"), "idle").1, Hindrance::Comparison);
    let numbered = (0..12).fold(pickers(12, "own % 2 + 1"), |text, i| {
        text.replace(&format!("p{i}(desk):()"), &format!("p{i}(desk):({i})"))
    });
    assert_eq!(
        obstruction(&numbered.replace("Picker() {", "Picker(int own) {"), "ask"),
        (Unreduced::Rebecs("Picker".into()), Hindrance::Argument, 5, false)
    );
}

#[test]
fn a_counter_stops_past_what_it_is_compared_with() {
    let twin = twin(&counter("int", "n == 3 || n > 5000"), &observe("out"));
    assert_eq!((twin.assumes_no_wrap(), twin.lts().state_count()), (&["a.n".to_owned()][..], 5));
    assert!(verdict(&counter("int", "n > 5000"), "5000", "5001", &observe("out")).is_different());
}

#[test]
fn a_short_wraps_as_ever() {
    let text = counter("short", "n < 0");
    let twin = twin(&text, &observe("out"));
    assert!(twin.assumes_no_wrap().is_empty());
    assert_eq!(twin.lts(), Twin::builder(&observe("out")).full(true).build(&model(&text)).unwrap().lts());
}

#[test]
fn replicas_are_stored_once() {
    let text = pickers(6, "1");
    let whole = Twin::builder(&observe("ask")).full(true).build(&model(&text)).unwrap();
    assert_eq!(within(whole.explored_states() / 10, &text, "ask").unwrap().lts(), whole.lts());
    assert!(twin(&pickers(40, "1"), &observe("ask")).explored_states() < 1000);
}

#[test]
fn replicas_that_choose_in_their_constructors_do_not_multiply() {
    let [old, new] = ["?(1, 2)", "?(1, 200)"].map(|pick| model(&pickers(24, pick)));
    let check =
        Check::new(&observe("ask")).relation(Relation::Traces).limits(Limits::new().max_states(100_000));
    assert!(check.run(&old, &new).unwrap().is_different());
}

#[test]
fn observed_replicas_are_never_exchanged() {
    let text = pickers(4, "1");
    let whole = Twin::builder(&observe("p1.rest")).full(true).build(&model(&text)).unwrap();
    let needed = twin(&text, &observe("p1.rest")).explored_states();
    assert_eq!(within(needed - 1, &text, "p1.rest").unwrap().lts(), whole.lts());
}

#[test]
fn the_way_to_a_failure_names_real_rebecs() {
    let text = pickers(12, "1")
        .replace("msgsrv rest() {", "msgsrv rest() { pace = pace + 1; pace = pace + 0 * (6 / (4 - pace));");
    let Err(Error::Failure(failure)) = within(100_000, &text, "ask") else { panic!("it must fail") };
    let own = format!("{}.rest", failure.rebec());
    let rests = failure.trace().iter().filter(|label| label.to_string().starts_with(&own));
    assert_eq!(rests.count(), 3, "{failure:?}");
}

#[test]
fn a_stamp_that_falls_behind_the_clock_stays_exact() {
    let text = alone(
        "A() { self.tick(now); } msgsrv tick(int t) { if (t > now) self.out(0); self.tick(t - 1000000) after(1); }",
    );
    let quiet = model(&text.replace("t > now", "t > now && false"));
    let check = |states| Check::new(&observe("out")).limits(Limits::new().max_states(states));
    assert!(!check(1000).run(&model(&text), &quiet).unwrap().is_equivalent());
    assert!(check(100_000).run(&model(&text), &quiet).unwrap().is_different());
}

#[test]
fn parameters_and_locals_that_are_taken_as_unbounded_are_named() {
    let text = alone(
        "A() { self.tick(now); }
         msgsrv tick(int since) { int age = now - since; if (age > 5) self.out(0); self.tick(since) after(1); }",
    );
    let twin = twin(&text, &observe("out"));
    assert_eq!(twin.assumes_no_wrap(), ["now", "a.tick.since", "a.tick.age"]);
    assert!(twin.warnings()[0].to_string().ends_with("safe up to model time 1073741823"));
}

#[test]
fn a_reused_twin_names_its_assumptions_as_the_new_version_does() {
    let text = watchdog("now - last > 4");
    let stored = twin(&text, &observe("out"));
    let update =
        Twin::builder(&observe("out")).update(&stored, &model(&text.replace("last", "seen"))).unwrap();
    assert!(update.is_reused());
    assert_eq!(update.twin().assumes_no_wrap(), ["now", "a.seen"]);
}
