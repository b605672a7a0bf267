//! Kernels: execution groups lowered to a small IR that every backend can run.
//!
//! Lowering happens once, here. A backend implements a handful of statements and the
//! [primitives](crate::arith), and knows nothing about operators.
//!
//! | pass | what it does |
//! |---|---|
//! | `lower::coverage` | Finds the nodes that have a kernel form |
//! | `lower::routes` | Decides where shapes pass from the host stage to kernels, and back |
//! | `lower::cuts` | Decides which edges go through a queue |
//! | `lower::records` | Leaves out of a record what is known ahead, or never read again |
//! | `lower` | Records each group's operators, folding what is known |
//! | `lower::matching` | Lets groups that differ only in their constants share a kernel |
//! | `prune` | Keeps in each queue only the fields that are read downstream |
//! | `place` | Decides where each value is computed |

pub(crate) mod builder;
pub mod flat;
mod fold;
mod ir;
mod lower;
mod place;
mod program;
mod prune;
mod returned;
mod trials;

pub use ir::{Block, Def, Kernel, Statement, ValueId};
pub use lower::{Barrier, Obstacle, Options, lower, lower_unplaced, obstacles};
pub use program::{Column, Entry, Facet, Field, Handover, KernelId, Program, Role, Sink, Texts};
pub use returned::{HandBack, NoteRecord};
pub use trials::{TRIAL_WORDS, trial_kernels};
