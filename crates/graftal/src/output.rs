//! Files to write a scene to.

use std::path::{Path, PathBuf};

use graftal_io::write::{self, Target};

use crate::{Error, Picture};

/// A file for [`Scene::write_all`](crate::Scene::write_all).
#[derive(Clone, Debug)]
pub struct Output(pub(crate) Kind);

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Data(Target),
    Picture(PathBuf, Picture),
}

impl Output {
    /// The ending names the format: `.glb`, `.usda`, or `.obj`, which brings an `.mtl` and its textures beside
    /// it. A `.csv` holds what rules have reported, with a row for each initial shape. An L-system
    /// can also give an `.svg` of its drawing and a `.txt` of its string.
    ///
    /// A `.png` is a [`Picture`], which needs the feature `view` and an adapter.
    pub fn new(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("png")) {
            return Ok(Self(Kind::Picture(path.to_owned(), Picture::new())));
        }
        Target::new(path).map(Kind::Data).map(Self).map_err(Error::plain)
    }

    /// Makes a GLB hold plain meshes, for viewers that lack `EXT_mesh_gpu_instancing`.
    #[must_use]
    pub fn flat(self, flat: bool) -> Self {
        match self.0 {
            Kind::Data(target) => Self(Kind::Data(target.flat(flat))),
            Kind::Picture(..) => self,
        }
    }

    /// Sets the size and the camera of a PNG.
    #[must_use]
    pub fn picture(self, picture: Picture) -> Self {
        match self.0 {
            Kind::Picture(path, _) => Self(Kind::Picture(path, picture)),
            Kind::Data(_) => self,
        }
    }

    /// Where the file goes.
    pub fn path(&self) -> &Path {
        match &self.0 {
            Kind::Data(target) => target.path(),
            Kind::Picture(path, _) => path,
        }
    }

    /// For a tile: `city.glb` gives `city.0001.glb`.
    pub(crate) fn numbered(&self, tile: usize) -> Self {
        let ending = self.path().extension().unwrap_or_default().to_string_lossy();
        let path = self.path().with_extension(format!("{tile:04}.{ending}"));
        Self(match &self.0 {
            Kind::Data(target) => Kind::Data(target.at(path)),
            Kind::Picture(_, picture) => Kind::Picture(path, *picture),
        })
    }

    /// Finds out whether a file can be made there, so that a long run need not end in vain.
    pub fn probe(&self) -> Result<(), Error> {
        write::probe(self.path()).map_err(Error::plain)?;
        match &self.0 {
            Kind::Data(_) => Ok(()),
            Kind::Picture(_, picture) => picture.probe(),
        }
    }
}

/// For a process that is about to end, as on Ctrl-C: removes the temporary files of all writes in progress. Their
/// targets stay as they were, and no write of this process returns after it.
pub fn discard_unfinished_files() {
    write::discard_unfinished();
}
