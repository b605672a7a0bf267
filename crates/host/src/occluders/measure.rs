//! What one occluder answers.

use std::cell::LazyCell;

use glam::{DAffine3, DMat3, DVec3};
use graftal_core::arith::{Int, Truth};
use graftal_core::formulas::{ANCESTOR_KEYS, Body, NOTHING, Occluder, QueryRecord, Trial};
use graftal_core::graph::{Graph, Relation};
use graftal_core::input::InitialShape;
use graftal_core::mesh::MeshId;
use graftal_geometry::Body as Surface;

use super::Occluders;
use crate::shape::HostShape;

impl Occluders {
    /// The occluder's body in the coordinates of the query's initial shape.
    #[inline(always)]
    pub fn body_for(&self, query: &QueryRecord, occluder: &Occluder) -> Body {
        let own = query.initial.0 as usize;
        let other = occluder.initial.0 as usize;
        if own == other {
            occluder.body
        } else {
            self.places[own].adopt(&occluder.body, &self.places[other])
        }
    }

    /// For an occluder that concerns the query.
    pub fn measure(&self, query: &QueryRecord, occluder: &Occluder) -> u32 {
        let other = query.body.sees(&self.body_for(query, occluder));
        if query.asks(Relation::Distance).get() {
            return query.gap(occluder.bounds).max(query.distance(&other)).0;
        }
        if query.asks(Relation::Line).get() {
            return query.line_answer(&other).0;
        }
        let decides = |index: u32| {
            let [meets, lies_in] =
                self.meets(&query.trial(Int(index), &other), occluder).map(Truth::from);
            query.is_decided_by(meets, lies_in).get()
        };
        query.verdict((0..query.trials().0).any(decides).into()).0
    }

    fn meets(&self, trial: &Trial, occluder: &Occluder) -> [bool; 2] {
        match self.solid(occluder.solid.0) {
            Some(solid) if !self.takes_shortcuts => solid.meets(trial),
            Some(solid) => solid.meets_in_plan(trial).unwrap_or_else(|| solid.meets(trial)),
            None if trial.faces_separate().get() => [false; 2],
            None if trial.lies_in_box().get() => [true; 2],
            None => [!trial.edges_separate().get(), false],
        }
    }

    /// The answer for a shape of any kind in the host stage. A rectangle or box gets that of a kernel.
    pub fn answer_shape(
        &self,
        (query, relation): (&QueryRecord, Relation),
        asker: &HostShape,
        graph: &Graph,
        shapes: &[InitialShape],
    ) -> u32 {
        let placement = |record: &Occluder| shapes[record.initial.0 as usize].placement.transform();
        let surface = LazyCell::new(|| {
            Surface::new(
                graph.mesh_of(&asker.geometry),
                placement(query) * asker.shape.scope.unit_transform(),
            )
        });
        self.least(query, |occluder| {
            let concerns = match graph.ancestor_keys() {
                Some(_) => query.concerns(&occluder).get(),
                None => self.concerns_with_all_ancestors(*query, asker, occluder),
            };
            if !concerns {
                return NOTHING;
            }
            if asker.kind().is_cuboid() || !relation.is_occlusion() {
                return self.measure(query, &occluder);
            }
            let solid = self.solid(occluder.solid.0);
            if solid.is_some_and(|solid| solid.triangles().next().is_none()) {
                return NOTHING;
            }
            let mesh = solid.map_or(graph.library().mesh(MeshId::BOX), |solid| &solid.mesh);
            let other = Surface::new(mesh, placement(&occluder) * unit_transform(&occluder.body));
            if surface.has(relation, &other) { 0 } else { NOTHING }
        })
    }

    /// Leaves in each record only the keys that the other looks for.
    fn concerns_with_all_ancestors(
        &self,
        mut query: QueryRecord,
        asker: &HostShape,
        mut occluder: Occluder,
    ) -> bool {
        let lineage = self.attachments.lineages[occluder.ancestor_keys[0].0 as usize].as_deref();
        let kept = |keys: &[u32], wanted: [Int; 2]| -> [Int; ANCESTOR_KEYS] {
            std::array::from_fn(|place| {
                wanted.get(place).copied().filter(|key| keys.contains(&key.0)).unwrap_or_default()
            })
        };
        occluder.ancestor_keys =
            kept(lineage.map_or(&[], |lineage| &lineage.keys), [query.key, query.solid]);
        query.ancestor_keys = kept(asker.ancestor_keys(), [occluder.key; 2]);
        query.concerns(&occluder).get()
    }
}

fn unit_transform(body: &Body) -> DAffine3 {
    let half = DMat3::from(body.axes) * DMat3::from_diagonal(body.half.into());
    DAffine3::from_mat3_translation(half * 2.0, DVec3::from(body.center) - half * DVec3::ONE)
}
