//! Checked footprints as flat arrays, in the blocks that they were read in.

use std::collections::BTreeSet;
use std::sync::Arc;

use glam::DVec2;
use graftal_core::feature::{Feature, FeatureTable, Property};
use graftal_core::input::{InitialShape, Placement};
use graftal_geometry::{Footprint, Placed};

/// The index has an entry for every so many shapes.
const INDEX_STRIDE: usize = 128;

#[derive(Debug)]
pub(super) struct Columns {
    blocks: Vec<Block>,
    /// The index of each block's first shape, and then the number of all shapes.
    starts: Vec<usize>,
    /// The block of every [`INDEX_STRIDE`]th shape, from which a look-up goes on.
    index: Vec<u32>,
    /// Those that any shape has.
    pub property_names: BTreeSet<String>,
}

#[derive(Debug)]
pub(super) struct Block {
    pub features: Arc<FeatureTable>,
    /// How many of the file's features come before those in the table.
    pub features_before: usize,
    /// These four have an entry for each shape.
    pub rows: Vec<u32>,
    pub keys: Vec<u64>,
    pub placements: Vec<Placement>,
    pub ends: Vec<Ends>,
    pub ring_lengths: Vec<u32>,
    /// (x, z) in metres from the shape's placement.
    pub points: Vec<DVec2>,
}

/// Where a shape's rings and points end, and those of the next shape start.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ends {
    pub rings: u32,
    pub points: u32,
}

impl Columns {
    pub fn new(blocks: Vec<Block>, property_names: BTreeSet<String>) -> Self {
        let mut starts = vec![0];
        let mut index = Vec::new();
        let mut end = 0;
        for (block, number) in blocks.iter().zip(0..) {
            end += block.keys.len();
            starts.push(end);
            index.resize(end.div_ceil(INDEX_STRIDE), number);
        }
        Self { blocks, starts, index, property_names }
    }

    pub fn len(&self) -> usize {
        self.starts[self.blocks.len()]
    }

    #[inline]
    pub fn entry(&self, index: usize) -> Entry<'_> {
        let mut block = self.index[index / INDEX_STRIDE] as usize;
        while self.starts[block + 1] <= index {
            block += 1;
        }
        Entry { block: &self.blocks[block], at: index - self.starts[block] }
    }
}

/// One shape.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    block: &'a Block,
    at: usize,
}

impl<'a> Entry<'a> {
    pub fn key(self) -> u64 {
        self.block.keys[self.at]
    }

    pub fn placement(self) -> Placement {
        self.block.placements[self.at]
    }

    pub fn feature(self) -> Feature {
        Feature::new(self.block.features.clone(), self.block.rows[self.at])
    }

    /// From 1.
    pub fn feature_number(self) -> usize {
        self.block.features_before + self.block.rows[self.at] as usize + 1
    }

    pub fn properties(self) -> impl Iterator<Item = (&'a str, Property<'a>)> {
        self.block.features.properties(self.block.rows[self.at])
    }

    pub fn shape(self) -> InitialShape {
        let Block { ends, ring_lengths, points, .. } = self.block;
        let start = self.at.checked_sub(1).map_or(Ends::default(), |before| ends[before]);
        let end = ends[self.at];
        let footprint = Footprint {
            points: &points[start.points as usize..end.points as usize],
            ring_lengths: &ring_lengths[start.rings as usize..end.rings as usize],
        };
        let Placed { scope, geometry, .. } = footprint.place();
        InitialShape {
            key: self.key(),
            feature: self.feature(),
            placement: self.placement(),
            scope,
            geometry,
            variant: None,
        }
    }
}
