//! A bounding volume hierarchy over marks: they are sorted, and each node bounds the next eight.
//!
//! The order is by label, then by initial shape along a space-filling curve, then by place within that shape. A
//! node also bounds labels and ranks, so a probe never walks through marks of other labels, nor through other
//! buildings if it asks only about its own.

use glam::{DVec3, Vec3};
use graftal_core::arith::Float;
use graftal_core::input::InitialShape;
use graftal_core::plain::{Mark, NOTHING, Probe, Vector};
use rayon::prelude::*;

use super::Marks;

const WIDTH: usize = 8;

/// The bits of a key that tell labels apart.
const LABEL_BITS: u32 = 7;

/// Ranges of x, y and z, and of label and rank. Integers are shifted to compare as signed ones, which all
/// vector units can.
#[derive(Clone, Copy)]
struct Extent {
    space: [[f32; 2]; 3],
    numbers: [[i32; 2]; 2],
}

/// The extents of its children, side by side.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Node {
    space: [[[f32; WIDTH]; 2]; 3],
    numbers: [[[i32; WIDTH]; 2]; 2],
}

pub(super) struct Tree {
    /// The numbers of the marks, in order.
    order: Vec<u32>,
    /// From the leaves up to the root.
    levels: Vec<Vec<Node>>,
}

impl Extent {
    fn new([low, high]: [Vector; 2], labels: [u32; 2], ranks: [u32; 2]) -> Self {
        Self {
            space: std::array::from_fn(|axis| [low.0[axis].get(), high.0[axis].get()]),
            numbers: [labels, ranks].map(|range| range.map(|number| (number ^ 1 << 31) as i32)),
        }
    }

    fn sought_by(probe: &Probe, rank: u32) -> Self {
        let ranks = if probe.stays_home().get() { [rank; 2] } else { [0, u32::MAX - 1] };
        Self::new(probe.bounds, probe.labels().map(|label| label.0), ranks)
    }
}

impl Node {
    /// The places without a child have no rank that anything seeks.
    fn of(children: impl Iterator<Item = Extent>) -> Self {
        let mut node = Self {
            space: [[[f32::INFINITY; WIDTH], [f32::NEG_INFINITY; WIDTH]]; 3],
            numbers: [[[i32::MAX; WIDTH], [i32::MIN; WIDTH]]; 2],
        };
        for (child, Extent { space, numbers }) in children.enumerate() {
            for end in 0..2 {
                (0..3).for_each(|axis| node.space[axis][end][child] = space[axis][end]);
                (0..2).for_each(|which| node.numbers[which][end][child] = numbers[which][end]);
            }
        }
        node
    }

    fn extent(&self) -> Extent {
        Extent {
            space: self.space.map(|[low, high]| {
                [
                    low.into_iter().fold(f32::INFINITY, f32::min),
                    high.into_iter().fold(f32::NEG_INFINITY, f32::max),
                ]
            }),
            numbers: self.numbers.map(|[low, high]| {
                [
                    low.into_iter().fold(i32::MAX, i32::min),
                    high.into_iter().fold(i32::MIN, i32::max),
                ]
            }),
        }
    }

    /// A bit for each child that has what is sought: its numbers, and with `IN_SPACE` its place too.
    #[inline(always)]
    fn meeting<const IN_SPACE: bool>(&self, sought: &Extent) -> u32 {
        let mut bits: [u32; WIDTH] = std::array::from_fn(|child| 1 << child);
        let mut keep = |meets: &dyn Fn(usize) -> bool| {
            (0..WIDTH).for_each(|child| bits[child] &= u32::from(meets(child)).wrapping_neg())
        };
        for ([low, high], [from, to]) in self.numbers.iter().zip(sought.numbers) {
            keep(&|child| (low[child] <= to) & (from <= high[child]));
        }
        for ([low, high], [from, to]) in self.space.iter().zip(sought.space).filter(|_| IN_SPACE) {
            keep(&|child| (low[child] <= to) & (from <= high[child]));
        }
        bits.into_iter().fold(0, |all, bit| all | bit)
    }

    fn bounds(&self, child: usize) -> [Vector; 2] {
        [0, 1].map(|end| {
            Vector(self.space.each_ref().map(|range| Float(range[end][child].to_bits())))
        })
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
        let [x, y, z] = ((point - self.low) * self.scale).as_uvec3().to_array().map(spread);
        y << 2 | x << 1 | z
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
        items.par_chunks(WIDTH).with_min_len(64).map(node).collect()
    } else {
        items.chunks(WIDTH).map(node).collect()
    }
}

impl Tree {
    pub fn new(marks: &Marks, is_parallel: bool) -> Self {
        let center = |mark: &Mark| Vec3::from(mark.body.center.0.map(Float::get));
        let spans =
            marks.map_pages(is_parallel, |page| Curve::span(page.map(|(_, mark)| center(&mark))));
        let curve = Curve::through(Curve::span(spans.into_iter().flatten()));
        let rank_bits = marks.ranks.len().next_power_of_two().ilog2();
        let key = |mark: &Mark| {
            let label = mark.label.0 >> 31 << (LABEL_BITS - 1)
                | (mark.label.0 << 1 >> 1).min((1 << (LABEL_BITS - 1)) - 1);
            let group =
                u64::from(label) << rank_bits | u64::from(marks.ranks[mark.initial.0 as usize]);
            group << (64 - LABEL_BITS - rank_bits)
                | curve.place(center(mark)) >> (LABEL_BITS + rank_bits - 1)
        };
        let keyed = marks.map_pages(is_parallel, |page| {
            Vec::from_iter(page.map(|(number, mark)| (key(&mark), number)))
        });
        let mut keyed: Vec<(u64, u32)> = keyed.concat();
        if is_parallel {
            keyed.par_sort_unstable_by_key(|&(key, _)| key);
        } else {
            keyed.sort_unstable_by_key(|&(key, _)| key);
        }
        let order: Vec<u32> = keyed.into_iter().map(|(_, number)| number).collect();

        let extent = |&number: &u32| {
            let mark = marks.mark(number);
            Extent::new(mark.bounds, [mark.label.0; 2], [marks.ranks[mark.initial.0 as usize]; 2])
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

    /// The least measure of the marks whose bounds meet the probe's.
    #[inline]
    pub fn least_within(&self, probe: &Probe, rank: u32, measure: impl Fn(u32) -> u32) -> u32 {
        let (sought, top, mut least) =
            (Extent::sought_by(probe, rank), self.levels.len() - 1, NOTHING);
        let Some(root) = self.levels[top].first() else { return least };
        // For each level, the children of its open node that are still to be visited.
        let mut waiting = [0; u32::BITS as usize];
        let (mut level, mut node) = (top, 0);
        waiting[top] = root.meeting::<true>(&sought);
        while level <= top && least > 0 {
            let Some(child) = children(waiting[level]).next() else {
                (level, node) = (level + 1, node / WIDTH);
                continue;
            };
            waiting[level] &= !(1 << child);
            if level == 0 {
                least = least.min(measure(self.order[node * WIDTH + child]));
            } else {
                (level, node) = (level - 1, node * WIDTH + child);
                waiting[level] = self.levels[level][node].meeting::<true>(&sought);
            }
        }
        least
    }

    /// The least measure, where that is the word of a distance.
    pub fn nearest(&self, probe: &Probe, rank: u32, measure: impl Fn(u32) -> u32) -> u32 {
        let (sought, mut least) = (Extent::sought_by(probe, rank), NOTHING);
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
            let (node, first) = (&self.levels[level][index], open.len());
            let placed =
                |child: usize| (probe.gap(node.bounds(child)).0, level, index * WIDTH + child);
            open.extend(children(node.meeting::<false>(&sought)).map(placed));
            open[first..].sort_unstable_by(|a, b| b.cmp(a));
        }
        least
    }
}
