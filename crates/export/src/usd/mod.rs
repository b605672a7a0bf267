//! USD as text. Each batch of shared meshes is a point instancer, and each batch of other meshes one mesh.

mod geometry;
mod materials;

use std::fmt::Write as _;
use std::io::{BufWriter, Write};
use std::path::Path;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::input::{InitialShape, Property};

use super::GENERATOR;
use super::sorted::Sorted;
use super::staged::Staged;
use super::textured::{Textured, Textures, image_name};
use graftal_import::Origin;

/// Stages the textures, then the layer.
pub fn write(
    sorted: &Sorted,
    textured: Option<&Textured>,
    origin: Option<&Origin>,
    path: &Path,
) -> Result<Vec<Staged>, Diagnostic> {
    // An `@` would end an asset's path, and `<` starts a pattern in it.
    let stem = path
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .replace(['@', '<', '[', '\\', '`'], "_");
    let mut looks: String =
        sorted.palette.materials.iter().map(|&color| materials::plain(color)).collect();
    let mut files = Vec::new();
    if let Some(textured) = textured {
        let mut textures = Textures::new(textured.material_table.files);
        for (number, material) in textured.materials.iter().enumerate() {
            looks += &materials::textured(material, number, &stem, &mut textures);
        }
        for (number, image) in textures.images.iter().enumerate() {
            files.push(Staged::with(
                &path.with_file_name(image_name(&stem, number, image)),
                |mut file| file.write_all(image),
            )?);
        }
    }
    files.push(Staged::with(path, |file| {
        let mut file = BufWriter::new(file);
        writeln!(
            file,
            "#usda 1.0\n(\n    customLayerData = {{\n        string creator = {}",
            quoted(GENERATOR)
        )?;
        if let Some(origin) = origin {
            writeln!(file, "        string origin = {}", quoted(&origin.to_json().to_string()))?;
        }
        writeln!(
            file,
            "    }}\n    defaultPrim = \"Scene\"\n    metersPerUnit = 1\n    upAxis = \"Y\"\n)\n"
        )?;
        writeln!(
            file,
            "def Xform \"Scene\" (kind = \"component\") {{\ndef Scope \"Materials\" {{\n{looks}}}"
        )?;
        if !sorted.features.is_empty() {
            writeln!(file, "def Scope \"Features\" {{")?;
            sorted.features.iter().enumerate().try_for_each(|(number, shape)| {
                file.write_all(feature(number, shape).as_bytes())
            })?;
            writeln!(file, "}}")?;
        }
        geometry::write(&mut file, sorted, textured)?;
        writeln!(file, "}}")?;
        file.flush()
    })?);
    Ok(files)
}

fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for letter in text.chars() {
        match letter {
            '"' | '\\' => quoted.extend(['\\', letter]),
            _ if letter.is_ascii_control() => _ = write!(quoted, "\\x{:02x}", u32::from(letter)),
            _ => quoted.push(letter),
        }
    }
    quoted + "\""
}

fn feature(number: usize, shape: &InitialShape) -> String {
    let mut text = format!("def Scope \"feature_{number}\" (\n    customData = {{\n");
    shape
        .feature
        .id()
        .iter()
        .for_each(|id| _ = writeln!(text, "        string id = {}", quoted(id)));
    shape
        .variant
        .iter()
        .for_each(|variant| _ = writeln!(text, "        int variant = {}", variant.index));
    text += "        dictionary properties = {\n";
    for (name, property) in shape.feature.properties() {
        let (ty, value) = match property {
            Property::Number(number) => ("double", format!("{number:?}")),
            Property::Bool(truth) => ("bool", u8::from(truth).to_string()),
            Property::Text(text) => ("string", quoted(text)),
        };
        _ = writeln!(text, "            {ty} {} = {value}", quoted(name));
    }
    text + "        }\n    }\n) {}\n"
}
