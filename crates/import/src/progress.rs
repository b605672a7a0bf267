//! Tells how much of a file has been read.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// Is told the share of a file that has been read, from 0 to 1. The share never falls.
pub type OnProgress<'a> = Option<&'a (dyn Fn(f32) + Sync)>;

pub(crate) struct Progress<'a> {
    listener: OnProgress<'a>,
    /// The greatest share so far. A reader that gives up on a fast way starts again from 0.
    told: Mutex<f32>,
}

impl<'a> Progress<'a> {
    /// The shares that parsing and projecting take.
    pub const PARSING: Range<f32> = 0.0..0.5;
    pub const PROJECTING: Range<f32> = 0.5..1.0;

    pub fn new(listener: OnProgress<'a>) -> Self {
        Self { listener, told: Mutex::new(0.0) }
    }

    /// A function for any thread to call, once for each of the `steps` that make up this range of shares.
    pub fn stage(&self, shares: Range<f32>, steps: usize) -> impl Fn() + Sync {
        let done = Mutex::new(0);
        move || {
            let Some(listener) = self.listener else { return };
            let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
            let mut told = self.told.lock().unwrap_or_else(PoisonError::into_inner);
            *done += 1;
            let share = shares.start + (shares.end - shares.start) * (*done as f32 / steps as f32);
            if share > *told {
                *told = share;
                listener(share);
            }
        }
    }
}
