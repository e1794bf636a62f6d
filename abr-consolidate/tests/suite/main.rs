//! The crate's behaviour, through its public interface.

#[cfg(feature = "atm")]
mod agreement;
mod allocation;
mod errors;
mod feedback;
mod latest_feedback;
mod limit_cache;
mod membership;
mod merger;
mod merger_clocks;
mod merger_memory;
mod merger_model;
mod network;
mod own_rule;
#[cfg(feature = "atm")]
mod pseudocode;
mod robustness;
#[cfg(feature = "serde")]
mod serialization;
mod skipping;
mod support;
mod timeouts;
mod variants;
