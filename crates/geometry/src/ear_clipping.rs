//! Triangulates a small ring without holes.
//!
//! This cuts the ears that earcut cuts, in the same order, so the two give the same triangles. It is quicker
//! on a few corners because it keeps the reflex ones, which alone can lie in an ear, as the bits of a word.
//! Earcut also has ways out of degenerate rings, and those rings are left to it.

use glam::DVec2;

pub const MAX_CORNERS: usize = u64::BITS as usize;

/// Appends two triangles fewer than the ring has corners, which are from 3 to [`MAX_CORNERS`]. `None` if
/// the ring is not counter-clockwise, or if at some point it has no ear; it may have appended some by then.
pub fn clip_ears(points: &[DVec2], triangles: &mut Vec<u32>) -> Option<()> {
    let count = points.len();
    let last = count - 1;
    let point = |corner: u8| points[usize::from(corner)];
    let is_reflex =
        |[a, b, c]: [DVec2; 3]| (b.y - a.y) * (c.x - b.x) - (b.x - a.x) * (c.y - b.y) >= 0.0;

    // A doubly linked list of the corners that are left. Straight corners count as reflex.
    let mut before: [u8; MAX_CORNERS] = const { counting_from(u8::MAX) };
    let mut after: [u8; MAX_CORNERS] = const { counting_from(1) };
    before[0] = last as u8;
    after[last] = 0;
    let mut reflex = 0_u64;
    let mut twice_area = 0.0;
    for (corner, &own) in points.iter().enumerate() {
        let previous = point(before[corner]);
        reflex |= u64::from(is_reflex([previous, own, point(after[corner])])) << corner;
        twice_area += (previous.x - own.x) * (own.y + previous.y);
    }
    (twice_area > 0.0 && points[0] != points[last]).then_some(())?;

    let mut tip = last as u8;
    let mut failures = 0;
    let mut left = count;
    while left > 2 {
        let first = before[usize::from(tip)];
        let next = after[usize::from(tip)];
        let ear = [point(first), point(tip), point(next)];
        let mut others = reflex & !(1 << first | 1 << next);
        let mut is_ear = reflex >> tip & 1 == 0;
        while is_ear && others != 0 {
            is_ear = !covers(ear, points[others.trailing_zeros() as usize]);
            others &= others - 1;
        }
        if is_ear {
            triangles.extend_from_slice(&[first.into(), tip.into(), next.into()]);
            after[usize::from(first)] = next;
            before[usize::from(next)] = first;
            // Only the ear's two neighbours have a new angle.
            reflex &= !(1 << first | 1 << next);
            reflex |=
                u64::from(is_reflex([point(before[usize::from(first)]), ear[0], ear[2]])) << first;
            reflex |=
                u64::from(is_reflex([ear[0], ear[2], point(after[usize::from(next)])])) << next;
            left -= 1;
            failures = 0;
        } else {
            failures += 1;
            (failures < left).then_some(())?;
        }
        tip = next;
    }
    Some(())
}

const fn counting_from(first: u8) -> [u8; MAX_CORNERS] {
    let mut numbers = [0; MAX_CORNERS];
    let mut index = 0;
    while index < MAX_CORNERS {
        numbers[index] = first.wrapping_add(index as u8);
        index += 1;
    }
    numbers
}

/// Whether the point lies in the triangle or on its border, other than at its first corner.
#[inline]
fn covers([a, b, c]: [DVec2; 3], point: DVec2) -> bool {
    let is_left_of = |from: DVec2, to: DVec2| {
        (from.x - point.x) * (to.y - point.y) >= (to.x - point.x) * (from.y - point.y)
    };
    // The bounds matter where rounding makes a point that is in line with a sliver seem to lie in it.
    (is_left_of(c, a) & is_left_of(a, b) & is_left_of(b, c))
        && point.cmpge(a.min(b).min(c)).all()
        && point.cmple(a.max(b).max(c)).all()
        && point != a
}
