//! Notices that files are saved. It watches their folders, since many editors save by renaming, and
//! since a file that is wanted may not exist yet.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use graftal_core::diagnostic::Diagnostic;
use notify::event::{AccessKind, AccessMode};
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

use super::worker::lock;

pub(super) struct Watcher {
    inner: notify::Result<RecommendedWatcher>,
    /// Each file as the system names it, and as it was given.
    files: Arc<Mutex<Vec<[PathBuf; 2]>>>,
    folders: BTreeSet<PathBuf>,
    given: Vec<PathBuf>,
    /// Why some file is not watched.
    pub warning: Option<Diagnostic>,
}

impl Watcher {
    /// `saved` is called on another thread.
    pub fn new(saved: impl Fn(Vec<PathBuf>) + Send + 'static) -> Self {
        let files: Arc<Mutex<Vec<[PathBuf; 2]>>> = Arc::default();
        let known = files.clone();
        let inner = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            let Some(event) = event.ok().filter(|event| is_change(event.kind)) else { return };
            let is_touched = |[file, _]: &&[PathBuf; 2]| {
                event.need_rescan() || event.paths.iter().any(|path| file.starts_with(path))
            };
            let touched: Vec<_> =
                lock(&known).iter().filter(is_touched).map(|[_, given]| given.clone()).collect();
            if !touched.is_empty() {
                saved(touched);
            }
        });
        Self { inner, files, folders: BTreeSet::new(), given: Vec::new(), warning: None }
    }

    /// Watches these files in place of the last.
    pub fn follow(&mut self, given: Vec<PathBuf>) {
        if given != self.given {
            self.given = given;
            self.renew();
        }
    }

    /// Looks for the files' folders again, which may have come or gone.
    pub fn renew(&mut self) {
        self.warning = self.watch().err();
    }

    fn watch(&mut self) -> Result<(), Diagnostic> {
        let inner = self.inner.as_mut().map_err(|error| unwatched(error))?;
        let mut files = Vec::new();
        let mut folders = BTreeSet::new();
        for given in &self.given {
            // A link may be replaced, and so may the file that it leads to.
            for path in std::path::absolute(given).into_iter().chain(given.canonicalize()) {
                if let Some((folder, file)) = nearest_folder(&path) {
                    files.push([file, given.clone()]);
                    folders.insert(folder);
                }
            }
        }
        *lock(&self.files) = files;
        self.folders.difference(&folders).for_each(|folder| _ = inner.unwatch(folder));
        self.folders = folders;
        // Also those that are watched already: one may have been removed and made again.
        let watch = |folder: &PathBuf| inner.watch(folder, RecursiveMode::NonRecursive).err();
        self.folders.iter().filter_map(watch).last().map_or(Ok(()), |error| Err(unwatched(&error)))
    }
}

/// Reading a file is an event too.
fn is_change(kind: EventKind) -> bool {
    !kind.is_access() || kind == EventKind::Access(AccessKind::Close(AccessMode::Write))
}

/// The nearest folder above `path` that exists, and `path` through it, both without links.
fn nearest_folder(path: &Path) -> Option<(PathBuf, PathBuf)> {
    path.ancestors().skip(1).find_map(|above| {
        let folder = above.canonicalize().ok().filter(|folder| folder.is_dir())?;
        let file = folder.join(path.strip_prefix(above).ok()?);
        Some((folder, file))
    })
}

fn unwatched(cause: &notify::Error) -> Diagnostic {
    Diagnostic::warning(format!("saving a file may go unnoticed: {cause}"))
        .hint("F5 reads all files again")
}
