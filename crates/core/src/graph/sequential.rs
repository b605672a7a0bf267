//! L-systems with statements and shared variables, as data. The host stage interprets them.

use super::Expr;
use super::lsystem::{Module, Rewrite};
use crate::diagnostic::Span;
use crate::strings::MAX_LETTERS;

/// A variable is an [`Expr::Local`], and an element of an array an [`Expr::Call`].
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Set(Expr, Expr),
    If(Expr, Vec<Step>, Vec<Step>),
    Loop { condition: Expr, body: Vec<Step>, at_least_once: bool, span: Span },
}

#[derive(Clone, Debug, PartialEq, Default)]
pub struct Stage {
    pub rewrite: Rewrite,
    /// For each production, the steps before its condition and after it.
    pub blocks: Vec<[Vec<Step>; 2]>,
    pub depth: u32,
}

#[derive(Debug, PartialEq)]
pub struct Array {
    pub name: String,
    pub sizes: Vec<usize>,
    pub first_slot: usize,
}

/// A derivation whose modules must be visited in order, as when productions share variables. It runs
/// on the host, for every backend.
#[derive(Debug, PartialEq)]
pub struct Sequential {
    pub axiom: Vec<Module>,
    pub steps: Expr,
    pub steps_span: Span,
    /// Productions, decomposition and homomorphism.
    pub stages: [Stage; 3],
    pub blocks: Blocks<Vec<Step>>,
    pub arrays: Vec<Array>,
    pub slots: usize,
    pub arities: [u8; MAX_LETTERS],
    pub span: Span,
}

/// The statements that run around the derivation and around each step. Their variables are global.
#[derive(Clone, Debug, PartialEq, Default)]
pub struct Blocks<T> {
    pub start: T,
    pub start_each: T,
    pub end_each: T,
    pub end: T,
}
