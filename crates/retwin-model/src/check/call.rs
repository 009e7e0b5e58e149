//! Sends, method calls and built-ins.

use retwin_ast::{Expr as Ast, Name, Spanned};
use retwin_text::Span;
use smallvec::SmallVec;

use super::expr::Later;
use super::expr::{Operands, has_effects};
use super::{Callable, Checker, Syntax, Typed, fold};
use crate::ir::{
    Argument, Binary, Call, ClassId, Expr, Numeric, Op, ProcKind, RebecId, Scalar, Send, StmtKind, Type,
    Unary, Var,
};
use crate::{Construct, NameKind, Problem};

const BUILT_IN: [&str; 8] =
    ["delay", "assertion", "sqrt", "pow", "startTimer", "stopTimer", "getTimerValue", "getAllActors"];

type Arguments<'s> = SmallVec<[&'s Syntax; 4]>;

fn nothing() -> Typed {
    Typed::new(Expr::Word(0), Scalar::Void)
}

impl Checker<'_> {
    pub(super) fn enabled_arguments<'s>(&mut self, arguments: &'s [Syntax]) -> Arguments<'s> {
        let enabled = arguments.iter().filter_map(|argument| match &argument.node {
            Ast::Annotated(annotations, inner) => self.is_enabled(annotations).then_some(&**inner),
            _ => Some(argument),
        });
        enabled.collect()
    }

    /// The servers and methods called `name` that `class` declares or inherits.
    pub(super) fn overloads(&self, class: ClassId, name: &str) -> SmallVec<[Callable; 1]> {
        let mut found: SmallVec<[Callable; 1]> = SmallVec::new();
        for &owner in &self.classes[class.index()].lineage {
            let nearer = found.len();
            for callable in self.callables.get(&(owner, name)).into_iter().flatten() {
                let is_hidden = found[..nearer].iter().any(|other| other.parameters == callable.parameters);
                if callable.kind != ProcKind::Constructor && !is_hidden {
                    found.push(callable.clone());
                }
            }
        }
        found
    }

    pub(super) fn expect_count(
        &mut self,
        name: &str,
        expected: usize,
        found: usize,
        span: Span,
    ) -> Option<()> {
        if expected == found {
            Some(())
        } else {
            self.fail(Problem::ArgumentCount { name: name.to_owned(), expected, found }, span)
        }
    }

    /// Picks the overload that `values` fit, and converts them to its parameters.
    pub(super) fn apply<'c>(
        &mut self,
        name: &str,
        span: Span,
        overloads: &'c [Callable],
        values: Operands,
        syntax: &[&Syntax],
    ) -> Option<(&'c Callable, Vec<Argument>)> {
        let fits = |callable: &&Callable| {
            callable.parameters.len() == values.len()
                && values.iter().zip(&callable.parameters).all(|(v, ty)| self.fits(v, ty))
        };
        let chosen = match overloads {
            [only] => only,
            _ => match overloads.iter().filter(fits).collect::<Vec<_>>()[..] {
                [only] => only,
                [] => return self.fail(Problem::NoOverload(name.to_owned()), span),
                _ => return self.fail(Problem::AmbiguousCall(name.to_owned()), span),
            },
        };
        self.expect_count(name, chosen.parameters.len(), values.len(), span)?;
        let arguments =
            values.into_iter().zip(&chosen.parameters).zip(syntax).map(|((value, ty), syntax)| {
                Some(Argument {
                    value: self.convert(value, ty, syntax.span)?,
                    width: ty.width(),
                    span: syntax.span,
                })
            });
        Some((chosen, arguments.collect::<Option<_>>()?))
    }

    /// `timing` is `after` and `deadline`.
    pub(super) fn call(
        &mut self,
        object: Option<&Syntax>,
        name: &Spanned<Name>,
        arguments: &[Syntax],
        timing: [Option<&Syntax>; 2],
        span: Span,
    ) -> Option<Typed> {
        let arguments = self.enabled_arguments(arguments);
        let timing_has_effects = timing.into_iter().flatten().any(has_effects);
        let mut receiver = match object {
            Some(object) => self.expr(object)?,
            None => Typed::new(Expr::SelfRef, Scalar::Rebec(self.frame.class)),
        };
        let overloads = match (receiver.ty.scalar, receiver.ty.is_array()) {
            (Scalar::Rebec(Some(class)), false) => self.overloads(class, name.as_str()),
            _ => SmallVec::new(),
        };
        if overloads.is_empty() {
            if let Some(time) = timing[0].or(timing[1]).filter(|_| BUILT_IN.contains(&name.as_str())) {
                return self.misplaced(Construct::Timing, time.span);
            }
            return match object {
                None if BUILT_IN.contains(&name.as_str()) => self.built_in(name, &arguments, span),
                _ => self.list_method(receiver, object, name, &arguments, span),
            };
        }
        if timing_has_effects || arguments.iter().any(|argument| has_effects(argument)) {
            receiver = self.spill(receiver, span)?;
        }
        let values = self.operands(&arguments, Later::effects_if(timing_has_effects))?;
        let (callable, arguments) = self.apply(name.as_str(), name.span, &overloads, values, &arguments)?;
        self.record_use(name.span, callable.name);
        if callable.kind == ProcKind::Server {
            let (after, deadline) = self.timing(timing)?;
            let send =
                Send { receiver: receiver.expr, signature: callable.signature, arguments, after, deadline };
            return self.emit(StmtKind::Send(Box::new(send)), span).map(|()| nothing());
        }
        if let Some(time) = timing[0].or(timing[1]) {
            return self.misplaced(Construct::Timing, time.span);
        }
        if let (Scalar::Rebec(Some(class)), false) =
            (receiver.ty.scalar, matches!(receiver.expr, Expr::SelfRef))
        {
            self.note_foreign(class, span)?;
        }
        let live = self.frame.live;
        let result =
            (callable.result.scalar != Scalar::Void).then(|| self.temporary(callable.result.clone(), span));
        self.emit(
            StmtKind::Call(Box::new(Call { signature: callable.signature, arguments, result, live })),
            span,
        )?;
        Some(
            result.map_or_else(nothing, |local| {
                Typed::new(Expr::Var(Var::Local(local)), callable.result.clone())
            }),
        )
    }

    fn timing(&mut self, [after, deadline]: [Option<&Syntax>; 2]) -> Option<(Expr, Option<Expr>)> {
        let mut wait = after.map_or(Some(Expr::Word(0)), |time| self.integer(time))?;
        let Some(deadline) = deadline else { return Some((wait, None)) };
        if has_effects(deadline) {
            wait = self.spill(Typed::new(wait, Scalar::Int), deadline.span)?.expr;
        }
        Some((wait, Some(self.integer(deadline)?)))
    }

    /// `size()` and `get(i)` of a list of rebecs, or else the reason why `receiver` has no such member.
    fn list_method(
        &mut self,
        receiver: Typed,
        object: Option<&Syntax>,
        name: &Spanned<Name>,
        arguments: &[&Syntax],
        span: Span,
    ) -> Option<Typed> {
        match (receiver.ty.scalar, receiver.ty.sizes(), name.as_str(), object) {
            (Scalar::Rebec(_), &[length], "size", _) => {
                self.expect_count("size", 0, arguments.len(), name.span)?;
                Some(Typed::new(Expr::Word(length.into()), Scalar::Int))
            }
            (Scalar::Rebec(_), [_], "get", _) => {
                self.expect_count("get", 1, arguments.len(), name.span)?;
                self.element(receiver, arguments, span)
            }
            (Scalar::Rebec(Some(class)), [], called, _)
                if self.classes[class.index()].name.as_str() == called =>
            {
                self.fail(Problem::ConstructorCall(called.to_owned()), name.span)
            }
            (Scalar::Rebec(class @ Some(_)), [], ..) | (Scalar::Rebec(class), .., None) => {
                self.unknown(NameKind::Procedure, name.as_str(), name.span, |this| {
                    let lineage = class.map_or(&[][..], |class| &this.classes[class.index()].lineage);
                    let declared = this
                        .callables
                        .keys()
                        .filter(|(owner, _)| lineage.contains(owner))
                        .map(|(_, name)| *name);
                    declared.chain(BUILT_IN.into_iter().filter(|_| object.is_none())).collect()
                })
            }
            _ => self.mismatch(
                "a rebec of a known class (add a cast)",
                &receiver.ty,
                object.map_or(span, |object| object.span),
            ),
        }
    }

    fn built_in(&mut self, name: &Spanned<Name>, arguments: &[&Syntax], span: Span) -> Option<Typed> {
        let timer = Type::from(Scalar::Timer);
        let effect = match (name.as_str(), arguments) {
            ("delay", [duration]) => {
                StmtKind::Delay { live: self.frame.live, duration: self.integer(duration)? }
            }
            ("assertion", [condition]) => {
                StmtKind::Assert { condition: self.boolean(condition)?, message: None }
            }
            ("assertion", [condition, text]) => {
                let [condition, message] =
                    self.arguments_of(&[condition, text], [Scalar::Boolean, Scalar::Text])?;
                let message = if let Expr::Text(message) = message {
                    message
                } else {
                    self.text.get(text.span.range())?.into()
                };
                StmtKind::Assert { condition, message: Some(message) }
            }
            (which @ ("startTimer" | "stopTimer"), [target]) => {
                let place = self.place(target, Later::Nothing)?;
                if place.ty != timer {
                    return self.mismatch("`Timer`", &place.ty, target.span);
                }
                return self
                    .store(place, Expr::Word((which == "startTimer").into()), span)
                    .map(|_| nothing());
            }
            ("getTimerValue", [value]) => {
                let value = fold::unary(Unary::TimerValue, self.initial_value(value, &timer)?);
                return Some(Typed::new(value, Scalar::Int));
            }
            ("sqrt", [x]) => {
                let [x] = self.arguments_of(&[x], [Scalar::Double])?;
                return Some(Typed::new(fold::unary(Unary::SquareRoot, x), Scalar::Double));
            }
            ("pow", [x, y]) => {
                let [x, y] = self.arguments_of(&[x, y], [Scalar::Double; 2])?;
                return Some(Typed::new(
                    fold::binary(Binary(Op::Power, Numeric::Double), x, y),
                    Scalar::Double,
                ));
            }
            ("getAllActors", []) => {
                let all = Expr::Array((0..self.rebec_count).map(|i| Expr::Rebec(RebecId::new(i))).collect());
                return Some(Typed::new(all, Type::array(Scalar::Rebec(None), &[self.rebec_count as u32])));
            }
            (which, _) => {
                let expected = match which {
                    "getAllActors" => 0,
                    "pow" => 2,
                    _ => 1,
                };
                return self.expect_count(which, expected, arguments.len(), name.span).map(|()| nothing());
            }
        };
        self.emit(effect, span).map(|()| nothing())
    }

    fn arguments_of<const N: usize>(
        &mut self,
        arguments: &[&Syntax; N],
        types: [Scalar; N],
    ) -> Option<[Expr; N]> {
        let values = self.operands(arguments, Later::Nothing)?.into_iter().zip(arguments).zip(types);
        let converted = values.map(|((value, syntax), ty)| self.convert(value, &ty.into(), syntax.span));
        converted.collect::<Option<Vec<_>>>()?.try_into().ok()
    }
}
