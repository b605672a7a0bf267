//! When [`Backend::Auto`](crate::Backend::Auto) leaves the CPU.
//!
//! The CPU backend stores terminals about as fast as memory takes them, which is faster than a bus
//! brings them from a GPU. So a GPU pays only for a long job that computes much for each terminal. The
//! length of a job is taken from the last run on as many initial shapes, or else from a sample of them
//! on the CPU. The figures for the GPU are cautious assumptions, and a GPU that fails or turns out
//! slower is not asked again.

use std::time::{Duration, Instant};

use graftal_core::diagnostic::Diagnostic;
use graftal_core::input::{Input, Limits};
use graftal_core::scene::Scene;

use crate::engine::{Engine, Work};
use crate::report::Ran;

/// A sample holds one initial shape in this many, at least four, and about a thousand at most.
const SAMPLE_STEP: usize = 64;
const MOST_SAMPLED: usize = 1024;
const LEAST_SAMPLED: usize = 4 * SAMPLE_STEP;

/// Opening a device and compiling its shaders.
const START_SECONDS: f64 = 2.0;
const GPU_SPEEDUP: f64 = 4.0;
/// 64 bytes at 1 GB/s: over the bus, and then by one thread into fresh memory.
const COPY_SECONDS: f64 = 64e-9;

/// A job as the CPU would do it.
#[derive(Clone, Copy, Debug)]
struct Estimate {
    shapes: usize,
    seconds: f64,
    terminals: f64,
    /// The share of the time with which a GPU does not help.
    host_stage_share: f64,
}

impl Estimate {
    /// For `shapes`, from a run on `sampled` of them.
    fn new(ran: &Ran, sampled: usize, shapes: usize) -> Self {
        let scale = shapes as f64 / sampled.max(1) as f64;
        Self {
            shapes,
            seconds: ran.duration.as_secs_f64() * scale,
            terminals: ran.outcome.terminals as f64 * scale,
            host_stage_share: ran.host_stage_share().unwrap_or(0.0),
        }
    }

    fn favours_gpu(&self) -> bool {
        let in_kernels = self.seconds * (1.0 - self.host_stage_share);
        START_SECONDS + in_kernels / GPU_SPEEDUP + self.terminals * COPY_SECONDS < in_kernels
    }
}

enum Gpu {
    Unopened(Box<dyn FnOnce() -> Option<Engine> + Send>),
    Open(Engine),
    Dismissed,
}

pub(crate) struct Auto {
    gpu: Gpu,
    last: Option<Estimate>,
    /// Whether the runs are the parts of one job that is worth a GPU.
    runs_parts: bool,
}

impl Auto {
    /// `open` is called for the first job that is worth a GPU.
    pub(crate) fn new(open: impl FnOnce() -> Option<Engine> + Send + 'static) -> Self {
        Self { gpu: Gpu::Unopened(Box::new(open)), last: None, runs_parts: false }
    }

    /// The next job has another graph or plan.
    #[cfg(feature = "view")]
    pub(crate) fn forget_work(&mut self) {
        self.last = None;
        if let Gpu::Open(gpu) = &mut self.gpu {
            gpu.lend();
        }
    }

    /// Makes each further run a job of its own.
    pub(crate) fn plan_whole(&mut self) -> &mut Self {
        self.runs_parts = false;
        self
    }

    /// Whether a job of this many initial shapes is worth a GPU, and there is one. The further runs are then its
    /// parts. `part` gives the input of some of the shapes.
    pub(crate) fn plan_parts(
        &mut self,
        cpu: &mut Engine,
        work: &Work,
        shapes: usize,
        part: impl Fn(&[usize]) -> Input,
    ) -> bool {
        let is_worth_it = self.estimate(cpu, work, shapes, part).is_some_and(|it| it.favours_gpu());
        let gpu = is_worth_it.then(|| self.take_gpu()).flatten();
        self.runs_parts = gpu.is_some();
        if let Some(gpu) = gpu {
            self.gpu = Gpu::Open(gpu);
        }
        self.runs_parts
    }

    pub(crate) fn generate(
        &mut self,
        cpu: &mut Engine,
        work: &Work,
        input: &Input,
    ) -> Result<(Ran, Scene), Diagnostic> {
        let started = Instant::now();
        let mut failure = None;
        let estimate = match self.runs_parts {
            true => None,
            false => {
                cpu.prepare(work, input.kinds())?;
                self.estimate(cpu, work, input.shapes.len(), |places| input.part(places))
            }
        };
        if (self.runs_parts || estimate.is_some_and(|it| it.favours_gpu()))
            && let Some(mut gpu) = self.take_gpu()
        {
            let waited = started.elapsed();
            match gpu.generate(work, input) {
                Ok((mut ran, scene)) => {
                    ran.preparation += waited;
                    match estimate {
                        Some(estimate) => {
                            self.review(gpu, estimate, &ran, started.elapsed() - ran.preparation)
                        }
                        None => self.gpu = Gpu::Open(gpu),
                    }
                    return Ok((ran, scene));
                }
                Err(error) if input.cancel.is_set() => {
                    self.gpu = Gpu::Open(gpu);
                    return Err(error);
                }
                Err(error) => failure = Some(error),
            }
        }
        let waited = started.elapsed();
        // If the fault was the grammar's, it comes again here.
        let (mut ran, scene) = cpu.generate(work, input)?;
        ran.preparation += waited;
        ran.outcome.warnings.extend(failure.map(|error| {
            Diagnostic::warning(format!("the GPU failed, so the CPU took over: {}", error.message))
                .hint("the scene is the same; `--backend cpu` leaves the GPU alone")
        }));
        self.last = Some(Estimate::new(&ran, input.shapes.len(), input.shapes.len()));
        Ok((ran, scene))
    }

    fn estimate(
        &self,
        cpu: &mut Engine,
        work: &Work,
        shapes: usize,
        part: impl Fn(&[usize]) -> Input,
    ) -> Option<Estimate> {
        let known = self.last.filter(|last| last.shapes == shapes);
        if known.is_some() || shapes < LEAST_SAMPLED || matches!(self.gpu, Gpu::Dismissed) {
            return known;
        }
        let sample = sample(shapes, part);
        Some(Estimate::new(&cpu.derive(work, &sample).ok()?, sample.shapes.len(), shapes))
    }

    fn take_gpu(&mut self) -> Option<Engine> {
        match std::mem::replace(&mut self.gpu, Gpu::Dismissed) {
            Gpu::Unopened(open) => open(),
            Gpu::Open(engine) => Some(engine),
            Gpu::Dismissed => None,
        }
    }

    /// Keeps a GPU that beat the estimate, copy included, and an estimate that still fits the job.
    fn review(&mut self, gpu: Engine, estimate: Estimate, ran: &Ran, taken: Duration) {
        let fits = (0.5..2.0).contains(&(ran.outcome.terminals as f64 / estimate.terminals));
        self.last = fits.then_some(estimate);
        if !fits || taken.as_secs_f64() < estimate.seconds {
            self.gpu = Gpu::Open(gpu);
        }
    }
}

fn sample(shapes: usize, part: impl Fn(&[usize]) -> Input) -> Input {
    let step = SAMPLE_STEP.max(shapes / MOST_SAMPLED);
    let input = part(&Vec::from_iter((0..shapes).step_by(step)));
    let max_terminals = input.limits.max_terminals / step as u64;
    let max_modules = input.limits.max_modules / step as u64;
    Input { limits: Limits { max_terminals, max_modules, ..input.limits }, ..input }
}

#[cfg(all(test, feature = "wgpu"))]
mod tests {
    use graftal_conformance::or_skip;
    use graftal_core::backend::Plan;
    use graftal_cpu_rayon::Reference;
    use graftal_gpu_wgpu::{Adapters, open};

    use super::*;
    use crate::{Grammar, Schedule};

    /// 300 lots of 3 floors each.
    fn job() -> (Engine, Work, Input) {
        let graph = Grammar::parse("Lot --> extrude(9) split(y) { ~3 : Floor. }*").unwrap().graph;
        let plan = Plan::new(Schedule::Auto.partition(&graph));
        let input = Input::new(graftal_geometry::grid_of_lots(4.0, 4.0, 30, 10));
        (Engine::on_host(Reference::new(1)), Work { graph, plan, schedule: Schedule::Auto }, input)
    }

    fn lasting(seconds: f64, terminals: f64) -> Estimate {
        Estimate { shapes: 300, seconds, terminals, host_stage_share: 0.0 }
    }

    #[test]
    fn only_long_jobs_with_much_work_for_each_terminal_favour_a_gpu() {
        assert!(lasting(10.0, 1e6).favours_gpu());
        assert!(!lasting(1.0, 1e3).favours_gpu());
        assert!(!lasting(10.0, 1e9).favours_gpu());
        assert!(!Estimate { host_stage_share: 0.8, ..lasting(10.0, 1e6) }.favours_gpu());
    }

    #[test]
    fn a_small_job_is_sampled_and_opens_no_gpu() {
        let (mut cpu, work, input) = job();
        let mut auto = Auto::new(|| panic!("a GPU was opened"));
        assert_eq!(
            auto.estimate(&mut cpu, &work, 300, |places| input.part(places)).unwrap().terminals,
            900.0
        );
        assert_eq!(auto.generate(&mut cpu, &work, &input).unwrap().1.len(), 900);
    }

    #[test]
    fn a_long_job_goes_to_the_gpu_and_comes_back_when_that_fails() {
        let Some(gpu) = or_skip("a wgpu adapter", open(Adapters::Any)) else { return };
        let (mut cpu, work, input) = job();
        let device = gpu.device.clone();
        let mut auto = Auto::new(|| Some(Engine::on_wgpu(gpu, 1)));
        auto.last = Some(lasting(1e6, 900.0));
        let (ran, expected) = auto.generate(&mut cpu, &work, &input).unwrap();
        assert_eq!(ran.backend, "wgpu");

        device.destroy();
        let (ran, scene) = auto.generate(&mut cpu, &work, &input).unwrap();
        assert_eq!((ran.backend, scene.digest()), ("reference", expected.digest()));
        assert!(ran.outcome.warnings[0].message.starts_with("the GPU failed"));
    }
}
