//! From results to files: the page with its figures, and the measured parts of the docs.

mod article;
mod box_plots;
mod docs;
mod figures;
mod site;

pub(super) use self::docs::stale_docs;
pub(super) use self::site::site;

/// The contents of files, by their relative paths.
pub(super) type Files = std::collections::BTreeMap<String, String>;

/// What a reader must know before trusting any figure.
const PROVENANCE: &str = "The paper's figures are lost from our copy, so its three topologies are rebuilt \
    from the text. The chain's link lengths are recalled, not checked against a source. Those of the \
    modified chain and the parking lot were fitted to the text's numbers, so agreement there shows \
    consistency and is no prediction. The paper does not describe its many-leaved trees or give its small \
    RIF; those here are ours.";

const WAN_CAVEAT: &str = "wan-parking-lot was picked for its fit: it is the plainest that met all of these \
    claims in a search apart from the draws here. So its agreement shows only that they can hold together. V joins \
    it at Sw3, and its first switch has no leaves.";

const SCALES: &str = "The paper does not say whether its rates count a link as 149.76 Mbps of cells, as ours \
    do, or as the 155.52 Mbps of its line. Here is S1's rate on both scales, in the second half of the run. \
    The mean is weighted by time, and the band runs from the lowest rate to the highest. The paper's \"about \
    103 Mbps\" may be the middle of the band, read off a plot; that is a guess, so the verdict is on the mean.";

const TREE_CAVEAT: &str = "Section 8.2 ends with remarks on trees with many leaves, for which it gives no \
    topology and no number. They are judged on three trees of ours, so one that differs may only mean that \
    the paper's were harsher. They are not drawn.";
