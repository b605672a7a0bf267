//! A chunk's terminals in the order that files have: by building, and within a building by identity.
//!
//! The terminals stay where they are. One pass over them finds each one's *style*, which is all that decides its
//! batch. From then on only 8 bytes a terminal are moved, and a building's are sorted while they are in cache.

use std::ops::Range;
use std::sync::Arc;

use glam::Vec3;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use xxhash_rust::xxh3::xxh3_64;

use super::{BLOCK, Chunk, Color, MeshPart, NO_INDEX, Scene, Terminal, UvMapping};
use crate::mesh::{MeshId, address};

/// More terminals than this are sorted by all threads.
const PARALLEL_TERMINALS: usize = 1 << 18;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum StyleMesh {
    Shared(MeshId),
    /// An asset for which no id was left, by an index into the columns' meshes.
    Unnumbered(u32),
    /// A mesh that is trimmed or has materials, by its index in the columns.
    Own(u32),
    /// Whichever mesh the terminal owns. All of it goes into one batch.
    Whole,
}

/// What terminals have in common that go into the same batches.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Style {
    pub mesh: StyleMesh,
    pub color: Color,
    /// An index into the columns' materials, or [`NO_INDEX`].
    pub material: u32,
    /// Whether an instance needs the mesh reversed along x. A symmetric one without a texture does not.
    pub is_mirrored: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    /// The number of the terminal's block times [`BLOCK`], plus its place there.
    pub place: u32,
    pub style: u32,
}

pub struct SortedChunk {
    pub(super) chunk: Arc<Chunk>,
    /// How many initial shapes come before it in the file or the picture.
    pub first_rank: u32,
    pub(super) styles: Vec<Style>,
    pub(super) entries: Vec<Entry>,
    /// For each of the columns' mappings. Hashing them in one sweep is much quicker than in sorted order.
    mapping_hashes: Vec<u64>,
    /// For each of the columns' meshes.
    pub(super) corners: Vec<u32>,
    /// In order: each initial shape's place in the chunk, and its entries.
    pub(super) buildings: Vec<(u32, Range<usize>)>,
}

#[inline]
pub(super) fn terminal_at<'a>(blocks: &[&'a [Terminal]], place: u32) -> &'a Terminal {
    &blocks[place as usize / BLOCK][place as usize % BLOCK]
}

impl Terminal {
    /// Whether its matrix makes a mirror image.
    #[inline]
    pub fn is_mirrored(&self) -> bool {
        let [a, b, c] = self.rows.map(|row| Vec3::from_slice(&row).as_dvec3());
        a.cross(b).dot(c) < 0.0
    }
}

/// Numbers the styles of a chunk's terminals.
struct Styles<'a> {
    scene: &'a Scene,
    /// For each of the columns' meshes.
    own_meshes: Vec<StyleMesh>,
    corners: Vec<u32>,
    all: Vec<Style>,
    numbers: FxHashMap<Style, u32>,
    /// The colour and mesh of the last plain box or rectangle, and its style. Terminals that were made together are
    /// mostly alike.
    last: (u64, u32),
}

impl<'a> Styles<'a> {
    fn new(scene: &'a Scene) -> Self {
        let assets: FxHashSet<usize> = scene.unnumbered.iter().map(address).collect();
        let mut corners = Vec::with_capacity(scene.columns.meshes.len());
        let mut first_uses = FxHashMap::default();
        let own_meshes = scene.columns.meshes.iter().zip(0..).map(|(own, index)| {
            corners.push(own.mesh.corners() as u32);
            if assets.contains(&address(&own.mesh)) {
                StyleMesh::Unnumbered(*first_uses.entry(address(&own.mesh)).or_insert(index))
            } else if own.trimmed_hash.is_some() || MeshPart::has_materials(&own.mesh) {
                StyleMesh::Own(index)
            } else {
                StyleMesh::Whole
            }
        });
        Self {
            scene,
            own_meshes: own_meshes.collect(),
            corners,
            all: Vec::new(),
            numbers: FxHashMap::default(),
            last: (u64::MAX, 0),
        }
    }

    #[inline]
    fn number(&mut self, terminal: &Terminal) -> u32 {
        let columns = &self.scene.columns;
        let row = columns.row_of(terminal);
        let is_symmetric =
            matches!(terminal.mesh(), MeshId::BOX | MeshId::RECT_XY | MeshId::RECT_XZ);
        let is_simple = is_symmetric && row.is_none();
        let key = u64::from(u32::from_le_bytes(terminal.color)) << 8 | u64::from(terminal.mesh().0);
        if is_simple && key == self.last.0 {
            return self.last.1;
        }

        let own = row.and_then(|row| self.own_meshes.get(columns.mesh_indices[row] as usize));
        let mesh = own.copied().unwrap_or(StyleMesh::Shared(terminal.mesh()));
        let may_need_mirror =
            mesh != StyleMesh::Whole && (!is_symmetric || self.scene.is_textured(terminal, false));
        let style = Style {
            mesh,
            color: terminal.color,
            material: row.map_or(NO_INDEX, |row| columns.material_indices[row]),
            is_mirrored: may_need_mirror && terminal.is_mirrored(),
        };
        let number = *self.numbers.entry(style).or_insert_with(|| {
            self.all.push(style);
            self.all.len() as u32 - 1
        });
        if is_simple {
            self.last = (key, number);
        }
        number
    }
}

impl SortedChunk {
    pub fn new(chunk: Arc<Chunk>, first_rank: u32) -> Self {
        let scene = &chunk.scene;
        let blocks = scene.blocks();
        let mut styles = Styles::new(scene);

        // 1. Read each terminal: for its style, the low half of its identity, and its building.
        let mut labels: Vec<Vec<Label>> = Vec::with_capacity(blocks.len());
        let mut counts = vec![0_usize; scene.shapes.len()];
        for block in &blocks {
            let read = |terminal: &Terminal| {
                counts[terminal.shape() as usize] += 1;
                Label { style: styles.number(terminal), low_id: terminal.id[0] }
            };
            labels.push(block.iter().map(read).collect());
        }

        // 2. Give each building its range, and deal the terminals out to those: a counting sort.
        let mut end = 0;
        let with_range = |shape: u32| {
            let start = end;
            end += std::mem::replace(&mut counts[shape as usize], start);
            (shape, start..end)
        };
        let buildings: Vec<_> = chunk.shape_order().into_iter().map(with_range).collect();
        let mut keys = vec![0_u64; end];
        for (block, first_place) in blocks.iter().zip((0..).step_by(BLOCK)) {
            for (terminal, place) in block.iter().zip(first_place..) {
                let next = &mut counts[terminal.shape() as usize];
                keys[*next] = key(terminal.id[1], place);
                *next += 1;
            }
        }

        // 3. Sort each building.
        let mut rest = keys.as_mut_slice();
        let of_buildings =
            buildings.iter().filter_map(|(_, range)| rest.split_off_mut(..range.len()));
        if scene.len() > PARALLEL_TERMINALS {
            let of_buildings: Vec<_> = of_buildings.collect();
            of_buildings.into_par_iter().for_each(|keys| sort_building(keys, &labels, &blocks));
        } else {
            of_buildings.for_each(|keys| sort_building(keys, &labels, &blocks));
        }

        let entry = |key: u64| Entry { place: key as u32, style: (key >> 32) as u32 };
        let entries = keys.into_iter().map(entry).collect();
        let hash = |mapping: &UvMapping| xxh3_64(bytemuck::cast_slice(mapping));
        let mapping_hashes = scene.columns.uv_mappings.iter().map(hash).collect();
        let Styles { all: styles, corners, .. } = styles;
        Self { chunk, first_rank, styles, entries, mapping_hashes, corners, buildings }
    }

    /// Of a terminal's mappings in the slots whose bits are set.
    #[inline]
    pub(super) fn hash_of_mappings(&self, terminal: &Terminal, slots: u32) -> u64 {
        let columns = &self.chunk.scene.columns;
        let Some(row) = columns.row_of(terminal) else { return 0 };
        let hashes = &self.mapping_hashes[row * columns.uv_sets.len()..][..columns.uv_sets.len()];
        let read = hashes.iter().zip(0..).filter(|(_, slot)| slots >> slot & 1 != 0);
        read.fold(0, |all, (hash, slot)| all ^ hash.rotate_left(5 * slot))
    }

    pub fn chunk(&self) -> &Chunk {
        &self.chunk
    }
}

/// What is needed of a terminal after its building has been sorted, in an eighth of its room.
#[derive(Clone, Copy)]
struct Label {
    style: u32,
    low_id: u32,
}

/// Sorts by `number`, and remembers a terminal's place.
#[inline]
fn key(number: u32, place: u32) -> u64 {
    u64::from(number) << 32 | u64::from(place)
}

fn is_tie(a: &u64, b: &u64) -> bool {
    a >> 32 == b >> 32
}

fn sort(keys: &mut [u64]) {
    if keys.len() > PARALLEL_TERMINALS { keys.par_sort_unstable() } else { keys.sort_unstable() }
}

/// Sorts by identity. The keys' numbers come as its high half, and leave as the style.
fn sort_building(keys: &mut [u64], labels: &[Vec<Label>], blocks: &[&[Terminal]]) {
    let label = |place: u32| labels[place as usize / BLOCK][place as usize % BLOCK];
    // Siblings, and the modules of a string, often share the high half.
    let break_ties = |ties: &mut [u64]| {
        ties.iter_mut().for_each(|it| *it = key(label(*it as u32).low_id, *it as u32));
        sort(ties);
        // A place differs from run to run, so it must not decide between two terminals.
        for twins in ties.chunk_by_mut(is_tie).filter(|twins| twins.len() > 1) {
            twins.sort_unstable_by_key(|&key| {
                *Terminal { shape_and_mesh: 0, ..*terminal_at(blocks, key as u32) }.words()
            });
        }
    };
    let to_style = |it: &mut u64| *it = key(label(*it as u32).style, *it as u32);
    sort(keys);
    if keys.len() > PARALLEL_TERMINALS {
        keys.par_chunk_by_mut(is_tie).filter(|ties| ties.len() > 1).for_each(break_ties);
        keys.par_iter_mut().for_each(to_style);
    } else {
        keys.chunk_by_mut(is_tie).filter(|ties| ties.len() > 1).for_each(break_ties);
        keys.iter_mut().for_each(to_style);
    }
}
