//! The meshes that terminals share, with the assets that rules have asked for so far.

use std::fmt::Debug;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;

use super::{ASSET_WORDS, Geometry, Mesh, MeshId};
use crate::arith::flush;

/// A mesh from a file.
#[derive(Clone, Debug)]
pub struct Asset {
    /// In the unit coordinates of its bounding box.
    pub mesh: Arc<Mesh>,
    /// That box, in the file's coordinates. Both are finite and at most 10¹².
    pub corner: DVec3,
    pub size: DVec3,
}

/// What rules may read. Paths are as rules write them. Answers do not change while a graph lives.
pub trait Files: Debug + Send + Sync {
    /// One that is missing or unreadable gives a stand-in whose material says why, under
    /// [`Surface::PROBLEM`](super::Surface::PROBLEM).
    fn asset(&self, path: &str) -> Asset;

    /// Whether [`asset`](Self::asset) would try to read this path. It must be quick.
    fn is_asset_name(&self, path: &str) -> bool;

    /// The files that match a pattern, sorted, as paths that the other methods take.
    fn search(&self, pattern: &str) -> Vec<String>;

    fn exists(&self, path: &str) -> bool;

    /// Width and height in pixels.
    fn image_size(&self, path: &str) -> Option<[u32; 2]>;

    fn text(&self, path: &str) -> Option<String>;

    /// The bytes of a texture, or why there are none.
    fn bytes(&self, path: &str) -> Result<Arc<[u8]>, String>;
}

/// Before a path, these say which axis of the file is up, and that the path is meant as an asset's whatever it
/// looks like. No path has these letters.
pub const Z_UP: &str = "\0";
pub const Y_UP: &str = "\u{1}";

/// With forward slashes. In a string, a backslash before `t` or `n` has become a letter that no path has.
pub fn with_slashes(path: &str) -> String {
    path.replace('\\', "/").replace('\t', "/t").replace('\n', "/n")
}

impl Asset {
    /// Turned about x, so that z becomes y.
    fn upright(self) -> Self {
        let Self { corner, size, .. } = &self;
        let mut mesh = Mesh::clone(&self.mesh);
        let far = f64::from(u8::from(size.y > 0.0));
        mesh.positions
            .iter_mut()
            .for_each(|point| *point = DVec3::new(point.x, point.z, far - point.y));
        mesh.carry_surfaces(DAffine3::from_cols(DVec3::X, DVec3::Z, -DVec3::Y, DVec3::Y * far));
        Self {
            mesh: Arc::new(mesh),
            corner: DVec3::new(corner.x, corner.z, -corner.y - size.y),
            size: DVec3::new(size.x, size.z, size.y),
        }
    }
}

#[derive(Debug)]
pub struct Loaded {
    pub asset: Asset,
    /// [`MeshId::OWN`] once all ids are taken.
    pub id: MeshId,
    pub words: [u32; ASSET_WORDS],
}

/// Ids are given out in the order in which assets come up, which nothing that is written depends on. So an asset that
/// comes too late for one is an instance all the same: shapes own its mesh, which is known by its address.
#[derive(Debug)]
pub struct Library {
    pub files: Option<Arc<dyn Files>>,
    meshes: Box<[OnceLock<Arc<Mesh>>]>,
    /// The assets by path, and the next id.
    assets: Mutex<(FxHashMap<String, Arc<Loaded>>, u8)>,
    /// The meshes of the assets without an id, and those reverses that have been asked for.
    unnumbered: Mutex<FxHashMap<usize, Unnumbered>>,
}

#[derive(Debug)]
struct Unnumbered {
    mesh: Arc<Mesh>,
    reverse: Option<Arc<Mesh>>,
}

/// What tells one mesh in memory from another.
pub fn address(mesh: &Arc<Mesh>) -> usize {
    Arc::as_ptr(mesh).addr()
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Graphs compare by what they generate, not by what they have loaded.
impl PartialEq for Library {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Library {
    /// `fixed` are the graph's own meshes.
    pub fn new(fixed: &[Arc<Mesh>], files: Option<Arc<dyn Files>>) -> Self {
        let meshes = (0..=u8::MAX).map(|id| {
            fixed.get(usize::from(id)).cloned().map_or_else(OnceLock::new, OnceLock::from)
        });
        Self {
            files,
            meshes: meshes.collect(),
            assets: Mutex::new((FxHashMap::default(), fixed.len() as u8)),
            unnumbered: Mutex::default(),
        }
    }

    /// For an id that has been given out, or its reverse.
    pub fn mesh(&self, id: MeshId) -> &Arc<Mesh> {
        self.meshes[usize::from(id.0)].get_or_init(|| {
            Arc::new(
                self.meshes[usize::from(id.reversed().0)]
                    .get()
                    .map(|mesh| mesh.reversed())
                    .unwrap_or_default(),
            )
        })
    }

    /// Every mesh so far, by id. With `reversed`, their reverses too.
    pub fn meshes(&self, reversed: bool) -> Vec<Arc<Mesh>> {
        let count = lock(&self.assets).1;
        let end = if reversed { MeshId(count).reversed().0 } else { count };
        (0..end)
            .map(|id| {
                if id % MeshId::REVERSED < count {
                    self.mesh(MeshId(id)).clone()
                } else {
                    Arc::default()
                }
            })
            .collect()
    }

    /// The meshes that are instances, although they have no id. Their order means nothing.
    pub fn unnumbered(&self) -> Vec<Arc<Mesh>> {
        lock(&self.unnumbered).values().map(|known| known.mesh.clone()).collect()
    }

    pub fn is_instance(&self, geometry: &Geometry) -> bool {
        matches!(geometry, Geometry::Shared(_))
            || lock(&self.unnumbered).contains_key(&address(geometry.mesh(&[])))
    }

    /// A mesh without an id, turned over. An instance stays one.
    pub fn reverse_of(&self, mesh: &Arc<Mesh>) -> Arc<Mesh> {
        let mut unnumbered = lock(&self.unnumbered);
        let Some(known) = unnumbered.get_mut(&address(mesh)) else {
            drop(unnumbered);
            return Arc::new(mesh.reversed());
        };
        let reverse = known.reverse.get_or_insert_with(|| Arc::new(mesh.reversed())).clone();
        let back = Unnumbered { mesh: reverse.clone(), reverse: Some(mesh.clone()) };
        unnumbered.insert(address(&reverse), back);
        reverse
    }

    /// Kernels ask this of every text, so all that name no asset give one and the same stand-in.
    pub fn asset(&self, text: &str) -> Arc<Loaded> {
        let path = text.strip_prefix(Y_UP).unwrap_or(text);
        let file = path.strip_prefix(Z_UP).unwrap_or(path);
        let is_meant = |files: &Arc<dyn Files>| file != text || files.is_asset_name(file);
        let (path, file) =
            if self.files.as_ref().is_some_and(is_meant) { (path, file) } else { ("", "") };
        let (known, next) = &mut *lock(&self.assets);
        if let Some(loaded) = known.get(path) {
            return loaded.clone();
        }
        let cube = || Asset {
            mesh: self.mesh(MeshId::BOX).clone(),
            corner: DVec3::ZERO,
            size: DVec3::ONE,
        };
        let asset = self.files.as_ref().map_or_else(cube, |files| files.asset(file));
        let asset = if path == file { asset } else { asset.upright() };
        let id = if *next < MeshId::SHARED {
            MeshId(std::mem::replace(next, *next + 1))
        } else {
            MeshId::OWN
        };
        let mesh = asset.mesh.clone();
        if id == MeshId::OWN {
            lock(&self.unnumbered).insert(address(&mesh), Unnumbered { mesh, reverse: None });
        } else {
            _ = self.meshes[usize::from(id.0)].set(mesh);
        }
        let floats = [asset.corner.to_array(), asset.size.to_array()]
            .into_iter()
            .flatten()
            .chain(asset.mesh.uv_bounds());
        let mut words = [u32::from(id.0) << 24; ASSET_WORDS];
        words[1..].iter_mut().zip(floats).for_each(|(word, float)| *word = flush(float as f32));
        known.entry(path.into()).or_insert(Arc::new(Loaded { asset, id, words })).clone()
    }
}
