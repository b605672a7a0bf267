//! The meshes and materials that a file or a picture has met so far. Each is looked at once, whatever the number of
//! chunks that use it.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use super::{Color, Material, RuleMaterial};
use crate::mesh::{Mesh, Surface, address};
use crate::types::Value;

/// The attributes that an asset gives to some of its faces, by their names after `material.`.
pub type FaceMaterial = Arc<[(String, Value)]>;

/// What the terminals of a batch look like.
#[derive(Clone, Debug)]
pub enum Appearance {
    Color(Color),
    /// From a [`Catalog`], where equal materials are one and the same.
    Material(Arc<Material>),
}

/// The faces of a mesh that have one material.
#[derive(Clone, Debug)]
pub struct MeshPart {
    pub mesh: Arc<Mesh>,
    /// `None` for all faces of a mesh that has no materials.
    pub material: Option<FaceMaterial>,
    /// Its place among the parts of its mesh.
    pub number: u32,
    /// The mesh's [content hash](Mesh::content_hash), if many terminals may have the mesh.
    pub hash: Option<u128>,
    /// Whether it is a primitive or an asset, which any chunk may use.
    pub is_shared: bool,
    pub corners: usize,
}

#[derive(Default)]
pub struct Catalog {
    /// By the address of a shared mesh, which its parts keep alive.
    parts: Mutex<FxHashMap<usize, Arc<[MeshPart]>>>,
    materials: Mutex<Materials>,
}

/// The hash of the rules' material, the colour, and the address of the faces' material.
type MaterialSource = (u128, Color, usize);

#[derive(Default)]
struct Materials {
    /// By what they are made from, which is quick. An entry keeps the faces' material alive, and so its address.
    by_source: FxHashMap<MaterialSource, (Arc<Material>, Option<FaceMaterial>)>,
    /// By what they are, since different sources can give the same.
    by_content: FxHashMap<String, Arc<Material>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Appearance {
    /// Those of the texture coordinates that its vertices need.
    pub fn channels(&self) -> &[super::Channel] {
        match self {
            Self::Color(_) => &[],
            Self::Material(material) => &material.channels,
        }
    }

    fn key(&self) -> (Color, usize) {
        match self {
            Self::Color(color) => (*color, 0),
            Self::Material(material) => (Color::default(), Arc::as_ptr(material).addr()),
        }
    }
}

impl PartialEq for Appearance {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Appearance {}

impl Hash for Appearance {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

impl MeshPart {
    /// Whether any face has a material of its own. The reason that a stand-in carries is none.
    pub fn has_materials(mesh: &Mesh) -> bool {
        let mut attributes = mesh.faces.surfaces().flat_map(|surface| surface.material.iter());
        attributes.any(|(name, _)| name != Surface::PROBLEM)
    }

    /// In the order of their first faces. `hash` is the mesh's content hash, if it may repeat.
    pub fn of(mesh: &Arc<Mesh>, hash: Option<u128>, is_shared: bool) -> Vec<Self> {
        let part = |material, number: usize, corners| Self {
            mesh: mesh.clone(),
            material,
            number: number as u32,
            hash,
            is_shared,
            corners,
        };
        if !Self::has_materials(mesh) {
            return vec![part(None, 0, mesh.corners())];
        }
        let mut parts: Vec<Self> = Vec::new();
        for face in &mesh.faces {
            let corners = face.corners.len();
            let surface = face.surface;
            match parts.iter_mut().rfind(|part| part.has_face(surface)) {
                Some(part) => part.corners += corners,
                None => {
                    let material = surface.map(|surface| surface.material.clone());
                    parts.push(part(Some(material.unwrap_or_default()), parts.len(), corners));
                }
            }
        }
        parts
    }

    /// Whether a face of the mesh with this surface belongs to the part.
    #[inline]
    pub fn has_face(&self, surface: Option<&Arc<Surface>>) -> bool {
        let other = surface.map_or(&[][..], |surface| &surface.material);
        self.material.as_deref().is_none_or(|own| std::ptr::eq(own, other) || own == other)
    }
}

impl Catalog {
    /// The parts of a primitive or an asset.
    pub(super) fn shared_parts(&self, mesh: &Arc<Mesh>) -> Arc<[MeshPart]> {
        let make = || MeshPart::of(mesh, Some(mesh.content_hash()), true).into();
        lock(&self.parts).entry(address(mesh)).or_insert_with(make).clone()
    }

    /// What rules have set overrides what the asset's faces have.
    pub(super) fn material(
        &self,
        of_rules: Option<&RuleMaterial>,
        color: Color,
        of_faces: Option<&FaceMaterial>,
    ) -> Arc<Material> {
        let of_faces = of_faces.filter(|attributes| !attributes.is_empty());
        let source = (
            of_rules.map_or(0, |material| material.hash),
            color,
            of_faces.map_or(0, |attributes| attributes.as_ptr().addr()),
        );
        let Materials { by_source, by_content } = &mut *lock(&self.materials);
        let make = || {
            let from_faces = of_faces.into_iter().flat_map(|attributes| attributes.iter());
            let from_rules = of_rules.into_iter().flat_map(|material| &material.attributes);
            let attributes: Vec<_> = (from_faces.filter(|(name, _)| name != Surface::PROBLEM))
                .chain(from_rules)
                .map(|(name, value)| (name.as_str(), value.clone()))
                .collect();
            let sets = of_rules.map_or(0, |material| material.projected_sets);
            let material = Material::new(&attributes, color, |set| sets >> set & 1 != 0);
            let known = by_content.entry(format!("{material:?}")).or_insert(Arc::new(material));
            (known.clone(), of_faces.cloned())
        };
        by_source.entry(source).or_insert_with(make).0.clone()
    }
}
