//! Reads the features of a file on all threads, without a pass over the text that finds them first.
//!
//! The file is cut into blocks of equal length, and a feature belongs to the block in which it starts.
//! A thread cannot know where its block's first feature starts, since a brace may stand in a string or
//! open a nested object. So it guesses, and reads on from there until a feature starts in a later block.
//!
//! The guesses are then verified in order: a block's must be the place where the block before it
//! stopped. By induction from the first feature, whose place is known, the features are then those
//! that one pass from the start would find. A block that was guessed wrongly is read again.

use std::borrow::Cow;

use rayon::prelude::*;
use serde_json::value::RawValue;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::cursor::Cursor;
use super::scan::FeatureScanner;
use super::source::{Source, Window};
use super::{Contents, syntax};
use crate::footprints::{PolygonBlock, PolygonBlockBuilder};
use crate::progress::Progress;

/// The members of a collection that come before its features must end within this many bytes.
const MAX_HEAD_BYTES: usize = 64 << 10;

/// RFC 8142 puts this before each feature of a sequence.
const RECORD_SEPARATOR: u8 = 0x1e;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    /// One FeatureCollection.
    Collection,
    /// Features one after another.
    Sequence,
}

/// What follows a feature, at an offset in the source.
#[derive(Clone, Copy)]
enum Next {
    Feature(usize),
    /// The collection's closing bracket, or the end of the sequence.
    End(usize),
}

/// The features that were read from `start` on.
struct Run {
    start: usize,
    polygons: PolygonBlock,
    next: Next,
}

enum Stop {
    /// The window ends within a feature.
    WindowTooShort,
    /// Only the general way can read this, or say what is wrong with it.
    Unusual,
}

#[derive(Default)]
struct Buffers {
    bytes: Vec<u8>,
    block: PolygonBlockBuilder,
}

/// `None` if the file as a whole must be read in the general way.
pub(super) fn read(source: &Source, block_bytes: usize, progress: &Progress) -> Option<Contents> {
    let mut buffers = Buffers::default();
    let (layout, head) = head(source, &mut buffers.bytes)?;
    let reader = Reader { source, layout, block_bytes };

    let block_count = source.len().div_ceil(block_bytes);
    let step = progress.stage(Progress::PARSING, block_count);
    let guessed: Vec<Option<Run>> = (0..block_count)
        .into_par_iter()
        .map_init(Buffers::default, |buffers, block| {
            let run = reader.read_guessed(block, buffers);
            step();
            run
        })
        .collect();

    let mut blocks = Vec::new();
    let mut next = Next::Feature(head.len());
    for (block, guess) in guessed.into_iter().enumerate() {
        // A long feature may cover whole blocks.
        if let Next::Feature(start) = next
            && start < reader.end_of(block)
        {
            let verified = guess.filter(|run| run.start == start);
            let run = verified.or_else(|| reader.read_from(start, block, &mut buffers))?;
            blocks.push(run.polygons);
            next = run.next;
        }
    }
    let Next::End(end) = next else { return None };
    if layout == Layout::Sequence {
        return Some(Contents { blocks, crs: None });
    }
    // The general way reads what surrounds the features, as a collection without any.
    let rest = head + source.window_from(end..usize::MAX, &mut buffers.bytes)?.text;
    let rest = reader.normalized(&rest);
    let document = syntax::document("", &rest).ok()?;
    document.features.is_empty().then_some(Contents { blocks, crs: document.crs })
}

/// The layout, and the text before the first feature.
fn head(source: &Source, buffer: &mut Vec<u8>) -> Option<(Layout, String)> {
    let text = source.window_from(0..MAX_HEAD_BYTES, buffer)?.text;
    let mut cursor = Cursor::new(text);
    cursor.take_word("\u{feff}");
    while cursor.take(RECORD_SEPARATOR) {}
    (cursor.peek() == b'{').then_some(())?;
    let first_object = cursor.offset;
    if cursor.find_member("features").is_none() {
        return Some((Layout::Sequence, text[..first_object].to_owned()));
    }
    cursor.expect(b'[')?;
    cursor.peek();
    Some((Layout::Collection, cursor.since(0).to_owned()))
}

struct Reader<'a> {
    source: &'a Source<'a>,
    layout: Layout,
    block_bytes: usize,
}

impl Reader<'_> {
    fn end_of(&self, block: usize) -> usize {
        (block + 1) * self.block_bytes
    }

    /// How far a window first reaches past its block, to take in the last feature.
    fn overlap(&self) -> usize {
        self.block_bytes.div_ceil(16)
    }

    /// Reads a block from where its first feature seems to start.
    fn read_guessed(&self, block: usize, buffers: &mut Buffers) -> Option<Run> {
        let end = self.end_of(block);
        let range = end - self.block_bytes..end + self.overlap();
        let window = self.source.window(range, &mut buffers.bytes)?;
        let skipped = guess_start(window.text, end.saturating_sub(window.start))?;
        let start = window.start + skipped;
        let window = Window { text: &window.text[skipped..], start, ..window };
        match self.read_window(window, end, &mut buffers.block) {
            Ok(run) => Some(run),
            Err(Stop::WindowTooShort) => self.read_from(start, block, buffers),
            Err(Stop::Unusual) => None,
        }
    }

    /// Reads a block from `start`, through a window that grows until it holds the last feature.
    fn read_from(&self, start: usize, block: usize, buffers: &mut Buffers) -> Option<Run> {
        let end = self.end_of(block);
        let mut overlap = self.overlap();
        loop {
            overlap = overlap.saturating_mul(4);
            let range = start..end.saturating_add(overlap);
            let window = self.source.window_from(range, &mut buffers.bytes)?;
            match self.read_window(window, end, &mut buffers.block) {
                Ok(run) => return Some(run),
                Err(Stop::WindowTooShort) if !window.is_last => {}
                Err(_) => return None,
            }
        }
    }

    /// Reads the feature that the window starts with, and all others that start before `end`.
    fn read_window(
        &self,
        window: Window,
        end: usize,
        block: &mut PolygonBlockBuilder,
    ) -> Result<Run, Stop> {
        block.clear();
        let is_normalized = matches!(self.normalized(window.text), Cow::Borrowed(_));
        let mut scanner = FeatureScanner::default();
        let mut cursor = Cursor::new(window.text);
        loop {
            let scanned = is_normalized.then(|| scanner.scan(cursor.rest(), block)).flatten();
            cursor.offset += match scanned {
                Some(length) => length,
                None => self.read_unusual(cursor.rest(), block)?,
            };
            let goes_on = match self.layout {
                Layout::Collection => cursor.take(b','),
                Layout::Sequence => {
                    while cursor.take(RECORD_SEPARATOR) {}
                    !cursor.is_at_end()
                }
            };
            cursor.peek();
            if cursor.is_at_end() && !window.is_last {
                return Err(Stop::WindowTooShort);
            }
            let offset = window.start + cursor.offset;
            let next = match goes_on {
                true if offset < end => continue,
                true => Next::Feature(offset),
                false if self.layout == Layout::Collection && cursor.peek() != b']' => {
                    return Err(Stop::Unusual);
                }
                false => Next::End(offset),
            };
            return Ok(Run { start: window.start, polygons: block.finish(), next });
        }
    }

    /// Adds the feature that `text` starts with in the general way, and gives its length.
    fn read_unusual(&self, text: &str, block: &mut PolygonBlockBuilder) -> Result<usize, Stop> {
        let mut values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
        let feature = match values.next().ok_or(Stop::WindowTooShort)? {
            Ok(value) => value.get(),
            // A number that is cut off, such as `1e`, counts as malformed.
            Err(error) if error.is_eof() || syntax::offset_of(text, &error) + 2 >= text.len() => {
                return Err(Stop::WindowTooShort);
            }
            Err(_) => return Err(Stop::Unusual),
        };
        let feature = self.normalized(feature);
        let is_one_feature = match self.layout {
            // Joining an accent to its letter can break an escape.
            Layout::Collection => {
                matches!(feature, Cow::Borrowed(_))
                    || serde_json::from_str::<&RawValue>(&feature).is_ok()
            }
            // In a sequence it may also be a collection, or name a coordinate system.
            Layout::Sequence => syntax::document("", &feature)
                .is_ok_and(|document| document.crs.is_none() && document.features == [&*feature]),
        };
        if !is_one_feature {
            return Err(Stop::Unusual);
        }
        if FeatureScanner::default().scan(&feature, block).is_none() {
            syntax::feature(&feature, block);
        }
        Ok(values.byte_offset())
    }

    /// With a file's accents joined to their letters, as decoding the whole file would do.
    fn normalized<'t>(&self, text: &'t str) -> Cow<'t, str> {
        // ASCII characters never join what comes before them, so each stretch between two can be
        // checked alone, together with the character before it.
        let is_joined = || {
            let mut rest = text;
            while let Some(first) = rest.bytes().position(|byte| !byte.is_ascii()) {
                let length = rest[first..].bytes().take_while(|byte| !byte.is_ascii()).count();
                if !is_nfc(&rest[first.saturating_sub(1)..first + length]) {
                    return false;
                }
                rest = &rest[first + length..];
            }
            true
        };
        match self.source {
            Source::File { .. } if !text.is_ascii() && !is_joined() => {
                text.nfc().collect::<String>().into()
            }
            _ => text.into(),
        }
    }
}

/// The first brace before `end` that opens an object of the type Feature.
fn guess_start(text: &str, end: usize) -> Option<usize> {
    // Objects within objects are read again for each brace, so the work has a bound.
    let mut bytes_left = 4 * text.len();
    for (start, _) in text.match_indices('{').take_while(|&(start, _)| start < end) {
        let mut cursor = Cursor::new(&text[start..]);
        if cursor.find_member("type").is_some() && cursor.take_word("\"Feature\"") {
            return Some(start);
        }
        bytes_left = bytes_left.checked_sub(cursor.offset)?;
    }
    None
}
