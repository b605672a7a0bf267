//! Where everything goes in the binary chunk, and the tasks that fill it.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::sorted::{Batch, Entry, Sorted};
use graftal_geometry::per_mesh::PerMesh;

const INSTANCES_PER_TASK: usize = 1 << 14;

/// The parts of the binary chunk, in order. Each is one buffer view.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Positions,
    Normals,
    VertexTints,
    VertexFeatures,
    Indices,
    Translations,
    Rotations,
    Scales,
    InstanceTints,
    InstanceFeatures,
}

impl Section {
    pub const ALL: [Self; 10] = [
        Self::Positions,
        Self::Normals,
        Self::VertexTints,
        Self::VertexFeatures,
        Self::Indices,
        Self::Translations,
        Self::Rotations,
        Self::Scales,
        Self::InstanceTints,
        Self::InstanceFeatures,
    ];

    /// The bytes of one element.
    pub fn stride(self) -> u64 {
        match self {
            Self::Indices | Self::VertexFeatures | Self::InstanceFeatures => 4,
            Self::Rotations => 16,
            _ => 12,
        }
    }
}

/// Vertices and the indices into them, as ranges of elements in their sections.
pub struct Primitive {
    pub vertices: Range<u64>,
    pub indices: Range<u64>,
    pub is_prototype: bool,
}

pub struct Node<'a> {
    pub batch: &'a Batch,
    pub primitive: usize,
    /// `None` if the primitive holds the whole batch, baked.
    pub instances: Option<Range<u64>>,
}

pub enum Task<'a> {
    Bake(Bake<'a>),
    Instances { entries: &'a [Entry<'a>], first: u64 },
}

pub struct Bake<'a> {
    pub entries: &'a [Entry<'a>],
    /// For a mesh that will be instanced: it stays in unit coordinates, mirrored if this is true.
    pub prototype: Option<bool>,
    pub primitive: usize,
    pub first_vertex: u64,
    pub first_index: u64,
}

#[derive(Default)]
pub struct Layout<'a> {
    pub primitives: Vec<Primitive>,
    pub nodes: Vec<Node<'a>>,
    pub tasks: Vec<Task<'a>>,
    pub has_tints: bool,
    pub has_features: bool,
    vertices: u64,
    indices: u64,
    instances: u64,
}

impl<'a> Layout<'a> {
    /// `meshes` has the vertices and the triangles of each.
    pub fn plan(sorted: &'a Sorted, meshes: &PerMesh<[usize; 2]>, flat: bool) -> Self {
        let mut layout = Self {
            has_tints: sorted.palette.has_tints(),
            has_features: !sorted.features.is_empty(),
            ..Self::default()
        };
        let counts = |&[vertices, triangles]: &[usize; 2]| [vertices, 3 * triangles];
        let mut prototypes = FxHashMap::default();
        for batch in &sorted.batches {
            let entries = sorted.entries(batch);
            let is_baked = flat || batch.mesh.is_none();
            let primitive = if is_baked {
                layout.bake(sorted.pieces(batch, meshes, counts), None)
            } else {
                *prototypes.entry((batch.mesh, batch.is_mirrored)).or_insert_with(|| {
                    let sums = counts(meshes.of(entries[0].terminal)).map(|count| count as u64);
                    layout.bake(vec![(&entries[..1], sums)], Some(batch.is_mirrored))
                })
            };
            if let Some(primitive) = primitive {
                let instances = (!is_baked).then(|| layout.instantiate(entries));
                layout.nodes.push(Node { batch, primitive, instances });
            }
        }
        layout
    }

    /// Adds a primitive, unless it has no triangle, which glTF forbids.
    fn bake(
        &mut self,
        pieces: Vec<(&'a [Entry<'a>], [u64; 2])>,
        prototype: Option<bool>,
    ) -> Option<usize> {
        let primitive = self.primitives.len();
        let vertices = self.vertices;
        let indices = self.indices;
        for (entries, sums) in pieces.into_iter().filter(|(_, sums)| sums[1] > 0) {
            let first_vertex = self.vertices;
            let first_index = self.indices;
            self.tasks.push(Task::Bake(Bake {
                entries,
                prototype,
                primitive,
                first_vertex,
                first_index,
            }));
            self.vertices += sums[0];
            self.indices += sums[1];
        }
        (self.indices > indices).then(|| {
            let vertices = vertices..self.vertices;
            let indices = indices..self.indices;
            self.primitives.push(Primitive {
                vertices,
                indices,
                is_prototype: prototype.is_some(),
            });
            primitive
        })
    }

    fn instantiate(&mut self, entries: &'a [Entry<'a>]) -> Range<u64> {
        let start = self.instances;
        for entries in entries.chunks(INSTANCES_PER_TASK) {
            self.tasks.push(Task::Instances { entries, first: self.instances });
            self.instances += entries.len() as u64;
        }
        start..self.instances
    }

    pub fn length_of(&self, section: Section) -> u64 {
        let elements = match section {
            Section::VertexTints | Section::InstanceTints if !self.has_tints => 0,
            Section::VertexFeatures | Section::InstanceFeatures if !self.has_features => 0,
            Section::Positions
            | Section::Normals
            | Section::VertexTints
            | Section::VertexFeatures => self.vertices,
            Section::Indices => self.indices,
            _ => self.instances,
        };
        elements * section.stride()
    }

    pub fn offset_of(&self, section: Section) -> u64 {
        Section::ALL[..section as usize].iter().map(|&earlier| self.length_of(earlier)).sum()
    }

    pub fn byte_length(&self) -> u64 {
        Section::ALL.iter().map(|&section| self.length_of(section)).sum()
    }
}
