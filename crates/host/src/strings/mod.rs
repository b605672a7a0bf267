//! Takes strings through the graph's L-system operators. The walk along the graph is the same for every
//! backend; what each operator does to all strings is a backend's [`StringEngine`].

mod choose;
mod columns;
mod count;
mod draw;
mod neighbours;
mod parallel;
mod reference;
mod rewrite;
pub(crate) mod sequential;

use std::collections::BTreeMap;
use std::sync::Arc;

use graftal_core::arith::Float;
use graftal_core::backend::Outcome;
use graftal_core::diagnostic::{Diagnostic, Span, counted};
use graftal_core::graph::{Expr, Graph, NodeId, Operator};
use graftal_core::input::{Input, Limits};
use graftal_core::lsystem::turtle::{PolygonModule, Settings, Turtle, polygons};
use graftal_core::lsystem::{
    Alphabet, AxiomShape, Derived, Formula, Rules, Size, StringOp, Strings, Symbol, least_length,
    predicted_length, whole_steps,
};
use graftal_core::scene::{Scene, Terminal};
use graftal_core::trace::{self, Activity};
use rayon::prelude::*;

pub use count::{Carry, carries, lay_out};
pub use draw::link;
pub use parallel::ParallelStrings;
pub use reference::ReferenceStrings;

use crate::pages::SparePages;

/// What the strings at one node have in common.
pub struct Job<'a> {
    pub alphabet: &'a Alphabet,
    /// One for each string.
    pub axiom_shapes: &'a [AxiomShape],
    pub limits: &'a Limits,
    /// Whether the caller is in a pool whose threads may be used.
    pub parallel: bool,
    pub spare: &'a SparePages,
}

/// One rewriting step.
pub struct Step<'a> {
    pub rules: &'a Rules,
    /// For [`AxiomShape::module_id`].
    pub number: u32,
    /// The letters that the strings may hold.
    pub present: &'a [Symbol],
}

pub enum Rewritten {
    Changed,
    /// No production applied and nothing was cut. An engine may say `Changed` instead, if it took a
    /// path that does not look.
    Unchanged,
    /// The result would have had this size, which [`Job::allows`] does not. Nothing was made.
    TooLong(Size),
}

#[derive(Default)]
pub struct Drawn {
    pub pages: Vec<Vec<Terminal>>,
    /// The terminals that stay in a device's memory.
    pub on_device: u64,
    pub polygon_modules: Vec<PolygonModule>,
    pub has_stray_bracket: bool,
    /// Whether some terminal has a number that is NaN or beyond [`MAX_COORDINATE`].
    pub out_of_range: bool,
    /// Set instead of drawing, if there would be more terminals than the limits allow.
    pub too_many: bool,
}

pub const MAX_COORDINATE: f32 = 1e30;

/// Holds strings, and applies the operators to them.
pub trait StringEngine: Send {
    fn load(&mut self, job: &Job, strings: Strings) -> Result<(), Diagnostic>;

    fn match_brackets(&mut self, job: &Job) -> Result<(), Diagnostic>;

    fn rewrite(&mut self, job: &Job, step: &Step) -> Result<Rewritten, Diagnostic>;

    /// The strings as they are now.
    fn strings(&mut self, job: &Job) -> Result<Arc<Strings>, Diagnostic>;

    /// `settings` has an entry for each string.
    fn draw(
        &mut self,
        job: &Job,
        turtle: &Turtle,
        settings: &[Settings],
    ) -> Result<Drawn, Diagnostic>;

    /// Whether its terminals count as made by kernels.
    fn is_kernels(&self) -> bool {
        true
    }
}

impl Job<'_> {
    /// Positions have 32 bits, and parameters count as modules do.
    pub fn allows(&self, size: Size) -> bool {
        size.modules.max(size.parameters) as u64
            <= self.limits.max_modules.min(u64::from(u32::MAX) - 1)
    }

    /// `work` on each item, in parallel where that is allowed, with scratch space from `scratch`.
    pub fn map<T: Send, S, R: Send>(
        &self,
        items: Vec<T>,
        scratch: impl Fn() -> S + Sync + Send,
        work: impl Fn(&mut S, T) -> R + Sync + Send,
    ) -> Vec<R> {
        if self.parallel && items.len() > 1 {
            return items.into_par_iter().map_init(scratch, work).collect();
        }
        let mut scratch = scratch();
        items.into_iter().map(|item| work(&mut scratch, item)).collect()
    }

    fn values<const N: usize>(&self, exprs: [&Expr; N]) -> Vec<[Float; N]> {
        let formula = Formula::new(exprs);
        let mut words = vec![0; formula.steps.len()];
        let values = |axiom_shape: &AxiomShape| {
            formula.evaluate(&[], &axiom_shape.attrs, || axiom_shape.id, &mut words);
            std::array::from_fn(|index| Float(words[formula.results[index] as usize]))
        };
        self.axiom_shapes.iter().map(values).collect()
    }
}

/// A string that the host stage has made of a shape.
pub struct StartedLSystem {
    /// The node that takes it next.
    pub node: NodeId,
    pub axiom_shape: AxiomShape,
    pub string: Strings,
    /// The string for the scene, if it has been derived already.
    pub derived: Option<Strings>,
}

/// The strings that wait at one node, on their way to the turtle.
pub struct Growth<'a> {
    pub graph: &'a Graph,
    pub input: &'a Input,
    pub engine: &'a mut dyn StringEngine,
    pub scene: &'a mut Scene,
    pub outcome: &'a mut Outcome,
}

impl Growth<'_> {
    pub fn grow(
        &mut self,
        mut started_lsystems: Vec<StartedLSystem>,
        parallel: bool,
        spare: &SparePages,
    ) -> Result<(), Diagnostic> {
        // Sorting brings together the strings of one node, in an order that does not depend on how they arrived.
        started_lsystems.sort_by_key(|StartedLSystem { node, axiom_shape, .. }| {
            (*node, axiom_shape.id.high.0, axiom_shape.id.low.0, axiom_shape.initial)
        });
        for alike in started_lsystems.chunk_by(|a, b| a.node == b.node) {
            let axiom_shapes: Arc<[AxiomShape]> =
                alike.iter().map(|started| started.axiom_shape.clone()).collect();
            let mut strings = Strings::default();
            let mut derived = Strings::default();
            for StartedLSystem { string, derived: own, .. } in alike {
                strings.append(string);
                own.iter().for_each(|own| derived.append(own));
            }
            if !derived.ends.is_empty() {
                self.record(Arc::new(derived), &axiom_shapes);
            }
            let job = Job {
                alphabet: self.graph.alphabet(),
                axiom_shapes: &axiom_shapes,
                limits: &self.input.limits,
                parallel,
                spare,
            };
            self.walk(alike[0].node, &job, strings, &axiom_shapes)?;
        }
        Ok(())
    }

    fn record(&mut self, strings: Arc<Strings>, axiom_shapes: &Arc<[AxiomShape]>) {
        self.scene.strings.push(Derived {
            alphabet: self.graph.alphabet().clone(),
            strings,
            axiom_shapes: axiom_shapes.clone(),
        });
    }

    /// Takes all strings of one job from the node `at` to the turtle.
    fn walk(
        &mut self,
        mut at: NodeId,
        job: &Job,
        strings: Strings,
        axiom_shapes: &Arc<[AxiomShape]>,
    ) -> Result<(), Diagnostic> {
        let graph = self.graph;
        // 1. Refuse what is too long already, or sure to become so, before any step is taken.
        let size = Size { modules: strings.symbols.len(), parameters: strings.parameters.len() };
        if !job.allows(size) {
            return Err(too_long("", size.modules.max(size.parameters) as u128, 0, job)
                .at(graph.node(at).span));
        }
        self.refuse_if_foreseeably_long(at, job, &strings)?;
        // 2. Note which letters occur. The rules alone keep this list up to date, so the strings are not read again
        // for it.
        let mut seen = [false; 256];
        strings.symbols.iter().for_each(|&symbol| seen[usize::from(symbol)] = true);
        let mut present: Vec<Symbol> =
            (0..=Symbol::MAX).filter(|&symbol| seen[usize::from(symbol)]).collect();
        self.engine.load(job, strings)?;

        // 3. Follow the nodes up to the turtle. `turns` has the turns begun by each loop that is running.
        let mut tables: BTreeMap<NodeId, Rules> = Default::default();
        let mut turns: BTreeMap<NodeId, u32> = Default::default();
        let mut changed = true;
        loop {
            self.input.cancel.check()?;
            let node = graph.node(at);
            let Operator::Strings(op) = &node.operator else {
                unreachable!("strings reach only their own operators")
            };
            let activity = match op {
                StringOp::Rewrite(_) | StringOp::MatchBrackets => Some(Activity::Derivation),
                StringOp::Turtle(_) => Some(Activity::Interpretation),
                StringOp::Record => Some(Activity::Transfer),
                _ => None,
            };
            let _span = activity.map(|kind| trace::span(kind, || trace::node_name(graph, at)));
            let mut port = 0;
            match op {
                StringOp::Steps { count, until_stable } => {
                    // Port 0 is the loop's body and port 1 its exit. The count is put back only for another turn, so
                    // a loop that is entered again starts from 0.
                    let turn = turns.remove(&at).unwrap_or(0);
                    if turn < steps(count, job).map_err(|error| error.at(self.place(count, at)))?
                        && (turn == 0 || changed || !until_stable)
                    {
                        turns.insert(at, turn + 1);
                    } else {
                        port = 1;
                    }
                }
                StringOp::MatchBrackets => self.engine.match_brackets(job)?,
                StringOp::Rewrite(rewrite) => {
                    let rules =
                        &*tables.entry(at).or_insert_with(|| Rules::new(rewrite, job.alphabet));
                    // Counted by the open loops, so that a turn which changed nothing leaves no trace.
                    let number = turns.values().fold(at.0 + 1, |number: u32, turn| {
                        number.wrapping_mul(0x0001_0003).wrapping_add(*turn)
                    });
                    changed = match self
                        .engine
                        .rewrite(job, &Step { rules, number, present: &present })?
                    {
                        Rewritten::TooLong(size) => {
                            let step = turns.values().next().copied().unwrap_or(1);
                            return Err(too_long(
                                "",
                                size.modules.max(size.parameters) as u128,
                                step,
                                job,
                            )
                            .at(node.span));
                        }
                        rewritten => matches!(rewritten, Rewritten::Changed),
                    };
                    present = rules.letters_after(&present);
                }
                StringOp::Record => {
                    let strings = self.engine.strings(job)?;
                    self.record(strings, axiom_shapes);
                }
                StringOp::Turtle(turtle) => {
                    let mut angles =
                        job.values([&turtle.angle]).into_iter().map(|[angle]| angle.get());
                    if let Some(angle) = angles.find(|angle| !angle.is_finite()) {
                        let error = Diagnostic::error(format!("cannot turn by {angle} degrees"));
                        let hint = "look for a division by zero, or the root of a negative number";
                        return Err(error.at(self.place(&turtle.angle, at)).hint(hint));
                    }
                    return self.draw(job, turtle).map_err(|error| error.at(node.span));
                }
                StringOp::Axiom(_) | StringOp::Sequential(_) => unreachable!("these take shapes"),
            }
            at = node.targets[port];
        }
    }

    /// Where a setting of a node is written.
    fn place(&self, setting: &Expr, node: NodeId) -> Option<Span> {
        match setting {
            Expr::Attr(attr) => self.graph.attrs()[attr.index()].span,
            _ => self.graph.node(node).span,
        }
    }

    /// Where one set of productions is repeated, the length, or a lower bound on it, is known at once.
    fn refuse_if_foreseeably_long(
        &self,
        at: NodeId,
        job: &Job,
        strings: &Strings,
    ) -> Result<(), Diagnostic> {
        let graph = self.graph;
        let node = self.graph.node(at);
        if let Operator::Strings(StringOp::Steps { count, .. }) = &node.operator
            && let body = graph.node(node.targets[0])
            && let (Operator::Strings(StringOp::Rewrite(rewrite)), true) =
                (&body.operator, body.targets == [at])
            && let Ok(steps) = steps(count, job)
            && let rules = Rules::new(rewrite, job.alphabet)
            && let exact = predicted_length(&rules, &strings.symbols, steps)
            && let Some((length, step)) =
                exact.or_else(|| least_length(&rules, &strings.symbols, steps))
            && !job.allows(Size {
                modules: usize::try_from(length).unwrap_or(usize::MAX),
                parameters: 0,
            })
        {
            let how = if exact.is_some() { "" } else { "at least " };
            return Err(too_long(how, length, step, job).at(self.place(count, at)));
        }
        Ok(())
    }

    fn draw(&mut self, job: &Job, turtle: &Turtle) -> Result<(), Diagnostic> {
        let values = job.values(turtle.settings()).into_iter().zip(job.axiom_shapes);
        let settings: Vec<Settings> = values
            .map(|(values, axiom_shape)| Settings::new(turtle, values, &axiom_shape.pose))
            .collect();
        let mut drawn = self.engine.draw(job, turtle, &settings)?;
        if drawn.too_many {
            return Err(Diagnostic::error(format!(
                "the turtle would draw more than {}",
                counted(job.limits.max_terminals, "terminal")
            ))
            .hint("take fewer steps, or raise --max-terminals"));
        }
        if drawn.out_of_range
            || drawn
                .polygon_modules
                .iter()
                .flat_map(|polygon_module| polygon_module.position)
                .any(|x| !x.is_finite())
        {
            return Err(Diagnostic::error("the turtle got a length, width or angle that is not a number or is far too large")
                .hint("look for a division by zero or a parameter that keeps growing; `-o FILE.txt` of fewer steps shows them"));
        }
        if drawn.has_stray_bracket {
            let warning = Diagnostic::warning(
                "the derived string has a `]` that closes nothing; the turtle goes back to its start there",
            );
            self.outcome
                .warnings
                .push(warning.hint("look at the productions that make or take single brackets"));
        }
        let terminals =
            drawn.on_device + drawn.pages.iter().map(|page| page.len() as u64).sum::<u64>();
        self.outcome.kernel_terminals += if self.engine.is_kernels() { terminals } else { 0 };
        self.scene.pages.append(&mut drawn.pages);

        let leaves = job.map(
            polygons(&mut drawn.polygon_modules),
            || (),
            |(), polygon| draw::polygon_terminal(job, &polygon),
        );
        let mut page = Vec::new();
        self.outcome.terminals += terminals;
        for (terminal, mesh) in leaves.into_iter().flatten() {
            match mesh {
                Some(mesh) => self.scene.columns.push_with_mesh(terminal, mesh),
                None => page.push(terminal),
            }
            self.outcome.terminals += 1;
        }
        self.scene.pages.extend((!page.is_empty()).then_some(page));
        Ok(())
    }
}

fn steps(count: &Expr, job: &Job) -> Result<u32, Diagnostic> {
    let counts = job.values([count]);
    if counts.iter().any(|other| *other != counts[0]) {
        Err(Diagnostic::error("the number of steps differs between initial shapes")
            .hint("give all of them one, with --steps"))
    } else {
        whole_steps(counts[0][0].get(), job.limits)
    }
}

fn too_long(how: &str, modules: u128, step: u32, job: &Job) -> Diagnostic {
    let with_commas = |number: u128| {
        let digits: Vec<char> = number.to_string().chars().collect();
        digits.rchunks(3).rev().map(String::from_iter).collect::<Vec<_>>().join(",")
    };
    let count = if modules == u128::MAX {
        "more than 10³⁸".to_owned()
    } else {
        how.to_owned() + &with_commas(modules)
    };
    let limit = with_commas(job.limits.max_modules.min(u64::from(u32::MAX) - 1).into());
    Diagnostic::error(format!(
        "step {step} would give {count} modules or parameters, and the limit is {limit}"
    ))
    .hint("take fewer steps, or raise --max-modules")
}
