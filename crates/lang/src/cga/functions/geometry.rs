//! `geometry.*`: measures of the current shape's mesh.

use glam::DVec3;
use graftal_core::arith::Float;
use graftal_core::formulas::Vector;
use graftal_core::graph::{Context, Expr, Frame, ShapeProperty, Side, Type, Value};
use graftal_core::mesh::{Face, Mesh};
use graftal_geometry::{Bounds, Solid, ring, volume};

use super::Function;
use super::frames::pose;
use super::host::{count, number, on_shape};
use crate::cga::compile::{Arguments, Typed};

pub const FUNCTIONS: &[Function] = &[
    Function::new("geometry.area", &["", "faces"], area),
    Function::new("geometry.volume", &[""], |given| {
        measure(given, |at| volume(&at.shape.scope, mesh(at)).into())
    }),
    Function::new("geometry.height", &[""], |given| {
        measure(given, |at| {
            let solid = solid(at);
            let bounds = Bounds::of(solid.mesh.positions.iter().map(|&at| solid.to_outer(at)));
            (bounds.size().y.max(0.0) as f32).into()
        })
    }),
    Function::new("geometry.nVertices", &[""], |given| {
        measure(given, |at| count(mesh(at).positions.len()))
    }),
    Function::new("geometry.nFaces", &[""], |given| {
        measure(given, |at| count(mesh(at).faces.len()))
    }),
    Function::new("geometry.nEdges", &[""], |given| {
        measure(given, |at| count(edges(mesh(at)).len()))
    }),
    Function::new("geometry.nHoles", &[""], |given| {
        measure(given, |at| count(mesh(at).faces.iter().map(|face| face.holes().len()).sum()))
    }),
    Function::new("geometry.boundaryLength", &[""], |given| {
        measure(given, |at| {
            let solid = solid(at);
            let open = edges(&solid.mesh).into_iter().filter(|&(_, faces)| faces == 1);
            let lengths = open.map(|([a, b], _)| solid.point(a).distance(solid.point(b)));
            (lengths.fold(0.0, |sum, length| sum + length) as f32).into()
        })
    }),
    Function::new("geometry.isClosedSurface", &[""], |given| {
        test(given, |at, _| edges(mesh(at)).iter().all(|&(_, faces)| faces == 2))
    }),
    Function::new("geometry.isInstanced", &[""], |given| {
        test(given, |at, _| {
            at.graph.library().is_instance(at.geometry)
                && at.uv_trim.is_clipped(at.geometry.kind()).0 == 0
        })
    }),
    Function::new("geometry.isConcave", &[""], |given| {
        test(given, |at, _| corners(&solid(at)).any(|corner| corner.turn < -STRAIGHT))
    }),
    Function::new("geometry.isRectangular", &["tolerance"], |given| {
        test(given, |at, tolerance| {
            let solid = solid(at);
            solid.mesh.faces.iter().all(|face| face.corners.len() == 4 && !face.has_holes())
                && corners(&solid).all(|corner| (corner.turn - 90.0).abs() <= tolerance + ROUNDING)
        })
    }),
    Function::new("geometry.isPlanar", &["tolerance"], |given| {
        test(given, |at, tolerance| {
            corners(&solid(at))
                .all(|corner| corner.turn.abs() < STRAIGHT || corner.tilt <= tolerance + ROUNDING)
        })
    }),
    Function::new("geometry.isOriented", &["faces"], |given| {
        let facing = orientation(given);
        test(given, move |at, _| area_vectors(at, facing).next().is_some())
    }),
    Function::new("geometry.angle", &["type"], angle),
    Function::new("geometry.uMin", &["", "set"], |given| bound(given, 0, 0)),
    Function::new("geometry.uMax", &["", "set"], |given| bound(given, 0, 1)),
    Function::new("geometry.vMin", &["", "set"], |given| bound(given, 1, 0)),
    Function::new("geometry.vMax", &["", "set"], |given| bound(given, 1, 1)),
    Function::new("geometry.du", &["set, space"], |given| span(given, 0)),
    Function::new("geometry.dv", &["set, space"], |given| span(given, 1)),
];

/// In degrees: what rounding may add to an angle, and the turn below which a corner is none.
const ROUNDING: f32 = 1e-3;
const STRAIGHT: f32 = 0.05;

fn mesh<'a>(context: &Context<'a>) -> &'a Mesh {
    context.graph.mesh_of(context.geometry)
}

fn solid(context: &Context) -> Solid {
    Solid::new(&context.shape.scope, mesh(context))
}

fn measure(given: &mut Arguments, of: impl Fn(&Context) -> Value + Send + Sync + 'static) -> Typed {
    on_shape(given.name(), Vec::new(), Type::Float, move |_, context| of(context))
}

/// False for a shape without faces. The test also gets the tolerance, if one is given.
fn test(
    given: &mut Arguments,
    holds: impl Fn(&Context, f32) -> bool + Send + Sync + 'static,
) -> Typed {
    let tolerance = Typed::float(given.optional_float().unwrap_or(0.0.into()));
    on_shape(given.name(), vec![tolerance], Type::Bool, move |tolerance, context| {
        (!mesh(context).faces.is_empty() && holds(context, number(&tolerance[0]))).into()
    })
}

/// Each edge, with the number of faces that have it.
fn edges(mesh: &Mesh) -> Vec<([u32; 2], usize)> {
    let sides = mesh.faces.iter().flat_map(Face::rings).flat_map(ring::edges);
    let mut sides: Vec<[u32; 2]> = sides.map(|(a, b)| [a.min(b), a.max(b)]).collect();
    sides.sort_unstable();
    sides.chunk_by(|a, b| a == b).map(|same| (same[0], same.len())).collect()
}

/// By the engine's own arithmetic, which is the same on every platform.
fn degrees(y: f64, x: f64) -> f32 {
    Float::<u32>::from(y as f32).atan2((x as f32).into()).get()
}

struct Corner {
    /// Positive to the left, as at every corner of a convex face.
    turn: f32,
    /// Between the corner's plane and the face's.
    tilt: f32,
}

/// Those of the outer rings.
fn corners(solid: &Solid) -> impl Iterator<Item = Corner> {
    solid.mesh.faces.iter().flat_map(move |face| {
        let normal = solid.normal(face);
        let sides = ring::edges(face.outer()).map(move |(a, b)| solid.point(b) - solid.point(a));
        sides.clone().zip(sides.cycle().skip(1)).map(move |(before, after)| {
            let bend = before.cross(after);
            let upright = bend.dot(normal);
            Corner {
                turn: degrees(bend.length().copysign(upright), before.dot(after)),
                tilt: degrees(bend.cross(normal).length(), upright.abs()),
            }
        })
    })
}

/// A frame and those of its sides that a face may point to.
type Orientation = (Frame, &'static [Side]);

fn orientation(given: &mut Arguments) -> Orientation {
    use Side::{Back, Bottom, Front, Left, Right, Top};
    const SIDES: [(&str, &str, &[Side]); 7] = [
        ("front", "south", &[Front]),
        ("back", "north", &[Back]),
        ("left", "west", &[Left]),
        ("right", "east", &[Right]),
        ("top", "up", &[Top]),
        ("bottom", "down", &[Bottom]),
        ("side", "side", &[Front, Back, Left, Right]),
    ];
    let names = SIDES.into_iter().flat_map(|(own, compass, sides)| {
        [
            (own.to_owned(), (Frame::Scope, sides)),
            (format!("object.{own}"), (Frame::Object, sides)),
            (format!("street.{own}"), (Frame::Object, sides)),
            (format!("world.{compass}"), (Frame::World, sides)),
        ]
    });
    let names: Vec<(String, Orientation)> = names.collect();
    let words: Vec<_> = names.iter().map(|(name, facing)| (name.as_str(), *facing)).collect();
    given.word(&words, &[])
}

/// The faces' area vectors in `frame`.
fn faces_in(context: &Context, frame: Frame) -> Vec<DVec3> {
    let solid = solid(context);
    let turn = glam::DMat3::from(pose(context, frame).axes.relative(context.shape.scope.axes));
    solid.mesh.faces.iter().map(|face| turn * solid.area_vector(face)).collect()
}

fn area_vectors(context: &Context, (frame, sides): Orientation) -> impl Iterator<Item = DVec3> {
    faces_in(context, frame).into_iter().filter(move |area| {
        let normal: Option<Vector> = area.try_normalize().map(Into::into);
        normal.is_some_and(|normal| sides.iter().any(|&side| normal.points_to(side).0 != 0))
    })
}

fn area(given: &mut Arguments) -> Typed {
    if given.rest().first().is_none_or(|faces| matches!(faces.word(), Some("all" | "surface"))) {
        return Typed::float(Expr::Shape(ShapeProperty::Area));
    }
    let facing = orientation(given);
    measure(given, move |context| {
        (area_vectors(context, facing).fold(0.0, |sum, area| sum + area.length()) as f32).into()
    })
}

/// Of the first face.
fn angle(given: &mut Arguments) -> Typed {
    fn slope(normal: DVec3) -> f32 {
        degrees(normal.with_y(0.0).length(), normal.y.abs())
    }
    type OfNormal = fn(DVec3) -> f32;
    let types: [(&str, OfNormal); 3] = [
        ("maxSlope", slope),
        ("zenith", |normal| 90.0 - slope(normal)),
        ("azimuth", |normal| match slope(normal) < ROUNDING {
            true => 0.0,
            false => (degrees(normal.x, -normal.z) + 360.0) % 360.0,
        }),
    ];
    let of = given.word(&types, &[]);
    measure(given, move |context| {
        let normal = faces_in(context, Frame::World).into_iter().find_map(DVec3::try_normalize);
        of(normal.unwrap_or(DVec3::Y)).into()
    })
}

/// The least and the greatest u (0) or v (1), and the metres between them.
fn extent(context: &Context, set: &Value, which: usize) -> [f32; 3] {
    let scope = &context.shape.scope;
    let kind = context.geometry.kind();
    let known = context.graph.uv_sets().iter().position(|&known| f32::from(known) == number(set));
    let [low, high, metres] = match known {
        Some(set) => context.uv_trim.extent(set, which, scope, kind).map(|part| part.get()),
        None => {
            let bounds = mesh(context).uv_bounds();
            [bounds[2 * which] as f32, bounds[2 * which + 1] as f32, 0.0]
        }
    };
    let axis = if which == 1 && kind.flat_axis() == Some(1) { 2 } else { which };
    [low, high, if metres > 0.0 { metres } else { scope.size.0[axis].get().abs() }]
}

fn bound(given: &mut Arguments, which: usize, end: usize) -> Typed {
    let set = Typed::float(given.optional_float().unwrap_or(0.0.into()));
    on_shape(given.name(), vec![set], Type::Float, move |set, context| {
        extent(context, &set[0], which)[end].into()
    })
}

fn span(given: &mut Arguments, which: usize) -> Typed {
    let set = given.typed(&[Type::Float]);
    let in_metres = given.word(&[("uvSpace", false), ("unitSpace", true)], &[]);
    on_shape(given.name(), set, Type::Float, move |set, context| {
        let [low, high, metres] = extent(context, &set[0], which);
        if in_metres { metres } else { high - low }.into()
    })
}
