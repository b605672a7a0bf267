//! The buffers that terminals are written into, and kept in from run to run.

use std::marker::PhantomData;
use std::sync::Mutex;

use graftal_core::scene::Terminal;

use crate::lock;

/// 1 MiB. The scene grows a page at a time, so nothing is ever copied.
pub const PAGE_TERMINALS: usize = 1 << 14;

/// Pages of earlier runs. Touching fresh memory costs several times as much as filling it.
#[derive(Default)]
pub struct SparePages(Mutex<Vec<Vec<Terminal>>>);

impl SparePages {
    pub fn give_back(&self, pages: Vec<Vec<Terminal>>) {
        lock(&self.0).extend(pages.into_iter().filter(|page| page.capacity() == PAGE_TERMINALS));
    }

    /// `will_fill` if it is likely to be used to its end.
    pub fn take(&self, will_fill: bool) -> Vec<Terminal> {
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
    let start = page.as_mut_ptr().cast::<u8>();
    let bytes = page.capacity() * size_of::<Terminal>();
    let skipped = start.align_offset(4096);
    // SAFETY: the range lies in the page, and its contents stay as they are. Where the call fails, faults do the work.
    unsafe { libc::madvise(start.add(skipped).cast(), bytes - skipped, libc::MADV_POPULATE_WRITE) };
}

#[cfg(not(target_os = "linux"))]
fn populate(_: &mut Vec<Terminal>) {}

/// Those that one thread fills. Streaming stores become visible only when the thread that made them has passed a
/// fence. So this stays on its thread, and passes one when it is dropped, be it by a panic.
pub struct Pages<'a> {
    pub spare: &'a SparePages,
    full: Vec<Vec<Terminal>>,
    page: Vec<Terminal>,
    stays_on_its_thread: PhantomData<*const ()>,
}

impl<'a> Pages<'a> {
    pub fn new(spare: &'a SparePages) -> Self {
        Self { spare, full: Vec::new(), page: Vec::new(), stays_on_its_thread: PhantomData }
    }

    /// A page with room for `count` more terminals, which is at most a batch.
    #[inline]
    pub fn page_for(&mut self, count: usize) -> &mut Vec<Terminal> {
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
    pub fn stream(&mut self, terminal: &Terminal) {
        let page = self.page_for(1);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the page has room for one more terminal, both are aligned lines, and all four quarters
        // are written before the length takes them in.
        unsafe {
            use std::arch::x86_64::{__m128i, _mm_stream_si128};
            let from = std::ptr::from_ref(terminal).cast::<__m128i>();
            let to = page.as_mut_ptr().add(page.len()).cast::<__m128i>();
            (0..4).for_each(|quarter| _mm_stream_si128(to.add(quarter), from.add(quarter).read()));
            page.set_len(page.len() + 1);
        }
        #[cfg(not(target_arch = "x86_64"))]
        page.push(*terminal);
    }

    pub fn into_pages(mut self) -> Vec<Vec<Terminal>> {
        fence();
        let last = std::mem::take(&mut self.page);
        self.full.drain(..).chain([last]).filter(|page| !page.is_empty()).collect()
    }
}

impl Drop for Pages<'_> {
    fn drop(&mut self) {
        fence();
    }
}

/// Makes this thread's streaming stores visible. Nothing may read a page before this.
fn fence() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE.
    unsafe {
        std::arch::x86_64::_mm_sfence()
    };
}
