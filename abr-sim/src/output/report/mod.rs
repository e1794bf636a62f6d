//! report.html, and the plots beside it.

use super::Run;
use crate::{Error, Network};

/// The names of the files that [`render`] makes.
pub(crate) const FILES: &[&str] = &["topology.svg"];

/// The contents of [`FILES`], in that order, for one run or a comparison of several.
pub(crate) fn render(network: &Network, _: &[Run]) -> Result<Vec<String>, Error> {
    Ok(vec![crate::plot::topology_svg(&network.layout())])
}
