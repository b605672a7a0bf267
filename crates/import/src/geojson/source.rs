//! Text that several threads read parts of, from a file or from memory.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

pub enum Source<'a> {
    /// Bytes as they were saved, which may not be UTF-8 and whose accents may stand apart from their letters.
    File { file: File, length: usize },
    /// Text that is taken as it is.
    Text(&'a str),
}

/// A part of a source, cut back to whole characters.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    pub text: &'a str,
    /// The offset of `text` in the source.
    pub start: usize,
    /// Whether it reaches the end of the source.
    pub is_last: bool,
}

impl Source<'_> {
    /// `None` for a file that cannot be read or is too large, and for a pipe, which can be read only once.
    pub fn open(path: &Path, max_mebibytes: u64) -> Option<Self> {
        if !path.is_file() {
            return None;
        }
        let file = File::open(path).ok()?;
        let length = file.metadata().ok()?.len();
        (length <= max_mebibytes << 20).then_some(Self::File { file, length: length as usize })
    }

    pub fn len(&self) -> usize {
        match self {
            Self::File { length, .. } => *length,
            Self::Text(text) => text.len(),
        }
    }

    /// `None` if the bytes cannot be read or are not UTF-8. The range may reach past the end.
    pub fn window<'b>(
        &'b self,
        range: Range<usize>,
        buffer: &'b mut Vec<u8>,
    ) -> Option<Window<'b>> {
        let end = range.end.min(self.len());
        let is_last = end == self.len();
        let bytes = match self {
            Self::Text(text) => text.as_bytes().get(range.start..end)?,
            Self::File { file, .. } => {
                let length = end.checked_sub(range.start)?;
                buffer.resize(buffer.len().max(length), 0);
                read_at(file, &mut buffer[..length], range.start as u64)?;
                &buffer[..length]
            }
        };
        let is_continuation = |byte: &&u8| *byte & 0xc0 == 0x80;
        let skipped = bytes.iter().take(3).take_while(is_continuation).count();
        let bytes = &bytes[skipped..];
        let text = match str::from_utf8(bytes) {
            Ok(text) => text,
            // Only the last character is incomplete.
            Err(error) if error.error_len().is_none() && !is_last => {
                str::from_utf8(&bytes[..error.valid_up_to()]).ok()?
            }
            Err(_) => return None,
        };
        Some(Window { text, start: range.start + skipped, is_last })
    }

    /// As [`window`](Self::window), for a range at whose start a character must begin.
    pub fn window_from<'b>(
        &'b self,
        range: Range<usize>,
        buffer: &'b mut Vec<u8>,
    ) -> Option<Window<'b>> {
        let start = range.start;
        self.window(range, buffer).filter(|window| window.start == start)
    }
}

#[cfg(unix)]
fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> Option<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset).ok()
}

#[cfg(windows)]
fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> Option<()> {
    let count = std::os::windows::fs::FileExt::seek_read(file, buffer, offset).ok()?;
    (count == buffer.len()).then_some(())
}
