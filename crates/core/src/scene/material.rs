//! CGA's material attributes, as writers and the viewer need them.

use std::sync::Arc;

use crate::mesh::MAPS;
use crate::types::Value;
use glam::{DAffine2, DMat2, dvec2};

use super::{Color, UvMapping};

/// The number of each is that of its set of texture coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layer {
    Color,
    Bump,
    Dirt,
    Specular,
    Opacity,
    Normal,
    Emissive,
    Occlusion,
    Roughness,
    Metallic,
}

/// Where a texture's coordinates come from. Writers apply the transform to the vertices, which every
/// viewer understands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Channel {
    pub set: u8,
    pub transform: DAffine2,
}

impl Channel {
    pub const FIRST: Self = Self { set: 0, transform: DAffine2::IDENTITY };

    /// A mapping of the channel's set, with the transform applied to its result.
    #[inline]
    pub fn apply(&self, [u, v]: UvMapping) -> UvMapping {
        if self.transform == DAffine2::IDENTITY {
            return [u, v];
        }
        [0, 1].map(|axis| {
            let row = self.transform.matrix2.row(axis);
            std::array::from_fn(|term| {
                let factor = row.x * f64::from(u[term]) + row.y * f64::from(v[term]);
                (factor + if term == 3 { self.transform.translation[axis] } else { 0.0 }) as f32
            })
        })
    }
}

#[derive(Clone, Debug)]
pub struct Map {
    pub path: Arc<str>,
    pub channel: Channel,
}

/// Colours are sRGB, and all levels are from 0 to 1.
#[derive(Clone, Debug)]
pub struct Material {
    pub name: String,
    pub color: [f32; 3],
    pub opacity: f32,
    pub specular: [f32; 3],
    pub emissive: [f32; 3],
    pub shininess: f32,
    pub metallic: f32,
    pub roughness: f32,
    pub is_double_sided: bool,
    /// `blend`, `mask` or `opaque`.
    pub mode: String,
    pub cutoff: f32,
    /// The distinct channels of its maps, that of the colour first. Coordinates that rules have made are there even
    /// if no texture uses them.
    pub channels: Vec<Channel>,
    maps: [Option<Map>; MAPS.len()],
}

impl Material {
    /// Of two attributes with one name the later holds. White and opaque leave those of the attributes.
    /// `has_set` tells which sets of coordinates the terminal has.
    pub fn new(attributes: &[(&str, Value)], color: Color, has_set: impl Fn(u8) -> bool) -> Self {
        let find = |name: &str| {
            attributes.iter().rfind(|(known, _)| *known == name).map(|(_, value)| value)
        };
        let number = |name: &str, default: f32| {
            find(name)
                .map(|value| value.to_float().get())
                .filter(|n| n.is_finite())
                .unwrap_or(default)
        };
        let level = |name: &str, default: f32| number(name, default).clamp(0.0, 1.0);
        let levels = |name: &str, default| {
            ["r", "g", "b"].map(|part| level(&format!("{name}.{part}"), default))
        };
        let map = |set: usize| {
            let path = find(MAPS[set])?.to_string();
            let number =
                |part, default| f64::from(number(&format!("{}.{part}", MAPS[set]), default));
            let (sin, cos) = libm::sincos(number("rw", 0.0).to_radians());
            let matrix = DMat2::from_cols(dvec2(cos, sin), dvec2(-sin, cos))
                * DMat2::from_diagonal(dvec2(number("su", 1.0), number("sv", 1.0)));
            let transform = DAffine2::from_mat2_translation(
                matrix,
                dvec2(number("tu", 0.0), number("tv", 0.0)),
            );
            let channel =
                Channel { set: if has_set(set as u8) { set as u8 } else { 0 }, transform };
            (!path.is_empty()).then(|| Map { path: path.into(), channel })
        };
        let maps: [Option<Map>; MAPS.len()] = std::array::from_fn(map);
        let mut channels = Vec::new();
        for map in maps.iter().flatten() {
            if !channels.contains(&map.channel) {
                channels.push(map.channel);
            }
        }
        if channels.is_empty() && has_set(0) {
            channels.push(Channel::FIRST);
        }
        let [red, green, blue, opacity] = color.map(|level| f32::from(level) / 255.0);
        Self {
            name: find("name").map(Value::to_string).unwrap_or_default(),
            color: if color[..3] == [u8::MAX; 3] {
                levels("color", 1.0)
            } else {
                [red, green, blue]
            },
            opacity: if color[3] == u8::MAX { level("opacity", 1.0) } else { opacity },
            specular: levels("specular", 0.0),
            emissive: levels("emissive", 0.0),
            shininess: number("shininess", 1.0).clamp(0.0, 1000.0),
            metallic: level("metallic", 0.0),
            roughness: level("roughness", 1.0),
            is_double_sided: find("doubleSided").is_none_or(Value::to_bool),
            mode: find("opacitymap.mode").map_or("blend".into(), Value::to_string),
            cutoff: level("opacitymap.cutoff", 0.5),
            channels,
            maps,
        }
    }

    pub fn map(&self, layer: Layer) -> Option<&Map> {
        self.maps[layer as usize].as_ref()
    }

    /// The place of a map's channel among the material's.
    pub fn channel_of(&self, map: &Map) -> usize {
        self.channels.iter().position(|&channel| channel == map.channel).unwrap_or(0)
    }

    /// A name without spaces that no other material of the file has.
    pub fn label(&self, number: usize) -> String {
        let name = if self.name.is_empty() { "material" } else { &self.name };
        format!("{}_{number}", name.replace(|letter: char| !letter.is_alphanumeric(), "_"))
    }
}
