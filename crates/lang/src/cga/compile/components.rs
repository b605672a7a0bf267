//! Compiles the cases of the `comp` function.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{BinaryOp, Component, Expr, FaceTest, Type};

use super::{Builtin, Compiler, Typed};
use crate::cga::functions::components::Cases;
use crate::cga::syntax::ast::{Block, Call, Entry, Expression, Grouping};
use crate::cga::unsupported;

const HEAD: Builtin<Component> = Builtin::new("comp", &["component"], |given| {
    use Component::{Edges, FaceEdges, FaceVertices, Faces, Vertices};
    let all =
        [("f", Faces), ("e", Edges), ("fe", FaceEdges), ("v", Vertices), ("fv", FaceVertices)];
    given.word(&all, &["g", "m", "h"])
});

impl<'a> Compiler<'a> {
    pub(super) fn comp(
        &mut self,
        call: &'a Call<Expression>,
        block: &'a Block<Expression>,
    ) -> Typed {
        let Some(mut given) = HEAD.arguments(self, call, &[]) else { return Typed::unknown() };
        let mut cases = Cases { component: (HEAD.build)(&mut given), arms: Vec::new() };
        let mut item = None;
        let mut arguments = Vec::new();
        let mut is_known = true;
        for entry in &block.entries {
            let arm = match entry {
                Entry::Arm(arm) if arm.grouping == Grouping::Each => arm,
                _ => {
                    return self
                        .fail(unsupported::error("this case of the `comp` function", block.span));
                }
            };
            let head = self.selector_expression(&arm.heads[0]);
            let span = arm.content.span;
            let value = self.expression(&arm.content);
            if value.ty.is_some_and(Type::is_array) {
                let error = Diagnostic::error("a case of `comp` gives one value, not an array");
                return self.fail(error.at(span).hint("pick an item, or take the `sum`"));
            }
            item = item.or(value.ty);
            is_known &= item.is_some_and(|item| self.require(&value, item, span))
                && head.ty.is_some()
                && value.ty.is_some();
            let selector = if head.ty == Some(Type::Float) {
                Expr::binary(BinaryOp::Equal, Expr::Face(FaceTest::Index), head.expr)
            } else {
                is_known &= self.require(&head, Type::Bool, arm.heads[0].span);
                head.expr
            };
            let mut case = [selector, value.expr];
            if is_known && !case.iter_mut().all(|expr| self.detach(expr, &mut arguments)) {
                let what = "a draw or a function of the grammar inside the `comp` function";
                return self.fail(unsupported::error(what, span));
            }
            cases.arms.push(case);
        }
        match item {
            Some(item) if is_known => cases.call(arguments, item),
            _ => Typed::unknown(),
        }
    }

    /// Moves what `expr` reads from outside into `arguments`. False if it has a part that [`Cases`]
    /// cannot evaluate.
    fn detach(&mut self, expr: &mut Expr, arguments: &mut Vec<Typed>) -> bool {
        let operands = match expr {
            Expr::Const(_) | Expr::Shape(_) | Expr::Face(_) => return true,
            Expr::Random(_) | Expr::Let(_) | Expr::Call(..) | Expr::Query(..) => return false,
            Expr::Unary(_, operand) => std::slice::from_mut(&mut **operand),
            Expr::Binary(_, operands) => operands.as_mut_slice(),
            Expr::Select(operands) => operands.as_mut_slice(),
            Expr::Host(_, operands) => operands.as_mut_slice(),
            Expr::Attr(_) | Expr::Var(_) | Expr::Local(_) => {
                let ty = self.type_of_name(expr);
                let local = Expr::Local(arguments.len() as u32);
                arguments.push(Typed::new(std::mem::replace(expr, local), ty));
                return true;
            }
        };
        operands.iter_mut().all(|operand| self.detach(operand, arguments))
    }

    fn type_of_name(&mut self, expr: &Expr) -> Option<Type> {
        match *expr {
            Expr::Attr(attr) => Some(self.builder.attr_mut(attr).ty),
            Expr::Var(variable) => Some(self.builder.variable_type(variable)),
            _ => self.context.names.values().find(|local| local.expr == *expr)?.ty,
        }
    }
}
