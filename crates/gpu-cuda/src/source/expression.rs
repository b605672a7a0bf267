//! Expressions. A pointer is written as the place it points to, and an operation on vectors once for
//! each component.

use std::collections::HashMap;

use naga::proc::TypeResolution;
use naga::valid::FunctionInfo;
use naga::{
    AddressSpace, BinaryOperator, Expression, Function, Handle, MathFunction, Module,
    RelationalFunction, ScalarKind, Type, TypeInner,
};

use super::names::{identifier, type_name, unnamed_type};
use super::{Translated, operation, unsupported};

const COMPONENTS: [char; 4] = ['x', 'y', 'z', 'w'];

pub(super) type Id = Handle<Expression>;

/// One of the module's own expressions, which naga has evaluated.
pub(super) fn constant(module: &Module, id: Id) -> Translated {
    match module.global_expressions[id] {
        Expression::Literal(literal) => operation::literal(literal),
        Expression::Constant(other) => constant(module, module.constants[other].init),
        Expression::ZeroValue(ty) => Ok(type_name(module, ty)? + "{}"),
        Expression::Splat { size, value } => {
            let value = constant(module, value)?;
            Ok(format!(
                "vec{}<decltype({value})>{{{}}}",
                size as u8,
                vec![&*value; size as usize].join(", ")
            ))
        }
        Expression::Compose { ty, ref components } => {
            let all = &module.global_expressions;
            let types = &module.types;
            let parts: Vec<Id> = match types[ty].inner {
                TypeInner::Vector { .. } => {
                    naga::proc::flatten_compose(ty, components, all, types).collect()
                }
                _ => components.clone(),
            };
            composite(module, ty, parts.iter().map(|&part| constant(module, part)))
        }
        ref other => unsupported(other),
    }
}

fn composite(
    module: &Module,
    ty: Handle<Type>,
    parts: impl Iterator<Item = Translated>,
) -> Translated {
    let name = type_name(module, ty)?;
    let parts = parts.collect::<Translated<Vec<_>>>()?;
    Ok(match module.types[ty].inner {
        TypeInner::Array { .. } => format!("{name}{{{{{{{}}}}}}}", parts.join("}, {")),
        _ => format!("{name}{{{}}}", parts.join(", ")),
    })
}

/// The expressions of one function.
pub(super) struct Expressions<'a> {
    pub module: &'a Module,
    pub function: &'a Function,
    pub info: &'a FunctionInfo,
    pub arguments: Vec<String>,
    pub locals: Vec<String>,
    /// Those that a variable holds by now.
    pub held: HashMap<Id, String>,
}

impl Expressions<'_> {
    pub fn inner(&self, id: Id) -> &TypeInner {
        self.info[id].ty.inner_with(&self.module.types)
    }

    pub fn type_of(&self, id: Id) -> Translated {
        match &self.info[id].ty {
            TypeResolution::Handle(ty) => type_name(self.module, *ty),
            TypeResolution::Value(inner) => unnamed_type(self.module, inner),
        }
    }

    /// The function with this verb that reads or writes the atomic at `pointer`, if one is there.
    pub fn atomic_access(&self, verb: &str, pointer: Id) -> Option<String> {
        let inner = self.inner(pointer);
        let is_shared = inner.pointer_space() == Some(AddressSpace::WorkGroup);
        inner
            .is_atomic_pointer(&self.module.types)
            .then(|| format!("{verb}_{}", if is_shared { "shared" } else { "relaxed" }))
    }

    fn kind(&self, id: Id) -> ScalarKind {
        self.inner(id).scalar_kind().unwrap_or(ScalarKind::Uint)
    }

    pub fn width(&self, id: Id) -> Option<usize> {
        match *self.inner(id) {
            TypeInner::Vector { size, .. } => Some(size as usize),
            _ => None,
        }
    }

    /// A scalar stands for each component.
    fn component(&self, id: Id, index: usize) -> Translated {
        let whole = self.text(id)?;
        Ok(if self.width(id).is_some() { format!("{whole}.{}", COMPONENTS[index]) } else { whole })
    }

    fn components(&self, id: Id) -> impl Iterator<Item = Translated> {
        (0..self.width(id).unwrap_or(1)).map(move |index| self.component(id, index))
    }

    /// The value `id`, from a way to write each of its components.
    fn each(&self, id: Id, component: impl Fn(usize) -> Translated) -> Translated {
        let Some(width) = self.width(id) else { return component(0) };
        let parts = (0..width).map(component).collect::<Translated<Vec<_>>>()?;
        Ok(format!("{}{{{}}}", self.type_of(id)?, parts.join(", ")))
    }

    /// A part of `base`, by a fixed index or a computed one.
    fn access(&self, base: Id, index: Result<u32, Id>) -> Translated {
        let inner = match self.inner(base) {
            TypeInner::Pointer { base, .. } => &self.module.types[*base].inner,
            other => other,
        };
        let base = self.text(base)?;
        Ok(match (inner, index) {
            (TypeInner::Struct { members, .. }, Ok(index)) => {
                format!("{base}.{}", identifier(&members[index as usize].name))
            }
            (TypeInner::Array { .. }, Ok(index)) => format!("{base}[{index}]"),
            (TypeInner::Array { .. }, Err(index)) => format!("{base}[{}]", self.bare(index)?),
            (_, Ok(index)) => format!("{base}.{}", COMPONENTS[index as usize]),
            (_, Err(index)) => format!("component({base}, {})", self.bare(index)?),
        })
    }

    /// Without the parentheses that only an operand needs.
    pub fn bare(&self, id: Id) -> Translated {
        let text = self.text(id)?;
        let is_operation = matches!(
            self.function.expressions[id],
            Expression::Binary { .. } | Expression::Select { .. }
        );
        let inside = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        Ok(inside.filter(|_| is_operation).unwrap_or(&text).into())
    }

    pub fn text(&self, id: Id) -> Translated {
        if let Some(name) = self.held.get(&id) {
            return Ok(name.clone());
        }
        let module = self.module;
        match self.function.expressions[id] {
            Expression::Literal(literal) => operation::literal(literal),
            Expression::Constant(handle) => match (&module.constants[handle], self.inner(id)) {
                (value, TypeInner::Scalar(_)) if value.name.is_some() => {
                    Ok(identifier(&value.name))
                }
                (value, _) => constant(module, value.init),
            },
            Expression::ZeroValue(ty) => Ok(type_name(module, ty)? + "{}"),
            Expression::Compose { ty, ref components } if self.width(id).is_some() => {
                composite(module, ty, components.iter().flat_map(|&part| self.components(part)))
            }
            Expression::Compose { ty, ref components } => {
                composite(module, ty, components.iter().map(|&part| self.bare(part)))
            }
            Expression::Access { base, index } => self.access(base, Err(index)),
            Expression::AccessIndex { base, index } => self.access(base, Ok(index)),
            Expression::Splat { value, .. } => self.each(id, |_| self.bare(value)),
            Expression::Swizzle { vector, pattern, .. } => {
                self.each(id, |at| self.component(vector, pattern[at] as usize))
            }
            Expression::FunctionArgument(index) => Ok(self.arguments[index as usize].clone()),
            Expression::LocalVariable(local) => Ok(self.locals[local.index()].clone()),
            Expression::GlobalVariable(handle) => {
                let variable = &module.global_variables[handle];
                let home = if variable.space == AddressSpace::WorkGroup { "shared." } else { "" };
                Ok(format!("{home}{}", identifier(&variable.name)))
            }
            Expression::Load { pointer } => match self.atomic_access("load", pointer) {
                Some(load) => Ok(format!("{load}(&{})", self.text(pointer)?)),
                None => self.text(pointer),
            },
            Expression::Unary { op, expr } => self.each(id, |at| {
                Ok(operation::unary(op, self.kind(expr), &self.component(expr, at)?))
            }),
            Expression::Binary { op, left, right } => {
                self.each(id, |at| self.binary(op, left, right, at))
            }
            Expression::Select { condition, accept, reject } => self.each(id, |at| {
                let [holds, a, b] = [condition, accept, reject].map(|it| self.component(it, at));
                Ok(format!("({} ? {} : {})", holds?, a?, b?))
            }),
            Expression::Relational {
                fun: fun @ (RelationalFunction::All | RelationalFunction::Any),
                argument,
            } => {
                let parts = self.components(argument).collect::<Translated<Vec<_>>>()?;
                Ok(format!(
                    "({})",
                    parts.join(if fun == RelationalFunction::All { " && " } else { " || " })
                ))
            }
            Expression::Math { fun: MathFunction::Dot, arg, arg1: Some(other), .. } => {
                let product = |at| self.binary(BinaryOperator::Multiply, arg, other, at);
                (1..self.width(arg).unwrap_or(1)).try_fold(product(0)?, |sum, at| {
                    Ok(operation::binary(BinaryOperator::Add, self.kind(arg), &sum, &product(at)?))
                })
            }
            Expression::Math { fun, arg, arg1, arg2, arg3 } => self.each(id, |at| {
                let operands = [Some(arg), arg1, arg2, arg3].into_iter().flatten();
                let operands: Translated<Vec<_>> =
                    operands.map(|it| self.component(it, at)).collect();
                operation::math(fun, self.kind(arg), &operands?)
            }),
            Expression::As { expr, kind, convert } => self.each(id, |at| {
                let value = self.component(expr, at)?;
                Ok(operation::conversion(self.kind(expr), kind, convert.is_none(), &value))
            }),
            ref other => unsupported(other),
        }
    }

    fn binary(&self, op: BinaryOperator, left: Id, right: Id, at: usize) -> Translated {
        let a = self.component(left, at)?;
        let b = self.component(right, at)?;
        Ok(operation::binary(op, self.kind(left), &a, &b))
    }
}
