//! Stage 1: from a file, a built-in or a builder to a validated scenario.
//!
//! `abr-sim manual scenario`, and the `manual` module of these docs, explain every key of a file.
//!
//! Bytes are decoded, parsed into a document that remembers its lines, edited by any [`Setting`]s, and
//! checked against one table of keys. All faults are reported together, as [`Diagnostics`].
//!
//! ```
//! use abr_sim::{Scenario, Time};
//!
//! let scenario = Scenario::load("chain")?.with("duration", "2 s")?;
//! assert_eq!(scenario.duration(), Time::from_millis(2000));
//! # Ok::<(), abr_sim::Error>(())
//! ```

pub(crate) mod assignment;
mod builder;
mod builtin;
pub(crate) mod diagnostics;
pub(crate) mod document;
pub(crate) mod keys;
pub(crate) mod kind;
pub(crate) mod model;
pub(crate) mod quantity;
pub(crate) mod record;
mod schema;
mod setting;
#[cfg(test)]
mod tests;
pub(crate) mod text;
mod tree;
pub(crate) mod typed;
mod validate;
pub(crate) mod write;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use abr_consolidate::Algorithm;

pub use builder::{Builder, ConnectionSpec, EventSpec, LinkSpec};
pub use builtin::{Builtin, builtins};
pub use diagnostics::Diagnostics;
pub use schema::schema;
pub use setting::Setting;
pub use text::MAX_FILE_BYTES;
pub use tree::TreeSpec;
pub use validate::MAX_NODES;

use crate::{Error, Time};
use diagnostics::{Faults, Span};
use document::{Document, Item};
use keys::{CONNECTION, LINK, defaults, top};
use model::{LinkId, Model};

/// A validated description of a network and its traffic. It is cheap to clone.
///
/// Two scenarios are equal if they describe the same simulation and map, however they are named and spelt.
#[derive(Clone)]
pub struct Scenario {
    name: Arc<str>,
    document: Arc<Document>,
    model: Arc<Model>,
}

impl Scenario {
    /// Reads a file or, if there is no file of that name, a built-in.
    ///
    /// # Errors
    /// [`Error::Refused`] if there is neither, or the file is unreadable or too large.
    /// [`Error::Invalid`] lists the file's faults.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load_with(name_or_path, &[])
    }

    /// Like [`load`](Self::load), but applies `settings` first, so that they can mend or complete the file.
    ///
    /// # Errors
    /// As for [`load`](Self::load) and [`with_settings`](Self::with_settings).
    pub fn load_with(name_or_path: impl AsRef<Path>, settings: &[Setting]) -> Result<Self, Error> {
        Self::resolve(Self::read(Path::new(""), name_or_path.as_ref())?, settings)
    }

    /// Parses the file of this name in `folder` or, if there is none, the built-in.
    pub(crate) fn read(folder: &Path, name: &Path) -> Result<Document, Error> {
        let path = &folder.join(name);
        let label = path.to_string_lossy();
        let bytes = match Builtin::named(&name.to_string_lossy()) {
            Some(builtin) if !path.is_file() => {
                return Document::parse(builtin.toml().as_bytes(), builtin.name());
            }
            _ if matches!(path.try_exists(), Ok(false)) => {
                let hint = Builtin::hint(&stem(&label));
                return Err(Error::Refused(format!(
                    "there is no file or built-in scenario `{label}`; {hint}"
                )));
            }
            _ => text::read_bounded(path)?,
        };
        Document::parse(&bytes, &label)
    }

    /// The built-in with this name, whatever files there are.
    ///
    /// # Errors
    /// [`Error::Refused`] if there is none.
    pub fn builtin(name: &str) -> Result<Self, Error> {
        Self::from_bytes(Builtin::find(name)?.toml().as_bytes(), name)
    }

    /// Reads the text of a scenario file. Its name is `scenario`.
    ///
    /// # Errors
    /// As for [`from_bytes`](Self::from_bytes).
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Self::from_bytes(text.as_bytes(), "scenario")
    }

    /// Reads a scenario file in UTF-8 or UTF-16. Messages call it `label`, whose stem is its name.
    ///
    /// # Errors
    /// [`Error::Refused`] if it is too large or in another encoding. [`Error::Invalid`] lists its faults.
    pub fn from_bytes(bytes: &[u8], label: &str) -> Result<Self, Error> {
        Self::resolve(Document::parse(bytes, label)?, &[])
    }

    /// Starts to describe a scenario in Rust.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Applies the settings to a parsed file, and validates the result. Every scenario is made here.
    pub(crate) fn resolve(mut document: Document, settings: &[Setting]) -> Result<Self, Error> {
        let mut faults = Faults::default();
        for setting in settings {
            setting.apply(&mut document.root, &mut faults);
        }
        match validate::model(&document.root, &mut faults) {
            Some(model) if faults.is_empty() => Ok(Self {
                name: stem(&document.source.label),
                document: document.into(),
                model: model.into(),
            }),
            _ => Err(faults.into_error(&document.source)),
        }
    }

    /// A copy with all the settings applied in order, and validated once at the end.
    ///
    /// # Errors
    /// [`Error::Invalid`] if a path matches nothing, or the result is wrong.
    pub fn with_settings(&self, settings: &[Setting]) -> Result<Self, Error> {
        if settings.is_empty() {
            return Ok(self.clone());
        }
        Ok(Self { name: self.name.clone(), ..Self::resolve(Document::clone(&self.document), settings)? })
    }

    /// A copy with the dotted path `key` set to `value`, as a [`Setting`] does it.
    ///
    /// # Errors
    /// As for [`Setting::new`] and [`with_settings`](Self::with_settings).
    pub fn with(&self, key: &str, value: &str) -> Result<Self, Error> {
        self.with_settings(&[Setting::new(key, value)?])
    }

    /// A copy in which every switch runs `algorithm`.
    #[must_use]
    pub fn with_algorithm(&self, algorithm: Algorithm) -> Self {
        let mut copy = self.clone();
        setting::set_algorithm(&mut Arc::make_mut(&mut copy.document).root, algorithm);
        for switch in &mut Arc::make_mut(&mut copy.model).switches {
            switch.algorithm = algorithm;
        }
        copy
    }

    /// The built-in's name, or the file's without its folder and extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How long it runs.
    pub fn duration(&self) -> Time {
        self.model.duration
    }

    /// Where means, deviations, goodput and delay start.
    pub fn measure_from(&self) -> Time {
        self.model.measure_from.unwrap_or(self.model.duration.part(2))
    }

    /// The seed of its random choices.
    pub fn seed(&self) -> u64 {
        self.model.seed
    }

    /// The scenario as a file with every parameter spelt out, which loads back as an equal scenario.
    /// Equal scenarios give the same text.
    pub fn to_toml(&self) -> String {
        write::Canonical(&self.model).to_string()
    }

    pub(crate) fn model(&self) -> &Model {
        &self.model
    }

    /// The file's tables, with the settings applied.
    #[cfg(feature = "cli")]
    pub(crate) fn tables(&self) -> &Item {
        &self.document.root
    }

    /// Reports faults that a later stage has found, each at its line of the file.
    pub(crate) fn refuse(&self, found: impl IntoIterator<Item = (Place, String)>) -> Error {
        let mut faults = Faults::default();
        for (place, message) in found {
            let span = if faults.is_full() { &Span::File } else { place.span(&self.document.root) };
            faults.add(span, message);
        }
        faults.into_error(&self.document.source)
    }
}

/// A file's name without its folder and extension.
fn stem(label: &str) -> Arc<str> {
    Path::new(label).file_stem().and_then(|stem| stem.to_str()).unwrap_or(label).into()
}

impl PartialEq for Scenario {
    fn eq(&self, other: &Self) -> bool {
        self.model == other.model
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scenario")
            .field("name", &self.name)
            .field("model", &self.model)
            .finish_non_exhaustive()
    }
}

/// Names a key of one link or connection, so that a later stage can report a fault at that key's line through
/// [`Scenario::refuse`]. The key may be dotted, as `traffic.rate` is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Link(LinkId, &'static str),
    Connection(usize, &'static str),
}

impl Place {
    /// Where the key is written: in the item's own table or in the defaults, or else where the item is.
    fn span(self, root: &Item) -> &Span {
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
