//! Kernels that run later and elsewhere.

use std::convert::Infallible;

use graftal_core::graph::NodeId;
use graftal_core::kernel::KernelId;

use super::{Kernels, Output, Run};

/// Only keeps the records that it is handed, for a device to run once the host stage is done.
#[derive(Clone, Debug, Default)]
pub struct Collector {
    /// By kernel: how many records, and their words.
    pub records: Vec<(usize, Vec<u32>)>,
}

impl Kernels for Collector {
    type Parcel = Infallible;

    fn accept(&mut self, kernel: KernelId, record: &[u32]) {
        if self.records.len() <= kernel.index() {
            self.records.resize(kernel.index() + 1, (0, Vec::new()));
        }
        let (count, words) = &mut self.records[kernel.index()];
        *count += 1;
        words.extend_from_slice(record);
    }

    fn deepest_full_batch(&self) -> Option<NodeId> {
        None
    }

    fn has_batch(&self) -> bool {
        false
    }

    fn waiting(&self) -> usize {
        self.records.iter().map(|(count, _)| count).sum()
    }

    fn run_batch(&mut self, _: &Run, _: &mut Output) -> Option<NodeId> {
        None
    }

    fn spare(&mut self, _: &mut Output) -> Option<Infallible> {
        None
    }

    fn adopt(&mut self, _: Infallible) {}
}
