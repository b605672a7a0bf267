//! The memory of a batch, and unchecked access to it.
//!
//! Instructions name their operands by offset. [`Code`](super::code::Code) hands out only offsets
//! inside the registers, fields and constants that it has counted, which is what makes the accesses
//! here sound.

use std::marker::PhantomData;

use bytemuck::{Pod, Zeroable};

/// The words of the widest vector. Narrower instruction sets take a line in several steps.
pub(super) const LINE: usize = 16;

/// The shapes of one batch. More would share each dispatch further, but push the columns of a large
/// kernel out of the first-level cache.
pub(super) const LANES: usize = 128;
pub(super) const LINES: usize = LANES / LINE;

/// A bit for each lane.
pub(super) type Mask = u128;

/// Columns are a line further apart than they are long. So they spread over the cache's sets, and a
/// whole vector can be stored at any lane.
pub(super) const STRIDE: usize = LINES + 1;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Line(pub [u32; LINE]);

pub(super) type Columns = Box<[Line]>;

pub(super) fn columns(count: usize) -> Columns {
    vec![Line::zeroed(); count * STRIDE].into()
}

/// The mask's bits for one line.
#[inline(always)]
pub(super) fn line_mask(mask: Mask, line: usize) -> u16 {
    (mask >> (line * LINE)) as u16
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bank {
    Registers,
    /// The batch's own fields, read where the queue has them.
    Fields,
    /// One line each, which stands for all the lines of a column.
    Constants,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Operand {
    pub bank: Bank,
    /// In bytes: from one line to the next, and from the start of the bank.
    step: u8,
    offset: u32,
}

impl Operand {
    pub fn new(bank: Bank, index: usize) -> Self {
        let (step, stride) =
            if bank == Bank::Constants { (0, 1) } else { (size_of::<Line>() as u8, STRIDE) };
        Self { bank, step, offset: (index * stride * size_of::<Line>()) as u32 }
    }
}

/// The three banks of a running kernel.
pub(super) struct Banks<'a> {
    starts: [*mut Line; 3],
    borrow: PhantomData<&'a mut [Line]>,
}

/// One operand's column.
#[derive(Clone, Copy)]
pub(super) struct Column<'a> {
    start: *mut Line,
    step: usize,
    borrow: PhantomData<&'a [Line]>,
}

impl<'a> Banks<'a> {
    /// # Safety
    /// Every operand that is used with these banks must lie inside its bank, and only registers may
    /// be written.
    pub unsafe fn new(
        registers: &'a mut [Line],
        fields: &'a [Line],
        constants: &'a [Line],
    ) -> Self {
        let starts =
            [registers.as_mut_ptr(), fields.as_ptr().cast_mut(), constants.as_ptr().cast_mut()];
        Self { starts, borrow: PhantomData }
    }

    #[inline(always)]
    pub fn column(&self, operand: Operand) -> Column<'a> {
        let start = self.starts[operand.bank as usize].wrapping_byte_add(operand.offset as usize);
        Column { start, step: operand.step.into(), borrow: PhantomData }
    }

    /// Writes each line of a register.
    #[inline(always)]
    pub fn fill(&self, register: Operand, mut line: impl FnMut(usize) -> [u32; LINE]) {
        let start =
            self.starts[Bank::Registers as usize].wrapping_byte_add(register.offset as usize);
        for index in 0..LINES {
            let words = line(index);
            // SAFETY: the register is inside its bank, as `new` demands, and has `LINES` lines.
            unsafe { start.add(index).write(Line(words)) };
        }
    }
}

impl Column<'_> {
    #[inline(always)]
    pub fn line(self, index: usize) -> [u32; LINE] {
        // SAFETY: the column is inside its bank, as `Banks::new` demands, and the line inside it.
        unsafe { self.start.byte_add(index % LINES * self.step).read().0 }
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn half_line(self, index: usize, half: usize) -> [u32; LINE / 2] {
        // SAFETY: as above, and a line has two halves.
        unsafe {
            self.start
                .byte_add(index % LINES * self.step)
                .cast::<[u32; LINE / 2]>()
                .add(half % 2)
                .read()
        }
    }
}
