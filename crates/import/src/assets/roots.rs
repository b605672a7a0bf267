//! The folders that rules may read, and how a path in a rule finds a file in them.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use graftal_core::diagnostic::Diagnostic;
use graftal_core::mesh::with_slashes;
use unicode_normalization::UnicodeNormalization;

/// A rule file in a home folder must not make a search walk a whole disk.
const MAX_LISTED: usize = 200_000;

/// All paths here are canonical, so no `..` and no link leads out of them unseen.
#[derive(Debug, Default)]
pub struct Roots {
    /// Where relative paths start, in order.
    starts: Vec<PathBuf>,
    /// The project and the user's folders. A workspace path begins with the name of one.
    projects: Vec<PathBuf>,
}

fn name_of(folder: &Path) -> String {
    folder.file_name().unwrap_or_default().to_string_lossy().into()
}

fn joined(path: &Path) -> String {
    path.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
}

/// The nearest folder above that CityEngine has marked as a project, or that has the rule in `rules`.
fn project_of(folder: &Path) -> &Path {
    let as_project = |above| match above {
        _ if Path::join(above, ".project").is_file() => Some(above),
        _ if name_of(above) == "rules" => above.parent(),
        _ => None,
    };
    folder.ancestors().find_map(as_project).unwrap_or(folder)
}

impl Roots {
    pub fn new(rule_file: &Path, more: &[PathBuf]) -> Result<Self, Diagnostic> {
        let mut roots = Self::default();
        let folder = rule_file.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
        if let Ok(folder) = fs::canonicalize(folder) {
            roots.starts.push(folder.clone());
            roots.add(project_of(&folder));
        }
        for folder in more {
            let found = fs::canonicalize(folder).ok().filter(|found| found.is_dir());
            roots.add(&found.ok_or_else(|| {
                Diagnostic::error(format!("there is no folder {} for assets", folder.display()))
                    .hint("a relative path starts at the current folder")
            })?);
        }
        Ok(roots)
    }

    fn add(&mut self, project: &Path) {
        self.starts.extend([project.join("assets"), project.into(), project.join("rules")]);
        self.projects.push(project.into());
    }

    /// The first of these files that lies inside the roots; else the first that does in another letter case,
    /// since rules are mostly written where that makes no difference.
    pub fn first_of(&self, paths: &[PathBuf]) -> Option<PathBuf> {
        let respelt = || paths.iter().find_map(|path| self.admit(&self.respell(path)?));
        paths.iter().find_map(|path| self.admit(path)).or_else(respelt)
    }

    /// As the disk spells it. A name that two entries match is not guessed.
    fn respell(&self, path: &Path) -> Option<PathBuf> {
        let folded = |name: &OsStr| name.to_string_lossy().to_lowercase().nfc().collect::<String>();
        let root = self.projects.iter().find(|root| path.starts_with(root))?;
        path.strip_prefix(root).ok()?.iter().try_fold(root.clone(), |folder, name| {
            if folder.join(name).exists() {
                return Some(folder.join(name));
            }
            let wanted = folded(name);
            let entries = fs::read_dir(folder).ok()?.flatten();
            let mut alike =
                entries.take(MAX_LISTED).filter(|entry| folded(&entry.file_name()) == wanted);
            alike.next().filter(|_| alike.next().is_none()).map(|entry| entry.path())
        })
    }

    /// The file, if it lies inside the roots.
    fn admit(&self, path: &Path) -> Option<PathBuf> {
        let is_inside = |file: &PathBuf| self.projects.iter().any(|root| file.starts_with(root));
        fs::canonicalize(path).ok().filter(|file| is_inside(file) && file.is_file())
    }

    pub fn find(&self, path: &str) -> Option<PathBuf> {
        self.first_of(&self.candidates(path))
    }

    /// Where a path is looked for, in order.
    pub fn candidates(&self, path: &str) -> Vec<PathBuf> {
        let path = with_slashes(path.trim());
        match path.strip_prefix('/') {
            None => self.starts.iter().map(|start| start.join(&path)).collect(),
            Some(inside) => {
                let (project, rest) = inside.split_once('/').unwrap_or_default();
                let named = self.projects.iter().filter(|root| name_of(root) == project);
                let workspaces = self.projects.iter().map(|root| root.join(inside));
                named
                    .map(|root| root.join(rest))
                    .chain(workspaces)
                    .chain([(&path).into()])
                    .collect()
            }
        }
    }

    /// `/project/folder/file`, for a file inside the roots.
    pub fn workspace_path(&self, file: &Path) -> Option<String> {
        self.projects.iter().find_map(|root| {
            Some(format!("/{}/{}", name_of(root), joined(file.strip_prefix(root).ok()?)))
        })
    }

    /// Every file, sorted: its workspace path, then its paths from each start.
    pub fn list(&self) -> Vec<Vec<String>> {
        let mut files = Vec::new();
        let mut open = self.projects.clone();
        let mut seen = 0;
        while let Some(folder) = open.pop().filter(|_| seen < MAX_LISTED) {
            let mut entries: Vec<_> =
                fs::read_dir(folder).into_iter().flatten().flatten().collect();
            entries.retain(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
            entries.sort_by_key(fs::DirEntry::file_name);
            seen += entries.len();
            for entry in entries {
                match entry.file_type() {
                    Ok(kind) if kind.is_dir() => open.push(entry.path()),
                    Ok(kind) if kind.is_file() || self.admit(&entry.path()).is_some() => {
                        files.push(entry.path());
                    }
                    _ => {}
                }
            }
        }
        let names = |file: &PathBuf| {
            let relative = self.starts.iter().filter_map(|start| file.strip_prefix(start).ok());
            self.workspace_path(file).into_iter().chain(relative.map(joined)).collect()
        };
        let mut listed: Vec<Vec<String>> = files.iter().map(names).collect();
        listed.sort();
        listed.dedup();
        listed
    }
}
