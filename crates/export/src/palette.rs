//! The materials of a scene.
//!
//! Each colour gets a material, which every viewer understands. But viewers crawl with more than a
//! few thousand, so past that the colours are rounded up until few enough are left, and each
//! terminal carries the rest as a tint. A viewer that ignores tints still shows nearly the right
//! colour.

use std::sync::LazyLock;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_MATERIALS: usize = 4096;

/// sRGB red, green and blue, then opacity.
pub type Color = [u8; 4];

pub struct Palette {
    /// Sorted.
    pub materials: Vec<Color>,
    numbers: FxHashMap<u32, usize>,
    /// The low bits that rounding sets in red, green and blue.
    rounding: u32,
}

impl Palette {
    /// Takes packed colours, some at a time.
    pub fn of(colors: impl ParallelIterator<Item = impl Iterator<Item = u32>>) -> Self {
        let Census { colors, rounding } =
            colors.fold(Census::default, Census::with).reduce(Census::default, Census::merge);
        let mut materials: Vec<Color> = colors.into_iter().map(u32::to_le_bytes).collect();
        materials.sort_unstable();
        let numbers = materials.iter().map(|&color| u32::from_le_bytes(color)).zip(0..).collect();
        Self { materials, numbers, rounding }
    }

    pub fn has_tints(&self) -> bool {
        self.rounding != 0
    }

    pub fn material_of(&self, color: Color) -> usize {
        self.numbers[&(u32::from_le_bytes(color) | self.rounding)]
    }

    /// What its material must be multiplied by, in linear light, to give the colour.
    pub fn tint_of(&self, color: Color) -> [f32; 3] {
        let material = (u32::from_le_bytes(color) | self.rounding).to_le_bytes();
        [0, 1, 2].map(|channel| (linear(color[channel]) / linear(material[channel])) as f32)
    }
}

/// The distinct colours, under the least rounding that leaves few enough of them.
#[derive(Default)]
struct Census {
    colors: FxHashSet<u32>,
    rounding: u32,
}

impl Census {
    fn with(mut self, colors: impl IntoIterator<Item = u32>) -> Self {
        let mut previous = None;
        for color in colors.into_iter().filter(|&color| previous.replace(color) != Some(color)) {
            self.colors.insert(color | self.rounding);
            while self.colors.len() > MAX_MATERIALS {
                self.rounding = self.rounding << 1 | 0x01_01_01;
                self.colors = self.colors.iter().map(|color| color | self.rounding).collect();
            }
        }
        self
    }

    fn merge(self, other: Self) -> Self {
        if self.rounding >= other.rounding {
            self.with(other.colors)
        } else {
            other.with(self.colors)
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

pub fn material_name([red, green, blue, opacity]: Color) -> String {
    format!("color_{red:02x}{green:02x}{blue:02x}{opacity:02x}")
}
