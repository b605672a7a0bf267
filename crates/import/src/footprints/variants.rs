//! Copies of initial shapes, each with a seed and attrs of its own.

use std::sync::Arc;

use glam::DVec3;
use graftal_core::graph::KindSet;
use graftal_core::input::{Membership, Placement};
use graftal_geometry::Bounds;
use rayon::prelude::*;

use super::{Footprints, SHAPES_PER_TASK, Store, Variant};

/// All shapes of the original for the first variant, then all for the second, and so on.
#[derive(Debug)]
pub(super) struct Copies {
    pub original: Footprints,
    pub variants: Vec<Variant>,
    /// From one copy to the next in the grid.
    step: DVec3,
    columns: u32,
}

impl Copies {
    pub fn original_index(&self, index: usize) -> usize {
        index % self.original.len()
    }

    pub fn membership(&self, index: usize) -> Membership {
        let variant = index / self.original.len();
        Membership { index: variant as u32, seed: self.variants[variant].seed }
    }

    pub fn placement(&self, index: usize) -> Placement {
        let variant = self.membership(index).index;
        let cell =
            DVec3::new((variant % self.columns).into(), 0.0, (variant / self.columns).into());
        let mut placement = self.original.placement(self.original_index(index));
        placement.origin += self.step * cell;
        placement
    }
}

impl Footprints {
    /// A copy of all shapes for each variant, in a square grid with half a copy's size between them.
    pub fn with_variants(&self, variants: Vec<Variant>) -> Self {
        let bounds_of = |index: usize| {
            let shape = self.shape(index);
            let to_scene = shape.placement.transform() * shape.scope.unit_transform();
            Bounds::of((0..8).map(|corner: u8| {
                to_scene.transform_point3([1, 2, 4].map(|bit| f64::from(corner & bit != 0)).into())
            }))
        };
        let indices = (0..self.len()).into_par_iter().with_min_len(SHAPES_PER_TASK);
        let bounds = indices.map(bounds_of).reduce(|| Bounds::EMPTY, Bounds::union);
        let is_empty = self.is_empty() || variants.is_empty();
        let copies = Copies {
            original: self.clone(),
            step: bounds.size() * 1.5,
            columns: (variants.len() as f64).sqrt().ceil() as u32,
            variants,
        };
        Self {
            origin: self.origin.clone(),
            warnings: Vec::new(),
            file: self.file.clone(),
            store: Store::Copies(Arc::new(copies)),
            kinds: if is_empty { KindSet::default() } else { self.kinds },
            has_details: !is_empty,
        }
    }
}
