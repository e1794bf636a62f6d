//! Any file is refused, or each of its cells is explained.
#![no_main]

use abr_cells::Interface;
use abr_sim::capture::{Decoded, Reader};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for record in Reader::new(bytes).into_iter().flatten().flatten() {
        let decoded = Decoded::from_record(&record, Interface::Uni);
        assert!(!format!("{decoded}{}", decoded.line()).is_empty());
    }
});
