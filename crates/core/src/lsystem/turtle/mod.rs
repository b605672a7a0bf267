//! The turtle, as a scan over its transforms (Lipp et al., section 5).
//!
//! A string is cut into chunks of [`CHUNK`] modules, and drawn in three passes.
//!
//! 1. Each chunk finds its *spine*: the modules after its last unmatched `]` that no branch of its own
//!    encloses. Only these matter to later chunks. It walks the spine from the identity, and keeps the
//!    state at each unmatched `[` and at its end.
//! 2. [`Links`] goes over the chunks in order. It composes those states with the one that each spine
//!    starts from, which an earlier chunk has kept.
//! 3. Each chunk is walked in full, from its true start, and draws.
//!
//! Float addition is not associative, so the chunk size and this order are part of the result, and every
//! backend keeps them. Kept states are made orthonormal again, so errors do not build up along a string.
//!
//! Tropism and the commands that look at the world's axes cannot be composed. With those, the second pass
//! walks the spines from their true starts. The branches inside chunks, which hold most modules, are still
//! walked only in the third pass, in parallel.

mod links;
mod pen;
mod polygons;
mod state;
mod walk;

pub use links::{Links, Spine};
pub use pen::{NEARLY_VERTICAL, Pen, PolygonModule, Sketch};
pub use polygons::{Polygon, polygons};
pub use state::{State, Triple};
pub use walk::{PARALLEL, Settings, Walker};

pub use crate::graph::lsystem::Turtle;
pub use crate::strings::{Action, Command};

pub const CHUNK: usize = 512;
