//! Assets from OBJ, with the materials of their MTL files.

use graftal_core::graph::Value;
use graftal_core::mesh::Surface;
use rustc_hash::FxHashMap;

use super::Source;
use super::model::{Attributes, Polygon, color_attributes, is_curved};
use crate::wavefront::{self, Document};

pub fn read(source: &Source) -> Result<Vec<Polygon>, String> {
    let document = Document::parse(&super::read_text(&source.file)?);
    let mut materials = FxHashMap::default();
    let mut problem = Attributes::default();
    for line in &document.libraries {
        // One name with spaces in it, or several names.
        let is_one = !line.to_lowercase().contains(".mtl ");
        for name in line.split(|letter| letter == ' ' && !is_one).filter(|name| !name.is_empty()) {
            let file = source.neighbour(name).ok_or(super::NOT_FOUND.to_owned());
            match file.and_then(|file| super::read_text(&file)) {
                Ok(text) => materials.extend(library(&text, source, name)),
                Err(cause) => {
                    let text = format!(
                        "the materials {name:?} of {:?} are left out: {cause}",
                        source.path
                    );
                    problem = [(Surface::PROBLEM.to_owned(), text.as_str().into())].into();
                }
            }
        }
    }
    let polygon = |face: wavefront::Face| {
        let corners = face.corners?;
        let normals: Option<Vec<_>> = corners.iter().map(|corner| corner.normal).collect();
        Ok(Polygon {
            positions: corners.iter().map(|corner| corner.position).collect(),
            uvs: corners.iter().map(|corner| corner.uv).collect(),
            smooth: normals.map_or(face.smooth, |normals| is_curved(&normals)),
            material: materials.get(&*face.material).unwrap_or(&problem).clone(),
        })
    };
    document.faces.into_iter().map(polygon).collect()
}

/// The materials of the MTL file at `path`, which is relative to the asset.
fn library(text: &str, source: &Source, path: &str) -> Vec<(String, Attributes)> {
    let mut materials: Vec<(String, Vec<(String, Value)>)> = Vec::new();
    for (_, line) in wavefront::lines(text) {
        let (keyword, rest) = wavefront::first_word(&line);
        let keyword = keyword.to_lowercase();
        if keyword == "newmtl" {
            materials.push((rest.into(), vec![("name".into(), rest.into())]));
        }
        let Some((_, attributes)) = materials.last_mut() else { continue };
        let number = |word: &str| word.parse().ok().filter(|number: &f32| number.is_finite());
        let numbers: Vec<f32> = rest.split_whitespace().map_while(number).collect();
        let named = |names: &[(&str, &'static str)]| {
            names.iter().find(|(known, _)| *known == keyword).map(|&(_, name)| name)
        };
        if let (Some(name), [first, ..]) = (named(COLORS), &numbers[..]) {
            let levels = [0, 1, 2].map(|at| *numbers.get(at).unwrap_or(first));
            attributes.extend(color_attributes(name, levels));
        } else if let (Some(name), &[number, ..]) = (named(NUMBERS), &numbers[..]) {
            let number = if keyword == "tr" { 1.0 - number } else { number };
            // Exporters disagree on the sense of `Tr`, so `d` wins.
            if keyword != "tr" || attributes.iter().all(|(known, _)| known != name) {
                attributes.push((name.into(), number.into()));
            }
        } else if let Some(name) = named(MAPS).filter(|_| !rest.is_empty()) {
            let file = map_options(name, rest, attributes);
            let texture = source.reference(&format!("{}{file}", super::folder_of(path)));
            attributes.push((name.into(), texture.as_str().into()));
        }
    }
    materials.into_iter().map(|(name, attributes)| (name, attributes.into())).collect()
}

const COLORS: &[(&str, &str)] = &[("kd", "color"), ("ks", "specular"), ("ke", "emissive")];

const NUMBERS: &[(&str, &str)] = &[
    ("d", "opacity"),
    ("tr", "opacity"),
    ("ns", "shininess"),
    ("pr", "roughness"),
    ("pm", "metallic"),
];

const MAPS: &[(&str, &str)] = &[
    ("map_kd", "colormap"),
    ("map_bump", "bumpmap"),
    ("bump", "bumpmap"),
    ("map_ks", "specularmap"),
    ("map_d", "opacitymap"),
    ("norm", "normalmap"),
    ("map_ke", "emissivemap"),
    ("map_pr", "roughnessmap"),
    ("map_pm", "metallicmap"),
];

/// Reads the options before a texture's file name, and returns that name.
fn map_options<'a>(map: &str, mut rest: &'a str, attributes: &mut Vec<(String, Value)>) -> &'a str {
    while let (option, after) = wavefront::first_word(rest)
        && option.starts_with('-')
        && !after.is_empty()
    {
        rest = after;
        for index in 0..3 {
            let (word, after) = wavefront::first_word(rest);
            let number = word.parse().ok().filter(|number: &f32| number.is_finite());
            if index > 0 && number.is_none() {
                break;
            }
            rest = after;
            if let (Some(number), "-s" | "-o", 0 | 1) = (number, option, index) {
                let kind = if option == "-s" { "s" } else { "t" };
                attributes.push((format!("{map}.{kind}{}", ["u", "v"][index]), number.into()));
            }
        }
    }
    rest
}
