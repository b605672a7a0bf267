//! The three ways to get a scene: its chunks are kept, passed on, or written, as they finish.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use graftal_core::diagnostic::Diagnostic;
use graftal_core::scene::Chunk;
use graftal_export::reports::Reports;
use graftal_export::{Export, Staged};
use graftal_geometry::scene_measure::triangle_count;

use crate::output::{divide, stage_pictures};
use crate::pipeline::{Fate, lock, needs_survey};
use crate::progress::{Progress, Stage};
use crate::provenance::Provenance;
use crate::report::Ran;
use crate::{Error, Generator, Options, Output, Report, Scene, Shapes};

/// What is known of a scene that [`Generator::write`] has written and dropped.
#[derive(Clone, Debug)]
pub struct Summary {
    report: Report,
    triangles: u64,
    reports: Reports,
    write_duration: Duration,
}

impl Summary {
    /// The number of terminals.
    pub fn terminal_count(&self) -> u64 {
        self.report.ran.outcome.terminals
    }

    /// As [`Scene::triangle_count`].
    pub fn triangle_count(&self) -> u64 {
        self.triangles
    }

    /// As [`Scene::reports_to_json`].
    pub fn reports_to_json(&self) -> String {
        self.reports.to_json().to_string()
    }

    /// As [`Scene::printed`].
    pub fn printed(&self) -> impl Iterator<Item = String> {
        self.reports.printed().into_iter()
    }

    /// How the scene was generated.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The time for sorting, encoding and writing. That overlaps generating, so this and [`Report::duration`] divide
    /// the time that has passed as the threads have divided theirs.
    pub fn write_duration(&self) -> Duration {
        self.write_duration
    }
}

impl Generator {
    /// Derives every initial shape, from scratch. Kernels are compiled when a kind of initial shape,
    /// rectangle or polygon, first comes.
    pub fn generate(&mut self, shapes: &Shapes, options: &Options) -> Result<Scene, Error> {
        let started = Instant::now();
        let job = self.job(shapes, options)?;
        let binding = started.elapsed();
        let progress = Progress::new(&options.watcher, needs_survey(&job, Fate::Kept), false);
        let chunks = Mutex::new(Vec::new());
        let keep = |chunk: &Arc<Chunk>, _: &Ran| {
            lock(&chunks).push(chunk.clone());
            Ok(())
        };
        let derived = self.derive_chunks(&job, Fate::Kept, &progress, &keep);
        let (mut ran, _) = derived.map_err(|error| self.failure(error, &job))?;
        ran.duration += binding;
        let chunks = std::mem::take(&mut *lock(&chunks));
        Ok(Scene::new(
            chunks,
            Provenance::new(&self.grammar, shapes),
            self.reporter()(ran, job.warnings),
        ))
    }

    /// Makes a scene of a chunk, with a report of its own.
    fn chunk_to_scene(
        &self,
        shapes: &Shapes,
    ) -> impl Fn(&Arc<Chunk>, &Ran) -> Scene + Sync + use<> {
        let provenance = Provenance::new(&self.grammar, shapes);
        let reporter = self.reporter();
        move |chunk, ran| {
            Scene::new(vec![chunk.clone()], provenance.clone(), reporter(ran.clone(), Vec::new()))
        }
    }

    /// Generates a scene, and passes its chunks to `receive` as they finish. Only the chunks in flight are in
    /// memory. To keep one, clone it, which is cheap. An L-system, or a grammar that asks for the distance to other
    /// buildings, gives a single chunk.
    ///
    /// A chunk holds whole buildings that lie near each other. Together the chunks hold exactly the terminals of
    /// [`generate`](Self::generate), but their borders and their order differ from run to run.
    ///
    /// Returns the report of the whole, which has all warnings, or `None` if `receive` has ended the run.
    ///
    /// ```
    /// # use graftal::{Generator, Grammar, Options, Shapes};
    /// use std::ops::ControlFlow;
    ///
    /// let grammar = Grammar::parse("Lot --> extrude(30) split(y) { ~3 : Floor. }*")?;
    /// let lots = Shapes::grid([20.0, 10.0], [50, 50])?;
    /// let mut floors = 0;
    /// Generator::new(&grammar)?.generate_chunks(&lots, &Options::new(), |chunk| {
    ///     floors += chunk.len();
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(floors, 50 * 50 * 10);
    /// # Ok::<(), graftal::Error>(())
    /// ```
    pub fn generate_chunks(
        &mut self,
        shapes: &Shapes,
        options: &Options,
        mut receive: impl FnMut(&Scene) -> ControlFlow<()>,
    ) -> Result<Option<Report>, Error> {
        let job = self.job(shapes, options)?;
        let progress = Progress::new(&options.watcher, needs_survey(&job, Fate::Dropped), false);
        let as_scene = self.chunk_to_scene(shapes);
        let was_ended = AtomicBool::new(false);
        let derived = std::thread::scope(|scope| {
            // `receive` stays on the caller's thread, so another one runs the job.
            let (sender, finished) = mpsc::sync_channel(0);
            let derive = || {
                let sender = sender;
                let send = |chunk: &_, ran: &_| {
                    sender
                        .send(as_scene(chunk, ran))
                        .map_err(|_| Diagnostic::error("the run was ended"))
                };
                self.derive_chunks(&job, Fate::Dropped, &progress, &send)
            };
            let worker = std::thread::Builder::new().spawn_scoped(scope, derive);
            let worker = worker
                .map_err(|cause| Diagnostic::error(format!("cannot start a thread: {cause}")))?;
            was_ended.store(finished.into_iter().any(|chunk| receive(&chunk).is_break()), Relaxed);
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        if was_ended.into_inner() {
            return Ok(None);
        }
        let (ran, _) = derived.map_err(|error| self.failure(error, &job))?;
        Ok(Some(self.reporter()(ran, job.warnings)))
    }

    /// Generates a scene and writes it, chunk by chunk and on all threads. The files are those of
    /// [`Scene::write_all`], byte for byte, but only the chunks in flight are in memory. A picture needs them all.
    ///
    /// `watch` sees each chunk, as in [`generate_chunks`](Self::generate_chunks), but on the thread that has made it.
    ///
    /// ```
    /// # use graftal::{Generator, Grammar, Options, Output, Shapes};
    /// # let folder = tempfile::tempdir().unwrap();
    /// let grammar = Grammar::parse("Lot --> extrude(30) split(y) { ~3 : Floor. }*")?;
    /// let lots = Shapes::grid([20.0, 10.0], [50, 50])?;
    /// let outputs = [Output::new(folder.path().join("city.glb"))?];
    /// let summary = Generator::new(&grammar)?.write(&lots, &Options::new(), &outputs, |_| {})?;
    /// assert_eq!(summary.triangle_count(), 50 * 50 * 10 * 12);
    /// # Ok::<(), graftal::Error>(())
    /// ```
    pub fn write(
        &mut self,
        shapes: &Shapes,
        options: &Options,
        outputs: &[Output],
        watch: impl Fn(&Scene) + Sync,
    ) -> Result<Summary, Error> {
        let job = self.job(shapes, options)?;
        let (targets, pictures) = divide(outputs);
        let fate = if pictures.is_empty() { Fate::Dropped } else { Fate::Kept };
        let provenance = Provenance::new(&self.grammar, shapes);
        let as_scene = self.chunk_to_scene(shapes);

        let started = Instant::now();
        let progress =
            Progress::new(&options.watcher, needs_survey(&job, fate), !outputs.is_empty());
        let on_written = |share: f64| progress.add(Stage::Write, share);
        let listing = shapes.listing();
        let export = Export::open(
            &targets,
            &listing,
            provenance.origin.as_ref(),
            &*provenance.files,
            &on_written,
        );
        let export = export.map_err(Error::plain)?;
        let opening = started.elapsed();

        let reports = Mutex::new(Reports::default());
        let kept = Mutex::new(Vec::new());
        let triangles = AtomicU64::new(0);
        let receive = |chunk: &Arc<Chunk>, ran: &Ran| {
            watch(&as_scene(chunk, ran));
            let own = Reports::of(chunk);
            if export.lists_reports() {
                lock(&reports).append(own);
            } else {
                let ranks = chunk.first_rank..chunk.first_rank + chunk.indices.len() as u32;
                lock(&reports).fold(own, ranks);
            }
            if !export.counts_triangles() {
                triangles.fetch_add(triangle_count(&chunk.scene), Relaxed);
            }
            lock(&kept).extend((fate == Fate::Kept).then(|| chunk.clone()));
            export.add(chunk)
        };
        let derived = self.derive_chunks(&job, fate, &progress, &receive);
        let (ran, receiving) = derived.map_err(|error| self.failure(error, &job))?;
        let report = self.reporter()(ran, job.warnings);

        let started = Instant::now();
        let reports = std::mem::take(&mut *lock(&reports));
        let mut written = export.finish(&reports).map_err(Error::plain)?;
        let scene =
            Scene::new(std::mem::take(&mut lock(&kept)), provenance.clone(), report.clone());
        written.files.extend(stage_pictures(&scene, &pictures)?);
        // Only now are the files known that an output brings beside it.
        provenance.protect(written.files.iter().map(Staged::target)).map_err(Error::plain)?;
        Staged::commit(&written.files).map_err(Error::plain)?;
        progress.reach(Stage::Write, 1.0);

        let triangles = written.triangles.unwrap_or(triangles.into_inner());
        let write_duration = opening + receiving + started.elapsed();
        Ok(Summary { report, triangles, reports, write_duration })
    }
}
