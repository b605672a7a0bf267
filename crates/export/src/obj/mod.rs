//! Wavefront OBJ, with its materials in an MTL file of the same name.

mod textured;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use glam::DVec3;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::mesh::Mesh;
use graftal_geometry::triangulate;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::GENERATOR;
use super::numbers::Text;
use super::palette::{Palette, material_name};
use super::sorted::{Batch, Entry, Sorted};
use super::staged::Staged;
use super::textured::{Textured, Textures, image_name};
use graftal_geometry::per_mesh::PerMesh;
use graftal_import::Origin;

/// Stages the textures, the materials, then the geometry.
pub fn write(
    sorted: &Sorted,
    textured: Option<&Textured>,
    origin: Option<&Origin>,
    path: &Path,
) -> Result<Vec<Staged>, Diagnostic> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let library = format!("{}.mtl", stem.replace(char::is_control, "_"));
    let mut files = Vec::new();
    let mut more_materials = String::new();
    if let Some(textured) = textured {
        let mut textures = Textures::new(textured.material_table.files);
        more_materials = textured::materials(textured, &stem, &mut textures);
        for (number, image) in textures.images.iter().enumerate() {
            let path = path.with_file_name(image_name(&stem, number, image));
            files.push(Staged::with(&path, |mut file| file.write_all(image))?);
        }
    }
    let materials = Staged::with(&path.with_file_name(&library), |mut file| {
        write_materials(file, &sorted.palette)?;
        file.write_all(more_materials.as_bytes())
    })?;
    let geometry = Staged::with(path, |mut file| {
        writeln!(file, "# {GENERATOR}: metres, y up")?;
        if let Some(origin) = origin {
            writeln!(file, "# origin: {}", origin.to_json())?;
        }
        writeln!(file, "mtllib {library}")?;
        let next = write_geometry(file, sorted)?;
        textured.map_or(Ok(()), |textured| textured::write(file, sorted, textured, next))
    })?;
    files.extend([materials, geometry]);
    Ok(files)
}

fn write_materials(file: &File, palette: &Palette) -> io::Result<()> {
    let mut file = BufWriter::new(file);
    writeln!(file, "# {GENERATOR}: colours are sRGB")?;
    for &color in &palette.materials {
        let [red, green, blue, opacity] = color.map(|level| f32::from(level) / 255.0);
        let name = material_name(color);
        writeln!(file, "\nnewmtl {name}\nKd {red} {green} {blue}\nKs 0 0 0\nd {opacity}\nillum 1")?;
    }
    file.flush()
}

/// A mesh with each position and each normal once, as OBJ allows.
struct Welded {
    positions: Vec<DVec3>,
    normals: Vec<DVec3>,
    /// Triangles and quadrilaterals. A corner is a position and a normal.
    faces: Vec<Vec<[u32; 2]>>,
}

impl Welded {
    fn new(mesh: &Mesh) -> Self {
        let triangles = triangulate(mesh);
        let (positions, position_of) = distinct(&triangles.positions);
        let (normals, normal_of) = distinct(&triangles.normals);
        let corner = |vertex: u32| [position_of[vertex as usize], normal_of[vertex as usize]];
        let mut faces = Vec::new();
        let mut rest = triangles.indices.into_iter().peekable();
        while let Some([a, b, c]) = rest.next() {
            let fourth = rest.next_if(|other| other[..2] == [a, c]).map(|other| other[2]);
            faces.push([a, b, c].into_iter().chain(fourth).map(corner).collect());
        }
        Self { positions, normals, faces }
    }
}

/// The distinct vectors, and for each of the given ones its place among them.
fn distinct(vectors: &[DVec3]) -> (Vec<DVec3>, Vec<u32>) {
    let mut found = Vec::new();
    let mut places = FxHashMap::default();
    let place = |&vector: &DVec3| {
        *places.entry((vector + 0.0).to_array().map(f64::to_bits)).or_insert_with(|| {
            found.push(vector);
            found.len() as u32 - 1
        })
    };
    let place_of = vectors.iter().map(place).collect();
    (found, place_of)
}

struct Task<'a> {
    batch: &'a Batch,
    starts_batch: bool,
    entries: &'a [Entry<'a>],
    /// The numbers of its first position and its first normal in the file.
    first: [u64; 2],
}

/// Returns the numbers that the next position and the next normal get.
fn write_geometry(mut file: &File, sorted: &Sorted) -> io::Result<[u64; 2]> {
    let meshes = PerMesh::new(sorted.scene, Welded::new);
    let mut tasks = Vec::new();
    let mut first = [1, 1];
    for batch in &sorted.batches {
        let pieces =
            sorted.pieces(batch, &meshes, |mesh| [mesh.positions.len(), mesh.normals.len()]);
        for (index, (entries, sums)) in pieces.into_iter().enumerate() {
            tasks.push(Task { batch, starts_batch: index == 0, entries, first });
            first = [first[0] + sums[0], first[1] + sums[1]];
        }
    }
    // Text has no planned places, so one round of tasks is written while the next is encoded.
    let mut write_all =
        |texts: Vec<Vec<u8>>| texts.iter().try_for_each(|text| file.write_all(text));
    let mut ready = Vec::new();
    for round in tasks.chunks(4 * rayon::current_num_threads()) {
        let encode_round = || round.par_iter().map(|task| encode(sorted, &meshes, task)).collect();
        let (written, encoded) = rayon::join(|| write_all(ready), encode_round);
        written?;
        ready = encoded;
    }
    write_all(ready).map(|()| first)
}

fn encode(sorted: &Sorted, meshes: &PerMesh<Welded>, task: &Task) -> Vec<u8> {
    let mut text = Text::default();
    if task.starts_batch {
        text.word("usemtl ");
        text.word(&material_name(sorted.palette.materials[task.batch.material]));
        text.word("\n");
    }
    let [mut first_position, mut first_normal] = task.first;
    let mut corners = Vec::new();
    for Entry { terminal } in task.entries {
        let mesh = meshes.of(terminal);
        let pose = sorted.pose(terminal);
        for &position in &mesh.positions {
            text.word("v");
            text.position(task.batch.tile, pose.position(position));
            if sorted.palette.has_tints() {
                text.floats(DVec3::from([0, 1, 2].map(|at| f64::from(terminal.color[at]) / 255.0)));
            }
            text.word("\n");
        }
        for &normal in &mesh.normals {
            text.word("vn");
            text.floats((pose.normal(normal) * 1e5).round() / 1e5);
            text.word("\n");
        }
        for face in &mesh.faces {
            corners.clone_from(face);
            pose.wind(&mut corners);
            text.word("f");
            for &[position, normal] in &corners {
                text.index(" ", first_position + u64::from(position));
                text.index("//", first_normal + u64::from(normal));
            }
            text.word("\n");
        }
        first_position += mesh.positions.len() as u64;
        first_normal += mesh.normals.len() as u64;
    }
    text.0
}

impl Text {
    fn floats(&mut self, vector: DVec3) {
        vector.to_array().into_iter().for_each(|number| self.number(" ", number as f32 + 0.0));
    }

    /// Beyond the first tile f32 is too coarse, so positions there keep five decimals.
    fn position(&mut self, tile: DVec3, within: DVec3) {
        if tile == DVec3::ZERO {
            return self.floats(within);
        }
        let position = ((tile + within) * 1e5).round() / 1e5;
        position.to_array().into_iter().for_each(|number| self.number(" ", number));
    }
}
