//! `graftal new`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use crate::console;

const FILES: [(&str, &str); 2] = [
    ("town.cga", include_str!("../../../starter/town.cga")),
    ("footprints.geojson", include_str!("../../../starter/footprints.geojson")),
];

pub fn new(folder: &Path) -> ExitCode {
    let paths = FILES.map(|(name, _)| folder.join(name));
    if let Some(path) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
        return console::fail(
            &format!("{} is already there", path.display()),
            "name another folder",
        );
    }
    for (path, (_, text)) in paths.iter().zip(FILES) {
        if let Err(cause) = fs::create_dir_all(folder).and_then(|()| create(path, text)) {
            let message = format!("cannot write {}: {cause}", path.display());
            return console::fail(&message, "name a folder that you may write to");
        }
    }
    let ending = if cfg!(feature = "view") { "png" } else { "glb" };
    console::print(&format!(
        "wrote {} and {}; in that folder, try\n    graftal run town.cga --shapes footprints.geojson -o town.{ending}\n",
        paths[0].display(),
        paths[1].display(),
    ))
}

fn create(path: &Path, text: &str) -> io::Result<()> {
    File::create_new(path)?.write_all(text.as_bytes()).inspect_err(|_| _ = fs::remove_file(path))
}
