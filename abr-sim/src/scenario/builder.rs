//! Describing a scenario in Rust.
//!
//! The builder writes a scenario file and reads it back, so it is checked exactly as a file is.

use std::fmt::{self, Display, Formatter};

use abr_cells::CellRate;
use abr_consolidate::Algorithm;

use super::assignment::{Assignment, defaults_heading};
use super::document::Document;
use super::keys::{DEFAULT_ALGORITHM_PATH, VERSION, abr, connection, defaults, event, link, top, word};
use super::kind::KeySpec;
use super::model::Traffic;
use super::typed::{Key, Tables};
use super::write;
use super::{Scenario, Setting};
use crate::{Error, Time};

/// The lines of one table, each with its key's name. A key that is set again keeps the later value.
#[derive(Clone, Debug, Default)]
struct Table(Vec<(&'static str, String)>);

impl Table {
    fn with(mut self, line: Assignment<impl Display>) -> Self {
        self.0.retain(|(known, _)| *known != line.key());
        self.0.push((line.key(), line.to_string()));
        self
    }

    fn without(mut self, key: &KeySpec) -> Self {
        self.0.retain(|(known, _)| *known != key.name);
        self
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(_, line)| writeln!(f, "{line}"))
    }
}

/// Builds a [`Scenario`]. Nothing is checked until [`build`](Self::build).
///
/// ```
/// use abr_cells::CellRate;
/// use abr_sim::scenario::{ConnectionSpec, EventSpec, LinkSpec};
/// use abr_sim::{Scenario, Time};
///
/// let scenario = Scenario::builder()
///     .duration(Time::from_millis(100))
///     .switches(["Sw"])
///     .hosts(["S", "near", "far"])
///     .link(LinkSpec::new("S", "Sw"))
///     .link(LinkSpec::new("Sw", "near"))
///     .link(LinkSpec::new("Sw", "far").length_km(2000.0).bandwidth(CellRate::from_mbps(45.0)))
///     .connection(ConnectionSpec::new("video", "S", ["near"]).icr(CellRate::from_mbps(10.0)))
///     .event(Time::from_millis(30), EventSpec::join("video", "far"))
///     .set("switch.Sw.allocator", "erica+")
///     .build()?;
/// # Ok::<(), abr_sim::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    name: Option<String>,
    top: Table,
    switches: Vec<String>,
    hosts: Vec<String>,
    tables: String,
    settings: Vec<(String, String)>,
}

impl Builder {
    /// What results call the scenario; `scenario` by default.
    pub fn name(self, name: &str) -> Self {
        Self { name: Some(name.to_owned()), ..self }
    }

    /// How long to simulate. It must be given.
    pub fn duration(self, duration: Time) -> Self {
        Self { top: self.top.with(top::DURATION.is(duration)), ..self }
    }

    /// Where means, deviations, goodput and delay start; half of the duration by default.
    pub fn measure_from(self, time: Time) -> Self {
        Self { top: self.top.with(top::MEASURE_FROM.is(time)), ..self }
    }

    /// The seed of the random choices.
    pub fn seed(self, seed: u64) -> Self {
        Self { top: self.top.with(top::SEED.is(seed)), ..self }
    }

    /// Adds switches.
    pub fn switches(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.switches.extend(names.into_iter().map(|name| name.as_ref().to_owned()));
        self
    }

    /// Adds hosts.
    pub fn hosts(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.hosts.extend(names.into_iter().map(|name| name.as_ref().to_owned()));
        self
    }

    /// Adds a link.
    pub fn link(self, link: LinkSpec) -> Self {
        self.list_item(&top::LINK, link.0)
    }

    /// Adds a connection.
    pub fn connection(self, connection: ConnectionSpec) -> Self {
        self.list_item(&top::CONNECTION, connection.0)
    }

    /// Adds an event.
    pub fn event(self, at: Time, event: EventSpec) -> Self {
        self.list_item(&top::EVENT, event.0.with(event::AT.is(at)))
    }

    pub(super) fn default_length_km(self, kilometres: f64) -> Self {
        self.table(&defaults_heading(&defaults::LINK), LinkSpec(Table::default()).length_km(kilometres).0)
    }

    fn list_item(self, list: &Key<Tables>, table: Table) -> Self {
        self.table(&format!("[[{}]]", list.name), table)
    }

    fn table(mut self, header: &str, table: Table) -> Self {
        self.tables += &format!("\n{header}\n{table}");
        self
    }

    /// The algorithm of every switch that is not given its own.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        self.set(&DEFAULT_ALGORITHM_PATH.join("."), algorithm)
    }

    /// Sets any key of the scenario file by its dotted path, as a [`Setting`] does.
    pub fn set(mut self, key: &str, value: impl Display) -> Self {
        self.settings.push((key.to_owned(), value.to_string()));
        self
    }

    /// Checks the description.
    ///
    /// # Errors
    /// [`Error::Invalid`] lists its faults. [`Error::Refused`] is for a malformed path, or a size past the
    /// limits.
    pub fn build(self) -> Result<Scenario, Error> {
        let settings: Result<Vec<_>, _> =
            self.settings.iter().map(|(key, value)| Setting::new(key, value)).collect();
        let name = self.name.as_deref().unwrap_or("scenario").into();
        let document = Document::parse(self.into_toml().as_bytes(), "the builder")?;
        Ok(Scenario { name, ..Scenario::resolve(document, &settings?)? })
    }

    /// The file, before any settings.
    pub(super) fn into_toml(self) -> String {
        let (switches, hosts) = (top::SWITCHES.lists(self.switches), top::HOSTS.lists(self.hosts));
        format!("{}\n{}{switches}\n{hosts}\n{}", top::VERSION.is(VERSION), self.top, self.tables)
    }
}

/// A link, for [`Builder::link`].
#[derive(Clone, Debug)]
#[must_use]
pub struct LinkSpec(Table);

impl LinkSpec {
    /// A link between two nodes. Unless the defaults are changed, it is 50 km long and runs at 149.76 Mbps.
    pub fn new(a: &str, b: &str) -> Self {
        Self(Table::default().with(link::ENDS.lists([a, b])))
    }

    /// The rate, in both directions unless [`reverse_bandwidth`](Self::reverse_bandwidth) is given.
    pub fn bandwidth(self, bandwidth: CellRate) -> Self {
        Self(self.0.with(link::BANDWIDTH.is(bandwidth)))
    }

    /// The rate from the second node to the first.
    pub fn reverse_bandwidth(self, bandwidth: CellRate) -> Self {
        Self(self.0.with(link::REVERSE_BANDWIDTH.is(bandwidth)))
    }

    /// The length, in place of a delay.
    pub fn length_km(self, kilometres: f64) -> Self {
        Self(self.0.without(&link::DELAY).with(link::LENGTH.is_toml(format_args!("\"{kilometres} km\""))))
    }

    /// The one-way delay, in place of a length.
    pub fn delay(self, delay: Time) -> Self {
        Self(self.0.without(&link::LENGTH).with(link::DELAY.is(delay)))
    }

    /// The probability that a cell is lost.
    pub fn loss(self, probability: f64) -> Self {
        Self(self.0.with(link::LOSS.is_toml(format_args!("\"{probability}\""))))
    }

    /// The probability that a cell from the second node to the first is lost.
    pub fn reverse_loss(self, probability: f64) -> Self {
        Self(self.0.with(link::REVERSE_LOSS.is_toml(format_args!("\"{probability}\""))))
    }
}

/// A connection, for [`Builder::connection`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ConnectionSpec(Table);

impl ConnectionSpec {
    /// A persistent ABR connection from one host to one or more others.
    pub fn new(name: &str, source: &str, leaves: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self(
            Table::default()
                .with(connection::NAME.is_name(name))
                .with(connection::SOURCE.is_name(source))
                .with(connection::LEAVES.lists(leaves)),
        )
    }

    /// When the source starts.
    pub fn start(self, start: Time) -> Self {
        Self(self.0.with(connection::START.is(start)))
    }

    /// Delays the start by a seeded random time of up to `jitter`.
    pub fn start_jitter(self, jitter: Time) -> Self {
        Self(self.0.with(connection::START_JITTER.is(jitter)))
    }

    /// When the source stops.
    pub fn stop(self, stop: Time) -> Self {
        Self(self.0.with(connection::STOP.is(stop)))
    }

    /// The peak cell rate.
    pub fn pcr(self, rate: CellRate) -> Self {
        Self(self.0.with(abr::PCR.is(rate)))
    }

    /// The initial cell rate.
    pub fn icr(self, rate: CellRate) -> Self {
        Self(self.0.with(abr::ICR.is(rate)))
    }

    /// The minimum cell rate.
    pub fn mcr(self, rate: CellRate) -> Self {
        Self(self.0.with(abr::MCR.is(rate)))
    }

    /// ABR in bursts. The first leaf requests the next one `pause` after a burst has arrived.
    pub fn bursty(self, burst_cells: u64, pause: Time) -> Self {
        self.traffic(Traffic::Bursty { burst_cells, pause })
    }

    /// Priority traffic that sends at `rate` for `on`, is silent for `off`, and repeats.
    pub fn vbr(self, rate: CellRate, on: Time, off: Time) -> Self {
        self.traffic(Traffic::Vbr { rate, on, off })
    }

    /// Priority traffic at a constant rate.
    pub fn cbr(self, rate: CellRate) -> Self {
        self.traffic(Traffic::Cbr { rate })
    }

    fn traffic(self, traffic: Traffic) -> Self {
        Self(self.0.with(write::traffic(traffic)))
    }
}

/// A change during the run, for [`Builder::event`].
#[derive(Clone, Debug)]
#[must_use]
pub struct EventSpec(Table);

impl EventSpec {
    /// The link between two nodes fails.
    pub fn link_down(a: &str, b: &str) -> Self {
        Self::new(word::LINK_DOWN, Self::ends(a, b))
    }

    /// The link between two nodes works again.
    pub fn link_up(a: &str, b: &str) -> Self {
        Self::new(word::LINK_UP, Self::ends(a, b))
    }

    /// The link between two nodes changes its bandwidth, in both directions.
    pub fn set_bandwidth(a: &str, b: &str, bandwidth: CellRate) -> Self {
        Self::new(word::SET_BANDWIDTH, Self::ends(a, b).with(event::BANDWIDTH.is(bandwidth)))
    }

    /// The link between two nodes changes to one bandwidth from `a` to `b`, and another back.
    pub fn set_bandwidths(a: &str, b: &str, forward: CellRate, reverse: CellRate) -> Self {
        Self(Self::set_bandwidth(a, b, forward).0.with(event::REVERSE_BANDWIDTH.is(reverse)))
    }

    /// A host becomes a leaf of a connection.
    pub fn join(connection: &str, leaf: &str) -> Self {
        Self::membership(word::JOIN, connection, leaf)
    }

    /// A leaf leaves a connection.
    pub fn leave(connection: &str, leaf: &str) -> Self {
        Self::membership(word::LEAVE, connection, leaf)
    }

    fn ends(a: &str, b: &str) -> Table {
        Table::default().with(event::ENDS.lists([a, b]))
    }

    fn membership(action: &'static str, connection: &str, leaf: &str) -> Self {
        Self::new(
            action,
            Table::default().with(event::CONNECTION.is_name(connection)).with(event::LEAF.is_name(leaf)),
        )
    }

    fn new(action: &'static str, table: Table) -> Self {
        Self(table.with(event::ACTION.is_word(action)))
    }
}
