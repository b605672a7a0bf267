//! The values of expressions.

use std::fmt;
use std::sync::Arc;

use crate::arith::{Float, Truth};

/// The most items of an array, which is CityEngine's default too.
pub const MAX_ITEMS: usize = 100_000;

/// Joining texts doubles their length at each step; this ends that long before memory does.
pub const MAX_TEXT_BYTES: usize = 1 << 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Float,
    Bool,
    Text,
    /// Arrays exist only in the host stage.
    Floats,
    Bools,
    Texts,
}

impl Type {
    /// The type of arrays of this type; for an array, its own.
    pub fn array(self) -> Self {
        match self {
            Self::Float | Self::Floats => Self::Floats,
            Self::Bool | Self::Bools => Self::Bools,
            Self::Text | Self::Texts => Self::Texts,
        }
    }

    /// The type of an array's items; for any other type, itself.
    pub fn item(self) -> Self {
        match self {
            Self::Float | Self::Floats => Self::Float,
            Self::Bool | Self::Bools => Self::Bool,
            Self::Text | Self::Texts => Self::Text,
        }
    }

    pub fn is_array(self) -> bool {
        self != self.item()
    }

    /// 0, false, the empty text or an empty array.
    pub fn zero(self) -> Value {
        match self {
            Self::Float => 0.0.into(),
            Self::Bool => false.into(),
            Self::Text => "".into(),
            _ => Value::array(self, Vec::new(), 1),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Float => "float",
            Self::Bool => "bool",
            Self::Text => "string",
            Self::Floats => "float array",
            Self::Bools => "bool array",
            Self::Texts => "string array",
        })
    }
}

/// Two values are equal if their bits are; for a grammar's `==` see [`BinaryOp`](crate::graph::BinaryOp).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Float(Float),
    Bool(bool),
    Text(Arc<str>),
    Array(Arc<Array>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Array {
    pub item: Type,
    /// Row by row.
    pub items: Vec<Value>,
    /// At least 1. A plain list is one row.
    pub columns: usize,
}

impl Value {
    /// `ty` is that of the array, or of its items.
    pub fn array(ty: Type, items: Vec<Value>, columns: usize) -> Self {
        Self::Array(Arc::new(Array { item: ty.item(), items, columns: columns.max(1) }))
    }

    /// Whether it is within [`MAX_ITEMS`] and [`MAX_TEXT_BYTES`].
    #[inline]
    pub fn is_within_limits(&self) -> bool {
        match self {
            Self::Text(text) => text.len() <= MAX_TEXT_BYTES,
            Self::Array(array) => array.items.len() <= MAX_ITEMS,
            Self::Float(_) | Self::Bool(_) => true,
        }
    }

    /// The word of a float or a bool.
    #[inline]
    pub fn word(&self) -> Option<u32> {
        match *self {
            Self::Float(number) => Some(number.0),
            Self::Bool(truth) => Some(Truth::from(truth).0),
            Self::Text(_) | Self::Array(_) => None,
        }
    }

    #[inline]
    pub fn from_word(word: u32, ty: Option<Type>) -> Self {
        if ty == Some(Type::Bool) { Self::Bool(word != 0) } else { Self::Float(Float(word)) }
    }

    /// An array's items, or any other value alone.
    pub fn items(&self) -> &[Value] {
        if let Self::Array(array) = self { &array.items } else { std::slice::from_ref(self) }
    }

    pub fn ty(&self) -> Type {
        match self {
            Self::Float(_) => Type::Float,
            Self::Bool(_) => Type::Bool,
            Self::Text(_) => Type::Text,
            Self::Array(array) => array.item.array(),
        }
    }

    /// A bool counts as 0 or 1; text that is no number is NaN.
    pub fn to_float(&self) -> Float {
        match self {
            Self::Float(number) => *number,
            Self::Bool(truth) => f32::from(*truth).into(),
            Self::Text(text) => text.trim().parse().unwrap_or(f32::NAN).into(),
            Self::Array(_) => f32::NAN.into(),
        }
    }

    /// False only for 0, and for text that is "f", "false" or such a number.
    pub fn to_bool(&self) -> bool {
        match self {
            Self::Bool(truth) => *truth,
            Self::Array(_) => true,
            Self::Float(number) => number.get() != 0.0,
            Self::Text(text) => {
                let says_false =
                    ["f", "false"].iter().any(|no| text.trim().eq_ignore_ascii_case(no));
                !says_false && self.to_float().get() != 0.0
            }
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Float(number) if number.get().is_nan() => f.write_str("nan"),
            Self::Float(number) => number.get().fmt(f),
            Self::Bool(truth) => truth.fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::Array(array) => {
                let rows = array.items.len() / array.columns;
                match rows {
                    0 | 1 => write!(f, "({})[", array.items.len())?,
                    _ => write!(f, "({rows}x{})[", array.columns)?,
                }
                for (index, item) in array.items.iter().enumerate() {
                    let starts_row = index % array.columns == 0;
                    write!(
                        f,
                        "{}{item}",
                        if index == 0 {
                            ""
                        } else if starts_row {
                            ";"
                        } else {
                            ","
                        }
                    )?;
                }
                f.write_str("]")
            }
        }
    }
}

impl From<f32> for Value {
    fn from(number: f32) -> Self {
        Self::Float(number.into())
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Bool(truth)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}
