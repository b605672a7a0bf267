//! Initial shapes that take part in a run only to be seen by the queries of the others.
//!
//! A chunk of a scene is generated with such neighbours. The run measures how far each shape's occluders and queries
//! have reached, which tells whether any neighbour was missing.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::arith::Float;
use crate::formulas::{NOTHING, Occluder, QueryRecord};
use crate::types::Relation;

/// A rectangle on the ground of the scene: the least x and z, and then the greatest.
pub type Extent = [[f32; 2]; 2];

#[derive(Debug)]
pub struct Neighbours {
    /// How many of the input's shapes, from the first, are no neighbours.
    own: usize,
    /// For each of the others, through how many phases it is derived.
    phases: Vec<u32>,
    /// For each of all shapes.
    occluders: Vec<GrowingExtent>,
    queries: Vec<GrowingExtent>,
}

/// Any thread can widen it. Its sides are numbers that sort as their floats do; those of the least corner are
/// inverted, so that all four only grow, from 0.
#[derive(Debug, Default)]
struct GrowingExtent([AtomicU32; 4]);

fn sortable(number: f32) -> u32 {
    let bits = number.to_bits();
    if bits >> 31 == 0 { bits | 1 << 31 } else { !bits }
}

fn from_sortable(bits: u32) -> f32 {
    f32::from_bits(if bits >> 31 == 0 { !bits } else { bits & !(1 << 31) })
}

impl GrowingExtent {
    #[inline]
    fn include(&self, record: &Occluder, margin: f32) {
        let [low, high] = record.bounds.map(|corner| corner.0.map(Float::get));
        let sides = [
            !sortable(low[0] - margin),
            !sortable(low[2] - margin),
            sortable(high[0] + margin),
            sortable(high[2] + margin),
        ];
        for (known, side) in self.0.iter().zip(sides) {
            // Most records lie within the extent, and reading is much cheaper than writing.
            if known.load(Relaxed) < side {
                known.fetch_max(side, Relaxed);
            }
        }
    }

    fn get(&self) -> Option<Extent> {
        let [left, back, right, front] = self.0.each_ref().map(|side| side.load(Relaxed));
        (right != 0).then(|| [[!left, !back].map(from_sortable), [right, front].map(from_sortable)])
    }
}

impl Neighbours {
    /// For an input of `own` shapes that are generated, and then a neighbour for each of `phases`.
    pub fn new(own: usize, phases: Vec<u32>) -> Self {
        let extents = || (0..own + phases.len()).map(|_| GrowingExtent::default()).collect();
        Self { own, occluders: extents(), queries: extents(), phases }
    }

    /// The index of the first neighbour.
    pub fn first(&self) -> usize {
        self.own
    }

    /// Whether the shape at this index takes part in a phase, counted from 0.
    #[inline]
    pub fn is_derived_in(&self, shape: usize, phase: u32) -> bool {
        shape.checked_sub(self.own).is_none_or(|neighbour| phase < self.phases[neighbour])
    }

    /// Whether any shape takes part in this phase.
    pub fn needs_phase(&self, phase: u32) -> bool {
        self.own > 0 || self.phases.iter().any(|&phases| phase < phases)
    }

    #[inline]
    pub fn note_occluder(&self, occluder: &Occluder) {
        self.occluders[occluder.initial.0 as usize].include(occluder, 0.0);
    }

    /// Notes where an occluder would have to lie to change this answer.
    #[inline]
    pub fn note_query(&self, query: &QueryRecord, answer: u32) {
        if query.stays_home().get() {
            return;
        }
        let margin = match answer {
            _ if !query.asks(Relation::Distance).get() => 0.0,
            NOTHING => f32::INFINITY,
            // A little more than the distance, for rounding.
            distance => f32::from_bits(distance) * 1.001,
        };
        self.queries[query.initial.0 as usize].include(query, margin);
    }

    /// Around all occluders that the shape has left.
    pub fn occluder_extent(&self, shape: usize) -> Option<Extent> {
        self.occluders[shape].get()
    }

    /// Around all places where the shape has looked for the occluders of others.
    pub fn query_extent(&self, shape: usize) -> Option<Extent> {
        self.queries[shape].get()
    }
}
