//! Expressions.

use retwin_ast::{BinaryOp, Expr as Ast, Literal, Name, Spanned};
use retwin_text::{Span, recurse};
use smallvec::SmallVec;

use super::assign::Yield;
use super::convert::coerce;
use super::{Checker, Syntax, Typed, fold};
use crate::ir::{ClassId, Clock, Expr, ProcKind, Scalar, StmtKind, Subscript, Type, Var, word_of_real};
use crate::{Construct, Limit, NameKind};

const CLOCKS: [(&str, Clock); 4] = [
    ("now", Clock::Now),
    ("currentMessageArrival", Clock::Arrival),
    ("currentMessageDeadline", Clock::Deadline),
    ("currentMessageWaitingTime", Clock::WaitingTime),
];

pub(super) type Operands = SmallVec<[Typed; 2]>;

/// Whether lowering `syntax` may emit a statement that changes a variable or lets time pass.
pub(super) fn has_effects(syntax: &Syntax) -> bool {
    match &syntax.node {
        Ast::Literal(_) | Ast::Name(_) | Ast::SelfRef => false,
        Ast::Assign(..) | Ast::Step(..) | Ast::Call { .. } => true,
        Ast::Binary(_, a, b) | Ast::Index(a, b) => recurse(|| has_effects(b) || has_effects(a)),
        other => recurse(|| other.children().into_iter().any(has_effects)),
    }
}

/// `a[i][j]` as `a` and `[i, j]`.
pub(super) fn split_indices(mut syntax: &Syntax) -> (&Syntax, SmallVec<[&Syntax; 2]>) {
    let mut indices = SmallVec::new();
    while let Ast::Index(array, index) = &syntax.node {
        indices.push(&**index);
        syntax = array;
    }
    indices.reverse();
    (syntax, indices)
}

/// What comes between computing some values and using them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Later {
    /// Something that may change what they were computed from, so they are kept in temporaries.
    Effects,
    Nothing,
}

impl Later {
    pub(super) fn effects_if(condition: bool) -> Self {
        if condition { Self::Effects } else { Self::Nothing }
    }
}

impl Checker<'_> {
    /// An expression that has a value.
    pub(super) fn expr(&mut self, syntax: &Syntax) -> Option<Typed> {
        let value = self.any_expr(syntax)?;
        match value.ty.scalar {
            Scalar::Void | Scalar::Unknown => self.mismatch("a value", &value.ty, syntax.span),
            _ => Some(value),
        }
    }

    pub(super) fn any_expr(&mut self, syntax: &Syntax) -> Option<Typed> {
        let value = match &syntax.node {
            _ if self.property.is_some() => recurse(|| self.property_expr(syntax)),
            Ast::Literal(literal) => self.literal(literal, syntax.span),
            Ast::Name(name) => self.name(name.as_str(), syntax.span),
            Ast::SelfRef if self.frame.class.is_some() => {
                Some(Typed::new(Expr::SelfRef, Scalar::Rebec(self.frame.class)))
            }
            Ast::SelfRef => self.misplaced(Construct::SelfRef, syntax.span),
            _ => recurse(|| self.compound_expr(syntax)),
        };
        if let Some(value) = &value {
            self.record_type(syntax.span, &value.ty);
        }
        value
    }

    pub(super) fn compound_expr(&mut self, syntax: &Syntax) -> Option<Typed> {
        let span = syntax.span;
        match &syntax.node {
            Ast::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                let decided = Spanned::new(Ast::Literal(Literal::Boolean(*op == BinaryOp::Or)), span);
                let test = self.boolean(left)?;
                let (yes, no) =
                    if *op == BinaryOp::And { (&**right, &decided) } else { (&decided, &**right) };
                self.select(Some(test), &[yes, no], Some(Scalar::Boolean), span)
            }
            Ast::Binary(op, left, right) => {
                let mut first = self.expr(left)?;
                if has_effects(right) {
                    first = self.spill(first, left.span)?;
                }
                let second = self.expr(right)?;
                self.binary(*op, (first, left.span), (second, right.span))
            }
            Ast::Unary(op, operand) => self.unary(*op, operand),
            Ast::Index(..) => {
                let (array, indices) = split_indices(syntax);
                let array = self.expr(array)?;
                self.element(array, &indices, span)
            }
            Ast::Field(object, name) => self.field(object, name),
            Ast::Call { receiver, name, arguments } => {
                self.call(receiver.as_deref(), name, arguments, [None; 2], span)
            }
            Ast::Assign(op, target, value) => self.assignment(*op, target, value, Yield::Used, span),
            Ast::Step(step, target) => self.step(*step, target, Yield::Used, span),
            Ast::Cast(ty, operand) => self.cast(ty, operand, span),
            Ast::Choice(options) => self.select(None, &options.iter().collect::<Vec<_>>(), None, span),
            Ast::Conditional(test, yes, no) => {
                let test = self.boolean(test)?;
                self.select(Some(test), &[yes, no], None, span)
            }
            Ast::InstanceOf(rebec, class) => {
                let value = self.expr(rebec)?;
                let class = self.class_named(class)?;
                let value = self.convert(value, &Scalar::Rebec(None).into(), rebec.span)?;
                Some(Typed::new(Expr::InstanceOf(class, value.into()), Scalar::Boolean))
            }
            Ast::New { class, known, arguments } => {
                let class = self.class_named(class)?;
                self.operands(&known.iter().collect::<Vec<_>>(), Later::Nothing)?;
                self.construction(class, arguments, span)?;
                self.note_unsupported(Construct::New, span)?;
                Some(Typed::new(Expr::Word(0), Scalar::Rebec(Some(class))))
            }
            _ => self.misplaced(Construct::Other, span),
        }
    }

    pub(super) fn literal(&mut self, literal: &Literal, span: Span) -> Option<Typed> {
        let (word, scalar, rank) = match *literal {
            Literal::Int(value @ ..=127) => (value.into(), Scalar::Int, Scalar::Byte),
            Literal::Int(value @ ..=32767) => (value.into(), Scalar::Int, Scalar::Short),
            Literal::Int(value) => (value.into(), Scalar::Int, Scalar::Int),
            Literal::Float(value) => (word_of_real(value.into()), Scalar::Float, Scalar::Float),
            Literal::Double(value) => (word_of_real(value), Scalar::Double, Scalar::Float),
            Literal::Boolean(value) => (value.into(), Scalar::Boolean, Scalar::Boolean),
            Literal::Char(value) => (u32::from(value).into(), Scalar::Char, Scalar::Char),
            Literal::Null => (0, Scalar::Null, Scalar::Null),
            Literal::String(ref text) => {
                self.within(Limit::StringBytes, text.len(), span)?;
                return Some(Typed::new(Expr::Text(text.as_str().into()), Scalar::Text));
            }
            _ => return self.misplaced(Construct::Other, span),
        };
        Some(Typed { rank, ..Typed::new(Expr::Word(word), scalar) })
    }

    fn member(&mut self, class: ClassId, name: &str, span: Span) -> Option<Typed> {
        let class = &self.classes[class.index()];
        let (var, ty) = class.lineage.iter().find_map(|&owner| self.members.get(&(owner, name)))?.clone();
        match var {
            Var::Field(field) => self.record_use(span, class.fields[field.index()].span),
            Var::Known(known) => self.record_use(span, class.known[known.index()].span),
            Var::Local(_) => {}
        }
        Some(Typed::new(Expr::Var(var), ty))
    }

    fn member_names(&self, class: Option<ClassId>) -> impl Iterator<Item = &str> {
        let classes = class.into_iter().map(|class| &self.classes[class.index()]);
        classes
            .flat_map(|class| class.fields.iter().chain(&class.known))
            .map(|variable| variable.name.as_str())
    }

    fn name(&mut self, name: &str, span: Span) -> Option<Typed> {
        if let Some(&local) = self.frame.visible.get(name) {
            self.record_use(span, self.frame.locals[local.index()].span);
            return Some(Typed::new(
                Expr::Var(Var::Local(local)),
                self.frame.locals[local.index()].ty.clone(),
            ));
        }
        if let Some(member) = self.frame.class.and_then(|class| self.member(class, name, span)) {
            return Some(member);
        }
        if let Some(value) = self.constants.get(name).cloned() {
            self.record_use_of_global(name, span);
            self.note_if_wrapped(name, &value, span);
            return Some(value);
        }
        if let Some(&(rebec, class)) = self.rebecs.get(name) {
            self.record_use_of_global(name, span);
            return Some(Typed::new(Expr::Rebec(rebec), Scalar::Rebec(Some(class?))));
        }
        match (name, CLOCKS.iter().find(|(known, _)| *known == name), self.frame.kind) {
            ("sender", _, Some(ProcKind::Server)) => Some(Typed::new(Expr::Sender, Scalar::Rebec(None))),
            ("sender", ..) => self.misplaced(Construct::Sender, span),
            (_, Some((_, clock)), Some(_)) => Some(Typed::new(Expr::Clock(*clock), Scalar::Int)),
            _ => self.unknown(NameKind::Variable, name, span, |this| {
                let declared =
                    this.frame.visible.keys().chain(this.constants.keys()).chain(this.rebecs.keys()).copied();
                let built_in =
                    CLOCKS.iter().map(|(name, _)| *name).chain(["sender", "self", "true", "false", "null"]);
                declared.chain(this.member_names(this.frame.class)).chain(built_in).collect()
            }),
        }
    }

    fn field(&mut self, object: &Syntax, name: &Spanned<Name>) -> Option<Typed> {
        let owner = self.expr(object)?;
        let (Scalar::Rebec(Some(class)), false) = (owner.ty.scalar, owner.ty.is_array()) else {
            return self.mismatch("a rebec", &owner.ty, object.span);
        };
        let Some(member) = self.member(class, name.as_str(), name.span) else {
            return self.unknown(NameKind::Variable, name.as_str(), name.span, |this| {
                this.member_names(Some(class)).collect()
            });
        };
        if matches!(owner.expr, Expr::SelfRef) {
            return Some(member);
        }
        self.note_foreign(class, object.span.to(name.span))?;
        Some(Typed::new(Expr::Var(Var::Local(self.temporary(member.ty.clone(), name.span))), member.ty))
    }

    /// The official compiler lets a rebec reach into another of its own class. That has no meaning for actors.
    pub(super) fn note_foreign(&mut self, class: ClassId, span: Span) -> Option<()> {
        match self.frame.class {
            Some(own) if self.classes[own.index()].lineage.contains(&class) => {
                self.note_unsupported(Construct::ForeignMember, span)
            }
            _ => self.misplaced(Construct::ForeignMember, span),
        }
    }

    /// Lowers expressions from left to right. Each keeps its value whatever the later ones do, and, with
    /// `effects_follow`, whatever comes after them all.
    pub(super) fn operands(&mut self, all: &[&Syntax], later: Later) -> Option<Operands> {
        let before_effects = if later == Later::Effects {
            all.len()
        } else {
            all.iter().skip(1).rposition(|s| has_effects(s)).map_or(0, |at| at + 1)
        };
        let lower = |(i, syntax): (usize, &&Syntax)| {
            let value = self.expr(syntax)?;
            if i < before_effects { self.spill(value, syntax.span) } else { Some(value) }
        };
        all.iter().enumerate().map(lower).collect()
    }

    /// The subscripts that `indices` apply to a value of type `ty`, and the type of the element.
    pub(super) fn subscripts(
        &mut self,
        ty: &Type,
        indices: &[&Syntax],
        later: Later,
        span: Span,
    ) -> Option<(Vec<Subscript>, Type)> {
        if indices.len() > ty.sizes().len() {
            return self.mismatch("an array", &ty.scalar.into(), span);
        }
        let mut subscripts = Vec::with_capacity(indices.len());
        for (depth, value) in self.operands(indices, later)?.into_iter().enumerate() {
            if value.ty.is_array() || !value.ty.scalar.is_number() {
                return self.mismatch("a number", &value.ty, indices[depth].span);
            }
            let length = ty.sizes()[depth];
            let stride = ty.sizes()[depth + 1..].iter().product();
            subscripts.push(Subscript {
                index: coerce(value.expr, value.ty.scalar, Scalar::Int),
                length,
                stride,
            });
        }
        Some((subscripts, Type::array(ty.scalar, &ty.sizes()[indices.len()..])))
    }

    pub(super) fn element(&mut self, mut array: Typed, indices: &[&Syntax], span: Span) -> Option<Typed> {
        if !matches!(array.expr, Expr::Var(_)) && indices.iter().any(|index| has_effects(index)) {
            array = self.spill(array, span)?;
        }
        let (subscripts, ty) = self.subscripts(&array.ty, indices, Later::Nothing, span)?;
        Some(Typed::new(subscripts.into_iter().fold(array.expr, fold::element), ty))
    }

    /// One of `options`: the first or second by `test`, or without a test any of them.
    fn select(
        &mut self,
        test: Option<Expr>,
        options: &[&Syntax],
        required: Option<Scalar>,
        span: Span,
    ) -> Option<Typed> {
        let mut effects = SmallVec::<[_; 2]>::new();
        let mut values = SmallVec::<[_; 2]>::new();
        for option in options {
            let (block, value) = self.captured(|this| match required {
                Some(scalar) => {
                    this.initial_value(option, &scalar.into()).map(|expr| Typed::new(expr, scalar))
                }
                None => this.expr(option),
            });
            effects.push(block);
            values.push((value?, option.span));
        }
        let (ty, rank) = self.common_type(&values)?;
        let mut values = values.into_iter().map(|(value, _)| coerce(value.expr, value.ty.scalar, ty.scalar));
        let expr = if effects.iter().all(Vec::is_empty) {
            match test {
                Some(test) => fold::conditional(
                    test,
                    values.next()?,
                    values.next()?,
                    ty.scalar == Scalar::Boolean && !ty.is_array(),
                ),
                None => Expr::Choice(values.collect()),
            }
        } else {
            // Only the effects of the option taken may happen.
            let result = self.temporary(ty.clone(), span);
            for (block, value) in effects.iter_mut().zip(values) {
                block.append(&mut self.captured(|this| this.emit_store(result, value, span)).0);
            }
            let mut blocks = effects.into_iter();
            let branch = match test {
                Some(condition) => {
                    StmtKind::If { condition, then: blocks.next()?, otherwise: blocks.next()? }
                }
                None => {
                    let cases = blocks.zip(0..).map(|(mut body, label)| {
                        body.push(self.statement_of(StmtKind::Break, span));
                        crate::ir::Case { label: Some(label), body }
                    });
                    StmtKind::Switch {
                        cases: cases.collect(),
                        value: Expr::Choice((0..options.len() as i64).map(Expr::Word).collect()),
                    }
                }
            };
            self.emit(branch, span)?;
            Expr::Var(Var::Local(result))
        };
        Some(Typed { rank, ..Typed::new(expr, ty) })
    }
}
