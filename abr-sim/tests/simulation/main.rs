//! The simulator, driven through its library interface.

mod changes;
mod keys;
mod loss;
mod measures;
mod ports;
mod properties;
mod random;
mod routing;
mod silence;
mod snapshots;
mod sources;
mod support;
