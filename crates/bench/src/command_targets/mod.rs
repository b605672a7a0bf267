//! The whole command, from its start to its exit: against copying its files, and against another build.

mod inputs;
mod process;

use std::error::Error;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use graftal_bench::repository;

use crate::report::{self, Target, against};
use process::{Cost, time_copy};

type Outcome<T> = Result<T, Box<dyn Error>>;

const ROUNDS: usize = 3;
/// For commands that take milliseconds.
const SHORT_ROUNDS: usize = 7;
const MEBIBYTE: f64 = 1024.0 * 1024.0;

/// In the folder that `GRAFTAL_TEST_DATA` names. The first is the Candler Building.
const PUBLIC_RULES: [&str; 3] = [
    "cga/files/Esri+pyprt/rpk_candler/rules/candler.cga",
    "cga/files/twak+London-CityEngine-Examples/rules/6365.cga",
    "cga/files/BlakeHarcourt+Animated_CE/rules/RotatingBuilding.cga",
];

struct Bench {
    binary: PathBuf,
    folder: PathBuf,
}

/// What follows `graftal run`, up to the output.
type Job = Vec<OsString>;

fn on_footprints(grammar: PathBuf, footprints: &Path) -> Job {
    vec![grammar.into(), "--shapes".into(), footprints.into()]
}

fn grammars_in(folder: &str) -> Outcome<Vec<PathBuf>> {
    let entries = fs::read_dir(repository().join(folder))?;
    let mut files = entries.map(|entry| Ok(entry?.path())).collect::<Outcome<Vec<_>>>()?;
    files.retain(|file| file.extension().is_some_and(|it| it == "cga" || it == "lsys"));
    files.sort();
    Ok(files)
}

fn name_of(file: &Path) -> String {
    format!("`{}`", file.file_name().unwrap_or_default().display())
}

fn memories(mebibytes: f64, other: f64) -> String {
    format!("{mebibytes:.0} MiB against {other:.0} MiB")
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

pub fn report(binary: &str, baseline: Option<&String>) -> Outcome<()> {
    let folder = tempfile::tempdir()?;
    let bench = Bench { binary: Path::new(binary).canonicalize()?, folder: folder.path().into() };
    report::header(&format!("{}, in {}", bench.binary.display(), bench.folder.display()));
    bench.report_start()?;
    bench.report_houses()?;
    bench.report_city()?;
    if let Some(baseline) = baseline {
        let baseline = Path::new(baseline).canonicalize()?;
        bench.report_rule_files(&baseline)?;
        bench.report_papers(&baseline)?;
    }
    Ok(())
}

impl Bench {
    fn output(&self) -> PathBuf {
        self.folder.join("scene.glb")
    }

    fn run(&self, binary: &Path, job: &Job) -> Outcome<Cost> {
        // Otherwise the command would pay for freeing the old file.
        if self.output().exists() {
            fs::remove_file(self.output())?;
        }
        let mut command = Command::new(binary);
        Cost::of(command.arg("run").args(job).args(["--backend", "cpu", "-o"]).arg(self.output()))
    }

    /// The fastest run, and the fastest copy of what it wrote.
    fn run_and_copy(&self, job: &Job) -> Outcome<(Cost, f64)> {
        let mut cost = Cost::UNKNOWN;
        let mut copy = f64::INFINITY;
        for _ in 0..ROUNDS {
            cost = cost.or_faster(self.run(&self.binary, job)?);
            copy = copy.min(time_copy(&self.output())?);
        }
        Ok((cost, copy))
    }

    /// The fastest run of each build, this one first. They take turns.
    fn compare(&self, baseline: &Path, job: &Job, rounds: usize) -> Outcome<[Cost; 2]> {
        let mut costs = [Cost::UNKNOWN; 2];
        for _ in 0..rounds {
            for (cost, binary) in costs.iter_mut().zip([&*self.binary, baseline]) {
                *cost = cost.or_faster(self.run(binary, job)?);
            }
        }
        Ok(costs)
    }

    fn report_start(&self) -> Outcome<()> {
        let grammar = self.folder.join("small.cga");
        fs::write(&grammar, "Lot --> extrude(9) split(y) { ~3 : Floor. }*")?;
        let job = vec![grammar.into()];
        let [mut small, mut version] = [Cost::UNKNOWN; 2];
        for _ in 0..SHORT_ROUNDS {
            small = small.or_faster(self.run(&self.binary, &job)?);
            version = version.or_faster(Cost::of(Command::new(&self.binary).arg("--version"))?);
        }
        report::row(
            "A small grammar, over `--version`",
            small.seconds / version.seconds,
            Target::AtMost(10.0),
            &against(small.seconds, version.seconds),
        );
        Ok(())
    }

    fn report_houses(&self) -> Outcome<()> {
        let footprints = self.folder.join("houses.geojson");
        let grammar = self.folder.join("extrude.cga");
        inputs::write_houses(&footprints, 1_000_000)?;
        fs::write(&grammar, "attr height = 10\nLot --> extrude(height) Mass.")?;
        let (cost, mut copy) = self.run_and_copy(&on_footprints(grammar, &footprints))?;
        let input_copies = (0..ROUNDS).map(|_| time_copy(&footprints));
        copy +=
            input_copies.collect::<Outcome<Vec<_>>>()?.into_iter().fold(f64::INFINITY, f64::min);
        report::row(
            "A million footprints, extruded, over copying the input and the output",
            cost.seconds / copy,
            Target::AtMost(5.0),
            &against(cost.seconds, copy),
        );
        let allowance = 2.0 * footprints.metadata()?.len() as f64 / MEBIBYTE + 128.0;
        report::row(
            "Its peak memory, over twice the input plus 128 MiB",
            cost.mebibytes / allowance,
            Target::AtMost(1.0),
            &memories(cost.mebibytes, allowance),
        );
        Ok(fs::remove_file(footprints)?)
    }

    fn report_city(&self) -> Outcome<()> {
        let footprints = self.folder.join("city.geojson");
        let mut job = on_footprints(repository().join("grammars/city.cga"), &footprints);
        // The plainest city that still has windows.
        job.extend(["--set".into(), "detail=1".into()]);
        inputs::write_copies_of_the_sample(&footprints, 10)?;
        let (small, _) = self.run_and_copy(&job)?;
        inputs::write_copies_of_the_sample(&footprints, 100)?;
        let (large, copy) = self.run_and_copy(&job)?;
        report::row(
            "`city.cga` on 44,600 buildings, over copying their GLB",
            large.seconds / copy,
            Target::AtMost(6.0),
            &against(large.seconds, copy),
        );
        report::row(
            "Ten times the buildings, time",
            large.seconds / small.seconds,
            Target::AtMost(12.0),
            &against(large.seconds, small.seconds),
        );
        report::row(
            "Ten times the buildings, peak memory",
            large.mebibytes / small.mebibytes,
            Target::AtMost(12.0),
            &memories(large.mebibytes, small.mebibytes),
        );
        Ok(())
    }

    fn report_rule_files(&self, baseline: &Path) -> Outcome<()> {
        let data = PathBuf::from(std::env::var_os("GRAFTAL_TEST_DATA").unwrap_or_default());
        let mut grammars = PUBLIC_RULES.map(|rule| data.join(rule)).to_vec();
        if let Some(missing) = grammars.iter().find(|grammar| !grammar.exists()) {
            eprintln!("skipped the rule files: GRAFTAL_TEST_DATA lacks {}", missing.display());
            return Ok(());
        }
        grammars.extend(grammars_in("grammars/textured")?);
        let mut gains = Vec::new();
        let mut details = Vec::new();
        for grammar in grammars {
            let name = name_of(&grammar);
            let job = on_footprints(grammar, &repository().join(inputs::SAMPLE));
            let [cost, old] = self.compare(baseline, &job, ROUNDS)?;
            let gain = old.seconds / cost.seconds;
            let from = against(cost.seconds, old.seconds);
            if gains.is_empty() {
                let measure = "Candler on the sample footprints, times the baseline";
                report::row(measure, gain, Target::AtLeast(15.0), &from);
                report::row(
                    "Its peak memory, over the baseline's",
                    cost.mebibytes / old.mebibytes,
                    Target::AtMost(0.2),
                    &memories(cost.mebibytes, old.mebibytes),
                );
            }
            gains.push(gain);
            details.push(format!("{name} {gain:.1} ({from})"));
        }
        let measure = "Six rule files, times the baseline, geometric mean";
        report::row(measure, geometric_mean(&gains), Target::AtLeast(8.0), &details.join(", "));
        Ok(())
    }

    fn report_papers(&self, baseline: &Path) -> Outcome<()> {
        let mut gains = Vec::new();
        let mut details = Vec::new();
        for grammar in grammars_in("grammars/papers")? {
            let name = name_of(&grammar);
            let [cost, old] = self.compare(baseline, &vec![grammar.into()], SHORT_ROUNDS)?;
            gains.push(old.seconds / cost.seconds);
            let milliseconds = cost.seconds * 1e3;
            details
                .push(format!("{name} {:.2} ({milliseconds:.0} ms)", old.seconds / cost.seconds));
        }
        let least = gains.iter().copied().fold(f64::INFINITY, f64::min);
        let from = format!("geometric mean {:.2}: {}", geometric_mean(&gains), details.join(", "));
        let measure = "The papers' scenes, times the baseline, at worst";
        report::row(measure, least, Target::AtLeast(1.0), &from);
        Ok(())
    }
}
