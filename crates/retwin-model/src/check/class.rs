//! Classes: their ancestry, members and bodies.

use std::sync::Arc;

use retwin_ast::{self as ast, ClassKind, Member, Name, ProcedureKind, Spanned};
use retwin_text::Span;
use rustc_hash::FxHashSet;

use super::{Callable, Checker, Types};
use crate::ir::{
    Class, ClassId, FieldId, KnownId, ProcKind, Retention, Scalar, SignatureId, Type, Var, Variable, extent,
};
use crate::{Construct, Limit, Problem};

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    New,
    Open,
    Done,
}

/// The parent of each class, and an order that has ancestors first.
struct Hierarchy {
    visits: Vec<Visit>,
    parents: Vec<Option<ClassId>>,
    order: Vec<ClassId>,
}

impl<'a> Checker<'a> {
    pub(super) fn declare_classes(&mut self, tree: &'a ast::Program) {
        let count = tree.classes.len();
        self.class_ids.reserve(count);
        self.classes.reserve(count);
        self.members.reserve(4 * count);
        self.callables.reserve(4 * count);
        self.signatures.reserve(4 * count);
        for declaration in &tree.classes {
            if !self.is_enabled(&declaration.annotations) {
                continue;
            }
            let id = ClassId::new(self.classes.len());
            let name = &declaration.name;
            if self.class_ids.contains_key(name.as_str())
                || super::convert::built_in_type(name.as_str()).is_some()
            {
                self.duplicate(name);
                continue;
            }
            self.class_ids.insert(name.as_str(), id);
            self.declarations.push(declaration);
            self.classes.push(Class {
                name: name.node.clone(),
                lineage: vec![id],
                capacity: declaration.capacity,
                fields: Vec::new(),
                known: Vec::new(),
                procedures: Vec::new(),
                dispatch: Vec::new(),
                is_interface: declaration.kind == ClassKind::Interface,
                span: name.span,
            });
        }
    }

    pub(super) fn check_classes(&mut self) -> Option<()> {
        let count = self.classes.len();
        let mut hierarchy =
            Hierarchy { visits: vec![Visit::New; count], parents: vec![None; count], order: Vec::new() };
        for id in (0..count).map(ClassId::new) {
            self.trace_lineage(id, &mut hierarchy, 0)?;
        }
        let mut declared = Vec::with_capacity(count);
        for &id in &hierarchy.order {
            declared.push(self.declare_members(id, hierarchy.parents[id.index()]));
            self.expand(id, self.classes[id.index()].span)?;
        }
        for (&id, own) in hierarchy.order.iter().zip(declared) {
            self.check_bodies(id, own);
            self.expand(id, self.classes[id.index()].span)?;
        }
        Some(())
    }

    fn trace_lineage(&mut self, id: ClassId, hierarchy: &mut Hierarchy, depth: usize) -> Option<()> {
        let declaration = self.declarations[id.index()];
        match hierarchy.visits[id.index()] {
            Visit::Done => return Some(()),
            Visit::Open => {
                return self
                    .fail(Problem::InheritanceCycle(declaration.name.to_string()), declaration.name.span);
            }
            Visit::New => hierarchy.visits[id.index()] = Visit::Open,
        }
        let supertypes = declaration.parent.iter().map(|name| (name, false));
        for (name, wants_interface) in
            supertypes.chain(declaration.interfaces.iter().map(|name| (name, true)))
        {
            let above = self.class_named(name)?;
            if self.classes[above.index()].is_interface != wants_interface {
                let expected = if wants_interface { "an interface" } else { "a class" };
                return self.mismatch(expected, &Scalar::Rebec(Some(above)).into(), name.span);
            }
            self.within(Limit::Ancestors, depth + 1, name.span)?;
            self.trace_lineage(above, hierarchy, depth + 1)?;
            if !wants_interface {
                hierarchy.parents[id.index()] = Some(above);
            }
            for ancestor in self.classes[above.index()].lineage.clone() {
                let lineage = &mut self.classes[id.index()].lineage;
                if !lineage.contains(&ancestor) {
                    lineage.push(ancestor);
                }
            }
            self.within(Limit::Ancestors, self.classes[id.index()].lineage.len() - 1, name.span)?;
        }
        hierarchy.visits[id.index()] = Visit::Done;
        hierarchy.order.push(id);
        Some(())
    }

    fn declare_members(
        &mut self,
        id: ClassId,
        parent: Option<ClassId>,
    ) -> Vec<(&'a ast::Procedure, Callable)> {
        if let Some(Class { fields, known, .. }) = parent.map(|parent| &self.classes[parent.index()]) {
            let inherited = (fields.clone(), known.clone());
            let class = &mut self.classes[id.index()];
            (class.fields, class.known) = inherited;
        }
        let declaration = self.declarations[id.index()];
        let mut procedures = Vec::with_capacity(declaration.members.len());
        for member in &declaration.members {
            let is_signature = matches!(&member.node, Member::Procedure(p) if p.body.is_none());
            if declaration.kind == ClassKind::Interface && !is_signature {
                self.misplaced::<()>(Construct::Other, member.span);
                continue;
            }
            match &member.node {
                Member::KnownRebecs(lines) => {
                    for line in lines {
                        self.declare_variables(id, line, Section::KnownRebecs);
                    }
                }
                Member::StateVariables(lines) => {
                    for line in lines {
                        self.declare_variables(id, line, Section::StateVariables);
                    }
                }
                Member::Procedure(procedure) => {
                    procedures.extend(
                        self.declare_procedure(id, procedure).map(|callable| (&**procedure, callable)),
                    );
                }
                _ => self.report(Problem::Misplaced(Construct::Other), member.span),
            }
        }
        procedures
    }

    fn declare_variables(&mut self, class: ClassId, line: &'a ast::Variables, section: Section) {
        if !self.is_enabled(&line.annotations) {
            return;
        }
        let mut ty = self.variable_type(&line.ty);
        if section == Section::KnownRebecs && !ty.scalar.is_rebec() {
            self.mismatch::<()>("a class or interface", &ty, line.ty.name.span);
            ty = Scalar::Unknown.into();
        }
        for ast::Declarator { name, value, .. } in &line.declarators {
            if let Some(value) = value {
                self.misplaced::<()>(Construct::InitialValue, value.span);
            }
            let Class { fields, known, .. } = &mut self.classes[class.index()];
            let (var, list) = match section {
                Section::KnownRebecs => (Var::Known(KnownId::new(known.len())), known),
                Section::StateVariables => (Var::Field(FieldId::new(fields.len())), fields),
            };
            let offset = extent(list);
            if offset + ty.width() as usize > Limit::StoredValues.maximum() {
                return self.report(Problem::TooLarge(Limit::StoredValues), name.span);
            }
            list.push(variable(name, ty.clone(), offset as u32, name.span));
            if self.members.insert((class, name.as_str()), (var, ty.clone())).is_some() {
                self.duplicate(name);
            }
        }
    }

    fn declare_procedure(&mut self, class: ClassId, procedure: &'a ast::Procedure) -> Option<Callable> {
        let name = &procedure.name;
        let (kind, result) = match &procedure.kind {
            ProcedureKind::Constructor => (ProcKind::Constructor, None),
            ProcedureKind::Server => (ProcKind::Server, None),
            ProcedureKind::Method(result) => (ProcKind::Method, Some(result)),
            _ => return self.misplaced(Construct::Other, name.span),
        };
        let is_enabled = match kind {
            ProcKind::Server => self.is_enabled_with_priority(&procedure.annotations),
            _ => self.is_enabled(&procedure.annotations),
        };
        if !is_enabled {
            return None;
        }
        if kind == ProcKind::Constructor && name.node != self.classes[class.index()].name {
            return self.fail(Problem::MisnamedConstructor(name.to_string()), name.span);
        }
        let result = result.map_or(Scalar::Void.into(), |ty| self.any_type(ty));
        let parameters: Types =
            procedure.parameters.iter().map(|parameter| self.variable_type(&parameter.ty)).collect();
        let signature = self.signature(kind, name.as_str(), parameters.clone());
        if kind == ProcKind::Method
            && let Some(overridden) =
                self.overloads(class, name.as_str()).into_iter().find(|c| c.signature == signature)
            && overridden.result != result
        {
            let expected =
                format!("the result `{}` of the method overridden", self.type_name(&overridden.result));
            return self.mismatch(&expected, &result, name.span);
        }
        let callable = Callable { name: name.span, kind, signature, parameters, result };
        if kind == ProcKind::Constructor {
            self.record_use(name.span, self.classes[class.index()].span);
        }
        let overloads = self.callables.entry((class, name.as_str())).or_default();
        if overloads.iter().any(|other| other.signature == signature) {
            return self.fail(Problem::Duplicate(name.to_string()), name.span);
        }
        overloads.push(callable.clone());
        Some(callable)
    }

    pub(super) fn signature(&mut self, kind: ProcKind, name: &'a str, parameters: Types) -> SignatureId {
        let fresh = SignatureId::new(self.signatures.len());
        *self.signatures.entry((kind, name, parameters)).or_insert(fresh)
    }

    /// Gives the class its own procedures and those that it inherits, abstract ones included.
    fn check_bodies(&mut self, id: ClassId, own: Vec<(&'a ast::Procedure, Callable)>) {
        let mut procedures = Vec::with_capacity(own.len());
        if let [_, ancestors @ ..] = &self.classes[id.index()].lineage[..]
            && !ancestors.is_empty()
        {
            // The lineage has the parent before any interface, so a body wins over a bare signature.
            let mut taken: FxHashSet<_> = own.iter().map(|(_, callable)| callable.signature).collect();
            let inherited = ancestors.iter().flat_map(|ancestor| &self.classes[ancestor.index()].procedures);
            procedures.extend(
                inherited.filter(|p| p.kind != ProcKind::Constructor && taken.insert(p.signature)).cloned(),
            );
        }
        procedures.extend(
            own.iter().map(|(declaration, callable)| Arc::new(self.procedure(id, declaration, callable))),
        );
        let declaration = self.declarations[id.index()];
        if let Some(missing) =
            procedures.iter().find(|p| p.is_abstract && declaration.kind == ClassKind::Concrete)
        {
            self.report(Problem::NotImplemented(missing.name.to_string()), declaration.name.span);
        }
        self.classes[id.index()].procedures = procedures;
        self.classes[id.index()].index_procedures();
    }
}

pub(super) fn variable(name: &Spanned<Name>, ty: Type, offset: u32, span: Span) -> Variable {
    Variable { name: name.node.clone(), ty, offset, retention: Retention::Kept, span }
}

/// Where in a class a variable is declared.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    KnownRebecs,
    StateVariables,
}
