//! Installs the outside programs that judge Graftal's files and kernels, a software Vulkan device and a display.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::{Outcome, run};

const NPM_PACKAGES: &[&str] = &["gltf-validator@2.0.0-dev.3.10"];
const PYPI_PACKAGES: &[&str] = &[
    "trimesh>=4,<6",
    "usd-core>=24.8",
    "nvidia-cuda-nvrtc-cu12==12.9.86; sys_platform == 'linux'",
    "nvidia-cuda-nvcc-cu12==12.9.86; sys_platform == 'linux'",
];

/// A command that works once a Debian package is installed, and that package.
const SYSTEM_PACKAGES: &[(&[&str], &str)] = &[
    (&["npm", "--version"], "npm"),
    (&["python3", "-m", "pip", "--version"], "python3-pip"),
    (&["g++", "--version"], "g++"),
];

/// Debian's Vulkan loader, and the drivers among which is a software device. Other systems bring their own.
const VULKAN_PACKAGES: &[&str] = &["libvulkan1", "mesa-vulkan-drivers"];

/// A display without a screen, a mouse for it, and the libraries that the viewer's window loads.
const DISPLAY_PACKAGES: &[&str] =
    &["xvfb", "xdotool", "libx11-xcb1", "libxcursor1", "libxi6", "libxkbcommon-x11-0"];

/// Installs into `folder`, unless it already holds these packages. Only a missing npm, pip, g++,
/// Vulkan or X server is installed on the system.
pub fn install(folder: &Path) -> Outcome {
    install_system_packages()?;
    let stamp = folder.join("installed");
    let wanted = [NPM_PACKAGES, PYPI_PACKAGES].concat().join("\n");
    if fs::read_to_string(&stamp).is_ok_and(|installed| installed == wanted) {
        return Ok(());
    }
    let cannot_write = |cause| format!("cannot write to {}: {cause}", folder.display());
    fs::create_dir_all(folder).map_err(cannot_write)?;
    let npm = ["install", "--no-audit", "--no-fund", "--ignore-scripts", "--prefix"];
    run(Command::new("npm").args(npm).arg(folder).args(NPM_PACKAGES))?;
    let pip = ["-m", "pip", "install", "--quiet", "--upgrade", "--target"];
    run(Command::new("python3").args(pip).arg(folder.join("python")).args(PYPI_PACKAGES))?;
    fs::write(stamp, wanted).map_err(cannot_write)
}

fn output_of(words: &[&str]) -> Option<Vec<u8>> {
    let output = Command::new(words[0]).args(&words[1..]).output().ok()?;
    output.status.success().then_some(output.stdout)
}

fn is_installed(package: &str) -> bool {
    output_of(&["dpkg-query", "--show", "--showformat=${db:Status-Status}\n", package]).is_some_and(
        |states| states.split(|&byte| byte == b'\n').any(|state| state == b"installed"),
    )
}

fn install_system_packages() -> Outcome {
    let missing = SYSTEM_PACKAGES.iter().filter(|(probe, _)| output_of(probe).is_none());
    let mut missing: Vec<&str> = missing.map(|&(_, package)| package).collect();
    let has_apt = output_of(&["apt-get", "--version"]).is_some();
    let from_debian = VULKAN_PACKAGES.iter().chain(DISPLAY_PACKAGES);
    missing.extend(from_debian.filter(|package| has_apt && !is_installed(package)));
    if missing.is_empty() {
        return Ok(());
    }
    if !has_apt {
        return Err(format!(
            "the tests need {}; install that and run this again",
            missing.join(" and ")
        ));
    }
    let is_root = output_of(&["id", "-u"]).is_some_and(|user| user.trim_ascii() == b"0");
    let apt_get = || {
        let mut command = Command::new(if is_root { "env" } else { "sudo" });
        command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get"]);
        command
    };
    run(apt_get().arg("update"))?;
    run(apt_get().args(["install", "--yes", "--no-install-recommends"]).args(missing))
}
