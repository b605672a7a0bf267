//! Tests that need something which the machine may lack.

use std::fmt::Display;
use std::io::Write;
use std::path::{Path, PathBuf};

/// What was `found`, or `None` and a notice that plain `cargo test` shows. Under `cargo xtask test`,
/// which installs everything, a missing thing fails the test.
pub fn or_skip<T>(what: &str, found: Result<T, impl Display>) -> Option<T> {
    let cause = match found {
        Ok(thing) => return Some(thing),
        Err(cause) => cause,
    };
    assert!(std::env::var_os("GRAFTAL_REQUIRE_TOOLS").is_none(), "{what} is required: {cause}");
    // The test harness captures `eprintln!`, but not this.
    _ = writeln!(std::io::stderr(), "skipped, for want of {what}: {cause}");
    None
}

/// A folder of public files that are no part of the project, or `None` and a notice that the test was skipped. They
/// lie in `GRAFTAL_TEST_DATA`, or else in `shared/data` beside the repository.
pub fn public_files(folder: &str) -> Option<PathBuf> {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    let path =
        std::env::var_os("GRAFTAL_TEST_DATA").map_or_else(beside, PathBuf::from).join(folder);
    if !path.is_dir() {
        let test = std::thread::current().name().unwrap_or("a test").to_owned();
        _ = writeln!(
            std::io::stderr(),
            "skipped {test}: GRAFTAL_TEST_DATA names no folder with {folder}"
        );
    }
    path.is_dir().then_some(path)
}
