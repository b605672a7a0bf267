//! What one mark answers.

use std::cell::LazyCell;

use glam::{DAffine3, DMat3, DVec3};
use graftal_core::arith::{Int, Truth};
use graftal_core::graph::{Graph, Relation};
use graftal_core::input::InitialShape;
use graftal_core::mesh::MeshId;
use graftal_core::plain::{Body, KIN, Mark, NOTHING, Probe, Trial};
use graftal_geometry::Body as Surface;

use super::Marks;
use crate::shape::HostShape;

impl Marks {
    /// The mark's body in the coordinates of the probe's initial shape.
    #[inline(always)]
    pub fn body_for(&self, probe: &Probe, mark: &Mark) -> Body {
        let (own, other) = (probe.initial.0 as usize, mark.initial.0 as usize);
        if own == other {
            mark.body
        } else {
            self.places[own].adopt(&mark.body, &self.places[other])
        }
    }

    /// For a mark that concerns the probe.
    pub fn measure(&self, probe: &Probe, mark: &Mark) -> u32 {
        let other = probe.body.sees(&self.body_for(probe, mark));
        if probe.asks(Relation::Distance).get() {
            return probe.gap(mark.bounds).max(probe.distance(&other)).0;
        }
        if probe.asks(Relation::Line).get() {
            return probe.line_answer(&other).0;
        }
        let settles = |index: u32| {
            let [meets, lies_in] =
                self.meets(&probe.trial(Int(index), &other), mark).map(Truth::from);
            probe.is_settled_by(meets, lies_in).get()
        };
        probe.verdict((0..probe.trials().0).any(settles).into()).0
    }

    fn meets(&self, trial: &Trial, mark: &Mark) -> [bool; 2] {
        match self.solid(mark.solid.0) {
            Some(solid) => solid.meets(trial),
            None if trial.faces_separate().get() => [false; 2],
            None if trial.lies_in_box().get() => [true; 2],
            None => [!trial.edges_separate().get(), false],
        }
    }

    /// The answer for a shape of any kind in the host stage. A rectangle or box gets that of a kernel.
    pub fn answer_shape(
        &self,
        (probe, relation): (&Probe, Relation),
        asker: &HostShape,
        graph: &Graph,
        shapes: &[InitialShape],
    ) -> u32 {
        let placement = |record: &Mark| shapes[record.initial.0 as usize].placement.transform();
        let surface = LazyCell::new(|| {
            Surface::new(
                graph.mesh_of(&asker.geometry),
                placement(probe) * asker.shape.scope.unit_transform(),
            )
        });
        self.least(probe, |mark| {
            let concerns = match graph.kin() {
                Some(_) => probe.concerns(&mark).get(),
                None => self.concerns_with_all_kin(*probe, asker, mark),
            };
            if !concerns {
                return NOTHING;
            }
            if asker.kind().is_cuboid() || !relation.is_occlusion() {
                return self.measure(probe, &mark);
            }
            let solid = self.solid(mark.solid.0);
            if solid.is_some_and(|solid| solid.triangles().next().is_none()) {
                return NOTHING;
            }
            let mesh = solid.map_or(graph.library().mesh(MeshId::BOX), |solid| &solid.mesh);
            let other = Surface::new(mesh, placement(&mark) * unit_transform(&mark.body));
            if surface.has(relation, &other) { 0 } else { NOTHING }
        })
    }

    /// Leaves in each record only the keys that the other looks for.
    fn concerns_with_all_kin(&self, mut probe: Probe, asker: &HostShape, mut mark: Mark) -> bool {
        let lineage = self.attachments.lineages[mark.kin[0].0 as usize].as_deref();
        let kept = |keys: &[u32], wanted: [Int; 2]| -> [Int; KIN] {
            std::array::from_fn(|place| {
                wanted.get(place).copied().filter(|key| keys.contains(&key.0)).unwrap_or_default()
            })
        };
        mark.kin = kept(lineage.map_or(&[], |lineage| &lineage.keys), [probe.key, probe.solid]);
        probe.kin = kept(asker.kin(), [mark.key; 2]);
        probe.concerns(&mark).get()
    }
}

fn unit_transform(body: &Body) -> DAffine3 {
    let half = DMat3::from(body.axes) * DMat3::from_diagonal(body.half.into());
    DAffine3::from_mat3_translation(half * 2.0, DVec3::from(body.center) - half * DVec3::ONE)
}
