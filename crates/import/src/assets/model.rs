//! Polygons as files have them, made into an asset's mesh.

use std::sync::Arc;

use glam::{DVec2, DVec3};
use graftal_core::graph::Value;
use graftal_core::mesh::{Asset, Face, Mesh, Surface};
use graftal_geometry::{Bounds, ring, triangulate};
use rustc_hash::FxHashMap;

const MAX_COORDINATE: f64 = 1e11;

/// In unit coordinates, and in texture coordinates.
const TOLERANCE: f64 = 1e-5;

/// By the names that CGA has after `material.`.
pub type Attributes = Arc<[(String, Value)]>;

/// The attributes `name.r`, `name.g` and `name.b`.
pub fn color_attributes(name: &str, levels: [f32; 3]) -> [(String, Value); 3] {
    [0, 1, 2].map(|at| (format!("{name}.{}", ["r", "g", "b"][at]), levels[at].into()))
}

pub struct Polygon {
    pub positions: Vec<DVec3>,
    pub uvs: Option<Vec<DVec2>>,
    pub smooth: bool,
    pub material: Attributes,
}

/// Whether a face with these normals at its corners is part of a curved surface.
pub fn is_curved(normals: &[DVec3]) -> bool {
    let direction = |at: usize| normals[at].normalize_or_zero();
    (1..normals.len()).any(|at| direction(at).distance(direction(0)) > 1e-2)
}

/// Corners at one place become one vertex, so that a closed model is a closed mesh.
pub fn asset(polygons: Vec<Polygon>) -> Result<Asset, String> {
    let points = || polygons.iter().flat_map(|polygon| &polygon.positions).copied();
    let uvs = polygons.iter().flat_map(|polygon| polygon.uvs.iter().flatten());
    let mut numbers = points().flat_map(<[f64; 3]>::from).chain(uvs.flat_map(DVec2::to_array));
    if !numbers.all(|number| number.abs() <= MAX_COORDINATE) {
        return Err(format!("a coordinate is no number, or beyond {MAX_COORDINATE:e}"));
    }
    let bounds = Bounds::of(points());
    let size = bounds.size();
    let divisor = DVec3::select(size.cmpgt(DVec3::ZERO), size, DVec3::INFINITY);
    let mut mesh = Mesh::default();
    let mut vertices = FxHashMap::default();
    for mut polygon in polygons {
        polygon.positions.iter_mut().for_each(|at| *at = (*at - bounds.min) / divisor + 0.0);
        for (corners, uv) in linear_faces(&polygon) {
            let vertex = |corner: u32| {
                let position = polygon.positions[corner as usize];
                *vertices.entry(position.to_array().map(f64::to_bits)).or_insert_with(|| {
                    mesh.positions.push(position);
                    mesh.positions.len() as u32 - 1
                })
            };
            let outer: Vec<u32> = corners.into_iter().map(vertex).collect();
            let surface = (uv.is_some() || !polygon.material.is_empty())
                .then(|| Arc::new(Surface { uv, material: polygon.material.clone() }));
            mesh.faces.push(Face {
                smooth: polygon.smooth,
                surface: surface.as_ref(),
                ..Face::new(&outer)
            });
        }
    }
    if mesh.faces.is_empty() {
        return Err("it has no face with an area".into());
    }
    Ok(Asset { mesh: Arc::new(mesh), corner: bounds.min, size })
}

type Functions = Option<[glam::DVec4; 2]>;

/// The polygon whole, if it is flat and its texture coordinates are linear; else its triangles.
fn linear_faces(Polygon { positions, uvs, .. }: &Polygon) -> Vec<(Vec<u32>, Functions)> {
    let mut corners: Vec<u32> = (0..positions.len() as u32).collect();
    corners.retain(|&at| positions[at as usize] != positions[(at as usize + 1) % positions.len()]);
    if corners.len() < 3 {
        return Vec::new();
    }
    let area = |triangle: &[u32; 3]| ring::area_vector(positions, triangle).length();
    let through = |triangle: [u32; 3]| {
        let uvs = uvs.as_ref()?;
        let triangle = triangle.map(|at| at as usize);
        Surface::uv_through(triangle.map(|at| positions[at]), triangle.map(|at| uvs[at]))
    };
    let mut triangles: Vec<[u32; 3]> = match corners[..] {
        [a, b, c] => vec![[a, b, c]],
        _ => {
            let mesh = Mesh { positions: positions[..].into(), faces: Face::new(&corners).into() };
            let renumber = |triangle: [u32; 3]| triangle.map(|at| corners[at as usize]);
            triangulate(&mesh).indices.into_iter().map(renumber).collect()
        }
    };
    triangles.retain(|triangle| area(triangle) > 1e-14);
    let Some(&largest) = triangles.iter().max_by(|a, b| area(a).total_cmp(&area(b))) else {
        return Vec::new();
    };
    let surface = Surface { uv: through(largest), ..Surface::default() };
    let normal = ring::area_vector(positions, &largest).normalize();
    let fits = |&at: &u32| {
        let position = positions[at as usize];
        let uv = surface.uv_at(position).zip(uvs.as_ref());
        normal.dot(position - positions[largest[0] as usize]).abs() <= TOLERANCE
            && uv.is_none_or(|(uv, given)| uv.distance(given[at as usize]) <= TOLERANCE)
    };
    if corners.iter().all(fits) {
        return vec![(corners, surface.uv)];
    }
    triangles.into_iter().map(|triangle| (triangle.into(), through(triangle))).collect()
}
