//! Picks among the definitions of one name by the types of the arguments.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::Type;
use rustc_hash::FxHashSet;

use super::definitions::{DefinitionId, Namespace};
use super::{Compiler, Typed};
use crate::cga::syntax::ast::Call;

impl<'a> Compiler<'a> {
    /// The type that each parameter's uses demand, where they do.
    fn signature(&self, id: DefinitionId) -> Vec<Option<Type>> {
        let positions = 0..self.definitions.get(id).parameters.len();
        positions.map(|position| self.facts.demands.get(&(id, position)).copied()).collect()
    }

    /// Compiles the arguments of `call` and finds which of `overloads` takes them.
    pub(super) fn resolve<T>(
        &mut self,
        call: &'a Call<T>,
        overloads: &[DefinitionId],
    ) -> Option<(DefinitionId, Vec<Typed>)> {
        let mut arguments: Vec<Typed> =
            call.arguments.iter().map(|argument| self.expression(argument)).collect();
        let id = match overloads {
            [] => return None,
            [only] => *only,
            _ => self.best_fit(call, overloads, &arguments)?,
        };
        for (position, demand) in self.signature(id).into_iter().enumerate() {
            if let Some(ty) = demand
                && !self.require(&arguments[position], ty, call.arguments[position].span)
            {
                arguments[position] = Typed::unknown();
            }
        }
        Some((id, arguments))
    }

    /// The overload that demands the most of the arguments' types, and no other.
    fn best_fit<T>(
        &mut self,
        call: &Call<T>,
        overloads: &[DefinitionId],
        arguments: &[Typed],
    ) -> Option<DefinitionId> {
        let types: Vec<Type> =
            arguments.iter().map(|argument| argument.ty).collect::<Option<_>>()?;
        let mut fitting: Vec<_> = overloads.iter().map(|&id| (id, self.signature(id))).collect();
        fitting.retain(|(_, signature)| {
            signature.iter().zip(&types).all(|(demand, ty)| demand.is_none_or(|own| own == *ty))
        });
        let matches = |signature: &[Option<Type>]| signature.iter().flatten().count();
        let most = fitting.iter().map(|(_, signature)| matches(signature)).max();
        fitting.retain(|(_, signature)| Some(matches(signature)) == most);

        let how_many = match fitting.as_slice() {
            [] => "no",
            [(only, _)] => return Some(*only),
            // Two with one signature are reported where they are defined.
            [(_, first), rest @ ..] if rest.iter().all(|(_, other)| other == first) => return None,
            _ => "more than one",
        };
        let types: Vec<String> = types.iter().map(Type::to_string).collect();
        let name = &call.name.text;
        let types = types.join(", ");
        let error = Diagnostic::error(format!("{how_many} definition of `{name}` takes ({types})"));
        self.report(error.at(call.span).hint("a parameter's type follows from how it is used"));
        None
    }

    pub(super) fn report_duplicates(&mut self) {
        let mut seen = FxHashSet::default();
        for (id, definition) in self.definitions.all() {
            let name = &definition.name;
            if !seen.insert((
                Namespace::of(definition),
                self.definitions.full_name(id),
                self.signature(id),
            )) {
                let error = Diagnostic::error(format!("`{}` is already defined", name.text));
                let hint = "overloads must differ in the number or the types of their parameters";
                self.report(error.at(name.span).hint(hint));
            }
        }
    }
}
