//! Scenarios on wide-area backbones, either generated from a seed or imported from a published topology.
//!
//! Both ways first make a topology of sites and the trunks between them. A [`Workload`] then adds hosts and
//! multicasts, and the result is written as a scenario file for people to read and edit.
//!
//! ```
//! use abr_sim::backbone::{BackboneSpec, Workload};
//!
//! let scenario = BackboneSpec::new(20).workload(Workload::default().groups(6).seed(7)).build()?;
//! assert_eq!(scenario.name(), "backbone-20");
//! # Ok::<(), abr_sim::Error>(())
//! ```

#[cfg(feature = "import")]
mod import;
mod mesh;
mod sizing;
mod topology;
mod workload;
mod write;

#[cfg(feature = "import")]
pub use self::import::{Imported, import};
pub use self::mesh::BackboneSpec;
pub use self::workload::Workload;
