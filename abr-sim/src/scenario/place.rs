//! Finding the line of a file that a later stage objects to.

use super::diagnostics::Span;
use super::document::Item;
use super::model::LinkId;

/// A key of a validated scenario. It may be dotted, as `traffic.rate` is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Link(LinkId, &'static str),
    Connection(usize, &'static str),
}

impl Place {
    /// Where the key is written: in the item's own table or in the defaults, or else where the item is.
    pub(super) fn span<'a>(self, root: &'a Item) -> &'a Span {
        let descend = |table: &'a Item, path: &str| path.split('.').try_fold(table, Item::get);
        let nth = |list, index: usize| root.get(list)?.items().get(index);
        let (table, defaults, key) = match self {
            Self::Link(link, key) => (nth("link", link), "defaults.link", key),
            Self::Connection(connection, key) => (nth("connection", connection), "defaults.abr", key),
        };
        let written = [table, descend(root, defaults)].into_iter().find_map(|table| descend(table?, key));
        &written.or(table).unwrap_or(root).span
    }
}
