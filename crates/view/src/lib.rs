//! Drawing scenes, to a picture and to a window.
//!
//! A [`Loader`] makes a [`Model`] of a scene on any thread, and a [`Renderer`] draws it as a [`Camera`]
//! sees it. They need no more than WebGPU's default limits.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

mod camera;
mod file;
mod model;
mod render;
mod texture;
#[cfg(feature = "window")]
pub mod window;

pub use camera::Camera;
pub use file::to_png;
pub use graftal_geometry::Bounds;
pub use model::{Drawing, Loader, Model, Resident};
pub use render::{FORMAT, Frame, Picked, Renderer};
pub use texture::MAX_SIDE;
