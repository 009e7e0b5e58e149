//! Writes a slice as the source of a model.
//!
//! Rebecs of one class may keep different code. Such a class, and any that others inherit from, becomes an interface
//! of the same name, so that selectors, types and `instanceof` mean what they did.

mod body;
mod expression;

use std::cell::RefCell;
use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};
use retwin_model::ir::{
    Class, ClassId, Priority, ProcId, ProcKind, Procedure, Program, RebecId, SignatureId, StmtId, Variable,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::marks::Marks;
use body::Body;

/// Stands for the name of a class until that is known. No literal is written with this character.
const OWN_NAME: &str = "\0";
const BUILT_IN: [&str; 5] =
    ["sender", "now", "currentMessageArrival", "currentMessageDeadline", "currentMessageWaitingTime"];

struct Printer<'p> {
    /// The whole model, which types are named after.
    declared: &'p Program,
    slice: &'p Program,
    /// What all new names start with. The source has no such word.
    fresh: String,
    /// The type and the value of each constant array.
    constants: RefCell<IndexSet<(String, String)>>,
    /// The sends that may reach a rebec whose server is cut.
    partly_cut: FxHashSet<(RebecId, SignatureId, StmtId)>,
    /// Their signatures. For each, an empty interface marks the classes that take the message.
    marked: BTreeSet<SignatureId>,
    /// For each signature, a class that declares it.
    declarers: FxHashMap<SignatureId, (ClassId, &'p Procedure)>,
    /// The names that have several signatures.
    overloaded: FxHashSet<&'p str>,
}

/// A class as some of its rebecs keep it.
#[derive(PartialEq, Eq, Hash)]
struct Variant {
    class: ClassId,
    markers: Vec<String>,
    members: String,
}

pub(crate) fn source(marks: &Marks<'_>, slice: &Program) -> String {
    let printer = Printer::new(marks, slice);
    let mut variants: IndexMap<Variant, Vec<RebecId>> = IndexMap::new();
    for (id, rebec) in printer.declared.rebecs() {
        let taken = printer.marked.iter().filter(|&&signature| slice.class_of(id).find(signature).is_some());
        let markers = taken.map(|&signature| printer.marker(signature)).collect();
        variants
            .entry(Variant { class: rebec.class, markers, members: printer.members(id) })
            .or_default()
            .push(id);
    }
    let (classes, class_names) = printer.classes(&variants);
    let lines: String = slice.rebecs().map(|(id, _)| printer.instance(id, &class_names[&id])).collect();
    let mut constants = String::new();
    for (number, (ty, value)) in printer.constants.borrow().iter().enumerate() {
        constants += &format!("env {ty} {}Table{number} = {value};\n", printer.fresh);
    }
    let text = format!("{constants}{classes}main {{ {lines} }}");
    retwin_parser::parse(&text).map_or(text, |tree| tree.to_string())
}

/// A name for each variable that is neither taken nor that of another. Of two alike, the later keeps its own.
fn distinct_names(variables: &[Variable], taken: &mut FxHashSet<String>, fresh: &str) -> Vec<String> {
    let mut names = vec![String::new(); variables.len()];
    for (name, variable) in names.iter_mut().zip(variables).rev() {
        let own = variable.name.as_str();
        let is_free = !own.is_empty() && !BUILT_IN.contains(&own) && !taken.contains(own);
        *name = if is_free { own.to_owned() } else { format!("{own}{fresh}{}", taken.len()) };
        taken.insert(name.clone());
    }
    names
}

/// The names of a class's state variables and known rebecs.
#[derive(Default)]
struct Members {
    fields: Vec<String>,
    known: Vec<String>,
    all: FxHashSet<String>,
}

impl<'p> Printer<'p> {
    fn new(marks: &Marks<'p>, slice: &'p Program) -> Self {
        let flow = marks.flow;
        let declared = flow.model.declared();
        let mut fresh = "_".to_owned();
        while flow.model.source().text().contains(&fresh) {
            fresh.push('s');
        }
        let mut partly_cut = FxHashSet::default();
        let mut marked = BTreeSet::new();
        for sent in flow.activations.all() {
            let signature = flow.program.class_of(sent.receiver).procedure(sent.server).signature;
            let graph = flow.class_of(sent.sender);
            if slice.class_of(sent.receiver).find(signature).is_none()
                && marks.contains((marks.unit(sent.sender), sent.send))
                && let Some((owner, stmt)) = graph.owner(sent.send).zip(graph.node(sent.send).statement())
            {
                partly_cut.insert((sent.sender, owner.signature, stmt.id));
                marked.insert(signature);
            }
        }
        let mut declarers = FxHashMap::default();
        let mut signatures = FxHashMap::default();
        let mut overloaded = FxHashSet::default();
        for (index, class) in declared.classes.iter().enumerate() {
            for (_, procedure) in class.procedures() {
                declarers.entry(procedure.signature).or_insert((ClassId::new(index), procedure));
                if *signatures.entry(&procedure.name).or_insert(procedure.signature) != procedure.signature {
                    overloaded.insert(procedure.name.as_str());
                }
            }
        }
        Self {
            declared,
            slice,
            fresh,
            constants: RefCell::default(),
            partly_cut,
            marked,
            declarers,
            overloaded,
        }
    }

    fn marker(&self, signature: SignatureId) -> String {
        format!("{}Takes{}", self.fresh, signature.index())
    }

    /// The text of all classes, and the name of each rebec's.
    fn classes(&self, variants: &IndexMap<Variant, Vec<RebecId>>) -> (String, FxHashMap<RebecId, String>) {
        let mut by_class = vec![Vec::new(); self.declared.classes.len()];
        for (variant, rebecs) in variants {
            by_class[variant.class.index()].push((variant, rebecs));
        }
        let ancestors: BTreeSet<_> =
            self.declared.classes.iter().flat_map(|class| &class.lineage[1..]).collect();
        let mut text: String = self
            .marked
            .iter()
            .map(|&signature| format!("interface {} {{}}\n", self.marker(signature)))
            .collect();
        let mut names = FxHashMap::default();
        for (class, variants) in self.declared.classes.iter().zip(by_class) {
            let above = |keyword: &str, lineage: &[ClassId], markers: &[String]| {
                let declared = lineage.iter().map(|&id| self.declared.class(id).name.as_str());
                let names: Vec<_> = declared.chain(markers.iter().map(String::as_str)).collect();
                if names.is_empty() { String::new() } else { format!(" {keyword} {}", names.join(", ")) }
            };
            let is_split = variants.len() != 1 || ancestors.contains(&class.lineage[0]);
            if is_split {
                let servers: String =
                    class.servers().map(|(_, server)| self.signature(server) + ";").collect();
                text += &format!(
                    "interface {}{} {{ {servers} }}\n",
                    class.name,
                    above("extends", &class.lineage[1..], &[])
                );
            }
            for (number, (Variant { markers, members, .. }, rebecs)) in variants.into_iter().enumerate() {
                let (name, lineage) = if is_split {
                    (format!("{}{}{number}", class.name, self.fresh), &class.lineage[..1])
                } else {
                    (class.name.to_string(), &class.lineage[1..])
                };
                let capacity = class.capacity.map(|slots| format!("({slots})")).unwrap_or_default();
                let members = members.replace(OWN_NAME, &name);
                text += &format!(
                    "reactiveclass {name}{}{capacity} {{ {members} }}\n",
                    above("implements", lineage, markers)
                );
                names.extend(rebecs.iter().map(|&rebec| (rebec, name.clone())));
            }
        }
        (text, names)
    }

    fn declarations(&self, variables: &[Variable], names: &[String]) -> Vec<String> {
        let declare =
            |(variable, name): (&Variable, _)| format!("{} {name}", self.declared.type_name(&variable.ty));
        variables.iter().zip(names).map(declare).collect()
    }

    fn signature(&self, server: &Procedure) -> String {
        let names = distinct_names(server.parameters(), &mut FxHashSet::default(), &self.fresh);
        format!("msgsrv {}({})", server.name, self.declarations(server.parameters(), &names).join(", "))
    }

    fn members(&self, rebec: RebecId) -> String {
        let class = self.slice.class_of(rebec);
        let mut members = Members::default();
        members.fields = distinct_names(&class.fields, &mut members.all, &self.fresh);
        members.known = distinct_names(&class.known, &mut members.all, &self.fresh);
        let mut text = String::new();
        for (keyword, variables, names) in
            [("knownrebecs", &class.known, &members.known), ("statevars", &class.fields, &members.fields)]
        {
            if !variables.is_empty() {
                text += &format!("{keyword} {{ {}; }}", self.declarations(variables, names).join("; "));
            }
        }
        let constructor = self.slice.rebec(rebec).constructor;
        match constructor {
            Some(id) if !starts_with_initial(class) => text += &self.procedure(rebec, id, &members),
            // Without any constructor, a server that is called `initial` would be started.
            None if self.has_constructors() && self.has_server_called_initial(rebec) => {
                text += &format!("{OWN_NAME}() {{}}");
            }
            _ => {}
        }
        for (_, declared) in self.declared.class_of(rebec).procedures() {
            match (class.find(declared.signature), declared.kind) {
                (_, ProcKind::Constructor) | (None, ProcKind::Method) => {}
                (Some(id), _) => text += &self.procedure(rebec, id, &members),
                (None, ProcKind::Server) => text += &(self.signature(declared) + "{}"),
            }
        }
        text
    }

    fn has_constructors(&self) -> bool {
        let mut written = self.declared.classes.iter().filter(|class| !starts_with_initial(class));
        written.any(|class| class.procedures().any(|(_, own)| own.kind == ProcKind::Constructor))
    }

    fn has_server_called_initial(&self, rebec: RebecId) -> bool {
        self.declared.class_of(rebec).servers().any(|(_, server)| server.name.as_str() == "initial")
    }

    fn procedure(&self, rebec: RebecId, id: ProcId, members: &Members) -> String {
        let class = self.slice.class_of(rebec);
        let procedure = class.procedure(id);
        let locals = distinct_names(&procedure.locals, &mut members.all.clone(), &self.fresh);
        let parameters = self.declarations(procedure.parameters(), &locals).join(", ");
        let head = match (procedure.kind, procedure.result) {
            (ProcKind::Constructor, _) => OWN_NAME.to_owned(),
            (ProcKind::Server, _) => format!("{}msgsrv {}", annotation(procedure.priority), procedure.name),
            (ProcKind::Method, None) => format!("void {}", procedure.name),
            (ProcKind::Method, Some(result)) => {
                format!(
                    "{} {}",
                    self.declared.type_name(&procedure.locals[result.index()].ty),
                    procedure.name
                )
            }
        };
        format!("{head}({parameters}) {}", Body::of_procedure(self, rebec, procedure, members, locals))
    }

    fn instance(&self, id: RebecId, class: &str) -> String {
        let rebec = self.slice.rebec(id);
        let name =
            |other: &Option<RebecId>| other.map_or("null", |other| self.slice.rebec(other).name.as_str());
        let known: Vec<&str> = rebec.known.iter().map(name).collect();
        let mut servers = self.slice.classes.iter().flat_map(|class| &class.procedures);
        let priority = rebec.priority.map(|level| {
            // One model cannot have both kinds.
            if servers.any(|server| matches!(server.priority, Some(Priority::Global(_)))) {
                Priority::Global(level)
            } else {
                Priority::Local(level)
            }
        });
        let arguments = Body::of_arguments(self, id);
        format!("{}{class} {}({}):({arguments});", annotation(priority), rebec.name, known.join(", "))
    }
}

fn starts_with_initial(class: &Class) -> bool {
    class.servers().any(|(_, server)| server.is_initial())
}

fn annotation(priority: Option<Priority>) -> String {
    match priority {
        Some(Priority::Local(level)) => format!("@priority({}) ", expression::integer(level.into())),
        Some(Priority::Global(level)) => format!("@globalPriority({}) ", expression::integer(level.into())),
        Some(Priority::Initial) | None => String::new(),
    }
}
