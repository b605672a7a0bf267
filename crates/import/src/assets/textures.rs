//! The images of one file or picture, each once. A PNG or a JPEG is decoded only if two must become one.

use std::sync::Arc;

use graftal_core::mesh::Files;
use graftal_core::scene::Map;
use rustc_hash::FxHashMap;

use super::image::{self, Image};

/// Pale, so that the material's colour still shows.
const STAND_IN_GREY: u8 = 208;

/// How two maps become one image, since glTF has one texture for both.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Blend {
    /// The second map's opacity, or its brightness if it is opaque.
    ColorAndOpacity,
    /// The first map's green and the second's blue.
    RoughnessAndMetallic,
}

type Paths = [Option<Arc<str>>; 2];

pub struct Textures<'a> {
    files: &'a dyn Files,
    /// PNG or JPEG.
    pub images: Vec<Arc<[u8]>>,
    numbers: FxHashMap<Arc<[u8]>, usize>,
    known: FxHashMap<(Option<Blend>, Paths), usize>,
    opaque: FxHashMap<usize, bool>,
}

impl<'a> Textures<'a> {
    pub fn new(files: &'a dyn Files) -> Self {
        let (images, numbers, known, opaque) = Default::default();
        Self { files, images, numbers, known, opaque }
    }

    fn add(&mut self, key: (Option<Blend>, Paths), make: impl FnOnce() -> Arc<[u8]>) -> usize {
        *self.known.entry(key).or_insert_with(|| {
            *self.numbers.entry(make()).or_insert_with_key(|bytes| {
                self.images.push(bytes.clone());
                self.images.len() - 1
            })
        })
    }

    pub fn has(&self, map: &Map) -> bool {
        self.files.bytes(&map.path).is_ok()
    }

    /// The number of the map's image, or of the stand-in.
    pub fn single(&mut self, map: &Map) -> usize {
        let files = self.files;
        let stand_in = |_| Image::checkerboard(STAND_IN_GREY).to_png().into();
        self.add((None, [Some(map.path.clone()), None]), || {
            files.bytes(&map.path).unwrap_or_else(stand_in)
        })
    }

    /// A map that is absent or missing counts as white.
    pub fn blended(&mut self, blend: Blend, maps: [Option<&Map>; 2]) -> Option<usize> {
        match (blend, maps) {
            (_, [None, None]) => return None,
            (_, [Some(first), Some(second)]) if first.path == second.path => {
                return Some(self.single(first));
            }
            (Blend::ColorAndOpacity, [Some(color), None]) => return Some(self.single(color)),
            _ => {}
        }
        let files = self.files;
        let paths = maps.map(|map| map.map(|map| map.path.clone()));
        Some(self.add((Some(blend), paths.clone()), || {
            let [first, second] = paths.map(|path| {
                let image = path.and_then(|path| Image::decode(&files.bytes(&path).ok()?).ok());
                image.unwrap_or_else(|| Image::from_fn([1; 2], |_| [u8::MAX; 4]))
            });
            let size = [0, 1].map(|axis| first.size[axis].max(second.size[axis]));
            let opacity = if second.is_opaque() { 1 } else { 3 };
            let pixel = |at| match (blend, first.at(at, size), second.at(at, size)) {
                (Blend::ColorAndOpacity, [red, green, blue, _], other) => {
                    [red, green, blue, other[opacity]]
                }
                (Blend::RoughnessAndMetallic, rough, metal) => {
                    [u8::MAX, rough[1], metal[2], u8::MAX]
                }
            };
            Image::from_fn(size, pixel).to_png().into()
        }))
    }

    pub fn is_opaque(&mut self, image: usize) -> bool {
        let bytes = &self.images[image];
        let look = || {
            !image::may_be_translucent(bytes)
                || Image::decode(bytes).is_ok_and(|image| image.is_opaque())
        };
        *self.opaque.entry(image).or_insert_with(look)
    }
}

/// For an image beside its scene. MTL has no way to quote a space.
pub fn image_name(stem: &str, number: usize, bytes: &[u8]) -> String {
    let stem = stem.replace(|letter: char| letter.is_whitespace() || letter.is_control(), "_");
    format!("{stem}.texture{number}.{}", if image::is_png(bytes) { "png" } else { "jpg" })
}
