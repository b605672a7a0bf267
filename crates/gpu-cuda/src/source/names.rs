//! What things and types are called in C++: as in the WGSL, unless that name is taken.

use std::collections::HashSet;

use naga::{ArraySize, Handle, Module, Scalar, Type, TypeInner};

use super::{Translated, unsupported};

/// C++'s words that WGSL does not reserve too, common macros, and what the translation itself uses.
const RESERVED: &str = "and and_eq bitand bitor bool char compl double float int long not not_eq or \
    or_eq private short signed unsigned void xor xor_eq assert errno linux unix stdin stdout stderr \
    EOF INFINITY NAN NULL DEVICE Arguments8 Element Shared Thread threadIdx blockIdx blockDim gridDim \
    warpSize wgsl u32 i32 f32 vec2 vec3 vec4 array runtime_array component min max clamp sign absolute \
    quotient_of remainder_of toward_zero saturated_u32 saturated_i32 first_leading_bit \
    first_trailing_bit reverse_bits atomic_xor compare_exchange uniform_from uniform_load load_relaxed load_acquire \
    load_shared store_relaxed store_release store_shared add_release floorf rintf fabsf given thread";

pub(super) fn identifier(name: &Option<String>) -> String {
    let name = name.as_deref().unwrap_or("unnamed");
    // Naga's own types have names such as `__result<Uint,4>`.
    let name = name.trim_start_matches("__").replace(|c: char| !c.is_alphanumeric(), "_");
    if RESERVED.split(' ').any(|word| word == name) { name + "_" } else { name }
}

/// The names in use in a function. Nothing shadows, since a C++ name is in scope in its own initialiser.
#[derive(Clone)]
pub(super) struct Scope(HashSet<String>);

impl Scope {
    pub fn new(module: &Module) -> Self {
        let names = (module.types.iter().map(|(_, it)| &it.name))
            .chain(module.constants.iter().map(|(_, it)| &it.name))
            .chain(module.global_variables.iter().map(|(_, it)| &it.name))
            .chain(module.functions.iter().map(|(_, it)| &it.name));
        Self(names.map(identifier).collect())
    }

    pub fn fresh(&mut self, wanted: String) -> String {
        let mut name = wanted.clone();
        let mut number = 1;
        while !self.0.insert(name.clone()) {
            number += 1;
            name = format!("{wanted}_{number}");
        }
        name
    }
}

pub(super) fn scalar_name(scalar: Scalar) -> Translated<&'static str> {
    match scalar {
        Scalar::U32 => Ok("u32"),
        Scalar::I32 => Ok("i32"),
        Scalar::F32 => Ok("f32"),
        Scalar::BOOL => Ok("bool"),
        other => unsupported(other),
    }
}

pub(super) fn type_name(module: &Module, ty: Handle<Type>) -> Translated {
    match &module.types[ty] {
        Type { name, inner: TypeInner::Struct { .. } } => Ok(identifier(name)),
        Type { inner, .. } => unnamed_type(module, inner),
    }
}

/// Pointers become references.
pub(super) fn unnamed_type(module: &Module, inner: &TypeInner) -> Translated {
    Ok(match *inner {
        TypeInner::Scalar(scalar) | TypeInner::Atomic(scalar @ Scalar::U32) => {
            scalar_name(scalar)?.into()
        }
        TypeInner::Vector { size, scalar } => {
            format!("vec{}<{}>", size as u8, scalar_name(scalar)?)
        }
        TypeInner::Pointer { base, .. } => type_name(module, base)? + "&",
        TypeInner::Array { base, size: ArraySize::Constant(size), .. } => {
            format!("array<{}, {size}>", type_name(module, base)?)
        }
        TypeInner::Array { base, size: ArraySize::Dynamic, .. } => {
            format!("runtime_array<{}>", type_name(module, base)?)
        }
        _ => return unsupported(inner),
    })
}
