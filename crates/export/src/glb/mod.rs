//! Binary glTF.
//!
//! Each batch is one node. Prototypes are instanced with `EXT_mesh_gpu_instancing`, and all else is plain vertices.
//!
//! The JSON comes before the binary chunk, and is known only after it. So the first sections are held in memory. If
//! the scene ends with them, everything goes to its exact place. Otherwise they tell how much room to leave for the
//! JSON, which is padded with spaces. If that turns out too little, the binary chunk is moved.

mod document;
mod encode;
mod materials;

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::scene::{Batches, Layout, Section};
use graftal_geometry::parts::Triangulator;

use crate::features::{print_in_order, print_json};
use crate::numbers::Text;
use crate::staged::{OpenFile, Staged, cannot_write, reserve};
use crate::stream::{Context, Writer};
use document::Document;
use encode::{Arrays, Encoded};

/// The file's header and that of the JSON chunk.
const HEADERS: u64 = 20;
const CHUNK_HEADER: u64 = 8;
const MAX_LENGTH: u64 = u32::MAX as u64;

/// The sections that are held before the room for the JSON is fixed.
const HELD_BYTES: u64 = 4 << 20;
/// The disk's space is asked for this many bytes at a time.
const RESERVED_BYTES: u64 = 64 << 20;

/// An instance takes 40 bytes. A corner of a smooth mesh of triangles takes the least: 4 for its index, and a sixth
/// of a vertex.
const LEAST_BYTES_PER_WEIGHT: u64 = 8;

pub struct Glb {
    file: OpenFile,
    layout: Layout,
    document: Document,
    /// Where the JSON that has been written ends.
    text_end: u64,
    held: Vec<Arrays>,
    /// Where the binary chunk's bytes start, once that is fixed.
    binary_start: Option<u64>,
    /// How long the file has been made.
    reserved: u64,
}

impl Glb {
    /// Writes the start of the JSON. The list of features is part of that, since it can be most of the text.
    pub fn open(path: &Path, layout: Layout, context: &Context) -> Result<Self, Diagnostic> {
        let file = OpenFile::beside(path)?;
        let listing = context.listing;
        let text_end = file.attempt(|mut file| {
            file.seek(SeekFrom::Start(HEADERS))?;
            file.write_all(Document::opening(context).as_bytes())?;
            if listing.has_details() {
                file.write_all(br#""extras":{"features":["#)?;
                let print = |text: &mut Text, rank| {
                    text.word(if rank == 0 { "" } else { "," });
                    print_json(text, &listing.at_rank(rank));
                };
                print_in_order(listing.count(), print, |text| file.write_all(text))?;
                file.write_all(b"]}")?;
            }
            file.stream_position()
        })?;
        let document = Document::new(listing.count());
        Ok(Self {
            file,
            layout,
            document,
            text_end,
            held: Vec::new(),
            binary_start: None,
            reserved: 0,
        })
    }

    fn check_length(&self, length: u64) -> Result<(), Diagnostic> {
        if length <= MAX_LENGTH {
            return Ok(());
        }
        let cause = "the scene is too large for it, since a GLB holds less than 4 GiB";
        Err(cannot_write(self.file.path(), cause).hint(match self.layout {
            Layout::Flat => "leave out --flat: instances take far less room than plain meshes",
            Layout::Instanced => "generate less detail, or write tiles with --memory",
        }))
    }

    /// The start of the binary chunk's bytes, after this many more bytes of JSON.
    fn start_after(&self, text: u64) -> u64 {
        (self.text_end + text).next_multiple_of(4) + CHUNK_HEADER
    }

    /// Writes the sections that are held and then `images`, which end the binary chunk. Returns the sections.
    fn write_held(
        &mut self,
        start: u64,
        images: &[u8],
        spare: u64,
    ) -> Result<Vec<Arrays>, Diagnostic> {
        let end = start + self.document.length;
        self.check_length(end)?;
        let arrays = || self.held.iter().flat_map(Arrays::words).map(|(_, words)| words);
        let length = (arrays().map(size_of_val).sum::<usize>() + images.len()) as u64;
        self.file.attempt(|mut file| {
            if end > self.reserved {
                // Near a limit on the file's size, room to spare may be refused where the bytes themselves are not.
                let range = self.reserved..end + spare;
                self.reserved = reserve(file, range.clone()).map_or(end, |()| range.end);
            }
            file.seek(SeekFrom::Start(end - length))?;
            arrays().try_for_each(|words| write_words(file, words))?;
            file.write_all(images)
        })?;
        Ok(std::mem::take(&mut self.held))
    }
}

/// In glTF's order of bytes.
fn write_words(mut file: &File, words: &[u32]) -> io::Result<()> {
    match cfg!(target_endian = "little") {
        true => file.write_all(bytemuck::cast_slice(words)),
        false => file.write_all(&Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes()))),
    }
}

/// Moves `length` bytes towards the end of the file, the last first.
fn move_up(mut file: &File, from: u64, to: u64, length: u64) -> io::Result<()> {
    const STEP: u64 = 1 << 20;
    let mut buffer = vec![0; STEP as usize];
    for step in (0..length.div_ceil(STEP)).rev() {
        let piece = &mut buffer[..STEP.min(length - step * STEP) as usize];
        file.seek(SeekFrom::Start(from + step * STEP))?;
        file.read_exact(piece)?;
        file.seek(SeekFrom::Start(to + step * STEP))?;
        file.write_all(piece)?;
    }
    Ok(())
}

impl Writer for Glb {
    type Encoded = Encoded;
    type Buffers = Arrays;

    fn encode(
        section: &Section,
        batches: &Batches,
        triangulator: &mut Triangulator,
        context: &Context,
        arrays: Arrays,
    ) -> (Encoded, u64) {
        encode::encode(section, batches, triangulator, context, arrays)
    }

    fn check_weight(&self, weight: u64) -> Result<(), Diagnostic> {
        // In an instanced file, corners may yet turn out to be those of instances.
        match self.layout {
            Layout::Flat => self.check_length(weight * LEAST_BYTES_PER_WEIGHT),
            Layout::Instanced => Ok(()),
        }
    }

    fn append(&mut self, encoded: Encoded, context: &Context) -> Result<Vec<Arrays>, Diagnostic> {
        let share_done = encoded.shapes_done / context.listing.count() as f64;
        self.held.push(self.document.add(encoded));
        let length = self.document.length;
        if self.binary_start.is_none() && length >= HELD_BYTES && share_done < 1.0 {
            // The text is expected to grow as it has so far, and by half as much again. The file cannot grow for ever.
            let growth = (1.0 / share_done).min(MAX_LENGTH as f64 / length as f64);
            let room = self.document.text_length() as f64 * (1.5 * growth - 0.5);
            self.binary_start = Some(self.start_after(room as u64));
        }
        self.binary_start
            .map_or(Ok(Vec::new()), |start| self.write_held(start, &[], RESERVED_BYTES))
    }

    fn finish(mut self, context: &Context) -> Result<Vec<Staged>, Diagnostic> {
        let written = self.document.length;
        let (text, images) = self.document.finish(context, !context.listing.has_details());
        let least_start = self.start_after(text.len() as u64);
        let start = least_start.max(self.binary_start.unwrap_or(0));
        let binary_length = self.document.length;
        self.check_length(start + binary_length)?;
        if let Some(early) = self.binary_start.filter(|&early| early < start) {
            self.file.attempt(|file| move_up(file, early, start, written))?;
        }
        self.write_held(start, &images, 0)?;

        let text_end = start - CHUNK_HEADER;
        let length = if binary_length > 0 { start + binary_length } else { text_end };
        let word = |number: u64| (number as u32).to_le_bytes();
        self.file.attempt(|mut file| {
            let mut rest = text.into_bytes();
            rest.resize((text_end - self.text_end) as usize, b' ');
            rest.extend([word(binary_length), *b"BIN\0"].as_flattened());
            file.seek(SeekFrom::Start(self.text_end))?;
            file.write_all(&rest)?;
            file.rewind()?;
            let headers = [*b"glTF", word(2), word(length), word(text_end - HEADERS), *b"JSON"];
            file.write_all(headers.as_flattened())?;
            file.set_len(length)
        })?;
        Ok(vec![self.file.close()])
    }
}
