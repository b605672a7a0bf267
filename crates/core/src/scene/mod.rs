//! What a run makes, and how it is cut up to be written or drawn.
//!
//! | step | type | is |
//! |---|---|---|
//! | Generate | [`Chunk`] | The terminals of a run of neighbouring initial shapes, as a backend has left them |
//! | Sort | [`SortedChunk`] | The same terminals, building by building and in the order of their identities |
//! | Cut | [`Section`] | Some megabytes of consecutive terminals, from one or more chunks |
//! | Group | [`Batches`] | A section's terminals by mesh and material: one draw call each |
//!
//! Where chunks begin and end depends on the machine. Where sections do depends only on the terminals, so chunks
//! never show in a file.

mod batch;
mod catalog;
mod columns;
mod digest;
mod material;
mod order;
mod palette;
mod section;
mod sorted;

use std::sync::Arc;

pub use batch::{Batch, Batches, Building, Member, Prototype, WHOLE_OWN_MESH};
pub use catalog::{Appearance, Catalog, FaceMaterial, MeshPart};
pub use columns::{Columns, MESH_UVS, NO_INDEX, OwnMesh, RuleMaterial, UvMapping, mesh_bytes};
pub use digest::Digest;
pub use material::{Channel, Layer, Map, Material};
pub use order::{order_along_curve, tile_of};
pub use palette::{Color, Rounding, linear, to_linear};
pub use section::{Layout, Section, SectionCutter, Stretches};
pub use sorted::SortedChunk;

pub use crate::formulas::{ATTRIBUTE_WORDS, FIRST_CLIP_RECORD};
use crate::input::InitialShape;
use crate::mesh::{Mesh, MeshId};
use crate::strings::Derived;
use crate::types::Value;

pub use crate::types::{TERMINAL_WORDS, Terminal};

/// The most terminals in one of [`Scene::blocks`].
pub const BLOCK: usize = 1 << 14;

/// The terminals that one run of a backend has made. The order in which they are stored differs from run to run,
/// and means nothing.
#[derive(Clone, Debug, Default)]
pub struct Scene {
    /// The terminals that have a shared mesh and only a colour, in the buffers that they were generated into.
    pub pages: Vec<Vec<Terminal>>,
    /// All other terminals.
    pub columns: Columns,
    pub shapes: Arc<[InitialShape]>,
    /// The shared meshes, by [`MeshId`].
    pub meshes: Vec<Arc<Mesh>>,
    /// The assets for which no id was left. Terminals that own one of these very meshes are its instances.
    pub unnumbered: Vec<Arc<Mesh>>,
    /// The strings that L-systems have derived. A scene with any has the turtle's meshes.
    pub strings: Vec<Derived>,
    /// Sorted by initial shape and order.
    pub notes: Vec<Note>,
}

/// A part of a larger scene: the initial shapes of one stretch of [their order](order_along_curve).
#[derive(Clone, Debug, Default)]
pub struct Chunk {
    pub scene: Scene,
    /// For each of its initial shapes, the index in the larger scene's input.
    pub indices: Vec<u32>,
    /// How many initial shapes the chunks before it have.
    pub first_rank: u32,
}

/// What `report` or `print` said of one shape.
#[derive(Clone, Debug, PartialEq)]
pub struct Note {
    /// The index of the initial shape, and what orders its notes: the depth, the identity and the node.
    pub initial: u32,
    pub order: (u32, u64, u32),
    /// `None` for `print`.
    pub key: Option<Arc<str>>,
    pub value: Value,
}

impl Chunk {
    /// The only chunk of a scene.
    pub fn whole(scene: Scene) -> Self {
        Self { indices: (0..scene.shapes.len() as u32).collect(), scene, first_rank: 0 }
    }

    /// The places of its initial shapes, in the order that files have.
    pub fn shape_order(&self) -> Vec<u32> {
        let shapes = &self.scene.shapes;
        order_along_curve(
            shapes.len(),
            |index| (shapes[index].placement, shapes[index].key),
            |index| shapes[index].clone(),
        )
    }
}

impl Scene {
    pub fn len(&self) -> usize {
        self.pages.iter().map(Vec::len).sum::<usize>() + self.columns.terminals.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// All terminals, in runs that are each stored in one piece.
    pub fn slices(&self) -> impl Iterator<Item = &[Terminal]> {
        self.pages.iter().chain([&self.columns.terminals]).map(Vec::as_slice)
    }

    /// All terminals, at most a [`BLOCK`] at a time, which is worth a thread's while.
    pub fn blocks(&self) -> Vec<&[Terminal]> {
        self.slices().flat_map(|slice| slice.chunks(BLOCK)).collect()
    }

    pub fn terminals(&self) -> impl Iterator<Item = &Terminal> {
        self.slices().flatten()
    }

    pub fn modules(&self) -> usize {
        self.strings.iter().map(|derived| derived.strings.symbols.len()).sum()
    }

    /// About how much memory it takes, apart from its initial shapes and the shared meshes.
    pub fn bytes(&self) -> u64 {
        let pages: usize = self.pages.iter().map(|page| size_of_val(&page[..])).sum();
        let strings = self.strings.iter().map(|derived| &derived.strings);
        let strings: usize = strings
            .map(|strings| strings.symbols.len() + size_of_val(&strings.parameters[..]))
            .sum();
        (pages + strings + size_of_val(&self.notes[..])) as u64 + self.columns.bytes()
    }

    /// Whether a turtle drew this terminal as a line: from its last column, along its second.
    pub fn is_segment(&self, terminal: &Terminal) -> bool {
        !self.strings.is_empty() && terminal.mesh() == MeshId::SEGMENT
    }

    pub fn shape_of(&self, terminal: &Terminal) -> &InitialShape {
        &self.shapes[terminal.shape() as usize]
    }

    /// The mesh that the terminal's matrix places. The terminal is borrowed from this scene, and not a copy.
    #[inline]
    pub fn mesh_of(&self, terminal: &Terminal) -> &Arc<Mesh> {
        match terminal.mesh() {
            MeshId::OWN => {
                let own = self.columns.row_of(terminal).and_then(|row| self.columns.mesh(row));
                &own.expect("a terminal with a mesh of its own lies in the columns").mesh
            }
            shared => &self.meshes[usize::from(shared.0)],
        }
    }

    /// The terminal's texture coordinates in this channel. The terminal is borrowed from this scene.
    #[inline]
    pub fn uv_mapping(&self, terminal: &Terminal, channel: &Channel) -> UvMapping {
        let slot = self.columns.uv_sets.iter().position(|&set| set == channel.set);
        let stored = slot.zip(self.columns.row_of(terminal));
        channel.apply(stored.map_or(MESH_UVS, |(slot, row)| self.columns.uv_mappings(row)[slot]))
    }

    /// Whether a terminal has more than a colour. The terminal is borrowed from this scene.
    pub fn is_textured(&self, terminal: &Terminal, mesh_has_materials: bool) -> bool {
        let material = self.columns.row_of(terminal).and_then(|row| self.columns.material(row));
        mesh_has_materials || material.is_some_and(|material| !material.is_blank())
    }
}
