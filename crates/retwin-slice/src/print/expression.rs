//! Writes expressions. A constant word has no type of its own, so each is written as its place requires.

use retwin_ast::Literal;
use retwin_model::ir::{Binary, Clock, Expr, Numeric, Op, Scalar, Type, Unary, Word, real};
use retwin_text::recurse;

use super::body::Body;

/// The smallest `int` has no literal.
pub(super) fn integer(value: Word) -> String {
    match value {
        0.. => value.to_string(),
        _ if value == i32::MIN.into() => format!("(-{} - 1)", i32::MAX),
        _ => format!("({value})"),
    }
}

fn literal(literal: Literal) -> String {
    retwin_ast::Expr::Literal(literal).to_string()
}

fn double(value: f64) -> String {
    let size = match value.abs() {
        size if size.is_nan() => return "sqrt(-1.0)".to_owned(),
        f64::INFINITY => "(1e308 * 10.0)".to_owned(),
        size => literal(Literal::Double(size)),
    };
    if value.is_sign_negative() { format!("(-{size})") } else { size }
}

fn word(word: Word, scalar: Scalar) -> String {
    match scalar {
        Scalar::Byte if word < 0 => format!("((byte) {})", integer(word)),
        Scalar::Short if word < 0 => format!("((short) {})", integer(word)),
        Scalar::Float => format!("((float) {})", double(real(word))),
        Scalar::Double => double(real(word)),
        Scalar::Boolean => (word != 0).to_string(),
        Scalar::Char => literal(Literal::Char(char::from_u32(word as u32).unwrap_or_default())),
        Scalar::Text => literal(Literal::String(String::new())),
        Scalar::Rebec(_) | Scalar::Null => "null".to_owned(),
        _ => integer(word),
    }
}

fn table(words: &[Word], scalar: Scalar, sizes: &[u32]) -> String {
    let [length, inner @ ..] = sizes else { return word(words[0], scalar) };
    let rows = words.chunks((words.len() / (*length).max(1) as usize).max(1));
    let rows: Vec<String> = rows.map(|row| recurse(|| table(row, scalar, inner))).collect();
    format!("{{{}}}", rows.join(", "))
}

fn symbol(op: Op) -> &'static str {
    match op {
        Op::Add => "+",
        Op::Subtract => "-",
        Op::Multiply => "*",
        Op::Divide => "/",
        Op::Remainder => "%",
        Op::ShiftLeft => "<<",
        Op::ShiftRight => ">>",
        Op::And => "&",
        Op::Or => "|",
        Op::Xor => "^",
        Op::Power => "pow",
        Op::Less => "<",
        Op::LessEqual => "<=",
        Op::Greater => ">",
        Op::GreaterEqual => ">=",
        Op::Equal => "==",
        Op::NotEqual => "!=",
    }
}

fn scalar_of(numeric: Numeric) -> Scalar {
    match numeric {
        Numeric::Int => Scalar::Int,
        Numeric::Float => Scalar::Float,
        Numeric::Double => Scalar::Double,
    }
}

/// The types of the operand and of the result. `None` for the one operator that keeps its operand's.
fn unary_types(op: Unary) -> Option<(Scalar, Scalar)> {
    Some(match op {
        Unary::Not => (Scalar::Boolean, Scalar::Boolean),
        Unary::Negate | Unary::Complement => (Scalar::Int, Scalar::Int),
        Unary::NegateReal => return None,
        Unary::ToByte => (Scalar::Int, Scalar::Byte),
        Unary::ToShort => (Scalar::Int, Scalar::Short),
        Unary::RealToInt => (Scalar::Double, Scalar::Int),
        Unary::IntToFloat => (Scalar::Int, Scalar::Float),
        Unary::IntToDouble => (Scalar::Int, Scalar::Double),
        Unary::DoubleToFloat => (Scalar::Double, Scalar::Float),
        Unary::SquareRoot => (Scalar::Double, Scalar::Double),
        Unary::TimerValue => (Scalar::Timer, Scalar::Int),
    })
}

impl Body<'_> {
    /// `None` if it is made of constant words alone.
    pub(super) fn type_of(&self, expr: &Expr) -> Option<Type> {
        let first_known = |parts: &[Expr]| parts.iter().find_map(|part| self.type_of(part));
        let class_of = |rebec| Scalar::Rebec(Some(self.printer.declared.rebec(rebec).class));
        recurse(|| {
            Some(match expr {
                Expr::Word(_) | Expr::Zeros(_) | Expr::Table(_) => return None,
                Expr::Text(_) | Expr::Append(..) => Scalar::Text.into(),
                Expr::Rebec(rebec) if self.procedure.is_none() => class_of(*rebec).into(),
                Expr::SelfRef => class_of(self.rebec).into(),
                Expr::Rebec(_) | Expr::Sender => Scalar::Rebec(None).into(),
                Expr::Clock(_) => Scalar::Int.into(),
                Expr::Var(var) => self.type_of_variable(*var)?,
                Expr::Element(parts) => {
                    let array = self.type_of(&parts.0)?;
                    Type::array(array.scalar, array.sizes().get(1..)?)
                }
                Expr::Array(parts) => {
                    let part = first_known(parts)?;
                    Type::array(part.scalar, &[&[parts.len() as u32], part.sizes()].concat())
                }
                Expr::Unary(op, operand) => match (unary_types(*op), self.type_of(operand)) {
                    (Some((_, result)), operand) => {
                        Type::array(result, operand.as_ref().map_or(&[], Type::sizes))
                    }
                    (None, operand) => operand?,
                },
                Expr::Binary(Binary(op, _), _) if op.is_comparison() => Scalar::Boolean.into(),
                Expr::Binary(Binary(Op::And | Op::Or | Op::Xor, _), parts) => {
                    match first_known(&parts[..])?.scalar {
                        Scalar::Boolean => Scalar::Boolean.into(),
                        _ => Scalar::Int.into(),
                    }
                }
                Expr::Binary(Binary(_, numeric), _) => scalar_of(*numeric).into(),
                Expr::Conditional(parts) => first_known(&parts[1..])?,
                Expr::Choice(options) => first_known(options)?,
                Expr::InstanceOf(..) => Scalar::Boolean.into(),
            })
        })
    }

    pub(super) fn cast(&self, ty: &Type, operand: &str) -> String {
        format!("(({}) {operand})", self.printer.declared.type_name(ty))
    }

    pub(super) fn scalar(&mut self, expr: &Expr, scalar: Scalar) -> String {
        self.value(expr, &scalar.into())
    }

    /// Text that can stand wherever a value of type `wanted` can, and that binds like a name.
    pub(super) fn value(&mut self, expr: &Expr, wanted: &Type) -> String {
        let text = recurse(|| self.uncast(expr, wanted));
        // The options of these were each written as wanted.
        if wanted.is_array() || matches!(expr, Expr::Conditional(_) | Expr::Choice(_)) {
            return text;
        }
        match (self.type_of(expr).map(|own| own.scalar), wanted.scalar) {
            (Some(own), wanted) if own == wanted => text,
            (Some(Scalar::Float | Scalar::Double), _) | (Some(Scalar::Rebec(_)), Scalar::Rebec(None)) => {
                self.cast(wanted, &text)
            }
            (Some(Scalar::Rebec(None)), _) => self.cast(wanted, &text),
            (Some(Scalar::Rebec(_)), _) => self.cast(wanted, &self.cast(&Scalar::Rebec(None).into(), &text)),
            _ => text,
        }
    }

    fn uncast(&mut self, expr: &Expr, wanted: &Type) -> String {
        match expr {
            Expr::Word(0) | Expr::Zeros(_) if wanted.scalar == Scalar::Timer => self.new_local(wanted, None),
            Expr::Word(only) if wanted.is_array() => {
                self.constant(wanted, table(&[*only], wanted.scalar, wanted.sizes()))
            }
            Expr::Word(own) => word(*own, wanted.scalar),
            Expr::Zeros(_) if self.procedure.is_some() => self.new_local(wanted, None),
            Expr::Zeros(width) => {
                self.constant(wanted, table(&vec![0; *width as usize], wanted.scalar, wanted.sizes()))
            }
            Expr::Table(words) => self.constant(wanted, table(words, wanted.scalar, wanted.sizes())),
            Expr::Text(text) => literal(Literal::String(text.to_string())),
            Expr::Rebec(rebec) if self.procedure.is_none() => {
                self.printer.declared.rebec(*rebec).name.to_string()
            }
            Expr::Rebec(rebec) => format!("getAllActors()[{}]", rebec.index()),
            Expr::SelfRef => "self".to_owned(),
            Expr::Sender => "sender".to_owned(),
            Expr::Clock(Clock::Now) => "now".to_owned(),
            Expr::Clock(Clock::Arrival) => "currentMessageArrival".to_owned(),
            Expr::Clock(Clock::Deadline) => "currentMessageDeadline".to_owned(),
            Expr::Clock(Clock::WaitingTime) => "currentMessageWaitingTime".to_owned(),
            Expr::Var(var) => self.name(*var).to_owned(),
            Expr::Element(parts) => {
                let expected = || Type::array(wanted.scalar, &[&[parts.1.length], wanted.sizes()].concat());
                let array = self.type_of(&parts.0).unwrap_or_else(expected);
                format!("{}[{}]", self.value(&parts.0, &array), self.scalar(&parts.1.index, Scalar::Int))
            }
            // Only the list of all rebecs names any.
            Expr::Array(parts)
                if parts.iter().all(|part| matches!(part, Expr::Rebec(_))) && self.procedure.is_some() =>
            {
                "getAllActors()".to_owned()
            }
            Expr::Array(parts) => {
                let list = self.list(parts, wanted);
                if expr.is_constant() {
                    self.constant(wanted, list)
                } else {
                    self.new_local(wanted, Some(list))
                }
            }
            Expr::Unary(op, operand) => self.unary(*op, operand, wanted),
            Expr::Binary(op, parts) => self.binary(*op, parts, wanted.scalar),
            Expr::Append(scalar, parts) => {
                format!("({} + {})", self.scalar(&parts[0], Scalar::Text), self.scalar(&parts[1], *scalar))
            }
            Expr::Conditional(parts) => {
                let test = self.scalar(&parts[0], Scalar::Boolean);
                format!("({test} ? {} : {})", self.value(&parts[1], wanted), self.value(&parts[2], wanted))
            }
            Expr::Choice(options) => {
                let options: Vec<String> = options.iter().map(|option| self.value(option, wanted)).collect();
                format!("(?({}))", options.join(", "))
            }
            Expr::InstanceOf(class, operand) => {
                format!(
                    "({} instanceof {})",
                    self.scalar(operand, Scalar::Rebec(None)),
                    self.printer.declared.class(*class).name
                )
            }
        }
    }

    /// The name of an `env` constant with this value.
    fn constant(&self, ty: &Type, value: String) -> String {
        let (number, _) =
            self.printer.constants.borrow_mut().insert_full((self.printer.declared.type_name(ty), value));
        format!("{}Table{number}", self.printer.fresh)
    }

    pub(super) fn list(&mut self, parts: &[Expr], ty: &Type) -> String {
        let inner = Type::array(ty.scalar, ty.sizes().get(1..).unwrap_or_default());
        let mut texts = Vec::new();
        for part in parts {
            texts.push(match part {
                Expr::Array(row) => recurse(|| self.list(row, &inner)),
                _ => self.value(part, &inner),
            });
        }
        format!("{{{}}}", texts.join(", "))
    }

    fn unary(&mut self, op: Unary, operand: &Expr, wanted: &Type) -> String {
        let own = self.type_of(operand).map_or(wanted.scalar, |ty| ty.scalar);
        let (from, to) = unary_types(op).unwrap_or((own, own));
        let operand = self.value(operand, &Type::array(from, wanted.sizes()));
        match op {
            // An array is converted without a cast.
            _ if wanted.is_array() => operand,
            Unary::Not => format!("(!{operand})"),
            Unary::Negate | Unary::NegateReal => format!("(-{operand})"),
            Unary::Complement => format!("(~{operand})"),
            Unary::SquareRoot => format!("sqrt({operand})"),
            Unary::TimerValue => format!("getTimerValue({operand})"),
            _ => self.cast(&to.into(), &operand),
        }
    }

    fn binary(&mut self, Binary(op, numeric): Binary, parts: &[Expr; 2], wanted: Scalar) -> String {
        let known = || parts.iter().find_map(|part| self.type_of(part)).map(|ty| ty.scalar);
        let operands = match op {
            _ if numeric != Numeric::Int => scalar_of(numeric),
            Op::Equal | Op::NotEqual if known().is_some_and(Scalar::is_rebec) => Scalar::Rebec(None),
            Op::Equal | Op::NotEqual if known() == Some(Scalar::Boolean) => Scalar::Boolean,
            Op::And | Op::Or | Op::Xor if known().unwrap_or(wanted) == Scalar::Boolean => Scalar::Boolean,
            _ => Scalar::Int,
        };
        let (left, right) = (self.scalar(&parts[0], operands), self.scalar(&parts[1], operands));
        if op == Op::Power {
            format!("pow({left}, {right})")
        } else {
            format!("({left} {} {right})", symbol(op))
        }
    }
}
