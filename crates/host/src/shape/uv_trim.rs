//! The texture coordinates and trim planes of a shape in the host stage.

use std::ops::Deref;
use std::sync::{Arc, LazyLock};

use graftal_core::formulas::UvTrimState;
use graftal_core::graph::Graph;

/// Shapes share it until one changes it. It is `None` in a graph that has neither coordinates nor planes.
#[derive(Clone, Debug)]
pub struct SharedUvTrim(Option<Arc<UvTrimState>>);

impl SharedUvTrim {
    pub fn blank(graph: &Graph) -> Self {
        Self((graph.uv_trim_words() > 0).then(|| Arc::new(graph.blank_uv_trim())))
    }

    #[inline]
    pub fn edit(&mut self, edit: impl FnOnce(&mut UvTrimState)) {
        match &mut self.0 {
            Some(state) => edit(Arc::make_mut(state)),
            None => edit(&mut UvTrimState::default()),
        }
    }

    /// `derive` is called only if there is any state.
    #[inline]
    pub fn map(&self, derive: impl FnOnce(&UvTrimState) -> UvTrimState) -> Self {
        Self(self.0.as_deref().map(|state| Arc::new(derive(state))))
    }
}

impl Deref for SharedUvTrim {
    type Target = UvTrimState;

    #[inline]
    fn deref(&self) -> &UvTrimState {
        static EMPTY: LazyLock<UvTrimState> = LazyLock::new(UvTrimState::default);
        self.0.as_deref().unwrap_or_else(|| &EMPTY)
    }
}
