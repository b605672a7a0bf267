//! The result of a run: a set of terminals.

mod columns;
mod digest;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use columns::{Columns, Note, Row, Rows};
pub use digest::Digest;

pub use crate::formulas::{ATTRIBUTE_WORDS, FIRST_CLIP_RECORD};
use crate::input::InitialShape;
use crate::mesh::{Mesh, MeshId};
use crate::strings::Derived;
pub use crate::types::{TERMINAL_WORDS, Terminal};

/// The meshes of terminals marked [`MeshId::OWN`], by initial shape and identity.
pub type OwnMeshes = FxHashMap<(u32, u64), Arc<Mesh>>;

/// A set of terminals. The order in which they are stored differs from run to run and means
/// nothing; whatever is written from a scene sorts first.
#[derive(Clone, Debug, Default)]
pub struct Scene {
    /// The terminals, in the buffers that they were generated into.
    pub pages: Vec<Vec<Terminal>>,
    pub shapes: Arc<[InitialShape]>,
    /// The shared meshes, by [`MeshId`].
    pub meshes: Vec<Arc<Mesh>>,
    pub own_meshes: OwnMeshes,
    /// The assets for which no id was left. Terminals that own one of these very meshes are its instances.
    pub unnumbered: Vec<Arc<Mesh>>,
    /// The strings that L-systems have derived. A scene with any has the turtle's meshes.
    pub strings: Vec<Derived>,
    pub columns: Columns,
    /// Sorted by initial shape and order.
    pub notes: Vec<Note>,
}

impl Scene {
    pub fn len(&self) -> usize {
        self.pages.iter().map(Vec::len).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn terminals(&self) -> impl Iterator<Item = &Terminal> {
        self.pages.iter().flatten()
    }

    pub fn modules(&self) -> usize {
        self.strings.iter().map(|derived| derived.strings.symbols.len()).sum()
    }

    /// Whether a turtle drew this terminal as a line: from its last column, along its second.
    pub fn is_segment(&self, terminal: &Terminal) -> bool {
        !self.strings.is_empty() && terminal.mesh() == MeshId::SEGMENT
    }

    pub fn shape_of(&self, terminal: &Terminal) -> &InitialShape {
        &self.shapes[terminal.shape() as usize]
    }

    /// The mesh that the terminal's matrix places.
    pub fn mesh_of(&self, terminal: &Terminal) -> &Arc<Mesh> {
        match terminal.mesh() {
            MeshId::OWN => &self.own_meshes[&(terminal.shape(), terminal.id())],
            shared => &self.meshes[usize::from(shared.0)],
        }
    }
}
