//! The models that the benchmarks run on.

use std::fmt::Write;

use retwin::{Model, Observation};

/// A model's text, and what is observed of it.
#[derive(Clone, Debug)]
pub struct Workload {
    /// The text.
    pub text: String,
    /// The observation.
    pub observation: Observation,
}

impl Workload {
    fn new(text: String, observe: &str) -> Self {
        Self { text, observation: observe.parse().expect("the observation is well formed") }
    }

    /// The file `RETWIN_MODEL` under the observation `RETWIN_OBSERVE`, if they are set, and else `default`.
    pub fn chosen(default: Self) -> Self {
        let Ok(path) = std::env::var("RETWIN_MODEL") else { return default };

        let observe = std::env::var("RETWIN_OBSERVE").expect("set RETWIN_OBSERVE along with RETWIN_MODEL");
        Self::new(read(&path), &observe)
    }

    /// The text of the file `RETWIN_REVISION`, if that is set, and else that of `default`.
    pub fn revision(default: Self) -> String {
        std::env::var("RETWIN_REVISION").map_or(default.text, |path| read(&path))
    }

    /// The text of the file `RETWIN_PROPERTY`, if that is set, and else `default`.
    pub fn property(default: &str) -> String {
        std::env::var("RETWIN_PROPERTY").map_or(default.to_owned(), |path| read(&path))
    }

    /// The checked model.
    pub fn model(&self) -> Model {
        Model::parse(&self.text).unwrap_or_else(|error| panic!("{error}"))
    }
}

fn read(path: &str) -> String {
    let bytes = std::fs::read(path).unwrap_or_else(|error| panic!("cannot read {path}: {error}"));
    retwin::text::decode(&bytes).expect("the model is text").into_owned()
}

fn repeat(count: usize, mut line: impl FnMut(usize) -> String) -> String {
    (0..count).fold(String::new(), |mut text, i| {
        _ = writeln!(text, "{}", line(i));
        text
    })
}

/// Turnstiles that all report to one counter in the same instant, so that interleavings multiply.
pub fn turnstiles(count: usize) -> Workload {
    let gates = repeat(count, |i| format!("Gate gate{i}(hall):({});", i % 4));
    let text = format!(
        "reactiveclass Gate(3) {{
           knownrebecs {{ Hall hall; }}
           statevars {{ int passed; }}
           Gate(int first) {{ passed = first; self.scan(); }}
           msgsrv scan() {{ passed = (passed + 3) % 4; self.relay(passed); self.scan() after(6); }}
           msgsrv relay(int people) {{ hall.entered(people) after(2); }}
         }}
         reactiveclass Hall({slots}) {{
           statevars {{ int inside; int left; }}
           Hall() {{ self.review() after(4); }}
           msgsrv entered(int people) {{ inside += people; }}
           msgsrv review() {{
             if (inside - left > {limit}) self.crowded();
             inside = 0;
             left = ?(0, 2);
             self.review() after(6);
           }}
           msgsrv crowded() {{}}
         }}
         main {{ Hall hall():(); {gates} }}",
        slots = count + 3,
        limit = 3 * count / 2 - 1,
    );
    Workload::new(text, "hall.crowded")
}

/// A balance that wanders without bound, and is reported when it stands at `mark`.
pub fn ledger(mark: usize) -> Workload {
    let text = format!(
        "reactiveclass Ledger(3) {{
           statevars {{ int balance; int turnover; }}
           Ledger() {{ self.book(); }}
           msgsrv book() {{
             int amount = ?(-3, 1, 2);
             balance += amount;
             turnover += amount * amount;
             if (balance == {mark} && turnover % 2 == 0) self.report();
             self.book() after(1);
           }}
           msgsrv report() {{}}
         }}
         main {{ Ledger ledger():(); }}"
    );
    Workload::new(text, "ledger.report")
}

/// Identical forklifts that queue for one ramp.
pub fn forklifts(count: usize) -> Workload {
    let lifts = repeat(count, |i| format!("Lift lift{i}(ramp):();"));
    let text = format!(
        "reactiveclass Lift(2) {{
           knownrebecs {{ Ramp ramp; }}
           Lift() {{ self.drive(); }}
           msgsrv drive() {{ ramp.load() after({count}); }}
         }}
         reactiveclass Ramp({slots}) {{ msgsrv load() {{ Lift lift = (Lift) sender; delay(1); lift.drive(); }} }}
         main {{ Ramp ramp():(); {lifts} }}",
        slots = count + 1,
    );
    Workload::new(text, "ramp.load")
}

/// Runners without time, who each report every lap to one judge.
pub fn relay(count: usize) -> Workload {
    let runners = repeat(count, |i| format!("Runner runner{i}(judge):();"));
    let text = format!(
        "reactiveclass Runner(2) {{
           knownrebecs {{ Judge judge; }}
           statevars {{ int laps; }}
           Runner() {{ self.run(); }}
           msgsrv run() {{ laps = 1 - laps; judge.lap(); }}
         }}
         reactiveclass Judge({slots}) {{ msgsrv lap() {{ ((Runner) sender).run(); }} }}
         main {{ Judge judge():(); {runners} }}",
        slots = count + 1,
    );
    Workload::new(text, "judge.lap")
}

/// Few states, but each step runs a long loop over an array.
pub fn solver() -> Workload {
    let text = "reactiveclass Solver(2) {
           statevars { int seed; int[64] grid; }
           Solver() { self.relax(); }
           msgsrv relax() {
             seed = (2 * seed + ?(0, 1)) % 512;
             for (int i = 0; i < 64; i++) grid[i] = seed + i;
             for (int round = 0; round < 100; round++)
               for (int i = 1; i < 63; i++) grid[i] = mean(grid, i);
             self.relax() after(1);
           }
           int mean(int[64] cells, int i) { return (cells[i - 1] + cells[i + 1]) / 2; }
         }
         main { Solver solver():(); }";
    Workload::new(text.to_owned(), "solver.relax")
}

/// A pipeline with a class for each stage.
pub fn many_classes(count: usize) -> Workload {
    let classes = repeat(count, |i| {
        let next = (i + 1) % count;
        format!(
            "reactiveclass S{i}(4) {{ knownrebecs {{ S{next} next; }} statevars {{ int seen; int spare; }} S{i}() {{ spare = 1; }}
               msgsrv pass(int x) {{ if (x > seen) seen = x; spare = x; next.pass((seen + 1) % 7) after(1); }} }}"
        )
    });
    let rebecs = repeat(count, |i| format!("S{i} s{i}(s{}):();", (i + 1) % count));
    Workload::new(format!("{classes} main {{ {rebecs} }}"), "s0.pass")
}

/// One server that repeats the same few statements.
pub fn long_server(count: usize) -> Workload {
    let body = repeat(count / 4, |_| "x = (x + y) % 5; if (x > 2) y = x; self.out();".to_owned());
    let text = format!(
        "reactiveclass A {{ statevars {{ int x, y; }} msgsrv run() {{ {body} self.out() after(x); }} msgsrv out() {{}} }} main {{ A a():(); }}"
    );
    Workload::new(text, "a.out")
}

/// As many servers that write one variable as servers that read it.
pub fn shared_variable(count: usize) -> Workload {
    let servers = repeat(count, |i| {
        format!("msgsrv write{i}() {{ x = {i}; }} msgsrv read{i}() {{ if (x > {i}) self.out(); }}")
    });
    Workload::new(
        format!(
            "reactiveclass A {{ statevars {{ int x; }} {servers} msgsrv out() {{}} }} main {{ A a():(); }}"
        ),
        "a.out",
    )
}
