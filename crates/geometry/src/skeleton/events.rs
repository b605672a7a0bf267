//! Finds the next moment at which the front must be mended.

use glam::{DVec2, dvec2};

use super::{Corner, Sweep};

/// Reflex corners are tested against an edge this many at a time.
const LANES: usize = 4;

/// The front's reflex corners, which alone can run into an edge.
#[derive(Default)]
pub(super) struct Reflex {
    groups: Vec<Group>,
    count: usize,
}

/// Coordinates side by side, so that the compiler can use vector instructions. A lane without a corner
/// holds NaN, which fails every test.
struct Group {
    x: [f64; LANES],
    y: [f64; LANES],
    velocity_x: [f64; LANES],
    velocity_y: [f64; LANES],
}

impl Reflex {
    fn push(&mut self, corner: &Corner) {
        let lane = self.count % LANES;
        if lane == 0 {
            let empty = [f64::NAN; LANES];
            self.groups.push(Group { x: empty, y: empty, velocity_x: empty, velocity_y: empty });
        }
        let group = &mut self.groups[self.count / LANES];
        group.x[lane] = corner.position.x;
        group.y[lane] = corner.position.y;
        group.velocity_x[lane] = corner.velocity.x;
        group.velocity_y[lane] = corner.velocity.y;
        self.count += 1;
    }
}

impl Sweep {
    /// How long until the next event, and its time. The tip of a thin spike is so fast that the one must not
    /// be worked out from the other.
    pub(super) fn next_event(&self, end: f64, reflex: &mut Reflex) -> (f64, f64) {
        // First the edge events, at which an edge shrinks to nothing, and the changes of speed.
        let mut soonest = f64::INFINITY;
        let mut change = end;
        reflex.groups.clear();
        reflex.count = 0;
        for start in &self.corners {
            let end = &self.corners[start.next];
            let skeleton_face = &self.skeleton_faces[start.skeleton_face];
            let along = |vector: DVec2| vector.dot(skeleton_face.direction());
            change = skeleton_face.change.map_or(change, |(time, _)| change.min(time));
            let shrinking = along(start.velocity - end.velocity);
            let collapse = along(end.position - start.position).max(0.0) / shrinking;
            soonest = if (shrinking > 1e-12) & (collapse < soonest) { collapse } else { soonest };
            if self.skeleton_faces[start.before].inward.perp_dot(skeleton_face.inward) < 1e-9 {
                reflex.push(start);
            }
        }
        // Then the split events, at which a reflex corner runs into an edge.
        for start in &self.corners {
            for group in &reflex.groups {
                soonest = self.sooner_split(start, group, soonest);
            }
        }
        if self.time + soonest < change {
            (soonest, self.time + soonest)
        } else {
            (change - self.time, change)
        }
    }

    /// When one of the corners first hits the edge that begins at `start`, or `soonest` if that is earlier.
    #[inline(always)]
    fn sooner_split(&self, start: &Corner, group: &Group, mut soonest: f64) -> f64 {
        let skeleton_face = &self.skeleton_faces[start.skeleton_face];
        let inward = skeleton_face.inward;
        let position = |lane: usize| dvec2(group.x[lane], group.y[lane]);
        let velocity = |lane: usize| dvec2(group.velocity_x[lane], group.velocity_y[lane]);
        // How far each corner is from the edge's line, and how fast that gap closes.
        let distances: [f64; LANES] =
            std::array::from_fn(|lane| inward.dot(position(lane) - start.position));
        let closing: [f64; LANES] =
            std::array::from_fn(|lane| skeleton_face.speed - inward.dot(velocity(lane)));
        let reaches_line = |lane: usize, within: f64| {
            (distances[lane] > self.tolerance) & (distances[lane] < closing[lane] * within)
        };
        if !(0..LANES).fold(false, |any, lane| any | reaches_line(lane, soonest)) {
            return soonest;
        }
        std::hint::cold_path();
        for lane in 0..LANES {
            if reaches_line(lane, soonest) {
                // It hits the edge if it reaches the line between the edge's ends, as they will be then.
                let time = distances[lane] / closing[lane];
                let past = |end: &Corner| {
                    let offset =
                        position(lane) - end.position + (velocity(lane) - end.velocity) * time;
                    offset.dot(skeleton_face.direction())
                };
                if past(start) >= -self.tolerance
                    && past(&self.corners[start.next]) <= self.tolerance
                {
                    soonest = time;
                }
            }
        }
        soonest
    }
}
