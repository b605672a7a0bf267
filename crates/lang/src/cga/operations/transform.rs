//! Operations that move, turn and size the scope.

use graftal_core::graph::{Frame, Mode, ScopeOp};

use super::Operation;
use crate::cga::compile::{Arguments, Step};

pub const OPERATIONS: &[Operation] = &[
    Operation::new("t", &["x, y, z"], |given| {
        ScopeOp::Translate { mode: Mode::Relative, frame: Frame::Scope, by: given.lengths() }.into()
    }),
    Operation::new("s", &["x, y, z"], |given| ScopeOp::Resize(given.lengths()).into()),
    Operation::new("r", &["x, y, z", "center, x, y, z"], r),
    Operation::new("center", &["axes"], |given| ScopeOp::Center(given.word(AXES, &[])).into()),
    Operation::new("translate", &["mode, system, x, y, z"], |given| {
        let mode = given.word(MODES, &[]);
        let frame = given.word(FRAMES, &[]);
        ScopeOp::Translate { mode, frame, by: given.floats() }.into()
    }),
    Operation::new("rotate", &["mode, system, x, y, z"], |given| {
        let mode = given.word(MODES, &[]);
        let frame = given.word(FRAMES, &[]);
        ScopeOp::Rotate { mode, frame, about_center: false, degrees: given.floats() }.into()
    }),
];

const MODES: &[(&str, Mode)] = &[("abs", Mode::Absolute), ("rel", Mode::Relative)];

const FRAMES: &[(&str, Frame)] = &[
    ("scope", Frame::Scope),
    ("pivot", Frame::Pivot),
    ("object", Frame::Object),
    ("world", Frame::World),
];

const AXES: &[(&str, [bool; 3])] = &[
    ("x", [true, false, false]),
    ("y", [false, true, false]),
    ("z", [false, false, true]),
    ("xy", [true, true, false]),
    ("xz", [true, false, true]),
    ("yz", [false, true, true]),
    ("xyz", [true, true, true]),
];

fn r(given: &mut Arguments) -> Step {
    let about_center = given.rest().len() == 4
        && given.word(&[("scopeOrigin", false), ("scopeCenter", true)], &[]);
    let degrees = given.floats();
    ScopeOp::Rotate { mode: Mode::Relative, frame: Frame::Pivot, about_center, degrees }.into()
}
