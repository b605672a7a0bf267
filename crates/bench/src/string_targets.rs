//! The speed and memory targets of L-systems on the CPU.

use graftal_bench::{Case, Stage, Workload, race, string_peers};
use graftal_core::backend::Backend;
use graftal_core::scene::{Scene, Terminal};
use graftal_core::schedule::Strategy;
use graftal_cpu_rayon::Vector;

use crate::cpu_targets::HEAP;
use crate::report::{self, BUDGET, Target, against};

/// Lipp's scenes with their steps and angles. All but the last are large.
const SCENES: [(&str, u32, f32); 7] = [
    ("hilbert", 6, 90.0),
    ("koch", 6, 90.0),
    ("row-of-trees", 9, 86.0),
    ("plant", 6, 22.5),
    ("tree-3d", 15, 0.0),
    ("stochastic-plant", 10, 25.7),
    ("context-plant", 30, 22.5),
];

const MEBIBYTE: f64 = (1 << 20) as f64;

fn load(name: &str, steps: u32) -> Case {
    Case::l_system(&format!("papers/{name}"), steps)
}

fn scene(case: &Case) -> Scene {
    let mut backend = Vector::new(0);
    case.run(&mut backend, &case.plan(Strategy::Auto));
    backend.take_scene().expect("the scene is in memory")
}

/// By modules a second, on all cores.
fn against_peer(case: &Case, stage: Stage, peer: Workload, target: f64) {
    let verb = if stage == Stage::Derivation { "deriving" } else { "drawing" };
    let measure = format!("{verb} `{}`, times {}", case.name, peer.name);
    let mut workloads = [case.stage(stage, 0), case.stage(stage, 1), peer];
    let seconds = race(&mut workloads, BUDGET);
    let [all, one, peer] = [0, 1, 2].map(|index| workloads[index].items as f64 / seconds[index]);
    let mut from = format!("{}; {:.1} on one thread", against(seconds[0], seconds[2]), one / peer);
    if workloads[0].items != workloads[2].items {
        from += &format!("; {} modules against {}", workloads[0].items, workloads[2].items);
    }
    report::row(&measure, all / peer, Target::AtLeast(target), &from);
}

fn second_thread(case: &Case) {
    let plan = case.plan(Strategy::Auto);
    let seconds =
        race(&mut [2, 1].map(|threads| case.workload(Vector::new(threads), &plan)), BUDGET);
    let measure = format!("`{}`, two threads over one", case.name);
    let from = against(seconds[0], seconds[1]);
    report::row(&measure, seconds[1] / seconds[0], Target::AtLeast(1.5), &from);
}

/// A string takes a byte for each module and four for each parameter.
fn memory(name: &str, steps: u32) {
    let string_bytes = |scene: &Scene| {
        let strings = &scene.strings[0].strings;
        strings.symbols.len() + size_of_val(strings.parameters.as_slice())
    };
    let before_last = string_bytes(&scene(&load(name, steps - 1)));
    let case = load(name, steps);
    HEAP.reset_peak_usage();
    let start = HEAP.current_usage();
    let scene = scene(&case);
    let peak = (HEAP.peak_usage() - start) as f64 / MEBIBYTE;
    let needed = before_last + string_bytes(&scene) + scene.len() * size_of::<Terminal>();
    let needed = needed as f64 / MEBIBYTE;
    let measure = format!("`{name}` at {steps} steps, peak heap over the allowance");
    let from = format!("{peak:.1} MiB for {needed:.1} MiB of strings and records");
    report::row(&measure, peak / (1.25 * needed + 64.0), Target::AtMost(1.0), &from);
}

/// With `only`, just for the scenes of those names.
pub fn report(only: &[String]) {
    report::header(&Vector::new(0).device());
    let wanted = |name: &str| only.is_empty() || only.iter().any(|other| other == name);
    let derivations: [(_, _, fn(usize) -> Workload, _); 3] = [
        ("plant", 7, string_peers::lindenmayer, 1.5),
        ("row-of-trees", 10, |steps| string_peers::ROW_OF_TREES.derivation(steps), 15.0),
        ("context-plant", 30, |steps| string_peers::CONTEXT_PLANT.derivation(steps), 5.0),
    ];
    for (name, steps, peer, target) in derivations.into_iter().filter(|(name, ..)| wanted(name)) {
        against_peer(&load(name, steps), Stage::Derivation, peer(steps as usize), target);
    }
    for (name, steps, degrees) in SCENES.into_iter().filter(|(name, ..)| wanted(name)) {
        let case = load(name, steps);
        let peer = string_peers::symbios_turtle(&scene(&case).strings[0], degrees);
        against_peer(&case, Stage::Interpretation, peer, 3.0);
    }
    let large = || SCENES[..6].iter().filter(|(name, ..)| wanted(name));
    large().for_each(|&(name, steps, _)| second_thread(&load(name, steps)));
    // One step more, or the fixed part of the allowance would hide everything.
    large().for_each(|&(name, steps, _)| memory(name, steps + 1));
}
