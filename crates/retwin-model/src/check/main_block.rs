//! The `main` block.

use std::sync::Arc;

use retwin_ast::{ClassKind, Instance, Spanned};
use retwin_text::Span;

use super::expr::Later;
use super::{Callable, Checker, Syntax, Types};
use crate::ir::{
    Argument, ClassId, Expr, LocalId, Priority, ProcId, ProcKind, Procedure, Rebec, RebecId, Scalar, Send,
    Stmt, StmtId, StmtKind, Type, Var, extent,
};
use crate::{Limit, Problem};

impl<'a> Checker<'a> {
    pub(super) fn check_main(&mut self, lines: &[&'a Spanned<Instance>], span: Span) -> Vec<Rebec> {
        if self.within(Limit::Rebecs, lines.len(), span).is_none() {
            return Vec::new();
        }
        self.rebecs.reserve(lines.len());
        let mut classes = Vec::with_capacity(lines.len());
        for (index, line) in lines.iter().enumerate() {
            let class = self.class_named(&line.class);
            let name = line.name.as_str();
            if self.rebecs.insert(name, (RebecId::new(index), class)).is_some()
                || self.constants.contains_key(name)
            {
                self.duplicate(&line.name);
            }
            self.record_global(&line.name);
            classes.push(class);
        }
        let mut procedures = self.classes.iter().flat_map(|class| &class.procedures);
        let has_constructors = procedures.any(|procedure| procedure.kind == ProcKind::Constructor);
        let mut rebecs = Vec::with_capacity(lines.len());
        let mut stored = 0;
        for (line, class) in lines.iter().zip(classes).filter_map(|(line, class)| Some((line, class?))) {
            stored += extent(&self.classes[class.index()].fields);
            if self
                .within(Limit::StoredValues, stored, line.span)
                .and_then(|()| self.expand(class, line.span))
                .is_none()
            {
                break;
            }
            if !has_constructors || !line.arguments.is_empty() {
                self.start_with_initial(class, line.arguments.len());
            }
            rebecs.extend(self.rebec(line, class));
        }
        rebecs
    }

    fn rebec(&mut self, line: &Spanned<Instance>, class: ClassId) -> Option<Rebec> {
        if self.declarations[class.index()].kind != ClassKind::Concrete {
            return self.fail(Problem::Abstract(line.class.to_string()), line.class.span);
        }
        let priority = self.priority(&line.annotations).and_then(Priority::level);
        let known = self.known_rebecs(class, &line.known);
        let (constructor, arguments) = self.construction(class, &line.arguments, line.arguments.span)?;
        Some(Rebec {
            name: line.name.node.clone(),
            class,
            known: known?,
            constructor,
            arguments,
            priority,
            span: line.span,
        })
    }

    fn known_rebecs(&mut self, class: ClassId, list: &Spanned<Vec<Syntax>>) -> Option<Vec<Option<RebecId>>> {
        let given = self.enabled_arguments(list);
        let name = &self.classes[class.index()].name;
        let slots = &self.classes[class.index()].known;
        if extent(slots) != given.len() {
            let problem = Problem::KnownRebecCount {
                class: name.to_string(),
                expected: extent(slots),
                found: given.len(),
            };
            return self.fail(problem, list.span);
        }
        let types: Vec<Type> =
            slots.iter().flat_map(|slot| slot.words().map(|_| slot.ty.scalar.into())).collect();
        let bound = given.iter().zip(&types).map(|(value, ty)| match self.constant(value, ty)? {
            Expr::Rebec(rebec) => Some(Some(rebec)),
            _ => Some(None),
        });
        bound.collect()
    }

    pub(super) fn construction(
        &mut self,
        class: ClassId,
        arguments: &[Syntax],
        span: Span,
    ) -> Option<(Option<ProcId>, Vec<Argument>)> {
        let name = self.declarations[class.index()].name.as_str();
        let declared = self.callables.get(&(class, name)).into_iter().flatten();
        let constructors: Vec<Callable> =
            declared.filter(|c| c.kind == ProcKind::Constructor).cloned().collect();
        let arguments = self.enabled_arguments(arguments);
        if constructors.is_empty() {
            return self.expect_count(name, 0, arguments.len(), span).map(|()| (None, Vec::new()));
        }
        let values = self.operands(&arguments, Later::Nothing)?;
        let (constructor, arguments) = self.apply(name, span, &constructors, values, &arguments)?;
        Some((self.classes[class.index()].find(constructor.signature), arguments))
    }

    /// Rebeca 2.0 has no constructors: `msgsrv initial` takes the arguments from `main`. Gives the class a
    /// constructor that sends that message, which is taken before any other.
    fn start_with_initial(&mut self, id: ClassId, arity: usize) -> Option<()> {
        let class = &self.classes[id.index()];
        if class.procedures.iter().any(|procedure| procedure.kind == ProcKind::Constructor) {
            return None;
        }
        let (at, initial) =
            class.servers().find(|(_, server)| server.name.as_str() == "initial" && server.arity == arity)?;
        let initial = Procedure { priority: Some(Priority::Initial), ..initial.clone() };
        let parameters: Types = initial.parameters().iter().map(|parameter| parameter.ty.clone()).collect();
        let name = &self.declarations[id.index()].name;
        let signature = self.signature(ProcKind::Constructor, name.as_str(), parameters.clone());
        let forward = initial.parameters().iter().enumerate().map(|(i, parameter)| Argument {
            value: Expr::Var(Var::Local(LocalId::new(i))),
            width: parameter.ty.width(),
            span: parameter.span,
        });
        let send = Send {
            receiver: Expr::SelfRef,
            signature: initial.signature,
            arguments: forward.collect(),
            after: Expr::Word(0),
            deadline: None,
        };
        let constructor = Procedure {
            kind: ProcKind::Constructor,
            name: name.node.clone(),
            signature,
            priority: None,
            locals: initial.parameters().to_vec(),
            body: vec![Stmt { id: StmtId::new(0), kind: StmtKind::Send(Box::new(send)), span: initial.span }],
            statement_count: 1,
            ..initial
        };
        let callable = Callable {
            name: name.span,
            kind: ProcKind::Constructor,
            signature,
            parameters,
            result: Scalar::Void.into(),
        };
        self.callables.entry((id, name.as_str())).or_default().push(callable);
        let class = &mut self.classes[id.index()];
        class.procedures[at.index()] = Arc::new(initial);
        class.procedures.push(Arc::new(constructor));
        class.index_procedures();
        Some(())
    }
}
