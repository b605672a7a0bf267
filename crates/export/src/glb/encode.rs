//! A section as arrays for the binary chunk, and what the JSON must say of them.

use std::ops::Range;
use std::sync::Arc;

use glam::{DVec3, Vec3};
use graftal_core::scene::{Appearance, Batch, Batches, Layer, Prototype, Section};
use graftal_geometry::parts::{TriangulatedPart, Triangulator, reads_mesh_uvs};

use crate::instances;
use crate::stream::Context;
use crate::vertices::{Ranges, Vertices};

/// One of a section's arrays. Each is a buffer view, which all its batches share.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Array {
    Positions,
    Normals,
    Uvs(usize),
    Tangents,
    VertexTints,
    VertexFeatures,
    Indices,
    Translations,
    Rotations,
    Scales,
    InstanceTints,
    InstanceFeatures,
}

impl Array {
    /// The numbers in one element.
    pub fn width(self) -> usize {
        match self {
            Self::VertexFeatures | Self::InstanceFeatures | Self::Indices => 1,
            Self::Uvs(_) => 2,
            Self::Tangents | Self::Rotations => 4,
            _ => 3,
        }
    }
}

#[derive(Default)]
pub struct Arrays {
    vertices: Vertices,
    tangents: Vec<[f32; 4]>,
    vertex_tints: Vec<[f32; 3]>,
    translations: Vec<[f32; 3]>,
    rotations: Vec<[f32; 4]>,
    scales: Vec<[f32; 3]>,
    instance_tints: Vec<[f32; 3]>,
    instance_features: Vec<f32>,
}

/// Some elements of an array.
pub type Attribute = (Array, Range<usize>);

pub struct Primitive {
    pub attributes: Vec<Attribute>,
    pub indices: Attribute,
    pub bounds: [Vec3; 2],
}

pub enum Content {
    Baked(Primitive),
    /// The prototype's vertices are written with the first section that has it.
    Instances {
        prototype: Prototype,
        part: Arc<TriangulatedPart>,
        attributes: Vec<Attribute>,
    },
}

pub struct Node {
    pub appearance: Appearance,
    pub extras: Extras,
    pub content: Content,
}

/// The attributes that only some nodes have.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Extras {
    has_tints: bool,
    /// The channel of the normal map, for which there are tangents.
    tangents: Option<usize>,
}

pub struct Encoded {
    pub arrays: Arrays,
    pub tile: DVec3,
    pub nodes: Vec<Node>,
    pub shapes_done: f64,
}

/// Returns where the items have gone.
fn append<T>(array: &mut Vec<T>, items: impl Iterator<Item = T>) -> Range<usize> {
    let start = array.len();
    array.extend(items);
    start..array.len()
}

impl Arrays {
    /// Those that are not empty, as words of four bytes, in their order in the file.
    pub fn words(&self) -> impl Iterator<Item = (Array, &[u32])> {
        use bytemuck::cast_slice;
        let Vertices { positions, normals, uvs, indices, features, .. } = &self.vertices;
        let uvs =
            uvs.iter().enumerate().map(|(channel, uvs)| (Array::Uvs(channel), cast_slice(uvs)));
        let others: [(Array, &[u32]); _] = [
            (Array::Positions, cast_slice(positions)),
            (Array::Normals, cast_slice(normals)),
            (Array::Tangents, cast_slice(&self.tangents)),
            (Array::VertexTints, cast_slice(&self.vertex_tints)),
            (Array::VertexFeatures, cast_slice(features)),
            (Array::Indices, cast_slice(indices)),
            (Array::Translations, cast_slice(&self.translations)),
            (Array::Rotations, cast_slice(&self.rotations)),
            (Array::Scales, cast_slice(&self.scales)),
            (Array::InstanceTints, cast_slice(&self.instance_tints)),
            (Array::InstanceFeatures, cast_slice(&self.instance_features)),
        ];
        others.into_iter().chain(uvs).filter(|(_, words)| !words.is_empty())
    }

    fn clear(&mut self) {
        self.vertices.clear();
        self.tangents.clear();
        self.vertex_tints.clear();
        self.translations.clear();
        self.rotations.clear();
        self.scales.clear();
        self.instance_tints.clear();
        self.instance_features.clear();
    }

    /// Completes a mesh of the vertices. `tints` is empty, or has a tint for each vertex.
    fn primitive(&mut self, mesh: Ranges, tints: Range<usize>, extras: Extras) -> Primitive {
        let tangents = extras.tangents.map_or(0..0, |channel| {
            append(&mut self.tangents, self.vertices.tangents(&mesh, channel))
        });
        let bounds = self.vertices.bounds(&mesh);
        let mut attributes = vec![
            (Array::Positions, mesh.vertices.clone()),
            (Array::Normals, mesh.vertices),
            (Array::Tangents, tangents),
            (Array::VertexTints, tints),
            (Array::VertexFeatures, mesh.features),
        ];
        attributes.extend(
            mesh.uvs.into_iter().enumerate().map(|(channel, uvs)| (Array::Uvs(channel), uvs)),
        );
        attributes.retain(|(_, elements)| !elements.is_empty());
        let indices = (Array::Indices, 3 * mesh.indices.start..3 * mesh.indices.end);
        Primitive { attributes, indices, bounds }
    }

    pub fn add_prototype(
        &mut self,
        prototype: &Prototype,
        part: &TriangulatedPart,
        extras: Extras,
    ) -> Primitive {
        let mesh = self.vertices.add_prototype(prototype, part);
        // Viewers tint an instance only if its mesh has colours.
        let white =
            std::iter::repeat_n([1.0; 3], usize::from(extras.has_tints) * mesh.vertices.len());
        let tints = append(&mut self.vertex_tints, white);
        self.primitive(mesh, tints, extras)
    }

    fn add_instances(
        &mut self,
        batches: &Batches,
        batch: &Batch,
        has_features: bool,
        extras: Extras,
    ) -> Vec<Attribute> {
        let members = &batch.members;
        let all = self.translations.len()..self.translations.len() + members.len();
        instances::for_each(batches, members, |instance| {
            self.translations.push(instance.translation);
            self.rotations.push(instance.rotation);
            self.scales.push(instance.scale);
        });
        let mut attributes = Vec::from(
            [Array::Translations, Array::Rotations, Array::Scales]
                .map(|array| (array, all.clone())),
        );
        if has_features {
            let ranks = members.iter().map(|member| batches.building_of(member).rank as f32);
            attributes.push((Array::InstanceFeatures, append(&mut self.instance_features, ranks)));
        }
        if extras.has_tints {
            let tints = members.iter().map(|member| batches.rounding.tint(member.terminal.color));
            attributes.push((Array::InstanceTints, append(&mut self.instance_tints, tints)));
        }
        attributes
    }
}

fn extras(batches: &Batches, appearance: &Appearance, context: &Context) -> Extras {
    let tangents = match appearance {
        Appearance::Color(_) => None,
        Appearance::Material(material) => {
            let map =
                material.map(Layer::Normal).filter(|map| context.files.bytes(&map.path).is_ok());
            map.map(|map| material.channel_of(map))
        }
    };
    Extras { has_tints: batches.needs_tints(appearance), tangents }
}

/// Also returns the number of triangles. `arrays` are used for their buffers.
pub fn encode(
    section: &Section,
    batches: &Batches,
    triangulator: &mut Triangulator,
    context: &Context,
    mut arrays: Arrays,
) -> (Encoded, u64) {
    arrays.clear();
    let has_features = context.listing.has_details();
    let mut nodes = Vec::with_capacity(batches.batches.len());
    let mut triangles = 0;
    for batch in &batches.batches {
        let extras = extras(batches, &batch.appearance, context);
        // glTF forbids a primitive without triangles, so such a batch is left out.
        let content = if let Some(prototype) = &batch.prototype {
            let part =
                triangulator.part(batch.members[0].part, reads_mesh_uvs(prototype.mappings()));
            if part.indices.is_empty() {
                continue;
            }
            triangles += (part.indices.len() * batch.members.len()) as u64;
            let attributes = arrays.add_instances(batches, batch, has_features, extras);
            Content::Instances { prototype: prototype.clone(), part: part.clone(), attributes }
        } else {
            let mesh =
                arrays.vertices.bake(batches, batch, triangulator, has_features, extras.has_tints);
            if mesh.indices.is_empty() {
                continue;
            }
            triangles += mesh.indices.len() as u64;
            let colors = arrays.vertices.colors[mesh.colors.clone()].iter();
            let tints =
                append(&mut arrays.vertex_tints, colors.map(|&color| batches.rounding.tint(color)));
            Content::Baked(arrays.primitive(mesh, tints, extras))
        };
        nodes.push(Node { appearance: batch.appearance.clone(), extras, content });
    }
    (Encoded { arrays, tile: section.tile, nodes, shapes_done: section.shapes_done }, triangles)
}
