//! Positions and orientations in the shape's coordinate systems.

use graftal_core::formulas::{Axes, Pose, Surroundings, Vector};
use graftal_core::graph::{Context, Frame, Type, Value};

use super::host::{number, on_shape};
use super::{Function, table};
use crate::cga::compile::{Arguments, Typed};

pub const FUNCTIONS: &[Function] = &[
    Function::new("convert", &["axis, from, to, type, x, y, z", "from, to, type, xyz"], convert),
    Function::new("pivot.px", &[""], |given| origin(given, PIVOT, false, 0)),
    Function::new("pivot.py", &[""], |given| origin(given, PIVOT, false, 1)),
    Function::new("pivot.pz", &[""], |given| origin(given, PIVOT, false, 2)),
    Function::new("pivot.ox", &[""], |given| origin(given, PIVOT, true, 0)),
    Function::new("pivot.oy", &[""], |given| origin(given, PIVOT, true, 1)),
    Function::new("pivot.oz", &[""], |given| origin(given, PIVOT, true, 2)),
    Function::new("initialShape.origin.ox", &[""], |given| origin(given, OBJECT, true, 0)),
    Function::new("initialShape.origin.oy", &[""], |given| origin(given, OBJECT, true, 1)),
    Function::new("initialShape.origin.oz", &[""], |given| origin(given, OBJECT, true, 2)),
];

/// A frame, and the one that it is given in.
const PIVOT: [Frame; 2] = [Frame::Pivot, Frame::Object];
const OBJECT: [Frame; 2] = [Frame::Object, Frame::World];

pub fn pose(context: &Context, frame: Frame) -> Pose {
    context.shape.frame(frame, || Surroundings::of(context.initial))
}

/// Coordinates that are not given are 0.
fn converted(context: &Context, frames: [Frame; 2], angles: bool, given: &[Value]) -> [Value; 3] {
    let [from, to] = frames.map(|frame| pose(context, frame));
    let given: Vector = Vector([0, 1, 2].map(|axis| given.get(axis).map_or(0.0, number).into()));
    let result = if angles {
        to.axes.relative(from.axes.then_local(Axes::from_euler(given))).to_euler()
    } else {
        to.axes.to_local(from.origin - to.origin + from.axes.to_outer(given))
    };
    result.0.map(|coordinate| (coordinate.get() + 0.0).into())
}

fn origin(given: &mut Arguments, frames: [Frame; 2], angles: bool, axis: usize) -> Typed {
    on_shape(given.name(), Vec::new(), Type::Float, move |_, context| {
        converted(context, frames, angles, &[])[axis].clone()
    })
}

fn convert(given: &mut Arguments) -> Typed {
    use Frame::{Object, Pivot, Scope, World};
    let axis: Option<usize> =
        (given.rest().len() == 7).then(|| given.word(&[("x", 0), ("y", 1), ("z", 2)], &[]));
    let systems = [("scope", Scope), ("pivot", Pivot), ("object", Object), ("world", World)];
    let frames = [(); 2].map(|()| given.word(&systems, &[]));
    let angles = given.word(&[("pos", false), ("orient", true)], &[]);
    match axis {
        Some(axis) => {
            on_shape("convert", given.typed(&[Type::Float; 3]), Type::Float, move |xyz, at| {
                converted(at, frames, angles, xyz)[axis].clone()
            })
        }
        None => on_shape("convert", given.typed(&[Type::Floats]), Type::Floats, move |xyz, at| {
            table::list(Type::Float, converted(at, frames, angles, xyz[0].items()))
        }),
    }
}
