//! The JSON chunk.

use std::ops::Range;

use glam::DVec3;
use graftal_core::input::InitialShape;
use graftal_geometry::Bounds;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::layout::{Layout, Primitive, Section};
use crate::palette::{Color, Palette, linear, material_name};
use crate::{GENERATOR, features};
use graftal_import::Origin;

pub const INSTANCING: &str = "EXT_mesh_gpu_instancing";

pub const FEATURE_ID: &str = "_FEATURE_ID_0";

pub const UNSIGNED_INT: u32 = 5125;
pub const FLOAT: u32 = 5126;
pub const ARRAY_BUFFER: u32 = 34962;
pub const ELEMENT_ARRAY_BUFFER: u32 = 34963;

/// With the unit cube as the bounds of each primitive, and the numbers of the accessors that state them.
pub fn json(palette: &Palette, layout: &Layout, origin: Option<&Origin>) -> (Value, Vec<usize>) {
    let sections = Section::ALL.into_iter().filter(|&section| layout.length_of(section) > 0);
    let mut accessors =
        Accessors { views: sections.collect(), all: Vec::new(), positions: Vec::new() };
    let primitives: Vec<Value> =
        layout.primitives.iter().map(|primitive| accessors.primitive(primitive)).collect();

    let mut nodes = Vec::new();
    let mut meshes = Vec::new();
    let mut mesh_numbers = FxHashMap::default();
    for node in &layout.nodes {
        let material = node.batch.material;
        let mesh = *mesh_numbers.entry((node.primitive, material)).or_insert_with(|| {
            let mut primitive = primitives[node.primitive].clone();
            primitive["material"] = material.into();
            meshes.push(json!({ "primitives": [primitive] }));
            meshes.len() - 1
        });
        let mut object = json!({ "mesh": mesh });
        if node.batch.tile != DVec3::ZERO {
            object["translation"] = json!(node.batch.tile.to_array());
        }
        if let Some(instances) = &node.instances {
            object["extensions"][INSTANCING]["attributes"] = accessors.instances(instances);
        }
        nodes.push(object);
    }

    let mut root = json!({
        "asset": { "version": "2.0", "generator": GENERATOR },
        "scene": 0,
        "scenes": [{}],
    });
    if let Some(origin) = origin {
        root["asset"]["extras"]["origin"] = origin.to_json();
    }
    // glTF forbids empty arrays, so an empty scene has none.
    if !nodes.is_empty() {
        root["scenes"][0]["nodes"] = (0..nodes.len()).collect();
        root["nodes"] = nodes.into();
        root["meshes"] = meshes.into();
        root["materials"] = palette.materials.iter().map(|&color| material(color)).collect();
        root["bufferViews"] =
            accessors.views.iter().map(|&section| view(layout, section)).collect();
        root["accessors"] = accessors.all.into();
        root["buffers"] = json!([{ "byteLength": layout.byte_length() }]);
    }
    if layout.length_of(Section::Translations) > 0 {
        // Required, since a viewer that ignored it would show a few unit boxes and no error.
        root["extensionsUsed"] = json!([INSTANCING]);
        root["extensionsRequired"] = json!([INSTANCING]);
    }
    (root, accessors.positions)
}

/// Removes the member `scenes`, and returns it as text that follows another member, with the list that feature ids
/// point into. That list can be most of the JSON, so all threads print it, and only once.
pub fn take_scenes(root: &mut Value, features: &[&InitialShape]) -> String {
    let scenes = root.as_object_mut().and_then(|root| root.remove("scenes")).unwrap_or_default();
    let mut members =
        Vec::from_iter(scenes[0].get("nodes").map(|nodes| format!(r#""nodes":{nodes}"#)));
    if !features.is_empty() {
        let list: Vec<String> =
            features.par_iter().map(|shape| features::to_json(shape).to_string()).collect();
        members.push(format!(r#""extras":{{"features":[{}]}}"#, list.join(",")));
    }
    format!(r#","scenes":[{{{}}}]"#, members.join(","))
}

/// Declares the feature ids as 3D Tiles' extensions ask.
pub fn declare_features(root: &mut Value, count: usize) {
    if count == 0 {
        return;
    }
    let ids = json!({ "featureIds": [{ "featureCount": count, "attribute": 0 }] });
    let mut used: Vec<Value> =
        root.get("extensionsUsed").and_then(Value::as_array).cloned().unwrap_or_default();
    for (list, owner, attributes, extension) in [
        ("meshes", "/primitives/0", "/attributes", "EXT_mesh_features"),
        ("nodes", "", "/extensions/EXT_mesh_gpu_instancing/attributes", "EXT_instance_features"),
    ] {
        let owners = root
            .get_mut(list)
            .and_then(Value::as_array_mut)
            .into_iter()
            .flatten()
            .filter_map(|item| item.pointer_mut(owner));
        for owner in owners.filter(|owner| {
            owner.pointer(attributes).is_some_and(|all| all.get(FEATURE_ID).is_some())
        }) {
            owner["extensions"][extension] = ids.clone();
            used.extend((!used.contains(&extension.into())).then(|| extension.into()));
        }
    }
    if !used.is_empty() {
        root["extensionsUsed"] = used.into();
    }
}

pub fn state_bounds(accessor: &mut Value, bounds: &Bounds) {
    accessor["min"] = json!(bounds.min.to_array());
    accessor["max"] = json!(bounds.max.to_array());
}

fn material(color: Color) -> Value {
    let [red, green, blue, opacity] = color;
    json!({
        "name": material_name(color),
        "alphaMode": if opacity == u8::MAX { "OPAQUE" } else { "BLEND" },
        "doubleSided": true,
        "pbrMetallicRoughness": {
            "baseColorFactor": [linear(red), linear(green), linear(blue), f64::from(opacity) / 255.0],
            "metallicFactor": 0,
            "roughnessFactor": 0.8,
        },
    })
}

fn view(layout: &Layout, section: Section) -> Value {
    let offset = layout.offset_of(section);
    let length = layout.length_of(section);
    let mut view = json!({ "buffer": 0, "byteOffset": offset, "byteLength": length });
    match section {
        Section::Positions | Section::Normals | Section::VertexTints | Section::VertexFeatures => {
            view["target"] = ARRAY_BUFFER.into();
            view["byteStride"] = section.stride().into();
        }
        Section::Indices => view["target"] = ELEMENT_ARRAY_BUFFER.into(),
        _ => {}
    }
    view
}

struct Accessors {
    /// The sections that are not empty.
    views: Vec<Section>,
    all: Vec<Value>,
    /// For each primitive.
    positions: Vec<usize>,
}

impl Accessors {
    /// Adds an accessor, if the file has that section.
    fn add(&mut self, section: Section, elements: &Range<u64>) -> Option<usize> {
        let (component, shape) = match section {
            Section::Indices => (UNSIGNED_INT, "SCALAR"),
            Section::Rotations => (FLOAT, "VEC4"),
            Section::VertexFeatures | Section::InstanceFeatures => (FLOAT, "SCALAR"),
            _ => (FLOAT, "VEC3"),
        };
        let view = self.views.iter().position(|&view| view == section)?;
        self.all.push(json!({
            "bufferView": view,
            "byteOffset": elements.start * section.stride(),
            "count": elements.end - elements.start,
            "componentType": component,
            "type": shape,
        }));
        Some(self.all.len() - 1)
    }

    fn attributes(&mut self, sections: &[(&str, Section)], elements: &Range<u64>) -> Value {
        let add =
            |&(name, section): &(&str, _)| Some((name.to_owned(), self.add(section, elements)?));
        sections.iter().filter_map(add).collect()
    }

    fn primitive(&mut self, primitive: &Primitive) -> Value {
        let sections = [
            ("POSITION", Section::Positions),
            ("NORMAL", Section::Normals),
            ("COLOR_0", Section::VertexTints),
            (FEATURE_ID, Section::VertexFeatures),
        ];
        let positions = self.all.len();
        let attributes = self
            .attributes(&sections[..4 - usize::from(primitive.is_prototype)], &primitive.vertices);
        state_bounds(&mut self.all[positions], &Bounds::UNIT);
        self.positions.push(positions);
        json!({ "attributes": attributes, "indices": self.add(Section::Indices, &primitive.indices) })
    }

    fn instances(&mut self, instances: &Range<u64>) -> Value {
        let sections = [
            ("TRANSLATION", Section::Translations),
            ("ROTATION", Section::Rotations),
            ("SCALE", Section::Scales),
            ("_COLOR_0", Section::InstanceTints),
            (FEATURE_ID, Section::InstanceFeatures),
        ];
        self.attributes(&sections, instances)
    }
}
