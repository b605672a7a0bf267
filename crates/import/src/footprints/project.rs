//! From a file's polygons to footprints: finds their coordinate system and origin, projects them to
//! metres, and leaves out those that are not usable. Each step works on all blocks in parallel.

use std::collections::BTreeSet;
use std::sync::Arc;

use glam::{DVec2, dvec2, dvec3};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{Kind, KindSet};
use graftal_core::input::{MAX_INITIAL_SHAPES, Placement};
use graftal_geometry::{Bounds, Footprint, FootprintChecker};
use rayon::prelude::*;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::columns::{Block, Columns, Ends};
use super::polygons::{Polygon, PolygonBlock};
use super::{Footprints, Store, describe_feature, left_out};
use crate::crs::{self, System};
use crate::earth::{Stereographic, TangentPlane};
use crate::progress::Progress;

/// What a footprint can be.
const FLAT_KINDS: KindSet = KindSet::of(&[Kind::RectXZ, Kind::PolygonXZ]);

/// Makes a footprint of each polygon. One that is not usable gives a warning, unless none is.
///
/// `crs` is the coordinate system that the file names. Without an `origin`, that lies in the middle of
/// the footprints.
pub(crate) fn project(
    file: &str,
    mut blocks: Vec<PolygonBlock>,
    crs: Option<String>,
    origin: Option<[f64; 2]>,
    progress: &Progress,
) -> Result<Footprints, Diagnostic> {
    let mut warnings = Vec::new();
    let small = |block: &PolygonBlock| block.outlines().filter(|ring| crs::is_small(ring)).count();
    let small = blocks.par_iter().map(small).sum();
    let polygons = blocks.par_iter().map(|block| block.outlines().count()).sum();
    let system = System::detect(file, crs.as_deref(), small, polygons, &mut warnings)?;

    let extents = blocks.par_iter_mut().map(|block| bring_onto_map(block, system));
    let extent = extents.reduce(|| Bounds::EMPTY, Bounds::union);
    let origin = match origin {
        Some(given) => check_origin(file, system, given)?,
        None => system.middle(extent),
    };
    let projection = match system {
        System::Metres => Projection::Shift(origin),
        _ => Projection::Stereographic(Stereographic::about(origin)),
    };

    let count_before = |count: &mut usize, block: &PolygonBlock| {
        Some(std::mem::replace(count, *count + block.features.len()))
    };
    let features_before: Vec<usize> = blocks.iter().scan(0, count_before).collect();
    let step = progress.stage(Progress::PROJECTING, blocks.len());
    let projected: Vec<Projected> = (blocks.into_par_iter().zip(features_before))
        .map_init(Scratch::default, |scratch, (block, features_before)| {
            let projected = project_block(file, block, features_before, &projection, scratch);
            step();
            projected
        })
        .collect();

    let mut blocks = Vec::new();
    let mut left_out = Vec::new();
    let mut names = BTreeSet::new();
    let mut kinds = KindSet::default();
    let mut has_ids = false;
    for mut part in projected {
        blocks.push(part.block);
        left_out.append(&mut part.left_out);
        names.extend(part.property_names);
        kinds = kinds.union(part.kinds);
        has_ids |= part.has_ids;
    }
    let has_details = has_ids || !names.is_empty();
    let columns = Columns::new(blocks, names);
    check_count(file, columns.len(), &left_out)?;
    warnings.extend(left_out.into_iter().map(Diagnostic::warning));
    if columns.len() == 0 {
        warnings.push(Diagnostic::warning(format!("{file} has no features")));
    }
    Ok(Footprints {
        origin: Some(system.origin(origin, crs)),
        warnings,
        file: file.to_owned(),
        store: Store::Columns(Arc::new(columns)),
        kinds,
        has_details,
    })
}

/// Turns the points into degrees or true metres, and gives the extent of the polygons that lie on the map.
fn bring_onto_map(block: &mut PolygonBlock, system: System) -> Bounds {
    for part in &mut block.parts {
        let Ok(polygon) = &part.polygon else { continue };
        let mut points = block.points[polygon.points()].iter_mut();
        if let Err(cause) = points.try_for_each(|at| system.to_map(*at).map(|to| *at = to)) {
            part.polygon = Err(cause.into());
        }
    }
    crs::extent(block.outlines().map(|outline| outline[0]))
}

fn check_origin(file: &str, system: System, given: [f64; 2]) -> Result<DVec2, Diagnostic> {
    let units = if system == System::Metres { system } else { System::Degrees };
    units.to_map(given.into()).map_err(|cause| {
        Diagnostic::error(format!("the origin does not suit {file}: {cause}"))
            .hint("give longitude and latitude, or easting and northing for a file in metres")
    })
}

fn check_count(file: &str, shapes: usize, left_out: &[String]) -> Result<(), Diagnostic> {
    match left_out.first() {
        Some(first) if shapes == 0 => {
            Err(Diagnostic::error(format!("no footprint is usable; {first}"))
                .hint("footprints are the Polygon and MultiPolygon features of the file"))
        }
        _ if shapes > MAX_INITIAL_SHAPES => Err(Diagnostic::error(format!(
            "{file} has {shapes} footprints, and one run takes {MAX_INITIAL_SHAPES}"
        ))
        .hint("split the file, and give every run the same origin")),
        _ => Ok(()),
    }
}

/// From the map to the scene.
enum Projection {
    /// For a map in metres, with the scene's origin at this point.
    Shift(DVec2),
    Stereographic(Stereographic),
}

impl Projection {
    /// The polygon as (x, z) in metres from its first point, and where that point lies.
    fn localize<'a>(
        &self,
        block: &PolygonBlock,
        polygon: &Polygon,
        checker: &'a mut FootprintChecker,
    ) -> Result<(Footprint<'a>, Placement), String> {
        let anchor = block.outline(polygon)[0];
        let rings = block.rings(polygon);
        let (checked, placement) = match self {
            Self::Shift(origin) => {
                let shift = |point: &DVec2| dvec2(point.x - anchor.x, anchor.y - point.y);
                let placement = Placement::at(dvec3(anchor.x - origin.x, 0.0, origin.y - anchor.y));
                (checker.check(rings.map(|ring| ring.iter().map(shift))), placement)
            }
            Self::Stereographic(projection) => {
                let plane = TangentPlane::at(anchor);
                let placement = projection
                    .placement(&plane)
                    .ok_or("it lies on the other side of the earth from the origin")?;
                let project = |point: &DVec2| plane.project(*point);
                (checker.check(rings.map(|ring| ring.iter().map(project))), placement)
            }
        };
        Ok((checked.map_err(|cause| cause.to_string())?, placement))
    }
}

#[derive(Default)]
struct Scratch {
    checker: FootprintChecker,
    ring_lengths: Vec<u32>,
    points: Vec<DVec2>,
    sorted_points: Vec<u128>,
}

/// A block, and what the whole needs to know of it.
struct Projected {
    block: Block,
    left_out: Vec<String>,
    property_names: Vec<String>,
    kinds: KindSet,
    has_ids: bool,
}

fn project_block(
    file: &str,
    polygons: PolygonBlock,
    features_before: usize,
    projection: &Projection,
    scratch: &mut Scratch,
) -> Projected {
    let count = polygons.parts.len();
    let mut rows = Vec::with_capacity(count);
    let mut keys = Vec::with_capacity(count);
    let mut placements = Vec::with_capacity(count);
    let mut ends = Vec::with_capacity(count);
    let mut messages = Vec::new();
    let mut kinds = KindSet::default();
    let mut has_ids = false;
    scratch.ring_lengths.clear();
    scratch.points.clear();
    for parts in polygons.parts.chunk_by(|a, b| a.row == b.row) {
        let row = parts[0].row;
        let id = polygons.features.id(row);
        for (index, part) in parts.iter().enumerate() {
            let localized =
                part.polygon.as_ref().map_err(|cause| cause.to_string()).and_then(|polygon| {
                    Ok((polygon, projection.localize(&polygons, polygon, &mut scratch.checker)?))
                });
            let (polygon, (footprint, placement)) = match localized {
                Ok(localized) => localized,
                Err(cause) => {
                    let name = describe_feature(file, id, features_before + row as usize + 1);
                    messages.push(left_out(&name, (parts.len() > 1).then_some(index), &cause));
                    continue;
                }
            };
            if kinds != FLAT_KINDS {
                kinds = kinds.union(KindSet::of(&[footprint.kind()]));
            }
            has_ids |= id.is_some();
            rows.push(row);
            keys.push(match id {
                Some(id) => xxh3_64_with_seed(id.as_bytes(), index as u64),
                None => outline_hash(polygons.outline(polygon), &mut scratch.sorted_points),
            });
            placements.push(placement);
            scratch.ring_lengths.extend_from_slice(footprint.ring_lengths);
            scratch.points.extend_from_slice(footprint.points);
            ends.push(Ends {
                rings: scratch.ring_lengths.len() as u32,
                points: scratch.points.len() as u32,
            });
        }
    }
    // Checking only drops points, so the results fit the memory that the file's points had.
    let PolygonBlock { features, mut ring_lengths, mut points, .. } = polygons;
    ring_lengths.clone_from(&scratch.ring_lengths);
    points.clone_from(&scratch.points);
    points.shrink_to_fit();
    Projected {
        left_out: messages,
        property_names: features.names_in(&rows).into_iter().map(str::to_owned).collect(),
        kinds,
        has_ids,
        block: Block {
            features,
            features_before,
            rows,
            keys,
            placements,
            ends,
            ring_lengths,
            points,
        },
    }
}

/// The same for either winding, and whether or not the ring is closed.
fn outline_hash(ring: &[DVec2], sorted: &mut Vec<u128>) -> u64 {
    // The points' bytes are sorted as strings. Read as big-endian numbers they compare the same way.
    let number =
        |point: &DVec2| u128::from_be_bytes(bytemuck::cast(point.to_array().map(f64::to_le_bytes)));
    sorted.clear();
    sorted.extend(ring.iter().map(number));
    sorted.sort_unstable();
    sorted.dedup();
    sorted.iter_mut().for_each(|number| *number = number.to_be());
    xxh3_64(bytemuck::cast_slice(sorted))
}
