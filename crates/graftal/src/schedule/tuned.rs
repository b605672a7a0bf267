//! A tuned schedule, and its file.
//!
//! The file names rules, not node numbers, and has a fingerprint of each rule's operators. A rule that
//! differs means another grammar, which is refused, or else that Graftal now compiles the same grammar in
//! another way. Stored files must survive that, so such rules are then scheduled as `auto` would.

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;

use graftal_core::backend::Plan;
use graftal_core::diagnostic;
use graftal_core::graph::Graph;
use graftal_core::schedule::outline::{Difference, Outline, RuleOutline, fingerprint};
use serde_json::{Map, Value, json};

use crate::{Diagnostic, Error, Grammar, Scheduler};

const FORMAT: &str = "graftal-schedule";
const VERSION: u64 = 1;
const RELEASE: &str = env!("CARGO_PKG_VERSION");
const KEYS: &str =
    "format version release backend device scheduler lanes matching start text rules";
const MAX_MEBIBYTES: u64 = 64;
const TUNE_AGAIN: &str = "make a new one with `graftal tune`, or use `--schedule auto`";

/// What [`Generator::tune`](crate::Generator::tune) has chosen for one grammar. It displays as its
/// file's text.
///
/// ```
/// # use graftal::{Generator, Grammar, Options, Shapes, TunedSchedule, Tuner};
/// # if cfg!(not(feature = "cpu")) { return Ok(()) }
/// # let grammar = Grammar::parse("Lot --> extrude(9) split(y) { ~3 : Floor. }*")?;
/// # let lots = Shapes::grid([20.0, 10.0], [1, 1])?;
/// # let first = |_: &_| std::ops::ControlFlow::Break(());
/// # let tuning = Generator::new(&grammar)?.tune(&lots, &Options::new(), &Tuner::new(), first)?;
/// let stored = TunedSchedule::parse(&tuning.schedule().to_string())?;
/// assert!(stored.check(&grammar)?.is_empty());
/// assert!(stored.check(&Grammar::parse("Lot --> Lawn.")?).is_err());
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TunedSchedule {
    /// What messages call it.
    name: String,
    release: String,
    backend: String,
    device: String,
    scheduler: Option<Scheduler>,
    lanes: Option<u32>,
    matching: Option<bool>,
    start: String,
    /// Of the grammar's files. It can only speak for a schedule, never against it.
    text: Option<u32>,
    outline: Outline,
}

fn text_fingerprint(grammar: &Grammar) -> Option<u32> {
    let spans = grammar.graph.rules().iter().filter_map(|rule| rule.span);
    let files: BTreeSet<u32> = spans.map(|span| span.file).collect();
    let text: String = files.iter().map(|&file| grammar.sources.file(file).text()).collect();
    (!files.is_empty()).then(|| fingerprint(&text))
}

impl TunedSchedule {
    pub(crate) fn new(grammar: &Grammar, plan: &Plan, backend: &str, device: &str) -> Self {
        Self {
            name: "the schedule".into(),
            release: RELEASE.into(),
            backend: backend.into(),
            device: device.into(),
            scheduler: plan.scheduler.map(Scheduler::from_core),
            lanes: plan.lanes,
            matching: plan.matching,
            start: grammar.graph.rule_of(Graph::START).name.clone(),
            text: text_fingerprint(grammar),
            outline: Outline::of(&grammar.graph, &plan.schedule),
        }
    }

    /// Reads a file that [`save`](Self::save) has written, in this release or an earlier one.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let text =
            graftal_import::text::read(path.as_ref(), MAX_MEBIBYTES).map_err(Error::plain)?;
        Self::read(path.as_ref().display().to_string(), &text.content)
    }

    /// As [`load`](Self::load), from the text.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::read("the schedule".into(), text)
    }

    /// A file that is already there is replaced only once the new one is whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        graftal_export::text(path.as_ref(), &self.to_string()).map_err(Error::plain)
    }

    /// Finds out whether a file can be made there, so that a search need not end in vain.
    pub fn probe(path: impl AsRef<Path>) -> Result<(), Error> {
        graftal_export::probe(path.as_ref()).map_err(Error::plain)
    }

    /// The scheduler, if the backend has one.
    pub fn scheduler(&self) -> Option<Scheduler> {
        self.scheduler
    }

    /// The size of a device's workgroups, or of the CPU's batches.
    pub fn lanes(&self) -> Option<u32> {
        self.lanes
    }

    /// Whether groups that differ only in their parameters share a kernel.
    pub fn matching(&self) -> Option<bool> {
        self.matching
    }

    /// The number of execution groups.
    pub fn group_count(&self) -> usize {
        self.outline.0.values().map(|rule| rule.roots.len()).sum()
    }

    /// An error if it was made for another grammar, and a warning if only a part of it still applies.
    /// Comments, layout and the arguments of operations make no difference.
    pub fn check(&self, grammar: &Grammar) -> Result<Vec<Diagnostic>, Error> {
        let name = &self.name;
        let start = &grammar.graph.rule_of(Graph::START).name;
        let refuse = |cause: String| {
            let message = format!("{name} was made for another graph: {cause}");
            Err(Error::plain(diagnostic::Diagnostic::error(message).hint(TUNE_AGAIN)))
        };
        if *start != self.start {
            return refuse(format!("it starts at `{}`, and this one at `{start}`", self.start));
        }
        let differences = self.outline.differences(&grammar.graph);
        let is_changed = |difference: &Difference| matches!(difference, Difference::Changed(_));
        let is_damage = |difference: &Difference| matches!(difference, Difference::NoSuchRoot(..));
        let telling = differences.iter().min_by_key(|it| (!is_damage(it), is_changed(it)));
        let cause = match telling {
            None => return Ok(Vec::new()),
            Some(Difference::Added(rule)) => format!("it does not know the rule `{rule}`"),
            Some(Difference::Removed(rule)) => format!("this one has no rule `{rule}`"),
            Some(Difference::Changed(rule)) => format!("the rule `{rule}` has other operators"),
            Some(Difference::NoSuchRoot(rule, place)) => {
                return refuse(format!("the rule `{rule}` has no operator number {place}"));
            }
        };
        let same_text = self.text.is_some() && self.text == text_fingerprint(grammar);
        if !same_text && (self.release == RELEASE || !differences.iter().all(is_changed)) {
            return refuse(cause);
        }
        let warning = diagnostic::Diagnostic::warning(format!(
            "{name} is from Graftal {}, and the grammar now compiles differently: {cause}",
            self.release
        ));
        let hint =
            "the rules that differ are scheduled as by `auto`; `graftal tune` makes a new one";
        Ok(vec![Diagnostic::plain(warning.hint(hint))])
    }

    /// The groups suit any backend, but the settings only the one that they were measured on. What the plan
    /// already names stays.
    pub(crate) fn apply(&self, graph: &Graph, backend: &str, plan: &mut Plan) {
        plan.schedule = self.outline.schedule(graph, &plan.schedule);
        if backend == self.backend {
            plan.scheduler = plan.scheduler.or(self.scheduler.map(Scheduler::to_core));
            plan.lanes = plan.lanes.or(self.lanes);
            plan.matching = plan.matching.or(self.matching);
        }
    }

    fn read(name: String, text: &str) -> Result<Self, Error> {
        let failed = |cause: String, hint: &str| {
            Error::plain(diagnostic::Diagnostic::error(format!("{name} {cause}")).hint(hint))
        };
        let document: Value = serde_json::from_str(text)
            .map_err(|cause| failed(format!("is not a schedule file: {cause}"), TUNE_AGAIN))?;
        let Some(fields) = document.as_object().filter(|_| document["format"] == FORMAT) else {
            let cause = format!("is not a schedule file: its `format` is not \"{FORMAT}\"");
            return Err(failed(cause, TUNE_AGAIN));
        };
        if let Some(version) = document["version"].as_u64().filter(|&version| version > VERSION) {
            let cause =
                format!("has version {version}, and this Graftal reads up to version {VERSION}");
            return Err(failed(cause, "update Graftal, or make a new one with `graftal tune`"));
        }
        Self::from_fields(&name, Fields(fields))
            .map_err(|cause| failed(format!("is damaged: {cause}"), TUNE_AGAIN))
    }

    fn from_fields(name: &str, fields: Fields) -> Result<Self, String> {
        let text = |key| fields.required(key, "a string", |value| value.as_str().map(String::from));
        let scheduler =
            |value: &Value| Scheduler::ALL.iter().copied().find(|it| value == it.name());
        let rule = |(name, rule): (&String, &Value)| {
            let outline = rule.as_object().ok_or("it must be an object".into()).and_then(|rule| {
                let list = |value: &Value| value.as_array()?.iter().map(whole).collect();
                Ok(RuleOutline {
                    fingerprint: Fields(rule).required("operators", HEX, hex)?,
                    roots: Fields(rule).required("roots", "a list of whole numbers", list)?,
                })
            });
            Ok((name.clone(), outline.map_err(|cause: String| format!("in `{name}`, {cause}"))?))
        };
        fields.required("version", "1 or more", |value| whole(value).filter(|&it| it > 0))?;
        let rules = fields.required("rules", "an object", Value::as_object)?;
        if let Some(key) = fields.0.keys().find(|key| !KEYS.split(' ').any(|known| known == *key)) {
            return Err(format!("`{key}` is not one of its keys"));
        }
        let size = |value| {
            whole(value).filter(|lanes| lanes.is_power_of_two() && (32..=4096).contains(lanes))
        };
        let backend = |value: &Value| {
            ["cpu", "wgpu", "cuda"].into_iter().find(|name| value == name).map(String::from)
        };
        Ok(Self {
            name: name.into(),
            release: text("release")?,
            backend: fields.required("backend", "\"cpu\", \"wgpu\" or \"cuda\"", backend)?,
            device: text("device")?,
            scheduler: fields.optional(
                "scheduler",
                "\"multipass\" or \"megakernel\"",
                scheduler,
            )?,
            lanes: fields.optional("lanes", "a power of two from 32 to 4096", size)?,
            matching: fields.optional("matching", "true or false", Value::as_bool)?,
            start: text("start")?,
            text: fields.optional("text", HEX, hex)?,
            outline: Outline(rules.iter().map(rule).collect::<Result<_, String>>()?),
        })
    }
}

const HEX: &str = "a string of 8 hex digits";

fn hex(value: &Value) -> Option<u32> {
    u32::from_str_radix(value.as_str().filter(|digits| digits.len() == 8)?, 16).ok()
}

fn whole(value: &Value) -> Option<u32> {
    value.as_u64()?.try_into().ok()
}

#[derive(Clone, Copy)]
struct Fields<'v>(&'v Map<String, Value>);

impl<'v> Fields<'v> {
    fn optional<T>(
        self,
        key: &str,
        expected: &str,
        read: impl Fn(&'v Value) -> Option<T>,
    ) -> Result<Option<T>, String> {
        let value = self.0.get(key).filter(|value| !value.is_null());
        value
            .map(|value| read(value).ok_or_else(|| format!("`{key}` must be {expected}")))
            .transpose()
    }

    fn required<T>(
        self,
        key: &str,
        expected: &str,
        read: impl Fn(&'v Value) -> Option<T>,
    ) -> Result<T, String> {
        self.optional(key, expected, read)?.ok_or_else(|| format!("`{key}` is missing"))
    }
}

/// JSON, with a line for each rule.
impl fmt::Display for TunedSchedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let head = [
            ("format", json!(FORMAT)),
            ("version", json!(VERSION)),
            ("release", json!(self.release)),
            ("backend", json!(self.backend)),
            ("device", json!(self.device)),
            ("scheduler", json!(self.scheduler.map(|scheduler| scheduler.name()))),
            ("lanes", json!(self.lanes)),
            ("matching", json!(self.matching)),
            ("start", json!(self.start)),
            ("text", json!(self.text.map(|text| format!("{text:08x}")))),
        ];
        writeln!(f, "{{")?;
        head.iter().try_for_each(|(key, value)| writeln!(f, "  \"{key}\": {value},"))?;
        let line = |(name, rule): (&String, &RuleOutline)| {
            let RuleOutline { fingerprint, roots } = rule;
            format!(
                "    {}: {{\"operators\": \"{fingerprint:08x}\", \"roots\": {roots:?}}}",
                json!(name)
            )
        };
        let rules = self.outline.0.iter().map(line);
        writeln!(f, "  \"rules\": {{\n{}\n  }}\n}}", rules.collect::<Vec<_>>().join(",\n"))
    }
}
