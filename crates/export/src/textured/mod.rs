//! Terminals that have more than a colour: textures, coordinates or other material attributes.
//!
//! They are taken out of the sorted scene, so that all others are written as fast as without them. Each
//! part of each goes into the group of its tile and material, in the order of the sorted scene.

mod baking;
mod material;
mod parts;
mod textures;

use std::collections::BTreeMap;

use glam::{DVec2, DVec3};
use graftal_core::graph::Value;
use graftal_core::mesh::{Files, Surface};
use graftal_core::scene::{Row, Rows, Scene, Terminal};
use rustc_hash::FxHashMap;

use super::sorted::{Entry, Sorted};
pub use baking::{Prototype, Vertices, divide};
use graftal_geometry::per_mesh::PerMesh;
pub use material::{Channel, Layer, Map, Material};
pub use parts::{Part, Vertex, parts};
pub use textures::{Blend, Textures, image_name};

/// u and v as the factors of a vertex's unit x, y and z, of 1, and of its mesh's own u and v.
pub type Mapping = [[f32; 6]; 2];

pub const OWN_MAPPING: Mapping = [[0.0, 0.0, 0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]];

/// What a scene's terminals wear.
pub struct MaterialTable<'a> {
    scene: &'a Scene,
    pub files: &'a dyn Files,
    rows: Rows<'a>,
    has_materials: PerMesh<'a, bool>,
    parts: PerMesh<'a, Vec<Part>>,
}

/// A terminal's part.
#[derive(Clone, Copy)]
pub struct Piece<'a> {
    pub entry: Entry<'a>,
    pub part: &'a Part,
    /// The same for all pieces of one part of a shared mesh; `None` for a mesh of the terminal's own.
    pub shared: Option<(u64, usize)>,
}

pub struct Group<'a> {
    pub tile: DVec3,
    pub material: usize,
    pub pieces: Vec<Piece<'a>>,
}

pub struct Textured<'a> {
    pub material_table: &'a MaterialTable<'a>,
    pub materials: Vec<Material>,
    pub groups: Vec<Group<'a>>,
}

impl<'a> MaterialTable<'a> {
    /// `None` if colours are all that the scene has.
    pub fn of(scene: &'a Scene, files: &'a dyn Files) -> Option<Self> {
        let mut meshes = scene.meshes.iter().chain(scene.own_meshes.values());
        let is_needed =
            !scene.columns.pages.is_empty() || meshes.any(|mesh| parts::has_materials(mesh));
        is_needed.then(|| Self {
            scene,
            files,
            rows: scene.columns.rows(),
            has_materials: PerMesh::new(scene, parts::has_materials),
            parts: PerMesh::new(scene, parts::parts),
        })
    }

    pub fn is_textured(&self, terminal: &Terminal) -> bool {
        let in_row = |row| self.attributes(row).next().is_some() || self.sets(row) & 1 != 0;
        *self.has_materials.of(terminal) || self.rows.of(terminal).is_some_and(in_row)
    }

    /// Those that are not at their defaults.
    fn attributes<'r>(&'r self, row: Row<'r>) -> impl Iterator<Item = (&'r str, Value)> {
        let columns = self.scene.columns.materials.iter().enumerate();
        columns.filter_map(move |(column, (name, default))| {
            Some((name.as_str(), row.material(column))).filter(|(_, value)| value != default)
        })
    }

    /// A bit for each set of coordinates that rules have made.
    fn sets(&self, row: Row) -> u32 {
        let sets = self.scene.columns.uv_sets.iter().enumerate();
        let made =
            sets.filter(|&(slot, _)| ![OWN_MAPPING, Mapping::default()].contains(&row.uv(slot)));
        made.fold(0, |bits, (_, &set)| bits | 1 << set)
    }

    /// The terminal's coordinates in this channel.
    pub fn mapping(&self, terminal: &Terminal, channel: &Channel) -> Mapping {
        let slot = self.scene.columns.uv_sets.iter().position(|&set| set == channel.set);
        let [u, v] =
            slot.zip(self.rows.of(terminal)).map_or(OWN_MAPPING, |(slot, row)| row.uv(slot));
        [0, 1].map(|axis| {
            let row = channel.transform.matrix2.row(axis);
            let offset = channel.transform.translation[axis];
            std::array::from_fn(|at| {
                let factor = row.x * f64::from(u[at]) + row.y * f64::from(v[at]);
                (factor + if at == 3 { offset } else { 0.0 }) as f32
            })
        })
    }
}

impl Vertex {
    pub fn mapped(&self, mapping: &Mapping) -> DVec2 {
        let Self { position, uv, .. } = *self;
        let terms = [position.x, position.y, position.z, 1.0, uv.x, uv.y];
        let sum = |factors: [f32; 6]| {
            factors.iter().zip(terms).map(|(&a, b)| f64::from(a) * b).sum::<f64>()
        };
        DVec2::from(mapping.map(sum)).clamp(DVec2::splat(-1e30), DVec2::splat(1e30))
    }
}

impl<'a> Textured<'a> {
    pub fn new(sorted: &'a Sorted<'a>, material_table: &'a MaterialTable<'a>) -> Self {
        let mut materials = Vec::new();
        let mut groups = BTreeMap::new();
        // By the words that a material is made from, which is quick, and then by what it is.
        let mut by_words = FxHashMap::<Vec<u64>, usize>::default();
        let mut by_content = FxHashMap::default();
        let mut words = Vec::new();
        for batch in &sorted.textured {
            for &entry in sorted.entries(batch) {
                let color = entry.terminal.color;
                let row = material_table.rows.of(entry.terminal);
                let sets = row.map_or(0, |row| material_table.sets(row));
                for (index, part) in material_table.parts.of(entry.terminal).iter().enumerate() {
                    let own =
                        if part.material.is_empty() { 0 } else { part.material.as_ptr().addr() };
                    words.clear();
                    words.extend([own as u64, u32::from_le_bytes(color).into(), sets.into()]);
                    let columns = 0..material_table.scene.columns.materials.len();
                    words.extend(columns.filter_map(|column| Some(u64::from(row?.word(column)))));
                    let material = by_words.get(&words).copied().unwrap_or_else(|| {
                        let own = part.material.iter().filter(|(name, _)| name != Surface::PROBLEM);
                        let attributes: Vec<_> = (own
                            .map(|(name, value)| (name.as_str(), value.clone())))
                        .chain(row.into_iter().flat_map(|row| material_table.attributes(row)))
                        .collect();
                        let material =
                            Material::new(&attributes, color, |set| sets >> set & 1 != 0);
                        let number =
                            *by_content.entry(format!("{material:?}")).or_insert_with(|| {
                                materials.push(material);
                                materials.len() - 1
                            });
                        by_words.insert(words.clone(), number);
                        number
                    });
                    let tile = batch.tile;
                    let shared = batch.mesh.map(|mesh| (mesh, index));
                    let group = groups.entry((tile.as_i64vec3().to_array(), material));
                    let group =
                        group.or_insert_with(|| Group { tile, material, pieces: Vec::new() });
                    group.pieces.push(Piece { entry, part, shared });
                }
            }
        }
        Self { material_table, materials, groups: groups.into_values().collect() }
    }
}
