//! The real window, on a display without a screen.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use assert_cmd::prelude::*;
use graftal_conformance::or_skip;
use graftal_gpu_wgpu::{Adapters, find_adapter};

use super::Project;

/// Only a hang meets this.
const PATIENCE: Duration = Duration::from_secs(90);

/// The width of the controls, left of the picture.
const SIDEBAR: usize = 348;

/// Ends when the test does, be it by a panic.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        // Only when asked politely does an X server remove its socket.
        _ = Command::new("sh").args(["-c", &format!("kill {}", self.0.id())]).status();
        _ = self.0.wait();
    }
}

struct Display {
    name: String,
    /// The server keeps its pixels here, in the format of `xwd`.
    screen: PathBuf,
    _server: Running,
}

/// How many pixels of the picture have each colour that the test looks for.
#[derive(Debug, Default)]
struct Seen {
    green: usize,
    blue: usize,
    error: usize,
    /// The background of the cards, in the upper right, where only a selection has one.
    card: usize,
}

impl Display {
    fn open(project: &Project) -> Result<Self, std::io::Error> {
        Command::new("xdotool").arg("version").output()?;
        let mut server = Command::new("Xvfb");
        server.args("-displayfd 1 -nolisten tcp -screen 0 1280x800x24 -fbdir".split(' '));
        let mut server = Running(server.arg(project.0.path()).stdout(Stdio::piped()).spawn()?);
        let mut number = String::new();
        BufReader::new(server.0.stdout.take().unwrap()).read_line(&mut number)?;
        let screen = project.0.path().join("Xvfb_screen0");
        Ok(Self { name: format!(":{}", number.trim()), screen, _server: server })
    }

    fn look(&self) -> Seen {
        let bytes = fs::read(&self.screen).unwrap();
        let word = |index| u32::from_be_bytes(bytes.as_chunks().0[index]) as usize;
        let start = word(0) + 12 * word(19);
        let width = word(12) / 4;
        let mut seen = Seen::default();
        for (index, pixel) in bytes[start..].as_chunks::<4>().0.iter().enumerate() {
            let [blue, green, red, _] = pixel.map(u32::from);
            let x = index % width;
            if x > SIDEBAR {
                seen.green += usize::from(green > 60 && green > 2 * red.max(blue));
                seen.blue += usize::from(blue > 60 && blue > 2 * red.max(green));
                seen.error += usize::from([red, green, blue] == [255, 110, 110]);
                seen.card +=
                    usize::from(x > 1000 && index / width < 100 && [red, green, blue] == [27; 3]);
            }
        }
        seen
    }

    #[track_caller]
    fn until(&self, viewer: &mut Running, what: &str, holds: impl Fn(&Seen) -> bool) -> Seen {
        let started = Instant::now();
        loop {
            let seen = self.look();
            if holds(&seen) {
                return seen;
            }
            assert_eq!(viewer.0.try_wait().unwrap(), None, "the viewer has ended before {what}");
            assert!(started.elapsed() < PATIENCE, "{what} never came: {seen:?}");
            std::thread::sleep(Duration::from_millis(100));
        }
    }

    fn mouse(&self, line: &str) {
        Command::new("xdotool").args(line.split(' ')).env("DISPLAY", &self.name).assert().success();
    }
}

#[test]
fn the_window_follows_the_file_and_keeps_its_scene_when_that_breaks() {
    let painted = |color| format!("Lot --> extrude(10) color({color}) Block.\n");
    let project = Project::new().with("a.cga", painted("0, 1, 0"));
    let Some(_) = or_skip("a wgpu adapter", find_adapter(Adapters::Any)) else { return };
    let Some(display) = or_skip("Xvfb and xdotool", Display::open(&project)) else { return };
    let mut command = project.command("view a.cga");
    command.env("DISPLAY", &display.name).env("WINIT_X11_SCALE_FACTOR", "1");
    let viewer = &mut Running(command.env_remove("WAYLAND_DISPLAY").spawn().unwrap());
    let [file, spare] = ["a.cga", "a.cga~"].map(|it| project.0.path().join(it));
    let block = 50_000;

    display.until(viewer, "a green block", |seen| seen.green > block && seen.error == 0);
    fs::write(&file, painted("0, 0, 1")).unwrap();
    display.until(viewer, "a blue block", |seen| seen.blue > block && seen.green == 0);
    fs::write(&spare, painted("0, 1, 0")).unwrap();
    fs::rename(&spare, &file).unwrap();
    display.until(viewer, "the green block again", |seen| seen.green > block && seen.blue == 0);

    fs::write(&file, painted("0, 0, unknown")).unwrap();
    let broken = display.until(viewer, "a message", |seen| seen.error > 1000);
    assert!(broken.green > block, "the scene is gone: {broken:?}");
    fs::write(&file, painted("0, 0, 1")).unwrap();
    let mended =
        display.until(viewer, "the mended scene", |seen| seen.blue > block && seen.error == 0);

    assert_eq!(mended.card, 0);
    display.mouse("mousemove 810 400 click 1");
    display.until(viewer, "the clicked terminal's card", |seen| seen.card > 5000);
    display.mouse("click --repeat 8 --delay 10 5");
    display.until(viewer, "a block further away", |seen| (1..mended.blue / 2).contains(&seen.blue));
}

#[test]
fn what_keeps_a_window_from_opening_is_an_error() {
    let project = Project::new();
    let refusal = |line, variables: &[(&str, &str)]| {
        let mut command = project.command(line);
        command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").env_remove("WAYLAND_SOCKET");
        let output = command.envs(variables.iter().copied()).assert().code(1).get_output().clone();
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(refusal("view absent.cga", &[]).contains("absent.cga"));
    let no_adapter = refusal("view tower.cga", &[("WGPU_ADAPTER_NAME", "no such adapter")]);
    assert!(no_adapter.contains("mesa-vulkan-drivers"), "{no_adapter}");
    if or_skip("a wgpu adapter", find_adapter(Adapters::Any)).is_some() {
        assert!(refusal("view tower.cga", &[]).contains("there is no display"));
        let garbled = refusal("view tower.cga", &[("DISPLAY", "no display")]);
        assert!(garbled.contains("cannot open a window") && !garbled.contains(".rs"), "{garbled}");

        // The loader stops at the first file of the name, even if that is no library.
        let folder = project.0.path();
        for name in ["libxkbcommon-x11.so.0", "libxkbcommon-x11.so"] {
            fs::write(folder.join(name), "").unwrap();
        }
        let variables = [("DISPLAY", "no display"), ("LD_LIBRARY_PATH", folder.to_str().unwrap())];
        let no_library = refusal("view tower.cga", &variables);
        assert!(no_library.contains("the library libxkbcommon"), "{no_library}");
    }
}
