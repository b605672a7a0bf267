//! `setupProjection`: texture coordinates as linear functions of the position.

use std::array::from_fn;

use super::linear::over;
use super::{Linear, Pose, Scope};
use crate::arith::{Float, Word};
use crate::types::{Axis, Part, Sizing};

/// How many tiles of this size go across `length`.
pub(super) fn tiles<W: Word>(sizing: Sizing, size: Float<W>, length: Float<W>) -> Float<W> {
    match sizing {
        Sizing::Absolute => over(length, size),
        Sizing::Relative => over(1.0.into(), size),
        Sizing::Floating => over(length, size).rint().max(1.0),
    }
}

pub(super) fn projected<W: Word, E>(
    axes: [Axis; 2],
    tile: &[Part<E>; 2],
    values: &[Float<W>],
    scope: &Scope<W>,
    frame: Pose<W>,
) -> [Linear<W>; 2] {
    let third = (0..3).find(|&axis| axes.iter().all(|used| used.index() != axis)).unwrap_or(2);
    from_fn(|which| {
        let axis = axes[which].index();
        let size = values[which];
        let length = scope.size.0[axis].abs();
        let rate = if tile[which].sizing == Sizing::Absolute {
            over(1.0.into(), size)
        } else {
            over(tiles(tile[which].sizing, size, length), length)
        };
        let skew = if which == 0 { values[4] } else { 0.0.into() };
        let linear = Linear::through(
            frame.origin,
            from_fn(|outer| {
                (frame.axes.0[axis].0[outer] + frame.axes.0[third].0[outer] * skew) * rate
            }),
        );
        Linear { offset: linear.offset - values[2 + which] * rate, ..linear }
    })
}
