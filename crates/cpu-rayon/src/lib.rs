//! The CPU backends: the plain reference evaluator, the host stage that every other backend starts
//! with, and the vector evaluator.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

use std::sync::{Mutex, MutexGuard, PoisonError};

// Each block of modules uses only those above it.
mod pages;
mod shape;
mod words;

pub mod marks;
pub mod strings;

mod reference;

pub mod host;

mod oracle;
#[cfg(feature = "vector")]
mod vector;

pub use oracle::Reference;
#[cfg(feature = "vector")]
pub use vector::{InstructionSet, Vector};

/// A poisoned lock means that a worker has panicked, which its scope reports.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
