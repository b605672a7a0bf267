//! Runs one chunk at a time on a backend, with the neighbours that its queries need.

use std::sync::{Arc, Mutex};

use graftal_core::diagnostic::Diagnostic;
use graftal_core::input::{Input, Limits};
use graftal_core::neighbours::Neighbours;
use graftal_core::scene::{Chunk, Scene};
use graftal_host::chunks::{Attempt, for_each_chunk};
use graftal_host::neighbourhood::{Neighbourhood, asks_about_others};

use super::lock;
#[cfg(any(feature = "cuda", feature = "wgpu"))]
use crate::auto::Auto;
use crate::engine::{Engine, Work};
use crate::job::Job;
use crate::progress::{Progress, Stage};
use crate::report::Ran;
use crate::{Generator, culprit};

/// A survey makes no terminals, so this only bounds the shapes of one of its chunks.
const SURVEY_BYTES: u64 = 6 << 20;

/// With fewer initial shapes than this for each thread, the threads share each chunk.
const LEAST_SHAPES_PER_THREAD: usize = 4;

pub(crate) struct Deriver<'a> {
    pub(super) work: &'a Work,
    pub(super) engine: &'a mut Engine,
    /// May give the chunk to a GPU instead.
    #[cfg(any(feature = "cuda", feature = "wgpu"))]
    auto: Option<&'a mut Auto>,
    /// The chunks that it has made and others still hold. It frees them itself, and fills their memory again.
    lent: Vec<Arc<Chunk>>,
}

impl<'a> Deriver<'a> {
    pub(super) fn new(work: &'a Work, engine: &'a mut Engine) -> Self {
        Self {
            work,
            engine,
            #[cfg(any(feature = "cuda", feature = "wgpu"))]
            auto: None,
            lent: Vec::new(),
        }
    }

    pub(super) fn run(&mut self, input: &Input) -> Result<(Ran, Scene), Diagnostic> {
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

    /// A backend for each thread, or none if the threads had better share each chunk.
    pub(super) fn split(&mut self, job: &Job) -> Vec<Engine> {
        #[cfg(any(feature = "cuda", feature = "wgpu"))]
        if self.auto.is_some() {
            return Vec::new();
        }
        // Under a budget only one chunk is in memory at a time.
        if job.limits.max_bytes < u64::MAX {
            return Vec::new();
        }
        let engines = self.engine.split();
        let has_enough = job.shapes.len() >= LEAST_SHAPES_PER_THREAD * engines.len();
        if has_enough { engines } else { Vec::new() }
    }

    pub(super) fn name_culprit(
        &mut self,
        error: Diagnostic,
        job: &Job,
        indices: &[usize],
    ) -> Diagnostic {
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
        for_each_chunk(derivers, order.len(), SURVEY_BYTES, |deriver, ranks| {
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
            Ok(Attempt::Done(0))
        })?;
        neighbourhood = Neighbourhood::new(std::mem::take(&mut lock(&extents)));
    }
    Ok(Some(neighbourhood))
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

    pub(super) fn deriver_for_whole(&mut self) -> Deriver<'_> {
        #[allow(unused_mut, reason = "only a build with a GPU backend changes it")]
        let mut deriver = Deriver::new(&self.work, &mut self.engine);
        #[cfg(any(feature = "cuda", feature = "wgpu"))]
        {
            deriver.auto = self.auto.as_mut().map(Auto::plan_whole);
        }
        deriver
    }
}
