//! The one place where bytes become text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use graftal_core::diagnostic::Diagnostic;
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// A file's text, without a byte-order mark.
pub struct Text {
    pub content: String,
    /// Says which code page was guessed, if one had to be.
    pub warning: Option<Diagnostic>,
}

/// Reads a file of at most `max_mebibytes`, in UTF-8, UTF-16, UTF-32 or a legacy code page.
pub fn read(path: &Path, max_mebibytes: u64) -> Result<Text, Diagnostic> {
    let name = path.display();
    let bytes = read_bytes(path, max_mebibytes).map_err(|cause| {
        let error = Diagnostic::error(format!("cannot read {name}: {cause}"));
        match cause.kind() {
            io::ErrorKind::NotFound => error.hint("a relative path starts at the current folder"),
            io::ErrorKind::FileTooLarge => error.hint("split it into several files"),
            _ => error,
        }
    })?;
    let (content, guess) = decode(bytes).ok_or_else(|| {
        Diagnostic::error(format!("{name} is not a text file, or its encoding is broken"))
            .hint("unpack it if it is compressed, or save it again as UTF-8")
    })?;
    let warning = guess.map(|encoding| {
        Diagnostic::warning(format!(
            "{name} has bytes that are not UTF-8; they were read as {}",
            encoding.name()
        ))
        .hint("if letters come out wrong, save it as UTF-8")
    });
    Ok(Text { content, warning })
}

pub(crate) fn read_bytes(path: &Path, max_mebibytes: u64) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let limit = max_mebibytes << 20;
    // A pipe has no length, so the limit holds while reading too.
    let length = file.metadata()?.len();
    let mut bytes = Vec::with_capacity(if length <= limit { length as usize } else { 0 });
    if length > limit || file.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        let cause = format!("it is larger than {max_mebibytes} MiB");
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
    }
    Ok(bytes)
}

/// The text, and the code page if that was a guess.
pub(crate) fn decode(bytes: Vec<u8>) -> Option<(String, Option<&'static Encoding>)> {
    let strictly = |encoding: &'static Encoding, bytes: &[u8]| {
        Some(encoding.decode_without_bom_handling_and_without_replacement(bytes)?.into_owned())
    };
    let utf_32 = |bytes: &[u8], word: fn([u8; 4]) -> u32| {
        let (words, rest) = bytes.as_chunks::<4>();
        let text = words.iter().map(|&bytes| char::from_u32(word(bytes)));
        text.collect::<Option<String>>().filter(|_| rest.is_empty())
    };
    let mut guess = None;
    let mut text = match bytes.as_slice() {
        [0xff, 0xfe, 0, 0, rest @ ..] => utf_32(rest, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, rest @ ..] => utf_32(rest, u32::from_be_bytes)?,
        [0xef, 0xbb, 0xbf, rest @ ..] => strictly(UTF_8, rest)?,
        // Without a mark, UTF-16 shows in its first character, which is ASCII in all our formats.
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => strictly(UTF_16LE, &bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => strictly(UTF_16BE, &bytes)?,
        _ => String::from_utf8(bytes).unwrap_or_else(|not_utf_8| {
            let (text, encoding) = from_code_page(not_utf_8.as_bytes());
            guess = Some(encoding);
            text
        }),
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    // DOS editors end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    // An accent must compare equal whether it was saved as part of its letter or after it.
    if !text.is_ascii() && !is_nfc(&text) {
        text = text.nfc().collect();
    }
    (!text.contains('\0')).then_some((text, guess))
}

fn from_code_page(bytes: &[u8]) -> (String, &'static Encoding) {
    let read = |encoding: &'static Encoding, bytes| encoding.decode_without_bom_handling(bytes).0;
    let mut letters = 0;
    let mut strays = 0;
    for chunk in bytes.utf8_chunks() {
        letters += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        strays += chunk.invalid().len();
    }
    // A few bytes pasted into UTF-8 give the detector nothing to go by, and are most likely Western.
    if strays < 4 || letters > strays {
        let chunks = bytes.utf8_chunks();
        let pieces =
            chunks.flat_map(|chunk| [chunk.valid().into(), read(WINDOWS_1252, chunk.invalid())]);
        return (pieces.collect(), WINDOWS_1252);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    let encoding = detector.guess(None, Utf8Detection::Deny);
    (read(encoding, bytes).into_owned(), encoding)
}

/// Strings are quoted and escaped as in JSON.
pub(crate) fn split_outside_quotes(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let mut is_escaped = false;
    text.split(move |letter| {
        is_quoted ^= letter == '"' && !is_escaped;
        is_escaped = letter == '\\' && !is_escaped;
        letter == separator && !is_quoted
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_form_gives_the_same_text() {
        let text = "// Töölö 🏠\nLot --> A";
        for marked in [text.to_owned(), format!("\u{feff}{text}")] {
            let little = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [marked.clone().into_bytes(), little, big] {
                assert_eq!(decode(bytes), Some((text.to_owned(), None)));
            }
        }
        let wide =
            format!("\u{feff}{text}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
        assert_eq!(decode(wide), Some((text.to_owned(), None)));
    }

    #[test]
    fn legacy_code_pages_are_guessed_and_named() {
        let cases = [
            ("// Höhe", WINDOWS_1252),
            ("// высота первого этажа здания", encoding_rs::WINDOWS_1251),
            ("// 建物の高さを設定します", encoding_rs::SHIFT_JIS),
        ];
        for (text, encoding) in cases {
            let bytes = encoding.encode(text).0.into_owned();
            assert_eq!(decode(bytes), Some((text.to_owned(), Some(encoding))));
        }
    }

    #[test]
    fn a_stray_byte_spoils_no_other_letter() {
        let bytes = ["Töölö".as_bytes(), b" \x96"].concat();
        assert_eq!(decode(bytes), Some(("Töölö –".to_owned(), Some(WINDOWS_1252))));
    }

    #[test]
    fn accents_are_joined_to_their_letters() {
        assert_eq!(decode("Ho\u{308}he".into()), Some(("H\u{f6}he".to_owned(), None)));
    }

    #[test]
    fn binary_data_is_no_text() {
        assert_eq!(decode(b"PK\x03\x04\x14\0\0\0".into()), None);
    }
}
