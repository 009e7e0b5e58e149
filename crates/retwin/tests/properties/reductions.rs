//! Merged replicas, and ages and counters that stop growing. A low limit on states turns them on.

use std::cell::Cell;

use proptest::prelude::*;
use retwin::explore::Explorer;
use retwin::model::Selector;
use retwin::{Check, Model, Observation, Relation, Twin};
use retwin_oracle::Ticks;
use retwin_proptest::Edits;

use crate::early::{HORIZON, agrees_with_the_oracle, truncated};
use crate::{check, interpret, limits, observed, varied};

/// Replicas whose names a desk keeps in variables, queues and suspended servers, and which it answers.
fn clients() -> impl Strategy<Value = (Model, Observation)> {
    const ANSWERS: [&str; 5] = [
        "who.reply(n);",
        "delay(1); who.reply(1 - n);",
        "self.later(who) after(1 + n);",
        "if (held != null) held.reply(n); held = who;",
        "if (held == who) self.show(2); held = who; who.reply(n);",
    ];
    const REPLIES: [&str; 4] =
        ["n = v;", "n = (n + v) % 2;", "if (n == v) desk.show(n); n = 1 - n;", "n = ?(0, v);"];
    (0..ANSWERS.len(), 0..REPLIES.len(), 2..4usize, 0..3u8).prop_map(|(answer, reply, count, pause)| {
        let rebecs: String = (0..count).map(|i| format!("Client c{i}(desk):();")).collect();
        let text = format!(
            "reactiveclass Client(9) {{ knownrebecs {{ Desk desk; }} statevars {{ int n; }}
               Client() {{ n = ?(0, 1); desk.ask(n); }}
               msgsrv reply(int v) {{ {} desk.ask(n) after(1 + {pause} * n); }} }}
             reactiveclass Desk(99) {{ statevars {{ Client held; }}
               msgsrv ask(int n) {{ Client who = (Client) sender; {} }}
               msgsrv later(Client who) {{ who.reply(1); }}
               msgsrv show(int n) {{}} }}
             main {{ Desk desk():(); {rebecs} }}",
            REPLIES[reply], ANSWERS[answer]
        );
        let observation = "desk.ask, desk.show".parse::<Observation>().unwrap().with_arguments(true);
        (Model::parse(&text).unwrap(), observation)
    })
}

#[test]
fn merging_replicas_keeps_bisimilarity() {
    let merged = Cell::new(0);
    let general =
        varied(|models| models.max_rebecs(2).replicas(3).pairs(Edits::Preserving)).prop_map(|pair| {
            // Observed rebecs are never exchanged, so mostly just one is observed.
            let first = pair.model.rebecs().next().expect("a model has a rebec").0;
            let own = pair.model.messages().filter(|(rebec, _)| *rebec == first);
            let of_one = Observation::new(own.map(|(rebec, server)| Selector::new(rebec, server)));
            let observation = if pair.observation.observes_arguments() { pair.observation } else { of_one };
            (pair.model, observation)
        });
    check(400, prop_oneof![3 => general, 1 => clients()], |(model, observation)| {
        let builder = Twin::builder(&observation).relation(Relation::Bisimilarity);
        let Ok(first) = builder.clone().limits(limits()).build(&model) else { return Ok(()) };
        let fewer = limits().max_states(first.explored_states().max(2) - 1);
        let twin = builder.limits(fewer).build(&model).unwrap_or(first.clone());
        merged.set(merged.get() + u32::from(twin.explored_states() < first.explored_states()));
        if let Ok(space) = interpret(&model) {
            prop_assert!(observed(&space, &observation).is_bisimilar(&twin.lts().into()));
        } else if let Some(whole) = Explorer::new().observe(&observation).limits(limits()).run(&model)?.lts()
        {
            prop_assert_eq!(whole.distinguish(twin.lts(), Relation::Bisimilarity, &limits())?, None);
        }
        Ok(())
    });
    assert!(merged.get() > 20, "{merged:?}");
}

#[test]
fn bounds_keep_the_traces_up_to_a_horizon() {
    let bounded = Cell::new(0);
    let pairs = varied(|models| models.unbounded(true).pairs(Edits::Arbitrary));
    check(1000, pairs, |pair| {
        let few = limits().max_states(400);
        let Ok(twin) = Twin::builder(&pair.observation).limits(few.clone()).build(&pair.model) else {
            return Ok(());
        };
        if twin.assumes_no_wrap().is_empty() {
            return Ok(());
        }
        bounded.set(bounded.get() + 1);

        let Some(systems) = truncated(&pair) else { return Ok(()) };
        let difference = systems[0].time_of_difference(&Ticks::from(twin.lts()));
        prop_assert!(difference.is_none_or(|time| time > HORIZON.into()), "they differ at {difference:?}");
        let verdict = Check::new(&pair.observation).limits(few).run(&pair.model, pair.revision.model())?;
        agrees_with_the_oracle(&verdict, &systems, HORIZON.into())
    });
    assert!(bounded.get() > 30, "{bounded:?}");
}
