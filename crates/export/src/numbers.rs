//! Numbers as text, quickly.

#[derive(Default)]
pub struct Text(pub Vec<u8>);

impl Text {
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
