//! Joins directed edges into loops.

use graftal_core::pooled::Pooled;

use crate::ring::split_at_repeats;
use crate::rings::Rings;

/// Up to this many edges are searched one by one, which is quicker than sorting them.
const FEW: usize = 12;

/// Joins directed edges into simple loops. As many leave each vertex as reach it; an edge and its
/// opposite cancel. The first loop starts with the first edge that stays.
pub fn chain(edges: &[(u32, u32)]) -> Rings {
    if edges.len() <= FEW { chain_few(edges) } else { chain_sorted(edges) }
}

pub(crate) fn chain_few(edges: &[(u32, u32)]) -> Rings {
    chain_by(edges, |from| (0..edges.len()).filter(move |&number| edges[number].0 == from))
}

pub(crate) fn chain_sorted(edges: &[(u32, u32)]) -> Rings {
    let mut sorted: Pooled<(u32, u32)> = edges.iter().map(|&(from, _)| from).zip(0..).collect();
    sorted.sort_unstable();
    chain_by(edges, |from| {
        let first = sorted.partition_point(|&(start, _)| start < from);
        let leaving = sorted[first..].iter().take_while(move |&&(start, _)| start == from);
        leaving.map(|&(_, number)| number as usize)
    })
}

/// `leaving` lists the numbers of the edges that start at a vertex, in rising order.
fn chain_by<I: Iterator<Item = usize>>(edges: &[(u32, u32)], leaving: impl Fn(u32) -> I) -> Rings {
    // Each edge cancels the first earlier one that runs the other way.
    let mut is_left = Pooled::filled(true, edges.len());
    let mut left = edges.len();
    for (number, &(from, to)) in edges.iter().enumerate() {
        let mut earlier = leaving(to).take_while(|&other| other < number);
        if let Some(opposite) = earlier.find(|&other| is_left[other] && edges[other].1 == from) {
            is_left[opposite] = false;
            is_left[number] = false;
            left -= 2;
        }
    }
    // From each edge's start, follow the first edge that is left until the path returns.
    let mut loops = Rings::with_capacity(left);
    let mut ring = Pooled::with_capacity(left);
    for &(start, _) in edges {
        if left == 0 {
            break;
        }
        ring.clear();
        let mut at = start;
        while let Some(next) = leaving(at).find(|&edge| is_left[edge]) {
            is_left[next] = false;
            ring.push(std::mem::replace(&mut at, edges[next].1));
            if at == start {
                break;
            }
        }
        left -= ring.len();
        split_at_repeats(&ring, &mut loops);
    }
    loops
}
