//! From initial shapes to chunks of terminals. Every way to get a scene goes through here; they differ in what
//! becomes of a chunk.
//!
//! On the CPU each thread has a backend of its own, generates a chunk alone, and goes on to do whatever is done with
//! it, while it is in that core's cache. A GPU, or a job of few shapes, takes one chunk at a time with all threads.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use graftal_core::diagnostic::Diagnostic;
use graftal_core::fault::Cause;
use graftal_core::graph::Graph;
use graftal_core::input::{Input, Limits};
use graftal_core::neighbours::Neighbours;
use graftal_core::scene::{Chunk, Scene};
use graftal_host::chunks::for_each_chunk;
use graftal_host::neighbourhood::{Neighbourhood, asks_about_others, asks_without_bound};
use graftal_import::assets::StandIns;

#[cfg(any(feature = "cuda", feature = "wgpu"))]
use crate::auto::Auto;
use crate::engine::{Engine, Work};
use crate::job::{Job, has_lsystem};
use crate::progress::{Progress, Stage};
use crate::report::Ran;
use crate::{Generator, culprit};

/// What one thread's chunk should take: enough that starting a run does not count, and little enough for the cache.
const CHUNK_BYTES: u64 = 6 << 20;
/// The neighbours that are derived with a chunk lie around its edge, so a larger one has fewer for its size.
const CHUNK_BYTES_WITH_NEIGHBOURS: u64 = 16 << 20;
/// For all threads together, or for a GPU.
const SHARED_CHUNK_BYTES: u64 = 256 << 20;

/// With fewer initial shapes than this for each thread, the threads share each chunk.
const LEAST_SHAPES_PER_THREAD: usize = 4;

/// What becomes of the chunks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fate {
    Kept,
    Dropped,
}

/// Takes each chunk, with how it was generated, on the thread that has made it.
pub(crate) type Receiver<'a> = dyn Fn(&Arc<Chunk>, &Ran) -> Result<(), Diagnostic> + Sync + 'a;

/// What runs one chunk at a time.
pub(crate) struct Deriver<'a> {
    work: &'a Work,
    engine: &'a mut Engine,
    /// May give the chunk to a GPU instead.
    #[cfg(any(feature = "cuda", feature = "wgpu"))]
    auto: Option<&'a mut Auto>,
    /// The chunks that it has made and others still hold. It frees them itself, and fills their memory again.
    lent: Vec<Arc<Chunk>>,
}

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

impl<'a> Deriver<'a> {
    fn new(work: &'a Work, engine: &'a mut Engine) -> Self {
        Self {
            work,
            engine,
            #[cfg(any(feature = "cuda", feature = "wgpu"))]
            auto: None,
            lent: Vec::new(),
        }
    }

    fn run(&mut self, input: &Input) -> Result<(Ran, Scene), Diagnostic> {
        let returned = self.lent.extract_if(.., |chunk| Arc::strong_count(chunk) == 1);
        for chunk in returned.filter_map(Arc::into_inner) {
            self.engine.backend().recycle(chunk.scene);
        }
        #[cfg(any(feature = "cuda", feature = "wgpu"))]
        if let Some(auto) = &mut self.auto {
            return auto.generate(self.engine, self.work, input);
        }
        self.engine.generate(self.work, input)
    }

    /// Its memory is filled again once nobody else holds it.
    pub(crate) fn take_back(&mut self, chunk: Arc<Chunk>) {
        self.lent.push(chunk);
    }

    fn may_use_gpu(&self) -> bool {
        #[cfg(any(feature = "cuda", feature = "wgpu"))]
        return self.auto.is_some();
        #[cfg(not(any(feature = "cuda", feature = "wgpu")))]
        false
    }

    fn name_culprit(&mut self, error: Diagnostic, job: &Job, indices: &[usize]) -> Diagnostic {
        culprit::name(error, &job.shapes.footprints, indices, |part| {
            self.engine.derive(self.work, &job.part(part)).err()
        })
    }

    /// Generates the initial shapes at these indices. With a `neighbourhood`, their queries see all others.
    pub(crate) fn generate(
        &mut self,
        job: &Job,
        indices: &[usize],
        limits: Limits,
        neighbourhood: Option<&Neighbourhood>,
    ) -> Result<(Ran, Scene), Diagnostic> {
        let result = match neighbourhood {
            None => self.run(&Input { limits, ..job.part(indices) }),
            Some(neighbourhood) => {
                let run = |all: &[usize], neighbours: &Arc<Neighbours>| {
                    self.run(&Input {
                        limits,
                        neighbours: Some(neighbours.clone()),
                        ..job.part(all)
                    })
                };
                neighbourhood.derive(indices, job.graph.phases(), false, run).0
            }
        };
        result.map_err(|error| self.name_culprit(error, job, indices))
    }
}

impl Drop for Deriver<'_> {
    fn drop(&mut self) {
        for chunk in self.lent.drain(..).filter_map(Arc::into_inner) {
            self.engine.backend().recycle(chunk.scene);
        }
    }
}

/// Finds where the occluders of every building lie, if any rule asks about other buildings.
pub(crate) fn survey(
    derivers: &mut [Deriver],
    job: &Job,
    progress: &Progress,
) -> Result<Option<Neighbourhood>, Diagnostic> {
    if !asks_about_others(&job.graph) {
        return Ok(None);
    }
    let order = job.shapes.order();
    let rounds = job.graph.phases() - 1;
    let limits = Limits { max_bytes: u64::MAX, ..job.limits };
    let mut neighbourhood = Neighbourhood::new(vec![None; order.len()]);
    for phases in 1..=rounds {
        let extents = Mutex::new(vec![None; order.len()]);
        for_each_chunk(derivers, order.len(), CHUNK_BYTES, |deriver, ranks| {
            let indices: Vec<usize> = order[ranks].iter().map(|&index| index as usize).collect();
            let run = |all: &[usize], neighbours: &Arc<Neighbours>| {
                let input = Input { limits, neighbours: Some(neighbours.clone()), ..job.part(all) };
                deriver.engine.derive(deriver.work, &input)
            };
            let (result, found) = neighbourhood.derive(&indices, phases, true, run);
            result.map_err(|error| deriver.name_culprit(error, job, &indices))?;
            let mut extents = lock(&extents);
            for (place, &index) in indices.iter().enumerate() {
                extents[index] = found.occluder_extent(place);
            }
            progress
                .add(Stage::Survey, indices.len() as f64 / order.len() as f64 / f64::from(rounds));
            Ok(0)
        })?;
        neighbourhood = Neighbourhood::new(std::mem::take(&mut lock(&extents)));
    }
    Ok(Some(neighbourhood))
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
        let cause = if outcome.terminals > limits.max_terminals {
            Cause::TooManyTerminals
        } else if outcome.steps > limits.max_steps(outcome.records) {
            Cause::TooManySteps
        } else {
            return Ok(());
        };
        Err(cause.at(Graph::START).diagnostic(&self.job.graph, limits))
    }

    fn run_whole(&self, deriver: &mut Deriver) -> Result<(), Diagnostic> {
        let started = Instant::now();
        let input = Input { watcher: self.progress.watcher(), ..self.job.whole() };
        let reading = started.elapsed();
        let (mut ran, scene) = deriver.run(&input).map_err(|error| {
            deriver.name_culprit(error, self.job, &Vec::from_iter(0..input.shapes.len()))
        })?;
        ran.duration += reading;
        self.progress.reach(Stage::Generate, 1.0);
        self.deliver(deriver, Chunk::whole(scene), ran, started)
    }

    /// Returns the bytes that the shapes at these ranks took.
    fn run_chunk(
        &self,
        deriver: &mut Deriver,
        ranks: Range<usize>,
        neighbourhood: Option<&Neighbourhood>,
    ) -> Result<u64, Diagnostic> {
        let started = Instant::now();
        let job = self.job;
        let indices = &job.shapes.order()[ranks.clone()];
        let wide: Vec<usize> = indices.iter().map(|&index| index as usize).collect();
        let may_be_too_large = job.limits.max_bytes < u64::MAX && ranks.len() > 1;
        let (ran, scene) = match deriver.generate(job, &wide, job.limits, neighbourhood) {
            Err(error) if may_be_too_large && !error.is_of_one_shape => {
                let middle = ranks.start.midpoint(ranks.end);
                let first = self.run_chunk(deriver, ranks.start..middle, neighbourhood)?;
                return Ok(first + self.run_chunk(deriver, middle..ranks.end, neighbourhood)?);
            }
            result => result?,
        };
        let bytes = scene.bytes();
        self.progress.add(Stage::Generate, ranks.len() as f64 / job.shapes.len() as f64);
        let chunk = Chunk { scene, indices: indices.into(), first_rank: ranks.start as u32 };
        self.deliver(deriver, chunk, ran, started).map(|()| bytes)
    }

    /// Returns how long the survey took.
    fn run_chunks(
        &self,
        derivers: &mut [Deriver],
        target_bytes: u64,
    ) -> Result<Duration, Diagnostic> {
        let started = Instant::now();
        let shapes = self.job.shapes.order().len();
        let neighbourhood = survey(derivers, self.job, self.progress)?;
        let surveying = started.elapsed();
        let target_bytes = target_bytes.min(self.job.limits.max_bytes / 4);
        for_each_chunk(derivers, shapes, target_bytes, |deriver, ranks| {
            self.run_chunk(deriver, ranks, neighbourhood.as_ref())
        })?;
        Ok(surveying)
    }
}

impl Generator {
    /// The backend with all its threads, for a job that is done in parts.
    pub(crate) fn deriver_for_parts(&mut self, job: &Job) -> Result<Deriver<'_>, Diagnostic> {
        self.engine.prepare(&self.work, job.shapes.footprints.kinds())?;
        #[allow(unused_mut, reason = "only a build with a GPU backend changes it")]
        let mut deriver = Deriver::new(&self.work, &mut self.engine);
        #[cfg(any(feature = "cuda", feature = "wgpu"))]
        if let Some(auto) = &mut self.auto {
            let shapes = job.shapes.len();
            let wants_gpu = auto.plan_parts(deriver.engine, &self.work, shapes, |it| job.part(it));
            deriver.auto = wants_gpu.then_some(auto);
        }
        Ok(deriver)
    }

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
        let mut timing = None;
        if is_one_chunk(job, fate) {
            pipeline.run_whole(&mut self.deriver_for_whole())?;
        } else {
            let started = Instant::now();
            let mut shared = self.deriver_for_parts(job)?;
            // Under a budget only one chunk is in memory at a time.
            let may_split = job.limits.max_bytes == u64::MAX && !shared.may_use_gpu();
            let mut engines = if may_split { shared.engine.split() } else { Vec::new() };
            engines.truncate(if job.shapes.len() < LEAST_SHAPES_PER_THREAD * engines.len() {
                0
            } else {
                usize::MAX
            });
            let preparation = started.elapsed();
            let surveying = if engines.is_empty() {
                pipeline.run_chunks(std::slice::from_mut(&mut shared), SHARED_CHUNK_BYTES)?
            } else {
                let mut derivers: Vec<_> =
                    engines.iter_mut().map(|engine| Deriver::new(shared.work, engine)).collect();
                let has_neighbours = asks_about_others(&job.graph);
                let target = if has_neighbours { CHUNK_BYTES_WITH_NEIGHBOURS } else { CHUNK_BYTES };
                pipeline.run_chunks(&mut derivers, target)?
            };
            let device = (!engines.is_empty()).then(|| shared.engine.backend().device());
            let overlapping = started.elapsed() - preparation - surveying;
            timing = Some((preparation, surveying, overlapping, engines.len().max(1), device));
        }

        let Totals { ran, stand_ins, chunk_peak_bytes, mut receiving, generating } =
            std::mem::take(&mut *lock(&pipeline.totals));
        let mut ran = ran.expect("a job has a chunk");
        if let Some((preparation, surveying, overlapping, at_once, device)) = timing {
            // Generating and receiving overlap, so each gets its share of the time that has passed.
            let share =
                receiving.div_duration_f64((generating + receiving).max(Duration::from_nanos(1)));
            receiving = overlapping.mul_f64(share);
            ran.duration = (surveying + overlapping - receiving).saturating_sub(ran.preparation);
            ran.preparation += preparation;
            ran.device = device.unwrap_or(ran.device);
            if fate == Fate::Dropped {
                ran.outcome.stats.peak_bytes = chunk_peak_bytes * at_once as u64;
            }
        }
        ran.outcome.warnings.extend(stand_ins.warnings(&*self.grammar.files));
        Ok((ran, receiving))
    }

    fn deriver_for_whole(&mut self) -> Deriver<'_> {
        #[allow(unused_mut, reason = "only a build with a GPU backend changes it")]
        let mut deriver = Deriver::new(&self.work, &mut self.engine);
        #[cfg(any(feature = "cuda", feature = "wgpu"))]
        {
            deriver.auto = self.auto.as_mut().map(Auto::plan_whole);
        }
        deriver
    }
}
