//! The 64-byte record of a leaf shape.

use bytemuck::{Pod, Zeroable};
use glam::{DAffine3, DVec3};

use super::MeshId;

pub const TERMINAL_WORDS: usize = size_of::<Terminal>() / size_of::<u32>();

/// One leaf: a mesh in unit coordinates, placed and coloured. It fills one cache line, and has the
/// same layout on every device.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Terminal {
    /// From unit coordinates to those of the initial shape. The first three columns are orthogonal
    /// up to rounding. A negative determinant means a mirror image, whose faces still point
    /// outward. A rectangle or polygon has a unit column across it; a flattened solid has a column
    /// of next to no length, or of none.
    pub rows: [[f32; 4]; 3],
    /// The low half, then the high.
    pub id: [u32; 2],
    /// The index of the initial shape in the low 24 bits, the [`MeshId`] in the high 8.
    pub shape_and_mesh: u32,
    /// sRGB red, green and blue, then opacity.
    pub color: [u8; 4],
}

impl Terminal {
    pub fn id(&self) -> u64 {
        u64::from(self.id[1]) << 32 | u64::from(self.id[0])
    }

    /// The index of the initial shape that this terminal descends from.
    pub fn shape(&self) -> u32 {
        self.shape_and_mesh & 0x00ff_ffff
    }

    pub fn mesh(&self) -> MeshId {
        MeshId((self.shape_and_mesh >> 24) as u8)
    }

    /// From unit coordinates to those of the initial shape.
    pub fn transform(&self) -> DAffine3 {
        let column = |index: usize| DVec3::from(self.rows.map(|row| f64::from(row[index])));
        DAffine3::from_cols(column(0), column(1), column(2), column(3))
    }

    pub fn words(&self) -> &[u32; TERMINAL_WORDS] {
        bytemuck::cast_ref(self)
    }
}
