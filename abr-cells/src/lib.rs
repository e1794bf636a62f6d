//! ATM cells for the ABR service.
#![no_std]

mod rate;

pub use rate::{CELL_BITS, CellRate, RateWord};
