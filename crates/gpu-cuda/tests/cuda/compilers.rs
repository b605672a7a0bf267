//! NVIDIA's own compilers accept the kernels.

use graftal_conformance::grammars::{Case, SCHEDULERS};
use graftal_conformance::or_skip;
use graftal_core::backend::{Plan, Rules, Scheduler};
use graftal_core::schedule::Strategy;
use graftal_cuda_testbed::tools::{MEASURED, Tools, Usage};
use graftal_gpu_common::compile::{compile, plan_shader};
use graftal_gpu_common::device::Shader;
use graftal_gpu_common::{Tuning, search, strings, vertices};
use graftal_gpu_cuda::source::translate;
use graftal_gpu_cuda::{Code, LIMITS};

use crate::support::assert_fails;

const ARCHITECTURES: [u32; 3] = [75, MEASURED, 90];

fn tools() -> Option<Tools> {
    or_skip("NVRTC and ptxas", Tools::find())
}

fn shaders(case: &Case, plan: &Plan) -> Vec<Shader> {
    let shaders = compile(&case.graph, plan, Tuning::new(LIMITS).target()).unwrap().network.shaders;
    assert!(!shaders.is_empty(), "{}", case.name);
    shaders
}

/// The source is the same for all architectures, so NVRTC runs once, for the oldest.
fn build(tools: &Tools, shader: &Shader, label: &str) -> (String, [Usage; 3]) {
    let failed = |error: String| -> ! { panic!("{label}: {error}") };
    let text = translate(shader).unwrap().text;
    let ptx = tools.ptx(&text, ARCHITECTURES[0]).unwrap_or_else(|error| failed(error));
    // An instruction that names no rounding may be contracted later.
    for inexact in ["fma.", "mad.f32", "add.f32", "sub.f32", "mul.f32", ".approx", ".full", ".ftz"]
    {
        assert!(!ptx.contains(inexact), "{label} has `{inexact}`");
    }
    let assemble = |target| tools.assemble(&ptx, target).unwrap_or_else(|error| failed(error));
    let usages = ARCHITECTURES.map(assemble);
    (ptx, usages)
}

/// Each grammar with queries or textures takes over a minute, so the city stands for them unless `GRAFTAL_ALL_PLANS`
/// is set.
#[test]
fn every_grammar_builds_for_three_architectures() {
    let Some(tools) = tools() else { return };
    let wants_all = std::env::var_os("GRAFTAL_ALL_PLANS").is_some();
    let is_small = |case: &Case| !case.graph.has_questions() && case.graph.uv_sets().is_empty();
    let is_built = |case: &Case| wants_all || case.name == "city" || is_small(case);
    for case in Case::all().into_iter().filter(is_built) {
        // What a user gets who asks for nothing.
        let plan = case.plan(Strategy::Auto, Scheduler::Megakernel, Rules::Compiled);
        for shader in shaders(&case, &plan) {
            build(&tools, &shader, &case.name);
        }
    }
}

#[test]
fn so_do_multipass_kernels_the_interpreters_and_the_fixed_shaders() {
    let Some(tools) = tools() else { return };
    let case = Case::load("papers/menger", None);
    let interpreted = SCHEDULERS.map(|it| case.plan(Strategy::Fused, it, Rules::Interpreted));
    for plan in interpreted.into_iter().chain([case.fused(Scheduler::Multipass)]) {
        for shader in shaders(&case, &plan) {
            build(&tools, &shader, &format!("{:?}, {:?}", plan.scheduler, plan.rules));
        }
    }
    for shader in vertices::shaders().into_iter().chain([plan_shader()]) {
        build(&tools, &shader, "a fixed shader");
    }
}

#[test]
fn so_do_the_shaders_of_l_systems() {
    let Some(tools) = tools() else { return };
    for pass in strings::Pass::ALL {
        build(&tools, pass.shader(), &format!("{pass:?}"));
    }
}

#[test]
fn so_do_the_shaders_of_queries() {
    let Some(tools) = tools() else { return };
    for pass in search::Pass::ALL {
        build(&tools, pass.shader(), &format!("{pass:?}"));
    }
}

#[test]
fn terminals_are_stored_as_vectors_of_16_bytes() {
    let Some(tools) = tools() else { return };
    let [one, two] = ["A.", "A. t(1, 0, 0) B."].map(|body| {
        let case = Case::new("terminals", &format!("Lot --> extrude(1) {body}"));
        let [shader] = &shaders(&case, &case.fused(Scheduler::Megakernel))[..] else { panic!() };
        let ptx = tools.ptx(&translate(shader).unwrap().text, 86).unwrap();
        let stores = ptx.lines().filter(|line| line.trim_start().starts_with("st."));
        let (vectors, others): (Vec<_>, Vec<_>) = stores.partition(|line| line.contains(".v4."));
        [vectors.len(), others.len()]
    });
    // One more terminal is four more vectors, and no other store.
    assert_eq!(two, [one[0] + 4, one[1]]);
}

#[test]
fn the_papers_scenes_need_at_most_64_registers_and_spill_nothing() {
    let Some(tools) = tools() else { return };
    for name in ["papers/menger", "papers/houses", "papers/tree-8-3"] {
        let case = Case::load(name, None);
        for shader in shaders(&case, &case.fused(Scheduler::Megakernel)) {
            let (_, [_, usage, _]) = build(&tools, &shader, name);
            assert!(usage.registers <= 64 && usage.spill_bytes == 0, "{name}: {usage:?}");
        }
    }
}

#[test]
fn nvrtc_makes_a_cubin_for_a_gpu_that_it_knows_and_ptx_for_a_newer_one() {
    let Some(Tools { nvrtc, .. }) = tools() else { return };
    let text = translate(&plan_shader()).unwrap().text;
    for architecture in [70, 75, 86, 90, 120] {
        let code = nvrtc.code_for(architecture).unwrap();
        assert_eq!(code, Code::Cubin(architecture));
        assert!(nvrtc.compile(&text, code).unwrap().starts_with(b"\x7fELF"));
    }
    let code @ Code::Ptx(_) = nvrtc.code_for(990).unwrap() else { panic!("sm_990 is known") };
    assert!(nvrtc.compile(&text, code).unwrap().ends_with(b"\0"));
    assert_fails(nvrtc.compile("int a = nowhere;", code), "\"nowhere\" is undefined");
}
