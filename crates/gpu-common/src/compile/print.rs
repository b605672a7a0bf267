//! Prints a kernel as the bodies of two WGSL functions. Queues appear as the kernel's own ports, so its
//! text depends on nothing but what it does.

use std::collections::BTreeSet;
use std::fmt::Write;

use graftal_core::kernel::{Def, Kernel, KernelId, Statement, ValueId};

use super::shader::most_field_words;
use super::usage::Usage;
use super::{Target, recompute, working_fields};
use crate::layout::QUAD;
use crate::wgsl::function;

/// The largest kernel that computes values again, and how many times as long that may make it.
const MAX_FRUGAL_VALUES: usize = 1000;
const MAX_GROWTH: usize = 4;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Printed {
    /// Loads the record at `address`, and announces how much goes to each port.
    pub count: String,
    pub make: String,
    /// The quads of the record, if it waits in workgroup memory.
    pub field_quads: u32,
}

struct Printer<'a> {
    kernel: &'a Kernel,
    usage: &'a Usage,
    counting: bool,
    text: String,
    /// Whether the record is in workgroup memory, and for each value whether it is computed where it is read.
    has_fields: bool,
    recomputed: Vec<bool>,
    /// How many statements have had copies of those values, which tells their names apart.
    copying_statements: u32,
}

/// Within the device's bound on live values. `None` if it has none, or if that is too high a price: the
/// record is too large for workgroup memory, or the code grows too much.
pub(super) fn print_frugally(kernel: &Kernel, usage: &Usage, target: Target) -> Option<Printed> {
    let live_values = target.limits.live_values?;
    let words = working_fields(kernel).max(1).next_multiple_of(QUAD) * target.lanes as usize;
    if words > most_field_words(target.limits) || kernel.values.len() > MAX_FRUGAL_VALUES {
        return None;
    }
    let frugal = print(kernel, usage, Some(live_values));
    let lines = |printed: &Printed| printed.make.lines().count();
    (lines(&frugal) <= MAX_GROWTH * lines(&print(kernel, usage, None))).then_some(frugal)
}

pub(super) fn print(kernel: &Kernel, usage: &Usage, live_values: Option<u32>) -> Printed {
    let ports = (0..usage.records.len()).map(|port| format!("{port}u"));
    let ports: Vec<String> =
        ports.chain((usage.terminals > 0).then(|| "OUTPUT".to_owned())).collect();
    let quads = working_fields(kernel).div_ceil(QUAD);
    let has_fields = live_values.is_some();
    // Even an empty record is a quad, and keeping that readies `fresh_zero`.
    let field_quads = if has_fields { quads.max(1) } else { 0 };

    let skeleton = kernel.skeleton();
    let mut count = Printer { counting: true, ..Printer::new(&skeleton, usage, live_values) };
    for quad in 0..quads.max(field_quads) {
        let load = format!("load(address + {quad}u)");
        count.line(
            1,
            if has_fields {
                format!("keep_quad({quad}u, {load});")
            } else {
                format!("record[{quad}] = {load};")
            },
        );
    }
    ports.iter().for_each(|port| count.line(1, format!("var count_{port} = 0u;")));
    count.block(1, &skeleton.body);
    ports.iter().for_each(|port| count.line(1, format!("announce({port}, count_{port});")));

    let mut make = Printer::new(kernel, usage, live_values);
    ports.iter().for_each(|port| make.line(1, format!("let to_{port} = destination({port});")));
    make.block(1, &kernel.body);
    Printed { count: count.text, make: make.text, field_quads: field_quads as u32 }
}

impl<'a> Printer<'a> {
    fn new(kernel: &'a Kernel, usage: &'a Usage, live_values: Option<u32>) -> Self {
        Self {
            kernel,
            usage,
            counting: false,
            text: String::new(),
            has_fields: live_values.is_some(),
            recomputed: live_values.map_or_else(
                || vec![false; kernel.values.len()],
                |most| recompute::choose(kernel, most),
            ),
            copying_statements: 0,
        }
    }

    fn line(&mut self, depth: usize, line: impl AsRef<str>) {
        _ = writeln!(self.text, "{:indent$}{}", "", line.as_ref(), indent = 4 * depth);
    }

    fn name(&self, value: ValueId) -> String {
        match self.kernel.def(value) {
            Def::Const(word) => format!("{word:#x}u"),
            Def::Input(field) if self.has_fields => format!("field({field}u)"),
            Def::Input(field) => format!(
                "record[{}].{}",
                field as usize / QUAD,
                ["x", "y", "z", "w"][field as usize % QUAD]
            ),
            _ if self.recomputed[value.index()] => {
                format!("v{}_{}", value.0, self.copying_statements)
            }
            _ => format!("v{}", value.0),
        }
    }

    fn list(&self, values: impl Iterator<Item = ValueId>) -> String {
        values.map(|value| self.name(value)).collect::<Vec<_>>().join(", ")
    }

    /// Computes again those of these values that no register keeps.
    fn recompute(&mut self, depth: usize, values: impl IntoIterator<Item = ValueId>) {
        let mut wanted: Vec<ValueId> = values.into_iter().collect();
        let mut copies = BTreeSet::new();
        while let Some(value) = wanted.pop() {
            if self.recomputed[value.index()] && copies.insert(value) {
                wanted.extend(self.kernel.def(value).operands());
            }
        }
        self.copying_statements += u32::from(!copies.is_empty());
        let mut zero = None;
        for copy in copies {
            let def = self.kernel.def(copy);
            let mut operands: Vec<String> = def.operands().map(|value| self.name(value)).collect();
            // A compiler would notice that it has this value already, and keep it after all.
            let is_new = |value: ValueId| {
                self.recomputed[value.index()] || matches!(self.kernel.def(value), Def::Input(_))
            };
            let kept =
                def.operands().position(|value| !matches!(self.kernel.def(value), Def::Const(_)));
            if let (false, Some(operand)) =
                (def.operands().any(is_new), operands.get_mut(kept.unwrap_or(0)))
            {
                let zero = zero.get_or_insert_with(|| {
                    let name = format!("zero_{}", self.copying_statements);
                    self.line(depth, format!("let {name} = fresh_zero();"));
                    name
                });
                *operand = format!("{operand} ^ {zero}");
            }
            self.define(depth, copy, &operands.join(", "));
        }
    }

    fn define(&mut self, depth: usize, value: ValueId, operands: &str) {
        if let Some(expression) = Self::expression(self.kernel.def(value), operands) {
            self.line(depth, format!("let {} = {expression};", self.name(value)));
        }
    }

    fn expression(def: Def, operands: &str) -> Option<String> {
        Some(match def {
            Def::Const(_) | Def::Input(_) | Def::Turn(_) => return None,
            Def::MaxDepth => "arguments.max_depth".into(),
            Def::Lane => "lane_in_record".into(),
            Def::LaneBits => "lane_bits".into(),
            Def::Table(column, _) => format!("table({column}u, {operands})"),
            Def::Parameter(offset, _) => format!("parameter({offset}u, {operands})"),
            Def::Unary(op, _) => format!("{}({operands})", function(op)),
            Def::Binary(op, ..) => format!("{}({operands})", function(op)),
            Def::Select(..) => format!("op_select({operands})"),
        })
    }

    fn port(&self, kernel: KernelId) -> String {
        format!("{}u", self.usage.records.range(..kernel).count())
    }

    fn quad(&mut self, depth: usize, values: &[ValueId]) -> String {
        self.recompute(depth, values.iter().copied());
        format!("vec4({}{})", self.list(values.iter().copied()), ", 0u".repeat(QUAD - values.len()))
    }

    fn nested(&mut self, depth: usize, head: String, body: impl FnOnce(&mut Self, usize)) {
        self.line(depth, head + "{");
        body(self, depth + 1);
        self.line(depth, "}");
    }

    fn block(&mut self, depth: usize, block: &[Statement]) {
        for statement in block {
            if !matches!(statement, Statement::Enqueue { .. } | Statement::Emit(_)) {
                self.recompute(depth, statement.operands());
            }
            match statement {
                Statement::Let(value) if self.recomputed[value.index()] => {}
                Statement::Let(value) => {
                    let def = self.kernel.def(*value);
                    self.recompute(depth, def.operands());
                    self.define(depth, *value, &self.list(def.operands()));
                }
                Statement::If { condition, body } => {
                    self.nested(
                        depth,
                        format!("if {} != 0u ", self.name(*condition)),
                        |this, depth| this.block(depth, body),
                    );
                }
                Statement::For { count, turn, body } => {
                    let turn = self.name(*turn);
                    let count = self.name(*count);
                    self.nested(
                        depth,
                        format!("for (var {turn} = 0u; {turn} < {count}; {turn}++) "),
                        |this, depth| this.block(depth, body),
                    );
                }
                Statement::Enqueue { kernel, .. } if self.counting => {
                    self.line(depth, format!("count_{}++;", self.port(*kernel)))
                }
                Statement::Emit(_) if self.counting => self.line(depth, "count_OUTPUT++;"),
                Statement::Enqueue { kernel, values } => {
                    self.nested(depth, String::new(), |this, depth| {
                        this.line(
                            depth,
                            format!("let at = next_record({0}, to_{0});", this.port(*kernel)),
                        );
                        for (index, quad) in values.chunks(QUAD).enumerate() {
                            let quad = this.quad(depth, quad);
                            this.line(depth, format!("store(at + {index}u, {quad});"));
                        }
                    })
                }
                Statement::Emit(words) => self.nested(depth, String::new(), |this, depth| {
                    this.line(depth, "let at = next_terminal(to_OUTPUT);");
                    for (index, quad) in words.chunks(QUAD).enumerate() {
                        let quad = this.quad(depth, quad);
                        this.line(depth, format!("terminals[at + {index}u] = {quad};"));
                    }
                }),
                Statement::Check { ok, code, fatal } => self.line(
                    depth,
                    format!(
                        "{}({});",
                        if *fatal { "insist" } else { "check" },
                        self.list([*ok, *code].into_iter())
                    ),
                ),
            }
        }
    }
}
