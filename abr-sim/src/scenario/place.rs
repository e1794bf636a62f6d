//! Finding the line of a file that a later stage objects to.

use super::diagnostics::Span;
use super::document::Item;
use super::keys::{CONNECTION, LINK, defaults, top};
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
        let (list, index, section, defaults, path) = match self {
            Self::Link(index, path) => (top::LINK, index, &LINK, defaults::LINK, path),
            Self::Connection(index, path) => (top::CONNECTION, index, &CONNECTION, defaults::ABR, path),
        };
        debug_assert!(section.has_path(path), "there is no key `{path}` {}", section.place);
        let own = root.get(list.name).and_then(|list| list.items().get(index));
        let defaults = root.get(top::DEFAULTS.name).and_then(|all| all.get(defaults.name));
        let written =
            [own, defaults].into_iter().find_map(|table| path.split('.').try_fold(table?, Item::get));
        &written.or(own).unwrap_or(root).span
    }
}
