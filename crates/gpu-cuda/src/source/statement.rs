//! Functions and their statements.

use std::fmt::Write;

use naga::valid::FunctionInfo;
use naga::{
    AddressSpace, AtomicFunction, Block, Expression, Function, Module, Statement, StorageAccess,
    SwitchCase, SwitchValue, TypeInner,
};

use super::expression::{Expressions, Id};
use super::names::{Scope, identifier, type_name};
use super::{Translated, unsupported};

struct Writer<'a> {
    values: Expressions<'a>,
    scope: Scope,
    text: String,
    depth: usize,
    /// How to write `continue` in each enclosing loop.
    continues: Vec<String>,
}

/// A function as a method of `Thread`.
pub(super) fn method(
    module: &Module,
    function: &Function,
    info: &FunctionInfo,
    mut scope: Scope,
) -> Translated {
    let mut fresh = |name| scope.fresh(identifier(name));
    let arguments: Vec<String> = function.arguments.iter().map(|it| fresh(&it.name)).collect();
    let locals = function.local_variables.iter().map(|(_, it)| fresh(&it.name)).collect();
    let parameters = (function.arguments.iter().zip(&arguments))
        .map(|(argument, name)| Ok(format!("{} {name}", type_name(module, argument.ty)?)))
        .collect::<Translated<Vec<_>>>()?;
    let result =
        function.result.as_ref().map_or(Ok("void".into()), |it| type_name(module, it.ty))?;
    let head =
        format!("DEVICE {result} {}({}) ", identifier(&function.name), parameters.join(", "));

    let values =
        Expressions { module, function, info, arguments, locals, held: Default::default() };
    let mut writer = Writer { values, scope, text: String::new(), depth: 1, continues: Vec::new() };
    writer.braces(&head, |this| {
        for (handle, local) in function.local_variables.iter() {
            let value = local.init.map_or(Ok("{}".into()), |init| this.values.bare(init))?;
            let ty = type_name(module, local.ty)?;
            let name = &this.values.locals[handle.index()];
            this.line(&format!("{ty} {name} = {value};"));
        }
        match &function.body[..] {
            [rest @ .., Statement::Return { value: None }] => this.statements(rest),
            all => this.statements(all),
        }
    })?;
    Ok(writer.text + "\n")
}

/// Whether it may continue the loop that it stands in.
fn may_continue(statement: &Statement) -> bool {
    match statement {
        Statement::Continue => true,
        Statement::Block(block) => block.iter().any(may_continue),
        Statement::If { accept, reject, .. } => accept.iter().chain(reject).any(may_continue),
        Statement::Switch { cases, .. } => {
            cases.iter().flat_map(|case| &case.body).any(may_continue)
        }
        _ => false,
    }
}

impl Writer<'_> {
    fn line(&mut self, line: &str) {
        _ = writeln!(self.text, "{:indent$}{line}", "", indent = 4 * self.depth);
    }

    fn braces(
        &mut self,
        head: &str,
        body: impl FnOnce(&mut Self) -> Translated<()>,
    ) -> Translated<()> {
        self.line(&format!("{head}{{"));
        self.depth += 1;
        body(self)?;
        self.depth -= 1;
        self.line("}");
        Ok(())
    }

    /// Evaluates `value` now, and keeps it as `result` if there is one.
    fn hold(&mut self, result: Option<Id>, value: &str) -> Translated<()> {
        let Some(id) = result else {
            self.line(&format!("{value};"));
            return Ok(());
        };
        let name = match self.values.function.named_expressions.get(&id) {
            Some(name) => identifier(&Some(name.clone())),
            None => format!("t{}", id.index()),
        };
        let name = self.scope.fresh(name);
        let ty = match self.values.inner(id).pointer_space() {
            Some(_) => "auto&".into(),
            None => format!("const {}", self.values.type_of(id)?),
        };
        self.line(&format!("{ty} {name} = {value};"));
        self.values.held.insert(id, name);
        Ok(())
    }

    /// Anything else can be written where it is used, and is written only once.
    fn needs_variable(&self, id: Id) -> bool {
        let Expressions { function, info, .. } = self.values;
        let may_change = |pointer| match self.values.inner(pointer).pointer_space() {
            Some(AddressSpace::Storage { access }) => access.contains(StorageAccess::STORE),
            space => space != Some(AddressSpace::Uniform),
        };
        let is_pointer = self.values.inner(id).pointer_space().is_some();
        function.named_expressions.contains_key(&id)
            || matches!(function.expressions[id], Expression::Load { pointer } if may_change(pointer))
            || matches!(self.values.inner(id), TypeInner::Vector { .. })
            || info[id].ref_count > 1 && !is_pointer
    }

    fn statements(&mut self, statements: &[Statement]) -> Translated<()> {
        let is_barrier = |it: &Statement| matches!(it, Statement::ControlBarrier(_));
        // One barrier of CUDA's orders both shared and global memory.
        statements
            .chunk_by(|a, b| is_barrier(a) && is_barrier(b))
            .try_for_each(|run| self.statement(&run[0]))
    }

    fn statement(&mut self, statement: &Statement) -> Translated<()> {
        let values = &self.values;
        match *statement {
            Statement::Emit(ref range) => {
                for id in range.clone() {
                    if self.needs_variable(id) {
                        self.hold(Some(id), &self.values.bare(id)?)?;
                    }
                }
            }
            Statement::Block(ref block) => self.statements(block)?,
            Statement::If { condition, ref accept, ref reject } => {
                if accept.is_empty() {
                    let head = format!("if (!{}) ", values.text(condition)?);
                    return self.braces(&head, |this| this.statements(reject));
                }
                self.braces(&format!("if ({}) ", values.bare(condition)?), |this| {
                    this.statements(accept)
                })?;
                if !reject.is_empty() {
                    self.braces("else ", |this| this.statements(reject))?;
                }
            }
            Statement::Switch { selector, ref cases } => {
                let head = format!("switch ({}) ", values.bare(selector)?);
                self.braces(&head, |this| cases.iter().try_for_each(|case| this.case(case)))?;
            }
            Statement::Loop { ref body, ref continuing, break_if } => {
                self.braces("for (;;) ", |this| this.turn(body, continuing, break_if))?;
            }
            Statement::Break => self.line("break;"),
            Statement::Continue => self.line(&self.continues.last().cloned().unwrap_or_default()),
            Statement::Return { value: None } => self.line("return;"),
            Statement::Return { value: Some(value) } => {
                self.line(&format!("return {};", values.bare(value)?))
            }
            Statement::ControlBarrier(_) => self.line("__syncthreads();"),
            Statement::Store { pointer, value } => {
                let place = values.text(pointer)?;
                let value = values.bare(value)?;
                self.line(&match values.atomic_access("store", pointer) {
                    Some(store) => format!("{store}(&{place}, {value});"),
                    None => format!("{place} = {value};"),
                });
            }
            Statement::Atomic { pointer, fun, value, result } => {
                let call = self.atomic(fun, pointer, value, result)?;
                self.hold(result.filter(|&id| values.info[id].ref_count > 0), &call)?;
            }
            Statement::WorkGroupUniformLoad { pointer, result } => {
                self.hold(Some(result), &format!("uniform_load({})", values.text(pointer)?))?;
            }
            Statement::Call { function, ref arguments, result } => {
                let name = identifier(&values.module.functions[function].name);
                let arguments: Translated<Vec<_>> =
                    arguments.iter().map(|&it| values.bare(it)).collect();
                self.hold(result, &format!("{name}({})", arguments?.join(", ")))?;
            }
            ref other => return unsupported(other),
        }
        Ok(())
    }

    fn case(&mut self, case: &SwitchCase) -> Translated<()> {
        let label = match case.value {
            SwitchValue::I32(value) => format!("case {value}: "),
            SwitchValue::U32(value) => format!("case {value}u: "),
            SwitchValue::Default => "default: ".into(),
        };
        self.braces(&label, |this| {
            this.statements(&case.body)?;
            if !case.fall_through {
                this.line("break;");
            }
            Ok(())
        })
    }

    /// A jump may not pass a declaration, so all from the first `continue` on gets braces of its own.
    /// WGSL lets `continuing` see only what is declared before that.
    fn turn(&mut self, body: &Block, continuing: &Block, break_if: Option<Id>) -> Translated<()> {
        let (before, after) =
            body.split_at(body.iter().position(may_continue).unwrap_or(body.len()));
        self.statements(before)?;
        if !after.is_empty() {
            let label = self.scope.fresh("continuing".into());
            self.continues.push(format!("goto {label};"));
            self.braces("", |this| this.statements(after))?;
            self.continues.pop();
            self.line(&format!("{label}:;"));
        }
        self.statements(continuing)?;
        if let Some(condition) = break_if {
            self.line(&format!("if ({}) break;", self.values.bare(condition)?));
        }
        Ok(())
    }

    fn atomic(
        &self,
        function: AtomicFunction,
        pointer: Id,
        value: Id,
        result: Option<Id>,
    ) -> Translated {
        let place = self.values.text(pointer)?;
        let value = self.values.bare(value)?;
        let name = match (function, result) {
            (AtomicFunction::Add, _) => "atomicAdd",
            (AtomicFunction::Subtract, _) => "atomicSub",
            (AtomicFunction::And, _) => "atomicAnd",
            (AtomicFunction::InclusiveOr, _) => "atomicOr",
            (AtomicFunction::ExclusiveOr, _) => "atomic_xor",
            (AtomicFunction::Min, _) => "atomicMin",
            (AtomicFunction::Max, _) => "atomicMax",
            (AtomicFunction::Exchange { compare: Some(expected) }, Some(result)) => {
                let ty = self.values.type_of(result)?;
                let expected = self.values.bare(expected)?;
                return Ok(format!("compare_exchange<{ty}>(&{place}, {expected}, {value})"));
            }
            (AtomicFunction::Exchange { compare: None }, _) => "atomicExch",
            (other, _) => return unsupported(other),
        };
        Ok(format!("{name}(&{place}, {value})"))
    }
}
