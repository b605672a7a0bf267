//! A device's backend whose runs can go on to instances or vertices.

use std::sync::Arc;

use graftal_core::backend::{Backend, Choices, Outcome, Plan};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::Graph;
use graftal_core::input::Input;
use graftal_core::scene::{Scene, Terminal};
use graftal_gpu_common::vertices::{Assembler, Triangles, Vertex};
use graftal_gpu_common::{Device, Gpu, Page};

use super::Result;
use super::machine::{Form, Producer};

/// A run that has been assembled.
struct Made<D: Device> {
    host: Scene,
    pages: Vec<Page<D::Buffer>>,
    triangles: u64,
    bytes: u64,
}

pub struct Assembled<D: Device> {
    gpu: Gpu<D>,
    form: Form,
    /// `None` if the plan was compiled for terminals.
    assembler: Option<Assembler<D>>,
    made: Option<Made<D>>,
}

impl<D: Device> Assembled<D> {
    pub fn new(device: D) -> Self {
        Self { gpu: Gpu::new(device, 0), form: Form::Terminals, assembler: None, made: None }
    }
}

impl<D: Device> Producer for Assembled<D> {
    fn set_form(&mut self, form: Form) {
        self.form = form;
    }

    fn drawn_bytes(&self) -> u64 {
        self.made.as_ref().map_or(0, |made| made.bytes)
    }
}

impl<D: Device> Backend for Assembled<D> {
    fn name(&self) -> &'static str {
        self.gpu.name()
    }

    fn device(&self) -> String {
        self.gpu.device()
    }

    fn choices(&self) -> Choices {
        self.gpu.choices()
    }

    fn compile(&mut self, graph: &Arc<Graph>, plan: &Plan) -> Result<()> {
        let limits = self.gpu.device_mut().limits();
        let assembler = || Assembler::new(&mut self.gpu, limits, plan.operator_parallelism);
        self.assembler = (self.form != Form::Terminals).then(assembler).transpose()?;
        self.gpu.compile(graph, plan)
    }

    fn generate(&mut self, input: &Input) -> Result<Outcome> {
        if let Some(Made { host, pages, .. }) = self.made.take() {
            self.gpu.recycle(host);
            self.gpu.recycle_pages(pages);
        }
        let mut outcome = self.gpu.generate(input)?;
        let Some(assembler) = &mut self.assembler else { return Ok(outcome) };
        let (host, pages) = self.gpu.take_pages();
        let stats = &mut outcome.stats;
        let device = self.gpu.device_mut();
        let instances = assembler.instances(device, &host, &pages, stats)?;
        let bytes_of = |Triangles { vertex_count, index_count, .. }: &Triangles<_>| {
            u64::from(*vertex_count) * size_of::<Vertex>() as u64 + 4 * u64::from(*index_count)
        };
        let (indices, bytes): (u64, u64) = if self.form == Form::Vertices {
            let pages = assembler.vertices(device, &instances, stats)?;
            let indices = pages.iter().map(|page| u64::from(page.index_count));
            (indices.sum(), pages.iter().map(bytes_of).sum())
        } else {
            let indices = (instances.batches.iter())
                .map(|batch| batch.instances.len() as u64 * batch.mesh.indices.len() as u64);
            // Each terminal also has a word in its page's order.
            let records = outcome.terminals * (size_of::<Terminal>() as u64 + 4);
            (indices.sum(), records + instances.tables.iter().map(bytes_of).sum::<u64>())
        };
        let loan = assembler.finish(stats);
        assembler.recycle(loan);
        self.made = Some(Made { host, pages, triangles: indices / 3, bytes });
        Ok(outcome)
    }

    /// Fails unless the buffers hold as many triangles as the scene has.
    fn take_scene(&mut self) -> Result<Scene> {
        let Some(Made { host: mut scene, pages, triangles, .. }) = self.made.take() else {
            return self.gpu.take_scene();
        };
        scene.pages.extend(Gpu::download(self.gpu.device_mut(), &pages)?);
        self.gpu.recycle_pages(pages);
        match graftal_geometry::scene_measure::triangle_count(&scene) {
            expected if expected == triangles => Ok(scene),
            expected => Err(Diagnostic::error(format!(
                "the buffers hold {triangles} triangles, and the scene has {expected}"
            ))),
        }
    }
}
