//! Just enough of a lexer for Rust to find the paths in a file.

/// The words and punctuation of `source`, without comments, strings and characters. Only `::` is longer than one mark.
pub fn tokens(source: &str) -> Vec<&str> {
    let is_in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let mut tokens = Vec::new();
    let mut rest = source.trim_start();
    while let Some(first) = rest.chars().next() {
        let length = skipped_length(rest).unwrap_or_else(|| {
            let length = if is_in_word(first) {
                rest.find(|letter| !is_in_word(letter)).unwrap_or(rest.len())
            } else if rest.starts_with("::") {
                2
            } else {
                first.len_utf8()
            };
            tokens.push(&rest[..length]);
            length
        });
        rest = rest[length..].trim_start();
    }
    tokens
}

/// The length of the comment, string or character that `text` starts with.
fn skipped_length(text: &str) -> Option<usize> {
    let through = |start: usize, end: &str| {
        Some(text[start..].find(end).map_or(text.len(), |at| start + at + end.len()))
    };
    if let Some(raw) = text.strip_prefix('r') {
        let hashes = raw.len() - raw.trim_start_matches('#').len();
        raw[hashes..].starts_with('"').then_some(())?;
        return through(hashes + 2, &format!("\"{}", &raw[..hashes]));
    }
    let mut letters = text.chars();
    match [letters.next()?, letters.next()?] {
        ['/', '/'] => through(2, "\n"),
        ['/', '*'] => through(2, "*/"),
        ['"', _] => {
            let mut is_escaped = false;
            let closes = |byte: u8| {
                let closes = byte == b'"' && !is_escaped;
                is_escaped = byte == b'\\' && !is_escaped;
                closes
            };
            Some(text.bytes().skip(1).position(closes).map_or(text.len(), |at| at + 2))
        }
        ['\'', '\\'] => through(2 + letters.next()?.len_utf8(), "'"),
        // Without a closing quote it is a lifetime.
        ['\'', letter] => (letters.next()? == '\'').then_some(2 + letter.len_utf8()),
        _ => None,
    }
}
