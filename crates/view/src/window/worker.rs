//! The thread that generates. It keeps no queue: it always takes the newest settings and files.

use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use graftal_core::diagnostic::Diagnostic;
use graftal_core::input::Cancel;
use graftal_gpu_wgpu::WgpuDevice;

use super::watcher::Watcher;
use super::{Control, Facts, Generated, Message, Project, Settings};
use crate::{Loader, Model};

/// An editor saves in several steps. Files are read once they have been left alone for this long.
const SETTLING: Duration = Duration::from_millis(30);

/// Each run tells `Started` first and `Finished` last.
pub enum Event {
    Started,
    /// The scene is whole in the backend's memory.
    Generated,
    /// The model may share the scene's buffers, so keep both.
    Ready(Box<Model>, Arc<dyn Generated>),
    /// Of the scene that is ready.
    Counted(Facts),
    Controls(Vec<Control>),
    /// The errors and warnings, or `None` if the run was cancelled.
    Finished(Option<Vec<Message>>),
}

#[derive(Default)]
struct Inbox {
    settings: Settings,
    saved: Vec<PathBuf>,
    last_saved: Option<Instant>,
    rereads_all: bool,
    is_due: bool,
    is_closed: bool,
    running: Option<(Cancel, Instant)>,
}

#[derive(Default)]
struct Shared {
    inbox: Mutex<Inbox>,
    news: Condvar,
}

/// What one run is to do.
struct Order {
    settings: Settings,
    saved: Vec<PathBuf>,
    rereads_all: bool,
    cancel: Cancel,
}

impl Shared {
    /// Asks for a run. The present one is cancelled if it has taken longer than `patience`.
    fn post(&self, patience: Duration, change: impl FnOnce(&mut Inbox)) {
        let mut inbox = lock(&self.inbox);
        change(&mut inbox);
        inbox.is_due = true;
        inbox.cancel_outdated(patience);
        self.news.notify_one();
    }

    /// `None` once the worker is to end.
    fn take(&self) -> Option<Order> {
        loop {
            let inbox = self.news.wait_while(lock(&self.inbox), |inbox| !inbox.is_due);
            let mut inbox = inbox.unwrap_or_else(PoisonError::into_inner);
            if inbox.is_closed {
                return None;
            }
            if let Some(rest) = inbox.last_saved.and_then(|at| SETTLING.checked_sub(at.elapsed())) {
                drop(inbox);
                thread::sleep(rest);
                continue;
            }
            let cancel = Cancel::armed();
            inbox.is_due = false;
            inbox.running = Some((cancel.clone(), Instant::now()));
            return Some(Order {
                settings: inbox.settings.clone(),
                saved: std::mem::take(&mut inbox.saved),
                rereads_all: std::mem::take(&mut inbox.rereads_all),
                cancel,
            });
        }
    }
}

impl Inbox {
    fn cancel_outdated(&self, patience: Duration) {
        if let Some((cancel, started)) = &self.running
            && self.is_due
            && started.elapsed() >= patience
        {
            cancel.set();
        }
    }
}

/// Dropping it cancels its run, and waits for its thread.
pub struct Worker {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    /// Starts the first run. `tell` is called on the worker's thread.
    pub fn start(
        project: impl Project,
        device: WgpuDevice,
        settings: Settings,
        tell: impl Fn(Event) + Send + 'static,
    ) -> Result<Self, Diagnostic> {
        let shared = Arc::new(Shared::default());
        shared.post(Duration::ZERO, |inbox| inbox.settings = settings);
        let theirs = shared.clone();
        // As deep as the main thread's, on which `graftal run` does the same.
        let builder = thread::Builder::new().name("generate".into()).stack_size(8 << 20);
        let thread = builder
            .spawn(move || serve(project, Loader::new(device), &theirs, &tell))
            .map_err(|cause| Diagnostic::error(format!("cannot start a thread: {cause}")))?;
        Ok(Self { shared, thread: Some(thread) })
    }

    /// Generates anew. A run that has taken longer than `patience` is cancelled; a shorter one may end, so
    /// that scenes keep coming while a slider is dragged.
    pub fn change(&self, settings: Settings, patience: Duration) {
        self.shared.post(patience, |inbox| inbox.settings = settings);
    }

    /// Cancels a run that [`change`](Self::change) has spared, if it has taken this long by now.
    pub fn cancel_outdated(&self, patience: Duration) {
        lock(&self.shared.inbox).cancel_outdated(patience);
    }

    /// Reads all files again.
    pub fn reread(&self) {
        self.shared.post(Duration::ZERO, |inbox| inbox.rereads_all = true);
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.shared.post(Duration::ZERO, |inbox| inbox.is_closed = true);
        self.thread.take().into_iter().for_each(|thread| _ = thread.join());
    }
}

fn serve(
    mut project: impl Project,
    mut loader: Loader,
    shared: &Arc<Shared>,
    tell: &dyn Fn(Event),
) {
    let theirs = shared.clone();
    let mut watcher = Watcher::new(move |files| {
        theirs.post(Duration::ZERO, |inbox| {
            inbox.saved.extend(files);
            inbox.last_saved = Some(Instant::now());
        });
    });
    watcher.follow(project.files());
    while let Some(order) = shared.take() {
        tell(Event::Started);
        let saved = if order.rereads_all { project.files() } else { order.saved.clone() };
        if !saved.is_empty() {
            project.saved(&saved);
            watcher.renew();
        }
        // An import may be saved during the run, and rules ask for more files while they run.
        let read = project.read();
        watcher.follow(project.files());
        let result = read.and_then(|()| run(&mut project, &mut loader, &order, tell));
        watcher.follow(project.files());
        if result.is_err() && order.cancel.is_set() {
            tell(Event::Finished(None));
            continue;
        }
        tell(Event::Controls(project.controls(&order.settings)));
        let mut messages = result.unwrap_or_else(|errors| errors);
        messages.extend(watcher.warning.clone().map(Message::from));
        tell(Event::Finished(Some(messages)));
    }
}

/// Returns the warnings.
fn run(
    project: &mut impl Project,
    loader: &mut Loader,
    Order { settings, cancel, .. }: &Order,
    tell: &dyn Fn(Event),
) -> Result<Vec<Message>, Vec<Message>> {
    let scene = project.generate(settings, cancel)?;
    tell(Event::Generated);
    let started = Instant::now();
    let model = cancel.check().and_then(|()| scene.model(loader, settings.drawing));
    let model = model.map_err(|error| vec![Message::from(error)])?;
    let taken = started.elapsed();
    let bytes = model.bytes();
    tell(Event::Ready(Box::new(model), scene.clone()));
    let mut facts = scene.facts();
    facts.push(("To the device".into(), format!("{:.1} ms", taken.as_secs_f64() * 1e3)));
    facts.push(("Drawn from".into(), format!("{:.3} MB", bytes as f64 / 1e6)));
    tell(Event::Counted(facts));
    Ok(scene.warnings())
}

/// No lock here guards anything that a panic could leave half done.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
