//! From the bytes that an editor saved to plain text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use unicode_normalization::UnicodeNormalization;

use crate::Error;

/// The size of the largest file that is read.
pub const MAX_FILE_BYTES: usize = 128 << 20;

/// Reads a file, up to one byte past the size limit, which is enough for [`decode`] to refuse it. A file that
/// cannot be read counts as bad input.
pub(crate) fn read_bounded(path: &Path) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::Refused(format!("cannot read {}: {cause}", path.display())))?;
    Ok(bytes)
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
pub(crate) fn decode(bytes: &[u8], label: &str) -> Result<String, Error> {
    if bytes.len() > MAX_FILE_BYTES {
        let limit = MAX_FILE_BYTES >> 20;
        return Err(Error::Refused(format!("{label} is larger than the limit of {limit} MiB")));
    }
    let decoded = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ => str::from_utf8(bytes).map(str::to_owned).map_err(|fault| {
            let (before, after) = bytes.split_at(fault.valid_up_to());
            let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
            format!("byte 0x{:02X} on line {line} is not UTF-8; it may be in a legacy code page", after[0])
        }),
    };
    let text = decoded
        .and_then(|text| if text.contains('\0') { Err("it is binary or UTF-32".into()) } else { Ok(text) })
        .map_err(|cause| Error::Refused(format!("cannot read {label}: {cause}. Save it as UTF-8 text")))?;
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>();
    text.ok().filter(|_| odd_byte.is_empty()).ok_or_else(|| "it is damaged UTF-16".to_owned())
}

/// The form in which names are matched: trimmed, with accents composed (NFC).
pub(crate) fn normalize(text: &str) -> String {
    if text.is_ascii() { text.trim().to_owned() } else { text.trim().nfc().collect() }
}

/// A user's text for a message: in backticks, on one line, and cut short if it is long.
pub(crate) fn quoted(text: &str) -> String {
    let mut rest = text.chars();
    let shown: String = rest.by_ref().take(60).map(|c| if c.is_control() { '\u{FFFD}' } else { c }).collect();
    format!("`{shown}{}`", if rest.next().is_some() { "..." } else { "" })
}
