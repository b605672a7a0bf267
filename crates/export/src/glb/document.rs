//! The JSON chunk, apart from its list of features. Its lists grow as text, a section at a time.

use std::fmt::{Display, Write};
use std::ops::Range;

use glam::{DVec3, Vec3};
use graftal_core::scene::{Appearance, Prototype};
use graftal_import::assets::image::is_png;
use graftal_import::assets::textures::Textures;
use rustc_hash::FxHashMap;
use serde_json::json;

use super::encode::{self, Attribute, Content, Encoded, Extras, FEATURE_ID, Node, Primitive};
use super::materials;
use crate::stream::{Appearances, Context, GENERATOR};
use crate::vertices::Vertices;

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
    /// Each with the members of its primitive, but for the material.
    prototypes: FxHashMap<(Prototype, Extras), (usize, String)>,
    /// By the numbers of a prototype and a material.
    instanced_meshes: FxHashMap<(usize, usize), usize>,
    extensions: Vec<&'static str>,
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

    /// For bytes of the piece that starts at the present end of the binary chunk.
    fn view(&mut self, bytes: &Range<usize>, target: Option<u32>) -> usize {
        let offset = self.length + bytes.start as u64;
        let target = target.map(|target| format!(r#","target":{target}"#)).unwrap_or_default();
        let length = bytes.len();
        self.views.push(format_args!(
            r#"{{"buffer":0,"byteOffset":{offset},"byteLength":{length}{target}}}"#
        ))
    }

    /// `more` are further members, each after a comma.
    fn accessor(&mut self, view: usize, attribute: &Attribute, more: impl Display) -> usize {
        let count = attribute.bytes.len() / (4 * attribute.width);
        let shape = ["SCALAR", "VEC2", "VEC3", "VEC4"][attribute.width - 1];
        self.accessors.push(format_args!(
            r#"{{"bufferView":{view},"count":{count},"componentType":{FLOAT},"type":"{shape}"{more}}}"#
        ))
    }

    /// The member that declares feature ids, if the attributes have them.
    fn declare_features(
        &mut self,
        attributes: &[Attribute],
        extension: &'static str,
    ) -> Option<String> {
        attributes.iter().any(|attribute| attribute.name == FEATURE_ID).then(|| {
            self.uses(extension);
            let count = self.feature_count;
            format!(r#""{extension}":{{"featureIds":[{{"featureCount":{count},"attribute":0}}]}}"#)
        })
    }

    /// Returns the members of the primitive, but for its material.
    fn primitive(&mut self, Primitive { attributes, indices, bounds }: &Primitive) -> String {
        let [min, max] = bounds.map(|corner| json!(Vec3::as_dvec3(corner).to_array()));
        let mut bounds = format!(r#","min":{min},"max":{max}"#);
        let mut named = List::default();
        for attribute in attributes {
            let view = self.view(&attribute.bytes, Some(ARRAY_BUFFER));
            // Only the first has bounds: it holds the positions.
            let accessor = self.accessor(
                view,
                attribute,
                format_args!(r#","byteOffset":0{}"#, std::mem::take(&mut bounds)),
            );
            named.push(format_args!(r#""{}":{accessor}"#, attribute.name));
        }
        let view = self.view(indices, Some(ELEMENT_ARRAY_BUFFER));
        let indices = self.accessors.push(format_args!(
            r#"{{"bufferView":{view},"byteOffset":0,"count":{},"componentType":{UNSIGNED_INT},"type":"SCALAR"}}"#,
            indices.len() / 4
        ));
        let mut text = format!(r#""attributes":{{{}}},"indices":{indices}"#, named.text);
        if let Some(features) = self.declare_features(attributes, MESH_FEATURES) {
            _ = write!(text, r#","extensions":{{{features}}}"#);
        }
        text
    }

    fn mesh(&mut self, primitive: &str, material: usize) -> usize {
        self.meshes
            .push(format_args!(r#"{{"primitives":[{{{primitive},"material":{material}}}]}}"#))
    }

    /// Returns the members of a node's `extensions`.
    fn instances(&mut self, attributes: &[Attribute]) -> String {
        self.uses(INSTANCING);
        // The arrays follow each other, and share one view.
        let start = attributes[0].bytes.start;
        let view = self.view(&(start..attributes[attributes.len() - 1].bytes.end), None);
        let mut named = List::default();
        for attribute in attributes {
            let offset = format_args!(r#","byteOffset":{}"#, attribute.bytes.start - start);
            let accessor = self.accessor(view, attribute, offset);
            named.push(format_args!(r#""{}":{accessor}"#, attribute.name));
        }
        let features = self.declare_features(attributes, INSTANCE_FEATURES);
        let features = features.map(|features| format!(",{features}")).unwrap_or_default();
        format!(r#""{INSTANCING}":{{"attributes":{{{}}}}}{features}"#, named.text)
    }

    /// Describes a section, and returns the bytes that go at the end of the binary chunk.
    pub fn add(&mut self, Encoded { mut bytes, tile, nodes, .. }: Encoded) -> Vec<u8> {
        let translation = match tile {
            DVec3::ZERO => String::new(),
            _ => format!(r#","translation":{}"#, json!(tile.to_array())),
        };
        for Node { appearance, extras, content } in nodes {
            let material = self.appearances.number(&appearance);
            match content {
                Content::Baked(primitive) => {
                    let primitive = self.primitive(&primitive);
                    let mesh = self.mesh(&primitive, material);
                    self.nodes.push(format_args!(r#"{{"mesh":{mesh}{translation}}}"#));
                }
                Content::Instances { prototype, part, attributes } => {
                    let key = (prototype, extras);
                    if !self.prototypes.contains_key(&key) {
                        let vertices = Vertices::of_prototype(&key.0, &part);
                        // Viewers tint an instance only if its mesh has colours.
                        let white =
                            vec![[1.0; 3]; usize::from(extras.has_tints) * part.vertices.len()];
                        let primitive =
                            encode::primitive(&mut bytes, &vertices, &white, extras.tangents);
                        let entry = (self.prototypes.len(), self.primitive(&primitive));
                        self.prototypes.insert(key.clone(), entry);
                    }
                    let (number, primitive) = self.prototypes[&key].clone();
                    let known = self.instanced_meshes.get(&(number, material)).copied();
                    let mesh = known.unwrap_or_else(|| self.mesh(&primitive, material));
                    self.instanced_meshes.insert((number, material), mesh);
                    let extensions = self.instances(&attributes);
                    self.nodes.push(format_args!(
                        r#"{{"mesh":{mesh}{translation},"extensions":{{{extensions}}}}}"#
                    ));
                }
            }
        }
        self.length += bytes.len() as u64;
        bytes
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
            let view = self.view(&(bytes.len()..bytes.len() + image.len()), None);
            bytes.extend_from_slice(image);
            bytes.resize(bytes.len().next_multiple_of(4), 0);
            let kind = if is_png(image) { "image/png" } else { "image/jpeg" };
            textures.push(
                json!({ "source": sources.push(json!({ "bufferView": view, "mimeType": kind })) }),
            );
        }
        self.length += bytes.len() as u64;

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
