//! One file of meshes: chunks go in, in any order and on any thread, and sections come out in their order.
//!
//! There is no thread of its own. Whoever adds a chunk encodes the sections that it completes, and writes those
//! whose turn has come, unless another thread is already writing.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use graftal_core::diagnostic::Diagnostic;
use graftal_core::mesh::Files;
use graftal_core::scene::{
    Appearance, Batches, Catalog, Layout, Section, SectionCutter, SortedChunk, Stretches,
};
use graftal_core::trace::{self, Activity};
use graftal_geometry::parts::{SharedTriangles, Triangulator};
use graftal_import::Origin;
use rustc_hash::FxHashMap;

use crate::features::Listing;
use crate::staged::Staged;

/// The name by which files tell what has made them.
pub const GENERATOR: &str = "Graftal";

/// A poisoned lock means that a thread has panicked, which its scope reports.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What the files of one scene share.
pub struct Context<'a> {
    pub listing: &'a dyn Listing,
    pub origin: Option<&'a Origin>,
    pub files: &'a dyn Files,
    /// Is told how many more initial shapes a file holds, with a fraction for a part of a building.
    on_shapes_written: Box<dyn Fn(f64) + Sync + 'a>,
    catalog: Catalog,
    triangles: SharedTriangles,
}

impl<'a> Context<'a> {
    pub fn new(
        listing: &'a dyn Listing,
        origin: Option<&'a Origin>,
        files: &'a dyn Files,
        on_shapes_written: Box<dyn Fn(f64) + Sync + 'a>,
    ) -> Self {
        Self {
            listing,
            origin,
            files,
            on_shapes_written,
            catalog: Catalog::default(),
            triangles: SharedTriangles::default(),
        }
    }
}

/// Numbers the appearances of a file in the order in which they come.
#[derive(Default)]
pub struct Appearances {
    /// Each with its name.
    pub all: Vec<(Appearance, String)>,
    numbers: FxHashMap<Appearance, usize>,
    /// How many have more than a colour.
    materials: usize,
}

impl Appearances {
    pub fn number(&mut self, appearance: &Appearance) -> usize {
        *self.numbers.entry(appearance.clone()).or_insert_with(|| {
            let name = match appearance {
                Appearance::Color([red, green, blue, opacity]) => {
                    format!("color_{red:02x}{green:02x}{blue:02x}{opacity:02x}")
                }
                Appearance::Material(material) => {
                    self.materials += 1;
                    material.label(self.materials - 1)
                }
            };
            self.all.push((appearance.clone(), name));
            self.all.len() - 1
        })
    }

    /// A name without spaces that no other appearance of the file has.
    pub fn name(&mut self, appearance: &Appearance) -> &str {
        let number = self.number(appearance);
        &self.all[number].1
    }
}

/// A file format.
pub trait Writer: Send + Sized + 'static {
    /// A section's bytes, apart from those that depend on the sections before it.
    type Encoded: Send;
    /// The memory of a section that has been written, for another to fill. Fresh memory costs as much as filling it.
    type Buffers: Default + Send;

    /// Also returns the number of triangles. Many sections are encoded at once.
    fn encode(
        section: &Section,
        batches: &Batches,
        triangulator: &mut Triangulator,
        context: &Context,
        buffers: Self::Buffers,
    ) -> (Self::Encoded, u64);

    /// Lets a format with a limit on its size refuse a chunk before the work is done. `weight` is that of the chunk's
    /// [`Stretches`].
    fn check_weight(&self, _weight: u64) -> Result<(), Diagnostic> {
        Ok(())
    }

    /// Gets the sections in their order, and returns the buffers that it is done with.
    fn append(
        &mut self,
        encoded: Self::Encoded,
        context: &Context,
    ) -> Result<Vec<Self::Buffers>, Diagnostic>;

    /// Returns the file, after those that go beside it.
    fn finish(self, context: &Context) -> Result<Vec<Staged>, Diagnostic>;
}

/// A [`Stream`] of any format.
pub trait Sink: Send + Sync {
    fn add(&self, chunk: &Arc<SortedChunk>, context: &Context) -> Result<(), Diagnostic>;

    /// Returns the files and the number of triangles.
    fn finish(self: Box<Self>, context: &Context) -> Result<(Vec<Staged>, u64), Diagnostic>;
}

pub struct Stream<W: Writer> {
    layout: Layout,
    queues: Mutex<Queues<W::Encoded>>,
    /// Tells that a section has been written, or that the file has failed.
    has_advanced: Condvar,
    writer: Mutex<W>,
    spare_buffers: Mutex<Vec<W::Buffers>>,
    triangles: AtomicU64,
}

struct Queues<E> {
    /// The chunks that wait for earlier ones, by their first ranks, each with its number of initial shapes.
    early: BTreeMap<u32, (u32, Stretches)>,
    next_rank: u32,
    cutter: SectionCutter,
    to_encode: VecDeque<Section>,
    /// By their numbers, each with its [`Section::shapes_done`].
    to_write: BTreeMap<usize, (E, f64)>,
    next_to_write: usize,
    is_writing: bool,
    shapes_written: f64,
    /// Once there is one, no more is encoded or written.
    failure: Option<Diagnostic>,
}

/// Keeps other threads from waiting for ever for the section of one that has panicked.
struct PanicGuard<'a, W: Writer>(&'a Stream<W>);

impl<W: Writer> Drop for PanicGuard<'_, W> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            lock(&self.0.queues).failure = Some(Diagnostic::error("a thread has panicked"));
            self.0.has_advanced.notify_all();
        }
    }
}

impl<W: Writer> Stream<W> {
    pub fn boxed(writer: W, layout: Layout) -> Box<Self> {
        let queues = Queues {
            early: BTreeMap::new(),
            next_rank: 0,
            cutter: SectionCutter::new(layout),
            to_encode: VecDeque::new(),
            to_write: BTreeMap::new(),
            next_to_write: 0,
            is_writing: false,
            shapes_written: 0.0,
            failure: None,
        };
        Box::new(Self {
            layout,
            queues: Mutex::new(queues),
            has_advanced: Condvar::new(),
            writer: Mutex::new(writer),
            spare_buffers: Mutex::default(),
            triangles: 0.into(),
        })
    }

    /// Encodes and writes until no section is left to encode. One huge chunk gives many, and then gets all cores.
    fn work_off(&self, context: &Context) -> Result<(), Diagnostic> {
        let helpers = match lock(&self.queues).to_encode.len() {
            0..=2 => 0,
            sections => sections.min(rayon::current_num_threads()) - 1,
        };
        std::thread::scope(|scope| {
            for _ in 0..helpers {
                // Without a further thread this one does it all.
                _ = std::thread::Builder::new().spawn_scoped(scope, || self.work(context));
            }
            self.work(context);
        });
        lock(&self.queues).failure.clone().map_or(Ok(()), Err)
    }

    fn work(&self, context: &Context) {
        let _guard = PanicGuard(self);
        let mut queues = lock(&self.queues);
        while queues.failure.is_none() {
            let next = queues.next_to_write;
            if !queues.is_writing
                && let Some((encoded, shapes_done)) = queues.to_write.remove(&next)
            {
                queues.is_writing = true;
                drop(queues);
                let span = trace::span(Activity::Write, || "write a section".into());
                let written = lock(&self.writer).append(encoded, context);
                let written = written.map(|buffers| lock(&self.spare_buffers).extend(buffers));
                drop(span);
                queues = lock(&self.queues);
                queues.is_writing = false;
                queues.next_to_write += 1;
                (context.on_shapes_written)(
                    shapes_done - std::mem::replace(&mut queues.shapes_written, shapes_done),
                );
                queues.failure = queues.failure.take().or(written.err());
                self.has_advanced.notify_all();
            } else if !queues.to_write.is_empty()
                && queues.to_write.len() > rayon::current_num_threads()
            {
                // The disk is slower than the encoders. Some thread holds the next section, and will write it.
                queues = self.has_advanced.wait(queues).unwrap_or_else(PoisonError::into_inner);
            } else if let Some(section) = queues.to_encode.pop_front() {
                drop(queues);
                let encoded = self.encode(&section, context);
                let Section { number, shapes_done, .. } = section;
                drop(section);
                queues = lock(&self.queues);
                queues.to_write.insert(number, (encoded, shapes_done));
            } else {
                break;
            }
        }
    }

    fn encode(&self, section: &Section, context: &Context) -> W::Encoded {
        let _span = trace::span(Activity::Write, || "encode a section".into());
        let batches = Batches::new(section, &context.catalog);
        let mut triangulator = Triangulator::new(&batches, &context.triangles);
        let buffers = lock(&self.spare_buffers).pop().unwrap_or_default();
        let (encoded, triangles) =
            W::encode(section, &batches, &mut triangulator, context, buffers);
        self.triangles.fetch_add(triangles, Relaxed);
        encoded
    }
}

impl<W: Writer> Sink for Stream<W> {
    fn add(&self, sorted: &Arc<SortedChunk>, context: &Context) -> Result<(), Diagnostic> {
        let chunk = sorted.chunk();
        let stretches = Stretches::new(sorted.clone(), self.layout);
        if stretches.weight() > LARGE_WEIGHT {
            lock(&self.writer).check_weight(stretches.weight())?;
        }

        let mut guard = lock(&self.queues);
        let queues = &mut *guard;
        queues.early.insert(sorted.first_rank, (chunk.indices.len() as u32, stretches));
        while let Some((shapes, stretches)) = queues.early.remove(&queues.next_rank) {
            queues.next_rank += shapes;
            queues.to_encode.extend(queues.cutter.add(stretches));
        }
        if queues.next_rank as usize == context.listing.count() {
            queues.to_encode.extend(queues.cutter.finish());
        }
        drop(guard);
        self.work_off(context)
    }

    fn finish(self: Box<Self>, context: &Context) -> Result<(Vec<Staged>, u64), Diagnostic> {
        lock(&self.queues).failure.take().map_or(Ok(()), Err)?;
        let writer = self.writer.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok((writer.finish(context)?, self.triangles.into_inner()))
    }
}

/// A lighter chunk than this is not worth waiting for the writer, to ask whether it can fit.
const LARGE_WEIGHT: u64 = 1 << 24;
