//! The files that rules read: models, textures and text.
//!
//! Nothing here warns, since the compiler loads assets that a run may never use. A stand-in carries its
//! reason instead, and [`StandIns`] finds those that are in a scene.

mod gltf;
pub mod image;
pub(crate) mod model;
mod obj;
mod problems;
mod roots;
mod search;
pub mod textures;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use glam::DVec3;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::mesh::{Asset, Files, Mesh, MeshId, Surface, built_in_meshes};
use rustc_hash::FxHashMap;

use crate::text;
use image::Image;
pub use problems::StandIns;
use roots::Roots;

const MAX_MEBIBYTES: u64 = 512;

const NOT_FOUND: &str = "it is not in the rule's folder, its project or a folder of assets";

const NAMELESS: &str =
    "a box stands in for an asset whose computed name is empty or has no model's ending";

/// What CityEngine inserts. Those that cannot be read here still get a warning with their name.
const MODEL_ENDINGS: [&str; 15] = [
    "obj", "gltf", "glb", "abc", "dae", "dwg", "dxf", "fbx", "ifc", "kml", "kmz", "usd", "usda",
    "usdc", "usdz",
];

/// Answers by path. Rules ask again for every shape, and must get the same answer.
#[derive(Debug)]
struct Memory<T>(Mutex<FxHashMap<String, T>>);

impl<T> Default for Memory<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Memory<T> {
    fn lock(&self) -> MutexGuard<'_, FxHashMap<String, T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn recall(&self, path: &str, work_out: impl FnOnce() -> T) -> T {
        if let Some(known) = self.lock().get(path) {
            return known.clone();
        }
        let answer = work_out();
        self.lock().entry(path.into()).or_insert(answer).clone()
    }
}

/// The files in a rule's folder, in its project, and in further folders.
#[derive(Debug, Default)]
pub struct Folders {
    roots: Roots,
    listing: OnceLock<Vec<Vec<String>>>,
    found: Memory<Option<PathBuf>>,
    searches: Memory<Vec<String>>,
    assets: Memory<Asset>,
    texts: Memory<Option<String>>,
    textures: Memory<Result<Arc<[u8]>, String>>,
    sizes: Memory<Option<[u32; 2]>>,
}

impl Folders {
    pub fn new(rule_file: &Path, more: &[PathBuf]) -> Result<Self, Diagnostic> {
        Ok(Self { roots: Roots::new(rule_file, more)?, ..Self::default() })
    }

    /// Every place where a file has been looked for, be it in vain.
    pub fn wanted(&self) -> Vec<PathBuf> {
        let places = |(path, found): (&String, &Option<PathBuf>)| {
            self.roots.candidates(path).into_iter().chain(found.clone())
        };
        self.found.lock().iter().flat_map(places).collect()
    }

    fn find(&self, path: &str) -> Result<PathBuf, String> {
        self.found.recall(path, || self.roots.find(path)).ok_or_else(|| NOT_FOUND.into())
    }

    fn load(&self, path: &str) -> Result<Asset, String> {
        let read = match ending(path).as_str() {
            "obj" => obj::read,
            "gltf" | "glb" => gltf::read,
            _ if path.starts_with("builtin:") => {
                return Err(
                    "only the cube is built in; `primitiveCylinder` and its like make the others"
                        .into(),
                );
            }
            _ => return Err("only OBJ, glTF and GLB can be read".into()),
        };
        model::asset(read(&Source { folders: self, path, file: self.find(path)? })?)
    }
}

impl Files for Folders {
    fn asset(&self, path: &str) -> Asset {
        self.assets.recall(path, || match path {
            "builtin:cube" => unit(cube().with_default_uvs()),
            "builtin:cube:notex" => unit(cube()),
            "" => stand_in(NAMELESS),
            _ => self.load(path).unwrap_or_else(|cause| {
                stand_in(&format!("a box stands in for the asset {path:?}: {cause}"))
            }),
        })
    }

    fn is_asset_name(&self, path: &str) -> bool {
        path.starts_with("builtin:") && built_in_texture(path).is_none()
            || MODEL_ENDINGS.contains(&ending(path).as_str())
    }

    fn search(&self, pattern: &str) -> Vec<String> {
        let listing = || self.listing.get_or_init(|| self.roots.list());
        self.searches.recall(pattern, || search::search(listing(), pattern))
    }

    fn exists(&self, path: &str) -> bool {
        matches!(path, "builtin:cube" | "builtin:cube:notex")
            || built_in_texture(path).is_some()
            || self.find(path).is_ok()
    }

    fn image_size(&self, path: &str) -> Option<[u32; 2]> {
        self.sizes.recall(path, || {
            let size = match self.find(path) {
                Ok(file) => imagesize::size(file).ok()?,
                Err(_) => imagesize::blob_size(&self.bytes(path).ok()?).ok()?,
            };
            Some([size.width as u32, size.height as u32])
        })
    }

    fn text(&self, path: &str) -> Option<String> {
        self.texts.recall(path, || read_text(&self.find(path).ok()?).ok())
    }

    fn bytes(&self, path: &str) -> Result<Arc<[u8]>, String> {
        self.textures.recall(path, || match built_in_texture(path) {
            Some(draw) => Ok(draw().to_png().into()),
            None => texture(read_bytes(&self.find(path)?)?),
        })
    }
}

/// An asset's file, which names others relative to itself.
struct Source<'a> {
    folders: &'a Folders,
    /// As the rule writes it.
    path: &'a str,
    file: PathBuf,
}

impl Source<'_> {
    /// Exporters leave paths of their own machines, so the bare name is tried too.
    fn neighbour(&self, name: &str) -> Option<PathBuf> {
        let name = name.replace('\\', "/");
        let folder = self.file.parent()?;
        let places = [folder.join(&name), folder.join(name.rsplit('/').next()?)];
        let file = self.folders.roots.first_of(&places)?;
        // This makes it wanted, so that it is watched and no output replaces it.
        _ = self.folders.find(&file.to_string_lossy());
        Some(file)
    }

    /// The path by which a rule would name a neighbour.
    fn reference(&self, name: &str) -> String {
        let beside = format!("{}{name}", folder_of(self.path));
        self.neighbour(name)
            .filter(|file| self.folders.find(&beside).ok().as_ref() != Some(file))
            .and_then(|file| self.folders.roots.workspace_path(&file))
            .unwrap_or(beside)
    }

    /// Gives a path to a texture inside the file.
    fn embed(&self, index: usize, bytes: Vec<u8>) -> String {
        let path = format!("{}#{index}", self.path);
        _ = self.folders.textures.recall(&path, || texture(bytes));
        path
    }
}

/// With its last separator.
fn folder_of(path: &str) -> &str {
    &path[..path.rfind(['/', '\\']).map_or(0, |at| at + 1)]
}

fn ending(path: &str) -> String {
    path.trim().rsplit_once('.').unwrap_or_default().1.to_ascii_lowercase()
}

/// Causes name no file, since a stand-in's reason is part of the scene's digest.
fn read_bytes(file: &Path) -> Result<Vec<u8>, String> {
    text::read_bytes(file, MAX_MEBIBYTES).map_err(|cause| cause.to_string())
}

fn read_text(file: &Path) -> Result<String, String> {
    Ok(text::decode(read_bytes(file)?).ok_or("it is not a text file")?.0)
}

fn texture(bytes: Vec<u8>) -> Result<Arc<[u8]>, String> {
    image::check(&bytes).map(|()| bytes.into())
}

fn built_in_texture(path: &str) -> Option<fn() -> Image> {
    match path {
        "builtin:default" => Some(|| Image::checkerboard(0)),
        "builtin:uvtest.png" => Some(Image::uv_test),
        _ => None,
    }
}

fn cube() -> Mesh {
    Mesh::clone(&built_in_meshes()[usize::from(MeshId::BOX.0)])
}

fn unit(mesh: Mesh) -> Asset {
    Asset { mesh: Arc::new(mesh), corner: DVec3::ZERO, size: DVec3::ONE }
}

fn stand_in(problem: &str) -> Asset {
    let material: model::Attributes = [(Surface::PROBLEM.to_owned(), problem.into())].into();
    let mut mesh = cube().with_default_uvs();
    for surface in mesh.faces.surfaces_mut() {
        Arc::make_mut(surface).material = material.clone();
    }
    unit(mesh)
}
