//! The declarations of a shader, and the kernel that calls its entry point.

use std::fmt::Write;

use graftal_gpu_common::device::MAX_ARGUMENTS;
use naga::proc::Layouter;
use naga::valid::ModuleInfo;
use naga::{AddressSpace, Binding, BuiltIn, EntryPoint, Module, StorageAccess, TypeInner};

use super::expression::constant;
use super::names::{Scope, identifier, type_name};
use super::statement::method;
use super::{Translated, Unsupported, declares, unsupported};

const PRELUDE: &str = include_str!("../../kernels/prelude.cu");

/// On every device that is supported.
const MULTIPROCESSOR_REGISTERS: u32 = 1 << 16;
const THREAD_REGISTERS: u32 = 64;

/// The whole text, and the threads of a block.
pub(super) fn write(
    module: &Module,
    info: &ModuleInfo,
    methods: &str,
    buffers: usize,
) -> Translated<(String, u32)> {
    let Some(index) = module.entry_points.iter().position(|entry| entry.name == "main") else {
        return Err(Unsupported("a shader without `main`".into()));
    };
    let entry = &module.entry_points[index];
    let [threads, 1, 1] = entry.workgroup_size else {
        return Err(Unsupported(format!("the workgroup size {:?}", entry.workgroup_size)));
    };

    let mut text = format!("{PRELUDE}\nnamespace wgsl {{\n\n{}", structs(module)?);
    for (_, value) in module.constants.iter() {
        if let (Some(_), TypeInner::Scalar(_)) = (&value.name, &module.types[value.ty].inner) {
            let ty = type_name(module, value.ty)?;
            let name = identifier(&value.name);
            _ = writeln!(text, "constexpr {ty} {name} = {};", constant(module, value.init)?);
        }
    }
    let Variables { shared, members, locals, values } = variables(module, buffers)?;
    _ = write!(text, "\nstruct Shared {{\n{shared}}};\n\n");
    _ = write!(text, "struct Thread {{\n    Shared& shared;\n{members}\n");

    let replaced: Vec<&str> = methods
        .lines()
        .filter_map(|line| line.strip_prefix("DEVICE ")?.split('(').next()?.rsplit(' ').next())
        .collect();
    let scope = Scope::new(module);
    let functions = module.functions.iter().map(|(handle, function)| (function, &info[handle]));
    for (function, info) in functions.chain([(&entry.function, info.get_entry_point(index))]) {
        let name = identifier(&function.name);
        if !replaced.contains(&name.as_str()) {
            text += &method(module, function, info, scope.clone())
                .map_err(|Unsupported(what)| Unsupported(format!("in `{name}`, {what}")))?;
        }
    }
    methods.lines().for_each(|line| _ = writeln!(text, "{}", format!("    {line}").trim_end()));

    // Only kernels that were printed for few registers are held to that. Others would spill.
    let bounds = if declares(module, "fresh_zero") {
        format!("{threads}, {}", MULTIPROCESSOR_REGISTERS / THREAD_REGISTERS / threads)
    } else {
        threads.to_string()
    };
    let list = |prefix: &str| -> String {
        (1..=buffers).map(|number| format!(", {prefix}buffer{number}")).collect()
    };
    let parameters = list("void* ");
    let pointers = list("");
    let inputs = inputs(entry, threads)?;
    _ = write!(
        text,
        "}};

DEVICE void start_thread(Shared& shared, const Arguments8& given{parameters}) {{
{locals}    Thread thread{{shared{values}}};
    thread.main({inputs});
}}

}}

extern \"C\" __global__ void __launch_bounds__({bounds}) graftal_main(Arguments8 arguments{parameters}) {{
    GRAFTAL_SHARED(wgsl::Shared, shared);
    wgsl::start_thread(shared, arguments{pointers});
}}
"
    );
    Ok((text, threads))
}

/// With WGSL's alignments, C++ arrives at WGSL's offsets.
fn structs(module: &Module) -> Translated {
    let mut layouts = Layouter::default();
    layouts.update(module.to_ctx()).or_else(unsupported)?;
    let mut text = String::new();
    for (handle, ty) in module.types.iter() {
        let TypeInner::Struct { members, span } = &ty.inner else { continue };
        _ = writeln!(text, "struct {} {{", identifier(&ty.name));
        let mut end = 0;
        let mut natural = true;
        for member in members {
            let layout = layouts[member.ty];
            natural &= member.offset == layout.alignment.round_up(end);
            end = member.offset + layout.size;
            let is_wide = layout.alignment.round_up(1) == 16;
            let alignment = if is_wide { "alignas(16) " } else { "" };
            let ty = type_name(module, member.ty)?;
            let name = identifier(&member.name);
            _ = writeln!(text, "    {alignment}{ty} {name};");
        }
        if !natural || *span != layouts[handle].alignment.round_up(end) {
            return Err(Unsupported(format!("`@size` or `@align` in `{}`", identifier(&ty.name))));
        }
        text += "};\n\n";
    }
    Ok(text)
}

#[derive(Default)]
struct Variables {
    /// The members of `Shared` and of `Thread`.
    shared: String,
    members: String,
    /// What precedes the making of a `Thread`, and the values of its members.
    locals: String,
    values: String,
}

fn variables(module: &Module, buffers: usize) -> Translated<Variables> {
    let mut all = Variables::default();
    for (_, variable) in module.global_variables.iter() {
        let ty = type_name(module, variable.ty)?;
        let name = identifier(&variable.name);
        let inner = &module.types[variable.ty].inner;
        let binding = variable.binding.as_ref().map(|at| (at.group, at.binding as usize));
        let (member, value) = match (variable.space, binding) {
            (AddressSpace::WorkGroup, _) => {
                _ = writeln!(all.shared, "    {ty} {name};");
                continue;
            }
            (AddressSpace::Private, _) => {
                let value = variable.init.map_or(Ok("{}".into()), |it| constant(module, it))?;
                if matches!(inner, TypeInner::Array { .. }) {
                    // As a member, one array with a computed index would drag all others into memory.
                    _ = writeln!(all.locals, "    {ty} {name} = {value};");
                    (ty + "&", name.clone())
                } else {
                    (ty, value)
                }
            }
            (AddressSpace::Uniform, Some((0, 0))) => {
                let size = inner.size(module.to_ctx()) as usize;
                if size > MAX_ARGUMENTS * size_of::<u32>() {
                    return Err(Unsupported(format!("a uniform of {size} bytes")));
                }
                (format!("const {ty}"), format!("uniform_from<{ty}>(given)"))
            }
            (AddressSpace::Storage { access }, Some((0, at))) if (1..=buffers).contains(&at) => {
                let ty =
                    if access.contains(StorageAccess::STORE) { ty } else { format!("const {ty}") };
                (format!("{ty}&"), format!("*({ty}*)buffer{at}"))
            }
            _ => return Err(Unsupported(format!("the binding of `{name}`"))),
        };
        _ = writeln!(all.members, "    {member} {name};");
        _ = write!(all.values, ", {value}");
    }
    Ok(all)
}

/// The entry point's arguments. Grids have one dimension.
fn inputs(entry: &EntryPoint, threads: u32) -> Translated {
    let inputs = entry.function.arguments.iter().map(|argument| {
        let Some(Binding::BuiltIn(input)) = argument.binding else {
            return unsupported(&argument.name);
        };
        Ok(match input {
            BuiltIn::LocalInvocationIndex => "threadIdx.x".into(),
            BuiltIn::LocalInvocationId => "{threadIdx.x, 0u, 0u}".into(),
            BuiltIn::WorkGroupId => "{blockIdx.x, 0u, 0u}".into(),
            BuiltIn::NumWorkGroups => "{gridDim.x, 1u, 1u}".into(),
            BuiltIn::GlobalInvocationId => {
                format!("{{blockIdx.x * {threads}u + threadIdx.x, 0u, 0u}}")
            }
            other => return unsupported(other),
        })
    });
    Ok(inputs.collect::<Translated<Vec<String>>>()?.join(", "))
}
