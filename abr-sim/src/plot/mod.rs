//! Stage 5, for library users: recording a run within bounded memory, and drawing it as SVG.

mod chart;
mod geometry;
mod map;
pub(crate) mod markup;
mod phrases;
mod recording;
mod series;
mod topology;

pub use self::chart::{Chart, Line};
pub(crate) use self::chart::{DASHES, PALETTE};
#[cfg(feature = "cli")]
pub(crate) use self::map::Map;
pub use self::map::map_svg;
pub use self::recording::{PortRecording, Recording};
pub use self::series::Series;
#[cfg(feature = "cli")]
pub(crate) use self::topology::topology_markup;
pub use self::topology::topology_svg;

/// `text`, safe to put in an element or a quoted attribute. It stays because 0.1.0 had it.
#[doc(hidden)]
#[deprecated(since = "0.1.1", note = "use a template library that escapes, such as maud")]
pub fn escape(text: &str) -> String {
    maud::html! { (text) }.into_string().replace('\'', "&#39;")
}
