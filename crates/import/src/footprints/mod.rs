//! Initial shapes, and where they came from.
//!
//! A reader fills blocks of polygons, in the file's own coordinates (`polygons`). These are projected
//! and checked (`project`), which leaves compact columns (`columns`). An [`InitialShape`] is built from
//! those when a run asks for it.

mod columns;
mod polygons;
mod project;
mod variants;

use std::collections::BTreeSet;
use std::sync::Arc;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::KindSet;
use graftal_core::input::{Feature, InitialShape, Membership, Placement, Property};
use rayon::prelude::*;

use crate::crs::Origin;
use columns::Columns;
pub(crate) use polygons::{PolygonBlock, PolygonBlockBuilder};
pub(crate) use project::project;
use variants::Copies;

/// The shapes that are worth a task.
pub(crate) const SHAPES_PER_TASK: usize = 2048;

/// The initial shapes of a run. Cloning them is cheap.
#[derive(Clone, Debug)]
pub struct Footprints {
    /// `None` for shapes that lie on no map.
    pub origin: Option<Origin>,
    pub warnings: Vec<Diagnostic>,
    /// The file's name; empty if there is none.
    file: String,
    store: Store,
    kinds: KindSet,
    has_details: bool,
}

#[derive(Clone, Debug)]
enum Store {
    /// Shapes of any geometry. For those of a file, also the number of each one's feature, from 1.
    Built(Arc<[InitialShape]>, Arc<[usize]>),
    Columns(Arc<Columns>),
    Copies(Arc<Copies>),
}

impl Default for Footprints {
    fn default() -> Self {
        Self::new(Vec::new())
    }
}

impl Footprints {
    /// Shapes that come from no file.
    pub fn new(shapes: Vec<InitialShape>) -> Self {
        Self::of_file(String::new(), shapes, Vec::new())
    }

    /// `numbers` has, for each shape, the number of its feature in the file, from 1.
    pub(crate) fn of_file(file: String, shapes: Vec<InitialShape>, numbers: Vec<usize>) -> Self {
        let kinds = shapes.iter().map(|shape| KindSet::of(&[shape.geometry.kind()]));
        Self {
            origin: None,
            warnings: Vec::new(),
            file,
            kinds: kinds.fold(KindSet::default(), KindSet::union),
            has_details: shapes
                .iter()
                .any(|shape| shape.variant.is_some() || !shape.feature.is_empty()),
            store: Store::Built(shapes.into(), numbers.into()),
        }
    }

    pub fn len(&self) -> usize {
        match &self.store {
            Store::Built(shapes, _) => shapes.len(),
            Store::Columns(columns) => columns.len(),
            Store::Copies(copies) => copies.original.len() * copies.variants.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn is_from_a_file(&self) -> bool {
        !self.file.is_empty()
    }

    /// The kinds of geometry among the shapes.
    pub fn kinds(&self) -> KindSet {
        self.kinds
    }

    /// Whether any shape has an id, a property or a variant.
    pub fn has_details(&self) -> bool {
        self.has_details
    }

    pub fn key(&self, index: usize) -> u64 {
        match &self.store {
            Store::Built(shapes, _) => shapes[index].key,
            Store::Columns(columns) => columns.entry(index).key(),
            Store::Copies(copies) => copies.original.key(copies.original_index(index)),
        }
    }

    pub fn placement(&self, index: usize) -> Placement {
        match &self.store {
            Store::Built(shapes, _) => shapes[index].placement,
            Store::Columns(columns) => columns.entry(index).placement(),
            Store::Copies(copies) => copies.placement(index),
        }
    }

    pub fn feature(&self, index: usize) -> Feature {
        match &self.store {
            Store::Built(shapes, _) => shapes[index].feature.clone(),
            Store::Columns(columns) => columns.entry(index).feature(),
            Store::Copies(copies) => copies.original.feature(copies.original_index(index)),
        }
    }

    pub fn variant(&self, index: usize) -> Option<Membership> {
        match &self.store {
            Store::Built(shapes, _) => shapes[index].variant,
            Store::Columns(_) => None,
            Store::Copies(copies) => Some(copies.membership(index)),
        }
    }

    pub fn shape(&self, index: usize) -> InitialShape {
        match &self.store {
            Store::Built(shapes, _) => shapes[index].clone(),
            Store::Columns(columns) => columns.entry(index).shape(),
            Store::Copies(copies) => InitialShape {
                placement: copies.placement(index),
                variant: Some(copies.membership(index)),
                ..copies.original.shape(copies.original_index(index))
            },
        }
    }

    /// The shapes at these indices, built on the calling thread.
    pub fn shapes(&self, indices: &[usize]) -> Arc<[InitialShape]> {
        indices.iter().map(|&index| self.shape(index)).collect()
    }

    pub fn all_shapes(&self) -> Arc<[InitialShape]> {
        if let Store::Built(shapes, _) = &self.store {
            return shapes.clone();
        }
        let indices = (0..self.len()).into_par_iter().with_min_len(SHAPES_PER_TASK);
        indices.map(|index| self.shape(index)).collect::<Vec<_>>().into()
    }

    /// Names the shape at `index` in a message.
    pub fn describe(&self, index: usize) -> String {
        if !self.is_from_a_file() {
            return format!("lot number {}", index + 1);
        }
        describe_feature(&self.file, self.feature(index).id(), self.feature_number(index))
    }

    fn feature_number(&self, index: usize) -> usize {
        match &self.store {
            Store::Built(_, numbers) => numbers[index],
            Store::Columns(columns) => columns.entry(index).feature_number(),
            Store::Copies(copies) => copies.original.feature_number(copies.original_index(index)),
        }
    }

    /// The variants that the shapes belong to.
    pub(crate) fn variants(&self) -> &[Variant] {
        if let Store::Copies(copies) = &self.store { &copies.variants } else { &[] }
    }

    /// The names of all properties that any shape has.
    pub(crate) fn property_names(&self) -> BTreeSet<&str> {
        match &self.store {
            _ if !self.has_details => BTreeSet::new(),
            Store::Built(shapes, _) => shapes
                .iter()
                .flat_map(|shape| shape.feature.properties())
                .map(|(name, _)| name)
                .collect(),
            Store::Columns(columns) => columns.property_names.iter().map(String::as_str).collect(),
            Store::Copies(copies) => copies.original.property_names(),
        }
    }

    /// Unlike [`feature`](Self::feature), this touches no reference count, which threads would contend for.
    pub(crate) fn property(&self, index: usize, name: &str) -> Option<Property<'_>> {
        let is_wanted = |(known, _): &(&str, Property)| *known == name;
        match &self.store {
            Store::Built(shapes, _) => Some(shapes[index].feature.properties().find(is_wanted)?.1),
            Store::Columns(columns) => Some(columns.entry(index).properties().find(is_wanted)?.1),
            Store::Copies(copies) => copies.original.property(copies.original_index(index), name),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Variant {
    pub seed: u64,
    /// Attrs and their values, as typed.
    pub set: Vec<(String, String)>,
}

pub(crate) fn describe_feature(file: &str, id: Option<&str>, number: usize) -> String {
    match id {
        Some(id) => format!("{file}: feature {id:?}"),
        None => format!("{file}: feature number {number}"),
    }
}

/// Says that a feature is left out. `part` counts from 0, and is given if the feature has several.
pub(crate) fn left_out(feature: &str, part: Option<usize>, cause: &str) -> String {
    match part {
        None => format!("{feature} is left out: {cause}"),
        Some(part) => format!("{feature}: part {} is left out: {cause}", part + 1),
    }
}
