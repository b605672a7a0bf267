//! Numbers and conditions that are worked out for each shape.

use std::ops;

use graftal_core::graph::{BinaryOp, Expr, ShapeProperty, UnaryOp};

use super::Axis;

/// A number that may depend on the shape. It takes `+`, `-`, `*` and `/`.
///
/// ```
/// # use graftal::{Generator, Options, Shapes};
/// # use graftal::rules::{Axis, Number, Rules, Steps};
/// let width = Number::size(Axis::X);
/// let is_wide = !width.clone().less_than(15.0);
/// let tower = Steps::new().extrude(width * 2.0 + 1.0).leaf();
/// let lawn = Steps::new().leaf();
/// let mut rules = Rules::new();
/// rules.define("Lot", Steps::new().case(is_wide, tower, lawn));
///
/// let lot = Shapes::grid([20.0, 10.0], [1, 1])?;
/// let scene = Generator::new(&rules.build("Lot")?)?.generate(&lot, &Options::new())?;
/// assert_eq!(scene.bounds().unwrap()[1], [20.0, 41.0, 10.0]);
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Number(pub(super) Expr);

impl Number {
    /// The size of the shape's scope.
    pub fn size(axis: Axis) -> Self {
        Self(Expr::Shape(ShapeProperty::Size(axis.to_core())))
    }

    /// The shape's place among the parts of the last split, from 0.
    pub fn split_index() -> Self {
        Self(Expr::Shape(ShapeProperty::SplitIndex))
    }

    /// Whether this is less than `other`.
    pub fn less_than(self, other: impl Into<Self>) -> Condition {
        Condition(Expr::binary(BinaryOp::Less, self.0, other.into().0))
    }
}

impl From<f32> for Number {
    fn from(number: f32) -> Self {
        Self(number.into())
    }
}

impl From<&Number> for Number {
    fn from(number: &Number) -> Self {
        number.clone()
    }
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident $op:ident),*) => {$(
        impl<T: Into<Number>> ops::$trait<T> for Number {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                Self(Expr::binary(BinaryOp::$op, self.0, other.into().0))
            }
        }
    )*};
}

arithmetic!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);

/// A truth that may depend on the shape. It takes `!`, `&` and `|`.
#[derive(Clone, Debug)]
pub struct Condition(pub(super) Expr);

impl ops::Not for Condition {
    type Output = Self;

    fn not(self) -> Self {
        Self(Expr::unary(UnaryOp::Not, self.0))
    }
}

impl ops::BitAnd for Condition {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(Expr::binary(BinaryOp::And, self.0, other.0))
    }
}

impl ops::BitOr for Condition {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(Expr::binary(BinaryOp::Or, self.0, other.0))
    }
}
