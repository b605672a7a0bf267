//! Copies of initial shapes, each with a seed and attrs of its own.

use glam::DVec3;
use graftal_core::input::{InitialShape, Membership};
use graftal_geometry::Bounds;

use crate::{Footprints, Variant};

impl Footprints {
    /// A copy of all shapes for each variant, in a square grid with half a copy's size between them.
    pub fn with_variants(&self, variants: Vec<Variant>) -> Self {
        let corners = self.shapes.iter().flat_map(|shape| {
            let to_scene = shape.placement.transform() * shape.scope.unit_transform();
            (0..8).map(move |corner: u8| {
                to_scene.transform_point3([1, 2, 4].map(|bit| f64::from(corner & bit != 0)).into())
            })
        });
        let step = Bounds::of(corners).size() * 1.5;
        let columns = (variants.len() as f64).sqrt().ceil() as u32;
        let copies = variants.iter().zip(0..).flat_map(|(variant, index): (&Variant, u32)| {
            self.shapes.iter().map(move |shape| {
                let mut copy = InitialShape {
                    variant: Some(Membership { index, seed: variant.seed }),
                    ..shape.clone()
                };
                copy.placement.origin +=
                    step * DVec3::new((index % columns).into(), 0.0, (index / columns).into());
                copy
            })
        });
        Self {
            shapes: copies.collect(),
            origin: self.origin.clone(),
            warnings: Vec::new(),
            source: (self.source.0.clone(), self.source.1.repeat(variants.len()).into()),
            variants,
        }
    }
}
