//! Small protocols whose numbers keep growing, in variables, arguments and the locals of a loop that delays.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::sample::select;
use retwin::{Model, Observation, Twin};
use retwin_oracle::Ticks;

use crate::{check, limits, observed};

/// The oracle's sets of states can double with each tick.
const HORIZON: u16 = 16;

/// `A` and `B` stand for variables, and `K` for a small constant.
const STATEMENTS: [&str; 26] = [
    "A++;",
    "A += K;",
    "A = B;",
    "A = B + K;",
    "if (A > B) B = A;",
    "if (?(true, false)) A = B;",
    "if (?(true, false)) A++;",
    "if (A - B < K) A++; else B++;",
    "A = (A > B ? A : B) + 1;",
    "if (A == B) log.p();",
    "if (A > B) log.q();",
    "if (A - B > K) log.p();",
    "if (A != B + 1) log.q();",
    "if (A % 3 == 1) log.p();",
    "if ((A - B) % 3 == 1) log.q();",
    "if ((A - B) % 2 == 0) log.p();",
    "if (A - now < K) { A += 3; log.p(); }",
    "if (?(true, false)) A = now;",
    "if ((now - A) % 4 == 1) log.q();",
    "lane[A % 2]++; if (lane[0] - lane[1] > K) log.p();",
    // Near misses.
    "if (A == 6 + K) log.p();",
    "if (A > 9) log.q();",
    "if (A == 7) B = 0;",
    "A -= K;",
    "A = B - K;",
    "if (A + B == 11) log.p();",
];

fn statements(variables: &'static [&str], most: usize) -> impl Strategy<Value = String> + use<> {
    let one = (select(&STATEMENTS[..]), select(variables), select(variables), 1..4u8)
        .prop_map(|(form, a, b, k)| form.replace('A', a).replace('B', b).replace('K', &k.to_string()));
    prop::collection::vec(one, 0..=most).prop_map(|all| all.join(" "))
}

fn protocols() -> impl Strategy<Value = String> {
    const SENDERS: [&str; 7] = [
        "while (true) { int since = now; delay(2); if (now - since > 1) log.p(); n++; BODY to.take(n); }",
        "BODY self.send(n + 1) after(1);",
        "BODY self.send(x) after(?(1, 2));",
        "BODY if (?(true, false)) to.take(n); self.send(n + 1) after(1);",
        "x++; BODY to.take(x) after(?(0, 1)); self.send(n) after(2);",
        "while (true) { n++; BODY to.take(n); delay(1); }",
        "{ boolean b = x > 0; if (b) y++; } for (int i = 1; true; i++) { n = i; BODY delay(1); to.take(i); }",
    ];
    let parts = (select(&SENDERS[..]), statements(&["n", "x", "y"], 3), statements(&["n", "x"], 2), 0..5u8);
    (parts, any::<bool>()).prop_map(|((sender, first, second, start), answers)| {
        let send = sender.replace("BODY", &first);
        // A sender that loops takes no answer.
        let answer = if answers && !sender.contains("delay") { "from.answer(n + 1) after(1);" } else { "" };
        format!(
            "reactiveclass Sender(9) {{ knownrebecs {{ Taker to; Log log; }} statevars {{ int x; int y; int[2] lane; }}
               Sender() {{ self.send({start}); }}
               msgsrv send(int n) {{ {send} }}
               msgsrv answer(int n) {{ if (n > x) x = n; }} }}
             reactiveclass Taker(9) {{ knownrebecs {{ Sender from; Log log; }} statevars {{ int x; int[2] lane; }}
               msgsrv take(int n) {{ {second} {answer} }} }}
             reactiveclass Log(30) {{ msgsrv p() {{}} msgsrv q() {{}} }}
             main {{ Sender s(t, log):(); Taker t(s, log):(); Log log():(); }}"
        )
    })
}

#[test]
fn numbered_protocols_keep_their_traces_up_to_a_horizon() {
    let observation: Observation = "log.p, log.q".parse().unwrap();
    let (bounded, in_frames) = (Cell::new(0), Cell::new(0));
    check(500, protocols(), |text| {
        let model = Model::parse(&text)?;
        let Ok(twin) = Twin::builder(&observation).limits(limits().max_states(1500)).build(&model) else {
            return Ok(());
        };
        if twin.assumes_no_wrap().is_empty() {
            return Ok(());
        }
        let Ok(space) = retwin_oracle::explore_until(&text, 4000, HORIZON) else { return Ok(()) };
        bounded.set(bounded.get() + 1);
        in_frames.set(in_frames.get() + u32::from(twin.assumes_no_wrap().contains(&"s.send.n".to_owned())));
        let difference = observed(&space, &observation).time_of_difference(&Ticks::from(twin.lts()));
        prop_assert!(difference.is_none_or(|time| time > HORIZON.into()), "they differ at {difference:?}");
        Ok(())
    });
    assert!(bounded.get() > 50 && in_frames.get() > 20, "{bounded:?} {in_frames:?}");
}
