//! Graftal turns shape grammars and L-systems into cities and plants. A grammar compiles to an
//! operator graph, and every backend that runs the graph gives the same scene, bit for bit.
//!
//! ```
//! use graftal::{Generator, Grammar, Options, Shapes};
//!
//! let grammar = Grammar::parse(
//!     "attr height = 9
//!      Lot --> extrude(height) split(y) { ~3 : Floor. }*",
//! )?;
//! let lots = Shapes::grid([20.0, 10.0], [2, 2])?;
//! let mut generator = Generator::new(&grammar)?;
//! let scene = generator.generate(&lots, &Options::new().set("height", 30))?;
//! assert_eq!(scene.len(), 4 * 10);
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("towers.glb");
//! scene.write(path)?;
//! # Ok::<(), graftal::Error>(())
//! ```
//!
//! | type | is |
//! |---|---|
//! | [`Grammar`] | What to generate: compiled from text, or built with [`rules`] |
//! | [`Shapes`] | What to generate it on: footprints, or a grid of lots |
//! | [`Options`] | The seed, values of attrs, and limits |
//! | [`Generator`] | How to run it, which never changes the result |
//! | [`Tuner`] | A search for the fastest way to run it |
//! | [`Scene`] | The result: terminals to read, measure or write |
//! | [`Picture`] | The size and the camera of a PNG of it |
//! | `Viewer` | A window that generates again as the grammar is edited |
//! | `gpu::DeviceScene` | The result in buffers on your own `wgpu::Device`, to draw from |
//!
//! Space is right-handed, in metres, with y up. Reading, measuring and writing run in the caller's
//! [rayon](https://docs.rs/rayon) pool; [`GeneratorBuilder::threads`] bounds generation.

#![warn(missing_docs)]

#[cfg(any(feature = "cuda", feature = "wgpu"))]
mod auto;
mod backend;
mod engine;
mod error;
mod explain;
mod generator;
#[cfg(feature = "wgpu")]
pub mod gpu;
mod grammar;
mod graph_text;
mod options;
mod output;
mod picture;
mod plan;
mod report;
pub mod rules;
mod scene;
mod shapes;
mod tiles;
mod trace;
mod tune;
mod variants;
#[cfg(feature = "view")]
mod viewer;

pub use backend::{Backend, Device, devices};
pub use error::{Diagnostic, Error, Place};
pub use generator::{Generator, GeneratorBuilder};
pub use grammar::{Compiler, Grammar};
pub use options::Options;
pub use output::{Output, discard_unfinished_files};
pub use picture::{Drawing, Picture};
pub use plan::{RuleMode, Schedule, Scheduler};
pub use report::Report;
pub use scene::{Digest, Mesh, Scene, Terminal};
pub use shapes::{Origin, Shapes};
pub use tiles::Tile;
pub use trace::trace;
pub use tune::{Heuristic, Search, TunedSchedule, Tuner, Tuning};
pub use variants::Variant;
#[cfg(feature = "view")]
pub use viewer::Viewer;

#[cfg(all(doctest, feature = "wgpu"))]
#[doc = include_str!("../../../docs/library.md")]
struct ManualExamples;
