//! The largest upright rectangle in a face.
//!
//! The face is laid over with a grid through its corners, and with even lines between. The result is the
//! largest block of cells that lie inside, which is exact where all edges follow the axes. Its sides then
//! grow until they touch.

use glam::DVec2;

use crate::ring;
use crate::solid::Outline;

const EVEN_LINES: usize = 48;
const MOST_CORNER_LINES: usize = 96;

type Edge = (DVec2, DVec2);

/// The levels of the grid's lines across an axis, in rising order and more than `near` apart.
fn lines(edges: &[Edge], axis: usize, near: f64) -> Vec<f64> {
    let mut lines: Vec<f64> = edges.iter().map(|(corner, _)| corner[axis]).collect();
    lines.sort_by(f64::total_cmp);
    let low = lines[0];
    let high = lines[lines.len() - 1];
    lines = lines.iter().copied().step_by(lines.len().div_ceil(MOST_CORNER_LINES)).collect();
    lines.extend((0..=EVEN_LINES).map(|line| low + (high - low) * line as f64 / EVEN_LINES as f64));
    lines.sort_by(f64::total_cmp);
    lines.dedup_by(|a, b| *a - *b <= near);
    lines
}

/// How far along x the part of an edge between two levels of y reaches.
fn span_within((a, b): Edge, low: f64, high: f64) -> Option<[f64; 2]> {
    let from = a.y.min(b.y).max(low);
    let to = a.y.max(b.y).min(high);
    let x_at = |y: f64| a.x + (b.x - a.x) * (y - a.y) / (b.y - a.y);
    let [first, last] = if a.y == b.y { [a.x, b.x] } else { [x_at(from), x_at(to)] };
    (from <= to).then_some([first.min(last), first.max(last)])
}

/// Its least and greatest corner.
pub fn inner_rectangle(outline: &Outline) -> Option<[DVec2; 2]> {
    let edges: Vec<Edge> = outline.edges().collect();
    let near =
        1e-6 * edges.iter().map(|(corner, _)| corner.abs().max_element()).fold(0.0, f64::max);
    let xs = lines(&edges, 0, near);
    let ys = lines(&edges, 1, near);
    // For each column, where the run of inside cells that reaches the present row starts.
    let mut bottoms = vec![ys[0]; xs.len() - 1];
    let mut best = None;
    let mut best_area = 0.0;
    let mut spans: Vec<[f64; 2]> = Vec::new();
    let mut level_edges: Vec<Edge> = Vec::new();
    for row in ys.windows(2) {
        // A cell is inside if no edge passes through it, and the outline encloses its middle. Only the
        // edges that reach the middle of the row count for that.
        let middle = (row[0] + row[1]) / 2.0;
        spans.clear();
        spans.extend(
            edges
                .iter()
                .filter_map(|&edge| span_within(edge, row[0] + near / 2.0, row[1] - near / 2.0)),
        );
        level_edges.clear();
        level_edges.extend(edges.iter().filter(|(a, b)| (a.y > middle) != (b.y > middle)));
        for (bottom, cell) in bottoms.iter_mut().zip(xs.windows(2)) {
            let crossed =
                spans.iter().any(|&[low, high]| high > cell[0] + near && low < cell[1] - near);
            let center = DVec2::new((cell[0] + cell[1]) / 2.0, middle);
            if crossed || !ring::encloses(level_edges.iter().copied(), center) {
                *bottom = row[1];
            }
        }
        // Try the blocks whose top is this row: from each first column to each last, within a run of cells
        // that are inside. A block gets lower as it widens, so stop once even the rest of the run cannot win.
        let mut run_end = 0;
        for first in 0..bottoms.len() {
            if run_end <= first {
                run_end =
                    first + bottoms[first..].iter().take_while(|&&bottom| bottom < row[1]).count();
            }
            let mut bottom = ys[0];
            for last in first..run_end {
                bottom = bottom.max(bottoms[last]);
                let beats_best = |width: f64| width * (row[1] - bottom) > best_area * (1.0 + 1e-9);
                if !beats_best(xs[run_end] - xs[first]) {
                    break;
                }
                if beats_best(xs[last + 1] - xs[first]) {
                    best = Some([DVec2::new(xs[first], bottom), DVec2::new(xs[last + 1], row[1])]);
                    best_area = (xs[last + 1] - xs[first]) * (row[1] - bottom);
                }
            }
        }
    }
    let swap = |point: DVec2| DVec2::new(point.y, point.x);
    let swapped: Vec<Edge> = edges.iter().map(|&(a, b)| (swap(a), swap(b))).collect();
    Some(widened(&swapped, widened(&edges, best?, near).map(swap), near).map(swap))
}

/// The rectangle, with its left and right sides moved out to the nearest edges.
fn widened(edges: &[Edge], [low, high]: [DVec2; 2], near: f64) -> [DVec2; 2] {
    let spans = || edges.iter().filter_map(|&edge| span_within(edge, low.y + near, high.y - near));
    let middle = (low.x + high.x) / 2.0;
    let left = spans().map(|span| span[1]).filter(|&x| x < middle).max_by(f64::total_cmp);
    let right = spans().map(|span| span[0]).filter(|&x| x > middle).min_by(f64::total_cmp);
    [low.with_x(left.unwrap_or(low.x)), high.with_x(right.unwrap_or(high.x))]
}
