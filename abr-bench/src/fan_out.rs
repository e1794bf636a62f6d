//! The ids of the benchmarks that are measured against fan-out.

use abr_consolidate::Algorithm;

/// The fan-outs of [`BRM`], [`BRM_ERICA`] and [`BRM_ERICA_LITERAL`].
pub const FAN_OUTS: &[u32] = &[2, 4, 16, 64, 256, 1024, 4096];
/// The fan-outs of the other groups.
pub const FEW_FAN_OUTS: &[u32] = &[2, 64, 4096];

/// A BRM, with the algorithm fixed at compile time.
pub const BRM: &str = "brm";
/// A BRM, with the algorithm chosen at run time.
pub const BRM_ANY_RULE: &str = "brm-any-rule";
/// A BRM, with ERICA at every port behind a cache of the ports' limits.
pub const BRM_ERICA: &str = "brm-erica";
/// The same for algorithm 7 as it is printed, with no cache.
pub const BRM_ERICA_LITERAL: &str = "brm-erica-literal";
/// An FRM.
pub const FRM: &str = "frm";
/// An FRM under algorithm 7, with a queue at every port.
pub const FRM_QUEUED: &str = "frm-queued";

/// The id of a benchmark in one of these groups.
pub fn id(group: &str, algorithm: Algorithm, fan_out: u32) -> String {
    format!("{group}/{algorithm}/{fan_out}")
}
