//! The sort behind [`Sorted`](super::sorted::Sorted).
//!
//! Terminals that were made together are mostly alike: of one initial shape, mesh and colour. So each block of
//! the scene is grouped into such *runs* while it is in the cache. Only the runs are then sorted by their slots in
//! the file, and the terminals of each slot by their identities.

use std::cmp::Ordering;
use std::ops::Range;

use graftal_core::mesh::MeshId;
use graftal_core::scene::{Scene, Terminal};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::mesh_ranks::MeshRanks;
use graftal_geometry::per_mesh::{BLOCK, blocks};

/// A slot with more terminals than this is sorted by all threads.
const LARGE_SLOT: usize = 1 << 17;

#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub terminal: &'a Terminal,
}

/// What the terminals of a run have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Look {
    shape_and_color: u64,
    /// The mesh's rank, then a bit for mirroring.
    variant: u32,
}

impl Look {
    #[inline]
    pub fn of(terminal: &Terminal, meshes: &MeshRanks) -> Self {
        let is_symmetric =
            matches!(terminal.mesh(), MeshId::BOX | MeshId::RECT_XY | MeshId::RECT_XZ);
        let color = u32::from_le_bytes(terminal.color);
        Self {
            shape_and_color: u64::from(terminal.shape()) << 32 | u64::from(color),
            variant: (meshes.of(terminal) as u32) << 1
                | u32::from(!is_symmetric && is_mirrored(terminal)),
        }
    }

    pub fn shape(self) -> usize {
        (self.shape_and_color >> 32) as usize
    }

    pub fn mesh(self) -> u64 {
        (self.variant >> 1).into()
    }

    /// Whether the mesh must be reversed along x. A symmetric one need not.
    pub fn needs_mirror(self) -> bool {
        self.variant & 1 != 0
    }

    pub fn color(self) -> [u8; 4] {
        (self.shape_and_color as u32).to_le_bytes()
    }
}

pub fn is_mirrored(terminal: &Terminal) -> bool {
    terminal.transform().matrix3.determinant() < 0.0
}

struct Block<'a> {
    terminals: &'a [Terminal],
    /// Run after run: the high bits of a terminal's identity, then the numbers of its block and its place there.
    keys: Vec<u64>,
    /// Each with the end of its keys.
    runs: Vec<(Look, u16)>,
}

#[derive(Clone)]
struct Run {
    slot: u64,
    block: u32,
    keys: Range<u16>,
}

pub struct Runs<'a> {
    scene: &'a Scene,
    blocks: Vec<Block<'a>>,
    /// The bits of a key that tell where its terminal is.
    place_mask: u64,
}

impl<'a> Runs<'a> {
    pub fn of(scene: &'a Scene, meshes: &MeshRanks) -> Self {
        let blocks = blocks(scene);
        let place_mask = (blocks.len() * BLOCK).next_power_of_two() as u64 - 1;
        let group = |numbers: &mut FxHashMap<Look, u16>,
                     (number, terminals): (usize, &'a [Terminal])| {
            let mut runs = Vec::new();
            let mut found = Vec::with_capacity(terminals.len());
            numbers.clear();
            for terminal in terminals {
                let look = Look::of(terminal, meshes);
                let run = *numbers.entry(look).or_insert_with(|| {
                    runs.push((look, 0));
                    runs.len() as u16 - 1
                });
                runs[usize::from(run)].1 += 1;
                found.push(run);
            }
            runs.iter_mut().fold(0, |start, (_, count)| start + std::mem::replace(count, start));
            let mut keys = vec![0; terminals.len()];
            for ((terminal, run), place) in terminals.iter().zip(found).zip(number * BLOCK..) {
                let end = &mut runs[usize::from(run)].1;
                keys[usize::from(*end)] = terminal.id() & !place_mask | place as u64;
                *end += 1;
            }
            Block { terminals, keys, runs }
        };
        let blocks = blocks.into_par_iter().enumerate().map_init(Default::default, group).collect();
        Self { scene, blocks, place_mask }
    }

    /// For each block, the colours in it.
    pub fn colors(&self) -> impl ParallelIterator<Item = impl Iterator<Item = u32>> {
        self.blocks
            .par_iter()
            .map(|block| block.runs.iter().map(|(look, _)| u32::from_le_bytes(look.color())))
    }

    /// All terminals, by slot and then by identity.
    pub fn sort(self, slot: impl Fn(Look) -> u64 + Sync) -> Vec<Entry<'a>> {
        let Some(terminal) = self.scene.terminals().next() else { return Vec::new() };
        let slot = &slot;
        let of_block = self.blocks.par_iter().enumerate().flat_map_iter(|(number, block)| {
            block.runs.iter().scan(0, move |start, &(look, end)| {
                let keys = std::mem::replace(start, end)..end;
                Some(Run { slot: slot(look), block: number as u32, keys })
            })
        });
        let mut runs: Vec<Run> = of_block.collect();
        runs.par_sort_unstable_by_key(|run| run.slot);

        let mut entries: Vec<_> =
            rayon::iter::repeat_n(Entry { terminal }, self.scene.len()).collect();
        let mut rest = runs.as_slice();
        let mut room = entries.as_mut_slice();
        let mut tasks = Vec::new();
        while !rest.is_empty() {
            let mut taken = 0;
            let mut length = 0;
            while taken < rest.len() && (length < BLOCK || rest[taken].slot == rest[taken - 1].slot)
            {
                (taken, length) = (taken + 1, length + rest[taken].keys.len());
            }
            tasks.extend(rest.split_off(..taken).zip(room.split_off_mut(..length)));
        }
        tasks.into_par_iter().for_each(|(runs, room)| self.fill(runs, room));
        entries
    }

    /// `runs` are those of whole slots.
    fn fill(&self, runs: &[Run], room: &mut [Entry<'a>]) {
        let mut keys = Vec::with_capacity(room.len());
        for Run { block, keys: Range { start, end }, .. } in runs {
            let all = &self.blocks[*block as usize].keys;
            keys.extend_from_slice(&all[usize::from(*start)..usize::from(*end)]);
        }
        let mut start = 0;
        for slot in runs.chunk_by(|a, b| a.slot == b.slot) {
            let end = start + slot.iter().map(|run| run.keys.len()).sum::<usize>();
            let keys = &mut keys[start..end];
            let room = &mut room[start..end];
            if keys.len() > LARGE_SLOT {
                keys.par_sort_unstable()
            } else {
                keys.sort_unstable()
            }
            for (entry, key) in room.iter_mut().zip(&*keys) {
                let place = (key & self.place_mask) as usize;
                entry.terminal = &self.blocks[place / BLOCK].terminals[place % BLOCK];
            }
            let mut first = 0;
            for ties in keys.chunk_by(|a, b| a ^ b <= self.place_mask) {
                if ties.len() > 1 {
                    room[first..][..ties.len()]
                        .sort_unstable_by(|a, b| self.compare(a.terminal, b.terminal));
                }
                first += ties.len();
            }
            start = end;
        }
    }

    /// Orders terminals whose keys agree, as those of a feature that a file holds twice do.
    fn compare(&self, a: &Terminal, b: &Terminal) -> Ordering {
        let record = |terminal: &Terminal| *Terminal { shape_and_mesh: 0, ..*terminal }.words();
        let own_mesh = |terminal: &Terminal| {
            (terminal.mesh() == MeshId::OWN).then(|| self.scene.mesh_of(terminal).content_hash())
        };
        (a.id(), record(a)).cmp(&(b.id(), record(b))).then_with(|| own_mesh(a).cmp(&own_mesh(b)))
    }
}
