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
//! | [`Summary`] | What is left of a scene that was written a chunk at a time |
//! | [`Output`] | A file to write it to |
//! | [`Picture`] | The size and the camera of a PNG of it |
//! | `Viewer` | With the feature `view`: a window that generates again as the grammar is edited |
//! | `gpu::DeviceScene` | With the feature `wgpu`: the result in buffers on your own device, to draw from |
//! | [`Error`] | Why something failed, with its place in the grammar |
//!
//! Space is right-handed, in metres, with y up. Reading, measuring and writing run in the caller's
//! [rayon](https://docs.rs/rayon) pool; [`GeneratorBuilder::threads`] bounds generation.
//!
//! What this reference shows keeps working in later releases. The manual's `docs/library.md` says what
//! that covers.

#![deny(missing_docs, missing_debug_implementations, unnameable_types, unreachable_pub)]

// Each block of modules uses only those above it and its own, and no two modules use each other.
mod backend;
mod error;
mod plan;
mod variants;

mod grammar;
mod options;
pub mod rules;
mod schedule;
mod shapes;

mod explain;
mod graph_text;
mod job;
mod progress;
mod provenance;
mod report;
mod scene;

#[cfg(feature = "wgpu")]
pub mod gpu;
mod output;
mod picture;
mod trace;

#[cfg(any(feature = "cuda", feature = "wgpu"))]
mod auto;
mod culprit;
mod devices;
mod engine;
mod generate;
mod generator;
mod pipeline;
mod tiles;
mod tune;
#[cfg(feature = "view")]
mod viewer;

pub use backend::Backend;
pub use devices::{Device, devices};
pub use error::{Diagnostic, Error, Place};
pub use generate::Summary;
pub use generator::{Generator, GeneratorBuilder};
pub use grammar::{Compiler, Grammar};
pub use options::Options;
pub use output::{Output, discard_unfinished_files};
pub use picture::{Drawing, Picture};
pub use plan::{RuleMode, Scheduler};
pub use report::Report;
pub use scene::{Digest, Mesh, Scene, Terminal};
pub use schedule::{Schedule, TunedSchedule};
pub use shapes::{Origin, Shapes, ShapesReader};
pub use tiles::Tile;
pub use trace::trace;
pub use tune::{Heuristic, Search, Tuner, Tuning};
pub use variants::Variant;
#[cfg(feature = "view")]
pub use viewer::Viewer;

#[cfg(all(doctest, feature = "cpu", feature = "wgpu"))]
#[doc = include_str!("../../../docs/library.md")]
struct ManualExamples;
