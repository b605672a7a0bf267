//! A buffer that is kept from run to run.

use graftal_core::diagnostic::Diagnostic;

use crate::Device;

/// A buffer that is replaced when it is too small.
pub(crate) struct Growing<D: Device>(Option<(D::Buffer, usize)>);

impl<D: Device> Default for Growing<D> {
    fn default() -> Self {
        Self(None)
    }
}

impl<D: Device> Growing<D> {
    pub fn buffer(&self) -> Option<&D::Buffer> {
        self.0.as_ref().map(|(buffer, _)| buffer)
    }

    pub fn words(&self) -> usize {
        self.0.as_ref().map_or(0, |(_, words)| *words)
    }

    pub fn at_least(&mut self, device: &mut D, words: usize) -> Result<D::Buffer, Diagnostic> {
        if let Some((buffer, _)) = self.0.as_ref().filter(|(_, size)| *size >= words) {
            return Ok(buffer.clone());
        }
        // Shaders declare no more than this ahead of an array.
        let words = words.max(64);
        Ok(self.0.insert((device.allocate(words)?, words)).0.clone())
    }
}
