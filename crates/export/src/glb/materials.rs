//! Colours and CGA's materials as glTF's metallic-roughness ones.

use graftal_core::scene::{Color, Layer, Map, Material, linear, to_linear};
use graftal_import::assets::textures::{Blend, Textures};
use serde_json::{Value, json};

pub fn of_color([red, green, blue, opacity]: Color, name: &str) -> Value {
    json!({
        "name": name,
        "alphaMode": if opacity == u8::MAX { "OPAQUE" } else { "BLEND" },
        "doubleSided": true,
        "pbrMetallicRoughness": {
            "baseColorFactor": [linear(red), linear(green), linear(blue), f64::from(opacity) / 255.0],
            "metallicFactor": 0,
            "roughnessFactor": 0.8,
        },
    })
}

pub fn of_material(material: &Material, name: &str, textures: &mut Textures) -> Value {
    let texture =
        |image: usize, map: &Map| json!({ "index": image, "texCoord": material.channel_of(map) });
    let linear = |levels: [f32; 3]| levels.map(|level| to_linear(level.into()).min(1.0));
    let [red, green, blue] = linear(material.color);
    let mut object = json!({
        "name": name,
        "doubleSided": material.is_double_sided,
        "emissiveFactor": linear(material.emissive),
        "pbrMetallicRoughness": {
            "baseColorFactor": [red, green, blue, material.opacity],
            "metallicFactor": material.metallic,
            "roughnessFactor": material.roughness,
        },
    });
    let mut is_opaque = material.opacity == 1.0;
    for (name, blend, layers) in [
        ("baseColorTexture", Blend::ColorAndOpacity, [Layer::Color, Layer::Opacity]),
        (
            "metallicRoughnessTexture",
            Blend::RoughnessAndMetallic,
            [Layer::Roughness, Layer::Metallic],
        ),
    ] {
        let maps = layers.map(|layer| material.map(layer));
        if let Some((image, map)) = textures.blended(blend, maps).zip(maps[0].or(maps[1])) {
            object["pbrMetallicRoughness"][name] = texture(image, map);
            is_opaque &= blend != Blend::ColorAndOpacity || textures.is_opaque(image);
        }
    }
    for (name, map) in [
        ("normalTexture", material.map(Layer::Normal)),
        ("emissiveTexture", material.map(Layer::Emissive)),
        // Dirt darkens, as occlusion does.
        ("occlusionTexture", material.map(Layer::Occlusion).or(material.map(Layer::Dirt))),
    ] {
        // A checkerboard of normals would only mislead.
        if let Some(map) = map.filter(|map| name != "normalTexture" || textures.has(map)) {
            object[name] = texture(textures.single(map), map);
        }
    }
    object["alphaMode"] = match material.mode.as_str() {
        "mask" => {
            object["alphaCutoff"] = material.cutoff.into();
            "MASK"
        }
        "opaque" if material.opacity == 1.0 => "OPAQUE",
        _ if is_opaque => "OPAQUE",
        _ => "BLEND",
    }
    .into();
    object
}
