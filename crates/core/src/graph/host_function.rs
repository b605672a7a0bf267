//! Functions that only the host stage evaluates: those on strings, arrays, files and meshes. A front end
//! brings its own. Where their arguments depend on attrs alone, no shape leaves a kernel for them.

use std::fmt::Debug;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{Graph, Type, Value};
use crate::formulas::{Shape, UvTrimState};
use crate::input::InitialShape;
use crate::mesh::Geometry;

/// What a function can see.
pub struct Context<'a> {
    pub graph: &'a Graph,
    pub initial: &'a InitialShape,
    pub shape: &'a Shape,
    pub uv_trim: &'a UvTrimState,
    /// [`Graph::mesh_of`] gives its mesh.
    pub geometry: &'a Geometry,
}

/// Pure and total: it gives a value of its type for any arguments, and the same one every time. A function
/// that draws takes the draw as an argument.
pub trait HostFunction: Debug + Send + Sync {
    fn name(&self) -> &str;
    fn parameters(&self) -> &[Type];
    fn result(&self) -> Type;

    /// Whether it looks at more of its context than the graph.
    fn reads_shape(&self) -> bool;

    /// Whether a call takes much longer than hashing its arguments, so that its results are worth keeping.
    fn is_costly(&self) -> bool {
        false
    }

    fn call(&self, arguments: &[Value], context: &Context) -> Value;
}

/// Equal only to its own clones.
#[derive(Clone, Debug)]
pub struct HostCall(pub Arc<dyn HostFunction>);

impl PartialEq for HostCall {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for HostCall {}

impl Hash for HostCall {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.name().hash(state);
    }
}
