//! From initial shapes to chunks of terminals. Every way to get a scene goes through here; they differ in what
//! becomes of a chunk.
//!
//! On the CPU each thread has a backend of its own, generates a chunk alone, and goes on to do whatever is done with
//! it, while it is in that core's cache. A GPU, or a job of few shapes, takes one chunk at a time with all threads.

mod deriver;

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use graftal_core::diagnostic::{Diagnostic, counted};
use graftal_core::input::{Input, Limits};
use graftal_core::scene::{Chunk, Terminal};
use graftal_host::chunks::{Attempt, for_each_chunk};
use graftal_host::neighbourhood::{Neighbourhood, asks_about_others, asks_without_bound};
use graftal_import::assets::StandIns;

use crate::Generator;
use crate::job::{Job, has_lsystem};
use crate::progress::{Progress, Stage};
use crate::report::Ran;
pub(crate) use deriver::{Deriver, survey};

/// What one thread's chunk should take: enough that starting a run does not count, and little enough for the cache.
const CHUNK_BYTES: u64 = 2 << 20;
/// A textured terminal takes several times the room, and a chunk needs about as many to fill the kernels' lanes.
const CHUNK_BYTES_WITH_ATTRIBUTES: u64 = 6 << 20;
/// The neighbours that are derived with a chunk lie around its edge, so a larger one has fewer for its size.
const CHUNK_BYTES_WITH_NEIGHBOURS: u64 = 16 << 20;
/// For all threads together, or for a GPU.
const SHARED_CHUNK_BYTES: u64 = 256 << 20;

/// A thread gives a chunk up at this size, as when towers follow sheds.
const MOST_CHUNK_BYTES: u64 = 32 << 20;

/// What becomes of the chunks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fate {
    Kept,
    Dropped,
}

/// Takes each chunk, with how it was generated, on the thread that has made it.
pub(crate) type Receiver<'a> = dyn Fn(&Arc<Chunk>, &Ran) -> Result<(), Diagnostic> + Sync + 'a;

/// The sums over a job's chunks.
#[derive(Default)]
struct Totals {
    ran: Option<Ran>,
    stand_ins: StandIns,
    /// The most that one chunk took.
    chunk_peak_bytes: u64,
    /// The time of all threads in the receiver.
    receiving: Duration,
    generating: Duration,
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whether the job is better done as one chunk, whatever its size.
fn is_one_chunk(job: &Job, fate: Fate) -> bool {
    let graph = &*job.graph;
    // The strings of an L-system are derived and written together, and a distance can be to any building at all.
    let is_indivisible = job.shapes.len() < 2 || has_lsystem(graph) || asks_without_bound(graph);
    // Terminals that are kept go straight to memory. Chunks then pay only where attributes must be joined to them.
    let has_attributes = graph.attribute_records_per_terminal() > 0;
    let has_budget = job.limits.max_bytes < u64::MAX;
    is_indivisible || fate == Fate::Kept && (!has_attributes || has_budget)
}

pub(crate) fn needs_survey(job: &Job, fate: Fate) -> bool {
    asks_about_others(&job.graph) && !is_one_chunk(job, fate)
}

/// One job on its way through the derivers.
struct Pipeline<'a> {
    job: &'a Job<'a>,
    fate: Fate,
    progress: &'a Progress,
    receive: &'a Receiver<'a>,
    totals: Mutex<Totals>,
}

impl Pipeline<'_> {
    /// Counts a chunk, and passes it on.
    fn deliver(
        &self,
        deriver: &mut Deriver,
        chunk: Chunk,
        ran: Ran,
        started: Instant,
    ) -> Result<(), Diagnostic> {
        let stand_ins = self.job.reads_files().then(|| StandIns::of(&chunk.scene, true));
        let generated = Instant::now();
        {
            let mut totals = lock(&self.totals);
            totals.generating += generated - started;
            totals.chunk_peak_bytes = totals.chunk_peak_bytes.max(ran.outcome.stats.peak_bytes);
            totals.stand_ins.append(stand_ins.unwrap_or_default());
            let sum = totals.ran.take().map_or_else(|| ran.clone(), |sum| sum.and(&ran));
            self.check_limits(totals.ran.insert(sum))?;
        }
        let chunk = Arc::new(chunk);
        (self.receive)(&chunk, &ran)?;
        lock(&self.totals).receiving += generated.elapsed();
        if self.fate == Fate::Dropped {
            deriver.take_back(chunk);
        }
        Ok(())
    }

    /// Each chunk keeps to the limits by itself. This is for their sum.
    fn check_limits(&self, Ran { outcome, .. }: &Ran) -> Result<(), Diagnostic> {
        let limits = &self.job.limits;
        if outcome.terminals > limits.max_terminals {
            let most = counted(limits.max_terminals, "terminal");
            return Err(Diagnostic::error(format!("the scene has more than {most}"))
                .hint("generate less, or raise --max-terminals"));
        }
        if outcome.steps > limits.max_steps(outcome.records) {
            return Err(Diagnostic::error("the derivation took too many steps for the terminals it made")
                .hint("look for shapes that multiply and are then discarded; the bound grows with --max-terminals"));
        }
        Ok(())
    }

    /// The job's limits, lowered to keep a chunk within about this many bytes.
    fn limits_within(&self, bytes: u64) -> Limits {
        let Job { graph, limits, .. } = self.job;
        if !asks_about_others(graph) {
            return Limits { max_bytes: bytes, ..*limits };
        }
        // A limit on bytes would count the neighbours' occluders, of which a smaller chunk has no fewer.
        let terminal_bytes = size_of::<Terminal>() * (1 + graph.attribute_records_per_terminal());
        Limits { max_terminals: limits.max_terminals.min(bytes / terminal_bytes as u64), ..*limits }
    }

    fn run_whole(&self, deriver: &mut Deriver) -> Result<(Ran, Duration), Diagnostic> {
        let started = Instant::now();
        let input = Input { watcher: self.progress.watcher(), ..self.job.whole() };
        let reading = started.elapsed();
        let (mut ran, scene) = deriver.run(&input).map_err(|error| {
            deriver.name_culprit(error, self.job, &Vec::from_iter(0..input.shapes.len()))
        })?;
        ran.duration += reading;
        self.progress.reach(Stage::Generate, 1.0);
        self.deliver(deriver, Chunk::whole(scene), ran.clone(), started)?;
        Ok((ran, lock(&self.totals).receiving))
    }

    /// A chunk of several shapes that passes `limits_of_several` is given up.
    fn run_chunk(
        &self,
        deriver: &mut Deriver,
        ranks: Range<usize>,
        limits_of_several: Limits,
        neighbourhood: Option<&Neighbourhood>,
    ) -> Result<Attempt, Diagnostic> {
        let started = Instant::now();
        let job = self.job;
        let indices = &job.shapes.order()[ranks.clone()];
        let wide: Vec<usize> = indices.iter().map(|&index| index as usize).collect();
        let limits = if ranks.len() > 1 { limits_of_several } else { job.limits };
        let is_bounded = limits.max_bytes < u64::MAX || limits != job.limits;
        let (ran, scene) = match deriver.generate(job, &wide, limits, neighbourhood) {
            Err(error) if is_bounded && ranks.len() > 1 && !error.is_of_one_shape => {
                return Ok(Attempt::TooLarge);
            }
            result => result?,
        };
        let bytes = scene.bytes();
        self.progress.add(Stage::Generate, ranks.len() as f64 / job.shapes.len() as f64);
        let chunk = Chunk { scene, indices: indices.into(), first_rank: ranks.start as u32 };
        self.deliver(deriver, chunk, ran, started).map(|()| Attempt::Done(bytes))
    }

    /// Returns the sums over the chunks, and the time that is owed to the receiver.
    fn run_chunks(&self, generator: &mut Generator) -> Result<(Ran, Duration), Diagnostic> {
        let job = self.job;
        let started = Instant::now();
        // Declared first, so that it outlives the derivers.
        let mut engines;
        let mut shared = generator.deriver_for_parts(job)?;
        engines = shared.split(job);
        let device = (!engines.is_empty()).then(|| shared.engine.backend().device());
        let mut own: Vec<_> =
            engines.iter_mut().map(|engine| Deriver::new(shared.work, engine)).collect();
        let has_attributes = job.graph.attribute_records_per_terminal() > 0;
        let (derivers, target_bytes) = match (own.is_empty(), asks_about_others(&job.graph)) {
            (true, _) => (std::slice::from_mut(&mut shared), SHARED_CHUNK_BYTES),
            (false, true) => (own.as_mut_slice(), CHUNK_BYTES_WITH_NEIGHBOURS),
            (false, false) if has_attributes => (own.as_mut_slice(), CHUNK_BYTES_WITH_ATTRIBUTES),
            (false, false) => (own.as_mut_slice(), CHUNK_BYTES),
        };
        let target_bytes = target_bytes.min(job.limits.max_bytes / 4);
        let limits_of_several = match device.is_some() && self.fate == Fate::Dropped {
            true => self.limits_within(MOST_CHUNK_BYTES.max(3 * target_bytes)),
            false => job.limits,
        };
        let preparation = started.elapsed();

        let started = Instant::now();
        let neighbourhood = survey(derivers, job, self.progress)?;
        let surveying = started.elapsed();

        let started = Instant::now();
        for_each_chunk(derivers, job.shapes.order().len(), target_bytes, |deriver, ranks| {
            self.run_chunk(deriver, ranks, limits_of_several, neighbourhood.as_ref())
        })?;
        let overlapping = started.elapsed();

        // Generating and receiving overlap, so each gets its share of the time that has passed.
        let mut totals = lock(&self.totals);
        let mut ran = totals.ran.take().expect("a job has a chunk");
        let busy = (totals.generating + totals.receiving).max(Duration::from_nanos(1));
        let receiving = overlapping.mul_f64(totals.receiving.div_duration_f64(busy).min(1.0));
        ran.duration = (surveying + overlapping).saturating_sub(receiving + ran.preparation);
        ran.preparation += preparation;
        ran.device = device.unwrap_or(ran.device);
        if self.fate == Fate::Dropped {
            ran.outcome.stats.peak_bytes = totals.chunk_peak_bytes * derivers.len() as u64;
        }
        Ok((ran, receiving))
    }
}

impl Generator {
    /// Generates the job's scene, and passes each chunk to `receive`, from any thread and in any order. There is at
    /// least one. Returns the sums over the chunks, and the time that is owed to `receive`.
    pub(crate) fn derive_chunks(
        &mut self,
        job: &Job,
        fate: Fate,
        progress: &Progress,
        receive: &Receiver,
    ) -> Result<(Ran, Duration), Diagnostic> {
        let pipeline = Pipeline { job, fate, progress, receive, totals: Mutex::default() };
        let (mut ran, receiving) = if is_one_chunk(job, fate) {
            pipeline.run_whole(&mut self.deriver_for_whole())?
        } else {
            pipeline.run_chunks(self)?
        };
        let stand_ins = std::mem::take(&mut lock(&pipeline.totals).stand_ins);
        ran.outcome.warnings.extend(stand_ins.warnings(&*self.grammar.files));
        Ok((ran, receiving))
    }
}
