//! The reference evaluator: one shape and one operator at a time, for every kind of shape. It is the
//! oracle that the other backends are tested against, and their host stage. There it is given [`Caches`],
//! and takes shortcuts; as the oracle it has none.

mod caches;
mod components;
mod context;
mod dividing;
mod eval;
mod geometry_cache;
mod modeling;
mod splitting;
mod step;

pub use caches::{Caches, GraphFacts};
pub use context::Asker;
pub use eval::{AttrRow, Evaluator, Slot};
pub use step::{Pending, Sink, Step, with_one_nan};
