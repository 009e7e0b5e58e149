//! Compiles expressions. They change nothing, so a local serves as an operand without being copied.

use retwin_model::ir::{Binary, Expr, Numeric, Op, Subscript, Unary, word_of_rebec};
use retwin_text::recurse;

use super::compile::{Compiler, OpenJump, constant_offset, local};
use super::instruction::{Base, Instruction, Orders, Register};
use super::symbolic::Number;
use crate::Hindrance;

/// The array that `expr` is an element of, and the subscripts from the outermost on.
fn split_subscripts(mut expr: &Expr) -> (&Expr, Vec<&Subscript>) {
    let mut subscripts = Vec::new();
    while let Expr::Element(parts) = expr {
        subscripts.push(&parts.1);
        expr = &parts.0;
    }
    subscripts.reverse();
    (expr, subscripts)
}

fn small_constant(expr: &Expr) -> Option<i32> {
    if let Expr::Word(word) = expr { i32::try_from(*word).ok() } else { None }
}

impl Compiler<'_> {
    fn width(&self, expr: &Expr) -> u32 {
        recurse(|| match expr {
            Expr::Zeros(width) => *width,
            Expr::Table(words) => words.len() as u32,
            Expr::Var(var) => self.class.variable(self.procedure, *var).ty.width(),
            Expr::Element(parts) => parts.1.stride,
            Expr::Array(parts) => parts.iter().map(|part| self.width(part)).sum(),
            Expr::Unary(_, operand) => self.width(operand),
            Expr::Conditional(parts) => self.width(&parts[1]),
            Expr::Choice(options) => options.first().map_or(1, |option| self.width(option)),
            _ => 1,
        })
    }

    /// Where the value of `expr` stands, if that is known without running anything.
    fn place(&self, expr: &Expr) -> Option<Base> {
        let (Expr::Var(var), subscripts) = split_subscripts(expr) else { return None };
        let base = self.base(*var);
        Some(Base { offset: base.offset + constant_offset(subscripts.into_iter())?, ..base })
    }

    /// The first register of the value of `expr`. It must not be written.
    pub(super) fn operand(&mut self, expr: &Expr) -> Register {
        if let Some(Base { offset, is_local: true }) = self.place(expr) {
            return offset;
        }
        let to = self.temporary(self.width(expr));
        self.compute(expr, to);
        to
    }

    /// Like [`operand`](Self::operand), for a word that must not be symbolic.
    pub(super) fn exact(&mut self, expr: &Expr, purpose: Hindrance) -> Register {
        let a = self.operand(expr);
        if !self.is_symbolic() || matches!(expr, Expr::Word(_)) {
            return a;
        }
        let to = self.temporary(1);
        self.emit(Instruction::Exact { purpose, to, a });
        to
    }

    /// Puts the value of `expr` in the registers from `to` on. A single word is written only by the last step.
    pub(super) fn compute(&mut self, expr: &Expr, to: Register) {
        let free = self.free;
        if let Some(instruction) = recurse(|| self.last_instruction(expr, to)) {
            self.emit(instruction);
        }
        self.free = free;
    }

    /// Emits all but the instruction returned.
    fn last_instruction(&mut self, expr: &Expr, to: Register) -> Option<Instruction> {
        Some(match expr {
            Expr::Word(word) => Instruction::Constant { to, word: *word },
            Expr::Rebec(rebec) => Instruction::Constant { to, word: word_of_rebec(Some(*rebec)) },
            Expr::Text(text) => Instruction::Text { to, text: Box::new(text.clone()) },
            Expr::Zeros(width) => Instruction::Clear { to: local(to), width: *width },
            Expr::SelfRef => Instruction::SelfRef { to },
            Expr::Sender => Instruction::Sender { to },
            Expr::Clock(clock) => Instruction::Clock { to, clock: *clock },
            Expr::Var(_) | Expr::Table(_) | Expr::Element(_) => return self.element(expr, to),
            Expr::Unary(op, operand) => {
                let a = self.operand(operand);
                match (op, self.width(operand)) {
                    (Unary::IntToDouble, 1) if !self.is_symbolic() => Instruction::IntToDouble { to, a },
                    (Unary::RealToInt, 1) => Instruction::RealToInt { to, a },
                    (_, width) => Instruction::Unary { op: *op, to, a, width },
                }
            }
            Expr::Binary(op, parts) => self.binary(*op, &parts[0], &parts[1], to),
            Expr::Append(scalar, parts) => Instruction::Append {
                scalar: *scalar,
                to,
                a: self.operand(&parts[0]),
                b: self.exact(&parts[1], Hindrance::Arithmetic),
            },
            Expr::InstanceOf(class, operand) => {
                Instruction::InstanceOf { class: *class, to, a: self.operand(operand) }
            }
            Expr::Array(parts) => {
                let mut next = to;
                for part in parts.iter() {
                    self.compute(part, next);
                    next += self.width(part);
                }
                return None;
            }
            Expr::Conditional(parts) => {
                let skips = self.jump_unless(&parts[0]);
                self.compute(&parts[1], to);
                let end = self.jump();
                self.land(skips);
                self.compute(&parts[2], to);
                self.land([end]);
                return None;
            }
            Expr::Choice(options) => {
                self.emit(Instruction::Choose(options.len() as u32));
                let jumps: Vec<OpenJump> = options.iter().map(|_| self.jump()).collect();
                let mut ends = Vec::new();
                for (option, jump) in options.iter().zip(jumps) {
                    self.land([jump]);
                    self.compute(option, to);
                    ends.push(self.jump());
                }
                self.land(ends);
                return None;
            }
        })
    }

    fn binary(&mut self, operator: Binary, left: &Expr, right: &Expr, to: Register) -> Instruction {
        let Binary(op, numeric) = operator;
        if numeric == Numeric::Int && self.is_symbolic() {
            if !Number::can_apply(op) {
                let [a, b] = [left, right].map(|part| self.exact(part, Hindrance::of(op)));
                return Instruction::Binary { op: operator, to, a, b };
            }
            let a = self.operand(left);
            let b = self.operand(right);
            return match split_subscripts(right).0 {
                Expr::Var(var) if op == Op::Subtract && self.holds_stamps(*var) => {
                    Instruction::Elapsed { to, a, b }
                }
                _ => Instruction::Symbolic { op, to, a, b },
            };
        }
        let a = self.operand(left);
        match (numeric, op, small_constant(right)) {
            (Numeric::Int, Op::Add, Some(constant)) => Instruction::AddConstant { to, a, constant },
            (Numeric::Int, Op::Multiply, Some(constant)) => {
                Instruction::MultiplyByConstant { to, a, constant }
            }
            (Numeric::Int, Op::Divide, Some(constant @ 1..)) => {
                Instruction::DivideByConstant { to, a, constant }
            }
            (Numeric::Int, Op::Remainder, Some(constant @ 1..)) => {
                Instruction::RemainderByConstant { to, a, constant }
            }
            (Numeric::Int, Op::Add, _) => Instruction::Add { to, a, b: self.operand(right) },
            (Numeric::Int, Op::Subtract, _) => Instruction::Subtract { to, a, b: self.operand(right) },
            (Numeric::Double, Op::Add, _) => Instruction::AddDoubles { to, a, b: self.operand(right) },
            (Numeric::Double, Op::Multiply, _) => {
                Instruction::MultiplyDoubles { to, a, b: self.operand(right) }
            }
            _ => Instruction::Binary { op: operator, to, a, b: self.operand(right) },
        }
    }

    /// The register that holds the address of an element. There must be a subscript.
    pub(super) fn locate<'s>(
        &mut self,
        array: Base,
        subscripts: impl Iterator<Item = &'s Subscript>,
    ) -> Register {
        let address = self.temporary(1);
        for (depth, &Subscript { ref index, length, stride }) in subscripts.enumerate() {
            let index = self.exact(index, Hindrance::Index);
            self.emit(match depth {
                0 => Instruction::Locate { to: address, array, index, length, stride },
                _ => Instruction::Descend { address, index, length, stride },
            });
        }
        address
    }

    fn element(&mut self, expr: &Expr, to: Register) -> Option<Instruction> {
        let width = self.width(expr);
        if let Some(from) = self.place(expr) {
            self.copy(local(to), from, width);
            return None;
        }
        let (array, subscripts) = split_subscripts(expr);
        let array = match array {
            Expr::Table(words) if subscripts.is_empty() => {
                return Some(Instruction::Patch {
                    to: local(to),
                    patch: Box::new(vec![(0, words.to_vec())]),
                });
            }
            Expr::Table(words) => {
                let address = self.locate(Base { offset: 0, is_local: false }, subscripts.into_iter());
                return Some(Instruction::FromTable { to, address, width, table: Box::new(words.clone()) });
            }
            Expr::Var(var) => self.base(*var),
            computed => local(self.operand(computed)),
        };
        Some(match subscripts[..] {
            [Subscript { index, length, stride: 1 }] => Instruction::Element {
                to,
                array,
                index: self.exact(index, Hindrance::Index),
                length: *length,
            },
            _ => Instruction::LoadAt { to, address: self.locate(array, subscripts.into_iter()), width },
        })
    }

    pub(super) fn jump_unless(&mut self, condition: &Expr) -> Vec<OpenJump> {
        let mut jumps = Vec::new();
        self.jump_on(condition, Truth::False, &mut jumps);
        jumps
    }

    /// Emits jumps that are taken if `condition` has this truth. Otherwise the code goes on after them.
    fn jump_on(&mut self, condition: &Expr, truth: Truth, jumps: &mut Vec<OpenJump>) {
        let free = self.free;
        recurse(|| match condition {
            Expr::Word(word) if Truth::of(*word) == truth => jumps.push(self.jump()),
            Expr::Word(_) => {}
            Expr::Unary(Unary::Not, operand) => self.jump_on(operand, truth.opposite(), jumps),
            // `&&` and `||`: the first operand may settle the result.
            Expr::Conditional(parts)
                if matches!(parts[1], Expr::Word(_)) || matches!(parts[2], Expr::Word(_)) =>
            {
                let (settling, result, rest) = match &**parts {
                    [_, Expr::Word(word), rest] => (Truth::True, Truth::of(*word), rest),
                    [_, rest, Expr::Word(word)] => (Truth::False, Truth::of(*word), rest),
                    _ => unreachable!("one branch is a constant"),
                };
                let mut skips = Vec::new();
                self.jump_on(&parts[0], settling, if result == truth { &mut *jumps } else { &mut skips });
                self.jump_on(rest, truth, jumps);
                self.land(skips);
            }
            _ => jumps.push(self.test(condition, truth)),
        });
        self.free = free;
    }

    fn test(&mut self, condition: &Expr, truth: Truth) -> OpenJump {
        let target = self.here();
        let wanted = |orders: Orders| if truth == Truth::True { orders } else { orders.others() };
        let comparison = match condition {
            Expr::Binary(Binary(op, numeric), parts) if *numeric != Numeric::Int || !self.is_symbolic() => {
                Orders::of(*op).map(|orders| (wanted(orders), *numeric, parts))
            }
            _ => None,
        };
        let instruction = match comparison {
            Some((orders, numeric, parts)) => {
                let a = self.operand(&parts[0]);
                match (numeric, small_constant(&parts[1])) {
                    (Numeric::Int, Some(constant)) => {
                        Instruction::JumpIfConstant { orders, a, constant, target }
                    }
                    (Numeric::Int, None) => {
                        Instruction::JumpIf { orders, a, b: self.operand(&parts[1]), target }
                    }
                    _ => Instruction::JumpIfReals { orders, a, b: self.operand(&parts[1]), target },
                }
            }
            None => Instruction::JumpIfConstant {
                orders: wanted(Orders::NOT_EQUAL),
                a: self.operand(condition),
                constant: 0,
                target,
            },
        };
        self.emit(instruction)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Truth {
    True,
    False,
}

impl Truth {
    fn of(word: i64) -> Self {
        if word == 0 { Self::False } else { Self::True }
    }

    fn opposite(self) -> Self {
        if self == Self::True { Self::False } else { Self::True }
    }
}
