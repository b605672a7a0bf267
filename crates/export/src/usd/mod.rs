//! USD as text. Each batch of instances is a point instancer, and each baked batch one mesh.

mod encode;
mod materials;

use std::fmt::Write as _;
use std::io::{BufWriter, Write};
use std::path::Path;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::input::Property;
use graftal_core::scene::{Appearance, Batches, Section};
use graftal_geometry::parts::Triangulator;
use graftal_import::assets::textures::Textures;

use crate::features::{Listed, print_in_order};
use crate::numbers::Text;
use crate::staged::{OpenFile, Staged, stage_images};
use crate::stream::{Appearances, Context, GENERATOR, Writer};
use encode::Encoded;

pub struct Usd {
    file: OpenFile,
    appearances: Appearances,
}

impl Usd {
    pub fn open(path: &Path, context: &Context) -> Result<Self, Diagnostic> {
        let mut head = format!(
            "#usda 1.0\n(\n    customLayerData = {{\n        string creator = {}\n",
            quoted(GENERATOR)
        );
        if let Some(origin) = context.origin {
            _ = writeln!(head, "        string origin = {}", quoted(&origin.to_json().to_string()));
        }
        head +=
            "    }\n    defaultPrim = \"Scene\"\n    metersPerUnit = 1\n    upAxis = \"Y\"\n)\n\n";
        head += "def Xform \"Scene\" (kind = \"component\") {\n";

        let file = OpenFile::beside(path)?;
        let listing = context.listing;
        file.attempt(|mut file| {
            file.write_all(head.as_bytes())?;
            if listing.has_details() {
                file.write_all(b"def Scope \"Features\" {\n")?;
                let print =
                    |text: &mut Text, rank| print_feature(text, rank, &listing.at_rank(rank));
                print_in_order(listing.count(), print, |text| file.write_all(text))?;
                file.write_all(b"}\n")?;
            }
            Ok(())
        })?;
        Ok(Self { file, appearances: Appearances::default() })
    }
}

impl Writer for Usd {
    type Encoded = Encoded;
    type Buffers = Text;

    fn encode(
        section: &Section,
        batches: &Batches,
        triangulator: &mut Triangulator,
        context: &Context,
        text: Text,
    ) -> (Encoded, u64) {
        let has_features = context.listing.has_details();
        encode::encode(section, batches, triangulator, has_features, text)
    }

    fn append(
        &mut self,
        Encoded { text, bindings }: Encoded,
        _: &Context,
    ) -> Result<Vec<Text>, Diagnostic> {
        self.file.attempt(|file| {
            let mut file = BufWriter::new(file);
            let mut start = 0;
            for (end, appearance) in &bindings {
                let name = materials::prim_name(appearance, self.appearances.name(appearance));
                file.write_all(&text.0[std::mem::replace(&mut start, *end)..*end])?;
                file.write_all(materials::path_of(&name).as_bytes())?;
            }
            file.write_all(&text.0[start..])?;
            file.flush()
        })?;
        Ok(vec![text])
    }

    fn finish(self, context: &Context) -> Result<Vec<Staged>, Diagnostic> {
        let stem = self.file.path().file_stem().unwrap_or_default().to_string_lossy();
        // An `@` would end an asset's path, and `<` starts a pattern in it.
        let stem = stem.replace(['@', '<', '[', '\\', '`'], "_");
        let mut textures = Textures::new(context.files);
        let mut text = String::from("def Scope \"Materials\" {\n");
        for (appearance, name) in &self.appearances.all {
            let name = materials::prim_name(appearance, name);
            text += &match appearance {
                Appearance::Color(color) => materials::of_color(*color, &name),
                Appearance::Material(material) => {
                    materials::of_material(material, &name, &stem, &mut textures)
                }
            };
        }
        text += "}\n}\n";
        self.file.attempt(|mut file| file.write_all(text.as_bytes()))?;
        let mut files = stage_images(self.file.path(), &stem, &textures)?;
        files.push(self.file.close());
        Ok(files)
    }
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

fn print_feature(text: &mut Text, rank: usize, Listed { feature, variant, .. }: &Listed) {
    _ = writeln!(text, "def Scope \"feature_{rank}\" (\n    customData = {{");
    if let Some(id) = feature.id() {
        _ = writeln!(text, "        string id = {}", quoted(id));
    }
    if let Some(variant) = variant {
        _ = writeln!(text, "        int variant = {}", variant.index);
    }
    text.word("        dictionary properties = {\n");
    for (name, property) in feature.properties() {
        let (ty, value) = match property {
            Property::Number(number) => ("double", format!("{number:?}")),
            Property::Bool(truth) => ("bool", u8::from(truth).to_string()),
            Property::Text(text) => ("string", quoted(text)),
        };
        _ = writeln!(text, "            {ty} {} = {value}", quoted(name));
    }
    text.word("        }\n    }\n) {}\n");
}
