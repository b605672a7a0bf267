//! From sixteen columns to terminals: a transposition in registers, then streaming stores.
//!
//! An ordinary store first reads the line that it overwrites, which halves the rate at which memory
//! can be filled. A terminal is exactly one line, so it can be streamed whole. Only a small chunk, which is read
//! again at once, is better left in the cache.

use std::mem::MaybeUninit;

use fearless_simd::prelude::*;
use fearless_simd::u32x4;
use graftal_core::scene::{TERMINAL_WORDS, Terminal};

use super::columns::{Column, LINE, LINES, Line, Mask, line_mask};

type Words<'a> = [Column<'a>; TERMINAL_WORDS];

/// Appends a terminal for each lane in `mask` to `page`, which has room for them.
#[inline(always)]
pub(super) fn emit<S: Simd>(
    simd: S,
    words: &Words,
    mask: Mask,
    page: &mut Vec<Terminal>,
    keeps_in_cache: bool,
) {
    let count = mask.count_ones() as usize;
    let mut slots = &mut page.spare_capacity_mut()[..count];
    for line in 0..LINES {
        let mut lanes = line_mask(mask, line);
        if lanes == 0 {
            continue;
        }
        let (own, rest) = slots.split_at_mut(lanes.count_ones() as usize);
        slots = rest;
        let records = transpose(simd, words, line);
        if keeps_in_cache {
            for slot in own {
                slot.write(bytemuck::cast(records[lanes.trailing_zeros() as usize % LINE]));
                lanes &= lanes - 1;
            }
            continue;
        }
        if let Ok(all) = <&mut [_; LINE]>::try_from(&mut *own) {
            (0..LINE).for_each(
                #[inline(always)]
                |lane| stream(simd, &records[lane], &mut all[lane]),
            );
            continue;
        }
        for slot in own {
            stream(simd, &records[lanes.trailing_zeros() as usize % LINE], slot);
            lanes &= lanes - 1;
        }
    }
    // SAFETY: the `count` slots after the page's terminals have just been written.
    unsafe { page.set_len(page.len() + count) };
}

#[inline(always)]
fn stream<S: Simd>(simd: S, record: &Line, slot: &mut MaybeUninit<Terminal>) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::*;
        let from = std::ptr::from_ref(record);
        let to = slot.as_mut_ptr();
        // SAFETY: both are whole, aligned lines; each branch runs only where its level was found;
        // and the `Pages` that own the page pass a fence before they give it up or free it.
        unsafe {
            if simd.level().as_avx512().is_some() {
                _mm512_stream_si512(to.cast(), from.cast::<__m512i>().read());
            } else if simd.level().as_avx2().is_some() {
                for half in 0..2 {
                    _mm256_stream_si256(
                        to.cast::<__m256i>().add(half),
                        from.cast::<__m256i>().add(half).read(),
                    );
                }
            } else {
                for quarter in 0..4 {
                    _mm_stream_si128(
                        to.cast::<__m128i>().add(quarter),
                        from.cast::<__m128i>().add(quarter).read(),
                    );
                }
            }
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    {
        let _ = simd;
        slot.write(bytemuck::cast(*record));
    }
}

/// The records of one line's sixteen lanes.
#[inline(always)]
pub(super) fn transpose<S: Simd>(simd: S, words: &Words, line: usize) -> [Line; LINE] {
    #[cfg(target_arch = "x86_64")]
    {
        if let Some(avx512) = simd.level().as_avx512() {
            return x86::transpose_avx512(avx512, words, line);
        }
        if let Some(avx2) = simd.level().as_avx2() {
            return x86::transpose_avx2(avx2, words, line);
        }
    }
    let mut records = [Line([0; LINE]); LINE];
    for word in (0..TERMINAL_WORDS).step_by(4) {
        for lane in (0..LINE).step_by(4) {
            let quarter = |offset: usize| {
                u32x4::from_slice(simd, &words[word + offset].line(line)[lane..lane + 4])
            };
            let (a, b) = quarter(0).interleave(quarter(2));
            let (c, d) = quarter(1).interleave(quarter(3));
            let (first, second) = a.interleave(c);
            let (third, fourth) = b.interleave(d);
            for (record, quarter) in records[lane..].iter_mut().zip([first, second, third, fourth])
            {
                quarter.store_slice(&mut record.0[word..word + 4]);
            }
        }
    }
    records
}

/// Both transpose 4×4 blocks inside each 128 bits, where shuffles are cheap, and then move the blocks.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;
    use fearless_simd::{Avx2, Avx512};

    use super::{LINE, Line, Words};

    macro_rules! transpose_blocks {
        ($rows:expr, $low32:ident, $high32:ident, $low64:ident, $high64:ident) => {{
            let [a, b, c, d] = $rows;
            let ab = ($low32(a, b), $high32(a, b));
            let cd = ($low32(c, d), $high32(c, d));
            [$low64(ab.0, cd.0), $high64(ab.0, cd.0), $low64(ab.1, cd.1), $high64(ab.1, cd.1)]
        }};
    }

    #[inline(always)]
    pub fn transpose_avx512(_: Avx512, words: &Words, line: usize) -> [Line; LINE] {
        // SAFETY: the token shows that the processor has AVX-512.
        unsafe {
            let mut blocks = [[_mm512_setzero_si512(); 4]; 4];
            for (group, block) in blocks.iter_mut().enumerate() {
                let row = |word: usize| cast::<_, __m512i>(words[4 * group + word].line(line));
                *block = transpose_blocks!(
                    [row(0), row(1), row(2), row(3)],
                    _mm512_unpacklo_epi32,
                    _mm512_unpackhi_epi32,
                    _mm512_unpacklo_epi64,
                    _mm512_unpackhi_epi64
                );
            }
            let mut records = [Line([0; LINE]); LINE];
            for lane in 0..4 {
                let [a, b, c, d] =
                    [blocks[0][lane], blocks[1][lane], blocks[2][lane], blocks[3][lane]];
                let even = (_mm512_shuffle_i32x4::<0x88>(a, b), _mm512_shuffle_i32x4::<0x88>(c, d));
                let odd = (_mm512_shuffle_i32x4::<0xdd>(a, b), _mm512_shuffle_i32x4::<0xdd>(c, d));
                records[lane] = cast(_mm512_shuffle_i32x4::<0x88>(even.0, even.1));
                records[lane + 4] = cast(_mm512_shuffle_i32x4::<0x88>(odd.0, odd.1));
                records[lane + 8] = cast(_mm512_shuffle_i32x4::<0xdd>(even.0, even.1));
                records[lane + 12] = cast(_mm512_shuffle_i32x4::<0xdd>(odd.0, odd.1));
            }
            records
        }
    }

    #[inline(always)]
    pub fn transpose_avx2(_: Avx2, words: &Words, line: usize) -> [Line; LINE] {
        // SAFETY: the token shows that the processor has AVX2.
        unsafe {
            let mut records = [[_mm256_setzero_si256(); 2]; LINE];
            for (lanes, half) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let mut blocks = [[_mm256_setzero_si256(); 4]; 2];
                for (group, block) in blocks.iter_mut().enumerate() {
                    let row = |word: usize| {
                        cast::<_, __m256i>(
                            words[8 * half + 4 * group + word].half_line(line, lanes),
                        )
                    };
                    *block = transpose_blocks!(
                        [row(0), row(1), row(2), row(3)],
                        _mm256_unpacklo_epi32,
                        _mm256_unpackhi_epi32,
                        _mm256_unpacklo_epi64,
                        _mm256_unpackhi_epi64
                    );
                }
                for lane in 0..4 {
                    records[8 * lanes + lane][half] =
                        _mm256_permute2x128_si256::<0x20>(blocks[0][lane], blocks[1][lane]);
                    records[8 * lanes + lane + 4][half] =
                        _mm256_permute2x128_si256::<0x31>(blocks[0][lane], blocks[1][lane]);
                }
            }
            cast(records)
        }
    }
}
