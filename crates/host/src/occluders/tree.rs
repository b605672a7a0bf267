//! A bounding volume hierarchy over occluders: they are sorted, and each node bounds the next sixteen.
//!
//! The order is by label, then by initial shape along a space-filling curve, then by place within that shape. A
//! node also bounds labels and ranks, so a query never walks through occluders of other labels, nor through other
//! buildings if it asks only about its own.

use std::ops::Range;

use glam::{DVec3, Vec3};
use graftal_core::formulas::{NOTHING, Occluder, QueryRecord, Vector};
use graftal_core::input::InitialShape;
use rayon::prelude::*;

use super::{Occluders, read};

pub const WIDTH: usize = 16;

/// The bits of a key that tell labels apart.
const LABEL_BITS: u32 = 7;

/// Ranges of x, y, z, label and rank. All are mapped to signed integers of the same order, which every vector unit
/// can compare.
#[derive(Clone, Copy)]
pub struct Extent {
    pub low: [i32; 5],
    pub high: [i32; 5],
}

/// The extents of its children, side by side.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Node {
    pub low: [[i32; WIDTH]; 5],
    pub high: [[i32; WIDTH]; 5],
}

pub struct Tree {
    /// The numbers of the occluders, in order.
    pub order: Vec<u32>,
    /// From the leaves up to the root.
    pub levels: Vec<Vec<Node>>,
}

/// From the bits of a float to an integer of the same order, and back.
#[inline(always)]
fn ordered(bits: i32) -> i32 {
    bits ^ (bits >> 31 & i32::MAX)
}

impl Extent {
    #[inline(always)]
    fn new(bounds: [Vector; 2], labels: [u32; 2], ranks: [u32; 2]) -> Self {
        let end = |end: usize| {
            let [x, y, z] = bounds[end].0;
            let signed = |number: u32| (number ^ 1 << 31) as i32;
            [
                ordered(x.0 as i32),
                ordered(y.0 as i32),
                ordered(z.0 as i32),
                signed(labels[end]),
                signed(ranks[end]),
            ]
        };
        Self { low: end(0), high: end(1) }
    }
}

impl Occluders {
    #[inline(always)]
    pub fn sought_by(&self, query: &QueryRecord) -> Extent {
        let [lowest, highest] = query.labels();
        let rank = self.ranks[query.initial.0 as usize];
        let ranks = if query.stays_home().get() { [rank; 2] } else { [0, u32::MAX - 1] };
        Extent::new(query.bounds, [lowest.0, highest.0], ranks)
    }
}

impl Node {
    /// The places without a child have no rank that anything seeks.
    fn of(children: impl Iterator<Item = Extent>) -> Self {
        let mut node = Self { low: [[i32::MAX; WIDTH]; 5], high: [[i32::MIN; WIDTH]; 5] };
        for (child, Extent { low, high }) in (0..WIDTH).zip(children) {
            for which in 0..5 {
                node.low[which][child] = low[which];
                node.high[which][child] = high[which];
            }
        }
        node
    }

    fn extent(&self) -> Extent {
        Extent {
            low: self.low.map(|low| low.into_iter().fold(i32::MAX, i32::min)),
            high: self.high.map(|high| high.into_iter().fold(i32::MIN, i32::max)),
        }
    }

    /// A bit for each child that meets what is sought in these ranges.
    #[inline(always)]
    fn meeting(&self, sought: &Extent, ranges: Range<usize>) -> u32 {
        let mut bits: [u32; WIDTH] = std::array::from_fn(|child| 1 << child);
        for which in ranges {
            for (child, bit) in bits.iter_mut().enumerate() {
                let meets = (self.low[which][child] <= sought.high[which])
                    & (sought.low[which] <= self.high[which][child]);
                *bit &= u32::from(meets).wrapping_neg();
            }
        }
        bits.into_iter().fold(0, |all, bit| all | bit)
    }

    fn bounds(&self, child: usize) -> [Vector; 2] {
        let corner = |end: &[[i32; WIDTH]; 5]| {
            Vector::from_words(0, &|axis| ordered(end[axis][child]) as u32)
        };
        [corner(&self.low), corner(&self.high)]
    }
}

fn children(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let child = bits.trailing_zeros() as usize;
        bits &= bits.wrapping_sub(1);
        (child < WIDTH).then_some(child)
    })
}

/// A place along Morton's curve through a cube, of 63 bits.
struct Curve {
    low: Vec3,
    scale: f32,
}

impl Curve {
    fn span(points: impl Iterator<Item = Vec3>) -> [Vec3; 2] {
        points.fold([Vec3::INFINITY, Vec3::NEG_INFINITY], |[low, high], point| {
            [low.min(point), high.max(point)]
        })
    }

    fn through([low, high]: [Vec3; 2]) -> Self {
        Self { low, scale: ((1 << 21) - 1) as f32 / (high - low).max_element() }
    }

    fn place(&self, point: Vec3) -> u64 {
        // Spreading puts two zeros after each of a coordinate's 21 bits, so that the three interleave.
        let masks = [
            0x001f_0000_0000_ffff,
            0x001f_0000_ff00_00ff,
            0x100f_00f0_0f00_f00f,
            0x10c3_0c30_c30c_30c3,
            0x1249_2492_4924_9249,
        ];
        let spread = |cell: u32| {
            masks
                .iter()
                .zip([32, 16, 8, 4, 2])
                .fold(u64::from(cell), |bits, (mask, shift)| (bits | bits << shift) & mask)
        };
        let cell = ((point - self.low) * self.scale).as_uvec3();
        spread(cell.y) << 2 | spread(cell.x) << 1 | spread(cell.z)
    }
}

pub(super) fn ranks(shapes: &[InitialShape]) -> Vec<u32> {
    let center = |shape: &InitialShape| {
        (shape.placement.origin + DVec3::from(shape.scope.center())).as_vec3()
    };
    let curve = Curve::through(Curve::span(shapes.iter().map(center)));
    let mut order: Vec<(u64, u32)> =
        shapes.iter().map(|shape| curve.place(center(shape))).zip(0..).collect();
    order.sort_unstable();
    let mut ranks = vec![0; shapes.len()];
    order.iter().zip(0..).for_each(|(&(_, shape), rank)| ranks[shape as usize] = rank);
    ranks
}

fn map_chunks<T: Sync>(
    items: &[T],
    is_parallel: bool,
    node: impl Fn(&[T]) -> Node + Sync + Send,
) -> Vec<Node> {
    if is_parallel {
        items.par_chunks(WIDTH).with_min_len(32).map(node).collect()
    } else {
        items.chunks(WIDTH).map(node).collect()
    }
}

impl Tree {
    pub fn new(occluders: &Occluders, is_parallel: bool) -> Self {
        let center = |occluder: &Occluder| {
            let [x, y, z] = occluder.body.center.0;
            Vec3::new(x.get(), y.get(), z.get())
        };
        let spans = occluders.map_pages(is_parallel, |_, page| {
            Curve::span(page.iter().map(|words| center(&read(words))))
        });
        let curve = Curve::through(Curve::span(spans.into_iter().flatten()));
        // 1. Sort the occluders by a key of 64 bits: the label, the rank of the initial shape, and as much of
        // the place along the curve as still fits. A key that is cut short only makes the tree less tight.
        let rank_bits = occluders.ranks.len().next_power_of_two().ilog2();
        let key = |occluder: &Occluder| {
            let label = occluder.label.0 >> 31 << (LABEL_BITS - 1)
                | (occluder.label.0 << 1 >> 1).min((1 << (LABEL_BITS - 1)) - 1);
            let group = u64::from(label) << rank_bits
                | u64::from(occluders.ranks[occluder.initial.0 as usize]);
            group << (64 - LABEL_BITS - rank_bits)
                | curve.place(center(occluder)) >> (LABEL_BITS + rank_bits - 1)
        };
        let keyed = occluders.map_pages(is_parallel, |first, page| {
            Vec::from_iter(page.iter().map(|words| key(&read(words))).zip(first..))
        });
        let mut keyed: Vec<(u64, u32)> = keyed.concat();
        if is_parallel {
            keyed.par_sort_unstable_by_key(|&(key, _)| key);
        } else {
            keyed.sort_unstable_by_key(|&(key, _)| key);
        }
        let order: Vec<u32> = keyed.into_iter().map(|(_, number)| number).collect();

        // 2. Bound each run of sixteen, and then each run of those nodes, up to the root. The children of
        // node n are thus at 16 n and after in the level below, and no node needs pointers.
        let extent = |&number: &u32| {
            let occluder = occluders.occluder(number);
            Extent::new(
                occluder.bounds,
                [occluder.label.0; 2],
                [occluders.ranks[occluder.initial.0 as usize]; 2],
            )
        };
        let mut levels =
            vec![map_chunks(&order, is_parallel, |leaves| Node::of(leaves.iter().map(extent)))];
        while let Some(below) = levels.last().filter(|level| level.len() > 1) {
            levels.push(map_chunks(below, is_parallel, |nodes| {
                Node::of(nodes.iter().map(Node::extent))
            }));
        }
        Self { order, levels }
    }

    /// The one or two lowest nodes that have all the sought labels and ranks below them, and their level.
    pub fn start_for(&self, sought: &Extent) -> (usize, [Option<u32>; 2]) {
        let mut level = self.levels.len() - 1;
        let mut nodes = [Some(0), None];
        // Go down while at most two children have any of them. They are adjacent in the order, so they
        // straddle at most one border between nodes until they fill more than a node.
        while level > 0 {
            let mut below = [None; 2];
            let mut count = 0;
            for node in nodes.into_iter().flatten() {
                for child in children(self.levels[level][node as usize].meeting(sought, 3..5)) {
                    let Some(place) = below.get_mut(count) else { return (level, nodes) };
                    *place = Some(node * WIDTH as u32 + child as u32);
                    count += 1;
                }
            }
            level -= 1;
            nodes = below;
        }
        (level, nodes)
    }

    /// The least measure of the occluders whose bounds meet the query's.
    #[inline]
    pub fn least_within(&self, sought: &Extent, measure: impl Fn(u32) -> u32) -> u32 {
        let top = self.levels.len() - 1;
        let mut least = NOTHING;
        let Some(root) = self.levels[top].first() else { return least };
        // For each level, the children of its open node that are still to be visited.
        let mut waiting = [0; u32::BITS as usize];
        let mut level = top;
        let mut node = 0;
        waiting[top] = root.meeting(sought, 0..5);
        // Depth first, without a stack: a node's parent follows from its number. No measure is below 0.
        while level <= top && least > 0 {
            let Some(child) = children(waiting[level]).next() else {
                level += 1;
                node /= WIDTH;
                continue;
            };
            waiting[level] &= !(1 << child);
            if level == 0 {
                least = least.min(measure(self.order[node * WIDTH + child]));
            } else {
                level -= 1;
                node = node * WIDTH + child;
                waiting[level] = self.levels[level][node].meeting(sought, 0..5);
            }
        }
        least
    }

    /// The least measure, where that is the word of a distance.
    pub fn nearest(
        &self,
        query: &QueryRecord,
        sought: &Extent,
        measure: impl Fn(u32) -> u32,
    ) -> u32 {
        let mut least = NOTHING;
        // Branch and bound. Each open node comes with the gap to its bounds, which nothing below it can
        // beat, and the nearest children are opened first.
        let mut open =
            Vec::from_iter((!self.order.is_empty()).then_some((0, self.levels.len(), 0)));
        while let Some((gap, level, index)) = open.pop() {
            if gap >= least {
                continue;
            }
            let Some(level) = level.checked_sub(1) else {
                least = least.min(measure(self.order[index]));
                continue;
            };
            let node = &self.levels[level][index];
            let first = open.len();
            let placed =
                |child: usize| (query.gap(node.bounds(child)).0, level, index * WIDTH + child);
            open.extend(children(node.meeting(sought, 3..5)).map(placed));
            open[first..].sort_unstable_by(|a, b| b.cmp(a));
        }
        least
    }
}
