//! The live viewer.
//!
//! The window's thread only draws. A [`Worker`] compiles, generates and makes models, whenever a control
//! moves or a file is saved. It knows grammars only as a [`Project`], which the `graftal` crate implements.
//! Each scene answers for itself what a click or an export asks, on a thread of its own, so the answer
//! is about what is on the screen and does not wait for a run.

mod app;
mod controls;
mod overlays;
mod project;
mod sidebar;
mod viewport;
mod watcher;
mod widgets;
mod worker;

use std::sync::Arc;

use eframe::egui::ViewportBuilder;
use eframe::egui_wgpu::{WgpuSetup, WgpuSetupCreateNew};
use graftal_core::diagnostic::Diagnostic;
use graftal_gpu_wgpu::{Adapters, WgpuDevice, find_adapter};

use crate::{Bounds, Camera};
pub use controls::{Control, Widget};
pub use project::{Excerpt, Facts, Generated, Message, Project, Settings, Subject, Switch};
pub use worker::{Event, Worker};

/// The first camera for a scene of these bounds, in a picture of this size.
pub type Framing = Box<dyn Fn(Bounds, [u32; 2]) -> Camera>;

/// What a window starts with.
pub struct Start {
    pub title: String,
    pub framing: Framing,
    pub settings: Settings,
    pub switches: Vec<Switch>,
    /// What the field for exporting holds.
    pub export: String,
}

/// Returns when the window is closed. `open` gets the window's device.
pub fn show<P: Project>(
    start: Start,
    open: impl FnOnce(WgpuDevice) -> P,
) -> Result<(), Diagnostic> {
    #[cfg(all(unix, not(target_vendor = "apple")))]
    check_desktop()?;
    let mut options = eframe::NativeOptions {
        viewport: ViewportBuilder::default()
            .with_title(&start.title)
            .with_inner_size([1280.0, 800.0])
            .with_min_inner_size([560.0, 360.0]),
        // The pictures are to be the renderer's own.
        dithering: false,
        ..Default::default()
    };
    options.wgpu_options.wgpu_setup = setup(find_adapter(Adapters::Any)?.get_info().name);
    let create: eframe::AppCreator = Box::new(|context| {
        let app = app::App::new(context, start, open).map_err(|error| error.message)?;
        Ok(Box::new(app))
    });
    eframe::run_native("graftal", options, create).map_err(|error| {
        // winit begins some errors with a place in its own source.
        let text = error.to_string();
        no_window(
            text.rsplit_once(".rs:")
                .and_then(|(_, rest)| rest.split_once(": "))
                .map_or(&text, |(_, cause)| cause),
        )
    })
}

#[cfg(all(unix, not(target_vendor = "apple")))]
fn check_desktop() -> Result<(), Diagnostic> {
    let is_named = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let is_wayland = is_named("WAYLAND_DISPLAY") || is_named("WAYLAND_SOCKET");
    // winit panics without the keyboard's libraries.
    let (library, package) = if !is_wayland && !is_named("DISPLAY") {
        return Err(no_window("there is no display, as DISPLAY and WAYLAND_DISPLAY are not set"));
    } else if xkbcommon_dl::xkbcommon_option().is_none() {
        ("libxkbcommon", "libxkbcommon0")
    } else if !is_wayland && xkbcommon_dl::x11::xkbcommon_x11_option().is_none() {
        ("libxkbcommon-x11", "libxkbcommon-x11-0")
    } else {
        return Ok(());
    };
    let hint = format!("install it; on Debian and Ubuntu its package is `{package}`");
    Err(no_window(&format!("the library {library} is missing")).hint(hint))
}

fn no_window(cause: &str) -> Diagnostic {
    Diagnostic::error(format!("cannot open a window: {cause}"))
        .hint("`graftal run FILE -o picture.png` draws without one")
}

/// Takes the adapter that the wgpu backend would, if that can draw to the window.
fn setup(preferred: String) -> WgpuSetup {
    let mut setup = WgpuSetupCreateNew::without_display_handle();
    setup.instance_descriptor.flags = wgpu::InstanceFlags::empty().with_env();
    setup.native_adapter_selector = Some(Arc::new(move |adapters, surface| {
        let usable = adapters.iter().filter(|adapter| {
            adapter.get_downlevel_capabilities().is_webgpu_compliant()
                && surface.is_none_or(|surface| adapter.is_surface_supported(surface))
        });
        let best = usable.min_by_key(|adapter| adapter.get_info().name != preferred);
        best.cloned().ok_or_else(|| "no adapter can draw to this display".into())
    }));
    setup.into()
}
