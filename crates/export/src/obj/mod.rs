//! Wavefront OBJ, with its materials in an MTL file of the same name.

mod encode;
mod materials;

use std::io::Write;
use std::path::Path;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::scene::{Batches, Section};
use graftal_geometry::parts::Triangulator;
use graftal_import::assets::textures::Textures;

use crate::features::print_in_order;
use crate::numbers::Text;
use crate::staged::{OpenFile, Staged, stage_images};
use crate::stream::{Appearances, Context, GENERATOR, Writer};
use encode::{Encoded, Face, Group};

pub struct Obj {
    file: OpenFile,
    /// The file's name without its ending.
    stem: String,
    appearances: Appearances,
    /// The numbers that the next position, texture coordinates and normal get.
    next: [u64; 3],
}

fn library_name(stem: &str) -> String {
    format!("{}.mtl", stem.replace(char::is_control, "_"))
}

impl Obj {
    pub fn open(path: &Path, context: &Context) -> Result<Self, Diagnostic> {
        let file = OpenFile::beside(path)?;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        file.attempt(|mut file| {
            writeln!(file, "# {GENERATOR}: metres, y up")?;
            if let Some(origin) = context.origin {
                writeln!(file, "# origin: {}", origin.to_json())?;
            }
            writeln!(file, "mtllib {}", library_name(&stem))
        })?;
        Ok(Self { file, stem, appearances: Appearances::default(), next: [1; 3] })
    }
}

/// `first` has the numbers that the group's vertices start from.
fn print_face(text: &mut Text, face: &Face, first: [u64; 3], has_uvs: bool) {
    text.word("f");
    for &[position, uv, normal] in &face.corners[..face.count] {
        text.index(" ", first[0] + u64::from(position));
        match has_uvs {
            true => text.index("/", first[1] + u64::from(uv)),
            false => text.word("/"),
        }
        text.index("/", first[2] + u64::from(normal));
    }
    text.word("\n");
}

impl Writer for Obj {
    type Encoded = Encoded;
    type Buffers = Text;

    fn encode(
        _: &Section,
        batches: &Batches,
        triangulator: &mut Triangulator,
        _: &Context,
        text: Text,
    ) -> (Encoded, u64) {
        encode::encode(batches, triangulator, text)
    }

    fn append(&mut self, encoded: Encoded, _: &Context) -> Result<Vec<Text>, Diagnostic> {
        for Group { appearance, text, counts, faces } in encoded.groups {
            let first = self.next;
            let name = self.appearances.name(&appearance);
            self.file.attempt(|mut file| {
                file.write_all(format!("usemtl {name}\n").as_bytes())?;
                file.write_all(&encoded.text.0[text])?;
                let print =
                    |text: &mut Text, at| print_face(text, &faces[at], first, counts[1] > 0);
                print_in_order(faces.len(), print, |text| file.write_all(text))
            })?;
            self.next = [0, 1, 2].map(|at| first[at] + u64::from(counts[at]));
        }
        Ok(vec![encoded.text])
    }

    fn finish(self, context: &Context) -> Result<Vec<Staged>, Diagnostic> {
        let mut textures = Textures::new(context.files);
        let library = materials::library(&self.appearances, &self.stem, &mut textures);
        let mut files = stage_images(self.file.path(), &self.stem, &textures)?;
        let path = self.file.path().with_file_name(library_name(&self.stem));
        files.push(Staged::with(&path, |mut file| file.write_all(library.as_bytes()))?);
        files.push(self.file.close());
        Ok(files)
    }
}
