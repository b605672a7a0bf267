//! The other files that an L-system reads. They must lie in its folder or below.

use std::path::Path;

use graftal_core::diagnostic::Diagnostic;

use super::Result;
use crate::Sources;

const MAX_BYTES: u64 = 64 << 20;

pub(super) struct Folder<'a> {
    pub sources: &'a mut Sources,
    pub path: Option<&'a Path>,
}

impl Folder<'_> {
    fn root(&self) -> Option<&Path> {
        self.path.map(|path| if path.as_os_str().is_empty() { Path::new(".") } else { path })
    }

    /// Adds the file to the sources, and returns its number.
    pub fn read(&mut self, name: &str) -> Result<u32> {
        let refuse = |cause: &str| {
            Diagnostic::error(format!("cannot read `{name}`: {cause}"))
                .hint("keep the file beside the L-system's own, or in a folder below")
        };
        let failed = |cause: std::io::Error| refuse(&cause.to_string());
        let root = self.root().ok_or_else(|| refuse("this L-system has no folder"))?.to_owned();
        let shown = root.join(name.replace('\\', "/"));
        self.sources.want(shown.clone());
        let path = shown.canonicalize().map_err(failed)?;
        if !path.starts_with(root.canonicalize().map_err(failed)?) {
            return Err(refuse("it is outside the L-system's folder"));
        }
        let metadata = path.metadata().map_err(failed)?;
        if !metadata.is_file() || metadata.len() > MAX_BYTES {
            return Err(refuse("it is not a plain file of at most 64 MiB"));
        }
        let text = decode(&std::fs::read(path).map_err(failed)?);
        Ok(self.sources.add(shown, text))
    }

    /// The names of the files with this ending, sorted.
    pub fn names_ending_in(&self, ending: &str) -> Vec<String> {
        let entries = self.root().and_then(|root| root.read_dir().ok()).into_iter().flatten();
        let names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
        let mut names: Vec<String> = names.filter(|name| name.ends_with(ending)).collect();
        names.sort();
        names
    }
}

/// Outside comments these files are ASCII, so any code page reads the same.
fn decode(bytes: &[u8]) -> String {
    let unit: fn([u8; 2]) -> u16 = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => u16::from_be_bytes,
        _ => return String::from_utf8_lossy(bytes).into_owned(),
    };
    String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
}
