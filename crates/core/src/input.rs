//! What a run starts from: initial shapes, attr values, a seed and limits.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::arith::Int;
use crate::diagnostic::Diagnostic;
pub use crate::feature::{Feature, Property};
use crate::formulas::{Scope, Shape, Surroundings};
use crate::id::ShapeId;
use crate::mesh::Geometry;
use crate::neighbours::Neighbours;
pub use crate::types::Placement;
use crate::types::{AttrId, KindSet, Value};

/// A terminal has 24 bits for the index of its initial shape.
pub const MAX_INITIAL_SHAPES: usize = 1 << 24;

/// An axiom: a lot or a footprint.
#[derive(Clone, Debug, PartialEq)]
pub struct InitialShape {
    /// A hash of the feature's id, else of its geometry; never of its position in a file.
    pub key: u64,
    /// Its id and properties, for attrs, messages and exports.
    pub feature: Feature,
    pub placement: Placement,
    /// Relative to the placement.
    pub scope: Scope,
    pub geometry: Geometry,
    pub variant: Option<Membership>,
}

impl InitialShape {
    /// The identity that it starts with, in a run with this seed.
    #[inline]
    pub fn id(&self, seed: u64) -> ShapeId {
        ShapeId::root(self.variant.map_or(seed, |variant| variant.seed), self.key)
    }
}

impl Surroundings {
    #[inline]
    pub fn of(initial: &InitialShape) -> Self {
        let Placement { origin, east } = initial.placement;
        Self {
            object: initial.scope.pose(),
            placement: origin.into(),
            east: glam::dvec3(east.x, 0.0, east.y).into(),
        }
    }
}

impl Shape {
    /// The shape that the initial shape at `index` starts as: white, and its own pivot.
    #[inline]
    pub fn initial(initial: &InitialShape, index: usize, seed: u64) -> Self {
        Self {
            scope: initial.scope,
            pivot: initial.scope.pose(),
            anchor: initial.scope.origin,
            id: initial.id(seed),
            initial: Int(index as u32),
            mesh: Int(0),
            color: Int(u32::MAX),
            depth: Int(0),
            split: [0.0.into(); 2],
            comp: [0.0.into(); 2],
        }
    }
}

/// Which of a run's variants an initial shape belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Membership {
    pub index: u32,
    /// It replaces the run's.
    pub seed: u64,
}

/// Values that replace an attr's default.
#[derive(Clone, Debug, PartialEq)]
pub enum Override {
    All(Value),
    /// One entry for each initial shape; `None` keeps the default.
    PerShape(Vec<Option<Value>>),
}

/// Past these a run stops with an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    pub max_terminals: u64,
    /// How many rules deep a derivation may go.
    pub max_depth: u32,
    /// How long an L-system's strings may grow, together.
    pub max_modules: u64,
    /// About how many bytes the terminals, their meshes and the occluders may take.
    pub max_bytes: u64,
}

impl Limits {
    /// Bounds the shapes in between, so that a grammar that multiplies shapes and then discards
    /// them ends too. Each terminal made earns more steps, so a barren grammar fails early. Backends
    /// count what passes through their queues and loops, so they meet this bound at different points.
    pub fn max_steps(&self, terminals_made: u64) -> u64 {
        self.max_terminals.max(1 << 24).saturating_add(terminals_made.saturating_mul(16))
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_terminals: 100_000_000,
            max_depth: 10_000,
            max_modules: 1_000_000_000,
            max_bytes: u64::MAX,
        }
    }
}

/// Lets another thread end a run. Clones share one flag, and the default has none.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Option<Arc<AtomicBool>>);

impl Cancel {
    /// One that can be set.
    pub fn armed() -> Self {
        Self(Some(Arc::default()))
    }

    pub fn set(&self) {
        self.0.iter().for_each(|flag| flag.store(true, Relaxed));
    }

    #[inline]
    pub fn is_set(&self) -> bool {
        self.0.as_ref().is_some_and(|flag| flag.load(Relaxed))
    }

    /// The error with which a cancelled run ends.
    pub fn check(&self) -> Result<(), Diagnostic> {
        if self.is_set() { Err(Diagnostic::error("the run was cancelled")) } else { Ok(()) }
    }
}

/// Is told the share of a run that is done. The default has nobody to tell.
#[derive(Clone, Default)]
pub struct Watcher(pub Option<Arc<dyn Fn(f32) + Send + Sync>>);

impl Watcher {
    pub fn tell(&self, share: f32) {
        self.0.iter().for_each(|watch| watch(share));
    }
}

impl fmt::Debug for Watcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Watcher").field(&self.0.is_some()).finish()
    }
}

/// Everything about a run that needs no compiling.
#[derive(Clone, Debug)]
pub struct Input {
    pub shapes: Arc<[InitialShape]>,
    /// Values have the attr's type. Of two entries for one attr, the later wins where it has a value.
    pub overrides: Vec<(AttrId, Override)>,
    pub seed: u64,
    pub limits: Limits,
    /// Which of the shapes are there only to be seen by queries.
    pub neighbours: Option<Arc<Neighbours>>,
    pub cancel: Cancel,
    pub watcher: Watcher,
}

impl Input {
    pub fn kinds(&self) -> KindSet {
        let kinds = self.shapes.iter().map(|shape| KindSet::of(&[shape.geometry.kind()]));
        kinds.fold(KindSet::default(), KindSet::union)
    }

    /// With the shapes at these places only, and unwatched.
    pub fn part(&self, places: &[usize]) -> Self {
        let overrides = self.overrides.iter().map(|(attr, values)| match values {
            Override::All(_) => (*attr, values.clone()),
            Override::PerShape(values) => {
                (*attr, Override::PerShape(places.iter().map(|&at| values[at].clone()).collect()))
            }
        });
        Self {
            shapes: places.iter().map(|&at| self.shapes[at].clone()).collect(),
            overrides: overrides.collect(),
            seed: self.seed,
            limits: self.limits,
            neighbours: None,
            cancel: self.cancel.clone(),
            watcher: Watcher::default(),
        }
    }

    pub fn new(shapes: impl Into<Arc<[InitialShape]>>) -> Self {
        let (overrides, limits, cancel, watcher) = Default::default();
        Self {
            shapes: shapes.into(),
            overrides,
            seed: 0,
            neighbours: None,
            limits,
            cancel,
            watcher,
        }
    }
}
