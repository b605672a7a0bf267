//! Memoizes the operations on meshes.
//!
//! The windows of a wall, or the columns of a portico, are one mesh in one size in many places. What an operation makes
//! of them does not depend on the place: it works in the axes of the scope, and looks at nothing outside but which way
//! is up. So the result is kept, and [placed again](Placed::again_within) in each scope. The shapes then share the
//! result's meshes, and so the next operation on them finds its result here too.

use std::hash::BuildHasher;
use std::sync::Arc;

use glam::DVec3;
use graftal_core::arith::Float;
use graftal_core::formulas::Scope;
use graftal_core::graph::NodeId;
use graftal_core::mesh::{Geometry, Mesh, address};
use graftal_geometry::{FacePart, Placed, TrimPlane};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

/// The cache is emptied when it has this many results, or its meshes this many corners.
const MAX_RESULTS: usize = 1 << 12;
const MAX_CORNERS: usize = 1 << 19;

/// Keeping a result costs time, and at many nodes no shape comes twice. So each node has a credit: keeping a result
/// costs 1, and finding one earns more. A node without credit notes only the hashes of its keys, until one recurs.
const FIRST_CREDIT: u8 = 16;
const CREDIT_FOR_A_HIT: u8 = 4;
const RECENT_HASHES: usize = 1 << 10;

/// The faces of a mesh, and for each the planes at its edges if anything trims by them.
pub struct Faces {
    pub parts: Vec<FacePart>,
    pub planes: Vec<[Option<TrimPlane>; 4]>,
}

/// What an operation makes of a mesh.
#[derive(Clone)]
pub enum Made {
    Shape(Placed),
    Faces(Arc<Faces>),
    Nothing,
    /// The mesh has no area to work on.
    Unchanged,
    TooManyCorners,
}

impl From<Option<Placed>> for Made {
    fn from(placed: Option<Placed>) -> Self {
        placed.map_or(Self::Nothing, Self::Shape)
    }
}

impl Made {
    fn corners(&self) -> usize {
        let of = |placed: &Placed| match &placed.geometry {
            Geometry::Shared(_) => 4,
            own => own.mesh(&[]).corners(),
        };
        match self {
            Self::Shape(placed) => of(placed),
            Self::Faces(faces) => faces.parts.iter().map(|part| of(&part.placed)).sum(),
            _ => 0,
        }
    }
}

/// All that a result depends on. The node stands for the operation.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    node: NodeId,
    mesh: usize,
    /// The scope's size, and how far each of its axes rises.
    scope: [u32; 6],
    arguments: SmallVec<[u32; 4]>,
}

pub struct GeometryCache {
    /// Each result keeps its operand alive, so that no other mesh gets that address.
    results: FxHashMap<Key, (Arc<Mesh>, Made)>,
    corners: usize,
    /// By node.
    credits: Vec<u8>,
    recent: Vec<u32>,
}

impl GeometryCache {
    pub fn new(nodes: usize) -> Self {
        Self {
            results: FxHashMap::default(),
            corners: 0,
            credits: vec![FIRST_CREDIT; nodes],
            recent: vec![0; RECENT_HASHES],
        }
    }

    /// What `make` gives for `mesh` in `scope`. The parts of [`Made::Faces`] are still to be placed again.
    pub fn recall(
        &mut self,
        node: NodeId,
        mesh: &Arc<Mesh>,
        scope: &Scope,
        arguments: &[u32],
        make: impl FnOnce() -> Made,
    ) -> Made {
        let [x, y, z] = scope.size.0;
        let [x_rise, y_rise, z_rise] = scope.axes.0.map(|axis| axis.0[1]);
        let words = [x, y, z, x_rise, y_rise, z_rise].map(|Float(word)| word);
        let key = Key { node, mesh: address(mesh), scope: words, arguments: arguments.into() };
        let credit = &mut self.credits[node.index()];
        if let Some((_, made)) = self.results.get(&key) {
            *credit = credit.saturating_add(CREDIT_FOR_A_HIT);
            return match made {
                Made::Shape(placed) => Made::Shape(placed.again_within(scope)),
                other => other.clone(),
            };
        }

        let made = make();
        if *credit > 0 {
            *credit -= 1;
        } else {
            let hash = FxBuildHasher.hash_one(&key);
            let tag = (hash >> 32) as u32;
            if std::mem::replace(&mut self.recent[hash as usize % RECENT_HASHES], tag) != tag {
                return made;
            }
        }
        let corners = mesh.corners() + made.corners();
        if corners <= MAX_CORNERS / 16 {
            if self.results.len() == MAX_RESULTS || self.corners + corners > MAX_CORNERS {
                self.results.clear();
                self.corners = 0;
            }
            self.corners += corners;
            self.results.insert(key, (mesh.clone(), made.clone()));
        }
        made
    }
}

/// From metres along the axes of `scope` to the coordinates of the initial shape.
#[inline]
pub fn to_outer(scope: &Scope, point: DVec3) -> DVec3 {
    DVec3::from(scope.origin) + glam::DMat3::from(scope.axes) * point
}
