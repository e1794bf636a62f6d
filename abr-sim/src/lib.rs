//! A cell-level simulator of multicast rate feedback.

pub mod capture;
mod error;
pub mod scenario;
mod time;

pub use error::Error;
pub use scenario::Scenario;
pub use time::Time;
