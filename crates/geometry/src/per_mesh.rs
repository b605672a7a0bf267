//! Something worked out once for each mesh of a scene.

use std::sync::{Arc, OnceLock};

use graftal_core::mesh::{Mesh, MeshId, address};
use graftal_core::scene::{Scene, Terminal};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

pub struct PerMesh<'a, T> {
    scene: &'a Scene,
    compute: fn(&Mesh) -> T,
    /// Filled on first use, since a grammar may name meshes that a scene does not hold.
    shared: Vec<OnceLock<T>>,
    /// By address, since many terminals may own the same mesh.
    own: FxHashMap<usize, T>,
}

impl<'a, T: Send> PerMesh<'a, T> {
    pub fn new(scene: &'a Scene, compute: fn(&Mesh) -> T) -> Self {
        let mut meshes: Vec<&Arc<Mesh>> = scene.own_meshes.values().collect();
        meshes.sort_unstable_by_key(|mesh| address(mesh));
        meshes.dedup_by_key(|mesh| address(mesh));
        let own = meshes.par_iter().map(|mesh| (address(mesh), compute(mesh))).collect();
        Self { scene, compute, shared: scene.meshes.iter().map(|_| OnceLock::new()).collect(), own }
    }

    #[inline]
    pub fn of(&self, terminal: &Terminal) -> &T {
        let mesh = || self.scene.mesh_of(terminal);
        match terminal.mesh() {
            MeshId::OWN => &self.own[&address(mesh())],
            shared => self.shared[usize::from(shared.0)].get_or_init(|| (self.compute)(mesh())),
        }
    }
}

/// The terminals that are worth a task.
pub const BLOCK: usize = 1 << 14;

/// The scene's terminals, at most a [`BLOCK`] at a time.
pub fn blocks(scene: &Scene) -> Vec<&[Terminal]> {
    scene.pages.iter().flat_map(|page| page.chunks(BLOCK)).collect()
}
