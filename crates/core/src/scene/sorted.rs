//! A chunk's terminals in the order that files have: by building, and within a building by identity.
//!
//! The terminals stay where they are. One pass over them finds each one's *style*, which is all that decides its
//! batch. From then on only 8 bytes a terminal are moved, and a building's are sorted while they are in cache.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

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
    numbers: Mutex<FxHashMap<Style, u32>>,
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
        Self { scene, own_meshes: own_meshes.collect(), corners, numbers: Mutex::default() }
    }

    #[inline]
    fn of(&self, terminal: &Terminal, row: Option<usize>, is_symmetric: bool) -> Style {
        let columns = &self.scene.columns;
        let own = row.and_then(|row| self.own_meshes.get(columns.mesh_indices[row] as usize));
        let mesh = own.copied().unwrap_or(StyleMesh::Shared(terminal.mesh()));
        let may_need_mirror =
            mesh != StyleMesh::Whole && (!is_symmetric || self.scene.is_textured(terminal, false));
        Style {
            mesh,
            color: terminal.color,
            material: row.map_or(NO_INDEX, |row| columns.material_indices[row]),
            is_mirrored: may_need_mirror && terminal.is_mirrored(),
        }
    }

    /// The number of each terminal's style. Several threads may call this at once.
    fn number_all(&self, block: &[Terminal]) -> Vec<u32> {
        let mut met = FxHashMap::default();
        // The colour and mesh of the last plain box or rectangle, and its number. Terminals that were made together
        // are mostly alike.
        let mut last = (u64::MAX, 0);
        let number = |terminal: &Terminal| {
            let row = self.scene.columns.row_of(terminal);
            let is_symmetric =
                matches!(terminal.mesh(), MeshId::BOX | MeshId::RECT_XY | MeshId::RECT_XZ);
            let is_simple = is_symmetric && row.is_none();
            let key =
                u64::from(u32::from_le_bytes(terminal.color)) << 8 | u64::from(terminal.mesh().0);
            if is_simple && key == last.0 {
                return last.1;
            }
            let style = self.of(terminal, row, is_symmetric);
            let number = *met.entry(style).or_insert_with(|| {
                let mut numbers = self.numbers.lock().unwrap_or_else(PoisonError::into_inner);
                let next = numbers.len() as u32;
                *numbers.entry(style).or_insert(next)
            });
            if is_simple {
                last = (key, number);
            }
            number
        };
        block.iter().map(number).collect()
    }

    /// The styles by their numbers, and the corners of the meshes.
    fn finish(self) -> (Vec<Style>, Vec<u32>) {
        let mut numbered =
            Vec::from_iter(self.numbers.into_inner().unwrap_or_else(PoisonError::into_inner));
        numbered.sort_unstable_by_key(|&(_, number)| number);
        (numbered.into_iter().map(|(style, _)| style).collect(), self.corners)
    }
}

/// A key for each terminal, grouped by building, and each building's place in the chunk with its range of keys.
fn group_by_building(
    chunk: &Chunk,
    blocks: &[&[Terminal]],
) -> (Vec<u64>, Vec<(u32, Range<usize>)>) {
    let placed = || {
        let blocks = blocks.iter().zip((0..).step_by(BLOCK));
        blocks.flat_map(|(block, first_place)| block.iter().zip(first_place..))
    };
    // A counting sort: count each building's terminals, give it its range, and deal the terminals out to those.
    let mut counts = vec![0_usize; chunk.scene.shapes.len()];
    placed().for_each(|(terminal, _)| counts[terminal.shape() as usize] += 1);
    let mut end = 0;
    let with_range = |shape: u32| {
        let start = end;
        end += std::mem::replace(&mut counts[shape as usize], start);
        (shape, start..end)
    };
    let buildings = chunk.shape_order().into_iter().map(with_range).collect();
    let mut keys = vec![0; end];
    placed().for_each(|(terminal, place)| {
        let next = &mut counts[terminal.shape() as usize];
        keys[*next] = key(terminal.id[0], place);
        *next += 1;
    });
    (keys, buildings)
}

impl SortedChunk {
    pub fn new(chunk: Arc<Chunk>, first_rank: u32) -> Self {
        let scene = &chunk.scene;
        let blocks = scene.blocks();
        let styles = Styles::new(scene);

        let is_large = scene.len() > PARALLEL_TERMINALS;
        let (numbers, (mut keys, buildings)): (Vec<_>, _) = if is_large && scene.shapes.len() == 1 {
            // One huge building needs no grouping, so all threads share a single pass over it.
            let mut keys = vec![0; scene.len()];
            let mut rest = keys.as_mut_slice();
            let of_blocks: Vec<_> =
                blocks.iter().filter_map(|block| rest.split_off_mut(..block.len())).collect();
            let read = |(number, keys): (usize, &mut [u64])| {
                let placed = blocks[number].iter().zip((number * BLOCK) as u32..);
                for (own, (terminal, place)) in keys.iter_mut().zip(placed) {
                    *own = key(terminal.id[0], place);
                }
                styles.number_all(blocks[number])
            };
            let numbers = of_blocks.into_par_iter().enumerate().map(read).collect();
            (numbers, (keys, vec![(0, 0..scene.len())]))
        } else if is_large {
            let number = || blocks.par_iter().map(|block| styles.number_all(block)).collect();
            rayon::join(number, || group_by_building(&chunk, &blocks))
        } else {
            let numbers = blocks.iter().map(|block| styles.number_all(block)).collect();
            (numbers, group_by_building(&chunk, &blocks))
        };

        let mut rest = keys.as_mut_slice();
        let of_buildings =
            buildings.iter().filter_map(|(_, range)| rest.split_off_mut(..range.len()));
        if is_large {
            let of_buildings: Vec<_> = of_buildings.collect();
            of_buildings.into_par_iter().for_each(|keys| sort_building(keys, &numbers, &blocks));
        } else {
            of_buildings.for_each(|keys| sort_building(keys, &numbers, &blocks));
        }

        let entry = |key: u64| Entry { place: key as u32, style: (key >> 32) as u32 };
        let entries = keys.into_iter().map(entry).collect();
        let hash = |mapping: &UvMapping| xxh3_64(bytemuck::cast_slice(mapping));
        let mapping_hashes = scene.columns.uv_mappings.iter().map(hash).collect();
        let (styles, corners) = styles.finish();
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

/// Sorts by `number`, and remembers a terminal's place.
#[inline]
fn key(number: u32, place: u32) -> u64 {
    u64::from(number) << 32 | u64::from(place)
}

fn is_tie(a: &u64, b: &u64) -> bool {
    a >> 32 == b >> 32
}

/// Sorts by the low half of the identity, in which siblings differ. The keys come with that as their number, and leave
/// with the number of the style.
fn sort_building(keys: &mut [u64], styles: &[Vec<u32>], blocks: &[&[Terminal]]) {
    let is_large = keys.len() > PARALLEL_TERMINALS;
    if is_large {
        keys.par_sort_unstable()
    } else {
        keys.sort_unstable()
    }

    // A place differs from run to run, so it must not decide between two terminals.
    for ties in keys.chunk_by_mut(is_tie).filter(|ties| ties.len() > 1) {
        ties.sort_unstable_by_key(|&key| {
            let terminal = terminal_at(blocks, key as u32);
            (terminal.id(), *Terminal { shape_and_mesh: 0, ..*terminal }.words())
        });
    }

    let to_style = |own: &mut u64| {
        let place = *own as u32;
        *own = key(styles[place as usize / BLOCK][place as usize % BLOCK], place);
    };
    if is_large {
        keys.par_iter_mut().for_each(to_style)
    } else {
        keys.iter_mut().for_each(to_style)
    }
}
