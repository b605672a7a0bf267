//! One warning for each asset and texture that a scene lacks.

use std::collections::BTreeSet;
use std::sync::Arc;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::Value;
use graftal_core::mesh::{Files, Mesh, Surface, address};
use graftal_core::scene::Scene;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// The assets and textures that the chunks of a scene use.
#[derive(Default)]
pub struct StandIns {
    /// By their addresses.
    shared_meshes: FxHashMap<usize, Arc<Mesh>>,
    problems: BTreeSet<Arc<str>>,
    textures: BTreeSet<Arc<str>>,
}

impl StandIns {
    /// If the scene is not `whole`, because some terminals are on a device, every shared mesh counts.
    pub fn of(scene: &Scene, whole: bool) -> Self {
        let mut is_used = [!whole; 1 << u8::BITS];
        scene.terminals().for_each(|terminal| is_used[usize::from(terminal.mesh().0)] = true);
        let used = scene.meshes.iter().zip(is_used).filter(|&(_, is_used)| is_used);
        let shared_meshes = used.map(|(mesh, _)| (address(mesh), mesh.clone())).collect();

        let mut found = Self { shared_meshes, ..Self::default() };
        found.add_meshes(scene.columns.meshes.iter().map(|own| &own.mesh));
        scene
            .columns
            .materials
            .iter()
            .for_each(|material| found.add_material(&material.attributes));
        found
    }

    /// Adds those of another chunk.
    pub fn append(&mut self, mut other: Self) {
        self.shared_meshes.extend(other.shared_meshes);
        self.problems.append(&mut other.problems);
        self.textures.append(&mut other.textures);
    }

    fn add_meshes<'a>(&mut self, meshes: impl Iterator<Item = &'a Arc<Mesh>>) {
        let mut seen = FxHashSet::default();
        let mut last = std::ptr::null();
        for surface in meshes.flat_map(|mesh| mesh.faces.surfaces()) {
            let material = &*surface.material;
            if std::mem::replace(&mut last, material.as_ptr()) != material.as_ptr()
                && seen.insert(last)
            {
                self.add_material(material);
            }
        }
    }

    fn add_material(&mut self, attributes: &[(String, Value)]) {
        for (name, value) in attributes {
            match value {
                Value::Text(text) if name == Surface::PROBLEM => {
                    _ = self.problems.insert(text.clone())
                }
                Value::Text(text) if name.ends_with("map") && !text.is_empty() => {
                    _ = self.textures.insert(text.clone())
                }
                _ => {}
            }
        }
    }

    pub fn warnings(mut self, files: &dyn Files) -> Vec<Diagnostic> {
        let shared_meshes = std::mem::take(&mut self.shared_meshes);
        self.add_meshes(shared_meshes.values());
        let problem = |path: Arc<str>| {
            let cause = files.bytes(&path).err()?;
            Some(format!("a checkerboard stands in for the texture {path:?}: {cause}").into())
        };
        self.problems.par_extend(self.textures.into_par_iter().filter_map(problem));
        let warning = |problem: &str| match Diagnostic::warning(problem) {
            found if problem.ends_with(super::NOT_FOUND) => {
                found.hint("name its folder with --assets")
            }
            found if problem == super::NAMELESS => {
                found.hint("`print` shows the name; a search that finds no file gives an empty one")
            }
            found => found,
        };
        self.problems.iter().map(|problem| warning(problem)).collect()
    }
}
