//! What one worker has made: pages of terminals, and its share of the run's counts.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use graftal_core::backend::Stats;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::fault::Fault;
use graftal_core::mesh::Mesh;
use graftal_core::plain::MARK_WORDS;
use graftal_core::scene::{Note, Terminal};

use super::{Progress, lock};
use crate::reference::Pending;
use crate::strings::Sown;

/// 1 MiB. The scene grows a page at a time, so nothing is ever copied.
pub(crate) const PAGE_TERMINALS: usize = 1 << 14;

/// Pages of earlier runs. Touching fresh memory costs several times as much as filling it.
#[derive(Default)]
pub(crate) struct SparePages(Mutex<Vec<Vec<Terminal>>>);

impl SparePages {
    pub fn give_back(&self, pages: Vec<Vec<Terminal>>) {
        lock(&self.0).extend(pages.into_iter().filter(|page| page.capacity() == PAGE_TERMINALS));
    }

    /// `will_fill` if it is likely to be used to its end.
    fn take(&self, will_fill: bool) -> Vec<Terminal> {
        let spare = lock(&self.0).pop();
        let mut page = spare.unwrap_or_else(|| {
            let mut page = Vec::with_capacity(PAGE_TERMINALS);
            if will_fill {
                populate(&mut page);
            }
            page
        });
        page.clear();
        page
    }
}

/// Has the system provide all of the page's memory in one call, instead of in a fault for every 4 KiB.
#[cfg(target_os = "linux")]
fn populate(page: &mut Vec<Terminal>) {
    let (start, bytes) = (page.as_mut_ptr().cast::<u8>(), page.capacity() * size_of::<Terminal>());
    let skipped = start.align_offset(4096);
    // SAFETY: the range lies in the page, and its contents stay as they are. Where the call fails, faults do the work.
    unsafe { libc::madvise(start.add(skipped).cast(), bytes - skipped, libc::MADV_POPULATE_WRITE) };
}

#[cfg(not(target_os = "linux"))]
fn populate(_: &mut Vec<Terminal>) {}

pub struct Output<'a> {
    spare: &'a SparePages,
    full: Vec<Vec<Terminal>>,
    page: Vec<Terminal>,
    pub(super) own_meshes: Vec<((u32, u64), Arc<Mesh>)>,
    pub(super) host_terminals: u64,
    pub(crate) kernel_terminals: u64,
    pub(crate) steps: u64,
    pub(crate) faults: BTreeSet<Fault>,
    pub(crate) stats: Stats,
    pub(super) diagnostics: Vec<Diagnostic>,
    pub(super) sown: Vec<Sown>,
    pub(super) notes: Vec<Note>,
    pub(super) parked: Vec<Pending>,
    /// The last is being filled.
    marks: Vec<Vec<Terminal>>,
}

impl<'a> Output<'a> {
    pub(crate) fn new(spare: &'a SparePages) -> Self {
        Self {
            spare,
            full: Vec::new(),
            page: Vec::new(),
            own_meshes: Vec::new(),
            host_terminals: 0,
            kernel_terminals: 0,
            steps: 0,
            faults: BTreeSet::new(),
            stats: Stats::default(),
            diagnostics: Vec::new(),
            sown: Vec::new(),
            notes: Vec::new(),
            parked: Vec::new(),
            marks: Vec::new(),
        }
    }

    /// A page with room for `count` more terminals, which is at most a batch.
    #[inline]
    pub(crate) fn page_for(&mut self, count: usize) -> &mut Vec<Terminal> {
        if self.page.capacity() - self.page.len() < count {
            self.turn_page();
        }
        &mut self.page
    }

    #[cold]
    fn turn_page(&mut self) {
        let page = self.spare.take(!self.page.is_empty());
        self.full.push(std::mem::replace(&mut self.page, page));
    }

    /// Adds one terminal past the cache. Only [`into_pages`](Self::into_pages) makes it readable.
    #[inline(always)]
    pub(crate) fn stream(&mut self, terminal: &Terminal) {
        let page = self.page_for(1);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the page has room for one more terminal, both are aligned lines, and all four quarters
        // are written before the length takes them in.
        unsafe {
            use std::arch::x86_64::{__m128i, _mm_stream_si128};
            let (from, to) = (
                std::ptr::from_ref(terminal).cast::<__m128i>(),
                page.as_mut_ptr().add(page.len()).cast::<__m128i>(),
            );
            (0..4).for_each(|quarter| _mm_stream_si128(to.add(quarter), from.add(quarter).read()));
            page.set_len(page.len() + 1);
        }
        #[cfg(not(target_arch = "x86_64"))]
        page.push(*terminal);
    }

    #[inline]
    pub(crate) fn push_mark(&mut self, words: [u32; MARK_WORDS]) {
        if self.marks.last().is_none_or(|page| page.len() == PAGE_TERMINALS) {
            self.marks.push(self.spare.take(!self.marks.is_empty()));
        }
        let last = self.marks.len() - 1;
        self.marks[last].extend(bytemuck::cast::<_, [Terminal; 2]>(words));
    }

    /// To be called on the thread that has filled them.
    pub(crate) fn into_pages(self) -> Vec<Vec<Terminal>> {
        fence();
        self.full.into_iter().chain([self.page]).filter(|page| !page.is_empty()).collect()
    }

    pub(super) fn has_failed(&self) -> bool {
        self.faults.iter().any(|fault| fault.cause.is_fatal())
            || self.diagnostics.last().is_some_and(Diagnostic::is_error)
    }

    pub(super) fn finish(mut self, progress: &mut Progress) {
        let Progress { scene, outcome, faults, sown, parked, marks } = progress;
        scene.own_meshes.extend(self.own_meshes.drain(..));
        scene.notes.append(&mut self.notes);
        outcome.terminals += self.host_terminals;
        faults.append(&mut self.faults);
        outcome.warnings.append(&mut self.diagnostics);
        outcome.kernel_terminals += self.kernel_terminals;
        outcome.stats.add(&self.stats);
        sown.append(&mut self.sown);
        parked.append(&mut self.parked);
        marks.append(&mut self.marks);
        scene.pages.extend(self.into_pages());
    }
}

/// Makes this thread's streaming stores visible. Nothing may read a page before this.
pub(crate) fn fence() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE.
    unsafe {
        std::arch::x86_64::_mm_sfence()
    };
}
