//! A file that takes its target's place only when it is whole.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use graftal_core::diagnostic::Diagnostic;
use graftal_import::assets::textures::{Textures, image_name};

/// The staged files of the whole process.
static UNFINISHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

fn unfinished() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// For a process that is about to end: removes every staged file. Whoever stages or commits another waits for ever.
pub fn discard_unfinished() {
    let files = unfinished();
    files.iter().for_each(|file| _ = fs::remove_file(file));
    std::mem::forget(files);
}

/// Dropping it removes the file and leaves the target as it was. It is closed, so there can be any number.
pub struct Staged {
    file: PathBuf,
    target: PathBuf,
}

pub fn cannot_write(path: &Path, cause: impl Display) -> Diagnostic {
    Diagnostic::error(format!("cannot write {}: {cause}", path.display()))
}

/// Asks for room in the file before it is written, which makes writing faster.
#[cfg(target_os = "linux")]
pub fn reserve(file: &File, range: Range<u64>) -> io::Result<()> {
    use rustix::io::Errno;
    match rustix::fs::fallocate(
        file,
        rustix::fs::FallocateFlags::empty(),
        range.start,
        range.end - range.start,
    ) {
        Err(cause @ (Errno::NOSPC | Errno::DQUOT | Errno::FBIG)) => Err(cause.into()),
        // Not every file system can.
        _ => Ok(()),
    }
}

#[cfg(not(target_os = "linux"))]
pub fn reserve(_: &File, _: Range<u64>) -> io::Result<()> {
    Ok(())
}

/// A staged file that is still being written.
pub struct OpenFile {
    /// First, so that it is closed before it is removed.
    file: File,
    staged: Staged,
    /// The target, as it was given.
    path: PathBuf,
}

impl OpenFile {
    pub fn beside(path: &Path) -> Result<Self, Diagnostic> {
        let (staged, file) = Staged::beside(path)?;
        Ok(Self { file, staged, path: path.to_owned() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Does something to the file, and names the target if that fails.
    pub fn attempt<T>(&self, work: impl FnOnce(&File) -> io::Result<T>) -> Result<T, Diagnostic> {
        work(&self.file).map_err(|cause| match cause.kind() {
            io::ErrorKind::StorageFull
            | io::ErrorKind::QuotaExceeded
            | io::ErrorKind::FileTooLarge => cannot_write(&self.path, cause)
                .hint("make room, or write to another disk; no file was replaced"),
            _ => cannot_write(&self.path, cause),
        })
    }

    pub fn close(self) -> Staged {
        self.staged
    }
}

impl Staged {
    /// Stages the file that `fill` writes.
    pub fn with(
        path: &Path,
        fill: impl FnOnce(&File) -> io::Result<()>,
    ) -> Result<Self, Diagnostic> {
        let file = OpenFile::beside(path)?;
        file.attempt(fill)?;
        Ok(file.close())
    }

    fn beside(path: &Path) -> Result<(Self, File), Diagnostic> {
        // Replacing a link would cut it off from the file that it names.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let existing = fs::metadata(&target).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Err(cannot_write(path, "it is not a regular file").hint("choose another name"));
        }
        let folder = target.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
        if !folder.is_dir() {
            let cause = format!("there is no folder {}", folder.display());
            return Err(cannot_write(path, cause).hint("create the folder first"));
        }
        // Opened here so that it gets the permissions of any new file, not those of a private one.
        let create = |path: &Path| File::create_new(path);
        let mut files = unfinished();
        let made = tempfile::Builder::new().prefix(".graftal-").make_in(folder, create);
        let (handle, file) =
            made.and_then(|made| Ok(made.keep()?)).map_err(|cause| cannot_write(path, cause))?;
        files.insert(file.clone());
        if let Some(existing) = existing {
            // Some file systems have no permissions to carry over.
            _ = handle.set_permissions(existing.permissions());
        }
        Ok((Self { file, target }, handle))
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    /// Renames all, without [`discard_unfinished`] coming between them.
    pub fn commit(staged: &[Self]) -> Result<(), Diagnostic> {
        let mut files = unfinished();
        for Self { file, target } in staged {
            fs::rename(file, target).map_err(|cause| cannot_write(target, cause))?;
            files.remove(file);
        }
        Ok(())
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let mut files = unfinished();
        if files.remove(&self.file) {
            _ = fs::remove_file(&self.file);
        }
    }
}

/// Finds out, before any work is done, whether a file can be made there.
pub fn probe(path: &Path) -> Result<(), Diagnostic> {
    Staged::with(path, |_| Ok(())).map(drop)
}

/// Writes a text beside its place, and renames it when it is whole.
pub fn text(path: &Path, text: &str) -> Result<(), Diagnostic> {
    Staged::commit(&[Staged::with(path, |mut file| file.write_all(text.as_bytes()))?])
}

/// Stages the images beside a file, under names that start with `stem`.
pub fn stage_images(
    path: &Path,
    stem: &str,
    textures: &Textures,
) -> Result<Vec<Staged>, Diagnostic> {
    let stage = |(number, image): (usize, &Arc<[u8]>)| {
        let path = path.with_file_name(image_name(stem, number, image));
        Staged::with(&path, |mut file| file.write_all(image))
    };
    textures.images.iter().enumerate().map(stage).collect()
}
