//! Deals a scene's initial shapes out to workers, a chunk at a time.
//!
//! What a building takes is known only once it is generated, and ranges from one terminal to millions. So the first
//! chunks have one shape, and each later one as many as the chunks before it suggest. No result depends on that.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use graftal_core::diagnostic::Diagnostic;

use crate::lock;

/// A chunk has at most this many times the shapes of the one that it is judged by.
const GROWTH: usize = 8;

/// Light buildings may be followed by heavy ones, so a chunk has at most a shape for each this many of its bytes.
const LEAST_SHAPE_BYTES: u64 = 2048;

/// How long a chunk should take that makes nothing by which to weigh it.
const EMPTY_CHUNK_TIME: Duration = Duration::from_millis(20);

/// For each worker, how many chunks may be started while an earlier one is not done. Their results wait in memory.
const CHUNKS_AHEAD: usize = 3;

struct Claims {
    /// The first shape that no worker has taken, and the number of its chunk.
    next_shape: usize,
    next_number: usize,
    size: usize,
    /// The numbers of the chunks that are being worked on.
    open: BTreeSet<usize>,
    /// That of the earliest chunk, with its number.
    failure: Option<(usize, Diagnostic)>,
}

struct Dealer {
    claims: Mutex<Claims>,
    has_closed: Condvar,
    shapes: usize,
    workers: usize,
    target_bytes: u64,
}

/// A chunk that a worker has taken. Dropping it lets the others go on, also after a panic.
struct Claim<'a> {
    dealer: &'a Dealer,
    number: usize,
    shapes: Range<usize>,
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let mut claims = lock(&self.dealer.claims);
        claims.open.remove(&self.number);
        if std::thread::panicking() {
            claims.next_shape = self.dealer.shapes;
        }
        self.dealer.has_closed.notify_all();
    }
}

impl Dealer {
    fn claim(&self) -> Option<Claim<'_>> {
        let is_too_far_ahead = |claims: &mut Claims| {
            let oldest = claims.open.first().copied().unwrap_or(claims.next_number);
            // A single shape may be far heavier than the target.
            let ahead = if claims.size == 1 { 1 } else { CHUNKS_AHEAD };
            claims.next_number - oldest >= ahead * self.workers
        };
        let claims = self.has_closed.wait_while(lock(&self.claims), is_too_far_ahead);
        let mut claims = claims.unwrap_or_else(PoisonError::into_inner);
        let left = self.shapes - claims.next_shape;
        if left == 0 || claims.failure.is_some() {
            return None;
        }
        // The last chunks are smaller, so that the workers finish together.
        let size = claims.size.min(left.div_ceil(self.workers).max(claims.size / 4)).min(left);
        let number = claims.next_number;
        let shapes = claims.next_shape..claims.next_shape + size;
        claims.open.insert(number);
        claims.next_number += 1;
        claims.next_shape = shapes.end;
        Some(Claim { dealer: self, number, shapes })
    }

    fn size_after(&self, shapes: usize, bytes: u64, taken: Duration) -> usize {
        let room = match bytes {
            0 => EMPTY_CHUNK_TIME.div_duration_f64(taken),
            _ => self.target_bytes as f64 / bytes as f64,
        };
        let most = (self.target_bytes / LEAST_SHAPE_BYTES) as usize;
        ((shapes as f64 * room) as usize).min(shapes * GROWTH).min(most).max(1)
    }
}

/// Calls `work` with consecutive ranges of `shapes` initial shapes, on a thread for each of `workers`. It returns how
/// many bytes it made of them, which the ranges are chosen to bring near `target_bytes`.
///
/// After a failure no further chunk starts. The error is that of the earliest chunk that failed.
pub fn for_each_chunk<W: Send>(
    workers: &mut [W],
    shapes: usize,
    target_bytes: u64,
    work: impl Fn(&mut W, Range<usize>) -> Result<u64, Diagnostic> + Sync,
) -> Result<(), Diagnostic> {
    let claims =
        Claims { next_shape: 0, next_number: 0, size: 1, open: BTreeSet::new(), failure: None };
    let dealer = Dealer {
        claims: Mutex::new(claims),
        has_closed: Condvar::new(),
        shapes,
        workers: workers.len(),
        target_bytes,
    };
    let work_on = |worker: &mut W| {
        while let Some(claim) = dealer.claim() {
            let started = Instant::now();
            let result = work(worker, claim.shapes.clone());
            let mut claims = lock(&dealer.claims);
            match result {
                Ok(bytes) => {
                    claims.size = dealer.size_after(claim.shapes.len(), bytes, started.elapsed())
                }
                Err(_)
                    if claims.failure.as_ref().is_some_and(|(first, _)| *first < claim.number) => {}
                Err(error) => claims.failure = Some((claim.number, error)),
            }
        }
    };
    if let [first, others @ ..] = workers {
        std::thread::scope(|scope| {
            for worker in others {
                // If the system refuses a thread, the others do its share.
                _ = std::thread::Builder::new().spawn_scoped(scope, || work_on(worker));
            }
            work_on(first);
        });
    }
    let failure = lock(&dealer.claims).failure.take();
    failure.map_or(Ok(()), |(_, error)| Err(error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_cover_every_shape_once_and_come_near_the_target() {
        let mut taken = vec![Vec::new(); 3];
        let work = |taken: &mut Vec<Range<usize>>, shapes: Range<usize>| {
            taken.push(shapes.clone());
            Ok(shapes.len() as u64 * 10_000)
        };
        for_each_chunk(&mut taken, 5000, 1_000_000, work).unwrap();
        let mut ranges = taken.concat();
        ranges.sort_by_key(|range| range.start);
        assert!(ranges.iter().cloned().flatten().eq(0..5000));
        assert_eq!(ranges.iter().map(Range::len).max(), Some(100));
    }

    #[test]
    fn the_earliest_failure_is_told() {
        let work = |(): &mut (), mut shapes: Range<usize>| match shapes.find(|&shape| shape >= 700)
        {
            Some(shape) => Err(Diagnostic::error(shape.to_string())),
            None => Ok(1),
        };
        let error = for_each_chunk(&mut [(); 4], 5000, 1 << 16, work).unwrap_err();
        assert_eq!(error.message, "700");
    }
}
