//! Syntax tree to operator graph.
//!
//! CGA declares no types. A rule or function is compiled once for each list of argument types that
//! it is called with. Three things cannot be read off a call: what a parameter's uses demand of it,
//! which picks among overloads; the result of a recursive function; and which attributes of a
//! shape anything sets or reads. So the compiler first *surveys* every definition, with parameters of unknown type
//! and a graph that is thrown away, until these [`Facts`] stop changing. That also finds the errors
//! in rules that never run. A last pass builds the graph from the start rule.
//!
//! An expression with an error has an unknown type too, which fits everywhere: one fault gives one
//! message.

mod arguments;
mod arrays;
mod assignment;
mod body;
mod components;
mod definitions;
mod expression;
mod labels;
mod modules;
mod overloads;
mod rules;
mod start;
mod values;

use std::collections::{BTreeMap, BTreeSet};

use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::graph::{Expr, GraphBuilder, RuleId, Sibling, Type, Value, VarId};
use graftal_core::id::Site;
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::arguments::{Arguments, Builtin};
pub use self::body::Step;
pub use self::definitions::suggest;
use self::definitions::{DefinitionId, Definitions, ModuleId};
pub use self::expression::Typed;
use super::functions::Disk;
use super::imports::Unit;
use super::syntax::ast::Meaning;
use super::{Compiled, Options};

/// Facts travel at least one call further with each survey.
const MAX_SURVEYS: usize = 32;

/// How many pairs of a definition and argument types a grammar may have.
const MAX_INSTANCES: usize = 100_000;

/// Looking for a similar name is slow, and nobody reads the hints of more messages than this.
const MAX_SUGGESTIONS: usize = 200;

/// Of each severity. Finding the line and column of many more would take longer than compiling.
const MAX_DIAGNOSTICS: usize = 1000;

/// A definition with the types of its arguments, where they are known.
type Instance = (DefinitionId, Vec<Option<Type>>);

/// What one pass learns for the next.
#[derive(Clone, Debug, Default, PartialEq)]
struct Facts {
    /// The type that a definition's uses demand of the parameter at a position.
    demands: FxHashMap<(DefinitionId, usize), Type>,
    results: FxHashMap<Instance, Type>,
    reads_selector: bool,
    sets_trim: bool,
    /// The attrs that `set` changes.
    assigned: FxHashSet<DefinitionId>,
    /// The attributes of the material that are set, with their defaults.
    materials: BTreeMap<String, Value>,
}

/// What built-in functions know of the run.
pub struct Setting {
    pub disk: Disk,
    pub start_rule: String,
}

/// The definition that is being compiled.
#[derive(Default)]
struct Context<'a> {
    definition: DefinitionId,
    /// Parameters and locals.
    names: FxHashMap<&'a str, Typed>,
    /// How many of core's locals are a function's arguments.
    arguments: usize,
    /// The values of the locals after those.
    held: Vec<Expr>,
    sites: u32,
    /// Whether the names of selectors have their meaning.
    in_selector: bool,
}

/// One pass over a grammar.
pub struct Compiler<'a> {
    pub setting: &'a Setting,
    pub labels: labels::Labels,
    pub snap_labels: labels::Labels,
    definitions: &'a Definitions<'a>,
    facts: Facts,
    builder: GraphBuilder,
    diagnostics: BTreeSet<Diagnostic>,
    context: Context<'a>,
    /// How many expressions are being compiled, one inside another, across definitions.
    depth: usize,
    /// How many operations have been compiled. A graph that is too large is refused before it is built.
    operations: usize,
    values: FxHashMap<Instance, values::State>,
    rules: FxHashMap<Instance, RuleId>,
    /// Rules that are called and not yet built.
    pending: Vec<(Instance, RuleId)>,
    /// The rule that new nodes belong to.
    rule: RuleId,
    variables: FxHashMap<(Slot, Type), VarId>,
}

/// What a shape's variable holds. All rules share them, so that shapes stay small.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Slot {
    /// A rule's parameter or local, by position.
    Parameter(usize),
    Selector,
    Attr(DefinitionId),
    IsSet(DefinitionId),
    Trim {
        vertical: bool,
    },
}

/// `main` is the number of the first unit's file.
pub fn compile(
    units: &[Unit],
    main: u32,
    options: &Options,
    mut diagnostics: Vec<Diagnostic>,
) -> Compiled {
    let parsed = !diagnostics.iter().any(Diagnostic::is_error);
    let style_of_start = options.start.as_deref().and_then(|asked| start::split_style(asked).0);
    let style = options.style.as_deref().or(style_of_start);
    let definitions = modules::lay_out(units, style, &mut diagnostics);
    let start = start::choose(&definitions, options.start.as_deref());
    let setting = Setting {
        disk: Disk(options.files.clone()),
        start_rule: start.as_ref().map_or("", |&start| definitions.full_name(start)).to_owned(),
    };
    let mut survey = Compiler::new(&setting, &definitions, Facts::default());
    for _ in 0..MAX_SURVEYS {
        let before = survey.facts.clone();
        survey = Compiler::new(&setting, &definitions, before.clone());
        survey.survey();
        if survey.facts == before {
            break;
        }
    }
    survey.report_duplicates();
    diagnostics
        .extend(survey.labels.warnings("label").chain(survey.snap_labels.warnings("snapLine")));
    // What an imported file needs and Graftal lacks matters only if the last pass comes to it.
    diagnostics.extend(
        survey.diagnostics.into_iter().filter(|found| {
            !found.is_unsupported || found.span.is_none_or(|span| span.file == main)
        }),
    );

    let mut compiled = Compiled::default();
    match start {
        Ok(start) => {
            (compiled.lot, compiled.grid) = start::layout(definitions.get(start), &mut diagnostics);
            if !diagnostics.iter().any(Diagnostic::is_error) {
                let mut compiler = Compiler::new(&setting, &definitions, survey.facts);
                let start = compiler.build(start);
                diagnostics.extend(compiler.diagnostics.into_iter().filter(Diagnostic::is_error));
                if !diagnostics.iter().any(Diagnostic::is_error) {
                    if let Some(files) = &options.files {
                        compiler.builder.set_files(files.clone());
                    }
                    if options.phases_only {
                        compiler.builder.use_phases_only();
                    }
                    let graph = compiler.builder.finish(start);
                    compiled.graph = graph.map_err(|error| diagnostics.push(error)).ok();
                }
            }
        }
        Err(error) if parsed => diagnostics.push(error),
        // The start rule may be one that did not parse.
        Err(_) => {}
    }
    diagnostics.sort_by_key(|diagnostic| diagnostic.span);
    diagnostics.dedup();
    let mut counts = [0; 2];
    diagnostics.retain(|found| {
        let count = &mut counts[usize::from(found.is_error())];
        *count += 1;
        *count <= MAX_DIAGNOSTICS
    });
    Compiled { diagnostics, ..compiled }
}

impl<'a> Compiler<'a> {
    fn new(setting: &'a Setting, definitions: &'a Definitions<'a>, facts: Facts) -> Self {
        Self {
            setting,
            labels: Default::default(),
            snap_labels: Default::default(),
            definitions,
            facts,
            builder: GraphBuilder::default(),
            diagnostics: BTreeSet::new(),
            context: Context::default(),
            depth: 0,
            operations: 0,
            values: FxHashMap::default(),
            rules: FxHashMap::default(),
            pending: Vec::new(),
            rule: RuleId(0),
            variables: FxHashMap::default(),
        }
    }

    fn survey(&mut self) {
        self.build_attrs();
        for (id, definition) in self.definitions.all() {
            let unknown = vec![Typed::unknown(); definition.parameters.len()];
            if let Meaning::Rule { .. } = definition.meaning {
                self.declare_rule(id, &unknown, definition.name.span);
                self.build_pending_rules();
            } else {
                self.use_value(id, unknown, definition.name.span);
            }
        }
    }

    fn build(&mut self, start: DefinitionId) -> RuleId {
        self.build_attrs();
        let rule = self.declare_rule(start, &[], self.definitions.get(start).name.span);
        self.build_pending_rules();
        rule
    }

    /// The same fault is met once for each instance of its definition, and reported once.
    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.insert(diagnostic);
    }

    /// Reports an error, and stands in for the value that has it.
    pub fn fail(&mut self, error: Diagnostic) -> Typed {
        self.report(error);
        Typed::unknown()
    }

    /// The hint for a name that may be a typo of one of `known`.
    fn suggestion<'n>(&self, name: &str, known: impl Iterator<Item = &'n str>) -> Option<String> {
        (self.diagnostics.len() < MAX_SUGGESTIONS).then(|| definitions::suggest(name, known))?
    }

    fn has_room_for_instance(&mut self, span: Span) -> bool {
        let has_room = self.values.len() + self.rules.len() < MAX_INSTANCES;
        if !has_room && !self.diagnostics.iter().any(Diagnostic::is_error) {
            let message = format!("the grammar has more than {MAX_INSTANCES} rules and functions");
            let hint = "each counts once for every list of argument types that it is called with";
            self.report(Diagnostic::error(message).at(span).hint(hint));
        }
        has_room
    }

    /// A site that no other draw or call of this definition has.
    pub fn site(&mut self) -> Site {
        self.context.sites += 1;
        Site::new(self.definitions.full_name(self.context.definition), self.context.sites - 1)
    }

    /// Where names are looked up.
    fn module(&self) -> ModuleId {
        self.definitions.home(self.context.definition)
    }

    fn variable(&mut self, slot: Slot, ty: Type) -> VarId {
        *self.variables.entry((slot, ty)).or_insert_with(|| match slot {
            Slot::Parameter(position) => self.builder.variable(format!("{ty}{position}"), ty),
            Slot::Selector => self.builder.variable("comp.sel", ty),
            Slot::Attr(id) => self.builder.variable(self.definitions.full_name(id), ty),
            Slot::IsSet(id) => {
                self.builder.variable(format!("{}.isSet", self.definitions.full_name(id)), ty)
            }
            Slot::Trim { vertical } => {
                let name = if vertical { "trim.vertical" } else { "trim.horizontal" };
                self.builder.variable_from(name, vertical.into())
            }
        })
    }

    pub fn sibling(&mut self, sibling: Sibling) -> VarId {
        self.builder.sibling(sibling)
    }

    /// The variable behind `comp.sel`, for reading.
    pub fn selector(&mut self) -> VarId {
        self.facts.reads_selector = true;
        self.variable(Slot::Selector, Type::Text)
    }

    /// The variable behind `comp.sel`, if anything reads it.
    pub fn selector_if_read(&mut self) -> Option<VarId> {
        self.facts.reads_selector.then(|| self.selector())
    }
}
