//! The terminals that have materials or textures, after all others in the binary chunk.

use glam::DVec3;
use graftal_geometry::Bounds;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::document::{
    ARRAY_BUFFER, ELEMENT_ARRAY_BUFFER, FEATURE_ID, FLOAT, INSTANCING, UNSIGNED_INT, state_bounds,
};
use super::materials;
use crate::instances;
use crate::sorted::Sorted;
use crate::textured::{Piece, Prototype, Textured, Textures, Vertices, divide};

/// Adds an item to one of the document's lists, and returns its number.
fn push(list: &mut Value, item: Value) -> usize {
    let mut items = if let Value::Array(items) = list.take() { items } else { Vec::new() };
    items.push(item);
    let number = items.len() - 1;
    *list = items.into();
    number
}

struct Appendix<'a> {
    root: &'a mut Value,
    /// Where `bytes` start in the binary chunk.
    start: u64,
    bytes: Vec<u8>,
}

impl Appendix<'_> {
    fn view(&mut self, bytes: &[u8], target: Option<u32>) -> usize {
        let offset = self.start + self.bytes.len() as u64;
        let mut view = json!({ "buffer": 0, "byteOffset": offset, "byteLength": bytes.len() });
        if let Some(target) = target {
            view["target"] = target.into();
        }
        self.bytes.extend_from_slice(bytes);
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
        push(&mut self.root["bufferViews"], view)
    }

    fn accessor(&mut self, words: &[u32], width: usize, target: Option<u32>) -> usize {
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        let accessor = json!({
            "bufferView": self.view(&bytes, target),
            "count": words.len() / width,
            "componentType": if target == Some(ELEMENT_ARRAY_BUFFER) { UNSIGNED_INT } else { FLOAT },
            "type": if width == 1 { "SCALAR".into() } else { format!("VEC{width}") },
        });
        push(&mut self.root["accessors"], accessor)
    }

    fn vectors<const N: usize>(&mut self, vectors: &[[f32; N]], target: Option<u32>) -> usize {
        self.accessor(bytemuck::cast_slice(vectors.as_flattened()), N, target)
    }

    fn primitive(&mut self, vertices: &Vertices, normal_channel: Option<usize>) -> Value {
        let positions = self.vectors(&vertices.positions, Some(ARRAY_BUFFER));
        let bounds = Bounds::of(vertices.positions.iter().map(|at| DVec3::from(at.map(f64::from))));
        state_bounds(&mut self.root["accessors"][positions], &bounds);
        let normals = self.vectors(&vertices.normals, Some(ARRAY_BUFFER));
        let mut attributes = json!({ "POSITION": positions, "NORMAL": normals });
        for (channel, uvs) in vertices.uvs.iter().enumerate() {
            attributes[format!("TEXCOORD_{channel}")] =
                self.vectors(uvs, Some(ARRAY_BUFFER)).into();
        }
        if let Some(channel) = normal_channel {
            attributes["TANGENT"] =
                self.vectors(&vertices.tangents(channel), Some(ARRAY_BUFFER)).into();
        }
        let indices = self.accessor(vertices.indices.as_flattened(), 1, Some(ELEMENT_ARRAY_BUFFER));
        json!({ "attributes": attributes, "indices": indices })
    }

    fn instances(&mut self, sorted: &Sorted, pieces: &[Piece]) -> Value {
        let entries: Vec<_> = pieces.iter().map(|piece| piece.entry).collect();
        let mut translations = Vec::new();
        let mut rotations = Vec::new();
        let mut scales = Vec::new();
        instances::for_each(sorted, &entries, |_, instance| {
            translations.push(instance.translation);
            rotations.push(instance.rotation);
            scales.push(instance.scale);
        });
        self.root["extensionsUsed"] = json!([INSTANCING]);
        self.root["extensionsRequired"] = json!([INSTANCING]);
        let mut attributes = json!({
            "TRANSLATION": self.vectors(&translations, None),
            "ROTATION": self.vectors(&rotations, None),
            "SCALE": self.vectors(&scales, None),
        });
        if !sorted.features.is_empty() {
            attributes[FEATURE_ID] = self
                .features(entries.iter().map(|entry| sorted.feature_of(entry.terminal)), None)
                .into();
        }
        attributes
    }

    fn features(&mut self, features: impl Iterator<Item = u32>, target: Option<u32>) -> usize {
        self.vectors(&features.map(|feature| [feature as f32]).collect::<Vec<_>>(), target)
    }

    fn node(
        &mut self,
        mut primitive: Value,
        material: usize,
        tile: DVec3,
        instances: Option<Value>,
    ) {
        primitive["material"] = material.into();
        let mesh = push(&mut self.root["meshes"], json!({ "primitives": [primitive] }));
        let mut node = json!({ "mesh": mesh });
        if tile != DVec3::ZERO {
            node["translation"] = json!(tile.to_array());
        }
        if let Some(instances) = instances {
            node["extensions"][INSTANCING]["attributes"] = instances;
        }
        let node = push(&mut self.root["nodes"], node);
        push(&mut self.root["scenes"][0]["nodes"], node.into());
    }
}

/// Adds to the document `root`, and returns the bytes that belong at `start` in the binary chunk.
pub fn append(
    root: &mut Value,
    start: u64,
    sorted: &Sorted,
    textured: &Textured,
    flat: bool,
) -> Vec<u8> {
    let mut textures = Textures::new(textured.material_table.files);
    let materials: Vec<usize> = (textured.materials.iter().enumerate())
        .map(|(number, material)| {
            push(&mut root["materials"], materials::json(material, number, &mut textures))
        })
        .collect();
    let mut appendix = Appendix { root, start, bytes: Vec::new() };
    for (source, image) in textures.images.iter().enumerate() {
        let kind =
            if graftal_import::assets::image::is_png(image) { "image/png" } else { "image/jpeg" };
        let view = appendix.view(image, None);
        push(&mut appendix.root["images"], json!({ "bufferView": view, "mimeType": kind }));
        push(&mut appendix.root["textures"], json!({ "source": source }));
    }
    let divided: Vec<_> =
        textured.groups.par_iter().map(|group| divide(sorted, textured, group, flat)).collect();
    let mut prototypes = FxHashMap::default();
    for (group, (baked, sets)) in textured.groups.iter().zip(divided) {
        let material = materials[group.material];
        let channel = &appendix.root["materials"][material]["normalTexture"]["texCoord"];
        let normal_channel = channel.as_u64().map(|channel| channel as usize);
        if !baked.indices.is_empty() {
            let mut primitive = appendix.primitive(&baked, normal_channel);
            if !sorted.features.is_empty() {
                primitive["attributes"][FEATURE_ID] =
                    appendix.features(baked.features.into_iter(), Some(ARRAY_BUFFER)).into();
            }
            appendix.node(primitive, material, group.tile, None);
        }
        for (prototype, pieces) in sets {
            let primitive = prototypes.entry((prototype, normal_channel)).or_insert_with_key(
                |(prototype, _): &(Prototype, _)| {
                    appendix.primitive(
                        &Vertices::of_prototype(prototype, pieces[0].part),
                        normal_channel,
                    )
                },
            );
            let instances = appendix.instances(sorted, &pieces);
            appendix.node(primitive.clone(), material, group.tile, Some(instances));
        }
    }
    if !appendix.bytes.is_empty() {
        appendix.root["buffers"] = json!([{ "byteLength": start + appendix.bytes.len() as u64 }]);
    }
    appendix.bytes
}
