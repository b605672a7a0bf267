//! What a grammar defines, by module and name. Rules have one namespace; attrs, consts and functions another.

use graftal_core::diagnostic::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cga::syntax::ast::{Definition, Meaning};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct DefinitionId(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Namespace {
    Rules,
    Values,
}

impl Namespace {
    pub fn of(definition: &Definition) -> Self {
        if matches!(definition.meaning, Meaning::Rule { .. }) { Self::Rules } else { Self::Values }
    }
}

/// The main file, or one import of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ModuleId(usize);

impl ModuleId {
    pub const MAIN: Self = Self(0);
}

struct Entry<'a> {
    definition: &'a Definition,
    /// With the prefixes of its imports.
    full_name: String,
    owner: ModuleId,
    /// Where the names in it are looked up. For an override, that is the importer.
    home: ModuleId,
}

#[derive(Default)]
pub struct Definitions<'a> {
    entries: Vec<Entry<'a>>,
    /// Each module's prefixes, with their dots.
    prefixes: Vec<String>,
    imports: FxHashMap<(ModuleId, &'a str), ModuleId>,
    by_name: FxHashMap<(ModuleId, Namespace, &'a str), Vec<DefinitionId>>,
    /// Names and import prefixes whose declaration has been reported.
    reported: FxHashSet<(ModuleId, &'a str)>,
    /// The rules that a style has put in the place of a start rule.
    pub marked: Vec<&'a Definition>,
}

impl<'a> Definitions<'a> {
    /// An import has its importer and its prefix.
    pub fn add_module(&mut self, import: Option<(ModuleId, &'a str)>) -> ModuleId {
        let module = ModuleId(self.prefixes.len());
        let prefix = import.map(|(outer, prefix)| format!("{}{prefix}.", self.prefixes[outer.0]));
        self.prefixes.push(prefix.unwrap_or_default());
        self.imports.extend(import.map(|import| (import, module)));
        module
    }

    pub fn add(
        &mut self,
        owner: ModuleId,
        home: ModuleId,
        definition: &'a Definition,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        let id = DefinitionId(self.entries.len());
        let full_name = format!("{}{}", self.prefixes[owner.0], definition.name.text);
        self.entries.push(Entry { definition, full_name, owner, home });
        self.alias(owner, id);
        if matches!(definition.meaning, Meaning::Rule { start: true, .. }) {
            self.by_name.entry((owner, Namespace::Rules, "start")).or_default().push(id);
        }
        check_parameters(definition, diagnostics);
    }

    /// Makes a definition's name stand for it in `module`.
    pub fn alias(&mut self, module: ModuleId, id: DefinitionId) {
        let definition = self.get(id);
        let key = (module, Namespace::of(definition), definition.name.text.as_str());
        self.by_name.entry(key).or_default().push(id);
    }

    pub fn note_reported(&mut self, module: ModuleId, name: &'a str) {
        self.reported.insert((module, name));
    }

    /// Modules and names together.
    pub fn size(&self) -> usize {
        self.prefixes.len() + self.by_name.len()
    }

    pub fn get(&self, id: DefinitionId) -> &'a Definition {
        self.entries[id.0].definition
    }

    pub fn full_name(&self, id: DefinitionId) -> &str {
        &self.entries[id.0].full_name
    }

    pub fn home(&self, id: DefinitionId) -> ModuleId {
        self.entries[id.0].home
    }

    pub fn imported(&self, module: ModuleId, prefix: &str) -> Option<ModuleId> {
        self.imports.get(&(module, prefix)).copied()
    }

    /// In the order of the text, the main file's first.
    pub fn all(&self) -> impl Iterator<Item = (DefinitionId, &'a Definition)> {
        let entries = self.entries.iter().enumerate();
        entries.map(|(index, entry)| (DefinitionId(index), entry.definition))
    }

    pub fn within(
        &self,
        module: ModuleId,
        namespace: Namespace,
    ) -> impl Iterator<Item = (DefinitionId, &'a Definition)> {
        self.all().filter(move |(id, definition)| {
            self.entries[id.0].owner == module && Namespace::of(definition) == namespace
        })
    }

    /// As `module` writes them.
    pub fn names(&self, module: ModuleId, namespace: Namespace) -> impl Iterator<Item = &str> {
        let within = self.all().filter(move |(_, found)| Namespace::of(found) == namespace);
        within.filter_map(move |(id, _)| self.full_name(id).strip_prefix(&self.prefixes[module.0]))
    }

    /// The module that the prefixes of `name` lead to, and the rest of the name.
    fn follow<'n>(&self, mut module: ModuleId, mut name: &'n str) -> (ModuleId, &'n str) {
        while let Some((prefix, rest)) = name.split_once('.')
            && let Some(inner) = self.imported(module, prefix)
        {
            module = inner;
            name = rest;
        }
        (module, name)
    }

    pub fn named(&self, module: ModuleId, namespace: Namespace, name: &'a str) -> &[DefinitionId] {
        let (module, name) = self.follow(module, name);
        self.by_name.get(&(module, namespace, name)).map_or(&[], Vec::as_slice)
    }

    /// The overloads of `name` that have `count` parameters.
    pub fn overloads(
        &self,
        module: ModuleId,
        namespace: Namespace,
        name: &'a str,
        count: usize,
    ) -> Vec<DefinitionId> {
        let named = self.named(module, namespace, name).iter().copied();
        named.filter(|&id| self.get(id).parameters.len() == count).collect()
    }

    /// How the overloads of `name` are called, for a hint.
    pub fn usage(&self, module: ModuleId, namespace: Namespace, name: &'a str) -> Option<String> {
        let forms = self.named(module, namespace, name).iter().take(8).map(|&id| {
            let parameters = self.get(id).parameters.iter().map(|name| name.text.as_str());
            parameters.collect::<Vec<_>>().join(", ")
        });
        let forms: Vec<String> = forms.collect();
        (!forms.is_empty()).then(|| usage(name, &forms))
    }

    /// Whether a use of `name` can only repeat an error that its declaration gave.
    pub fn is_reported(&self, module: ModuleId, name: &str) -> bool {
        let (module, name) = self.follow(module, name);
        let prefix = name.split_once('.').map_or(name, |(prefix, _)| prefix);
        [name, prefix].into_iter().any(|name| self.reported.contains(&(module, name)))
    }
}

fn check_parameters(definition: &Definition, diagnostics: &mut Vec<Diagnostic>) {
    if let (Meaning::Attr(_) | Meaning::Const(_), Some(first)) =
        (&definition.meaning, definition.parameters.first())
    {
        let error = Diagnostic::error("an attr or const takes no parameters").at(first.span);
        diagnostics.push(error.hint("leave out the keyword to define a function"));
    }
    let mut seen = FxHashSet::default();
    let names = definition.parameters.iter().chain(definition.locals.iter().map(|(name, _)| name));
    for name in names.filter(|name| !seen.insert(&name.text)) {
        let message = format!("`{}` has two values named `{}`", definition.name.text, name.text);
        diagnostics.push(Diagnostic::error(message).at(name.span).hint("rename one of them"));
    }
}

/// A hint that shows each form, given as its parameters.
pub fn usage(name: &str, forms: &[impl AsRef<str>]) -> String {
    let forms = forms.iter().map(|form| match form.as_ref() {
        "" => format!("`{name}`"),
        parameters => format!("`{name}({parameters})`"),
    });
    format!("write {}", forms.collect::<Vec<_>>().join(" or "))
}

/// A hint with the known name that is the fewest slips away, if that is few for its length.
pub fn suggest<'n>(name: &str, known: impl Iterator<Item = &'n str>) -> Option<String> {
    const LONGEST_COMPARED: usize = 100;
    let lower = name.to_lowercase();
    let allowed = name.len() / 3;
    let near = known.filter(|other| {
        *other != name
            && other.len() <= LONGEST_COMPARED
            && other.len().abs_diff(name.len()) <= allowed
    });
    let (slips, nearest) =
        near.map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other)).min()?;
    (slips <= allowed.min(3)).then(|| format!("did you mean `{nearest}`?"))
}
