//! The tree against trying every occluder, and the kernels' arithmetic against the 64-bit geometry of the host.

use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3, dvec3};
use graftal_core::arith::{Float, Int};
use graftal_core::formulas::{
    self, Axes, NOTHING, Occluder, QueriedShape, QueryRecord, Scope, Shape, Surroundings, Trial,
    Vector,
};
use graftal_core::graph::{Among, Axis, Extrusion, Kind, Query, Relation};
use graftal_core::id::ShapeId;
use graftal_core::input::{InitialShape, Placement};
use graftal_core::mesh::{Mesh, MeshId, built_in_meshes};
use graftal_geometry::{Body, extrude, grid_of_lots, initial_scope};

use super::{Occluders, Solid};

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
        let origin = self.vector(0.0, spread);
        let size = self.vector(1.0, 7.0);
        let turn = self.vector(0.0, 360.0);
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
    let outline = Mesh::polygon(corners.map(|[x, z]| dvec3(x, 0.0, z)));
    extrude(&Scope::lot(1.0, 1.0), &outline, Extrusion::FaceNormal, 1.0).geometry.mesh(&[]).clone()
}

fn act<T>(
    lots: &[InitialShape],
    lot: usize,
    (scope, kind): (Scope, Kind),
    act: impl Fn(QueriedShape<u32>) -> T,
) -> T {
    let shape = Shape { scope, ..Shape::initial(&lots[lot], lot, 0) };
    act(QueriedShape {
        shape: &shape,
        kind,
        ancestor_keys: Default::default(),
        around: Surroundings::of(&lots[lot]),
        stage: 1,
    })
}

fn collect(lots: &[InitialShape], records: &[Occluder]) -> Occluders {
    let mut occluders = Occluders::default();
    occluders.attachments.add_mesh(concave_prism());
    occluders.learn_places(lots);
    let lines = |page: &[Occluder]| {
        page.iter().flat_map(|occluder| bytemuck::cast::<_, [_; 2]>(occluder.to_words())).collect()
    };
    occluders.pages = records.chunks(700).map(lines).collect();
    occluders
}

const PRISM: Int = Int(super::FIRST_OWN);
const OCCLUSIONS: [Relation; 3] = [Relation::Inside, Relation::Overlaps, Relation::Touches];

#[test]
fn the_tree_answers_as_trying_every_occluder_does() {
    let mut dice = Dice(0);
    let mut lots = grid_of_lots(20.0, 10.0, 5, 4);
    for lot in &mut lots {
        let east = DVec2::from_angle(dice.between(0.0, 6.0).into());
        lot.placement =
            Placement { origin: lot.placement.origin + DVec3::new(4e5, 0.0, -2e5), east };
    }
    for count in [0, 1, 8, 9, 65, 1500] {
        let occluder = |index: usize| {
            let scope = dice.scope(25.0, index.is_multiple_of(2));
            let label = Int(dice.below(3) as u32);
            act(&lots, dice.below(lots.len()), (scope, Kind::Box), |queried_shape| {
                match index % 5 {
                    0 => Occluder { solid: PRISM, ..queried_shape.occluder(Some(label), [1, 1]) },
                    1 => queried_shape.snap_line(Axis::Y, label, 9.0.into()),
                    2 => queried_shape.occluder(None, [1, 1]),
                    _ => queried_shape.occluder(Some(label), [1, 1]),
                }
            })
        };
        let records: Vec<Occluder> = (0..count).map(occluder).collect();
        let plain = collect(&lots, &records);
        let mut with_tree = collect(&lots, &records);
        with_tree.build_tree(count > 100);
        let mut found = [0; 5];
        for index in 0..1000 {
            let relation =
                [OCCLUSIONS.as_slice(), &[Relation::Distance, Relation::Line]].concat()[index % 5];
            let query = Query {
                relation,
                among: [Among::All, Among::Intra, Among::Inter][dice.below(3)].clone(),
            };
            let mut scope = dice.scope(25.0, index % 2 == 0);
            let label = dice.below(4) as u32;
            scope.size = scope.size.scaled(0.25.into());
            let query_record: QueryRecord = act(
                &lots,
                dice.below(lots.len()),
                (scope, [Kind::Box, Kind::RectXY][dice.below(2)]),
                |queried_shape| match relation {
                    Relation::Line => queried_shape.to_line_query(
                        &query,
                        (Int(label), Int(0)),
                        (Axis::Y, 1.0.into()),
                        [2.0.into(); 2],
                    ),
                    _ => queried_shape.to_query(&query, (Int(label), (label == 3).into()), Int(0)),
                },
            );
            let answer = plain.answer(&query_record);
            assert_eq!(with_tree.answer(&query_record), answer, "{query:?} among {count}");
            found[index % 5] += usize::from(answer != NOTHING);
        }
        assert!(count < 1500 || found.iter().all(|found| (3..190).contains(found)), "{found:?}");
    }
}

#[test]
fn occlusion_agrees_with_cutting_the_surfaces_in_double_precision() {
    let mut dice = Dice(0);
    let lots = grid_of_lots(20.0, 10.0, 1, 1);
    let meshes = built_in_meshes();
    let mut held = [0; 3];
    for index in 0..3000 {
        let is_on_grid = index % 2 == 0;
        let is_prism = index % 3 == 0;
        let mut large = dice.scope(3.0, is_on_grid);
        let mut small = dice.scope(3.0, is_on_grid);
        large.size = large.size.scaled(2.0.into());
        small.size = small.size.scaled(0.5.into());
        let kind = [Kind::Box, Kind::RectXY, Kind::RectXZ][dice.below(3)];
        let occluder =
            act(&lots, 0, (large, Kind::Box), |queried_shape| queried_shape.occluder(None, [1, 1]));
        let occluders = collect(
            &lots,
            &[if is_prism { Occluder { solid: PRISM, ..occluder } } else { occluder }],
        );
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
            let query_record = act(&lots, 0, (small, kind), |queried_shape| {
                queried_shape.to_query(&query, (Int(0), true.into()), Int(0))
            });
            let holds = occluders.answer(&query_record) != NOTHING;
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
    let mut dice = Dice(0);
    let lots = grid_of_lots(20.0, 10.0, 1, 1);
    let nearest_in = |scope: &Scope, point: DVec3| {
        scope.unit_transform().transform_point3(
            scope.to_unit().transform_point3(point).clamp(DVec3::ZERO, DVec3::ONE),
        )
    };
    for index in 0..400 {
        let [own, other] = [(); 2].map(|()| dice.scope(12.0, index % 2 == 0));
        let occluders = collect(
            &lots,
            &[act(&lots, 0, (other, Kind::Box), |queried_shape| {
                queried_shape.occluder(Some(Int(1)), [1, 1])
            })],
        );
        let query = Query { relation: Relation::Distance, among: Among::All };
        let query_record = act(&lots, 0, (own, Kind::Box), |queried_shape| {
            queried_shape.to_query(&query, (Int(1), false.into()), Int(0))
        });
        // For convex bodies this converges to a nearest pair of points.
        let point =
            (0..3000).fold(DVec3::ZERO, |point, _| nearest_in(&own, nearest_in(&other, point)));
        let found = Float(occluders.answer(&query_record)).get();
        let expected = point.distance(nearest_in(&other, point));
        assert!((f64::from(found) - expected).abs() < 2e-3, "{index}: {found} for {expected}");
    }
}

/// A prism over a star with a courtyard, or over steps on whole numbers.
fn random_prism(dice: &mut Dice, is_on_grid: bool) -> Option<(Scope, Solid)> {
    let corners = 5 + dice.below(30);
    let mut star = |least: f32, most: f32| {
        let corner = |index: usize| {
            let direction =
                DVec2::from_angle(index as f64 / corners as f64 * std::f64::consts::TAU);
            direction * f64::from(dice.between(least, most))
        };
        Vec::from_iter((0..corners).map(corner))
    };
    let steps = [[0, 0], [12, 0], [12, 4], [8, 4], [8, 8], [4, 8], [4, 4], [0, 4]];
    let rings = match is_on_grid {
        true => vec![steps.map(|corner| DVec2::from(corner.map(f64::from))).into()],
        false => vec![star(6.0, 12.0), star(1.0, 3.0)],
    };
    let lot = initial_scope(&rings).ok()?;
    let height = [6.0, -6.0][dice.below(2)];
    let prism = extrude(&lot.scope, lot.geometry.mesh(&[]), Extrusion::FaceNormal, height);
    Some((prism.scope, Solid::new(prism.geometry.mesh(&[]).clone())))
}

#[test]
fn a_prism_answers_in_plan_as_its_triangles_do() {
    let mut dice = Dice(0);
    let mut answers = std::collections::BTreeMap::new();
    for index in 0..200 {
        let is_on_grid = index % 2 == 0;
        let Some((scope, solid)) = random_prism(&mut dice, is_on_grid) else { continue };
        let walls = graftal_geometry::faces(&scope, &solid.mesh);
        for _ in 0..1000 {
            // A piece of one of the prism's own faces, moved by about the tolerance of contact or by far more.
            let mut asker = walls[dice.below(walls.len())].placed.scope;
            let mut length = |most: f32| match dice.below(4) {
                0 => 0.0,
                1 => [1e-3, -1e-3, 1e-5, -2e-3, 1.0, -4.0][dice.below(6)],
                _ => dice.between(-most, most),
            };
            (0..3).for_each(|axis| asker.slide(axis, length(4.0).into()));
            asker.size = Vector::constant([length(8.0), length(8.0), length(1.0)].map(f32::abs));
            if dice.below(4) == 0 {
                let tilt = [0.0, 0.0, 1e-4, 20.0][dice.below(4)];
                let turn = Vector::constant([tilt, dice.between(0.0, 360.0), 0.0]);
                asker.axes = asker.axes.then_local(Axes::from_euler(turn));
            }
            let asker = formulas::Body::of(&asker);
            let trial = Trial { half: asker.half, other: asker.sees(&formulas::Body::of(&scope)) };
            let answer = solid.meets_in_plan(&trial);
            assert!(
                answer.is_none_or(|answer| answer == solid.meets(&trial)),
                "{index}: {trial:?}"
            );
            *answers.entry(answer).or_insert(0) += 1;
        }
    }
    assert!(answers.len() == 4 && answers.values().all(|&count| count > 2000), "{answers:?}");
}
