//! Binary glTF.
//!
//! Each batch is one node. Shared meshes are instanced with `EXT_mesh_gpu_instancing`; meshes of a
//! terminal's own, and all meshes of a flat file, are baked into plain vertices. An instance cannot
//! reverse the winding of its triangles, so mirror images use a mirrored copy of their mesh.
//!
//! The place of every byte is planned first. Threads then encode pieces and write them straight to
//! their places, so the file is never in memory. The JSON comes last, into room that was left for
//! it, since it states the bounds of the baked vertices.

mod appendix;
mod binary;
mod document;
mod layout;
mod materials;

use std::io::{Seek, SeekFrom, Write};
use std::path::Path;

use graftal_core::diagnostic::Diagnostic;
use graftal_geometry::count_triangulated;

use super::sorted::Sorted;
use super::staged::{Staged, cannot_write, reserve};
use super::textured::Textured;
use graftal_geometry::per_mesh::PerMesh;
use graftal_import::Origin;
use layout::Layout;

const FILE_HEADER: u64 = 12;
const CHUNK_HEADER: u64 = 8;

/// The most characters that the six numbers of an accessor's bounds take.
const BOUNDS_TEXT: usize = 6 * 24;

pub fn write(
    sorted: &Sorted,
    textured: Option<&Textured>,
    origin: Option<&Origin>,
    path: &Path,
    flat: bool,
) -> Result<Staged, Diagnostic> {
    let layout = Layout::plan(sorted, &PerMesh::new(sorted.scene, count_triangulated), flat);
    let (mut json, positions) = document::json(&sorted.palette, &layout, origin);
    let append =
        |textured| appendix::append(&mut json, layout.byte_length(), sorted, textured, flat);
    let appendix = textured.map(append).unwrap_or_default();
    document::declare_features(&mut json, sorted.features.len());
    let scenes = document::take_scenes(&mut json, &sorted.features);

    let json_room = json.to_string().len() + scenes.len() + positions.len() * BOUNDS_TEXT;
    let json_room = json_room.next_multiple_of(4);
    let json_end = FILE_HEADER + CHUNK_HEADER + json_room as u64;
    let binary_length = layout.byte_length() + appendix.len() as u64;
    let length = json_end + if binary_length > 0 { CHUNK_HEADER + binary_length } else { 0 };
    let length = u32::try_from(length).map_err(|_| too_large(path, length, flat))?;

    Staged::with(path, |mut file| {
        reserve(file, length.into())?;
        let bounds = binary::write(file, json_end + CHUNK_HEADER, sorted, &layout)?;
        for (&accessor, bounds) in positions.iter().zip(&bounds) {
            document::state_bounds(&mut json["accessors"][accessor], bounds);
        }
        file.seek(SeekFrom::Start(u64::from(length) - appendix.len() as u64))?;
        file.write_all(&appendix)?;
        let word = u32::to_le_bytes;
        let mut head = [*b"glTF", word(2), word(length), word(json_room as u32), *b"JSON"].concat();
        head.extend(json.to_string().into_bytes());
        let closing_brace = head.len() - 1;
        head.splice(closing_brace..closing_brace, scenes.into_bytes());
        head.resize(json_end as usize, b' ');
        if binary_length > 0 {
            head.extend([word(binary_length as u32), *b"BIN\0"].concat());
        }
        file.rewind()?;
        file.write_all(&head)
    })
}

fn too_large(path: &Path, length: u64, flat: bool) -> Diagnostic {
    let gibibytes = length as f64 / f64::from(1 << 30);
    cannot_write(path, format!("it would take {gibibytes:.1} GiB, and a GLB holds less than 4 GiB"))
        .hint(match flat {
            true => "leave out --flat: instances take far less room than plain meshes",
            false => "generate less detail, or split the footprints over several runs",
        })
}
