//! What the current shape tells about itself.

use graftal_core::graph::Axis::{X, Y, Z};
use graftal_core::graph::ShapeProperty::{self, *};
use graftal_core::graph::{BinaryOp, Expr, Type, UnaryOp};
use graftal_core::id::Site;

use super::Function;
use super::host::{on_shape, string};
use crate::cga::compile::{Arguments, Typed};

pub const FUNCTIONS: &[Function] = &[
    Function::new("scope.sx", &[""], |_| read(Size(X))),
    Function::new("scope.sy", &[""], |_| read(Size(Y))),
    Function::new("scope.sz", &[""], |_| read(Size(Z))),
    Function::new("scope.tx", &[""], |_| read(Translation(X))),
    Function::new("scope.ty", &[""], |_| read(Translation(Y))),
    Function::new("scope.tz", &[""], |_| read(Translation(Z))),
    Function::new("scope.rx", &[""], |_| read(Rotation(X))),
    Function::new("scope.ry", &[""], |_| read(Rotation(Y))),
    Function::new("scope.rz", &[""], |_| read(Rotation(Z))),
    Function::new("scope.elevation", &[""], |_| read(Elevation)),
    Function::new("initialShape.origin.px", &[""], |_| read(InitialOrigin(X))),
    Function::new("initialShape.origin.py", &[""], |_| read(InitialOrigin(Y))),
    Function::new("initialShape.origin.pz", &[""], |_| read(InitialOrigin(Z))),
    Function::new("split.index", &[""], |_| read(SplitIndex)),
    Function::new("split.total", &[""], |_| read(SplitTotal)),
    Function::new("comp.index", &[""], |_| read(CompIndex)),
    Function::new("comp.total", &[""], |_| read(CompTotal)),
    Function::new("comp.sel", &[""], |given| {
        Typed::new(Expr::Var(given.compiler.selector()), Type::Text)
    }),
    Function::new("trim.vertical", &[""], |given| trim(given, 0)),
    Function::new("trim.horizontal", &[""], |given| trim(given, 1)),
    Function::new("initialShape.startRule", &[""], |given| {
        Typed::new(given.compiler.setting.start_rule.as_str().into(), Type::Text)
    }),
    Function::new("initialShape.name", &[""], |given| {
        on_shape(given.name(), Vec::new(), Type::Text, |_, context| {
            string(context.initial.feature.id().unwrap_or_default())
        })
    }),
    Function::new("seedian", &[""], |_| {
        let draw = Expr::Random(Site::new("seedian", 0));
        let scaled = Expr::binary(BinaryOp::Multiply, draw, 1e6.into());
        Typed::float(Expr::unary(UnaryOp::Floor, scaled))
    }),
];

fn read(property: ShapeProperty) -> Typed {
    Typed::float(Expr::Shape(property))
}

fn trim(given: &mut Arguments, which: usize) -> Typed {
    Typed::bool(Expr::Var(given.compiler.trim_variables()[which]))
}
