//! The reference evaluator: one shape and one operator at a time, for every kind of shape. It is the
//! oracle that the other backends are tested against, and their host stage.

mod components;
mod context;
mod dividing;
mod eval;
mod modeling;
mod step;

pub use context::Asker;
pub use eval::{AttrRow, Evaluator, Slot};
pub use step::{Pending, Sink, Step, with_one_nan};
