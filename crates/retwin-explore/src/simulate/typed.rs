//! The values of a model as Rust values.

use retwin_lts::Value;

/// A Rust type that [`State::get`](super::State::get) can read.
pub trait FromValue: Sized {
    /// `None` if the value is of another kind, or out of range.
    fn from_value(value: &Value) -> Option<Self>;
}

macro_rules! integers {
    ($($ty:ty)*) => {$(
        impl FromValue for $ty {
            fn from_value(value: &Value) -> Option<Self> {
                if let Value::Int(number) = value { Self::try_from(i128::from(*number)).ok() } else { None }
            }
        }
    )*};
}

integers!(i8 i16 i32 i64 u8 u16 u32 u64 usize);

impl FromValue for bool {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Bool(holds) = value { Some(*holds) } else { None }
    }
}

impl FromValue for f64 {
    fn from_value(value: &Value) -> Option<Self> {
        match value {
            Value::Int(number) => Some(*number as Self),
            Value::Real(number) => Some(number.get()),
            _ => None,
        }
    }
}

/// A string, a character, or the name of a rebec.
impl FromValue for String {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Text(text) | Value::Name(text) = value { Some(text.clone()) } else { None }
    }
}

impl FromValue for char {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Text(text) = value { text.parse().ok() } else { None }
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::List(items) = value { items.iter().map(T::from_value).collect() } else { None }
    }
}
