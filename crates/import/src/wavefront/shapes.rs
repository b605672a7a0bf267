//! The objects and groups of an OBJ as initial shapes.

use std::path::Path;
use std::sync::Arc;

use glam::{DMat3, DVec2, DVec3, dvec2};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::feature::{Feature, FeatureTableBuilder};
use graftal_core::formulas::Scope;
use graftal_core::graph::Kind;
use graftal_core::input::{InitialShape, MAX_INITIAL_SHAPES, Placement};
use graftal_core::mesh::{Face, Faces, Geometry, Mesh, built_in_meshes};
use graftal_geometry::{Bounds, Placed, Solid, Unusable, chain, initial_scope, ring};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Document;
use crate::footprints::{self, describe_feature};
use crate::{Footprints, text};

const MAX_MEBIBYTES: u64 = 2048;

const MAX_COORDINATE: f64 = 1e9;

/// In metres: what is thinner than this lies level.
const LEVEL: f64 = 1e-3;

/// The corners of a face, or what is wrong with it.
type Polygon = Result<Vec<DVec3>, String>;

/// A shape about its origin in the scene, or why there is none.
type Part = Result<(DVec3, Placed), String>;

/// A level object gives a footprint for each polygon, and any other is one shape. What is not usable gives
/// a warning, unless nothing is.
pub fn read(path: &Path) -> Result<Footprints, Diagnostic> {
    let text = text::read(path, MAX_MEBIBYTES)?;
    let file = path.display().to_string();
    let mut objects = Vec::<(Arc<str>, Vec<Polygon>)>::new();
    let mut places = FxHashMap::default();
    for face in Document::parse(&text.content).faces {
        let place = *places.entry(face.name.clone()).or_insert_with(|| {
            objects.push((face.name, Vec::new()));
            objects.len() - 1
        });
        let positions =
            |corners: Vec<super::Corner>| corners.iter().map(|at| at.position).collect();
        objects[place].1.push(face.corners.map(positions).and_then(usable));
    }
    let results: Vec<_> = objects.par_iter().map(|(_, polygons)| parts(polygons)).collect();
    let mut shapes = Vec::new();
    let mut numbers = Vec::new();
    let mut left_out = Vec::new();
    let mut features = FeatureTableBuilder::default();
    for (name, _) in &objects {
        features.push(Some(&**name).filter(|name| !name.is_empty()), []);
    }
    let features = features.finish();
    for (parts, row) in results.into_iter().zip(0..) {
        let name = features.id(row);
        let number = row as usize + 1;
        let count = parts.len();
        for (part, index) in parts.into_iter().zip(0..) {
            match part {
                Ok((origin, Placed { scope, geometry, .. })) => {
                    let key = match name {
                        Some(name) => xxh3_64_with_seed(name.as_bytes(), index),
                        None => xxh3_64_with_seed(
                            origin.to_array().map(f64::to_le_bytes).as_flattened(),
                            0,
                        ),
                    };
                    let feature = Feature::new(features.clone(), row);
                    let placement = Placement::at(origin);
                    shapes.push(InitialShape {
                        variant: None,
                        key,
                        feature,
                        placement,
                        scope,
                        geometry,
                    });
                    numbers.push(number);
                }
                Err(cause) => {
                    let name = describe_feature(&file, name, number);
                    let part = (count > 1).then_some(index as usize);
                    left_out.push(footprints::left_out(&name, part, &cause));
                }
            }
        }
    }
    if !(1..=MAX_INITIAL_SHAPES).contains(&shapes.len()) {
        let message = match left_out.first().filter(|_| shapes.is_empty()) {
            Some(first) => format!("no shape is usable; {first}"),
            None => format!("{file} has {} shapes", shapes.len()),
        };
        let hint = format!(
            "shapes are the faces of an OBJ, and one run takes from 1 to {MAX_INITIAL_SHAPES}"
        );
        return Err(Diagnostic::error(message).hint(hint));
    }
    let warnings = text.warning.into_iter().chain(left_out.into_iter().map(Diagnostic::warning));
    let mut footprints = Footprints::of_file(file, shapes, numbers);
    footprints.warnings.extend(warnings);
    Ok(footprints)
}

fn usable(mut corners: Vec<DVec3>) -> Polygon {
    corners.dedup();
    corners.truncate(
        corners.len() - usize::from(corners.len() > 1 && corners.first() == corners.last()),
    );
    match corners.iter().any(|corner| corner.abs().max_element() > MAX_COORDINATE) {
        true => Err(format!("a coordinate is beyond {MAX_COORDINATE:e}")),
        false if corners.len() < 3 => Err(Unusable::TooFewCorners.to_string()),
        false => Ok(corners),
    }
}

fn is_level<'a>(corners: impl IntoIterator<Item = &'a DVec3>) -> bool {
    Bounds::of(corners.into_iter().copied()).size().y <= LEVEL
}

fn parts(polygons: &[Polygon]) -> Vec<Part> {
    let good: Vec<&Vec<DVec3>> = polygons.iter().flatten().collect();
    let faults = polygons.iter().filter_map(|polygon| polygon.as_ref().err().cloned().map(Err));
    if !good.iter().all(|&corners| is_level(corners)) {
        return [body(&good)].into_iter().chain(faults).collect();
    }
    if good.len() > 1 && good.iter().all(|corners| corners.len() == 3) {
        return outlines(&good).iter().map(|rings| footprint(rings)).chain(faults).collect();
    }
    polygons.iter().map(|polygon| footprint(&[polygon.clone()?])).collect()
}

fn footprint(rings: &[Vec<DVec3>]) -> Part {
    let origin = rings[0][0];
    let on_ground = |ring: &Vec<DVec3>| -> Vec<DVec2> {
        ring.iter().map(|corner| dvec2(corner.x - origin.x, corner.z - origin.z)).collect()
    };
    let placed = initial_scope(&rings.iter().map(on_ground).collect::<Vec<_>>());
    Ok((origin, placed.map_err(|cause| cause.to_string())?))
}

/// Corners at one place become one vertex.
fn welded(polygons: &[&Vec<DVec3>], origin: DVec3) -> Mesh {
    let mut mesh = Mesh::default();
    let mut vertices = FxHashMap::default();
    for corners in polygons {
        let vertex = |&corner: &DVec3| {
            *vertices.entry((corner + 0.0).to_array().map(f64::to_bits)).or_insert_with(|| {
                mesh.positions.push(corner - origin);
                mesh.positions.len() as u32 - 1
            })
        };
        let outer: Vec<u32> = corners.iter().map(vertex).collect();
        mesh.faces.push(Face::new(&outer));
    }
    mesh
}

/// The polygons that an exporter has cut into these triangles, each as its outline and its holes. If they
/// have no area, the first triangle is left to say so.
fn outlines(triangles: &[&Vec<DVec3>]) -> Vec<Vec<Vec<DVec3>>> {
    let Mesh { positions, mut faces } = welded(triangles, DVec3::ZERO);
    for index in 0..faces.len() {
        if ring::face_area_vector(&positions, faces.at(index)).y < 0.0 {
            faces.flip(index);
        }
    }
    let loops = chain(&Vec::from_iter(faces.iter().flat_map(ring::face_edges)));
    let mut polygons = Faces::default();
    ring::assemble(&positions, &loops, DVec3::Y, Face::default(), &mut polygons);
    if polygons.is_empty() {
        return vec![vec![triangles[0].clone()]];
    }
    let corners = |ring: &[u32]| ring.iter().map(|&vertex| positions[vertex as usize]).collect();
    polygons.iter().map(|face| face.rings().map(corners).collect()).collect()
}

/// One face has its y along its normal, as a lot has. More keep the axes of the scene.
fn body(polygons: &[&Vec<DVec3>]) -> Part {
    let origin = polygons[0][0];
    let mut solid = Solid { scope: Scope::lot(0.0, 0.0), mesh: welded(polygons, origin) };
    let Mesh { positions, faces } = &mut solid.mesh;
    *faces = faces
        .iter()
        .filter(|&face| ring::face_area_vector(positions, face).length() > 1e-12)
        .collect();
    let frame = match faces.len() {
        0 => return Err(Unusable::NoArea.to_string()),
        1 => {
            // A lot on a slope faces up, whichever way it winds.
            if ring::face_area_vector(positions, faces.at(0)).normalize().y < -0.5 {
                faces.change_outer(0, |outer| outer[1..].reverse());
            }
            let face = faces.at(0);
            let up = ring::face_area_vector(positions, face).normalize();
            let edge = ring::first_direction(positions, face.outer()).unwrap_or(DVec3::X);
            let x = edge.reject_from_normalized(up).normalize_or(up.any_orthonormal_vector());
            DMat3::from_cols(x, up, x.cross(up))
        }
        _ => DMat3::IDENTITY,
    };
    let mut placed = solid.fit(frame).ok_or(Unusable::NoArea.to_string())?;
    if !matches!(placed.geometry.kind(), Kind::RectXZ | Kind::PolygonXZ) {
        placed.geometry = Geometry::Mesh(placed.geometry.mesh(&built_in_meshes()).clone());
    }
    Ok((origin, placed))
}
