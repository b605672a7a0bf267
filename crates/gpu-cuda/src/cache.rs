//! Compiled kernels on disk, by content. Whatever goes wrong here only costs a compilation.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use xxhash_rust::xxh3::xxh3_128;

/// Beyond this, the oldest entries go.
const MAX_BYTES: u64 = 256 << 20;

const ENDING: &str = "kernel";

#[derive(Clone, Debug)]
pub struct Cache {
    folder: Option<PathBuf>,
    max_bytes: u64,
}

impl Cache {
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, max_bytes: MAX_BYTES }
    }

    /// In `GRAFTAL_CACHE`, or else in the user's own cache folder. An empty value means none.
    pub fn of_user() -> Self {
        let folder = |name| std::env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from);
        let own = match std::env::var_os("GRAFTAL_CACHE") {
            Some(_) => folder("GRAFTAL_CACHE"),
            None => folder("XDG_CACHE_HOME")
                .or_else(|| folder("LOCALAPPDATA"))
                .or_else(|| Some(folder("HOME")?.join(".cache")))
                .map(|caches| caches.join("graftal")),
        };
        Self::new(own.map(|own| own.join("cuda")))
    }

    /// What `make` gave for this recipe before, or gives now.
    pub fn get_or_make<E>(
        &self,
        recipe: &str,
        make: impl FnOnce() -> Result<Vec<u8>, E>,
    ) -> Result<Vec<u8>, E> {
        let Some(folder) = &self.folder else { return make() };
        let key = xxh3_128(recipe.as_bytes());
        let path = folder.join(format!("{key:032x}.{ENDING}"));
        // The driver trusts an image blindly, so each is sealed together with its name.
        let seal = |image: &[u8]| (xxh3_128(image) ^ key).to_le_bytes();
        if let Ok(entry) = fs::read(&path)
            && let Some((found, image)) = entry.split_first_chunk()
            && *found == seal(image)
        {
            return Ok(image.to_vec());
        }
        let image = make()?;
        if fs::create_dir_all(folder).is_ok() {
            self.make_room(folder, image.len() as u64);
            write_whole(&path, &[&seal(&image), &image[..]].concat());
        }
        Ok(image)
    }

    fn make_room(&self, folder: &Path, mut bytes: u64) {
        let describe = |entry: fs::DirEntry| {
            let path = entry.path();
            let metadata = entry.metadata().ok()?;
            (path.extension()? == ENDING).then_some((
                metadata.modified().ok()?,
                metadata.len(),
                path,
            ))
        };
        let mut entries: Vec<_> =
            folder.read_dir().into_iter().flatten().flatten().filter_map(describe).collect();
        entries.sort();
        for (_, size, path) in entries.into_iter().rev() {
            bytes += size;
            if bytes > self.max_bytes {
                _ = fs::remove_file(path);
            }
        }
    }
}

/// Others, in this process or another, see all of the file or none.
fn write_whole(path: &Path, bytes: &[u8]) {
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
    let draft = path.with_extension(format!("{}-{number}.{ENDING}", std::process::id()));
    if fs::write(&draft, bytes).and_then(|()| fs::rename(&draft, path)).is_err() {
        _ = fs::remove_file(draft);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn get(cache: &Cache, recipe: &str, fresh: &str) -> String {
        String::from_utf8(cache.get_or_make(recipe, || Ok::<_, ()>(fresh.into())).unwrap()).unwrap()
    }

    fn files(folder: &Path) -> Vec<PathBuf> {
        folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
    }

    #[test]
    fn an_entry_is_used_while_it_is_whole() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::new(Some(folder.path().into()));
        assert_eq!([get(&cache, "a", "first"), get(&cache, "a", "second")], ["first", "first"]);
        let [path] = &files(folder.path())[..] else { panic!("one entry is one file") };
        let whole = fs::read(path).unwrap();
        for broken in [&[][..], &whole[..9], &whole[..18], &[&whole, &b"!"[..]].concat()] {
            fs::write(path, broken).unwrap();
            assert_eq!([get(&cache, "a", "anew"), get(&cache, "a", "again")], ["anew", "anew"]);
        }
        assert_eq!(get(&cache, "b", "other"), "other");
    }

    #[test]
    fn a_folder_that_cannot_be_made_is_harmless() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let cache = Cache::new(Some(file.path().join("below")));
        assert_eq!([get(&cache, "a", "first"), get(&cache, "a", "second")], ["first", "second"]);
    }

    #[test]
    fn it_stays_within_its_size_and_leaves_other_files_alone() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("notes.txt"), [0; 500]).unwrap();
        let cache = Cache { folder: Some(folder.path().into()), max_bytes: 350 };
        for recipe in 0..10 {
            get(&cache, &recipe.to_string(), &"x".repeat(84));
        }
        assert_eq!(files(folder.path()).len(), 3 + 1);
    }
}
