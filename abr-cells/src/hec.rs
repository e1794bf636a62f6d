//! Header error control: a CRC-8 over the header's first four bytes.

/// x⁸ + x² + x + 1, without its top bit.
const POLYNOMIAL: u8 = 0x07;
/// Added to the remainder, so that a run of zeros is no valid header.
const COSET: u8 = 0x55;
/// The header's length in bits, HEC included.
const HEADER_BITS: u8 = 40;

const fn times_x(remainder: u8) -> u8 {
    (remainder << 1) ^ if remainder & 0x80 == 0 { 0 } else { POLYNOMIAL }
}

/// What each value of each byte adds to the remainder. No look-up waits for another.
static TERMS: [[u8; 256]; 4] = {
    let mut terms = [[0; 256]; 4];
    let mut value = 0;
    while value < 256 {
        let mut term = value as u8;
        let mut shifts = 0;
        while shifts < 32 {
            term = times_x(term);
            terms[3 - shifts / 8][value] = term;
            shifts += 1;
        }
        value += 1;
    }
    terms
};

/// The HEC of a header.
#[inline]
pub(crate) fn of(header: [u8; 4]) -> u8 {
    TERMS.iter().zip(header).fold(COSET, |hec, (terms, byte)| hec ^ terms[usize::from(byte)])
}

/// The one bit, counted from the first sent, whose flip changes the HEC check by `syndrome`.
pub(crate) fn faulty_bit(syndrome: u8) -> Option<u8> {
    let syndromes = core::iter::successors(Some(1), |&syndrome| Some(times_x(syndrome)));
    (0..HEADER_BITS).rev().zip(syndromes).find_map(|(bit, of_bit)| (of_bit == syndrome).then_some(bit))
}
