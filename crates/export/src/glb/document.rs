//! The JSON chunk, apart from its list of features. Its lists grow as text, a section at a time.

use std::borrow::Cow;
use std::fmt::{Display, Write};

use glam::{DVec3, Vec3};
use graftal_core::scene::{Appearance, Prototype};
use graftal_import::assets::image::is_png;
use graftal_import::assets::textures::Textures;
use rustc_hash::FxHashMap;
use serde_json::json;

use super::encode::{Array, Arrays, Attribute, Content, Encoded, Extras, Node, Primitive};
use super::materials;
use crate::stream::{Appearances, Context, GENERATOR};

const INSTANCING: &str = "EXT_mesh_gpu_instancing";
const INSTANCE_FEATURES: &str = "EXT_instance_features";
const MESH_FEATURES: &str = "EXT_mesh_features";

const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;

/// About the most that a material and its textures add to the JSON.
const MATERIAL_TEXT: usize = 1024;

/// The items of a JSON array.
#[derive(Default)]
struct List {
    text: String,
    count: usize,
}

impl List {
    /// Returns the item's index.
    fn push(&mut self, item: impl Display) -> usize {
        _ = write!(self.text, "{}{item}", if self.count == 0 { "" } else { "," });
        self.count += 1;
        self.count - 1
    }
}

#[derive(Default)]
pub struct Document {
    /// The length of the binary chunk so far.
    pub length: u64,
    /// For the declarations of 3D Tiles' extensions.
    feature_count: usize,
    nodes: List,
    meshes: List,
    accessors: List,
    views: List,
    appearances: Appearances,
    /// The views of the last section.
    section_views: FxHashMap<Array, usize>,
    prototype_numbers: FxHashMap<(Prototype, Extras), usize>,
    /// The members of each prototype's primitive, but for the material.
    prototypes: Vec<String>,
    /// By the numbers of a prototype and a material.
    instanced_meshes: FxHashMap<(usize, usize), usize>,
    extensions: Vec<&'static str>,
}

fn attribute_name(array: Array) -> Cow<'static, str> {
    Cow::Borrowed(match array {
        Array::Positions => "POSITION",
        Array::Normals => "NORMAL",
        Array::Uvs(channel) => return format!("TEXCOORD_{channel}").into(),
        Array::Tangents => "TANGENT",
        Array::VertexTints => "COLOR_0",
        Array::VertexFeatures | Array::InstanceFeatures => "_FEATURE_ID_0",
        Array::Indices => "indices",
        Array::Translations => "TRANSLATION",
        Array::Rotations => "ROTATION",
        Array::Scales => "SCALE",
        Array::InstanceTints => "_COLOR_0",
    })
}

/// The members of a view that tell a GPU what it holds. The arrays of instances have none.
fn view_target(array: Array) -> String {
    match array {
        Array::Indices => format!(r#","target":{ELEMENT_ARRAY_BUFFER}"#),
        Array::Translations
        | Array::Rotations
        | Array::Scales
        | Array::InstanceTints
        | Array::InstanceFeatures => String::new(),
        _ => format!(r#","byteStride":{},"target":{ARRAY_BUFFER}"#, 4 * array.width()),
    }
}

impl Document {
    pub fn new(feature_count: usize) -> Self {
        Self { feature_count, ..Self::default() }
    }

    /// About how long [`finish`](Self::finish) would make the text now.
    pub fn text_length(&self) -> usize {
        let lists = [&self.nodes, &self.meshes, &self.accessors, &self.views];
        let lists: usize = lists.iter().map(|list| list.text.len()).sum();
        lists + 8 * self.nodes.count + MATERIAL_TEXT * (self.appearances.all.len() + 1)
    }

    fn uses(&mut self, extension: &'static str) {
        if !self.extensions.contains(&extension) {
            self.extensions.push(extension);
        }
    }

    /// Adds this many bytes to the binary chunk. `more` are further members, each after a comma.
    fn view(&mut self, length: usize, more: impl Display) -> usize {
        let offset = self.length;
        self.length += length.next_multiple_of(4) as u64;
        self.views.push(format_args!(
            r#"{{"buffer":0,"byteOffset":{offset},"byteLength":{length}{more}}}"#
        ))
    }

    /// `more` are further members, each after a comma.
    fn accessor(&mut self, (array, elements): &Attribute, more: impl Display) -> usize {
        let view = self.section_views[array];
        let offset = 4 * array.width() * elements.start;
        let count = elements.len();
        let component = if *array == Array::Indices { UNSIGNED_INT } else { FLOAT };
        let shape = ["SCALAR", "VEC2", "VEC3", "VEC4"][array.width() - 1];
        self.accessors.push(format_args!(
            r#"{{"bufferView":{view},"byteOffset":{offset},"count":{count},"componentType":{component},"type":"{shape}"{more}}}"#
        ))
    }

    /// Returns the member `attributes`. `bounds` are members of the accessor of positions.
    fn attributes(&mut self, attributes: &[Attribute], bounds: &str) -> String {
        let mut named = List::default();
        for attribute @ (array, _) in attributes {
            let accessor =
                self.accessor(attribute, if *array == Array::Positions { bounds } else { "" });
            named.push(format_args!(r#""{}":{accessor}"#, attribute_name(*array)));
        }
        format!(r#""attributes":{{{}}}"#, named.text)
    }

    /// The member that declares feature ids, if the attributes have them.
    fn declare_features(
        &mut self,
        attributes: &[Attribute],
        extension: &'static str,
    ) -> Option<String> {
        let is_features = |(array, _): &Attribute| {
            matches!(array, Array::VertexFeatures | Array::InstanceFeatures)
        };
        attributes.iter().any(is_features).then(|| {
            self.uses(extension);
            let count = self.feature_count;
            format!(r#""{extension}":{{"featureIds":[{{"featureCount":{count},"attribute":0}}]}}"#)
        })
    }

    /// Returns the members of the primitive, but for its material.
    fn primitive(&mut self, Primitive { attributes, indices, bounds }: &Primitive) -> String {
        let [min, max] = bounds.map(|corner| json!(Vec3::as_dvec3(corner).to_array()));
        let mut text = self.attributes(attributes, &format!(r#","min":{min},"max":{max}"#));
        _ = write!(text, r#","indices":{}"#, self.accessor(indices, ""));
        if let Some(features) = self.declare_features(attributes, MESH_FEATURES) {
            _ = write!(text, r#","extensions":{{{features}}}"#);
        }
        text
    }

    /// Returns the members of a node's `extensions`.
    fn instances(&mut self, attributes: &[Attribute]) -> String {
        self.uses(INSTANCING);
        let features = self.declare_features(attributes, INSTANCE_FEATURES);
        let features = features.map(|features| format!(",{features}")).unwrap_or_default();
        format!(r#""{INSTANCING}":{{{}}}{features}"#, self.attributes(attributes, ""))
    }

    /// Describes a section, and returns the arrays that go at the end of the binary chunk.
    pub fn add(&mut self, Encoded { mut arrays, tile, nodes, .. }: Encoded) -> Arrays {
        // 1. The prototypes that no section before has had join the arrays.
        let mut new_prototypes = Vec::new();
        let mut prototype_numbers = Vec::new();
        for Node { extras, content, .. } in &nodes {
            if let Content::Instances { prototype, part, .. } = content {
                let next = self.prototype_numbers.len();
                let number =
                    *self.prototype_numbers.entry((prototype.clone(), *extras)).or_insert(next);
                new_prototypes.extend(
                    (number == next).then(|| arrays.add_prototype(prototype, part, *extras)),
                );
                prototype_numbers.push(number);
            }
        }

        // 2. Now the arrays have their lengths, and so their places.
        for (array, words) in arrays.words() {
            let view = self.view(size_of_val(words), view_target(array));
            self.section_views.insert(array, view);
        }
        for primitive in &new_prototypes {
            let members = self.primitive(primitive);
            self.prototypes.push(members);
        }

        // 3. Each batch is a node. Those with one prototype and material share their mesh.
        let translation = match tile {
            DVec3::ZERO => String::new(),
            _ => format!(r#","translation":{}"#, json!(tile.to_array())),
        };
        let mut prototype_numbers = prototype_numbers.into_iter();
        for Node { appearance, content, .. } in &nodes {
            let material = self.appearances.number(appearance);
            let mesh_of = |primitive: &str| {
                format!(r#"{{"primitives":[{{{primitive},"material":{material}}}]}}"#)
            };
            match content {
                Content::Baked(primitive) => {
                    let primitive = self.primitive(primitive);
                    let mesh = self.meshes.push(mesh_of(&primitive));
                    self.nodes.push(format_args!(r#"{{"mesh":{mesh}{translation}}}"#));
                }
                Content::Instances { attributes, .. } => {
                    let prototype = prototype_numbers.next().unwrap_or_default();
                    let add_mesh = || self.meshes.push(mesh_of(&self.prototypes[prototype]));
                    let mesh = *self
                        .instanced_meshes
                        .entry((prototype, material))
                        .or_insert_with(add_mesh);
                    let extensions = self.instances(attributes);
                    self.nodes.push(format_args!(
                        r#"{{"mesh":{mesh}{translation},"extensions":{{{extensions}}}}}"#
                    ));
                }
            }
        }
        arrays
    }

    /// The text up to the members of the only scene.
    pub fn opening(context: &Context) -> String {
        let mut asset = json!({ "version": "2.0", "generator": GENERATOR });
        if let Some(origin) = context.origin {
            asset["extras"]["origin"] = origin.to_json();
        }
        format!(r#"{{"asset":{asset},"scene":0,"scenes":[{{"#)
    }

    /// Returns the text from the scene's list of nodes on, and the images, which end the binary chunk. `is_first`
    /// unless the scene already has a member.
    pub fn finish(&mut self, context: &Context, is_first: bool) -> (String, Vec<u8>) {
        let mut images = Textures::new(context.files);
        let mut materials = List::default();
        for (appearance, name) in &self.appearances.all {
            materials.push(match appearance {
                Appearance::Color(color) => materials::of_color(*color, name),
                Appearance::Material(material) => {
                    materials::of_material(material, name, &mut images)
                }
            });
        }
        let mut bytes = Vec::new();
        let mut sources = List::default();
        let mut textures = List::default();
        for image in &images.images {
            let view = self.view(image.len(), "");
            bytes.extend_from_slice(image);
            bytes.resize(bytes.len().next_multiple_of(4), 0);
            let kind = if is_png(image) { "image/png" } else { "image/jpeg" };
            textures.push(
                json!({ "source": sources.push(json!({ "bufferView": view, "mimeType": kind })) }),
            );
        }
        // glTF forbids empty arrays, so an empty scene has none.
        let mut text = String::new();
        if self.nodes.count > 0 {
            let nodes = json!(Vec::from_iter(0..self.nodes.count));
            _ = write!(text, r#"{}"nodes":{nodes}"#, if is_first { "" } else { "," });
        }
        text += "}]";
        for (name, list) in [
            ("nodes", &self.nodes),
            ("meshes", &self.meshes),
            ("materials", &materials),
            ("textures", &textures),
            ("images", &sources),
            ("accessors", &self.accessors),
            ("bufferViews", &self.views),
        ] {
            if list.count > 0 {
                _ = write!(text, r#","{name}":[{}]"#, list.text);
            }
        }
        if self.length > 0 {
            _ = write!(text, r#","buffers":[{{"byteLength":{}}}]"#, self.length);
        }
        if !self.extensions.is_empty() {
            _ = write!(text, r#","extensionsUsed":{}"#, json!(self.extensions));
        }
        if self.extensions.contains(&INSTANCING) {
            // A viewer that ignored it would show a few unit boxes and no error.
            _ = write!(text, r#","extensionsRequired":["{INSTANCING}"]"#);
        }
        (text + "}", bytes)
    }
}
