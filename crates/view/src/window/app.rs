//! The window's state, and what it does in each frame.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use eframe::egui::{Align2, CentralPanel, Color32, Context, Key, Label, Panel, Pos2, Theme, Ui};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::input::Cancel;
use graftal_gpu_wgpu::WgpuDevice;

use super::sidebar::{self, Sidebar};
use super::viewport::Viewport;
use super::{Event, Facts, Message, Project, Start, Worker, overlays};

/// How long a run may go on with old settings while a control is being dragged.
const PATIENCE: Duration = Duration::from_millis(400);

/// Work on a thread of its own, whose result a later frame picks up.
struct Errand<T> {
    thread: Option<JoinHandle<()>>,
    inbox: Receiver<Result<T, Vec<Message>>>,
    result: Option<Result<T, Vec<Message>>>,
}

impl<T: Send + 'static> Errand<T> {
    fn start(
        context: &Context,
        work: impl FnOnce() -> Result<T, Vec<Message>> + Send + 'static,
    ) -> Self {
        let (outbox, inbox) = channel();
        let context = context.clone();
        let started = thread::Builder::new().stack_size(8 << 20).spawn(move || {
            _ = outbox.send(work());
            context.request_repaint();
        });
        let refused = |cause| Diagnostic::error(format!("cannot start a thread: {cause}")).into();
        let result = started.as_ref().err().map(|cause| Err(vec![refused(cause)]));
        Self { thread: started.ok(), inbox, result }
    }

    fn result(&mut self) -> Option<&Result<T, Vec<Message>>> {
        self.result = self.result.take().or_else(|| self.inbox.try_recv().ok());
        self.result.as_ref()
    }
}

pub(super) struct App {
    worker: Worker,
    events: Receiver<Event>,
    is_busy: bool,
    sidebar: Sidebar,
    viewport: Viewport,
    messages: Vec<Message>,
    selection: Option<(Errand<Facts>, Cancel)>,
    export: Option<Errand<PathBuf>>,
}

impl App {
    pub fn new<P: Project>(
        context: &eframe::CreationContext,
        Start { settings, switches, export, framing, .. }: Start,
        open: impl FnOnce(WgpuDevice) -> P,
    ) -> Result<Self, Diagnostic> {
        let state = context.wgpu_render_state.clone();
        let state = state.ok_or_else(|| Diagnostic::error("it has no device"))?;
        let device = WgpuDevice::new(state.device.clone(), state.queue.clone());
        // Our own work is guarded. What is left is the surface, which cannot be resized while the
        // worker submits, and which the next frame sets up again.
        state.device.on_uncaptured_error(Arc::new(|_| {}));
        let (outbox, events) = channel();
        let window = context.egui_ctx.clone();
        window.set_theme(Theme::Dark);
        window.all_styles_mut(|style| {
            style.interaction.selectable_labels = false;
            style.visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(195);
        });
        let tell = move |event| {
            _ = outbox.send(event);
            window.request_repaint();
        };
        let worker = Worker::start(open(device.clone()), device.clone(), settings.clone(), tell)?;
        let (controls, facts, exported, replaceable) = Default::default();
        Ok(Self {
            worker,
            events,
            is_busy: true,
            sidebar: Sidebar { settings, switches, controls, facts, export, exported, replaceable },
            viewport: Viewport::new(state, device, framing)?,
            messages: Vec::new(),
            selection: None,
            export: None,
        })
    }

    fn listen(&mut self) {
        while let Ok(event) = self.events.try_recv() {
            match event {
                Event::Started => self.is_busy = true,
                Event::Generated => {}
                Event::Ready(model, scene) => {
                    self.viewport.replace(model, scene);
                    self.messages.retain(|message| !message.is_error);
                    self.deselect();
                }
                Event::Counted(facts) => self.sidebar.facts = facts,
                Event::Controls(controls) => self.sidebar.controls = controls,
                Event::Finished(None) => {}
                Event::Finished(Some(messages)) => {
                    (self.messages, self.is_busy) = (messages, false)
                }
            }
        }
        if let Some(result) = self.export.as_mut().and_then(Errand::result) {
            self.sidebar.exported = match result {
                Ok(path) => format!("Wrote {}", path.display()),
                Err(errors) => {
                    let lines = errors.iter().flat_map(|it| [&it.text].into_iter().chain(&it.hint));
                    lines.cloned().collect::<Vec<_>>().join("\n")
                }
            };
            self.export = None;
        }
    }

    fn controls(&mut self, ui: &mut Ui) {
        let before = self.sidebar.settings.clone();
        let scene = self.viewport.scene().filter(|_| self.export.is_none()).cloned();
        let panel = Panel::left("controls").resizable(false).exact_size(sidebar::WIDTH);
        let show = |ui: &mut Ui| self.sidebar.show(ui, self.viewport.frame_ms, scene.is_some());
        if let (true, Some(scene)) = (panel.show(ui, show).inner, scene) {
            let path = PathBuf::from(self.sidebar.export.trim());
            self.sidebar.exported = "Writing…".into();
            let camera = self.viewport.camera;
            let write = move || scene.export(&path, camera).map(|()| path);
            self.export = Some(Errand::start(ui.ctx(), write));
        }
        let is_dragging = ui.input(|input| input.pointer.any_down());
        let patience = if is_dragging { PATIENCE } else { Duration::ZERO };
        if self.sidebar.settings != before {
            self.worker.change(self.sidebar.settings.clone(), patience);
        }
        self.worker.cancel_outdated(patience);
        if is_dragging && self.is_busy {
            ui.ctx().request_repaint_after(PATIENCE);
        }
    }

    fn keys(&mut self, ui: &Ui) {
        let is_typing = ui.ctx().egui_wants_keyboard_input();
        let is_pressed = |key| !is_typing && ui.input(|input| input.key_pressed(key));
        if is_pressed(Key::F) {
            self.viewport.frame_all();
        }
        if is_pressed(Key::F5) {
            self.worker.reread();
        }
        if is_pressed(Key::Escape) {
            self.deselect();
        }
    }

    fn deselect(&mut self) {
        self.selection.take().into_iter().for_each(|(_, cancel)| cancel.set());
    }

    fn select(&mut self, context: &Context, at: Pos2) -> Result<(), Diagnostic> {
        self.deselect();
        if let (Some(terminal), Some(scene)) = (self.viewport.pick(at)?, self.viewport.scene()) {
            let scene = scene.clone();
            let cancel = Cancel::armed();
            let theirs = cancel.clone();
            let errand = Errand::start(context, move || scene.inspect(terminal, &theirs));
            self.selection = Some((errand, cancel));
        }
        Ok(())
    }

    fn picture(&mut self, ui: &mut Ui) {
        let (response, mut result) = self.viewport.show(ui);
        if let Some(at) = response.interact_pointer_pos().filter(|_| response.clicked()) {
            result = result.and(self.select(ui.ctx(), at));
        }
        if let Err(error) = result {
            self.messages = vec![error.into()];
        }
        let picture = response.rect;
        overlays::card(ui, (picture, Align2::LEFT_TOP), None, |ui| {
            ui.horizontal(|ui| {
                let help =
                    "F. Drag to orbit, with Shift or the right button to pan; scroll to zoom";
                if ui.button("Frame all").on_hover_text(help).clicked() {
                    self.viewport.frame_all();
                    ui.ctx().request_repaint();
                }
                if self.is_busy {
                    ui.add(Label::new("Generating…").extend());
                }
            });
        });
        overlays::messages(ui, picture, &self.messages);
        if let Some((errand, _)) = &mut self.selection {
            overlays::selection(ui, picture, errand.result());
        }
    }
}

impl eframe::App for App {
    /// Also runs while the window is hidden, so that scenes do not pile up.
    fn logic(&mut self, _: &Context, _: &mut eframe::Frame) {
        self.listen();
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut eframe::Frame) {
        self.keys(ui);
        self.controls(ui);
        CentralPanel::no_frame().show(ui, |ui| self.picture(ui));
    }
}

impl Drop for App {
    /// An export that has begun is finished.
    fn drop(&mut self) {
        self.deselect();
        if let Some(thread) = self.export.take().and_then(|errand| errand.thread) {
            _ = thread.join();
        }
    }
}
