//! Plain data that every layer above shares: values, kinds of shape, axes, and the parameters of operators.

mod kind;
mod operators;
mod properties;
mod query;
mod space;
mod terminal;
mod value;

pub use kind::{ASSET_WORDS, Kind, KindSet, MeshId};
pub use operators::{Part, Run, ScopeOp, Sizing, Split, UvOp};
pub use properties::{FaceTest, RoofEdge, ShapeProperty, Sibling, Side, Slope};
pub use query::{Among, MAX_STAGE, Query, Relation};
pub use space::{Axis, Frame, Mode, Placement};
pub use terminal::{TERMINAL_WORDS, Terminal};
pub use value::{Array, MAX_ITEMS, MAX_TEXT_BYTES, Type, Value};

crate::handle::handle!(AttrId);
