//! A shape of any kind, and how it takes on new geometry.

mod uv_trim;
mod variables;

use std::sync::{Arc, LazyLock};

use graftal_core::fault::{Cause, MAX_GROWING_CORNERS};
use graftal_core::formulas::{Scope, Shape};
use graftal_core::graph::{Graph, Kind};
use graftal_core::input::Input;
use graftal_core::mesh::{Geometry, Mesh, built_in_meshes};
use graftal_geometry::{Placed, Solid};

pub use uv_trim::SharedUvTrim;
pub use variables::Variables;

#[derive(Clone, Debug)]
pub struct HostShape {
    /// Its `mesh` word is not kept up; `geometry` decides.
    pub shape: Shape,
    pub geometry: Geometry,
    pub variables: Variables,
    pub uv_trim: SharedUvTrim,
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

/// What all initial shapes start with, and share.
#[derive(Clone)]
pub struct Defaults {
    pub variables: Variables,
    pub uv_trim: SharedUvTrim,
}

impl Defaults {
    pub fn of(graph: &Graph) -> Self {
        Self { variables: Variables::initial(graph), uv_trim: SharedUvTrim::blank(graph) }
    }

    /// The shape that the initial shape at `index` starts as.
    pub fn initial_shape(&self, graph: &Graph, input: &Input, index: usize) -> HostShape {
        let initial = &input.shapes[index];
        let mut uv_trim = self.uv_trim.clone();
        if graph.starts_with_uvs(&initial.geometry) {
            let bounds = graph.mesh_of(&initial.geometry).uv_bounds();
            let [left, right, bottom, top] = bounds.map(|bound| (bound as f32).into());
            uv_trim.edit(|state| {
                state.insert(initial.geometry.kind(), [[left, right], [bottom, top]])
            });
        }
        HostShape {
            shape: Shape::initial(initial, index, input.seed),
            geometry: initial.geometry.clone(),
            variables: self.variables.clone(),
            uv_trim,
            lineage: None,
        }
    }
}

impl HostShape {
    /// A shape that inherits this one's variables and ancestors.
    #[inline]
    pub fn descendant(&self, shape: Shape, geometry: Geometry, uv_trim: SharedUvTrim) -> Self {
        Self {
            shape,
            geometry,
            uv_trim,
            variables: self.variables.clone(),
            lineage: self.lineage.clone(),
        }
    }

    /// For a part whose geometry is this shape's, fitted to its own scope.
    #[inline]
    pub fn with_scope_of(&self, part: Shape) -> Self {
        self.descendant(part, self.geometry.clone(), self.uv_trim_in(&part.scope))
    }

    /// For geometry that was made where this shape's is.
    #[inline]
    pub fn remade(&self, shape: Shape, placed: Placed) -> Self {
        let scope = placed.scope;
        self.descendant(Shape { scope, ..shape }, self.geometry_of(placed), self.uv_trim_in(&scope))
    }

    /// As [`remade`](Self::remade), in place.
    pub fn remake(&mut self, placed: Placed) {
        let scope = placed.scope;
        self.uv_trim = self.uv_trim_in(&scope);
        self.geometry = self.geometry_of(placed);
        self.shape.scope = scope;
    }

    /// Brings the surfaces of geometry that was made from this shape's into its own coordinates.
    #[inline]
    pub fn geometry_of(&self, Placed { scope, mut geometry, .. }: Placed) -> Geometry {
        if let Geometry::PolygonXY(mesh) | Geometry::PolygonXZ(mesh) | Geometry::Mesh(mesh) =
            &mut geometry
            && mesh.faces.has_surfaces()
        {
            Arc::make_mut(mesh).carry_surfaces(self.shape.scope.to_unit() * scope.unit_transform());
        }
        geometry
    }

    #[inline]
    fn uv_trim_in(&self, scope: &Scope) -> SharedUvTrim {
        if self.uv_trim.is_same_in_any_scope() {
            return self.uv_trim.clone();
        }
        self.uv_trim.map(|state| state.carried(&self.shape.scope, self.kind(), scope))
    }

    /// What operators cut and bend. Boxes and rectangles come without surfaces, so that their parts are
    /// of fixed size again.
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
