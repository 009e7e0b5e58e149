//! Each stage on one model. `RETWIN_MODEL` and `RETWIN_OBSERVE` choose another than the default.

use std::time::Duration;

use divan::Bencher;
use divan::counter::ItemsCount;
use merc_reduction::{Equivalence, reduce_lts};
use retwin::explore::{Explorer, Properties};
use retwin::lts::Label;
use retwin::monitor::LogMonitor;
use retwin::{Check, Limits, Lts, Model, Monitor, Relation, Twin, Verify};
use retwin_benches::{Workload, forklifts, ledger, many_classes, relay, solver, turnstiles};

fn main() {
    divan::main();
}

fn large() -> Workload {
    Workload::chosen(turnstiles(10))
}

fn state_space(workload: &Workload) -> Lts {
    Explorer::new()
        .observe(&workload.observation)
        .run(&workload.model())
        .unwrap()
        .lts()
        .expect("the model is finite")
        .clone()
}

#[divan::bench(sample_count = 500, max_time = 5)]
fn static_check_from_text(bencher: Bencher) {
    let Workload { text, observation } = Workload::chosen(many_classes(20));
    let check = Check::new(&observation).static_only(true);
    bencher.bench(|| {
        assert!(
            check.run(&Model::parse(&text).unwrap(), &Model::parse(&text).unwrap()).unwrap().is_equivalent()
        )
    });
}

/// Edits in every server that only the prover accepts. `RETWIN_REVISION` names another revision.
#[divan::bench(sample_count = 20)]
fn prove_refactoring(bencher: Bencher) {
    let Workload { text, observation } = Workload::chosen(many_classes(20));
    let edited =
        text.replace("if (x > seen) seen = x;", "seen = seen >= x ? seen : x;").replace("seen", "most");
    let revision = Workload::revision(Workload { text: edited, observation: observation.clone() });
    let check = Check::new(&observation).static_only(true);
    bencher.bench(|| {
        assert!(
            check
                .run(&Model::parse(&text).unwrap(), &Model::parse(&revision).unwrap())
                .unwrap()
                .is_equivalent()
        )
    });
}

/// A revision that differs early, of a model far too large to explore. `RETWIN_REVISION` names another one.
#[divan::bench(sample_count = 10)]
fn check_revision(bencher: Bencher) {
    let Workload { text, observation } = Workload::chosen(ledger(40));
    let revision = Workload::revision(ledger(41));
    let check = Check::new(&observation);
    bencher.bench(|| {
        let verdict = check.run(&Model::parse(&text).unwrap(), &Model::parse(&revision).unwrap()).unwrap();
        assert!(!matches!(verdict, retwin::Verdict::Inconclusive(_)), "{verdict}");
    });
}

#[divan::bench(args = [1, 2], sample_count = 7)]
fn explore_whole(bencher: Bencher, threads: usize) {
    let model = large().model();
    let explorer = Explorer::new().limits(Limits::new().threads(threads));
    bencher.bench(|| explorer.run(&model).unwrap());
}

#[divan::bench(args = [1, 2], sample_count = 7)]
fn explore_heavy_code(bencher: Bencher, threads: usize) {
    let model = Workload::chosen(solver()).model();
    let explorer = Explorer::new().limits(Limits::new().threads(threads));
    bencher.bench(|| explorer.run(&model).unwrap());
}

/// As Core Rebeca: without, and with the assertions of the file `RETWIN_PROPERTY` or of a default.
#[divan::bench(args = ["plain", "assertions"], sample_count = 7)]
fn explore_core(bencher: Bencher, kind: &str) {
    let model = Model::builder().core(true).parse(&Workload::chosen(relay(7)).text).unwrap();
    let default = "property { Assertion { Bounded: runner0.laps < 3 && runner1.laps < 3; } }";
    let properties =
        (kind != "plain").then(|| Properties::parse(&Workload::property(default), &model).unwrap());
    let explorer = Explorer::new();
    bencher.bench(|| {
        properties.as_ref().map_or_else(|| explorer.run(&model), |own| own.check(&explorer)).unwrap()
    });
}

/// As Core Rebeca, with the file `RETWIN_PROPERTY` or a default.
#[divan::bench(sample_count = 5)]
fn verify_ltl(bencher: Bencher) {
    let model = Model::builder().core(true).parse(&Workload::chosen(relay(6)).text).unwrap();
    let default = "property { LTL { Laps: G(F(runner0.laps == 0 || runner1.laps != 0)); } }";
    let properties = Properties::parse(&Workload::property(default), &model).unwrap();
    let names = properties.unchecked().iter().map(|formula| formula.name.clone());
    let verify = Verify::new().properties(&properties).only(names);
    bencher.bench(|| assert!(!verify.run(&model).unwrap().is_inconclusive()));
}

/// The two should take the same time.
#[divan::bench(args = [10, 1_000_000_000])]
fn verify_tctl_with_a_bound_of(bencher: Bencher, bound: u32) {
    let text = "reactiveclass A(2) { statevars { int n; } A() { self.m(); }
                  msgsrv m() { n = (n + ?(1, 3)) % 1000; self.m() after(?(1, 5)); } } main { A a():(); }";
    let model = Model::parse(text).unwrap();
    let formula =
        format!("property {{ TCTL {{ Turns: AG(time >= 0, AF(time <= {bound}, a.n % 2 == 0)); }} }}");
    let verify = Verify::new().properties(&Properties::parse(&formula, &model).unwrap()).only(["Turns"]);
    bencher.bench(|| assert!(!verify.run(&model).unwrap().is_violated()));
}

#[divan::bench(sample_count = 10)]
fn twin_of_replicas(bencher: Bencher) {
    let Workload { text, observation } = Workload::chosen(forklifts(50));
    bencher.bench(|| Twin::builder(&observation).build(&Model::parse(&text).unwrap()).unwrap());
}

#[divan::bench(sample_count = 20)]
fn twin_from_text(bencher: Bencher) {
    let Workload { text, observation } = Workload::chosen(turnstiles(48));
    bencher.bench(|| Twin::builder(&observation).build(&Model::parse(&text).unwrap()).unwrap());
}

#[divan::bench(args = [Relation::Bisimilarity, Relation::Traces], sample_count = 7)]
fn reduce_whole(bencher: Bencher, relation: Relation) {
    let lts = state_space(&large());
    bencher.bench(|| lts.reduce(relation, &Limits::new()).unwrap());
}

/// The baseline for `reduce_whole`: branching bisimulation on unit ticks, without reading the file.
#[divan::bench(sample_count = 3)]
fn reduce_whole_with_merc(bencher: Bencher) {
    let aut = retwin_oracle::Ticks::from(&state_space(&large())).to_aut();
    bencher.with_inputs(|| merc_lts::read_aut(aut.as_bytes()).unwrap()).bench_local_values(|lts| {
        reduce_lts(lts, Equivalence::BranchingBisim, true, &merc_utilities::Timing::new())
    });
}

/// From CSV with jitter of up to 30 ms, in seconds with a fraction; the same in exact model time; and from nested JSON
/// with dates, as tracing-subscriber writes it.
#[divan::bench(args = ["jittered", "exact", "nested"], sample_count = 5)]
fn monitor_log(bencher: Bencher, kind: &str) {
    const STEPS: usize = 2_000_000;
    let workload = Workload::chosen(forklifts(3));
    let twin = Twin::builder(&workload.observation).build(&workload.model()).unwrap();
    let mut log = if kind == "nested" { "" } else { "time,message\n" }.to_owned();
    let (mut state, mut now) = (twin.lts().initial(), 1000);
    for step in 0..STEPS {
        let options: Vec<_> = twin.lts().transitions_from(state).collect();
        let taken = &options[step * 7 % 11 % options.len()];
        match taken.label {
            Label::Wait(time) => now += time,
            label if kind == "exact" => log += &format!("{now},{label}\n"),
            label if kind == "nested" => {
                let date = jiff::Timestamp::from_second(now as i64).unwrap();
                log += &format!(
                    "{{\"timestamp\":\"{date:.6}\",\"level\":\"INFO\",\"fields\":{{\"message\":\"{label}\"}},\"target\":\"plant\"}}\n"
                );
            }
            label => log += &format!("{now}.{:03},{label}\n", step * 17 % 31),
        }
        state = taken.target;
    }
    let mut monitor = LogMonitor::new(Monitor::new(&twin)).start(1000);
    if kind != "exact" {
        monitor = monitor
            .unit(Duration::from_secs(1))
            .tolerance(Duration::from_millis(50))
            .start(1_000_000_000_000);
    }
    bencher.counter(ItemsCount::new(log.lines().count())).with_inputs(|| monitor.clone()).bench_refs(
        |monitor| {
            let mut reader = monitor.reader(log.as_bytes()).unwrap();
            while let Some(record) = reader.next_record().unwrap() {
                monitor.record(record).unwrap();
            }
            assert!(!monitor.is_stopped());
        },
    );
}

/// The two should take the same time.
#[divan::bench(args = [2, 1_000_000_000])]
fn twin_with_waits_of_one_and(bencher: Bencher, long: u32) {
    let text = format!(
        "reactiveclass A(2) {{ A() {{ self.on(); }} msgsrv on() {{ self.pick(); }} msgsrv pick() {{ self.on() after(?(1, {long})); }} }} main {{ A a():(); }}"
    );
    let model = Model::parse(&text).unwrap();
    let builder = Twin::builder(&"a.on".parse().unwrap());
    bencher.bench(|| builder.build(&model).unwrap());
}

#[divan::bench(sample_count = 10)]
fn monitor(bencher: Bencher) {
    const EVENTS: usize = 1_000_000;
    let workload = Workload::chosen(turnstiles(6));
    let twin =
        Twin::builder(&workload.observation.clone().with_arguments(true)).build(&workload.model()).unwrap();
    let mut events = Vec::new();
    let mut state = twin.lts().initial();
    let mut now = 0;
    let mut random = 1u64;
    while events.len() < EVENTS {
        let options: Vec<_> = twin.lts().transitions_from(state).collect();
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let transition =
            options.get((random >> 33) as usize % options.len().max(1)).expect("the model runs for ever");
        match transition.label {
            Label::Action(action) => events.push((now, action)),
            Label::Wait(time) => now += time,
            Label::Internal => panic!("the model stops the clock"),
        }
        state = transition.target;
    }
    bencher.counter(ItemsCount::new(EVENTS)).with_inputs(|| Monitor::new(&twin)).bench_refs(|monitor| {
        for (time, action) in &events {
            assert!(monitor.event(*time, action.name(), action.arguments()).unwrap());
        }
    });
}

/// The closed loop, on a door that locks itself unless it is opened again.
#[divan::bench(args = [3, 30_000], sample_count = 10)]
fn conformance_with_a_timeout_of(bencher: Bencher, timeout: u64) {
    use retwin::lts::Action;
    use retwin_proptest::{Conformance, Implementation};

    struct Door(u64, Option<u64>);
    impl Implementation for Door {
        fn input(&mut self, now: u64, _: &Action) -> Vec<Action> {
            self.1 = Some(now + self.0);
            Vec::new()
        }
        fn next_timer(&self) -> Option<u64> {
            self.1
        }
        fn advance(&mut self, _: u64) -> Vec<Action> {
            self.1 = None;
            vec![Action::new("door.lock")]
        }
    }
    const RUNS: usize = 100;
    const EVENTS: usize = 1000;
    let text = format!(
        "reactiveclass Door(9) {{ statevars {{ int timers; }} Door() {{ self.open(); }}
           msgsrv open() {{ timers++; self.expire() after({timeout}); self.open() after(?({timeout} - 1, {timeout} + 1)); }}
           msgsrv expire() {{ timers--; if (timers == 0) self.lock(); }} msgsrv lock() {{}} }} main {{ Door door():(); }}"
    );
    let twin = Twin::builder(&"open, lock".parse().unwrap()).build(&Model::parse(&text).unwrap()).unwrap();
    let conformance = Conformance::new(&twin, ["open"]).unwrap().runs(RUNS).max_steps(EVENTS);
    bencher
        .counter(ItemsCount::new(RUNS * EVENTS))
        .bench(|| conformance.check(|| Door(timeout, None)).unwrap());
}
