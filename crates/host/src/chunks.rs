//! Deals a scene's initial shapes out to workers, a chunk at a time.
//!
//! What a building takes is known only once it is generated, and ranges from one terminal to millions. So the first
//! chunks have one shape, and each later one as many as the chunks before it suggest. A chunk that turns out
//! far too large is given up, and its shapes are dealt out again. No result depends on any of this.

use std::collections::{BTreeMap, BTreeSet};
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

/// What has become of a chunk.
pub enum Attempt {
    /// With the bytes that were made of it.
    Done(u64),
    /// Only a chunk of several shapes may be.
    TooLarge,
}

struct Claims {
    /// The ranges of shapes that no worker has, each as its start and its end.
    left: BTreeMap<usize, usize>,
    next_number: usize,
    size: usize,
    /// The numbers of the chunks that are being worked on.
    open: BTreeSet<usize>,
    /// That of the earliest chunk, with its first shape.
    failure: Option<(usize, Diagnostic)>,
}

struct Dealer {
    claims: Mutex<Claims>,
    has_closed: Condvar,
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
            claims.left.clear();
        }
        self.dealer.has_closed.notify_all();
    }
}

impl Dealer {
    fn claim(&self) -> Option<Claim<'_>> {
        let must_wait = |claims: &mut Claims| {
            let oldest = claims.open.first().copied().unwrap_or(claims.next_number);
            // A single shape may be far heavier than the target.
            let ahead = if claims.size == 1 { 1 } else { CHUNKS_AHEAD };
            let may_get_shapes_back = claims.left.is_empty() && !claims.open.is_empty();
            may_get_shapes_back || claims.next_number - oldest >= ahead * self.workers
        };
        let claims = self.has_closed.wait_while(lock(&self.claims), must_wait);
        let mut claims = claims.unwrap_or_else(PoisonError::into_inner);
        let (start, end) = claims.left.pop_first()?;
        if claims.failure.as_ref().is_some_and(|&(failed, _)| failed < start) {
            return None;
        }
        // The last chunks are smaller, so that the workers finish together.
        let left = end - start;
        let size = claims.size.min(left.div_ceil(self.workers).max(claims.size / 4)).min(left);
        let shapes = start..start + size;
        claims.left.extend((shapes.end < end).then_some((shapes.end, end)));
        let number = claims.next_number;
        claims.open.insert(number);
        claims.next_number += 1;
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

/// Calls `work` with consecutive ranges of `shapes` initial shapes, on a thread for each of `workers`. The ranges are
/// chosen to bring the bytes that it makes of them near `target_bytes`.
///
/// After a failure no chunk of later shapes starts. The error is that of the earliest chunk that failed.
pub fn for_each_chunk<W: Send>(
    workers: &mut [W],
    shapes: usize,
    target_bytes: u64,
    work: impl Fn(&mut W, Range<usize>) -> Result<Attempt, Diagnostic> + Sync,
) -> Result<(), Diagnostic> {
    let left = (shapes > 0).then_some((0, shapes)).into_iter().collect();
    let claims = Claims { left, next_number: 0, size: 1, open: BTreeSet::new(), failure: None };
    let dealer = Dealer {
        claims: Mutex::new(claims),
        has_closed: Condvar::new(),
        workers: workers.len(),
        target_bytes,
    };
    let work_on = |worker: &mut W| {
        while let Some(claim) = dealer.claim() {
            let started = Instant::now();
            let result = work(worker, claim.shapes.clone());
            let Range { start, end } = claim.shapes;
            let mut claims = lock(&dealer.claims);
            match result {
                Ok(Attempt::Done(bytes)) => {
                    claims.size = dealer.size_after(end - start, bytes, started.elapsed());
                }
                Ok(Attempt::TooLarge) => {
                    claims.size = (end - start).div_ceil(GROWTH);
                    claims.left.insert(start, end);
                }
                Err(_) if claims.failure.as_ref().is_some_and(|&(first, _)| first < start) => {}
                Err(error) => claims.failure = Some((start, error)),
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
            Ok(Attempt::Done(shapes.len() as u64 * 10_000))
        };
        for_each_chunk(&mut taken, 5000, 1_000_000, work).unwrap();
        let mut ranges = taken.concat();
        ranges.sort_by_key(|range| range.start);
        assert!(ranges.iter().cloned().flatten().eq(0..5000));
        assert_eq!(ranges.iter().map(Range::len).max(), Some(100));
    }

    #[test]
    fn the_shapes_of_a_chunk_that_is_too_large_are_dealt_out_again() {
        let mut taken = vec![Vec::new(); 3];
        let work = |taken: &mut Vec<usize>, shapes: Range<usize>| {
            let bytes = shapes.clone().map(|shape| if shape < 4000 { 1 } else { 500_000 }).sum();
            if bytes > 4_000_000 {
                return Ok(Attempt::TooLarge);
            }
            taken.extend(shapes);
            Ok(Attempt::Done(bytes))
        };
        for_each_chunk(&mut taken, 5000, 1_000_000, work).unwrap();
        let mut shapes = taken.concat();
        shapes.sort_unstable();
        assert!(shapes.into_iter().eq(0..5000));
    }

    #[test]
    fn the_earliest_failure_is_told() {
        let work = |(): &mut (), mut shapes: Range<usize>| match shapes.find(|&shape| shape >= 700)
        {
            Some(shape) => Err(Diagnostic::error(shape.to_string())),
            None => Ok(Attempt::Done(1)),
        };
        let error = for_each_chunk(&mut [(); 4], 5000, 1 << 16, work).unwrap_err();
        assert_eq!(error.message, "700");
    }
}
