//! A run of features as any format gives them: polygons in the file's own coordinates, not yet checked.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec2;
use graftal_core::feature::{FeatureTable, FeatureTableBuilder, Property};

pub(crate) struct PolygonBlock {
    pub(super) features: Arc<FeatureTable>,
    /// In the order of their features, each of which has at least one.
    pub(super) parts: Vec<Part>,
    pub(super) ring_lengths: Vec<u32>,
    pub(super) points: Vec<DVec2>,
}

/// A polygon of a feature, or what stands in its place.
#[derive(Clone)]
pub(super) struct Part {
    /// The feature's row in the block's table.
    pub row: u32,
    /// The polygon, or why it is none.
    pub polygon: Result<Polygon, Box<str>>,
}

/// An outline of at least one point, then its holes, as ranges of a block's columns.
#[derive(Clone)]
pub(super) struct Polygon {
    rings: Range<u32>,
    points: Range<u32>,
}

impl Polygon {
    pub fn rings(&self) -> Range<usize> {
        self.rings.start as usize..self.rings.end as usize
    }

    pub fn points(&self) -> Range<usize> {
        self.points.start as usize..self.points.end as usize
    }
}

impl PolygonBlock {
    pub(super) fn rings(&self, polygon: &Polygon) -> impl Iterator<Item = &[DVec2]> {
        let mut rest = &self.points[polygon.points()];
        let lengths = self.ring_lengths[polygon.rings()].iter();
        lengths.filter_map(move |&length| rest.split_off(..length as usize))
    }

    pub(super) fn outline(&self, polygon: &Polygon) -> &[DVec2] {
        self.rings(polygon).next().unwrap_or_default()
    }

    pub(super) fn outlines(&self) -> impl Iterator<Item = &[DVec2]> {
        self.parts.iter().flat_map(|part| &part.polygon).map(|polygon| self.outline(polygon))
    }
}

/// Fills blocks, one after another, in the same buffers. Points make a ring, rings a polygon, and
/// polygons and faults a feature: each is ended after its contents have been added.
#[derive(Default)]
pub(crate) struct PolygonBlockBuilder {
    features: FeatureTableBuilder,
    parts: Vec<Part>,
    ring_lengths: Vec<u32>,
    points: Vec<DVec2>,
    /// The first point of the ring that is being added.
    ring_start: usize,
    polygon_start: Lengths,
    feature_start: Lengths,
}

/// The lengths of the columns at some moment.
#[derive(Clone, Copy, Default)]
struct Lengths {
    parts: usize,
    rings: usize,
    points: usize,
}

impl PolygonBlockBuilder {
    fn lengths(&self) -> Lengths {
        Lengths {
            parts: self.parts.len(),
            rings: self.ring_lengths.len(),
            points: self.points.len(),
        }
    }

    #[inline]
    pub fn add_point(&mut self, point: DVec2) {
        // Adding zero turns −0 into 0, so that both give one key.
        self.points.push(point + 0.0);
    }

    #[inline]
    pub fn end_ring(&mut self) {
        self.ring_lengths.push((self.points.len() - self.ring_start) as u32);
        self.ring_start = self.points.len();
    }

    /// Its first ring must have a point.
    #[inline]
    pub fn end_polygon(&mut self) {
        let polygon = Polygon {
            rings: self.polygon_start.rings as u32..self.ring_lengths.len() as u32,
            points: self.polygon_start.points as u32..self.points.len() as u32,
        };
        self.parts.push(Part { row: self.features.next_row(), polygon: Ok(polygon) });
        self.polygon_start = self.lengths();
    }

    pub fn add_polygon(&mut self, rings: &[Vec<DVec2>]) {
        for ring in rings {
            ring.iter().for_each(|&point| self.add_point(point));
            self.end_ring();
        }
        self.end_polygon();
    }

    /// Adds a part that is no polygon. `cause` ends the sentence "… is left out:".
    pub fn add_fault(&mut self, cause: String) {
        self.parts.push(Part { row: self.features.next_row(), polygon: Err(cause.into()) });
    }

    /// The properties must come sorted by name, and no name twice.
    #[inline]
    pub fn end_feature<'a>(
        &mut self,
        id: Option<&str>,
        properties: impl IntoIterator<Item = (&'a str, Property<'a>)>,
    ) {
        self.features.push(id, properties);
        self.feature_start = self.lengths();
    }

    /// Forgets what was added since the last feature ended.
    pub fn discard_feature(&mut self) {
        let Lengths { parts, rings, points } = self.feature_start;
        self.parts.truncate(parts);
        self.ring_lengths.truncate(rings);
        self.points.truncate(points);
        self.ring_start = points;
        self.polygon_start = self.feature_start;
    }

    pub fn clear(&mut self) {
        self.features.clear();
        self.feature_start = Lengths::default();
        self.discard_feature();
    }

    /// The features so far, in no more memory than they need. The builder starts anew.
    pub fn finish(&mut self) -> PolygonBlock {
        let block = PolygonBlock {
            features: self.features.finish(),
            parts: self.parts.clone(),
            ring_lengths: self.ring_lengths.clone(),
            points: self.points.clone(),
        };
        self.clear();
        block
    }
}
