//! Assembles polygons from the modules that open them and mark their corners.

use super::{Action, PolygonModule};

/// A polygon: the module that opened it, and its corners.
pub type Polygon = (PolygonModule, Vec<[f32; 3]>);

/// Polygons nest: a corner belongs to the innermost that is open. One that is traced by steps starts
/// where it was opened; one that is given by corners has only those. One that is never closed, or has
/// fewer than three corners, is nothing.
pub fn polygons(polygon_modules: &mut [PolygonModule]) -> Vec<Polygon> {
    polygon_modules
        .sort_unstable_by_key(|polygon_module| (polygon_module.string, polygon_module.module));
    // Threads deliver modules in any order. Now that they are sorted, follow each string with a stack of open
    // polygons.
    let mut done = Vec::new();
    for polygon_modules in polygon_modules.chunk_by(|a, b| a.string == b.string) {
        let mut open: Vec<Polygon> = Vec::new();
        for polygon_module in polygon_modules {
            match (polygon_module.action, open.last_mut()) {
                (Action::BeginPolygon, _) => open.push((*polygon_module, Vec::new())),
                (Action::EndPolygon, _) => done.extend(open.pop()),
                (action, Some((opening, corners))) => {
                    corners.extend(
                        (corners.is_empty() && action != Action::Corner)
                            .then_some(opening.position),
                    );
                    corners.push(polygon_module.position);
                }
                (_, None) => {}
            }
        }
    }
    // Merge consecutive corners that differ only by rounding, relative to the polygon's size. That includes a last
    // corner that returns to the first.
    for (_, corners) in &mut done {
        let size = corners.iter().map(|corner| distance(corner, &corners[0])).fold(0.0, f32::max);
        let same = |a: &[f32; 3], b: &[f32; 3]| distance(a, b) <= 1e-4 * size;
        corners.dedup_by(|a, b| same(a, b));
        if corners.len() > 1 && same(&corners[0], &corners[corners.len() - 1]) {
            corners.pop();
        }
    }
    done.retain(|(_, corners)| corners.len() >= 3);
    done
}

fn distance(a: &[f32; 3], b: &[f32; 3]) -> f32 {
    (0..3).map(|axis| (a[axis] - b[axis]).abs()).fold(0.0, f32::max)
}
