//! The whole command, from its start to its exit.

use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use graftal_bench::{Workload, race, repository};
use serde_json::Value;

use crate::report::{self, BUDGET, Target, against};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// The plainest city that still has windows.
const SETTINGS: &str = "--set detail=1";
/// Between copies of the sample, in degrees. It is smaller than this.
const SPACING: [f64; 2] = [0.05, 0.025];
const ROUNDS: usize = 3;

pub fn report(binary: &str) -> Outcome<()> {
    let binary = Path::new(binary).canonicalize()?;
    let folder = tempfile::tempdir()?;
    let folder = folder.path();
    fs::copy(repository().join("grammars/city.cga"), folder.join("city.cga"))?;
    fs::write(folder.join("small.cga"), "Lot --> extrude(9) split(y) { ~3 : Floor. }*")?;
    let command = |line: &str| {
        let mut command = Command::new(&binary);
        command.args(line.split(' ')).current_dir(folder).stderr(Stdio::null());
        command
    };
    report::header(&format!("{}, in {}", binary.display(), folder.display()));

    let mut short = ["run small.cga -o small.glb", "--version"].map(|line| {
        let mut command = command(line);
        Workload::new(line, 1, move || {
            assert!(command.output().is_ok_and(|it| it.status.success()))
        })
    });
    let seconds = race(&mut short, BUDGET);
    let from = against(seconds[0], seconds[1]);
    report::row(
        "A small grammar, over `--version`",
        seconds[0] / seconds[1],
        Target::AtMost(10.0),
        &from,
    );

    let mut runs = Vec::new();
    for copies in [10, 100] {
        fs::write(folder.join("city.geojson"), copies_of_the_sample(copies)?)?;
        let line = format!("run city.cga --shapes city.geojson {SETTINGS} -o city.glb");
        let rounds = (0..ROUNDS).map(|_| Round::run(&mut command(&line), folder));
        let rounds = rounds.collect::<Outcome<Vec<_>>>()?;
        let copy = rounds.iter().map(|round| round.copy).fold(f64::INFINITY, f64::min);
        let fastest = rounds.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds));
        runs.extend(fastest.map(|fastest| Round { copy, ..fastest }));
    }
    let [small, large] = [&runs[0], &runs[1]];
    let from = against(large.seconds, large.copy);
    report::row(
        "44,600 buildings, over copying their GLB",
        large.seconds / large.copy,
        Target::AtMost(4.0),
        &from,
    );
    let from = against(large.seconds, small.seconds);
    report::row(
        "Ten times the buildings, time",
        large.seconds / small.seconds,
        Target::AtMost(12.0),
        &from,
    );
    let from = format!("{:.0} MiB against {:.0} MiB", large.mebibytes, small.mebibytes);
    report::row(
        "Ten times the buildings, peak memory",
        large.mebibytes / small.mebibytes,
        Target::AtMost(12.0),
        &from,
    );
    println!("\n{}", large.summary);
    Ok(())
}

struct Round {
    seconds: f64,
    /// Of copying the file that it wrote.
    copy: f64,
    /// The peak of resident memory, which only Linux tells.
    mebibytes: f64,
    summary: String,
}

impl Round {
    fn run(command: &mut Command, folder: &Path) -> Outcome<Self> {
        let started = Instant::now();
        let mut mebibytes = f64::NAN;
        let mut child = command.stdout(Stdio::piped()).spawn()?;
        while child.try_wait()?.is_none() {
            mebibytes = peak_mebibytes(child.id()).unwrap_or(mebibytes);
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        let seconds = started.elapsed().as_secs_f64();
        let output = child.wait_with_output()?;
        if !output.status.success() {
            return Err(format!("{command:?} ended with {}", output.status).into());
        }
        let files = ["city.glb", "copy.glb"].map(|name| folder.join(name));
        let started = Instant::now();
        fs::copy(&files[0], &files[1])?;
        let copy = started.elapsed().as_secs_f64();
        files.iter().try_for_each(fs::remove_file)?;
        Ok(Self { seconds, copy, mebibytes, summary: String::from_utf8(output.stdout)? })
    }
}

fn peak_mebibytes(process: u32) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    Some(status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}

/// In rows of ten.
fn copies_of_the_sample(copies: u32) -> Outcome<String> {
    fn shift(coordinates: &mut Value, by: [f64; 2]) {
        for (axis, item) in coordinates.as_array_mut().into_iter().flatten().enumerate() {
            match (item.as_f64(), by.get(axis)) {
                (Some(degrees), Some(by)) => *item = (((degrees + by) * 1e7).round() / 1e7).into(),
                _ => shift(item, by),
            }
        }
    }
    let mut sample: Value =
        serde_json::from_slice(&fs::read(repository().join("examples/helsinki.geojson"))?)?;
    let features: Vec<Value> = serde_json::from_value(sample["features"].take())?;
    let copy = |number: u32| {
        features.iter().cloned().map(move |mut feature| {
            let by = [f64::from(number % 10) * SPACING[0], f64::from(number / 10) * SPACING[1]];
            shift(&mut feature["geometry"]["coordinates"], by);
            feature["id"] = format!("{number} {}", feature["id"]).into();
            feature
        })
    };
    sample["features"] = (0..copies).flat_map(copy).collect();
    Ok(sample.to_string())
}
