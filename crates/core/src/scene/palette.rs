//! The colours of a scene as materials.
//!
//! Each colour gets a material, which every viewer understands. But viewers crawl with more than a few thousand.
//! So once a file has met that many, further colours are rounded up, and each terminal carries the rest as a tint. A
//! viewer that ignores tints still shows nearly the right colour.

use std::sync::LazyLock;

use rustc_hash::FxHashSet;

const MAX_COLORS: usize = 4096;

/// sRGB red, green and blue, then opacity.
pub type Color = [u8; 4];

/// The low bits that rounding sets in red, green and blue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rounding(u32);

impl Rounding {
    pub fn needs_tints(self) -> bool {
        self.0 != 0
    }

    #[inline]
    pub fn round(self, color: Color) -> Color {
        (u32::from_le_bytes(color) | self.0).to_le_bytes()
    }

    /// What the rounded colour must be multiplied by, in linear light, to give the colour.
    pub fn tint(self, color: Color) -> [f32; 3] {
        let rounded = self.round(color);
        [0, 1, 2].map(|channel| (linear(color[channel]) / linear(rounded[channel])) as f32)
    }
}

/// The distinct colours so far, under the least rounding that leaves few enough of them.
#[derive(Default)]
pub(super) struct Palette {
    colors: FxHashSet<Color>,
    pub rounding: Rounding,
}

impl Palette {
    pub fn count(&self) -> usize {
        self.colors.len()
    }

    pub fn add(&mut self, color: Color) {
        self.colors.insert(self.rounding.round(color));
        while self.colors.len() > MAX_COLORS {
            self.rounding = Rounding(self.rounding.0 << 1 | 0x01_01_01);
            self.colors = self.colors.iter().map(|&color| self.rounding.round(color)).collect();
        }
    }
}

/// An sRGB level as linear light.
pub fn linear(level: u8) -> f64 {
    static TABLE: LazyLock<[f64; 256]> =
        LazyLock::new(|| std::array::from_fn(|level| to_linear(level as f64 / 255.0)));
    TABLE[usize::from(level)]
}

/// As [`linear`], for a level from 0 to 1.
pub fn to_linear(level: f64) -> f64 {
    match level {
        ..=0.04045 => level / 12.92,
        _ => libm::pow((level + 0.055) / 1.055, 2.4),
    }
}
