//! The terms of expressions, and the conditions under which they fail.

use retwin_model::ir::{Binary, Expr, Numeric, Op, Subscript, Unary, Var};
use retwin_text::recurse;

use super::{Chooser, Executor, Path};
use crate::side::Side;
use crate::term::{BitOp, Function, ONE, Term, Terms, ZERO};

impl<'a> Executor<'_, 'a> {
    /// The value and its width. `guard` says on which runs it is evaluated.
    pub(crate) fn evaluate(&mut self, expr: &'a Expr, path: &Path, guard: Term) -> (Term, u32) {
        // Any value will do, since a halt ends the proof.
        if self.stage.terms.work.visit(1).is_none() {
            return (ZERO, 1);
        }
        recurse(|| match expr {
            Expr::Zeros(width) => (ZERO, *width),
            Expr::Table(words) => (self.terms().table(words), words.len() as u32),
            Expr::Var(var) => self.variable(*var, path),
            Expr::Element(parts) => (self.element(&parts.0, &parts.1, path, guard), parts.1.stride),
            Expr::Array(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.evaluate(part, path, guard)).collect();
                concatenate(self.terms(), &parts)
            }
            Expr::Unary(op, operand) => {
                let (value, width) = self.evaluate(operand, path, guard);
                let terms = self.terms();
                (
                    if width == 1 {
                        unary(terms, *op, value)
                    } else {
                        terms.apply(Function::Unary(*op as u8), [value, ZERO])
                    },
                    width,
                )
            }
            Expr::Conditional(parts) => {
                // A part of a condition seldom has a counterpart, so none is searched for.
                let (holds, _) = self.evaluate(&parts[0], path, guard);
                let holds = self.terms().truth(holds);
                let guards = [holds, self.terms().not(holds)].map(|taken| self.terms().and(guard, taken));
                let (then, width) = self.evaluate(&parts[1], path, guards[0]);
                let (otherwise, _) = self.evaluate(&parts[2], path, guards[1]);
                (self.terms().ite(holds, then, otherwise), width)
            }
            Expr::Choice(options) => self.choice(options, path, guard),
            _ => (self.scalar(expr, path, guard), 1),
        })
    }

    pub(super) fn condition(&mut self, expr: &'a Expr, path: &Path, guard: Term) -> Term {
        let (value, _) = self.evaluate(expr, path, guard);
        let holds = self.terms().truth(value);
        let holds = self.shared(holds);
        if self.side == Side::First {
            let opposite = self.terms().not(holds);
            self.shared(opposite);
        }
        holds
    }

    fn scalar(&mut self, expr: &'a Expr, path: &Path, guard: Term) -> Term {
        let operands: Vec<Term> = expr.children().map(|part| self.evaluate(part, path, guard).0).collect();
        let (pairing, side) = (self.stage.pairing, self.side);
        let terms = &mut self.stage.terms;
        match expr {
            Expr::Word(word) => terms.word(*word),
            Expr::Text(text) => terms.apply(Function::Text(text.clone()), []),
            Expr::Rebec(rebec) => terms.constant(pairing.word(side, Some(*rebec))),
            Expr::SelfRef => terms.constant(pairing.word(side, Some(self.stage.rebec.ids[side]))),
            Expr::Sender => terms.apply(Function::Sender, []),
            Expr::Clock(clock) => terms.apply(Function::Clock(*clock as u8), [path.epoch]),
            Expr::Append(scalar, _) => terms.apply(Function::Append(*scalar), operands),
            Expr::InstanceOf(class, _) => {
                let instances = pairing.instances(side, *class);
                terms.work.visit(instances.len());
                instances.iter().fold(ZERO, |any, &word| {
                    let word = terms.constant(word);
                    let is_it = terms.equal(operands[0], word);
                    terms.or(any, is_it)
                })
            }
            Expr::Binary(op, _) => {
                let (value, fails) = binary(terms, *op, operands[0], operands[1]);
                self.fail_if(guard, fails);
                value
            }
            _ => unreachable!("`evaluate` takes all that can be an array"),
        }
    }

    fn variable(&mut self, var: Var, path: &Path) -> (Term, u32) {
        let variable = self.class.variable(self.procedure(), var);
        let value = match var {
            Var::Field(field) => path.fields[field.index()],
            Var::Local(local) => path.locals[local.index()],
            Var::Known(_) => {
                let (pairing, side) = (self.stage.pairing, self.side);
                let rebec = pairing.programs[side].rebec(self.stage.rebec.ids[side]);
                let words =
                    rebec.known[variable.words()].iter().map(|&bound| pairing.word(side, bound).into());
                self.terms().table(&words.collect())
            }
        };
        (value, variable.ty.width())
    }

    pub(super) fn index(&mut self, subscript: &'a Subscript, path: &Path, guard: Term) -> Term {
        let (index, _) = self.evaluate(&subscript.index, path, guard);
        let is_within = self.terms().is_within(index, subscript.length);
        let is_outside = self.terms().not(is_within);
        self.fail_if(guard, is_outside);
        index
    }

    fn element(&mut self, mut array: &'a Expr, subscript: &'a Subscript, path: &Path, guard: Term) -> Term {
        let (value, whole) = self.evaluate(array, path, guard);
        let index = self.index(subscript, path, guard);
        let offset = self.terms().scale(index, subscript.stride as i32);
        let element = self.terms().load(value, whole, offset, subscript.stride);
        while let Expr::Element(parts) = array {
            array = &parts.0;
        }
        match array {
            Expr::Var(var) if subscript.stride == 1 => {
                let scalar = self.class.variable(self.procedure(), *var).ty.scalar;
                self.terms().typed(element, scalar)
            }
            _ => element,
        }
    }

    /// The number of the next choice of a kind.
    pub(super) fn next_choice(&mut self, chooser: Chooser) -> usize {
        let count = self.effects.choices.entry(chooser).or_default();
        *count += 1;
        *count
    }

    fn choice(&mut self, options: &'a [Expr], path: &Path, guard: Term) -> (Term, u32) {
        let failed_before = self.effects.fails;
        let mut width = 1;
        let mut outcomes = Vec::new();
        for option in options {
            self.effects.fails = ZERO;
            let value;
            (value, width) = self.evaluate(option, path, guard);
            outcomes.push((value, self.effects.fails));
        }
        // Constant options name the choice, whatever their order. Others are known only by their number.
        let key = if options.iter().all(Expr::is_constant) {
            outcomes.sort_unstable();
            outcomes.dedup();
            self.terms().apply(Function::Tuple, outcomes.iter().map(|outcome| outcome.0).collect::<Vec<_>>())
        } else {
            self.terms().constant(options.len() as i32)
        };
        let selector = self.selector(key, outcomes.len(), path);
        let terms = &mut self.stage.terms;
        let (mut value, mut fails) = outcomes.pop().unwrap_or((ZERO, ONE));
        for (position, option) in outcomes.into_iter().enumerate() {
            let position = terms.constant(position as i32);
            let is_taken = terms.equal(selector, position);
            value = terms.ite(is_taken, option.0, value);
            fails = terms.ite(is_taken, option.1, fails);
        }
        self.effects.fails = terms.or(failed_before, fails);
        (value, width)
    }

    fn selector(&mut self, key: Term, options: usize, path: &Path) -> Term {
        if let Some(picks) = self.picks.filter(|_| self.depth == 0) {
            let pick = picks.get(self.effects.dictated.len()).copied().unwrap_or(0);
            self.effects.dictated.push(options);
            return self.terms().constant(pick as i32);
        }
        // The epoch is an argument, so that a choice before a delay is never taken for one after it.
        let function = Function::Selector(self.depth, key, self.next_choice(Chooser::Options(key)));
        self.terms().apply(function, [path.epoch])
    }
}

fn concatenate(terms: &mut Terms<'_>, parts: &[(Term, u32)]) -> (Term, u32) {
    let whole = parts.iter().map(|part| part.1).sum();
    let mut array = ZERO;
    let mut start = 0;
    for &(part, width) in parts {
        let offset = terms.constant(start as i32);
        array = terms.store(array, whole, offset, width, part);
        start += width;
    }
    (array, whole)
}

fn unary(terms: &mut Terms<'_>, op: Unary, value: Term) -> Term {
    match (op, terms.value(value)) {
        (_, Some(constant)) if matches!(op, Unary::IntToFloat | Unary::IntToDouble) => {
            terms.word(op.apply(constant.into()))
        }
        (Unary::Not, _) => terms.not(value),
        (Unary::Negate, _) => terms.scale(value, -1),
        (Unary::Complement, _) => terms.sum([(value, -1), (ONE, -1)]),
        (Unary::ToByte, _) => terms.narrow(value, 8),
        (Unary::ToShort, _) => terms.narrow(value, 16),
        _ => terms.apply(Function::Unary(op as u8), [value]),
    }
}

/// The value, and whether it is a division by zero.
fn binary(terms: &mut Terms<'_>, Binary(op, numeric): Binary, a: Term, b: Term) -> (Term, Term) {
    let negated = |terms: &mut Terms<'_>, op, a, b| {
        let (value, _) = binary(terms, Binary(op, numeric), a, b);
        terms.not(value)
    };
    let value = match (op, numeric) {
        (Op::Greater, _) => return binary(terms, Binary(Op::Less, numeric), b, a),
        (Op::GreaterEqual, _) => return binary(terms, Binary(Op::LessEqual, numeric), b, a),
        (Op::NotEqual, _) => negated(terms, Op::Equal, a, b),
        (_, Numeric::Float | Numeric::Double) => return on_reals(terms, Binary(op, numeric), a, b),
        (Op::LessEqual, _) => negated(terms, Op::Less, b, a),
        (Op::Divide | Op::Remainder, _) => return (divide(terms, op, a, b), terms.equal(b, ZERO)),
        (Op::Add, _) => terms.add(a, b),
        (Op::Subtract, _) => terms.sum([(a, 1), (b, -1)]),
        (Op::Multiply, _) => terms.multiply(a, b),
        (Op::ShiftLeft, _) => terms.bits(BitOp::ShiftLeft, a, b),
        (Op::ShiftRight, _) => terms.bits(BitOp::ShiftRight, a, b),
        (Op::And, _) => terms.bits(BitOp::And, a, b),
        (Op::Or, _) => terms.bits(BitOp::Or, a, b),
        (Op::Xor, _) => terms.bits(BitOp::Xor, a, b),
        (Op::Less, _) => terms.bits(BitOp::Less, a, b),
        (Op::Equal, _) => terms.equal(a, b),
        (Op::Power, _) => uninterpreted(terms, Binary(op, numeric), a, b),
    };
    (value, ZERO)
}

fn uninterpreted(terms: &mut Terms<'_>, Binary(op, numeric): Binary, a: Term, b: Term) -> Term {
    terms.apply(Function::Binary(op as u8, numeric as u8), [a, b])
}

fn divide(terms: &mut Terms<'_>, op: Op, a: Term, b: Term) -> Term {
    let op = Binary(op, Numeric::Int);
    match (terms.value(a), terms.value(b)) {
        (Some(a), Some(b)) => terms.word(op.apply(a.into(), b.into()).unwrap_or(0)),
        (_, Some(divisor @ 1..)) if divisor.count_ones() == 1 => {
            let quotient = terms.halve(a, divisor.ilog2());
            if op.0 == Op::Divide { quotient } else { terms.sum([(a, 1), (quotient, -divisor)]) }
        }
        _ => uninterpreted(terms, op, a, b),
    }
}

/// Reals round, so they are never regrouped. Some operators commute exactly.
fn on_reals(terms: &mut Terms<'_>, op: Binary, a: Term, b: Term) -> (Term, Term) {
    let commutes = matches!(op.0, Op::Add | Op::Multiply | Op::Equal);
    let value =
        if commutes { uninterpreted(terms, op, a.min(b), a.max(b)) } else { uninterpreted(terms, op, a, b) };
    match op.0 {
        Op::Less | Op::LessEqual | Op::Equal => (terms.truth(value), ZERO),
        Op::Divide => (value, on_reals(terms, Binary(Op::Equal, op.1), b, ZERO).0),
        _ => (value, ZERO),
    }
}
