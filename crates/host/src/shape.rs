//! A shape of any kind, and how it takes on new geometry.

use std::sync::{Arc, LazyLock};

use graftal_core::fault::{Cause, MAX_GROWING_CORNERS};
use graftal_core::formulas::{Scope, Shape, UvTrimState};
use graftal_core::graph::{Graph, Kind, Value};
use graftal_core::mesh::{Geometry, Mesh, built_in_meshes};
use graftal_geometry::{Placed, Solid};

#[derive(Clone, Debug)]
pub struct HostShape {
    /// Its `mesh` word is not kept up; `geometry` decides.
    pub shape: Shape,
    pub geometry: Geometry,
    pub variables: Arc<[Value]>,
    pub uv_trim: UvTrimState,
    pub lineage: Option<Arc<Lineage>>,
}

/// What a shape knows of its ancestors, in a graph with queries.
#[derive(Clone, Debug, Default)]
pub struct Lineage {
    /// The nearest first.
    pub keys: Vec<u32>,
    /// Each with its place among the graph's.
    pub ancestors: Vec<(usize, HostShape)>,
}

impl HostShape {
    /// For a shape whose geometry moves with its scope.
    pub fn descendant(&self, shape: Shape, geometry: Geometry) -> Self {
        Self {
            shape,
            geometry,
            variables: self.variables.clone(),
            uv_trim: self.uv_trim.clone(),
            lineage: self.lineage.clone(),
        }
    }

    /// For a part whose geometry is this shape's, fitted to its own scope.
    pub fn with_scope_of(&self, part: Shape) -> Self {
        Self {
            uv_trim: self.uv_trim_in(&part.scope),
            ..self.descendant(part, self.geometry.clone())
        }
    }

    /// For geometry that was made where this shape's is. Its surfaces are still in this one's coordinates.
    pub fn remade(&self, shape: Shape, Placed { scope, mut geometry }: Placed) -> Self {
        if let Geometry::PolygonXY(mesh) | Geometry::PolygonXZ(mesh) | Geometry::Mesh(mesh) =
            &mut geometry
            && mesh.faces.has_surfaces()
        {
            Arc::make_mut(mesh).carry_surfaces(self.shape.scope.to_unit() * scope.unit_transform());
        }
        Self {
            shape: Shape { scope, ..shape },
            geometry,
            variables: self.variables.clone(),
            uv_trim: self.uv_trim_in(&scope),
            lineage: self.lineage.clone(),
        }
    }

    pub fn uv_trim_in(&self, scope: &Scope) -> UvTrimState {
        self.uv_trim.carried(&self.shape.scope, self.geometry.kind(), scope)
    }

    /// What operators cut and bend. Boxes and rectangles come without surfaces, so that their parts are
    /// plain again.
    pub fn mesh<'a>(&'a self, graph: &'a Graph) -> &'a Arc<Mesh> {
        static BARE: LazyLock<Vec<Arc<Mesh>>> = LazyLock::new(built_in_meshes);
        if self.geometry.kind().is_cuboid() {
            self.geometry.mesh(&BARE)
        } else {
            graph.mesh_of(&self.geometry)
        }
    }

    pub fn solid(&self, graph: &Graph) -> Solid {
        Solid::new(&self.shape.scope, self.mesh(graph))
    }

    /// Before an operator that makes a face of each edge, and so in a loop would fill any memory.
    pub fn check_growth(&self, graph: &Graph) -> Result<(), Cause> {
        if self.mesh(graph).corners() > MAX_GROWING_CORNERS {
            Err(Cause::TooLargeMesh)
        } else {
            Ok(())
        }
    }

    /// Whether it is an edge or a point.
    pub fn is_faceless(&self) -> bool {
        matches!(&self.geometry, Geometry::Mesh(mesh) if mesh.faces.is_empty())
    }

    pub fn id(&self) -> u64 {
        u64::from(self.shape.id.high.0) << 32 | u64::from(self.shape.id.low.0)
    }

    pub fn ancestor_keys(&self) -> &[u32] {
        self.lineage.as_ref().map_or(&[], |lineage| &lineage.keys)
    }

    pub fn ancestors(&self) -> &[(usize, Self)] {
        self.lineage.as_ref().map_or(&[], |lineage| &lineage.ancestors)
    }

    pub fn ancestor(&self, index: usize) -> Option<&Self> {
        self.ancestors().iter().find(|(known, _)| *known == index).map(|(_, ancestor)| ancestor)
    }

    pub fn lineage_mut(&mut self) -> &mut Lineage {
        Arc::make_mut(self.lineage.get_or_insert_default())
    }

    pub fn kind(&self) -> Kind {
        self.geometry.kind()
    }

    /// The fixed-size part, complete with its mesh word.
    pub fn record(&self) -> Shape {
        let mut shape = self.shape;
        shape.set_mesh(self.geometry.mesh_id());
        shape
    }
}
