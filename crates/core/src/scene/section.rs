//! Cuts the sorted terminals of chunk after chunk into sections, which are encoded and written one at a time.
//!
//! A section ends at the border of a tile, or with the building that brings it to a certain weight. A heavy building
//! is cut into pieces, counted from its own start, and the last of those ends a section. Nothing here depends on where
//! a chunk ends, which is why every way of dividing the work gives the same file.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;
use rustc_hash::FxHashSet;

use super::palette::Palette;
use super::sorted::{Style, StyleMesh, terminal_at};
use super::{Color, Rounding, Scene, SortedChunk, tile_of};

/// Weights are in instances and vertices, which take about 40 bytes each. A small section stays in the processor's
/// cache, but each has a draw call for each material. So the more colours a file has met, the heavier its sections.
const LEAST_WEIGHT: usize = 1 << 15;
const WEIGHT_PER_COLOR: usize = 1 << 13;
/// A file that has met a material with more than a colour gets this at once.
const MOST_WEIGHT: usize = 1 << 18;

/// How a file holds the terminals that share a mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Instanced,
    /// Each with vertices of its own.
    Flat,
}

/// A building, or a piece of a heavy one.
#[derive(Clone)]
pub(super) struct Stretch {
    /// Among the chunk's sorted buildings.
    pub building: usize,
    pub entries: Range<usize>,
    weight: usize,
    /// How many of the chunk's colours have come by its end.
    colors: usize,
    /// Whether any material with more than a colour has come in the chunk by its end.
    has_materials: bool,
}

/// A sorted chunk, weighed for one layout. That is the slow part of cutting it, and can be done on any thread.
pub struct Stretches {
    chunk: Arc<SortedChunk>,
    stretches: Vec<Stretch>,
    /// In the order in which they first come.
    colors: Vec<Color>,
}

pub struct Section {
    /// From 0.
    pub number: usize,
    /// The origin that its positions are relative to.
    pub tile: DVec3,
    pub rounding: Rounding,
    /// The initial shapes that it and the sections before it hold, with a fraction for a building that goes on.
    pub shapes_done: f64,
    pub(super) layout: Layout,
    pub(super) parts: Vec<(Arc<SortedChunk>, Vec<Stretch>)>,
}

/// `None` if it differs between the style's terminals.
fn weight_of(style: &Style, scene: &Scene, layout: Layout, corners: &mut [usize]) -> Option<usize> {
    let material = scene.columns.materials.get(style.material as usize);
    let is_instance =
        layout == Layout::Instanced && material.is_none_or(|material| material.projected_sets == 0);
    match style.mesh {
        StyleMesh::Shared(_) | StyleMesh::Unnumbered(_) if is_instance => Some(1),
        StyleMesh::Shared(id) => {
            let known = &mut corners[usize::from(id.0)];
            if *known == 0 {
                *known = scene.meshes[usize::from(id.0)].corners();
            }
            Some(*known)
        }
        StyleMesh::Unnumbered(index) | StyleMesh::Own(index) => {
            Some(scene.columns.meshes[index as usize].mesh.corners())
        }
        StyleMesh::Whole => None,
    }
}

impl Stretches {
    pub fn new(chunk: Arc<SortedChunk>, layout: Layout) -> Self {
        let scene = &chunk.chunk.scene;
        let blocks = scene.blocks();
        let mut corners = vec![0; scene.meshes.len()];
        let weights: Vec<Option<usize>> = chunk
            .styles
            .iter()
            .map(|style| weight_of(style, scene, layout, &mut corners))
            .collect();

        let mut stretches = Vec::with_capacity(chunk.buildings.len());
        let mut is_met = vec![false; chunk.styles.len()];
        let mut known_colors = FxHashSet::default();
        let mut colors = Vec::new();
        let mut has_materials = false;
        for (building, (_, range)) in chunk.buildings.iter().enumerate() {
            let mut start = range.start;
            let mut weight = 0;
            for (entry, end) in chunk.entries[range.clone()].iter().zip(range.start + 1..) {
                let style = entry.style as usize;
                if !std::mem::replace(&mut is_met[style], true) {
                    let Style { color, material, .. } = chunk.styles[style];
                    let material = scene.columns.materials.get(material as usize);
                    has_materials |= material.is_some_and(|material| !material.is_blank());
                    colors.extend(known_colors.insert(color).then_some(color));
                }
                weight += weights[style].unwrap_or_else(|| {
                    let row =
                        scene.columns.row_of(terminal_at(&blocks, entry.place)).unwrap_or_default();
                    chunk.corners[scene.columns.mesh_indices[row] as usize] as usize
                });
                if weight >= LEAST_WEIGHT || end == range.end {
                    let entries = std::mem::replace(&mut start, end)..end;
                    let weight = std::mem::take(&mut weight);
                    stretches.push(Stretch {
                        building,
                        entries,
                        weight,
                        colors: colors.len(),
                        has_materials,
                    });
                }
            }
        }
        Self { chunk, stretches, colors }
    }

    /// The instances and the corners of faces that the chunk adds to a file, counting as corners all that may
    /// become vertices.
    pub fn weight(&self) -> u64 {
        self.stretches.iter().map(|stretch| stretch.weight as u64).sum()
    }
}

/// Takes the chunks of a scene in their order.
pub struct SectionCutter {
    layout: Layout,
    palette: Palette,
    has_materials: bool,
    /// The section that is being filled, and its weight.
    open: Option<(Section, usize)>,
    finished: usize,
}

impl SectionCutter {
    pub fn new(layout: Layout) -> Self {
        Self { layout, palette: Palette::default(), has_materials: false, open: None, finished: 0 }
    }

    /// Returns the sections that this chunk completes.
    pub fn add(&mut self, Stretches { chunk, stretches, colors }: Stretches) -> Vec<Section> {
        let mut sections = Vec::new();
        let mut counted_colors = 0;
        for stretch in stretches {
            let (shape, entries) = &chunk.buildings[stretch.building];
            let tile = tile_of(&chunk.chunk.scene.shapes[*shape as usize].placement);
            if self.open.as_ref().is_some_and(|(open, _)| open.tile != tile) {
                sections.extend(self.finish());
            }
            colors[counted_colors..stretch.colors].iter().for_each(|&new| self.palette.add(new));
            counted_colors = stretch.colors;
            self.has_materials |= stretch.has_materials;
            let full_weight = match self.has_materials || self.palette.rounding.needs_tints() {
                true => MOST_WEIGHT,
                false => (WEIGHT_PER_COLOR * self.palette.count()).clamp(LEAST_WEIGHT, MOST_WEIGHT),
            };

            let (section, weight) = self.open.get_or_insert_with(|| {
                let section = Section {
                    number: self.finished,
                    tile,
                    rounding: Rounding::default(),
                    shapes_done: 0.0,
                    layout: self.layout,
                    parts: Vec::new(),
                };
                (section, 0)
            });
            let is_last_piece = stretch.entries != *entries && stretch.entries.end == entries.end;
            let rank = chunk.first_rank as usize + stretch.building;
            let share = (stretch.entries.end - entries.start) as f64 / entries.len() as f64;
            section.shapes_done = rank as f64 + share;
            section.rounding = self.palette.rounding;
            *weight += stretch.weight;
            match section.parts.last_mut().filter(|(last, _)| Arc::ptr_eq(last, &chunk)) {
                Some((_, own)) => own.push(stretch),
                None => section.parts.push((chunk.clone(), vec![stretch])),
            }
            // The rest of a heavy building would keep all of its chunk in memory.
            if *weight >= full_weight || is_last_piece {
                sections.extend(self.finish());
            }
        }
        sections
    }

    /// Ends the section that is being filled, if there is one.
    pub fn finish(&mut self) -> Option<Section> {
        let (section, _) = self.open.take()?;
        self.finished += 1;
        Some(section)
    }
}
