//! The variables of a shape in the host stage.

use std::sync::Arc;

use graftal_core::arith::Float;
use graftal_core::graph::{Graph, Type, Value, VarId};
use smallvec::SmallVec;

/// Shapes share these until one assigns to them. Nearly every call of a rule assigns a number, so numbers are kept
/// apart: copying them touches no reference count of a text.
#[derive(Clone, Debug)]
pub struct Variables(Arc<Values>);

#[derive(Clone, Debug)]
struct Values {
    /// By variable: the word of a float or a bool, or else the position in `others`.
    words: SmallVec<[u32; 48]>,
    others: Arc<[Value]>,
}

impl Variables {
    pub fn initial(graph: &Graph) -> Self {
        let mut others = Vec::new();
        let word = |value: &Value| {
            value.word().unwrap_or_else(|| {
                others.push(value.clone());
                others.len() as u32 - 1
            })
        };
        let words = graph.variables().iter().map(|variable| &variable.initial).map(word).collect();
        Self(Arc::new(Values { words, others: others.into() }))
    }

    /// For a float or a bool.
    #[inline]
    pub fn word(&self, variable: VarId) -> u32 {
        self.0.words[variable.index()]
    }

    /// For a text or an array.
    #[inline]
    pub fn other(&self, variable: VarId) -> &Value {
        &self.0.others[self.word(variable) as usize]
    }

    #[inline]
    pub fn get(&self, graph: &Graph, variable: VarId) -> Value {
        match graph.variables()[variable.index()].ty {
            Type::Float => Value::Float(Float(self.word(variable))),
            Type::Bool => Value::Bool(self.word(variable) != 0),
            _ => self.other(variable).clone(),
        }
    }

    /// `value` has the variable's type. Nothing is copied if the variable has that value already.
    #[inline]
    pub fn set(&mut self, variable: VarId, value: Value) {
        let old = self.word(variable);
        match value.word() {
            Some(word) if word == old => {}
            Some(word) => Arc::make_mut(&mut self.0).words[variable.index()] = word,
            None if self.other(variable) == &value => {}
            None => Arc::make_mut(&mut Arc::make_mut(&mut self.0).others)[old as usize] = value,
        }
    }
}
