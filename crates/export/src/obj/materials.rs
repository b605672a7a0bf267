//! The MTL file.

use std::fmt::Write;

use graftal_core::scene::{Appearance, Layer, Material};
use graftal_import::assets::textures::{Textures, image_name};

use crate::stream::{Appearances, GENERATOR};

const MAPS: [(&str, Layer); 9] = [
    ("map_Kd", Layer::Color),
    ("map_Ka", Layer::Dirt),
    ("map_Ks", Layer::Specular),
    ("map_d", Layer::Opacity),
    ("map_bump", Layer::Bump),
    ("norm", Layer::Normal),
    ("map_Ke", Layer::Emissive),
    ("map_Pr", Layer::Roughness),
    ("map_Pm", Layer::Metallic),
];

/// The images that it names are added to `textures`. Their names start with `stem`.
pub fn library(appearances: &Appearances, stem: &str, textures: &mut Textures) -> String {
    let mut text = format!("# {GENERATOR}: colours are sRGB\n");
    for (appearance, name) in &appearances.all {
        _ = writeln!(text, "\nnewmtl {name}");
        match appearance {
            Appearance::Color(color) => {
                let [red, green, blue, opacity] = color.map(|level| f32::from(level) / 255.0);
                _ = writeln!(text, "Kd {red} {green} {blue}\nKs 0 0 0\nd {opacity}\nillum 1");
            }
            Appearance::Material(material) => describe(&mut text, material, stem, textures),
        }
    }
    text
}

fn describe(text: &mut String, material: &Material, stem: &str, textures: &mut Textures) {
    for (keyword, [red, green, blue]) in
        [("Kd", material.color), ("Ks", material.specular), ("Ke", material.emissive)]
    {
        _ = writeln!(text, "{keyword} {red} {green} {blue}");
    }
    _ = writeln!(text, "Ns {}\nd {}", material.shininess, material.opacity);
    _ = writeln!(text, "Pr {}\nPm {}\nillum 2", material.roughness, material.metallic);
    for (keyword, layer) in MAPS {
        let shows_stand_in = layer == Layer::Color;
        if let Some(map) = material.map(layer).filter(|map| shows_stand_in || textures.has(map)) {
            let image = textures.single(map);
            _ = writeln!(text, "{keyword} {}", image_name(stem, image, &textures.images[image]));
        }
    }
}
