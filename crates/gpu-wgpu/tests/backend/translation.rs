//! The generated code is valid for every API, within WebGPU's default limits. Needs no device.

use std::collections::HashSet;

use graftal_core::schedule::Strategy;
use graftal_gpu_common::Tuning;
use graftal_gpu_common::compile::{compile, plan_shader};
use graftal_gpu_common::device::{Access, Limits, MAX_ARGUMENTS, Shader};
use graftal_gpu_wgpu::wgpu;
use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga::{AddressSpace, Module, StorageAccess};

use crate::support::{Case, RULES, SCHEDULERS};

fn assert_within_default_limits(module: &Module, shader: &Shader, label: &str) {
    let limits = wgpu::Limits::defaults();
    let mut workgroup_bytes = 0;
    for (_, variable) in module.global_variables.iter() {
        let bytes = module.types[variable.ty].inner.size(module.to_ctx());
        let binding = variable.binding.map(|place| (place.group, place.binding as usize));
        match (variable.space, binding) {
            // WebGPU rounds each variable up like this.
            (AddressSpace::WorkGroup, _) => workgroup_bytes += bytes.next_multiple_of(16),
            (AddressSpace::Private, _) => {}
            (AddressSpace::Uniform, Some((0, 0))) => assert!(bytes as usize <= 4 * MAX_ARGUMENTS),
            (AddressSpace::Storage { access }, Some((0, binding))) => {
                let declared = shader.buffers[binding - 1] == Access::ReadWrite;
                assert_eq!(access.contains(StorageAccess::STORE), declared, "{label}: {binding}");
            }
            _ => panic!("{label}: no device binds {variable:?}"),
        }
    }
    let lanes: u32 = module.entry_points[0].workgroup_size.iter().product();
    for (what, used, limit) in [
        ("workgroup bytes", workgroup_bytes, limits.max_compute_workgroup_storage_size),
        ("buffers", shader.buffers.len() as u32, limits.max_storage_buffers_per_shader_stage),
        ("lanes", lanes, limits.max_compute_invocations_per_workgroup),
    ] {
        assert!(used <= limit, "{label}: {used} {what}, of {limit}");
    }
}

fn assert_portable(shader: &Shader, label: &str) {
    let source = &shader.source;
    let module = naga::front::wgsl::parse_str(source)
        .unwrap_or_else(|error| panic!("{label}: {}", error.emit_to_string(source)));
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty())
        .validate(&module)
        .unwrap_or_else(|error| panic!("{label}: {}", error.emit_to_string(source)));
    assert_within_default_limits(&module, shader, label);

    spv::write_vec(&module, &info, &Default::default(), None)
        .unwrap_or_else(|error| panic!("{label} as SPIR-V: {error}"));

    let options = msl::Options { lang_version: (2, 0), ..Default::default() };
    let (_, metal) = msl::write_string(&module, &info, &options, &Default::default())
        .unwrap_or_else(|error| panic!("{label} as MSL: {error}"));
    assert!(matches!(metal.entry_point_names[..], [Ok(_)]), "{label} as MSL");

    let direct3d = hlsl::Writer::new(String::new(), &Default::default(), &Default::default())
        .write(&module, &info, None)
        .unwrap_or_else(|error| panic!("{label} as HLSL: {error}"));
    assert!(matches!(direct3d.entry_point_names[..], [Ok(_)]), "{label} as HLSL");
}

#[test]
fn the_shaders_of_l_systems_translate_to_spirv_msl_and_hlsl() {
    for pass in graftal_gpu_common::strings::Pass::ALL {
        assert_portable(pass.shader(), &format!("{pass:?}"));
    }
}

#[test]
fn the_shaders_of_queries_translate_to_spirv_msl_and_hlsl() {
    for pass in graftal_gpu_common::search::Pass::ALL {
        assert_portable(pass.shader(), &format!("{pass:?}"));
    }
}

#[test]
fn every_grammar_translates_to_spirv_msl_and_hlsl() {
    assert_portable(&plan_shader(), "the planning shader");
    for shader in graftal_gpu_common::vertices::shaders() {
        assert_portable(&shader, "a shader of the vertex output");
    }
    let mut seen = HashSet::new();
    for (case, strategy) in Case::all().iter().zip(Strategy::FIXED.into_iter().cycle()) {
        for (scheduler, rules) in SCHEDULERS.into_iter().flat_map(|s| RULES.map(|r| (s, r))) {
            let label = format!("{}, {strategy:?}, {scheduler:?}, {rules:?}", case.name);
            let plan = case.plan(strategy, scheduler, rules);
            let compiled = compile(&case.graph, &plan, Tuning::new(Limits::WEBGPU).target())
                .unwrap_or_else(|error| panic!("{label}: {error}"));
            assert!(!compiled.network.shaders.is_empty(), "{label}");
            for shader in compiled.network.shaders {
                if seen.insert(shader.clone()) {
                    assert_portable(&shader, &label);
                }
            }
        }
    }
}
