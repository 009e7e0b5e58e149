//! Types, and the conversions between them.

use retwin_ast::{self as ast, Expr as Ast, Name, Spanned};
use retwin_text::{Span, recurse};

use super::expr::has_effects;
use super::{Checker, Syntax, Typed, fold};
use crate::ir::{Class, ClassId, Expr, Scalar, Type, Unary};
use crate::{Limit, NameKind, Problem};

const BUILT_IN: [(&str, Scalar); 11] = [
    ("int", Scalar::Int),
    ("boolean", Scalar::Boolean),
    ("byte", Scalar::Byte),
    ("short", Scalar::Short),
    ("float", Scalar::Float),
    ("double", Scalar::Double),
    ("char", Scalar::Char),
    ("String", Scalar::Text),
    ("Timer", Scalar::Timer),
    ("ReactiveClass", Scalar::Rebec(None)),
    ("void", Scalar::Void),
];

pub(super) fn built_in_type(name: &str) -> Option<Scalar> {
    // Core models are free to call a class `Timer`.
    BUILT_IN.iter().find(|(known, _)| *known == name && name != "Timer").map(|(_, scalar)| *scalar)
}

pub(crate) fn type_name(classes: &[Class], ty: &Type) -> String {
    let name = match ty.scalar {
        Scalar::Rebec(Some(class)) => classes[class.index()].name.as_str(),
        scalar => BUILT_IN.iter().find(|(_, known)| *known == scalar).map_or("null", |(name, _)| name),
    };
    ty.sizes().iter().fold(name.to_owned(), |name, size| format!("{name}[{size}]"))
}

/// `expr`, of type `from`, as a value of type `to`.
pub(super) fn coerce(expr: Expr, from: Scalar, to: Scalar) -> Expr {
    if from == to || !from.is_number() || !to.is_number() {
        return expr;
    }
    match to {
        Scalar::Double if from.is_integer() => fold::unary(Unary::IntToDouble, expr),
        Scalar::Float if from.is_integer() => fold::unary(Unary::IntToFloat, expr),
        Scalar::Float => fold::unary(Unary::DoubleToFloat, expr),
        _ if to > from => expr,
        _ if !from.is_integer() => coerce(fold::unary(Unary::RealToInt, expr), Scalar::Int, to),
        Scalar::Byte => fold::unary(Unary::ToByte, expr),
        _ => fold::unary(Unary::ToShort, expr),
    }
}

impl Checker<'_> {
    pub(super) fn class_named(&mut self, name: &Spanned<Name>) -> Option<ClassId> {
        let found = self.class_ids.get(name.as_str()).copied();
        if let Some(class) = found {
            self.record_use(name.span, self.classes[class.index()].span);
        }
        found.or_else(|| {
            self.unknown(NameKind::Type, name.as_str(), name.span, |this| {
                this.class_ids.keys().copied().collect()
            })
        })
    }

    pub(super) fn scalar_named(&mut self, name: &Spanned<Name>) -> Option<Scalar> {
        let text = name.as_str();
        if let Some(scalar) = built_in_type(text) {
            return Some(scalar);
        }
        if let Some(&class) = self.class_ids.get(text) {
            self.record_use(name.span, self.classes[class.index()].span);
            return Some(Scalar::Rebec(Some(class)));
        }
        (text == "Timer").then_some(Scalar::Timer).or_else(|| {
            self.unknown(NameKind::Type, text, name.span, |this| {
                this.class_ids
                    .keys()
                    .copied()
                    .chain(BUILT_IN.map(|(name, _)| name))
                    .chain(["msgsrv"])
                    .collect()
            })
        })
    }

    /// A type, which may be `void`.
    pub(super) fn any_type(&mut self, ty: &ast::Type) -> Type {
        let resolved = self.scalar_named(&ty.name).and_then(|scalar| {
            // The only list is that of all rebecs, whose length is known.
            let resolved = if ty.is_list {
                Type::array(scalar, &[self.rebec_count as u32])
            } else {
                Type::array(scalar, &ty.sizes)
            };
            self.within(Limit::ArrayElements, resolved.width() as usize, ty.name.span).map(|()| resolved)
        });
        resolved.unwrap_or(Scalar::Unknown.into())
    }

    pub(super) fn variable_type(&mut self, ty: &ast::Type) -> Type {
        let resolved = self.any_type(ty);
        if resolved.scalar != Scalar::Void {
            return resolved;
        }
        self.mismatch::<()>("the type of a variable", &resolved, ty.name.span);
        Scalar::Unknown.into()
    }

    pub(super) fn type_name(&self, ty: &Type) -> String {
        type_name(&self.classes, ty)
    }

    pub(super) fn mismatch<T>(&mut self, expected: &str, found: &Type, span: Span) -> Option<T> {
        if found.scalar == Scalar::Unknown {
            return None;
        }
        self.fail(Problem::Mismatch { expected: expected.to_owned(), found: self.type_name(found) }, span)
    }

    pub(super) fn widens(&self, from: Scalar, to: Scalar) -> bool {
        match (from, to) {
            (Scalar::Null | Scalar::Rebec(_), Scalar::Rebec(None)) | (Scalar::Null, Scalar::Rebec(_)) => true,
            (Scalar::Rebec(Some(from)), Scalar::Rebec(Some(to))) => {
                self.classes[from.index()].lineage.contains(&to)
            }
            _ => from == to || (to.is_number() && from < to),
        }
    }

    pub(super) fn fits(&self, value: &Typed, ty: &Type) -> bool {
        ty.scalar == Scalar::Unknown || (value.ty.has_shape_of(ty) && self.widens(value.rank, ty.scalar))
    }

    pub(super) fn convert(&mut self, value: Typed, ty: &Type, span: Span) -> Option<Expr> {
        if !self.fits(&value, ty) {
            let found = Type::array(value.rank.max(value.ty.scalar.min(Scalar::Int)), value.ty.sizes());
            return self.mismatch(&format!("`{}`", self.type_name(ty)), &found, span);
        }
        Some(coerce(value.expr, value.ty.scalar, ty.scalar))
    }

    pub(super) fn boolean(&mut self, syntax: &Syntax) -> Option<Expr> {
        let value = self.expr(syntax)?;
        self.convert(value, &Scalar::Boolean.into(), syntax.span)
    }

    pub(super) fn integer(&mut self, syntax: &Syntax) -> Option<Expr> {
        let value = self.expr(syntax)?;
        self.convert(value, &Scalar::Int.into(), syntax.span)
    }

    /// A value of type `ty`, which for an array may be a list in braces.
    pub(super) fn initial_value(&mut self, syntax: &Syntax, ty: &Type) -> Option<Expr> {
        let Ast::Array(elements) = &syntax.node else {
            let value = self.expr(syntax)?;
            return self.convert(value, ty, syntax.span);
        };
        if ty.sizes().first() != Some(&(elements.len() as u32)) {
            let expected = format!("`{}`", self.type_name(ty));
            let problem = Problem::Mismatch { expected, found: format!("a list of {}", elements.len()) };
            return if ty.scalar == Scalar::Unknown { None } else { self.fail(problem, syntax.span) };
        }
        self.record_type(syntax.span, ty);
        let inner = Type::array(ty.scalar, &ty.sizes()[1..]);
        let last_effect = elements.iter().rposition(has_effects);
        let parts = elements.iter().enumerate().map(|(i, element)| {
            let part = Typed::new(recurse(|| self.initial_value(element, &inner))?, inner.clone());
            Some(if Some(i) < last_effect { self.spill(part, element.span)? } else { part }.expr)
        });
        parts.collect::<Option<_>>().map(fold::array)
    }

    /// The type that all the values convert to, and the narrowest that they all suit.
    pub(super) fn common_type(&mut self, values: &[(Typed, Span)]) -> Option<(Type, Scalar)> {
        let first = &values.first()?.0;
        let mut scalar = first.ty.scalar;
        let mut rank = first.rank;
        for (value, span) in &values[1..] {
            scalar = match value.ty.scalar {
                _ if !value.ty.has_shape_of(&first.ty) => None,
                other if self.widens(other, scalar) => Some(scalar),
                other if self.widens(scalar, other) => Some(other),
                _ => None,
            }
            .or_else(|| self.mismatch(&format!("`{}`", self.type_name(&first.ty)), &value.ty, *span))?;
            rank = if scalar.is_number() { rank.max(value.rank) } else { scalar };
        }
        Some((Type::array(scalar, first.ty.sizes()), rank))
    }

    pub(super) fn cast(&mut self, name: &Spanned<Name>, operand: &Syntax, span: Span) -> Option<Typed> {
        let to = self.scalar_named(name)?;
        let value = self.expr(operand)?;
        let from = value.ty.scalar;
        let is_interface =
            |scalar| matches!(scalar, Scalar::Rebec(Some(class)) if self.classes[class.index()].is_interface);
        let is_related = self.widens(from, to) || self.widens(to, from);
        let may_be_related = from.is_rebec() && to.is_rebec() && (is_interface(from) || is_interface(to));
        if value.ty.is_array() || !(is_related || may_be_related) {
            return self.mismatch(&format!("a value that can be cast to `{name}`"), &value.ty, operand.span);
        }
        let is_bare = span.end() == operand.span.end();
        let rest = self.text.get(span.end()..).unwrap_or_default().trim_start();
        let is_continued =
            rest.starts_with(['*', '/', '%', '+', '-']) && !rest.starts_with("//") && !rest.starts_with("/*");
        let narrows = to.is_number() && to < value.rank;
        if is_bare
            && is_continued
            && (narrows || (from.is_integer() && !to.is_integer() && rest.starts_with('/')))
        {
            self.report(Problem::AmbiguousCast, span);
        }
        Some(Typed {
            leading_cast: to.is_number().then_some(to),
            ..Typed::new(coerce(value.expr, from, to), to)
        })
    }
}
