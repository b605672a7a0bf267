//! Asking for memory before it is read.

const CACHE_LINE: usize = 64;
/// The processor finds the rest of a long run by itself.
const MOST_BYTES: usize = 8 * CACHE_LINE;

/// Starts to bring the items into the cache. It has no effect but on time.
#[inline(always)]
pub fn prefetch<T>(items: &[T]) {
    let start = items.as_ptr().cast::<i8>();
    let offset = start.addr() % CACHE_LINE;
    for line in (0..offset + size_of_val(items).min(MOST_BYTES)).step_by(CACHE_LINE) {
        let address = start.wrapping_sub(offset).wrapping_add(line);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has SSE, and a prefetch may name any address.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = address;
    }
}
