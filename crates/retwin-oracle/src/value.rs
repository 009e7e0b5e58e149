//! Values that carry their types, and Java's arithmetic on them.

use retwin_ast::{BinaryOp, Type};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Value {
    Byte(i8),
    Short(i16),
    Int(i32),
    /// The bits of the number.
    Float(u32),
    Double(u64),
    Bool(bool),
    Char(char),
    Text(String),
    Rebec(Option<usize>),
    /// -1 if stopped.
    Timer(i32),
    Array(Vec<Value>),
}

impl Value {
    pub(crate) fn default_of(ty: &Type) -> Self {
        ty.sizes.iter().rev().fold(Self::default_named(ty.name.as_str()), |element, &size| {
            Self::Array(vec![element; size as usize])
        })
    }

    pub(crate) fn default_named(name: &str) -> Self {
        match name {
            "byte" => Self::Byte(0),
            "short" => Self::Short(0),
            "int" => Self::Int(0),
            "float" => Self::Float(0),
            "double" => Self::Double(0),
            "boolean" => Self::Bool(false),
            "char" => Self::Char('\0'),
            "String" => Self::Text(String::new()),
            "Timer" => Self::Timer(-1),
            _ => Self::Rebec(None),
        }
    }

    pub(crate) fn double(value: f64) -> Self {
        Self::Double(value.to_bits())
    }

    pub(crate) fn int(&self) -> i32 {
        self.real() as i32
    }

    pub(crate) fn real(&self) -> f64 {
        match *self {
            Self::Byte(value) => value.into(),
            Self::Short(value) => value.into(),
            Self::Int(value) | Self::Timer(value) => value.into(),
            Self::Float(bits) => f32::from_bits(bits).into(),
            Self::Double(bits) => f64::from_bits(bits),
            _ => panic!("{self:?} is not a number"),
        }
    }

    pub(crate) fn is_true(&self) -> bool {
        *self == Self::Bool(true)
    }

    /// Enough to choose among the overloads that are generated, which never differ only in a type of number.
    pub(crate) fn fits(&self, like: &Self) -> bool {
        matches!(self, Self::Bool(_)) == matches!(like, Self::Bool(_))
    }

    /// This value in the type of `like`.
    pub(crate) fn converted(self, like: &Self) -> Self {
        match (like, self) {
            (Self::Byte(_), value) => Self::Byte(value.int() as i8),
            (Self::Short(_), value) => Self::Short(value.int() as i16),
            (Self::Int(_), value) => Self::Int(value.int()),
            (Self::Float(_), value) => Self::Float((value.real() as f32).to_bits()),
            (Self::Double(_), value) => Self::double(value.real()),
            (Self::Array(types), Self::Array(items)) => {
                Self::Array(items.into_iter().zip(types).map(|(v, ty)| v.converted(ty)).collect())
            }
            (_, value) => value,
        }
    }

    pub(crate) fn elapse(&mut self, time: i32) {
        match self {
            Self::Timer(value @ 0..) => *value += time,
            Self::Array(items) => {
                for item in items.iter_mut() {
                    item.elapse(time);
                }
            }
            _ => {}
        }
    }

    /// `None` is a division by zero.
    pub(crate) fn apply(&self, op: BinaryOp, other: &Self) -> Option<Self> {
        use BinaryOp::*;
        if let (Self::Text(text), Add) = (self, op) {
            return Some(Self::Text(match other {
                Self::Text(more) => format!("{text}{more}"),
                Self::Char(more) => format!("{text}{more}"),
                Self::Float(bits) => format!("{text}{:?}", f32::from_bits(*bits)),
                Self::Double(_) => format!("{text}{:?}", other.real()),
                _ => text.clone() + &other.show(&[]),
            }));
        }
        if matches!(self, Self::Bool(_) | Self::Rebec(_)) {
            return Some(Self::Bool(match op {
                Equal => self == other,
                BitAnd => self.is_true() && other.is_true(),
                BitOr => self.is_true() || other.is_true(),
                _ => self != other,
            }));
        }
        let like = match (self, other) {
            (Self::Double(_), _) | (_, Self::Double(_)) => Self::Double(0),
            (Self::Float(_), _) | (_, Self::Float(_)) => Self::Float(0),
            _ => Self::Int(0),
        };
        let [x, y] = [self, other].map(|value| value.clone().converted(&like).real());
        let a = self.int();
        let b = other.int();
        let either = |integer: i32, real: f64| {
            if like == Self::Int(0) { Self::Int(integer) } else { Self::double(real).converted(&like) }
        };
        Some(match op {
            Divide | Remainder if y == 0.0 => return None,
            Add => either(a.wrapping_add(b), x + y),
            Subtract => either(a.wrapping_sub(b), x - y),
            Multiply => either(a.wrapping_mul(b), x * y),
            Divide => either(if b == 0 { 0 } else { a.wrapping_div(b) }, x / y),
            Remainder => Self::Int(a.wrapping_rem(b)),
            ShiftLeft => Self::Int(a << (b & 31)),
            ShiftRight => Self::Int(a >> (b & 31)),
            BitAnd => Self::Int(a & b),
            BitOr => Self::Int(a | b),
            BitXor => Self::Int(a ^ b),
            Less => Self::Bool(x < y),
            LessEqual => Self::Bool(x <= y),
            Greater => Self::Bool(x > y),
            GreaterEqual => Self::Bool(x >= y),
            Equal => Self::Bool(x == y),
            NotEqual => Self::Bool(x != y),
            _ => panic!("{op:?} does not apply to numbers"),
        })
    }

    pub(crate) fn show(&self, rebecs: &[&str]) -> String {
        match self {
            Self::Bool(value) => value.to_string(),
            // The only character of generated text that a label escapes is that of a fresh `char`.
            Self::Text(text) => format!("'{}'", text.replace('\0', "%00")),
            Self::Char(letter) => Self::Text(letter.to_string()).show(rebecs),
            Self::Rebec(rebec) => rebec.map_or("null", |rebec| rebecs[rebec]).to_owned(),
            Self::Array(items) => {
                format!("[{}]", items.iter().map(|item| item.show(rebecs)).collect::<Vec<_>>().join(", "))
            }
            Self::Float(bits) => (f32::from_bits(*bits) + 0.0).to_string(),
            number => (number.real() + 0.0).to_string(),
        }
    }
}
