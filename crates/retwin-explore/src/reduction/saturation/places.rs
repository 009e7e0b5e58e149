//! Finds the places that may keep growing, and gives each its source.

use std::ops::Range;

use retwin_model::ir::{
    Class, ClassId, FieldId, LocalId, ProcId, ProcKind, Procedure, Program, Retention, Scalar, StmtKind, Var,
    Variable,
};
use retwin_text::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{DORMANT_LOOKS, Saturation, SourceKey};
use crate::reduction::copies::{Copies, Cycle};
use crate::reduction::precision::Precision;
use crate::reduction::sources::{self, Use, VariableKey};
use crate::run::{FamilyId, SourceId};

const MOST_SEPARATE_ELEMENTS: usize = 4;

/// Words in the frames of servers.
type FrameWords = FxHashSet<(ClassId, ProcId, usize)>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It is assigned from the clock.
    Stamp,
    Timer(SourceId),
    Counter(SourceId),
}

/// A state variable, or a parameter or local of a server, that may keep growing.
#[derive(Clone)]
pub(super) struct Place {
    pub(super) server: Option<ProcId>,
    pub(super) var: Var,
    /// Among the state variables, or in the server's frame.
    pub(super) words: Range<usize>,
    pub(super) role: Role,
    /// Only a state variable has a source of its own for its age.
    pub(super) age: Option<SourceId>,
    /// For a counter whose precision is relative.
    pub(super) family: Option<FamilyId>,
    /// The first statement that steps it.
    pub(super) step: Option<Span>,
    /// As in [`Counter`](crate::rebec::Counter).
    pub(super) is_self_contained: bool,
}

fn variable(class: &Class, server: Option<ProcId>, var: Var) -> Option<&Variable> {
    match var {
        Var::Field(field) => Some(&class.fields[field.index()]),
        Var::Local(local) => Some(&class.procedure(server?).locals[local.index()]),
        Var::Known(_) => None,
    }
}

/// The locals of a procedure that have some of these words. Those of different blocks may share them.
pub(super) fn sharers(
    procedure: &Procedure,
    words: Range<usize>,
) -> impl Iterator<Item = (LocalId, &Variable)> {
    let locals = procedure.locals.iter().enumerate().map(|(i, local)| (LocalId::new(i), local));
    locals.filter(move |(_, local)| local.words().start < words.end && words.start < local.words().end)
}

/// The words of frames that a state can have, and that hold nothing but integers.
fn stored_words(program: &Program) -> FrameWords {
    let delays =
        |procedure: &Procedure| procedure.has_statement(|stmt| matches!(stmt.kind, StmtKind::Delay { .. }));
    let mut stored = FrameWords::default();
    for (index, class) in program.classes.iter().enumerate() {
        let methods_delay =
            class.procedures().any(|(_, other)| other.kind == ProcKind::Method && delays(other));
        for (id, server) in class.servers() {
            let may_pause = delays(server)
                || methods_delay && server.has_statement(|stmt| matches!(stmt.kind, StmtKind::Call(_)));
            let locals = if may_pause { &server.locals[..] } else { server.parameters() };
            let key = |local: &Variable| (ClassId::new(index), id, local.words().start);
            stored.extend(
                locals
                    .iter()
                    .filter(|local| local.ty.scalar == Scalar::Int && local.ty.width() == 1)
                    .map(key),
            );
            // No bound is low enough to change a boolean.
            for other in
                locals.iter().filter(|local| !matches!(local.ty.scalar, Scalar::Int | Scalar::Boolean))
            {
                for word in other.words() {
                    stored.remove(&(ClassId::new(index), id, word));
                }
            }
        }
    }
    stored
}

impl Place {
    pub(super) fn source(&self) -> Option<SourceId> {
        if let Role::Timer(source) | Role::Counter(source) = self.role { Some(source) } else { None }
    }

    pub(super) fn name(&self, class: &Class) -> String {
        name(class, self.server, self.var)
    }
}

/// `variable`, or `procedure.local`.
fn name(class: &Class, procedure: Option<ProcId>, var: Var) -> String {
    let procedure_name = procedure.map(|id| class.procedure(id).name.as_str());
    let own = variable(class, procedure, var).map(|variable| variable.name.as_str());
    Vec::from_iter(procedure_name.into_iter().chain(own)).join(".")
}

impl Saturation {
    pub(super) fn find_places(&mut self, program: &Program) {
        let uses = sources::uses(program);
        self.places.resize(program.classes.len(), Vec::new());
        for (index, class) in program.classes.iter().enumerate() {
            let other_ages = SourceKey::Age { class: class.name.to_string(), name: None };
            let other_ages = self.source(other_ages, Precision::above(0));
            self.other_ages.push(other_ages);
            for (i, variable) in class.fields.iter().enumerate() {
                let key = (ClassId::new(index), None, Var::Field(FieldId::new(i)));
                let usage = uses.get(&key).copied().unwrap_or_default();
                if let Some(role) = self.role(class, key, variable, usage) {
                    self.add_place(program, key, role, usage);
                }
            }
        }
        let mut vacant = stored_words(program);
        for cycle in Copies::new(program).cycles() {
            self.add_cycle(program, &cycle, &uses, &mut vacant);
        }
    }

    fn role(&mut self, class: &Class, key: VariableKey, variable: &Variable, usage: Use) -> Option<Role> {
        let (class, name) = (|| class.name.to_string(), || variable.name.to_string());
        let needed = Precision::above(usage.largest_constant);
        match variable.ty.scalar {
            _ if variable.retention == Retention::Unused => None,
            Scalar::Timer => {
                self.source(SourceKey::Timer { class: class(), name: name() }, needed).map(Role::Timer)
            }
            _ if self.time.points.contains(&key) => Some(Role::Stamp),
            Scalar::Int if usage.step.is_some() => {
                let precision = if usage.is_counter() { needed } else { needed.dormant() };
                self.source(SourceKey::Counter { class: class(), name: name() }, precision).map(Role::Counter)
            }
            _ => None,
        }
    }

    /// A number that grows on its way through messages and locals is one counter, wherever a state has it. It takes
    /// its words out of `vacant`.
    fn add_cycle(
        &mut self,
        program: &Program,
        cycle: &Cycle,
        uses: &FxHashMap<VariableKey, Use>,
        vacant: &mut FrameWords,
    ) {
        if cycle.variables.iter().any(|key| self.time.points.contains(key)) {
            return;
        }
        let place_of = |&(class, server, var): &VariableKey| {
            self.places[class.index()].iter().find(|place| (place.server, place.var) == (server, var))
        };
        let lacks_place = |key @ &(class, server, var): &VariableKey| {
            let own = variable(program.class(class), server, var);
            own.filter(|own| own.ty.scalar == Scalar::Int && own.retention != Retention::Unused).is_some_and(
                |own| match server {
                    Some(server) => own.ty.width() == 1 && vacant.remove(&(class, server, own.words().start)),
                    None => place_of(key).is_none(),
                },
            )
        };
        let keys: Vec<VariableKey> = cycle.variables.iter().copied().filter(lacks_place).collect();
        let Some(&(class, server, var)) = keys.first() else { return };
        let all_uses = || cycle.variables.iter().filter_map(|key| uses.get(key));
        let largest_constant = all_uses().map(|usage| usage.largest_constant).max().unwrap_or(0);
        let shared =
            cycle.variables.iter().filter(|key| key.1.is_none()).find_map(|key| place_of(key)?.source());
        let source = shared.or_else(|| {
            let (class, needed) = (program.class(class), Precision::above(largest_constant));
            let is_counter = cycle.only_rises && !all_uses().any(|usage| usage.is_computed_with);
            let key = SourceKey::Counter { class: class.name.to_string(), name: name(class, server, var) };
            let source = self.source(key, if is_counter { needed } else { needed.dormant() })?;
            self.sources[source.index()].patience = DORMANT_LOOKS;
            Some(source)
        });
        let Some(source) = source else { return };
        for key in keys {
            self.add_place(program, key, Role::Counter(source), Use::on_cycle(cycle.step, largest_constant));
        }
    }

    fn add_place(&mut self, program: &Program, (id, server, var): VariableKey, role: Role, usage: Use) {
        let class = program.class(id);
        let Some(words) = variable(class, server, var).map(Variable::words) else { return };
        let age = SourceKey::Age { class: class.name.to_string(), name: Some(name(class, server, var)) };
        let age =
            if server.is_none() { self.source(age, Precision::above(usage.largest_constant)) } else { None };
        // The elements of a short array may count for different parties, and so be in different families.
        let width = if words.len() <= MOST_SEPARATE_ELEMENTS { 1 } else { words.len() };
        self.places[id.index()].extend(words.step_by(width).map(|start| Place {
            server,
            var,
            words: start..start + width,
            role,
            age,
            family: None,
            step: usage.step,
            is_self_contained: !usage.takes_other_values,
        }));
    }
}
