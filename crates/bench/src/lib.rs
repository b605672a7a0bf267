//! Benchmarks. Speed is stated as a ratio of two workloads that were timed in the same run, since
//! absolute times say more about the machine than about the code.
//!
//! This crate is internal.

pub mod compare;
#[cfg(feature = "gpu")]
pub mod device_write_limit;
pub mod peers;
mod scenes;
mod stages;
#[cfg(feature = "l-systems")]
pub mod string_peers;
mod workload;
pub mod write_limit;

pub use scenes::{Case, repository};
pub use stages::Stage;
pub use workload::{Workload, race};
