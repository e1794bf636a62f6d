//! The `sweep` and `merge` commands.

use super::terminal::Outcome;
use crate::Error;

#[derive(clap::Args)]
pub(super) struct SweepOptions {}

#[derive(clap::Args)]
pub(super) struct MergeOptions {}

pub(super) fn sweep(_: &SweepOptions) -> Result<Outcome, Error> {
    Err(Error::Failed("not built yet".to_owned()))
}

pub(super) fn merge(_: &MergeOptions) -> Result<Outcome, Error> {
    Err(Error::Failed("not built yet".to_owned()))
}
