//! The picture, and the mouse on it. The scene is drawn again only when it or the camera has changed.

use std::sync::Arc;
use std::time::{Duration, Instant};

use eframe::egui::{Color32, PointerButton, Pos2, Rect, Response, Sense, TextureId, Ui, pos2};
use eframe::egui_wgpu::RenderState;
use graftal_core::diagnostic::Diagnostic;
use graftal_gpu_wgpu::WgpuDevice;

use super::{Framing, Generated};
use crate::{Bounds, Camera, FORMAT, Frame, Model, Picked, Renderer};

const DEGREES_PER_POINT: f64 = 0.4;
const POINTS_PER_DOUBLING: f64 = 300.0;

/// After this long without a change, the picture is drawn with more samples.
const REST: Duration = Duration::from_millis(200);

/// A frame that takes this long would, with more samples, hold up the window.
const SLOW_FRAME_MS: f64 = 100.0;

struct Target {
    view: wgpu::TextureView,
    id: TextureId,
    size: [u32; 2],
}

pub(super) struct Viewport {
    state: RenderState,
    device: WgpuDevice,
    renderer: Renderer,
    target: Option<Target>,
    shown: Option<(Box<Model>, Arc<dyn Generated>)>,
    pub camera: Camera,
    framing: Framing,
    /// The bounds that the camera was last fitted to.
    framed: Option<Bounds>,
    has_moved: bool,
    /// What the target holds, and since when.
    drawn: Option<(Frame, Instant)>,
    rect: Rect,
    pub frame_ms: Option<f64>,
}

impl Viewport {
    pub fn new(
        state: RenderState,
        device: WgpuDevice,
        framing: Framing,
    ) -> Result<Self, Diagnostic> {
        Ok(Self {
            renderer: Renderer::new(device.clone())?,
            state,
            device,
            target: None,
            shown: None,
            camera: Camera::default(),
            framing,
            framed: None,
            has_moved: false,
            drawn: None,
            rect: Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0)),
            frame_ms: None,
        })
    }

    pub fn scene(&self) -> Option<&Arc<dyn Generated>> {
        self.shown.as_ref().map(|(_, scene)| scene)
    }

    pub fn replace(&mut self, model: Box<Model>, scene: Arc<dyn Generated>) {
        self.shown = Some((model, scene));
        self.drawn = None;
    }

    fn bounds(&self) -> Option<Bounds> {
        self.shown.as_ref().map(|(model, _)| model.bounds()).filter(|bounds| !bounds.is_empty())
    }

    pub fn frame_all(&mut self) {
        if let Some(bounds) = self.bounds() {
            self.camera.frame(bounds, self.rect.aspect_ratio().into());
            self.framed = Some(bounds);
            self.has_moved = false;
        }
    }

    /// A small change is seen best if the camera stays. So it follows only a scene that has become
    /// quite another, and only until the user moves it.
    fn follow(&mut self) {
        let Some(bounds) = self.bounds().filter(|_| !self.has_moved || self.framed.is_none())
        else {
            return;
        };
        let size = |bounds: Bounds| bounds.max.distance(bounds.min);
        let is_near = |old: Bounds| {
            let shift = old.min.distance(bounds.min).max(old.max.distance(bounds.max));
            shift <= 0.4 * size(old).min(size(bounds))
        };
        if !self.framed.is_some_and(is_near) {
            self.camera = (self.framing)(
                bounds,
                [self.rect.width(), self.rect.height()].map(|side| side.ceil() as u32),
            );
            self.framed = Some(bounds);
            self.has_moved = false;
        }
    }

    /// Fills the rest of `ui`.
    pub fn show(&mut self, ui: &mut Ui) -> (Response, Result<(), Diagnostic>) {
        let response = ui.allocate_response(ui.available_size(), Sense::click_and_drag());
        if !response.rect.is_positive() {
            return (response, Ok(()));
        }
        self.rect = response.rect;
        self.follow();
        self.steer(ui, &response);
        let drawn = self.draw(ui);
        if let Some(target) = &self.target {
            let whole = Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0));
            ui.painter().image(target.id, self.rect, whole, Color32::WHITE);
        }
        (response, drawn)
    }

    fn steer(&mut self, ui: &Ui, response: &Response) {
        let before = self.camera;
        let [right, down] = [response.drag_delta().x, response.drag_delta().y].map(f64::from);
        let (shift, scroll, pinch) = ui.input(|input| {
            (input.modifiers.shift, input.smooth_scroll_delta().y, input.zoom_delta())
        });
        if response.dragged_by(PointerButton::Primary) && !shift {
            self.camera.orbit(-right * DEGREES_PER_POINT, down * DEGREES_PER_POINT);
        } else if response.dragged() {
            let height = f64::from(self.rect.height());
            self.camera.pan(right / height, -down / height);
        }
        if response.hovered() && (scroll != 0.0 || pinch != 1.0) {
            self.camera.zoom((f64::from(scroll) / POINTS_PER_DOUBLING).exp2() * f64::from(pinch));
        }
        self.has_moved |= self.camera != before;
    }

    fn draw(&mut self, ui: &Ui) -> Result<(), Diagnostic> {
        let pixels = self.rect.size() * ui.ctx().pixels_per_point();
        let size = [pixels.x, pixels.y].map(|side| (side.round() as u32).max(1));
        let samples = match &self.drawn {
            Some((last, at)) if last.camera == self.camera && last.size == size => {
                if last.samples > 1 || self.frame_ms > Some(SLOW_FRAME_MS) {
                    return Ok(());
                }
                if at.elapsed() < REST || ui.input(|input| input.pointer.any_down()) {
                    ui.ctx().request_repaint_after(REST);
                    return Ok(());
                }
                2
            }
            _ => 1,
        };
        if self.shown.is_some() && self.target.as_ref().is_none_or(|target| target.size != size) {
            self.resize(size)?;
        }
        let (Some((model, _)), Some(target)) = (&self.shown, &self.target) else { return Ok(()) };
        let frame = Frame { camera: self.camera, size, samples };
        let started = Instant::now();
        let drawn = self.renderer.draw(model, &frame, &target.view);
        let submission_index = Some(self.device.queue.submit([]));
        _ = self.device.device.poll(wgpu::PollType::Wait { submission_index, timeout: None });
        if samples == 1 {
            self.frame_ms = Some(started.elapsed().as_secs_f64() * 1e3);
            ui.ctx().request_repaint_after(REST);
        }
        self.drawn = Some((frame, Instant::now()));
        drawn
    }

    fn resize(&mut self, size @ [width, height]: [u32; 2]) -> Result<(), Diagnostic> {
        let descriptor = wgpu::TextureDescriptor {
            label: Some("viewport"),
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: FORMAT,
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        };
        let device = &self.device.device;
        let create = || device.create_texture(&descriptor).create_view(&Default::default());
        let view = self.device.guarded(create)?;
        let mut painter = self.state.renderer.write();
        self.target.iter().for_each(|old| painter.free_texture(&old.id));
        let id = painter.register_native_texture(device, &view, wgpu::FilterMode::Nearest);
        self.target = Some(Target { view, id, size });
        Ok(())
    }

    /// The terminal at a point of the window.
    pub fn pick(&mut self, at: Pos2) -> Result<Option<Picked>, Diagnostic> {
        let (Some((model, _)), Some((frame, _))) = (&self.shown, &self.drawn) else {
            return Ok(None);
        };
        let share = (at - self.rect.min) / self.rect.size();
        let pixel = [0, 1]
            .map(|axis| ((share[axis] * frame.size[axis] as f32) as u32).min(frame.size[axis] - 1));
        self.renderer.pick(model, frame, pixel)
    }
}
