//! The other files that an L-system reads.

use std::path::Path;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::mesh::{Files, with_slashes};

use super::Result;
use crate::Sources;

/// Of an L-system and all that it reads. A byte can take a few hundred while it is compiled.
const MAX_BYTES: usize = 8 << 20;

pub(super) struct Folder<'a> {
    pub sources: &'a mut Sources,
    pub files: Option<&'a dyn Files>,
    /// That of the L-system's own file.
    pub path: &'a Path,
}

impl Folder<'_> {
    /// Adds the file to the sources, and returns its number.
    pub fn read(&mut self, name: &str) -> Result<u32> {
        let refuse = |cause: &str, hint: &str| {
            Diagnostic::error(format!("cannot read `{name}`: {cause}")).hint(hint)
        };
        let files = self.files.filter(|files| files.exists(name)).ok_or_else(|| {
            let hint = "keep it beside the L-system's own file, or name its folder with --assets";
            refuse("it is not in the L-system's folder, its project or a folder of assets", hint)
        })?;
        let text =
            files.text(name).ok_or_else(|| refuse("it is not a text file", "save it as UTF-8"))?;
        self.check_size(text.len())?;
        Ok(self.sources.add(self.path.join(with_slashes(name)), text))
    }

    pub fn check_size(&self, more: usize) -> Result<()> {
        if self.sources.bytes() + more <= MAX_BYTES {
            return Ok(());
        }
        let message = format!("the L-system and its files are over {} MiB", MAX_BYTES >> 20);
        Err(Diagnostic::error(message).hint("let productions make what is repeated"))
    }

    /// The names of the files with this ending, in any letter case, sorted.
    pub fn names_ending_in(&self, ending: &str) -> Vec<String> {
        let folder = self.files.and_then(|_| Path::new(".").join(self.path).read_dir().ok());
        let names = folder
            .into_iter()
            .flatten()
            .filter_map(|entry| entry.ok()?.file_name().into_string().ok());
        // macOS keeps `._NAME` beside each file that it copies to a foreign disk.
        let is_wanted =
            |name: &String| name.to_lowercase().ends_with(ending) && !name.starts_with('.');
        let mut names: Vec<String> = names.filter(is_wanted).collect();
        names.sort();
        names
    }
}
