//! Expressions: the parameters of operators. They are pure, and statically typed.

use super::{AttrId, FaceTest, FunctionId, HostCall, Query, ShapeProperty, Type, Value, VarId};
use crate::arith::{Float, Truth, Word};
use crate::id::Site;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Const(Value),
    Attr(AttrId),
    Var(VarId),
    /// A function's argument or a value bound by `Let`, counted from the outermost.
    Local(u32),
    Shape(ShapeProperty),
    /// Allowed only in the selector of a [`Comp`](super::Comp), outside functions.
    Face(FaceTest),
    /// Uniform in [0, 1). One site gives one number for one shape.
    Random(Site),
    Unary(UnaryOp, Box<Expr>),
    Binary(BinaryOp, Box<[Expr; 2]>),
    /// Condition, then, otherwise.
    Select(Box<[Expr; 3]>),
    /// Binds the first as the next local of the second.
    Let(Box<[Expr; 2]>),
    /// The site keeps this call's draws apart from those of other calls.
    Call(FunctionId, Site, Vec<Expr>),
    Host(HostCall, Vec<Expr>),
    /// Asks about the shapes with this label. In an attr it finds none.
    Query(Query, Box<Expr>),
}

/// Angles are in degrees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Negate,
    Abs,
    Floor,
    Ceil,
    Rint,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Exp,
    Ln,
    Log10,
    IsNan,
    IsInfinite,
    Not,
    /// From any type, as [`Value`]'s conversions do.
    Convert(Type),
}

/// Comparisons take two floats or two texts, and `Equal` also two bools.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Min,
    Max,
    Pow,
    Atan2,
    Less,
    LessEqual,
    Equal,
    And,
    Or,
    /// Joins two texts.
    Concat,
}

impl UnaryOp {
    /// The result's type, if the operation takes such an operand.
    pub fn result(self, operand: Type) -> Option<Type> {
        match (self, operand) {
            (Self::Convert(to), _) => (!to.is_array()).then_some(to),
            (Self::Not, Type::Bool) | (Self::IsNan | Self::IsInfinite, Type::Float) => {
                Some(Type::Bool)
            }
            (Self::Not, _) => None,
            (_, Type::Float) => Some(Type::Float),
            _ => None,
        }
    }

    /// The operation on the word of a float or a bool. Conversions of text have no such form.
    pub fn on_word<W: Word>(self, operand: Type, word: W) -> Option<W> {
        let x = Float(word);
        Some(match self {
            Self::Negate => (-x).0,
            Self::Abs => x.abs().0,
            Self::Floor => x.floor().0,
            Self::Ceil => x.ceil().0,
            Self::Rint => x.rint().0,
            Self::Sqrt => x.sqrt().0,
            Self::Sin => x.sin_cos().0.0,
            Self::Cos => x.sin_cos().1.0,
            Self::Tan => x.tan().0,
            Self::Asin => x.asin().0,
            Self::Acos => x.acos().0,
            Self::Atan => x.atan().0,
            Self::Exp => x.exp().0,
            Self::Ln => x.ln().0,
            Self::Log10 => x.log10().0,
            Self::IsNan => x.is_nan().0,
            Self::IsInfinite => x.is_infinite().0,
            Self::Not => (!Truth(word)).0,
            Self::Convert(to) => match (operand, to) {
                (Type::Text, _) | (_, Type::Text) => return None,
                _ if operand.is_array() => return None,
                (Type::Bool, Type::Float) => Truth(word).to_float().0,
                (Type::Float, Type::Bool) => (!x.equals(0.0)).0,
                _ => word,
            },
        })
    }

    /// The operation on a value of a type that it takes.
    pub fn apply(self, operand: &Value) -> Value {
        let ty = operand.ty();
        let word = operand.word().and_then(|word| self.on_word(ty, word));
        match (word, self.result(ty)) {
            (Some(word), result) => Value::from_word(word, result),
            (None, Some(Type::Text)) => operand.to_string().as_str().into(),
            (None, Some(Type::Bool)) => operand.to_bool().into(),
            (None, _) => Value::Float(operand.to_float()),
        }
    }
}

impl BinaryOp {
    /// The result's type, if the operation takes two operands of this type.
    pub fn result(self, operands: Type) -> Option<Type> {
        match (self, operands) {
            _ if operands.is_array() => None,
            (Self::Equal, _)
            | (Self::Less | Self::LessEqual, Type::Float | Type::Text)
            | (Self::And | Self::Or, Type::Bool) => Some(Type::Bool),
            (Self::Concat, Type::Text) => Some(Type::Text),
            (Self::And | Self::Or | Self::Concat, _) => None,
            (_, Type::Float) => Some(Type::Float),
            _ => None,
        }
    }

    /// The operation on the words of two floats, two bools or, for `Equal`, two interned texts.
    #[inline]
    pub fn on_words<W: Word>(self, operands: Type, a: W, b: W) -> Option<W> {
        let x = Float(a);
        let y = Float(b);
        Some(match self {
            Self::Equal if operands != Type::Float => {
                crate::arith::Int(a).equals(crate::arith::Int(b)).0
            }
            _ if operands == Type::Text => return None,
            Self::Concat => return None,
            Self::Add => (x + y).0,
            Self::Subtract => (x - y).0,
            Self::Multiply => (x * y).0,
            Self::Divide => (x / y).0,
            Self::Remainder => x.remainder(y).0,
            Self::Min => x.min(y).0,
            Self::Max => x.max(y).0,
            Self::Pow => x.pow(y).0,
            Self::Atan2 => x.atan2(y).0,
            Self::Less => x.lt(y).0,
            Self::LessEqual => x.le(y).0,
            Self::Equal => x.equals(y).0,
            Self::And => (Truth(a) & Truth(b)).0,
            Self::Or => (Truth(a) | Truth(b)).0,
        })
    }

    /// The operation on two values of a type that it takes.
    #[inline]
    pub fn apply(self, a: &Value, b: &Value) -> Value {
        let ty = a.ty();
        match (a, b, self) {
            (Value::Text(a), Value::Text(b), Self::Less) => (a < b).into(),
            (Value::Text(a), Value::Text(b), Self::LessEqual) => (a <= b).into(),
            (Value::Text(a), Value::Text(b), Self::Equal) => (a == b).into(),
            _ => match a.word().zip(b.word()).and_then(|(a, b)| self.on_words(ty, a, b)) {
                Some(word) => Value::from_word(word, self.result(ty)),
                None => format!("{a}{b}").as_str().into(),
            },
        }
    }
}

/// These constructors fold constants, so front ends need no arithmetic of their own.
impl Expr {
    pub fn unary(op: UnaryOp, operand: Expr) -> Self {
        match &operand {
            Self::Const(value) if op.result(value.ty()).is_some() => Self::Const(op.apply(value)),
            _ => Self::Unary(op, Box::new(operand)),
        }
    }

    pub fn binary(op: BinaryOp, a: Expr, b: Expr) -> Self {
        let folded = match (&a, &b) {
            (Self::Const(a), Self::Const(b)) if a.ty() == b.ty() && op.result(a.ty()).is_some() => {
                // A text that is too long is an error only if a run comes to it.
                Some(op.apply(a, b)).filter(Value::is_within_limits)
            }
            _ => None,
        };
        folded.map_or_else(|| Self::Binary(op, Box::new([a, b])), Self::Const)
    }

    pub fn select(condition: Expr, then: Expr, otherwise: Expr) -> Self {
        match condition {
            Self::Const(Value::Bool(true)) => then,
            Self::Const(Value::Bool(false)) => otherwise,
            _ => Self::Select(Box::new([condition, then, otherwise])),
        }
    }

    pub fn constant_float(&self) -> Option<f32> {
        match self {
            Self::Const(Value::Float(number)) => Some(number.get()),
            _ => None,
        }
    }

    /// Whether this expression itself, apart from its operands, tells the descendants of one
    /// initial shape apart.
    pub fn reads_shape(&self) -> bool {
        match self {
            Self::Shape(property) => !matches!(property, ShapeProperty::InitialOrigin(_)),
            Self::Host(function, _) => function.0.reads_shape(),
            _ => matches!(self, Self::Var(_) | Self::Face(_) | Self::Random(_) | Self::Query(..)),
        }
    }

    /// The expressions directly inside this one.
    pub fn operands(&self) -> &[Expr] {
        match self {
            Self::Unary(_, operand) | Self::Query(_, operand) => std::slice::from_ref(operand),
            Self::Binary(_, operands) | Self::Let(operands) => operands.as_slice(),
            Self::Select(operands) => operands.as_slice(),
            Self::Call(_, _, arguments) | Self::Host(_, arguments) => arguments,
            _ => &[],
        }
    }

    /// Visits this expression and all inside it, but not the bodies of the functions it calls.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        self.operands().iter().for_each(|operand| operand.walk(visit));
    }
}

impl<T: Into<Value>> From<T> for Expr {
    fn from(value: T) -> Self {
        Self::Const(value.into())
    }
}
