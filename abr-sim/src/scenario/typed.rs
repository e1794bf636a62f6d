//! Keys whose type says what their value is.
//!
//! Our own code names a key only by a [`Key`] constant, which [`keys!`] declares. So a misspelt key does
//! not compile, and neither does a value that is read or written as the wrong type. Code that handles
//! every key alike, such as the parser and the schema, uses the [`KeySpec`] inside.

use std::marker::PhantomData;
use std::ops::{Bound, Deref};

use abr_cells::CellRate;
use abr_consolidate::Algorithm;

use super::kind::{KeySpec, Kind, Presence, Scalar, Section};
use crate::Time;

/// Declares a [`Key`] constant for each entry, and lists them all, in order, under the first name. A
/// [`Section`] is made of such lists, so no key can be declared and then left out of the parser.
macro_rules! keys {
    ($list:ident = { $($name:ident: $type:ty = $key:expr;)+ }) => {
        $(pub(crate) const $name: $crate::scenario::typed::Key<$type> = $key;)+
        pub(crate) const $list: &[$crate::scenario::kind::KeySpec] = &[$($name.spec),+];
    };
}
pub(crate) use keys;

/// A key whose value is a `T`. A [`Record`](super::record::Record) reads it, and
/// an [`Assignment`](super::assignment::Assignment) writes it.
///
/// `T` always matches the key's [`Kind`], because both come from one [`KindOf`].
pub(crate) struct Key<T> {
    pub spec: KeySpec,
    value: PhantomData<T>,
}

impl<T> Key<T> {
    /// An optional key with no default. Editors show `about`, through the schema.
    pub(crate) const fn new(name: &'static str, kind: KindOf<T>, about: &'static str) -> Self {
        let spec = KeySpec { name, kind: kind.0, about, presence: Presence::Optional, words: &[] };
        Self { spec, value: PhantomData }
    }

    const fn presence(mut self, presence: Presence) -> Self {
        self.spec.presence = presence;
        self
    }

    pub(crate) const fn required(self) -> Self {
        self.presence(Presence::Required)
    }

    /// Keys are constants, so a default of the wrong kind stops the build.
    pub(crate) const fn default(self, value: Scalar) -> Self {
        assert!(self.spec.kind.holds(value), "the default is of another kind than the key");
        self.presence(Presence::Default(value))
    }

    /// See [`Presence::OnlyFor`].
    pub(crate) const fn only_for(self, words: &'static [&'static str]) -> Self {
        self.presence(Presence::OnlyFor(words))
    }

    /// See [`Presence::OptionalFor`].
    pub(crate) const fn optional_for(self, words: &'static [&'static str]) -> Self {
        self.presence(Presence::OptionalFor(words))
    }

    /// Accepts these words in place of a value. The first is the default.
    pub(crate) const fn words(mut self, words: &'static [&'static str]) -> Self {
        self.spec.words = words;
        self.presence(Presence::Default(Scalar::Word(words[0])))
    }
}

impl<T: ScalarValue> Key<T> {
    /// The value that `--set KEY=text` would give this key, if the key takes it.
    #[cfg(feature = "cli")]
    pub(crate) fn read(&self, text: &str) -> Option<T> {
        let item = super::document::Item::parse(text, &super::diagnostics::Span::File);
        T::from_scalar(self.check(&item).ok()??)
    }
}

impl<T> Deref for Key<T> {
    type Target = KeySpec;

    fn deref(&self) -> &KeySpec {
        &self.spec
    }
}

/// A [`Kind`] whose values are read as `T`. Only the items below make one, so the two cannot disagree.
pub(crate) struct KindOf<T>(Kind, PhantomData<T>);

const fn of<T>(kind: Kind) -> KindOf<T> {
    KindOf(kind, PhantomData)
}

pub(crate) const LENGTH: KindOf<Length> = of(Kind::Length);
pub(crate) const FLAG: KindOf<bool> = of(Kind::Flag);
pub(crate) const WORD: KindOf<Word> = of(Kind::Word);
pub(crate) const ALGORITHM: KindOf<Algorithm> = of(Kind::Algorithm);
pub(crate) const NAME: KindOf<Name> = of(Kind::Name);
pub(crate) const ENDS: KindOf<Names> = of(Kind::Ends);
#[cfg(feature = "cli")]
pub(crate) const ANY: KindOf<Any> = of(Kind::Any);

pub(crate) const fn time_from(min: Time) -> KindOf<Time> {
    of(Kind::Time(min))
}

pub(crate) const fn rate_from(min: CellRate) -> KindOf<CellRate> {
    of(Kind::Rate(min))
}

pub(crate) const fn number(low: Bound<f64>, high: Bound<f64>) -> KindOf<f64> {
    of(Kind::Number(low, high))
}

pub(crate) const fn count(min: u64, max: u64) -> KindOf<u64> {
    of(Kind::Count(min, max))
}

/// A whole number that fits in 32 bits.
pub(crate) const fn count_from(min: u64) -> KindOf<u32> {
    of(Kind::Count(min, u32::MAX as u64))
}

pub(crate) const fn names(least: usize) -> KindOf<Names> {
    of(Kind::Names(least))
}

pub(crate) const fn table(section: &'static Section) -> KindOf<Table> {
    of(Kind::Table(section))
}

pub(crate) const fn tables(section: &'static Section) -> KindOf<Tables> {
    of(Kind::Tables(section))
}

pub(crate) const fn named_tables(section: &'static Section) -> KindOf<NamedTables> {
    of(Kind::Named(section))
}

/// The length of a link, held as the delay over it.
#[derive(Clone, Copy)]
pub(crate) struct Length(pub Time);

// The types below have no values. Each only marks a key, to decide which methods take it.

/// Marks a key that takes only its words.
pub(crate) enum Word {}
/// Marks a key that takes the name of a node or a connection.
pub(crate) enum Name {}
/// Marks a key that takes a list of names.
pub(crate) enum Names {}
/// Marks a key that takes one table.
pub(crate) enum Table {}
/// Marks a key that takes a list of tables, as `[[link]]` does.
pub(crate) enum Tables {}
/// Marks a key that takes a table for each name, as `[switch.NAME]` does.
pub(crate) enum NamedTables {}
/// Marks a key of a sweep plan that takes anything, for its reader to check.
#[cfg(feature = "cli")]
pub(crate) enum Any {}

/// The marks of keys that take a list.
pub(crate) trait List {}
impl List for Names {}
impl List for Tables {}

/// A type that one variant of [`Scalar`] holds.
pub(crate) trait ScalarValue: Sized {
    /// `None` for any other variant, which can only be a word that stands in place of the value.
    fn from_scalar(scalar: Scalar) -> Option<Self>;

    fn into_scalar(self) -> Scalar;
}

macro_rules! scalar_values {
    ($($type:ty => $variant:ident),+) => {$(
        impl ScalarValue for $type {
            fn from_scalar(scalar: Scalar) -> Option<Self> {
                if let Scalar::$variant(value) = scalar { Some(value) } else { None }
            }

            fn into_scalar(self) -> Scalar {
                Scalar::$variant(self)
            }
        }
    )+};
}
scalar_values!(
    Time => Time, CellRate => Rate, f64 => Number, u64 => Count, bool => Flag, Algorithm => Algorithm
);

impl ScalarValue for u32 {
    fn from_scalar(scalar: Scalar) -> Option<Self> {
        u64::from_scalar(scalar)?.try_into().ok()
    }

    fn into_scalar(self) -> Scalar {
        Scalar::Count(self.into())
    }
}

impl ScalarValue for Length {
    fn from_scalar(scalar: Scalar) -> Option<Self> {
        if let Scalar::Length(delay) = scalar { Some(Self(delay)) } else { None }
    }

    fn into_scalar(self) -> Scalar {
        Scalar::Length(self.0)
    }
}
