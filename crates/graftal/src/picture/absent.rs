//! What stands in for drawing in a build without the feature `view`.

use graftal_core::diagnostic::Diagnostic;

use super::Picture;
use crate::{Error, Scene};

impl Picture {
    pub(crate) fn probe(&self) -> Result<(), Error> {
        let error = Diagnostic::error("this build of Graftal cannot draw pictures");
        Err(Error::plain(error.hint("build it with the feature `view`, or write a .glb")))
    }

    pub(crate) fn to_png(&self, _: &Scene) -> Result<Vec<u8>, Error> {
        self.probe().map(|()| Vec::new())
    }
}
