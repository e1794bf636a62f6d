#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;

mod allocator;
mod clock_watch;
mod config;
mod error;
mod meter;
mod port;
mod queue_control;
mod timestamp;
mod vc_list;

pub use abr_cells::CellRate;
pub use allocator::{Allocator, Metrics};
pub use config::Config;
pub use error::Error;
pub use meter::{Load, Meter};
pub use port::Port;
pub use queue_control::QueueControl;
pub use timestamp::Timestamp;

/// The number that the caller gives a virtual connection at one port.
///
/// State is kept in arrays, so number the connections from zero and reuse the numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct VcId(u32);

impl VcId {
    /// A port carries connections numbered below this.
    pub const LIMIT: u32 = 1 << 24;

    /// The connection with this number.
    #[inline]
    pub const fn new(number: u32) -> Self {
        Self(number)
    }

    /// The connection's number, as an array index.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// Grows `slots` so that this connection has one.
    fn slot_in<T: Default>(self, slots: &mut alloc::vec::Vec<T>) -> Result<&mut T, Error> {
        if self.0 >= Self::LIMIT {
            return Err(Error::VcOutOfRange(self));
        }
        if slots.len() <= self.index() {
            // Most ports carry one connection, for which `Vec` would make room for four.
            slots.reserve_exact(usize::from(slots.is_empty()));
            slots.resize_with(self.index() + 1, T::default);
        }
        Ok(&mut slots[self.index()])
    }
}
