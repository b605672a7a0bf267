//! Execution-group matching (Boechat et al., section 4.3): groups with the same operators, joined in
//! the same way, share a kernel and a queue.
//!
//! Every group is first recorded with its literals left open. Groups are operator-homomorphic exactly
//! if those recordings are equal. One member of each class is then recorded again: a literal that all
//! members agree on is a constant and folds, and the others are read from the class's table, at the
//! row that each record carries. Successors are literals too, so members may differ in where they send
//! their shapes.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::Numbered;
use crate::fault::Fault;
use crate::graph::NodeId;
use crate::kernel::{Def, Entry, Facet, Field, Kernel, KernelId, Role, Statement};

/// One place in a group where members of a class may differ.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Literal {
    /// A constant or a random site, by its address in the graph.
    Word(*const (), Facet),
    Fault(Fault),
    /// The number of a node, in a record for the host.
    Node(NodeId),
    /// The class of a successor, and its row in that class.
    Class(Entry),
    Row(Entry),
}

/// What a literal stands for in one recording.
#[derive(Clone, Debug)]
pub(super) enum Binding {
    Constant(u32),
    /// At this offset in the kernel's parameters there is a word for each row.
    Parameter(u32),
}

/// The literals of one group, in the order in which its recording meets them.
pub(super) struct OpenLiterals {
    places: Numbered<Literal>,
    words: Vec<u32>,
}

/// How one recording treats its literals.
pub(super) enum Literals<'a> {
    Inlined,
    Open(&'a RefCell<OpenLiterals>),
    Of(&'a Matching, &'a Class),
}

impl OpenLiterals {
    pub fn empty() -> RefCell<Self> {
        RefCell::new(Self { places: Numbered::default(), words: Vec::new() })
    }
}

impl Literals<'_> {
    /// `word` is the literal's value in the group that is being recorded.
    pub fn bind(&self, literal: Literal, word: u32) -> Binding {
        match self {
            Self::Inlined => Binding::Constant(word),
            Self::Open(open) => {
                let OpenLiterals { places, words } = &mut *open.borrow_mut();
                let place = places.number(literal);
                words.resize(places.items.len(), word);
                Binding::Parameter(place as u32)
            }
            Self::Of(_, class) => class.bindings[&literal].clone(),
        }
    }

    /// Where the members send what this group sends to `successor`: the number of each class, and
    /// the member that is recorded for it.
    pub fn successors(&self, successor: Entry) -> Vec<(u32, Entry)> {
        let Self::Of(matching, class) = self else { return vec![(0, successor)] };
        let mut classes = match class.bindings[&Literal::Class(successor)] {
            Binding::Constant(only) => vec![only],
            Binding::Parameter(offset) => {
                class.parameters[offset as usize..][..class.members.len()].to_vec()
            }
        };
        classes.sort_unstable();
        classes.dedup();
        classes
            .into_iter()
            .map(|class| (class, matching.classes[class as usize].recorded()))
            .collect()
    }
}

pub(super) struct Class {
    /// By row.
    pub members: Vec<Entry>,
    pub parameters: Vec<u32>,
    bindings: FxHashMap<Literal, Binding>,
}

impl Class {
    /// The deepest member, so that a class comes after those that feed it wherever that can be.
    pub fn recorded(&self) -> Entry {
        self.members[self.members.len() - 1]
    }
}

pub(super) struct Matching {
    classes: Vec<Class>,
    /// The class and row of each group.
    places: FxHashMap<Entry, [u32; 2]>,
}

impl Matching {
    pub fn new(mut open: Vec<(Kernel, OpenLiterals)>) -> Self {
        open.sort_by_key(|(kernel, _)| kernel.entry);
        let mut structures = Numbered::default();
        let mut members: Vec<Vec<(Entry, OpenLiterals)>> = Vec::new();
        let mut places = FxHashMap::default();
        for (kernel, literals) in open {
            let entry = kernel.entry;
            let class = structures.number(structure(kernel));
            members.resize_with(structures.items.len(), Vec::new);
            places.insert(entry, [class as u32, members[class].len() as u32]);
            members[class].push((entry, literals));
        }
        Self { classes: members.iter().map(|members| tabulate(members, &places)).collect(), places }
    }

    pub fn class_of(&self, entry: Entry) -> &Class {
        &self.classes[self.places[&entry][0] as usize]
    }
}

/// A recording, less what only names its place in the graph.
fn structure(
    Kernel { entry, phase, lanes, fields, values, mut body, .. }: Kernel,
) -> (Role, [u32; 2], Vec<Field>, Vec<Def>, Vec<Statement>) {
    for statement in &mut body {
        statement.walk_mut(&mut |statement| {
            if let Statement::Enqueue { kernel, .. } = statement {
                *kernel = KernelId(0);
            }
        });
    }
    let role = if entry.window().is_some() { Role::Window(lanes) } else { entry.role };
    (role, [phase, lanes], fields, values, body)
}

fn tabulate(members: &[(Entry, OpenLiterals)], places: &FxHashMap<Entry, [u32; 2]>) -> Class {
    let mut class = Class {
        members: members.iter().map(|(entry, _)| *entry).collect(),
        parameters: Vec::new(),
        bindings: FxHashMap::default(),
    };
    let mut columns: FxHashMap<Vec<u32>, u32> = FxHashMap::default();
    for (place, &literal) in members[members.len() - 1].1.places.items.iter().enumerate() {
        let word = |(_, literals): &(Entry, OpenLiterals)| match literals.places.items[place] {
            Literal::Class(successor) => places[&successor][0],
            Literal::Row(successor) => places[&successor][1],
            _ => literals.words[place],
        };
        let column: Vec<u32> = members.iter().map(word).collect();
        let binding = if column.iter().all(|&word| word == column[0]) {
            Binding::Constant(column[0])
        } else {
            Binding::Parameter(*columns.entry(column).or_insert_with_key(|column| {
                class.parameters.extend(column);
                (class.parameters.len() - column.len()) as u32
            }))
        };
        class.bindings.insert(literal, binding);
    }
    class
}
