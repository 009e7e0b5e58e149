//! Writes statements.

use retwin_model::ir::{
    Argument, Call, Expr, LocalId, Procedure, RebecId, Scalar, Send, SignatureId, Stmt, StmtKind, Subscript,
    Type, Var, walk,
};
use retwin_text::recurse;
use rustc_hash::FxHashMap;

use super::expression::integer;
use super::{Members, Printer};

/// Writes the code of one procedure of one rebec, or its arguments in `main`.
pub(super) struct Body<'b> {
    pub(super) printer: &'b Printer<'b>,
    pub(super) rebec: RebecId,
    /// `None` in `main`.
    pub(super) procedure: Option<&'b Procedure>,
    members: &'b Members,
    locals: Vec<String>,
    /// How often each local that is not declared yet is mentioned in the procedure.
    undeclared: FxHashMap<LocalId, usize>,
    /// The declarations of new locals that must come before the statement being written.
    prelude: String,
    new_locals: usize,
}

fn mentions(code: &[Stmt]) -> FxHashMap<LocalId, usize> {
    let mut counts = FxHashMap::default();
    let mut count = |local| *counts.entry(local).or_default() += 1;
    walk(code, &mut |stmt| {
        match &stmt.kind {
            StmtKind::Assign { target: Var::Local(local), .. } => count(*local),
            StmtKind::Call(call) => {
                if let Some(local) = call.result {
                    count(local);
                }
            }
            _ => {}
        }
        stmt.walk_parts(|part| {
            if let Expr::Var(Var::Local(local)) = part {
                count(*local);
            }
        });
    });
    counts
}

impl<'b> Body<'b> {
    fn new(printer: &'b Printer<'b>, rebec: RebecId, members: &'b Members) -> Self {
        Self {
            printer,
            rebec,
            procedure: None,
            members,
            locals: Vec::new(),
            undeclared: FxHashMap::default(),
            prelude: String::new(),
            new_locals: 0,
        }
    }

    pub(super) fn of_procedure(
        printer: &'b Printer<'b>,
        rebec: RebecId,
        procedure: &'b Procedure,
        members: &'b Members,
        locals: Vec<String>,
    ) -> String {
        let mut undeclared = mentions(&procedure.body);
        undeclared.retain(|local, _| local.index() >= procedure.arity && Some(*local) != procedure.result);
        Self { procedure: Some(procedure), locals, undeclared, ..Self::new(printer, rebec, members) }
            .block(&procedure.body)
    }

    pub(super) fn of_arguments(printer: &Printer<'_>, id: RebecId) -> String {
        let rebec = printer.slice.rebec(id);
        let Some(constructor) = rebec.constructor else { return String::new() };
        let signature = printer.slice.class_of(id).procedure(constructor).signature;
        Body::new(printer, id, &Members::default()).arguments(signature, &rebec.arguments)
    }

    pub(super) fn name(&self, var: Var) -> &str {
        match var {
            Var::Field(field) => &self.members.fields[field.index()],
            Var::Known(known) => &self.members.known[known.index()],
            Var::Local(local) => &self.locals[local.index()],
        }
    }

    pub(super) fn type_of_variable(&self, var: Var) -> Option<Type> {
        Some(self.printer.slice.class_of(self.rebec).variable(self.procedure?, var).ty.clone())
    }

    /// Declares a new local before the statement being written, and gives its name.
    pub(super) fn new_local(&mut self, ty: &Type, value: Option<String>) -> String {
        self.new_locals += 1;
        let name = format!("{}Local{}", self.printer.fresh, self.new_locals);
        let value = value.map(|value| format!(" = {value}")).unwrap_or_default();
        self.prelude += &format!("{} {name}{value};", self.printer.declared.type_name(ty));
        name
    }

    fn block(&mut self, block: &[Stmt]) -> String {
        let mut text = String::from("{");
        for (position, stmt) in block.iter().enumerate() {
            let passed_on = self.passed_on(stmt, block.get(position + 1));
            if let Some(local) = passed_on {
                self.undeclared.remove(&local);
            }
            let initialised = self.initialised(stmt);
            text += &self.declarations(stmt);
            let outer = std::mem::take(&mut self.prelude);
            match (&stmt.kind, passed_on, initialised) {
                (StmtKind::Call(call), Some(local), _) => self.locals[local.index()] = self.call(call),
                (StmtKind::Assign { target, value, .. }, _, Some(ty)) => {
                    let value = match value {
                        Expr::Zeros(_) => String::new(),
                        Expr::Word(0) if ty.scalar == Scalar::Timer => String::new(),
                        Expr::Array(parts) if !value.is_constant() => format!(" = {}", self.list(parts, &ty)),
                        _ => format!(" = {}", self.value(value, &ty)),
                    };
                    self.prelude +=
                        &format!("{} {}{value};", self.printer.declared.type_name(&ty), self.name(*target));
                }
                _ => {
                    let own = recurse(|| self.statement(stmt));
                    self.prelude += &own;
                }
            }
            text += &std::mem::replace(&mut self.prelude, outer);
            // An assignment to the result is written as a `return`.
            if self.assigns_result(stmt) {
                break;
            }
        }
        text + "}"
    }

    /// If `stmt` gives a local its first value, it declares that too, with this type.
    fn initialised(&mut self, stmt: &Stmt) -> Option<Type> {
        let StmtKind::Assign { target: target @ Var::Local(local), subscripts, value } = &stmt.kind else {
            return None;
        };
        let ty = self.type_of_variable(*target)?;
        let is_start_of_timer = ty.scalar == Scalar::Timer && matches!(value, Expr::Word(1));
        if !subscripts.is_empty()
            || is_start_of_timer
            || value.contains(|part| matches!(part, Expr::Var(var) if var == target))
        {
            return None;
        }
        self.undeclared.remove(local).map(|_| ty)
    }

    /// The result of the call `stmt`, if `next` only stores it. The call is then written in its place.
    fn passed_on(&self, stmt: &Stmt, next: Option<&Stmt>) -> Option<LocalId> {
        let StmtKind::Call(call) = &stmt.kind else { return None };
        let StmtKind::Assign { subscripts, value: Expr::Var(Var::Local(local)), .. } = &next?.kind else {
            return None;
        };
        (subscripts.is_empty() && call.result == Some(*local) && self.undeclared.get(local) == Some(&2))
            .then_some(*local)
    }

    fn call(&mut self, call: &Call) -> String {
        let name = &self.printer.declarers[&call.signature].1.name;
        format!("{name}({})", self.arguments(call.signature, &call.arguments))
    }

    fn assigns_result(&self, stmt: &Stmt) -> bool {
        let result = self.procedure.and_then(|procedure| procedure.result);
        matches!(stmt.kind, StmtKind::Assign { target: Var::Local(local), .. } if Some(local) == result)
    }

    /// Declares the locals that `stmt` is the first to mention, but for those that one of its blocks has to itself.
    fn declarations(&mut self, stmt: &Stmt) -> String {
        let blocks = match &stmt.kind {
            StmtKind::Loop { body, .. } => vec![mentions(body)],
            _ => stmt.blocks().into_iter().map(|block| mentions(block)).collect(),
        };
        let mut locals: Vec<LocalId> = mentions(std::slice::from_ref(stmt)).into_keys().collect();
        locals.sort_unstable();
        let mut text = String::new();
        for local in locals {
            if let Some(total) = self.undeclared.get(&local)
                && blocks.iter().all(|block| block.get(&local) != Some(total))
                && let Some(ty) = self.type_of_variable(Var::Local(local))
            {
                self.undeclared.remove(&local);
                text += &format!("{} {};", self.printer.declared.type_name(&ty), self.locals[local.index()]);
            }
        }
        text
    }

    fn statement(&mut self, stmt: &Stmt) -> String {
        match &stmt.kind {
            StmtKind::Assign { target, subscripts, value } => {
                self.assignment(stmt, *target, subscripts, value) + ";"
            }
            StmtKind::Send(send) => self.send(stmt, send),
            StmtKind::Call(call) => {
                let result = call.result.map(|local| format!("{} = ", self.locals[local.index()]));
                format!("{}{};", result.unwrap_or_default(), self.call(call))
            }
            StmtKind::Delay { duration, .. } => format!("delay({});", self.scalar(duration, Scalar::Int)),
            StmtKind::Assert { condition, message } => {
                let message =
                    message.clone().map(|text| format!(", {}", self.scalar(&Expr::Text(text), Scalar::Text)));
                format!(
                    "assertion({}{});",
                    self.scalar(condition, Scalar::Boolean),
                    message.unwrap_or_default()
                )
            }
            StmtKind::If { condition, then, otherwise } => {
                let text = format!("if ({}) {}", self.scalar(condition, Scalar::Boolean), self.block(then));
                if otherwise.is_empty() { text } else { format!("{text} else {}", self.block(otherwise)) }
            }
            StmtKind::Loop { condition, body, step } => self.repetition(condition, body, step),
            StmtKind::Switch { value, cases } => {
                let mut text = format!("switch ({}) {{", self.scalar(value, Scalar::Int));
                for case in cases {
                    let label = case
                        .label
                        .map_or("default".to_owned(), |label| format!("case {}", integer(label.into())));
                    text += &format!("{label}: {}", self.block(&case.body));
                }
                text + "}"
            }
            StmtKind::Break => "break;".to_owned(),
            StmtKind::Continue => "continue;".to_owned(),
            StmtKind::Return => "return;".to_owned(),
        }
    }

    fn assignment(&mut self, stmt: &Stmt, target: Var, subscripts: &[Subscript], value: &Expr) -> String {
        let whole = self.type_of_variable(target).unwrap_or(Scalar::Int.into());
        let ty = Type::array(whole.scalar, &whole.sizes()[subscripts.len()..]);
        if self.assigns_result(stmt) {
            return format!("return {}", self.value(value, &ty));
        }
        let mut place = self.name(target).to_owned();
        for subscript in subscripts {
            place += &format!("[{}]", self.scalar(&subscript.index, Scalar::Int));
        }
        match (ty.scalar, value) {
            (Scalar::Timer, Expr::Word(0)) if !ty.is_array() => format!("stopTimer({place})"),
            (Scalar::Timer, Expr::Word(1)) => format!("startTimer({place})"),
            _ => format!("{place} = {}", self.value(value, &ty)),
        }
    }

    fn repetition(&mut self, condition: &Expr, body: &[Stmt], step: &[Stmt]) -> String {
        let condition = self.scalar(condition, Scalar::Boolean);
        if step.iter().all(|stmt| matches!(stmt.kind, StmtKind::Assign { .. } | StmtKind::Call(_))) {
            let step: Vec<String> =
                step.iter().map(|stmt| self.statement(stmt).trim_end_matches(';').to_owned()).collect();
            return format!("for (; {condition}; {}) {}", step.join(", "), self.block(body));
        }
        // A step that is no list of expressions runs at the head of the next round, where `continue` goes too.
        let again = self.new_local(&Scalar::Boolean.into(), None);
        let (step, body) = (self.block(step), self.block(body));
        format!("while (true) {{ if ({again}) {step} {again} = true; if (!({condition})) break; {body} }}")
    }

    fn arguments(&mut self, signature: SignatureId, arguments: &[Argument]) -> String {
        let callee = self.printer.declarers[&signature].1;
        let mut texts = Vec::new();
        for (argument, parameter) in arguments.iter().zip(callee.parameters()) {
            let text = self.value(&argument.value, &parameter.ty);
            // A narrower type could fit another overload too.
            let needs_cast =
                self.printer.overloaded.contains(callee.name.as_str()) && !parameter.ty.is_array();
            texts.push(if needs_cast { self.cast(&parameter.ty, &text) } else { text });
        }
        texts.join(", ")
    }

    fn send(&mut self, stmt: &Stmt, send: &Send) -> String {
        let printer = self.printer;
        let (declarer, server) = printer.declarers[&send.signature];
        let has_server = |ty: &Type| matches!(ty.scalar, Scalar::Rebec(Some(class)) if printer.declared.class(class).find(send.signature).is_some());
        let ty =
            self.type_of(&send.receiver).filter(has_server).unwrap_or(Scalar::Rebec(Some(declarer)).into());
        let mut receiver = self.value(&send.receiver, &ty);
        let mut guard = String::new();
        if self
            .procedure
            .is_some_and(|own| printer.partly_cut.contains(&(self.rebec, own.signature, stmt.id)))
        {
            receiver = self.new_local(&ty, Some(receiver));
            guard = format!(
                "if ({receiver} == null || {receiver} instanceof {}) ",
                printer.marker(send.signature)
            );
        }
        let mut text =
            format!("{guard}{receiver}.{}({})", server.name, self.arguments(send.signature, &send.arguments));
        if !matches!(send.after, Expr::Word(0)) {
            text += &format!(" after({})", self.scalar(&send.after, Scalar::Int));
        }
        if let Some(deadline) = &send.deadline {
            text += &format!(" deadline({})", self.scalar(deadline, Scalar::Int));
        }
        text + ";"
    }
}
