//! JSON's tokens, read without allocating.
//!
//! A method gives `None` for whatever it is not sure of. So it accepts only what serde_json accepts,
//! with the same value, and the caller can ask serde_json about the rest.

use std::borrow::Cow;

/// Values that nest deeper are not skipped.
const MAX_DEPTH: u32 = 32;

/// A number with this many digits is below 2⁵³, so an f64 holds it exactly.
pub const EXACT_DIGITS: usize = 15;

/// These are exact too.
const POWERS_OF_TEN: [f64; EXACT_DIGITS + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    text: &'a str,
    /// In bytes.
    pub offset: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, offset: 0 }
    }

    /// The text from `start` to here.
    #[inline]
    pub fn since(&self, start: usize) -> &'a str {
        &self.text[start..self.offset]
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    pub fn is_at_end(&self) -> bool {
        self.offset == self.text.len()
    }

    /// At the end this is 0, with which no token starts.
    #[inline(always)]
    fn byte(&self) -> u8 {
        self.text.as_bytes().get(self.offset).copied().unwrap_or(0)
    }

    /// Skips white space, and gives the first byte of the next token.
    #[inline(always)]
    pub fn peek(&mut self) -> u8 {
        loop {
            let byte = self.byte();
            if byte > b' ' || !matches!(byte, b' ' | b'\n' | b'\r' | b'\t') {
                return byte;
            }
            self.offset += 1;
        }
    }

    /// Steps over the next token if it is this punctuation.
    #[inline(always)]
    pub fn take(&mut self, punctuation: u8) -> bool {
        if self.byte() != punctuation && self.peek() != punctuation {
            return false;
        }
        self.offset += 1;
        true
    }

    #[inline(always)]
    pub fn expect(&mut self, punctuation: u8) -> Option<()> {
        self.take(punctuation).then_some(())
    }

    /// Steps over the next token if it is written just so.
    #[inline(always)]
    pub fn take_word(&mut self, word: &str) -> bool {
        self.peek();
        let is_there = self.text.as_bytes()[self.offset..].starts_with(word.as_bytes());
        self.offset += if is_there { word.len() } else { 0 };
        is_there
    }

    /// An array that is not empty. `item` reads each item.
    #[inline(always)]
    pub fn array(&mut self, mut item: impl FnMut(&mut Self) -> Option<()>) -> Option<()> {
        self.expect(b'[')?;
        loop {
            item(self)?;
            if !self.take(b',') {
                return self.expect(b']');
            }
        }
    }

    /// An object. `member` is given each name, and reads its value.
    #[inline(always)]
    pub fn object(
        &mut self,
        mut member: impl FnMut(&mut Self, Cow<'a, str>) -> Option<()>,
    ) -> Option<()> {
        self.expect(b'{')?;
        if self.take(b'}') {
            return Some(());
        }
        loop {
            let name = self.string()?;
            self.expect(b':')?;
            member(self, name)?;
            if !self.take(b',') {
                return self.expect(b'}');
            }
        }
    }

    /// Steps to the value of an object's first member of this name.
    pub fn find_member(&mut self, wanted: &str) -> Option<()> {
        self.expect(b'{')?;
        loop {
            let name = self.string()?;
            self.expect(b':')?;
            if name == wanted {
                return Some(());
            }
            self.skip_value()?;
            self.expect(b',')?;
        }
    }

    /// A string, which is copied only if it has escapes.
    #[inline(always)]
    pub fn string(&mut self) -> Option<Cow<'a, str>> {
        self.expect(b'"')?;
        let start = self.offset;
        self.skip_plain_characters();
        if self.byte() != b'"' {
            return self.escaped_string(start - 1).map(Cow::Owned);
        }
        let text = self.since(start);
        self.offset += 1;
        Some(Cow::Borrowed(text))
    }

    /// Steps to the next quote, backslash or control character, or to the end.
    #[inline(always)]
    fn skip_plain_characters(&mut self) {
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        // Eight bytes at a time. Subtracting `limit` from a smaller byte borrows, which sets its top
        // bit. The borrow may also mark later bytes, so only the first mark counts.
        let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word;
        let equal = |word: u64, byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        while let Some(&bytes) = self.text.as_bytes()[self.offset..].first_chunk() {
            let word = u64::from_le_bytes(bytes);
            let marks = (below(word, b' ') | equal(word, b'"') | equal(word, b'\\')) & (ONES << 7);
            if marks != 0 {
                self.offset += marks.trailing_zeros() as usize / 8;
                return;
            }
            self.offset += 8;
        }
        while !matches!(self.byte(), b'"' | b'\\' | ..b' ') {
            self.offset += 1;
        }
    }

    #[cold]
    fn escaped_string(&mut self, quote: usize) -> Option<String> {
        let mut strings = serde_json::Deserializer::from_str(&self.text[quote..]).into_iter();
        let string = strings.next()?.ok()?;
        self.offset = quote + strings.byte_offset();
        Some(string)
    }

    /// Appends the digits here to `value`, and counts them.
    #[inline(always)]
    fn digits(&mut self, value: &mut u64) -> usize {
        let start = self.offset;
        while let digit @ 0..=9 = self.byte().wrapping_sub(b'0') {
            *value = value.wrapping_mul(10).wrapping_add(digit.into());
            self.offset += 1;
        }
        self.offset - start
    }

    /// A finite number, correctly rounded.
    #[inline(always)]
    pub fn number(&mut self) -> Option<f64> {
        let is_negative = self.peek() == b'-';
        let start = self.offset;
        self.offset += usize::from(is_negative);
        let starts_with_zero = self.byte() == b'0';
        let mut mantissa = 0;
        let whole = self.digits(&mut mantissa);
        if whole == 0 || (starts_with_zero && whole > 1) {
            return None;
        }
        let mut decimals = 0;
        if self.byte() == b'.' {
            self.offset += 1;
            decimals = self.digits(&mut mantissa);
            if decimals == 0 {
                return None;
            }
        }
        if whole + decimals > EXACT_DIGITS || matches!(self.byte(), b'e' | b'E') {
            return self.long_number(start);
        }
        // Both numbers are exact, so the division rounds once (Clinger's fast path).
        let size = mantissa as i64 as f64 / POWERS_OF_TEN[decimals];
        Some(if is_negative { -size } else { size })
    }

    /// Ends a number whose digits have been passed, all but those of an exponent.
    fn long_number(&mut self, start: usize) -> Option<f64> {
        if matches!(self.byte(), b'e' | b'E') {
            self.offset += 1;
            self.offset += usize::from(matches!(self.byte(), b'+' | b'-'));
            if !(1..=3).contains(&self.digits(&mut 0)) {
                return None;
            }
        }
        self.since(start).parse().ok().filter(|number: &f64| number.is_finite())
    }

    /// Steps over any value, and gives its text.
    pub fn skip_value(&mut self) -> Option<&'a str> {
        self.peek();
        let start = self.offset;
        self.skip_nested(MAX_DEPTH)?;
        Some(self.since(start))
    }

    fn skip_nested(&mut self, depth_left: u32) -> Option<()> {
        let depth_left = depth_left.checked_sub(1)?;
        match self.peek() {
            b'"' => self.string().map(drop),
            b'{' => self.object(|value, _| value.skip_nested(depth_left)),
            b'[' => {
                let mut ahead = *self;
                if ahead.take(b'[') && ahead.take(b']') {
                    *self = ahead;
                    return Some(());
                }
                self.array(|item| item.skip_nested(depth_left))
            }
            b't' => self.take_word("true").then_some(()),
            b'f' => self.take_word("false").then_some(()),
            b'n' => self.take_word("null").then_some(()),
            _ => self.number().map(drop),
        }
    }
}
