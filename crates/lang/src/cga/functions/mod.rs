//! The built-in functions and shape attributes: a table for each family.

mod arrays;
mod colors;
pub mod components;
pub mod context;
mod conversion;
mod files;
mod frames;
mod geometry;
pub mod host;
mod lists;
pub mod material;
mod maths;
mod random;
mod shape;
mod strings;
pub mod table;

pub use self::files::Disk;
use super::compile::{Builtin, Typed};

pub type Function = Builtin<Typed>;

const FAMILIES: [&[Function]; 12] = [
    context::FUNCTIONS,
    conversion::FUNCTIONS,
    maths::FUNCTIONS,
    random::FUNCTIONS,
    shape::FUNCTIONS,
    arrays::FUNCTIONS,
    colors::FUNCTIONS,
    files::FUNCTIONS,
    frames::FUNCTIONS,
    geometry::FUNCTIONS,
    lists::FUNCTIONS,
    strings::FUNCTIONS,
];

pub fn all() -> impl Iterator<Item = &'static Function> {
    FAMILIES.into_iter().flatten()
}

pub fn find(name: &str) -> Option<&'static Function> {
    all().find(|function| function.name == name)
}
