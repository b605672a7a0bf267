//! The host stage: an interpreter for any shape, with which every backend starts a derivation.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

use std::sync::{Mutex, MutexGuard, PoisonError};

// Each block of modules uses only those above it.
pub mod pages;
mod shape;
mod words;

pub mod chunks;
pub mod neighbourhood;
pub mod occluders;
pub mod strings;

mod interpreter;

pub mod stage;

/// A poisoned lock means that a worker has panicked, which its scope reports.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
