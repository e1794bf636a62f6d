//! Packet captures that Wireshark opens: writing them, reading them back, and explaining their cells.
//!
//! ```
//! use abr_cells::{Direction, Header, Interface, RateWord, RmPayload};
//! use abr_sim::Time;
//! use abr_sim::capture::{Decoded, Format, Reader, Writer};
//!
//! let cell = RmPayload::new(Direction::Forward, RateWord::MAX).to_cell(Header::uni(0, 32));
//! let mut writer = Writer::new(Vec::new(), Format::Erf)?;
//! writer.write(Time::from_millis(2500), cell.bytes())?;
//! let file = writer.finish()?;
//!
//! for record in Reader::new(file.as_slice())? {
//!     let record = record?;
//!     assert_eq!(record.time().as_millis(), 2500);
//!     assert!(Decoded::from_record(&record, Interface::Uni).is_intact());
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod decoded;
mod format;
mod reader;
mod writer;

pub use abr_cells::{Cell, Interface};
pub use decoded::Decoded;
pub use format::Format;
pub use reader::{Reader, Record};
pub use writer::Writer;
