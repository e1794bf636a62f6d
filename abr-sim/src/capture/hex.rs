//! A cell as hexadecimal text.

use abr_cells::{CELL_BYTES, Cell};

use crate::Error;

/// Reads a cell as people paste it: in either case, with or without separators and `0x`.
pub(super) fn parse(text: &str) -> Result<Cell, Error> {
    let groups = text.split(|c: char| c.is_whitespace() || ":,-".contains(c));
    let digits = groups
        .flat_map(|group| group.strip_prefix("0x").or(group.strip_prefix("0X")).unwrap_or(group).chars());
    let (mut bytes, mut count) = ([0; CELL_BYTES], 0);
    for digit in digits {
        let value = digit.to_digit(16).ok_or_else(|| {
            Error::Refused(format!("{digit:?} is not a hex digit (in byte {} of the cell)", count / 2 + 1))
        })?;
        if let Some(byte) = bytes.get_mut(count / 2) {
            *byte = *byte << 4 | value as u8;
        }
        count += 1;
    }
    if count != 2 * CELL_BYTES {
        let hint = if count == 2 * (CELL_BYTES - 1) { "; is the fifth byte, the HEC, missing?" } else { "" };
        return Err(Error::Refused(format!(
            "a cell is {CELL_BYTES} bytes, or {} hex digits, but this has {count} digits{hint}",
            2 * CELL_BYTES
        )));
    }
    Ok(Cell::new(bytes))
}

/// Two lower-case digits for each byte.
pub(super) fn format(bytes: &[u8]) -> String {
    let nibbles = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0xF]);
    nibbles.filter_map(|nibble| char::from_digit(nibble.into(), 16)).collect()
}
