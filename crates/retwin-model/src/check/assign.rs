//! Assignments, `++` and `--`.

use retwin_ast::{BinaryOp, Step};
use retwin_text::Span;

use super::convert::coerce;
use super::expr::{Later, has_effects, split_indices};
use super::{Checker, Syntax, Typed, fold};
use crate::Problem;
use crate::ir::{Expr, Op, Scalar, StmtKind, Subscript, Type, Var};

/// A variable, or a part of one.
pub(super) struct Place {
    var: Var,
    subscripts: Vec<Subscript>,
    pub(super) ty: Type,
}

/// Whether the value of an assignment is used, as in `x = (y = 1)`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Yield {
    Used,
    Dropped,
}

impl Place {
    fn read(&self) -> Typed {
        Typed::new(self.subscripts.iter().cloned().fold(Expr::Var(self.var), fold::element), self.ty.clone())
    }
}

impl Checker<'_> {
    /// If effects come later, the place stays the same whatever they do.
    pub(super) fn place(&mut self, syntax: &Syntax, later: Later) -> Option<Place> {
        let (base, indices) = split_indices(syntax);
        let is_named = matches!(base.node, retwin_ast::Expr::Name(_) | retwin_ast::Expr::Field(..));
        let whole = self.expr(base)?;
        let var = match whole.expr {
            Expr::Var(var @ (Var::Field(_) | Var::Local(_))) if is_named => var,
            _ => return self.fail(Problem::NotAssignable, syntax.span),
        };
        if indices.is_empty() {
            return Some(Place { var, subscripts: Vec::new(), ty: whole.ty });
        }
        let (subscripts, ty) = self.subscripts(&whole.ty, &indices, later, syntax.span)?;
        Some(Place { var, subscripts, ty })
    }

    /// A place that is both read and written, and so must not choose its index twice.
    fn updated_place(&mut self, syntax: &Syntax, later: Later) -> Option<Place> {
        let mut place = self.place(syntax, later)?;
        for subscript in &mut place.subscripts {
            if subscript.index.contains(|part| matches!(part, Expr::Choice(_))) {
                subscript.index =
                    self.spill(Typed::new(subscript.index.clone(), Scalar::Int), syntax.span)?.expr;
            }
        }
        Some(place)
    }

    pub(super) fn store(&mut self, place: Place, value: Expr, span: Span) -> Option<Typed> {
        let stored = place.read();
        self.emit(StmtKind::Assign { target: place.var, subscripts: place.subscripts.into(), value }, span)?;
        Some(stored)
    }

    pub(super) fn assignment(
        &mut self,
        op: Option<BinaryOp>,
        target: &Syntax,
        value: &Syntax,
        value_is: Yield,
        span: Span,
    ) -> Option<Typed> {
        let effects = has_effects(value);
        let later = Later::effects_if(effects || value_is == Yield::Used);
        let Some(op) = op else {
            let place = self.place(target, later)?;
            let value = self.initial_value(value, &place.ty)?;
            return self.store(place, value, span);
        };
        let place = self.updated_place(target, later)?;
        let old = if effects { self.spill(place.read(), target.span)? } else { place.read() };
        let operand = self.expr(value)?;
        let new = self.binary(op, (old, target.span), (operand, value.span))?;
        let new = self.convert(new, &place.ty, value.span)?;
        self.store(place, new, span)
    }

    pub(super) fn step(&mut self, step: Step, target: &Syntax, value_is: Yield, span: Span) -> Option<Typed> {
        let is_used = value_is == Yield::Used;
        let place = self.updated_place(target, Later::effects_if(is_used))?;
        if !place.ty.scalar.is_integer() {
            return self.mismatch("an integer", &place.ty, target.span);
        }
        let yields_old = is_used && matches!(step, Step::PostIncrement | Step::PostDecrement);
        let old = if yields_old { self.spill(place.read(), span)? } else { place.read() };
        let op =
            if matches!(step, Step::PreIncrement | Step::PostIncrement) { Op::Add } else { Op::Subtract };
        let new =
            self.arithmetic(op, (old.clone(), target.span), (Typed::new(Expr::Word(1), Scalar::Int), span))?;
        let new = coerce(new.expr, Scalar::Int, place.ty.scalar);
        let stored = self.store(place, new, span)?;
        Some(if yields_old { old } else { stored })
    }
}
