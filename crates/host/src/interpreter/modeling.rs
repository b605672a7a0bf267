//! The operators that remake a shape's geometry or give it another scope.

use std::sync::Arc;

use glam::{DMat3, DVec3};
use graftal_core::arith::Float;
use graftal_core::fault::Cause;
use graftal_core::formulas::{Pose, Scope, Vector};
use graftal_core::graph::{Frame, Mode, Modeling, ScopeOp, Side};
use graftal_core::mesh::{Face, Geometry, Mesh};
use graftal_geometry::roof::{self, Pitch, RoofPlan};
use graftal_geometry::{
    Outline, Placed, Solid, TooManyCorners, align, inner_rectangle, join, offset, tidy,
};
use smallvec::SmallVec;

use super::dividing::rectangle;
use super::geometry_cache::Made;
use super::{Sink, Step};
use crate::shape::HostShape;

/// Which of front, back, right and left an edge with this outward normal is. On a facade, the front is
/// the bottom.
pub(super) fn side_of(outward: DVec3) -> usize {
    let sides = [[Side::Front, Side::Bottom], [Side::Back, Side::Top], [Side::Right; 2]];
    sides
        .iter()
        .position(|sides| sides.iter().any(|&side| Vector::from(outward).points_to(side).get()))
        .unwrap_or(3)
}

fn each_face(
    solid: &Solid,
    make: impl Fn(&Outline) -> Result<Mesh, TooManyCorners>,
) -> Result<Solid, TooManyCorners> {
    Ok(solid.with(join(solid.outlines().iter().map(make).collect::<Result<Vec<Mesh>, _>>()?)))
}

/// Solids over each face, in a scope that stands on the first.
fn raised(
    solid: &Solid,
    make: impl Fn(&Outline) -> Result<Mesh, TooManyCorners>,
) -> Result<Option<Placed>, TooManyCorners> {
    let up = solid.mesh.faces.first().map_or(DVec3::Y, |face| solid.normal(face));
    Ok(each_face(solid, make)?.fit_upright(up))
}

/// Calls `make` unless the solid has no area.
fn on_faces(
    solid: &Solid,
    make: impl FnOnce(&Solid) -> Result<Option<Placed>, TooManyCorners>,
) -> Made {
    if solid.has_area() {
        make(solid).map_or(Made::TooManyCorners, Made::from)
    } else {
        Made::Unchanged
    }
}

/// For the operators that make one new mesh.
fn remake(
    modeling: Modeling,
    values: &[f64],
    solid: &Solid,
) -> Result<Option<Placed>, TooManyCorners> {
    Ok(match modeling {
        Modeling::Offset(keep) => {
            each_face(solid, |outline| offset::offset(outline, values[0], keep))?.refit()
        }
        Modeling::Roof { roof, by_height } => {
            let pitch =
                if by_height { Pitch::Height(values[0]) } else { Pitch::Degrees(values[0]) };
            let edge = (values[3] >= 0.0).then_some(values[3] as usize);
            raised(solid, |outline| {
                roof::roof(
                    outline,
                    RoofPlan { roof, pitch, overhang: [values[1], values[2]], edge },
                )
            })?
        }
        Modeling::Taper => raised(solid, |outline| Ok(roof::taper(outline, values[0])))?,
        Modeling::Envelope => raised(solid, |outline| {
            let sides: Vec<usize> = outline.outward().into_iter().map(side_of).collect();
            let motions = [1, 3, 5, 7].map(|base| roof::leaning(values[base], values[base + 1]));
            roof::envelope(outline, values[0], |edge| motions[sides[edge]])
        })?,
        Modeling::Convexify => {
            each_face(solid, |outline| Ok(tidy::convexify(outline, values[0])))?.refit()
        }
        Modeling::Cleanup { merge_faces } => {
            solid.with(tidy::cleanup(solid, values[0], merge_faces)).refit()
        }
        Modeling::Reduce => solid.with(tidy::reduce(&solid.mesh, values[0])).refit(),
        Modeling::InnerRectangles => each_face(solid, |outline| {
            Ok(inner_rectangle(outline)
                .map(|corners| rectangle(outline, corners).0)
                .unwrap_or_default())
        })?
        .refit(),
        Modeling::DeleteHoles => solid
            .part(solid.mesh.faces.iter().map(|face| face.with_outer(face.outer())).collect())
            .refit(),
        Modeling::Smooth(smooth) => solid
            .part(solid.mesh.faces.iter().map(|face| Face { smooth, ..face }).collect())
            .refit(),
        _ => unreachable!("`model` takes the operators that give a new scope, or several shapes"),
    })
}

impl<S: Sink> Step<'_, S> {
    /// Returns the port by which `this` itself leaves, if it does.
    pub(super) fn model(
        &mut self,
        modeling: Modeling,
        arguments: &[Float],
        this: &mut HostShape,
    ) -> Result<Option<usize>, Cause> {
        let graph = self.evaluator.graph;
        let values: SmallVec<[f64; 9]> =
            arguments.iter().map(|argument| f64::from(argument.get())).collect();
        if modeling.multiplies_faces() {
            this.check_growth(graph)?;
        }
        let made = match modeling {
            Modeling::Scatter { domain, gaussian } => {
                self.scatter(this, &this.solid(graph), (domain, gaussian), &values)?;
                Made::Nothing
            }
            Modeling::InnerRectangle { along_edge, merges } => {
                on_faces(&this.solid(graph), |solid| {
                    self.inner_rectangles(this, solid, along_edge, merges).map(|()| None)
                })
            }
            Modeling::Frame => on_faces(&this.solid(graph), |solid| {
                self.frame(this, solid, &values).map(|()| None)
            }),
            _ if modeling.needs_area() => {
                let words: SmallVec<[u32; 9]> =
                    arguments.iter().map(|argument| argument.0).collect();
                self.recall(this, &words, |mesh| {
                    on_faces(&Solid::new(&this.shape.scope, mesh), |solid| {
                        remake(modeling, &values, solid)
                    })
                })
            }
            _ => Made::Shape(self.realign(modeling, &values, this)),
        };
        Ok(match made {
            Made::Shape(placed) => {
                this.remake(placed);
                Some(0)
            }
            Made::Unchanged => Some(modeling.ports() - 1),
            Made::TooManyCorners => {
                self.sink.warn(self.node, Cause::TooManyCorners);
                Some(0)
            }
            Made::Nothing | Made::Faces(_) => None,
        })
    }

    /// For the operators that give the geometry a new scope.
    fn realign(&self, modeling: Modeling, values: &[f64], this: &mut HostShape) -> Placed {
        if modeling == Modeling::Mirror {
            for axis in (0..3).filter(|&axis| values[axis] != 0.0) {
                let size = this.shape.scope.size.0[axis];
                this.shape.scope.slide(axis, size);
                this.shape.scope.size.0[axis] = -size;
            }
        }
        let scope = this.shape.scope;
        let frame = self.new_axes(modeling, values, this);
        let words: [u32; 18] = bytemuck::cast(frame.to_cols_array());
        let placed =
            match self.recall(this, &words, |mesh| Solid::new(&scope, mesh).fit(frame).into()) {
                Made::Shape(placed) => placed,
                _ => {
                    let turned = Scope { axes: scope.axes.then_local(frame.into()), ..scope };
                    Placed::new(turned, Geometry::Mesh(Arc::default()))
                }
            };
        if matches!(modeling, Modeling::AlignToAxes(..)) {
            this.shape.pivot = placed.scope.pose();
        }
        placed
    }

    /// For the operators that leave the geometry where it is: the new scope's axes, seen from the old.
    fn new_axes(&self, modeling: Modeling, values: &[f64], this: &mut HostShape) -> DMat3 {
        let scope = this.shape.scope;
        let around = || self.evaluator.surroundings();
        match modeling {
            Modeling::MirrorScope => {
                let mut signs =
                    DVec3::from([0, 1, 2].map(|axis| if values[axis] == 0.0 { 1.0 } else { -1.0 }));
                // A scope stays right-handed, so an odd number of flips takes one more, or one fewer.
                let spare = if signs == DVec3::new(1.0, 1.0, -1.0) { 0 } else { 2 };
                signs[spare] *= signs.element_product();
                DMat3::from_diagonal(signs)
            }
            Modeling::RotateScope => {
                let mut turned = this.shape;
                let degrees = [0.0.into(), 0.0.into(), 0.0.into()];
                let op = ScopeOp::Rotate {
                    mode: Mode::Relative,
                    frame: Frame::Pivot,
                    about_center: false,
                    degrees,
                };
                turned.transform(&op, DVec3::from_slice(values).into(), around);
                scope.axes.relative(turned.scope.axes).into()
            }
            Modeling::AlignToAxes(frame, only) => align::to_axes(
                scope.axes.relative(this.shape.frame(frame, around).axes).into(),
                only,
            ),
            Modeling::AlignToGeometry { up, face, edge } => align::to_geometry(
                &this.solid(self.evaluator.graph),
                up,
                (face, edge),
                [values[0], values[1]],
            )
            .unwrap_or(DMat3::IDENTITY),
            Modeling::SetPivot(shift) => {
                let corner = (values[0] as i64).rem_euclid(8) as u32;
                let far = DVec3::from(
                    [matches!(corner % 4, 1 | 2), corner % 4 >= 2, corner >= 4]
                        .map(|far| f64::from(u8::from(far))),
                );
                let frame = align::at_corner(corner, shift.into());
                this.shape.pivot = Pose {
                    origin: scope.unit_transform().transform_point3(far).into(),
                    axes: scope.axes.then_local(frame.into()),
                };
                frame
            }
            _ => DMat3::IDENTITY,
        }
    }
}
