//! Numbers and words as text, quickly.

use std::fmt;

#[derive(Clone, Default)]
pub struct Text(pub Vec<u8>);

impl fmt::Write for Text {
    fn write_str(&mut self, word: &str) -> fmt::Result {
        self.word(word);
        Ok(())
    }
}

impl Text {
    pub fn json(&mut self, value: &(impl serde::Serialize + ?Sized)) {
        // A string or a number can always be written to memory.
        _ = serde_json::to_writer(&mut self.0, value);
    }

    pub fn word(&mut self, word: &str) {
        self.0.extend_from_slice(word.as_bytes());
    }

    pub fn index(&mut self, separator: &str, index: u64) {
        self.word(separator);
        self.word(itoa::Buffer::new().format(index));
    }

    pub fn number(&mut self, separator: &str, number: impl zmij::Float) {
        let mut buffer = zmij::Buffer::new();
        let digits = buffer.format(number);
        self.word(separator);
        self.word(digits.strip_suffix(".0").unwrap_or(digits));
    }
}
