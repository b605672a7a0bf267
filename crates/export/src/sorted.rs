//! A scene in the one order that all files have, cut into batches that can be drawn in one call.
//!
//! Terminals are sorted by tile, mesh, mirroring, material, initial shape and identity. Shapes are
//! ranked by their keys and meshes by their content, so no order of generation, input or loading shows.
//!
//! Files hold f32, which far from the origin cannot tell a sill from its wall. So the scene is cut
//! into tiles, each with an exact origin that its terminals are relative to.

use std::ops::Range;

use glam::{DAffine3, DVec3};
use graftal_core::input::{InitialShape, Placement};
use graftal_core::scene::{Scene, Terminal};
use rayon::prelude::*;

use super::features;
use super::mesh_ranks::MeshRanks;
use super::palette::Palette;
use super::pose::Pose;
pub use super::runs::{Entry, is_mirrored};
use super::runs::{Look, Runs};
use super::textured::MaterialTable;
use graftal_geometry::per_mesh::PerMesh;

/// In metres. Within a tile, f32 is good to a tenth of a millimetre.
const TILE_SIZE: f64 = 4096.0;

/// About how many vertices one task encodes.
const PIECE_WEIGHT: usize = 1 << 15;

/// Terminals that differ only in pose and tint, or that all have meshes of their own.
#[derive(Clone)]
pub struct Batch {
    /// The tile's origin in the scene.
    pub tile: DVec3,
    /// The same for all batches of one shared mesh; `None` for meshes of the terminals' own.
    pub mesh: Option<u64>,
    /// Whether the mesh must be reversed along x. A symmetric one need not.
    pub is_mirrored: bool,
    pub material: usize,
    range: Range<usize>,
}

pub struct Sorted<'a> {
    pub scene: &'a Scene,
    pub palette: Palette,
    pub batches: Vec<Batch>,
    /// Those of the terminals that have more than a colour.
    pub textured: Vec<Batch>,
    /// The initial shapes in their order, if any has an id or properties.
    pub features: Vec<&'a InitialShape>,
    entries: Vec<Entry<'a>>,
    seats: Vec<Seat>,
}

/// An initial shape's place in its tile and in the order.
#[derive(Clone, Default)]
struct Seat {
    tile: DVec3,
    to_tile: DAffine3,
    /// The ranks of the tile's shapes.
    ranks: Range<u64>,
    rank: u64,
    /// As the rank, but without gaps.
    feature: u32,
}

impl<'a> Sorted<'a> {
    pub fn new(scene: &'a Scene, material_table: Option<&MaterialTable>) -> Self {
        let meshes = MeshRanks::new(scene);
        let runs = Runs::of(scene, &meshes);
        let palette = Palette::of(runs.colors());
        let (seats, mut features) = seats(&scene.shapes);
        if !scene.shapes.iter().any(features::has_details) {
            features.clear();
        }
        let materials = palette.materials.len() as u64;
        let styles = 2 * (meshes.own() + 1) * materials;
        // A batch has a slot for each shape of its tile.
        let slots_of_batch = |look: Look| {
            let variant = 2 * look.mesh() + u64::from(look.needs_mirror());
            let style = variant * materials + palette.material_of(look.color()) as u64;
            let Range { start, end } = seats[look.shape()].ranks;
            let first = start * styles + style * (end - start);
            first..first + (end - start)
        };
        let slot = |look: Look| {
            let seat = &seats[look.shape()];
            slots_of_batch(look).start + (seat.rank - seat.ranks.start)
        };
        let entries = runs.sort(slot);

        let mut batches: Vec<Batch> = Vec::new();
        let mut start = 0;
        while let Some(look) = entries.get(start).map(|entry| Look::of(entry.terminal, &meshes)) {
            let end_slot = slots_of_batch(look).end;
            let end =
                entries.partition_point(|entry| slot(Look::of(entry.terminal, &meshes)) < end_slot);
            batches.push(Batch {
                tile: seats[look.shape()].tile,
                mesh: Some(look.mesh()).filter(|&rank| rank != meshes.own()),
                is_mirrored: look.needs_mirror(),
                material: palette.material_of(look.color()),
                range: start..end,
            });
            start = end;
        }
        let mut sorted =
            Self { scene, palette, batches, textured: Vec::new(), features, entries, seats };
        material_table.into_iter().for_each(|material_table| sorted.set_apart(material_table));
        sorted
    }

    fn set_apart(&mut self, material_table: &MaterialTable) {
        for batch in &mut self.batches {
            let entries = &mut self.entries[batch.range.clone()];
            let (textured, plain): (Vec<Entry>, Vec<Entry>) = entries
                .par_iter()
                .copied()
                .partition(|entry| material_table.is_textured(entry.terminal));
            let middle = batch.range.start + plain.len();
            entries.copy_from_slice(&[plain, textured].concat());
            self.textured.push(Batch { range: middle..batch.range.end, ..batch.clone() });
            batch.range.end = middle;
        }
        self.batches.retain(|batch| !batch.range.is_empty());
    }

    pub fn entries(&self, batch: &Batch) -> &[Entry<'a>] {
        &self.entries[batch.range.clone()]
    }

    /// Its place among the [`features`](Self::features).
    pub fn feature_of(&self, terminal: &Terminal) -> u32 {
        self.seats[terminal.shape() as usize].feature
    }

    /// From the terminal's unit coordinates to those of its tile.
    pub fn pose(&self, terminal: &Terminal) -> Pose {
        Pose::new(*self.to_tile(terminal) * terminal.transform(), is_mirrored(terminal))
    }

    /// From the coordinates of the terminal's initial shape to those of its tile.
    pub fn to_tile(&self, terminal: &Terminal) -> &DAffine3 {
        &self.seats[terminal.shape() as usize].to_tile
    }

    /// Cuts a batch into tasks. With each comes the sum of `counts` over its meshes, of which the
    /// first is the number of vertices.
    pub fn pieces<T: Send>(
        &self,
        batch: &Batch,
        meshes: &PerMesh<T>,
        counts: impl Fn(&T) -> [usize; 2],
    ) -> Vec<(&[Entry<'a>], [u64; 2])> {
        let mut rest = self.entries(batch);
        let mut pieces = Vec::new();
        while let Some(first) = rest.first() {
            let each = counts(meshes.of(first.terminal));
            let length = match batch.mesh {
                None => 1,
                _ => (PIECE_WEIGHT / each[0].max(1)).clamp(1, rest.len()),
            };
            pieces.push((length, each.map(|count| (count * length) as u64)));
            rest = &rest[length..];
        }
        // Meshes of their own come one by one, and are joined until they make a task.
        pieces.dedup_by(|(length, sums), (joined_length, joined)| {
            let fits = joined[0] + sums[0] <= PIECE_WEIGHT as u64;
            if fits {
                *joined_length += *length;
                *joined = [joined[0] + sums[0], joined[1] + sums[1]];
            }
            fits
        });
        let mut rest = self.entries(batch);
        pieces
            .into_iter()
            .filter_map(|(length, sums)| Some((rest.split_off(..length)?, sums)))
            .collect()
    }
}

fn seats(shapes: &[InitialShape]) -> (Vec<Seat>, Vec<&InitialShape>) {
    let tile = |shape: &InitialShape| (shape.placement.origin / TILE_SIZE).round();
    let sort_key = |shape: &InitialShape| {
        let Placement { origin, east } = shape.placement;
        let place = [origin.x, origin.y, origin.z, east.x, east.y].map(|n| (n + 0.0).to_bits());
        (tile(shape).as_i64vec3().to_array(), shape.key, place)
    };
    let mut order: Vec<_> = shapes.iter().map(sort_key).zip(0_usize..).collect();
    order.par_sort_unstable();
    let mut seats = vec![Seat::default(); shapes.len()];
    let mut start = 0;
    let mut features = Vec::new();
    for in_tile in order.chunk_by(|(a, _), (b, _)| a.0 == b.0) {
        let ranks = start..start + in_tile.len() as u64;
        // Shapes that cannot be told apart share a rank.
        for (alike, rank) in in_tile.chunk_by(|(a, _), (b, _)| a == b).zip(start..) {
            for &(_, index) in alike {
                let placement = shapes[index].placement;
                let tile = tile(&shapes[index]) * TILE_SIZE + 0.0;
                let to_tile =
                    Placement { origin: placement.origin - tile, ..placement }.transform();
                seats[index] = Seat {
                    tile,
                    to_tile,
                    ranks: ranks.clone(),
                    rank,
                    feature: features.len() as u32,
                };
            }
            let alike = alike.iter().map(|&(_, index)| &shapes[index]);
            features.extend(alike.min_by(|a, b| {
                features::to_json(a).to_string().cmp(&features::to_json(b).to_string())
            }));
        }
        start = ranks.end;
    }
    (seats, features)
}
