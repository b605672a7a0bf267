//! A section as a piece of the binary chunk, and what the JSON must say of it.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use glam::{DVec3, Vec3};
use graftal_core::scene::{Appearance, Batch, Batches, Layer, Prototype, Section};
use graftal_geometry::parts::{TriangulatedPart, Triangulator, reads_mesh_uvs};

use crate::instances;
use crate::stream::Context;
use crate::vertices::Vertices;

pub const FEATURE_ID: &str = "_FEATURE_ID_0";

/// An array of vectors of floats.
pub struct Attribute {
    pub name: String,
    pub width: usize,
    /// Within the piece.
    pub bytes: Range<usize>,
}

pub struct Primitive {
    /// The positions come first.
    pub attributes: Vec<Attribute>,
    pub indices: Range<usize>,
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
    pub has_tints: bool,
    /// The channel of the normal map, for which there are tangents.
    pub tangents: Option<usize>,
}

pub struct Encoded {
    pub bytes: Vec<u8>,
    pub tile: DVec3,
    pub nodes: Vec<Node>,
    pub shapes_done: f64,
}

/// Adds words of four bytes, and returns their place.
fn push<T: bytemuck::Pod>(bytes: &mut Vec<u8>, items: &[T]) -> Range<usize> {
    let start = bytes.len();
    bytes.extend_from_slice(bytemuck::cast_slice(items));
    if cfg!(target_endian = "big") {
        bytes[start..].chunks_mut(4).for_each(<[u8]>::reverse);
    }
    start..bytes.len()
}

fn attribute<T: bytemuck::Pod>(bytes: &mut Vec<u8>, name: &str, items: &[T]) -> Attribute {
    Attribute { name: name.into(), width: size_of::<T>() / 4, bytes: push(bytes, items) }
}

/// Adds the arrays of vertices that have a triangle. `tints` is empty, or has one for each vertex.
pub fn primitive(
    bytes: &mut Vec<u8>,
    vertices: &Vertices,
    tints: &[[f32; 3]],
    tangents: Option<usize>,
) -> Primitive {
    let mut attributes = vec![
        attribute(bytes, "POSITION", &vertices.positions),
        attribute(bytes, "NORMAL", &vertices.normals),
    ];
    for (channel, uvs) in vertices.uvs().iter().enumerate() {
        attributes.push(attribute(bytes, &format!("TEXCOORD_{channel}"), uvs));
    }
    attributes
        .extend(tangents.map(|channel| attribute(bytes, "TANGENT", &vertices.tangents(channel))));
    if !tints.is_empty() {
        attributes.push(attribute(bytes, "COLOR_0", tints));
    }
    if !vertices.features.is_empty() {
        attributes.push(attribute(bytes, FEATURE_ID, &vertices.features));
    }
    Primitive { attributes, indices: push(bytes, &vertices.indices), bounds: vertices.bounds() }
}

/// One batch's arrays on their way into the piece. A thread keeps them, so that they stay in its cache.
#[derive(Default)]
struct Scratch {
    vertices: Vertices,
    tints: Vec<[f32; 3]>,
    translations: Vec<[f32; 3]>,
    rotations: Vec<[f32; 4]>,
    scales: Vec<[f32; 3]>,
    features: Vec<f32>,
}

impl Scratch {
    fn instances(
        &mut self,
        bytes: &mut Vec<u8>,
        batches: &Batches,
        batch: &Batch,
        has_features: bool,
    ) -> Vec<Attribute> {
        self.translations.clear();
        self.rotations.clear();
        self.scales.clear();
        instances::for_each(batches, &batch.members, |instance| {
            self.translations.push(instance.translation);
            self.rotations.push(instance.rotation);
            self.scales.push(instance.scale);
        });
        let mut attributes = vec![
            attribute(bytes, "TRANSLATION", &self.translations),
            attribute(bytes, "ROTATION", &self.rotations),
            attribute(bytes, "SCALE", &self.scales),
        ];
        if has_features {
            self.features.clear();
            self.features
                .extend(batch.members.iter().map(|it| batches.building_of(it).rank as f32));
            attributes.push(attribute(bytes, FEATURE_ID, &self.features));
        }
        attributes
    }
}

fn extras(batches: &Batches, appearance: &Appearance, context: &Context) -> Extras {
    match appearance {
        Appearance::Color(_) => {
            Extras { has_tints: batches.rounding.needs_tints(), tangents: None }
        }
        Appearance::Material(material) => {
            let map =
                material.map(Layer::Normal).filter(|map| context.files.bytes(&map.path).is_ok());
            Extras { has_tints: false, tangents: map.map(|map| material.channel_of(map)) }
        }
    }
}

/// Also returns the number of triangles.
pub fn encode(
    section: &Section,
    batches: &Batches,
    triangulator: &mut Triangulator,
    context: &Context,
) -> (Encoded, u64) {
    thread_local!(static SCRATCH: Cell<Scratch> = Cell::default());
    let mut scratch = SCRATCH.take();
    let has_features = context.listing.has_details();
    let mut bytes = context.buffer();
    let mut nodes = Vec::with_capacity(batches.batches.len());
    let mut triangles = 0;
    for batch in &batches.batches {
        let extras = extras(batches, &batch.appearance, context);
        scratch.tints.clear();
        // glTF forbids a primitive without triangles, so such a batch is left out.
        let content = if let Some(prototype) = &batch.prototype {
            let part =
                triangulator.part(batch.members[0].part, reads_mesh_uvs(prototype.mappings()));
            if part.indices.is_empty() {
                continue;
            }
            triangles += (part.indices.len() * batch.members.len()) as u64;
            let mut attributes = scratch.instances(&mut bytes, batches, batch, has_features);
            if extras.has_tints {
                let colors = batch.members.iter().map(|member| member.terminal.color);
                scratch.tints.extend(colors.map(|color| batches.rounding.tint(color)));
                attributes.push(attribute(&mut bytes, "_COLOR_0", &scratch.tints));
            }
            Content::Instances { prototype: prototype.clone(), part: part.clone(), attributes }
        } else {
            let Scratch { vertices, tints, .. } = &mut scratch;
            vertices.bake(batches, batch, triangulator, has_features, extras.has_tints);
            if vertices.indices.is_empty() {
                continue;
            }
            triangles += vertices.indices.len() as u64;
            tints.extend(vertices.colors.iter().map(|&color| batches.rounding.tint(color)));
            Content::Baked(primitive(&mut bytes, vertices, tints, extras.tangents))
        };
        nodes.push(Node { appearance: batch.appearance.clone(), extras, content });
    }
    SCRATCH.set(scratch);
    (Encoded { bytes, tile: section.tile, nodes, shapes_done: section.shapes_done }, triangles)
}
