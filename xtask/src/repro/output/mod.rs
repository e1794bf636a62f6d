//! From results to files: the page with its figures, the folder that holds them, and the docs' tables.

mod docs;
mod figures;
mod folder;
mod page;
mod site;

pub(super) use self::docs::stale_docs;
pub(super) use self::folder::Folder;
pub(super) use self::site::site;

/// The contents of files, by their relative paths.
pub(super) type Files = std::collections::BTreeMap<String, String>;

/// What a reader must know before trusting any figure.
const PROVENANCE: &str = "The paper's figures are lost from our copy, so its three topologies are rebuilt \
    from the text. The chain's link lengths are recalled, not checked against a source. Those of the \
    modified chain and the parking lot were fitted to the text's numbers, so agreement there shows \
    consistency and is no prediction. The paper does not describe its many-leaved trees or give its small \
    RIF; those here are ours.";

const TREE_CAVEAT: &str = "Section 8.2 ends with remarks on trees with many leaves, for which it gives no \
    topology and no number. They are judged on three trees of ours, so one that differs may only mean that \
    the paper's were harsher.";
