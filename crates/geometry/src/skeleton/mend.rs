//! Mends the front after it has moved to an event.

use std::iter::{repeat_n, successors};

use glam::DVec2;
use graftal_core::pooled::Pooled;

use super::{Corner, SkeletonFace, Sweep};

/// Between neighbours nearer to parallel than this cosine, the faster gets a step. Their common corner
/// would otherwise shoot off along the slower.
const STEPPED: f64 = 0.85;

/// An edge of the front, between two groups of corners that meet.
#[derive(Clone, Copy)]
struct Segment {
    from: usize,
    to: usize,
    skeleton_face: usize,
}

/// Ends a list of segments.
const NONE: usize = usize::MAX;

/// Lists that each step fills afresh. Most have an item for each corner.
#[derive(Default)]
pub(super) struct Scratch {
    /// The corners' x and numbers, from left to right; and each corner's place there.
    order: Vec<(f64, usize)>,
    ranks: Vec<usize>,
    last_order: Vec<(f64, usize)>,
    /// The first of the corners that it meets.
    groups: Vec<usize>,
    touched: Vec<bool>,
    nodes: Vec<u32>,
    old: Pooled<Corner>,
    segments: Vec<Segment>,
    leaving: Leaving,
}

/// The segments that leave each group, as linked lists.
#[derive(Default)]
struct Leaving {
    first: Vec<usize>,
    next: Vec<usize>,
}

fn refill<T>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    list.clear();
    list.extend(items);
}

impl Leaving {
    fn list(&mut self, groups: usize, segments: &[Segment]) {
        refill(&mut self.first, repeat_n(NONE, groups));
        self.next.resize(segments.len(), NONE);
        for (index, segment) in segments.iter().enumerate().rev() {
            self.next[index] = std::mem::replace(&mut self.first[segment.from], index);
        }
    }

    fn of(&self, group: usize) -> impl Iterator<Item = usize> {
        let listed = |index: usize| (index != NONE).then_some(index);
        successors(listed(self.first[group]), move |&index| listed(self.next[index]))
    }

    /// Removes the segment that leaves the group, if there is just one.
    fn take_only(&mut self, group: usize) -> Option<usize> {
        let first = self.first[group];
        (*self.next.get(first)? == NONE).then(|| std::mem::replace(&mut self.first[group], NONE))
    }

    fn remove(&mut self, group: usize, index: usize) {
        let before = self.of(group).find(|&other| self.next[other] == index);
        match before {
            Some(before) => self.next[before] = self.next[index],
            None => self.first[group] = self.next[index],
        }
    }
}

/// Grows with the angle, clockwise from `from` to `to`, over (0, 4].
fn clockwise(from: DVec2, to: DVec2) -> f64 {
    let sin = to.perp_dot(from);
    let cos = from.dot(to);
    if sin > 1e-12 || sin >= -1e-12 && cos < 0.0 { 1.0 - cos } else { 3.0 + cos }
}

impl Sweep {
    /// Sorts the corners from left to right, and groups those that meet.
    fn find_groups(&self, Scratch { order, ranks, groups, .. }: &mut Scratch) {
        refill(groups, 0..self.corners.len());
        if order.len() == self.corners.len() {
            // The last step left them in its order, and since then few have passed each other.
            for sorted in 0..order.len() {
                let corner = order[sorted].1;
                let x = self.corners[corner].position.x;
                let mut place = sorted;
                while place > 0 && order[place - 1].0 > x {
                    order[place] = order[place - 1];
                    place -= 1;
                }
                order[place] = (x, corner);
            }
        } else {
            refill(order, self.corners.iter().map(|corner| corner.position.x).zip(0..));
            order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        }
        ranks.resize(order.len(), 0);
        let mut join = |a: usize, b: usize| {
            let low = groups[a].min(groups[b]);
            let high = groups[a].max(groups[b]);
            groups.iter_mut().filter(|group| **group == high).for_each(|group| *group = low);
        };
        for (rank, &(x, a)) in order.iter().enumerate() {
            ranks[a] = rank;
            let corner = &self.corners[a];
            let near = 2.0 * self.tolerance;
            for &(_, b) in order[rank + 1..].iter().take_while(|other| other.0 - x <= near) {
                if self.corners[b].position.distance(corner.position) <= near {
                    join(a, b);
                }
            }
            // An edge that has shrunk to nothing goes, even if rounding has left its ends side by side.
            let end = &self.corners[corner.next];
            let direction = self.skeleton_faces[corner.skeleton_face].direction();
            if (end.position - corner.position).dot(direction) <= self.tolerance
                && (end.velocity - corner.velocity).dot(direction) < 0.0
            {
                join(a, corner.next);
            }
        }
    }

    /// The front's edges, divided at every group that lies on them. Those groups count as touched.
    fn find_segments(&self, Scratch { order, ranks, groups, touched, segments, .. }: &mut Scratch) {
        let mut stops: Vec<(f64, usize)> = Vec::new();
        segments.clear();
        for (corner, &from) in self.corners.iter().zip(&*groups) {
            let to = groups[corner.next];
            let skeleton_face = corner.skeleton_face;
            if from == to {
                continue;
            }
            let start = self.corners[from].position;
            let span = self.corners[to].position - start;
            let length = span.length_squared();
            let near = 2.0 * self.tolerance;
            // Only corners between its ends in x can lie on it.
            let left = ranks[from].min(ranks[to]);
            let right = ranks[from].max(ranks[to]);
            let before =
                order[..left].iter().rev().take_while(|other| order[left].0 - other.0 <= near);
            let after =
                order[right + 1..].iter().take_while(|other| other.0 - order[right].0 <= near);
            let most_across = self.tolerance * self.tolerance * length;
            let mut try_stop = |&(_, other): &(f64, usize)| {
                let offset = self.corners[other].position - start;
                if span.perp_dot(offset).powi(2) <= most_across {
                    std::hint::cold_path();
                    let along = offset.dot(span);
                    if along > 0.0 && along < length && groups[other] == other {
                        stops.push((along, other));
                    }
                }
            };
            order[left + 1..right].iter().for_each(&mut try_stop);
            before.for_each(&mut try_stop);
            after.for_each(&mut try_stop);
            let mut from = from;
            if !stops.is_empty() {
                stops.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
                for (_, to) in stops.drain(..) {
                    touched[to] = true;
                    segments.push(Segment {
                        from: std::mem::replace(&mut from, to),
                        to,
                        skeleton_face,
                    });
                }
            }
            segments.push(Segment { from, to, skeleton_face });
        }
    }

    /// With `everywhere`, every corner gets its velocity afresh.
    pub(super) fn mend(&mut self, everywhere: bool, scratch: &mut Scratch) {
        // 1. Find what has met. Only at the groups that this touches does the skeleton get a node.
        if everywhere {
            scratch.order.clear();
        }
        self.find_groups(scratch);
        refill(&mut scratch.touched, repeat_n(everywhere, self.corners.len()));
        for (corner, &group) in scratch.groups.iter().enumerate() {
            scratch.touched[group] |= corner != group;
        }
        self.find_segments(scratch);
        let Scratch { order, last_order, groups, touched, nodes, old, segments, leaving, .. } =
            scratch;
        std::mem::swap(old, &mut self.corners);
        leaving.list(old.len(), segments);
        let mut any_doubled = false;
        for segment in &*segments {
            let is_doubled = leaving.of(segment.to).any(|other| segments[other].to == segment.from);
            if is_doubled || self.new_speed(segment.skeleton_face).is_some() {
                touched[segment.from] = true;
                touched[segment.to] = true;
            }
            any_doubled |= is_doubled;
        }

        // 2. End the paths of the corners there, and the edges that cancel or change their speed.
        refill(nodes, old.iter().map(|corner| corner.node));
        for (corner, &group) in groups.iter().enumerate().filter(|(_, group)| touched[**group]) {
            // A group is named after its first corner.
            if corner == group {
                nodes[group] = self.node_for(old[corner]);
            }
            self.end_path(old[corner], nodes[group]);
        }
        if any_doubled {
            self.cancel_opposites(segments, nodes);
            leaving.list(old.len(), segments);
        }
        self.change_speeds(segments, nodes);

        // 3. Each segment that is left starts at a new corner, which has its group's place in the order.
        let corner = |&Segment { from, skeleton_face, .. }: &Segment| Corner {
            node: nodes[from],
            skeleton_face,
            ..old[from]
        };
        self.corners.clear();
        self.corners.extend(segments.iter().map(corner));
        std::mem::swap(order, last_order);
        order.clear();
        for &(x, group) in &*last_order {
            leaving.of(group).for_each(|corner| order.push((x, corner)));
        }

        // 4. Join each segment to one that leaves where it ends.
        for (index, segment) in segments.iter().enumerate() {
            // The inside is on the left, so the next edge is the first one clockwise from the way back.
            let direction =
                |segment: usize| self.skeleton_faces[segments[segment].skeleton_face].direction();
            let angle = |choice: &usize| clockwise(-direction(index), direction(*choice));
            let next = leaving.take_only(segment.to).unwrap_or_else(|| {
                let best = leaving.of(segment.to).min_by(|a, b| angle(a).total_cmp(&angle(b)));
                let best = best.expect("as many edges leave a node as reach it");
                leaving.remove(segment.to, best);
                best
            });
            if touched[segment.to] {
                self.join(index, next);
            } else {
                self.link(index, next);
            }
        }
    }

    /// The speed that this face's edge is due to take on by now.
    fn new_speed(&self, skeleton_face: usize) -> Option<f64> {
        self.skeleton_faces[skeleton_face]
            .change
            .filter(|&(time, _)| time <= self.time)
            .map(|(_, speed)| speed)
    }

    /// Edges that lie on each other end here.
    fn cancel_opposites(&mut self, segments: &mut Vec<Segment>, nodes: &[u32]) {
        let mut kept: Vec<Segment> = Vec::with_capacity(segments.len());
        for &segment in &*segments {
            match kept.iter().position(|other| (other.from, other.to) == (segment.to, segment.from))
            {
                Some(other) => [kept.remove(other), segment].into_iter().for_each(
                    |Segment { from, to, skeleton_face }| {
                        self.add_border(skeleton_face, nodes[to], nodes[from])
                    },
                ),
                None => kept.push(segment),
            }
        }
        *segments = kept;
    }

    /// Where an edge is due to change its speed, its face ends along the front and a new one begins there.
    fn change_speeds(&mut self, segments: &mut [Segment], nodes: &[u32]) {
        for skeleton_face in 0..self.skeleton_faces.len() {
            let Some(speed) = self.new_speed(skeleton_face) else { continue };
            self.skeleton_faces[skeleton_face].change = None;
            let later = self.skeleton_faces.len();
            let changed = SkeletonFace { speed, ..self.skeleton_faces[skeleton_face] };
            self.skeleton_faces.push(changed);
            for segment in
                segments.iter_mut().filter(|segment| segment.skeleton_face == skeleton_face)
            {
                self.add_border(skeleton_face, nodes[segment.to], nodes[segment.from]);
                self.add_border(later, nodes[segment.from], nodes[segment.to]);
                segment.skeleton_face = later;
            }
        }
    }

    /// Makes the edge of corner `next` follow that of `previous`.
    #[inline]
    fn link(&mut self, previous: usize, next: usize) {
        self.corners[previous].next = next;
        self.corners[next].before = self.corners[previous].skeleton_face;
    }

    /// Links two edges, and gives the corner between them the velocity that keeps it on both.
    fn join(&mut self, previous: usize, next: usize) {
        self.link(previous, next);
        let before = self.corners[previous].skeleton_face;
        let after = self.corners[next].skeleton_face;
        let a = &self.skeleton_faces[before];
        let b = &self.skeleton_faces[after];
        let cos = a.inward.dot(b.inward);
        if cos > STEPPED && a.speed.max(b.speed) * cos > a.speed.min(b.speed) + 1e-9 {
            // The step is an edge without length, square to the faster, which stands still and grows.
            let inward = if b.speed > a.speed { b.inward } else { -a.inward }.perp();
            let step = self.corners.len();
            let skeleton_face = self.skeleton_faces.len();
            self.skeleton_faces.push(SkeletonFace { edge: None, inward, speed: 0.0, change: None });
            let corner = Corner { skeleton_face, ..self.corners[next] };
            self.corners.push(corner);
            self.join(previous, step);
            return self.join(step, next);
        }
        // At equal speeds the corner follows the bisector, in a form that holds for edges in line too.
        // Edges that run against each other have no crossing to follow.
        let sin = a.inward.perp_dot(b.inward);
        self.corners[next].velocity = if cos > 0.0 && (a.speed == b.speed || sin.abs() < 1e-12) {
            (a.inward + b.inward) * a.speed.max(b.speed) / (1.0 + cos)
        } else if sin.abs() < 1e-12 {
            DVec2::ZERO
        } else {
            (a.inward.perp() * b.speed - b.inward.perp() * a.speed) / sin
        };
    }
}
