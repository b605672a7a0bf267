//! The one order of a scene's initial shapes. It follows a Z-order curve over the map, so that a run of shapes is
//! a neighbourhood. It depends on what the shapes are and where they lie, never on their order in a file.

use glam::DVec3;
use rayon::prelude::*;

use crate::input::{InitialShape, Placement};

/// In metres. Files hold f32, which far from the origin cannot tell a sill from its wall. So positions are
/// relative to a tile of this size, within which f32 is good to a tenth of a millimetre.
const TILE_SIZE: f64 = 4096.0;

/// The curve visits cells of this many metres.
const CELL_SIZE: f64 = 4.0;

/// Fewer shapes than this are sorted before another thread has woken.
const PARALLEL_SHAPES: usize = 1 << 15;

/// The exact origin of the tile that an initial shape lies in.
pub fn tile_of(placement: &Placement) -> DVec3 {
    (placement.origin / TILE_SIZE + 0.5).floor() * TILE_SIZE + 0.0
}

/// Puts a zero bit before each bit.
fn spread(bits: u32) -> u64 {
    let steps = [
        (16, 0x0000_ffff_0000_ffff),
        (8, 0x00ff_00ff_00ff_00ff),
        (4, 0x0f0f_0f0f_0f0f_0f0f),
        (2, 0x3333_3333_3333_3333),
        (1, 0x5555_5555_5555_5555),
    ];
    steps.into_iter().fold(bits.into(), |bits: u64, (shift, mask)| (bits | bits << shift) & mask)
}

/// The cells start at a tile's corner, so the curve finishes one tile before it enters the next.
fn position_on_curve(origin: DVec3) -> u64 {
    let middle = f64::from(1_u32 << 31);
    let cell = |metres: f64| (((metres + TILE_SIZE / 2.0) / CELL_SIZE).floor() + middle) as u32;
    spread(cell(origin.x)) | spread(cell(origin.z)) << 1
}

/// The indices of `count` initial shapes, in order. `locate` gives a shape's placement and key. `shape` is called only
/// for shapes with the same cell and key, such as a feature that a file holds twice.
pub fn order_along_curve(
    count: usize,
    locate: impl Fn(usize) -> (Placement, u64),
    shape: impl Fn(usize) -> InitialShape,
) -> Vec<u32> {
    let entry = |index: usize| {
        let (placement, key) = locate(index);
        ([position_on_curve(placement.origin), key], index as u32)
    };
    let mut entries: Vec<_> = (0..count).map(entry).collect();
    if count < PARALLEL_SHAPES {
        entries.sort_unstable();
    } else {
        entries.par_sort_unstable();
    }
    for ties in entries.chunk_by_mut(|a, b| a.0 == b.0).filter(|ties| ties.len() > 1) {
        ties.sort_by_cached_key(|&(_, index)| describe(&shape(index as usize)));
    }
    entries.into_iter().map(|(_, index)| index).collect()
}

/// All that can tell two shapes apart. Those that agree in it give the same bytes in either order.
fn describe(shape: &InitialShape) -> String {
    let InitialShape { placement, scope, geometry, feature, variant, .. } = shape;
    let properties = Vec::from_iter(feature.properties());
    format!("{variant:?}{placement:?}{:?}{properties:?}{scope:?}{geometry:?}", feature.id())
}

#[cfg(test)]
mod tests {
    use glam::dvec3;

    use super::*;

    #[test]
    fn the_curve_leaves_a_tile_only_once() {
        let steps = || (-30..30).map(|step| f64::from(step) * 256.0);
        let mut origins =
            Vec::from_iter(steps().flat_map(|x| steps().map(move |z| dvec3(x, 0.0, z))));
        origins.sort_by_key(|&origin| position_on_curve(origin));
        let mut tiles: Vec<_> = origins.iter().map(|&at| tile_of(&Placement::at(at))).collect();
        tiles.dedup();
        // From −7,680 to 7,424 m there are five tiles along each axis.
        assert_eq!(tiles.len(), 25);
    }
}
