//! Puts a model's text together, leaving out whatever nothing mentions.

use super::Feature::*;
use super::body::{Body, DEADLINE, LONGEST_WAIT};
use super::plan::{Owner, Plan, Server};
use crate::gene::Dice;

const VARIABLES: [(&str, &str); 17] = [
    ("int", "fuel"),
    ("String", "s"),
    ("char", "c"),
    ("int", "a"),
    ("int", "b"),
    ("boolean", "p"),
    ("byte", "n"),
    ("int[2]", "v"),
    ("double", "r"),
    ("Timer", "timer"),
    ("Node", "peer"),
    ("int", "count"),
    ("int", "last"),
    ("int", "due"),
    ("int", "made"),
    ("int", "used"),
    ("int", "release"),
];

fn mentions(text: &str, name: &str) -> bool {
    let is_letter = |c: char| c.is_ascii_alphanumeric();
    text.match_indices(name)
        .any(|(at, _)| !text[..at].ends_with(is_letter) && !text[at + name.len()..].starts_with(is_letter))
}

struct Class<'p> {
    /// The constructor, the function, the routine and then the servers.
    bodies: Vec<(String, Body<'p>)>,
}

struct Writer<'p> {
    plan: &'p Plan<'p>,
    classes: Vec<Class<'p>>,
    /// The statements of all procedures.
    everything: String,
}

pub(super) fn source(plan: &Plan<'_>) -> String {
    let owners = [Owner::Constructor, Owner::Function, Owner::Routine]
        .into_iter()
        .chain((0..plan.servers.len()).map(Owner::Server));
    let mut classes: Vec<Class<'_>> = (0..plan.classes)
        .map(|class| Class { bodies: owners.clone().map(|owner| Body::write(plan, class, owner)).collect() })
        .collect();
    for (index, method) in [(2, "g"), (1, "f")] {
        if !classes
            .iter()
            .flat_map(|class| &class.bodies)
            .enumerate()
            .any(|(i, (text, _))| i % (3 + plan.servers.len()) != index && mentions(text, method))
        {
            for class in &mut classes {
                class.bodies[index].0.clear();
            }
        }
    }
    let everything = classes
        .iter()
        .flat_map(|class| &class.bodies)
        .map(|(text, _)| text.as_str())
        .collect::<Vec<_>>()
        .join(" ");
    let writer = Writer { plan, classes, everything };
    let (capacity, deadline) = writer.bounds();
    let classes: String = (0..plan.classes).map(|class| writer.class(class, capacity)).collect();
    let text = format!("{}{classes}{}", writer.preamble(&classes), writer.main())
        .replace(DEADLINE, &deadline.to_string());
    retwin_parser::parse(&text).map_or(text, |tree| tree.to_string())
}

impl Writer<'_> {
    /// A capacity and a deadline that no run can exceed.
    fn bounds(&self) -> (usize, usize) {
        let most = |index: usize, count: fn(&Body<'_>) -> usize| {
            self.classes.iter().map(|class| count(&class.bodies[index].1)).max().unwrap_or(0)
        };
        let with_calls = |index, count| most(index, count) + most(index, |body| body.calls) * most(2, count);
        let procedures = 0..3 + self.plan.servers.len();
        let tokens = 2 * (self.plan.rebecs.len() + self.plan.replicas);
        let busy = tokens
            * LONGEST_WAIT
            * procedures.clone().map(|index| with_calls(index, |body| body.delays)).max().unwrap_or(0);
        let cascade = procedures
            .fold(1usize, |total, index| total.saturating_mul(1 + with_calls(index, |body| body.sends)));
        let lifetime = self.plan.servers.len() * (LONGEST_WAIT + busy);
        let round_up = |bound: usize| 10usize.pow((bound.max(1).ilog10() + 1).min(9));
        (round_up(cascade.saturating_mul(tokens * (lifetime + 1))), round_up(LONGEST_WAIT + busy))
    }

    fn servers(&self) -> impl Iterator<Item = (usize, &Server)> {
        self.plan.servers.iter().enumerate().filter(|(_, server)| mentions(&self.everything, &server.name))
    }

    fn header(server: &Server) -> String {
        let parameters: Vec<&str> = ["int x", "int y"]
            .into_iter()
            .take(server.integers)
            .chain(server.takes_rebec.then_some("Node who"))
            .chain(server.takes_text.then_some("String text, char letter"))
            .collect();
        format!("msgsrv {}({})", server.name, parameters.join(", "))
    }

    fn preamble(&self, classes: &str) -> String {
        let mut text = String::new();
        if mentions(classes, "K") {
            text += &format!("env int K = {};\n", 1 + self.plan.genome.header[23] / 128);
        }
        if mentions(classes, "F") {
            text += "featurevar F;\n";
        }
        let signatures: String = self.servers().map(|(_, server)| Self::header(server) + ";").collect();
        if self.plan.has(RebecValues) {
            text += &format!("interface Node {{ {signatures} }}\n");
        }
        text
    }

    /// The statements of the classes that share the variables of `class`.
    fn family_mentions(&self, class: usize, name: &str) -> bool {
        let family = self
            .classes
            .iter()
            .enumerate()
            .filter(|(other, _)| self.plan.base(*other) == self.plan.base(class));
        family.flat_map(|(_, class)| &class.bodies).any(|(text, _)| mentions(text, name))
    }

    /// The declaration of each known rebec, and the class of each that it binds.
    fn known(&self, class: usize) -> Vec<(String, Vec<usize>)> {
        let [left, right] = self.plan.known_classes(class);
        let all = [("left", "", vec![left]), ("right", "", vec![right]), ("ring", "[2]", vec![left; 2])];
        all.into_iter()
            .filter(|(name, ..)| self.family_mentions(class, name))
            .map(|(name, size, of)| (format!("C{}{size} {name};", of[0]), of))
            .collect()
    }

    /// How many of `x` and `y` the constructor takes.
    fn arity(&self, class: usize) -> usize {
        // Beside constructors, `initial` is an ordinary server unless `main` gives it arguments.
        let least = usize::from(self.plan.mixes_starts() && self.plan.starts_with_initial(class));
        ["x", "y"]
            .iter()
            .rposition(|name| mentions(&self.classes[class].bodies[0].0, name))
            .map_or(least, |last| last + 1)
    }

    fn annotation(&self, priority: Option<usize>) -> String {
        priority.map(|level| format!("@{}({level}) ", self.plan.priority_kind)).unwrap_or_default()
    }

    fn class(&self, class: usize, capacity: usize) -> String {
        let plan = self.plan;
        let is_base = self.plan.base(class) == class;
        let mut members = String::new();
        let known: String = self.known(class).into_iter().map(|(line, _)| line).collect();
        let takes_marks = mentions(&self.everything, "mark");
        let relays = mentions(&self.everything, "relay");
        let puts = mentions(&self.everything, "put");
        let used = VARIABLES.iter().filter(|(_, name)| {
            self.family_mentions(class, name)
                || (takes_marks && ["a", "last"].contains(name))
                || (relays && ["a", "used"].contains(name))
                || (puts && *name == "a")
        });
        for (keyword, lines) in
            [("knownrebecs", known), ("statevars", used.map(|(ty, name)| format!("{ty} {name};")).collect())]
        {
            if is_base && !lines.is_empty() {
                members += &format!("{keyword} {{ {lines} }}");
            }
        }
        let mut procedure = |header: String, prologue: &str, index: usize, is_needed: bool| {
            let text = &self.classes[class].bodies[index].0;
            let local = if mentions(text, "k") { "int k = 0;" } else { "" };
            if is_needed || !text.is_empty() || !prologue.is_empty() {
                members += &format!("{header} {{ {local}{prologue}{text} }}");
            }
        };
        let start =
            if plan.starts_with_initial(class) { "msgsrv initial".to_owned() } else { format!("C{class}") };
        let prologue = if self.family_mentions(class, "peer") { "peer = self;" } else { "" };
        procedure(
            format!("{start}({})", ["int x", "int y"][..self.arity(class)].join(", ")),
            prologue,
            0,
            plan.has(InitialServers),
        );
        procedure("int f(int x)".to_owned(), "", 1, false);
        procedure("void g()".to_owned(), "", 2, is_base && mentions(&self.everything, "g"));
        for (i, server) in self.servers() {
            procedure(self.annotation(server.priority) + &Self::header(server), "", 3 + i, is_base);
        }
        if is_base && mentions(&self.everything, "h") {
            members += "int h(int x) { return (x + 1) % 3; } int h(boolean x) { if (x) return 0; return 2; }";
        }
        if puts && is_base {
            members += "void put(int x) { a = 2 - x % 3; }";
        }
        if takes_marks && is_base {
            members += "msgsrv mark(int at) { if (now - at > 1) a = 1; if (at > last) last = at; }";
        }
        if relays && is_base {
            members += "msgsrv relay(int n) { if (n - used > 2) { used = n; a = n % 2; } self.relay(n + 1) after(2); }";
        }
        let above = match is_base {
            false => " extends C0",
            true if plan.has(RebecValues) => " implements Node",
            true => "",
        };
        format!("reactiveclass C{class}{above}({capacity}) {{ {members} }}\n")
    }

    fn main(&self) -> String {
        let last = self.plan.rebecs.len() - 1;
        let line = |number: usize| {
            let index = number.min(last);
            let class = self.plan.rebecs[index];
            let mut dice = Dice::new(&self.plan.genome.rebecs[index][3..]);
            let bind = |wanted: usize| {
                let fitting = (0..self.plan.rebecs.len()).filter(|&r| {
                    self.plan.rebecs[r] == wanted || self.plan.base(self.plan.rebecs[r]) == wanted
                });
                let bound = *dice.pick(&fitting.collect::<Vec<_>>()).unwrap_or(&wanted);
                format!("r{}", if bound == index { number } else { bound })
            };
            let known: Vec<String> =
                self.known(class).into_iter().flat_map(|(_, classes)| classes).map(bind).collect();
            let arguments: Vec<String> = (0..self.arity(class)).map(|_| dice.below(3).to_string()).collect();
            format!(
                "{}C{class} r{number}({}):({});",
                self.annotation(self.plan.priority(&mut dice, 2)),
                known.join(", "),
                arguments.join(", ")
            )
        };
        format!("main {{ {} }}", (0..=last + self.plan.replicas).map(line).collect::<String>())
    }
}
