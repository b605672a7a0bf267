//! One warning for each asset and texture that a scene lacks.

use std::collections::BTreeSet;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::Value;
use graftal_core::mesh::{Files, Surface};
use graftal_core::scene::{ATTRIBUTE_WORDS, Scene, Terminal};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use graftal_geometry::per_mesh::blocks;

fn is_map(attribute: &str) -> bool {
    attribute.ends_with("map")
}

/// If the scene is not `whole`, because some terminals are on a device, every shared mesh counts.
pub fn warnings(scene: &Scene, whole: bool, files: &dyn Files) -> Vec<Diagnostic> {
    let in_block = |block: &[Terminal]| {
        let mut used = [false; 256];
        block.iter().for_each(|terminal| used[usize::from(terminal.mesh().0)] = true);
        used
    };
    let used: Vec<_> = blocks(scene).into_par_iter().map(in_block).collect();
    let shared = scene.meshes.iter().enumerate();
    let shared = shared.filter(|&(id, _)| !whole || used.iter().any(|used| used[id]));
    let meshes = shared.map(|(_, mesh)| mesh).chain(scene.own_meshes.values());

    let mut problems = BTreeSet::new();
    let mut textures = textures_of_rules(scene);
    let mut seen = FxHashSet::default();
    for surface in meshes.flat_map(|mesh| mesh.faces.surfaces()) {
        if !seen.insert(surface.material.as_ptr()) {
            continue;
        }
        for (name, value) in surface.material.iter() {
            match value {
                Value::Text(text) if name == Surface::PROBLEM => {
                    _ = problems.insert(text.to_string())
                }
                Value::Text(text) if is_map(name) => _ = textures.insert(&**text),
                _ => {}
            }
        }
    }
    problems.par_extend(textures.into_par_iter().filter(|path| !path.is_empty()).filter_map(
        |path| {
            Some(format!(
                "a checkerboard stands in for the texture {path:?}: {}",
                files.bytes(path).err()?
            ))
        },
    ));
    let warning = |problem: String| match Diagnostic::warning(&problem) {
        found if problem.ends_with(super::NOT_FOUND) => found.hint("name its folder with --assets"),
        found if problem == super::NAMELESS => {
            found.hint("`print` shows the name; a search that finds no file gives an empty one")
        }
        found => found,
    };
    problems.into_iter().map(warning).collect()
}

fn textures_of_rules(scene: &Scene) -> BTreeSet<&str> {
    let columns = &scene.columns;
    let maps = columns.materials.iter().enumerate();
    let maps =
        maps.filter(|(_, (name, default))| is_map(name) && matches!(default, Value::Text(_)));
    let maps: Vec<usize> = maps.map(|(column, _)| column).collect();
    let in_page = |page: &Vec<Terminal>| {
        let mut words = FxHashSet::default();
        for line in page {
            let is_here =
                |column: &&usize| line.record_number() == Some((*column / ATTRIBUTE_WORDS) as u32);
            words.extend(
                maps.iter().filter(is_here).map(|column| line.words()[column % ATTRIBUTE_WORDS]),
            );
        }
        words
    };
    let words = columns.pages.par_iter().flat_map_iter(in_page);
    words.map(|word| &*columns.texts[word as usize]).collect()
}
