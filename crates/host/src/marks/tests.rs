//! The tree against trying every mark, and the kernels' arithmetic against the 64-bit geometry of the host.

use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3, dvec3};
use graftal_core::arith::{Float, Int};
use graftal_core::graph::{Among, Axis, Extrusion, Kind, Query, Relation};
use graftal_core::id::ShapeId;
use graftal_core::input::{InitialShape, Placement};
use graftal_core::mesh::{Face, Mesh, MeshId, built_in_meshes};
use graftal_core::plain::{Actor, Axes, Mark, NOTHING, Probe, Scope, Shape, Surroundings, Vector};
use graftal_geometry::{Body, extrude, grid_of_lots};

use super::Marks;

struct Dice(u32);

impl Dice {
    fn between(&mut self, low: f32, high: f32) -> f32 {
        self.0 += 1;
        low + (high - low) * ShapeId::root(7, 7).draw(Int(self.0)).get()
    }

    fn below(&mut self, count: usize) -> usize {
        self.between(0.0, count as f32) as usize
    }

    fn vector(&mut self, low: f32, high: f32) -> Vector {
        Vector::constant([(); 3].map(|()| self.between(low, high)))
    }

    /// Half of all scopes lie on a grid, so that many faces are in one plane.
    fn scope(&mut self, spread: f32, is_on_grid: bool) -> Scope {
        let (origin, size, turn) =
            (self.vector(0.0, spread), self.vector(1.0, 7.0), self.vector(0.0, 360.0));
        let whole =
            |vector: Vector, step: f32| Vector(vector.0.map(|value| (value / step).floor() * step));
        match is_on_grid {
            true => Scope {
                origin: whole(origin, 1.0),
                size: whole(size, 1.0),
                axes: Axes::from_euler(whole(turn, 90.0)),
            },
            false => Scope { origin, size, axes: Axes::from_euler(turn) },
        }
    }
}

/// An L with arms of half its width.
fn concave_prism() -> Arc<Mesh> {
    let corners = [[0.0, 1.0], [1.0, 1.0], [1.0, 0.5], [0.5, 0.5], [0.5, 0.0], [0.0, 0.0]];
    let outline = Mesh {
        positions: corners.map(|[x, z]| dvec3(x, 0.0, z)).into(),
        faces: vec![Face::new([0, 1, 2, 3, 4, 5])],
    };
    extrude(&Scope::lot(1.0, 1.0), &outline, Extrusion::FaceNormal, 1.0).geometry.mesh(&[]).clone()
}

fn act<T>(
    lots: &[InitialShape],
    lot: usize,
    (scope, kind): (Scope, Kind),
    act: impl Fn(Actor<u32>) -> T,
) -> T {
    let shape = Shape { scope, ..Shape::initial(&lots[lot], lot, 0) };
    act(Actor {
        shape: &shape,
        kind,
        kin: Default::default(),
        around: Surroundings::of(&lots[lot]),
        stage: 1,
    })
}

fn collect(lots: &[InitialShape], records: &[Mark]) -> Marks {
    let mut marks = Marks::default();
    marks.attachments.add_mesh(concave_prism());
    marks.learn_places(lots);
    let lines = |page: &[Mark]| {
        page.iter().flat_map(|mark| bytemuck::cast::<_, [_; 2]>(mark.to_words())).collect()
    };
    marks.pages = records.chunks(700).map(lines).collect();
    marks
}

const PRISM: Int = Int(super::FIRST_OWN);
const OCCLUSIONS: [Relation; 3] = [Relation::Inside, Relation::Overlaps, Relation::Touches];

#[test]
fn the_tree_answers_as_trying_every_mark_does() {
    let (mut dice, mut lots) = (Dice(0), grid_of_lots(20.0, 10.0, 5, 4));
    for lot in &mut lots {
        let east = DVec2::from_angle(dice.between(0.0, 6.0).into());
        lot.placement =
            Placement { origin: lot.placement.origin + DVec3::new(4e5, 0.0, -2e5), east };
    }
    for count in [0, 1, 8, 9, 65, 1500] {
        let mark = |index: usize| {
            let (scope, label) =
                (dice.scope(25.0, index.is_multiple_of(2)), Int(dice.below(3) as u32));
            act(&lots, dice.below(lots.len()), (scope, Kind::Box), |actor| match index % 5 {
                0 => Mark { solid: PRISM, ..actor.mark(Some(label), [1, 1]) },
                1 => actor.snap_line(Axis::Y, label, 9.0.into()),
                2 => actor.mark(None, [1, 1]),
                _ => actor.mark(Some(label), [1, 1]),
            })
        };
        let records: Vec<Mark> = (0..count).map(mark).collect();
        let (plain, mut with_tree) = (collect(&lots, &records), collect(&lots, &records));
        with_tree.build_tree(count > 100);
        let mut found = [0; 5];
        for index in 0..1000 {
            let relation =
                [OCCLUSIONS.as_slice(), &[Relation::Distance, Relation::Line]].concat()[index % 5];
            let query = Query {
                relation,
                among: [Among::All, Among::Intra, Among::Inter][dice.below(3)].clone(),
            };
            let (mut scope, label) = (dice.scope(25.0, index % 2 == 0), dice.below(4) as u32);
            scope.size = scope.size.scaled(0.25.into());
            let probe: Probe = act(
                &lots,
                dice.below(lots.len()),
                (scope, [Kind::Box, Kind::RectXY][dice.below(2)]),
                |actor| match relation {
                    Relation::Line => actor.line_probe(
                        &query,
                        (Int(label), Int(0)),
                        (Axis::Y, 1.0.into()),
                        [2.0.into(); 2],
                    ),
                    _ => actor.probe(&query, (Int(label), (label == 3).into()), Int(0)),
                },
            );
            let answer = plain.answer(&probe);
            assert_eq!(with_tree.answer(&probe), answer, "{query:?} among {count}");
            found[index % 5] += usize::from(answer != NOTHING);
        }
        assert!(count < 1500 || found.iter().all(|found| (3..190).contains(found)), "{found:?}");
    }
}

#[test]
fn occlusion_agrees_with_cutting_the_surfaces_in_double_precision() {
    let (mut dice, lots, meshes) = (Dice(0), grid_of_lots(20.0, 10.0, 1, 1), built_in_meshes());
    let mut held = [0; 3];
    for index in 0..3000 {
        let (is_on_grid, is_prism) = (index % 2 == 0, index % 3 == 0);
        let (mut large, mut small) = (dice.scope(3.0, is_on_grid), dice.scope(3.0, is_on_grid));
        large.size = large.size.scaled(2.0.into());
        small.size = small.size.scaled(0.5.into());
        let kind = [Kind::Box, Kind::RectXY, Kind::RectXZ][dice.below(3)];
        let mark = act(&lots, 0, (large, Kind::Box), |actor| actor.mark(None, [1, 1]));
        let marks = collect(&lots, &[if is_prism { Mark { solid: PRISM, ..mark } } else { mark }]);
        let mesh_of =
            |kind: Kind| meshes[usize::from(kind.mesh().unwrap_or(MeshId::BOX).0)].clone();
        let mesh = if is_prism { concave_prism() } else { mesh_of(Kind::Box) };
        let solid_at = |shift: DVec3| {
            Body::new(&mesh, DAffine3::from_translation(shift) * large.unit_transform())
        };
        let solid = solid_at(DVec3::ZERO);
        let asker = Body::new(&mesh_of(kind), small.unit_transform());
        for (relation, held) in OCCLUSIONS.into_iter().zip(&mut held) {
            let query = Query { relation, among: Among::All };
            let probe = act(&lots, 0, (small, kind), |actor| {
                actor.probe(&query, (Int(0), true.into()), Int(0))
            });
            let holds = marks.answer(&probe) != NOTHING;
            // By chance a corner can be within a few millimetres of a face, where the two may differ.
            let mut nudged = DVec3::AXES
                .into_iter()
                .flat_map(|axis| [axis, -axis])
                .map(|axis| solid_at(axis * 5e-3));
            assert!(
                holds == asker.has(relation, &solid)
                    || !is_on_grid && nudged.any(|solid| holds == asker.has(relation, &solid)),
                "{index}: {relation:?} of {kind:?} {small:?} in {large:?}"
            );
            *held += usize::from(holds);
        }
    }
    assert!(held.is_sorted() && held[0] > 50 && held[2] < 2000, "{held:?}");
}

#[test]
fn distances_agree_with_projecting_back_and_forth() {
    let (mut dice, lots) = (Dice(0), grid_of_lots(20.0, 10.0, 1, 1));
    let nearest_in = |scope: &Scope, point: DVec3| {
        scope.unit_transform().transform_point3(
            scope.to_unit().transform_point3(point).clamp(DVec3::ZERO, DVec3::ONE),
        )
    };
    for index in 0..400 {
        let [own, other] = [(); 2].map(|()| dice.scope(12.0, index % 2 == 0));
        let marks = collect(
            &lots,
            &[act(&lots, 0, (other, Kind::Box), |actor| actor.mark(Some(Int(1)), [1, 1]))],
        );
        let query = Query { relation: Relation::Distance, among: Among::All };
        let probe = act(&lots, 0, (own, Kind::Box), |actor| {
            actor.probe(&query, (Int(1), false.into()), Int(0))
        });
        // For convex bodies this converges to a nearest pair of points.
        let point =
            (0..3000).fold(DVec3::ZERO, |point, _| nearest_in(&own, nearest_in(&other, point)));
        let (found, expected) =
            (Float(marks.answer(&probe)).get(), point.distance(nearest_in(&other, point)));
        assert!((f64::from(found) - expected).abs() < 2e-3, "{index}: {found} for {expected}");
    }
}
