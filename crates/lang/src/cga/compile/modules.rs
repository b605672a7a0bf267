//! Lays out the definitions of a file and its imports, with styles and overrides applied.
//!
//! Each `import` makes a module of its own, also of a file that is imported elsewhere, because its
//! attrs and extension rules may differ.

use graftal_core::diagnostic::Diagnostic;

use super::definitions::{Definitions, ModuleId, Namespace, suggest};
use crate::cga::imports::Unit;
use crate::cga::syntax::ast::{Definition, File, Import, Meaning, Name, Override};

/// Imports and definitions together, counted once for each way in which they are imported.
const MAX_SIZE: usize = 200_000;

struct Layout<'a, 'd> {
    units: &'a [Unit],
    definitions: Definitions<'a>,
    diagnostics: &'d mut Vec<Diagnostic>,
}

pub fn lay_out<'a>(
    units: &'a [Unit],
    style: Option<&str>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Definitions<'a> {
    let mut layout = Layout { units, definitions: Definitions::default(), diagnostics };
    let main = layout.definitions.add_module(None);
    for definition in layout.styled(&units[0].tree, style, None) {
        layout.definitions.add(main, main, definition, layout.diagnostics);
    }
    layout.imports(main, &units[0]);
    layout.definitions
}

fn same_head(a: &Definition, b: &Definition) -> bool {
    a.name.text == b.name.text
        && Namespace::of(a) == Namespace::of(b)
        && a.parameters.len() == b.parameters.len()
}

impl<'a> Layout<'a, '_> {
    /// The definitions that hold in a style.
    fn styled(
        &mut self,
        file: &'a File,
        style: Option<&str>,
        asked_at: Option<&Name>,
    ) -> Vec<&'a Definition> {
        let mut next = style;
        let mut span = asked_at.map(|name| name.span);
        let mut layers = Vec::new();
        while let Some(name) = next.filter(|name| *name != "Default") {
            let found = file.styles.iter().find(|style| style.name.text == name);
            let error = match found {
                Some(style) if layers.len() < file.styles.len() => {
                    layers.push(&style.definitions);
                    next = style.base.as_ref().map(|base| base.text.as_str());
                    span = style.base.as_ref().map(|base| base.span);
                    continue;
                }
                Some(_) => Diagnostic::error(format!("the style `{name}` extends itself"))
                    .hint("let one of the styles extend `Default`"),
                None => {
                    let names = file.styles.iter().map(|style| style.name.text.as_str());
                    let all =
                        names.clone().fold("Default".to_owned(), |all, name| all + ", " + name);
                    Diagnostic::error(format!("there is no style `{name}`"))
                        .hint(suggest(name, names).unwrap_or(format!("the styles are: {all}")))
                }
            };
            self.diagnostics.push(error.at(span));
            break;
        }
        let mut definitions: Vec<&Definition> = file.definitions.iter().collect();
        for layer in layers.into_iter().rev() {
            // A redefined start rule is still the one to start at.
            for old in definitions.iter().filter(|old| super::start::is_marked(old)) {
                self.definitions.marked.extend(layer.iter().filter(|new| same_head(old, new)));
            }
            definitions.retain(|old| !layer.iter().any(|new| same_head(old, new)));
            definitions.extend(layer);
        }
        definitions
    }

    fn imports(&mut self, importer: ModuleId, unit: &'a Unit) {
        for name in &unit.tree.broken {
            self.definitions.note_reported(importer, &name.text);
        }
        for (import, found) in unit.tree.imports.iter().zip(&unit.imports) {
            let prefix = &import.prefix;
            if self.definitions.imported(importer, &prefix.text).is_some() {
                let message = format!("`{}` is already the prefix of an import", prefix.text);
                let warning = Diagnostic::warning(message).hint("only the first is used");
                self.diagnostics.push(warning.at(prefix.span));
            } else if let Some(found) = *found
                && self.has_room(prefix)
            {
                let units = self.units;
                self.import(importer, import, &units[found]);
            } else {
                self.definitions.note_reported(importer, &prefix.text);
            }
        }
    }

    fn has_room(&mut self, prefix: &Name) -> bool {
        let has_room = self.definitions.size() < MAX_SIZE;
        if !has_room && !self.diagnostics.iter().any(Diagnostic::is_error) {
            let error = Diagnostic::error(format!("the imports have over {MAX_SIZE} definitions"));
            self.diagnostics
                .push(error.at(prefix.span).hint("a file counts each time that it is imported"));
        }
        has_room
    }

    fn import(&mut self, importer: ModuleId, import: &'a Import, unit: &'a Unit) {
        let module = self.definitions.add_module(Some((importer, &import.prefix.text)));
        let style = import.styles.first();
        let own = self.styled(&unit.tree, style.map(|name| name.text.as_str()), style);
        let overrides = import.overrides.as_deref().unwrap_or_default();
        let replacements = || {
            overrides.iter().filter_map(|given| match given {
                Override::Replace(replacement) => Some(replacement),
                Override::Protect(_) => None,
            })
        };
        for replacement in replacements() {
            if !own.iter().any(|old| same_head(old, replacement)) {
                let Name { text, span } = &replacement.name;
                let warning = Diagnostic::warning(format!("{:?} has no `{text}`", import.path));
                self.diagnostics.push(warning.at(*span).hint("this override has no effect"));
            }
        }
        for definition in own {
            let name = definition.name.text.as_str();
            let protects =
                |given: &Override| matches!(given, Override::Protect(kept) if kept.text == name);
            let is_open = matches!(definition.meaning, Meaning::Attr(_))
                && import.overrides.as_ref().is_none_or(|all| !all.is_empty())
                && !overrides.iter().any(protects);
            // `attr a = imported.a` takes the value from the import, and cannot also give it.
            let gives = |outer: &Definition| {
                matches!(&outer.meaning, Meaning::Attr(value)
                    if value.word() != Some(&format!("{}.{name}", import.prefix.text)))
            };
            let outer = self.definitions.named(importer, Namespace::Values, name).iter().copied();
            let outer = outer.filter(|_| is_open).find(|&id| gives(self.definitions.get(id)));
            match (replacements().find(|new| same_head(definition, new)), outer) {
                (Some(new), _) => self.definitions.add(module, importer, new, self.diagnostics),
                (None, Some(outer)) => self.definitions.alias(module, outer),
                (None, None) => self.definitions.add(module, module, definition, self.diagnostics),
            }
        }
        self.imports(module, unit);
    }
}
