//! Every key of a scenario file.
//!
//! Parsing, suggestions, overrides and the schema all follow this one table. The rest of the crate names a
//! key by its constant here, such as [`link::BANDWIDTH`], whose type says what the value is.

use std::ops::Bound::{Excluded, Included};

use abr_cells::CellRate;
use abr_consolidate::Algorithm;

use super::kind::{Scalar, Section};
use super::quantity::PICOS_PER_METRE;
use super::typed::{
    self, FLAG, Key, KindOf, Length, Name, NamedTables, Names, Table, Tables, WORD, Word, count, count_from,
    keys, named_tables, names, number, rate_from, table, tables, time_from,
};
use crate::Time;

/// The version of the file format.
pub(crate) const VERSION: u64 = 1;

pub(crate) const LEAST_BANDWIDTH: CellRate = CellRate::from_mbps(0.01);

/// The path of `defaults.switch.algorithm`.
pub(crate) const DEFAULT_ALGORITHM_PATH: [&str; 3] =
    [top::DEFAULTS.spec.name, defaults::SWITCH.spec.name, switch::ALGORITHM.spec.name];

const ANY_TIME: KindOf<Time> = time_from(Time::ZERO);
const PERIOD: KindOf<Time> = time_from(Time::from_micros(1));
const ANY_RATE: KindOf<CellRate> = rate_from(CellRate::ZERO);
const CELL_RATE: KindOf<CellRate> = rate_from(CellRate::from_cells_per_second(1.0));
const LINK_RATE: KindOf<CellRate> = rate_from(LEAST_BANDWIDTH);
const FRACTION: KindOf<f64> = number(Included(0.0), Included(1.0));
const SHARE: KindOf<f64> = number(Excluded(0.0), Included(1.0));
const SLOPE: KindOf<f64> = number(Included(1.0), Included(100.0));
const CELLS: KindOf<u64> = count(1, u64::MAX);

const fn degrees(most: f64) -> KindOf<f64> {
    number(Included(-most), Included(most))
}

const fn micros(micros: u64) -> Scalar {
    Scalar::Time(Time::from_micros(micros))
}

/// Every section. A key in the wrong table is said to belong in the first section here that has it.
pub(crate) static SECTIONS: &[&Section] = &[
    &TOP,
    &SWITCH,
    &NAMED_SWITCH,
    &LINK,
    &CONNECTION,
    &TRAFFIC,
    &EVENT,
    &DEFAULTS,
    &LINK_DEFAULTS,
    &ABR_DEFAULTS,
];

pub(crate) static TOP: Section =
    Section { place: "at the top of the file, before any table", groups: &[top::ALL] };
pub(crate) static DEFAULTS: Section = Section { place: "in [defaults]", groups: &[defaults::ALL] };
pub(crate) static LINK: Section = Section { place: "in [[link]]", groups: &[link::OWN, link::SHARED] };
pub(crate) static LINK_DEFAULTS: Section = Section { place: "in [defaults.link]", groups: &[link::SHARED] };
pub(crate) static SWITCH: Section =
    Section { place: "in [defaults.switch] or [switch.NAME]", groups: &[switch::SHARED] };
pub(crate) static NAMED_SWITCH: Section =
    Section { place: "in [switch.NAME]", groups: &[switch::SHARED, switch::OWN] };
pub(crate) static CONNECTION: Section =
    Section { place: "in [[connection]]", groups: &[connection::ALL, abr::ALL] };
pub(crate) static ABR_DEFAULTS: Section = Section { place: "in [defaults.abr]", groups: &[abr::ALL] };
pub(crate) static TRAFFIC: Section =
    Section { place: "in a connection's `traffic`", groups: &[traffic::ALL] };
pub(crate) static EVENT: Section = Section { place: "in [[event]]", groups: &[event::ALL] };

/// The keys before any table, and the tables themselves.
pub(crate) mod top {
    use super::*;

    keys!(ALL = {
        VERSION: u64 = Key::new("version", count(super::VERSION, super::VERSION),
            "The version of the file format.").required();
        DURATION: Time = Key::new("duration", time_from(Time::TICK), "How long to simulate.").required();
        MEASURE_FROM: Time = Key::new("measure_from", ANY_TIME,
            "Where means, deviations, goodput and delay start.").words(&[word::HALF]);
        SEED: u64 = Key::new("seed", count(0, u64::MAX), "Seeds loss and start jitter.")
            .default(Scalar::Count(0));
        SWITCHES: Names = Key::new("switches", names(0), "The nodes that forward cells.");
        HOSTS: Names = Key::new("hosts", names(2), "The nodes that send and receive. They do not forward.")
            .required();
        DEFAULTS: Table = Key::new("defaults", table(&super::DEFAULTS),
            "Values for every link, switch or ABR connection.");
        SWITCH: NamedTables = Key::new("switch", named_tables(&super::NAMED_SWITCH),
            "The settings of single switches, by name.");
        LINK: Tables = Key::new("link", tables(&super::LINK), "The full-duplex links.");
        CONNECTION: Tables = Key::new("connection", tables(&super::CONNECTION),
            "The connections, unicast or multicast.").required();
        EVENT: Tables = Key::new("event", tables(&super::EVENT), "Changes during the run.");
    });
}

/// The tables in `[defaults]`.
pub(crate) mod defaults {
    use super::*;

    keys!(ALL = {
        LINK: Table = Key::new("link", table(&super::LINK_DEFAULTS), "Values for every link.");
        SWITCH: Table = Key::new("switch", table(&super::SWITCH), "Values for every switch.");
        ABR: Table = Key::new("abr", table(&super::ABR_DEFAULTS), "Values for every ABR connection.");
    });
}

/// The keys of a link. `[defaults.link]` takes only the shared ones.
pub(crate) mod link {
    use super::*;

    keys!(OWN = {
        ENDS: Names = Key::new("ends", typed::ENDS, "The two nodes that the link joins.").required();
    });

    keys!(SHARED = {
        BANDWIDTH: CellRate = Key::new("bandwidth", LINK_RATE, "The rate, cell headers included.")
            .default(Scalar::Rate(CellRate::from_mbps(149.76)));
        LENGTH: Length = Key::new("length", typed::LENGTH, "The distance, which a signal covers at 5 us/km.")
            .default(Scalar::Length(Time::from_picos(50_000 * PICOS_PER_METRE)));
        DELAY: Time = Key::new("delay", ANY_TIME, "The one-way propagation delay, in place of a length.");
        LOSS: f64 = Key::new("loss", FRACTION, "The probability that a cell is lost, RM cells included.")
            .default(Scalar::Number(0.0));
        REVERSE_BANDWIDTH: CellRate = Key::new("reverse_bandwidth", LINK_RATE,
            "The rate from the second of the ends to the first.").words(&[word::SAME]);
        REVERSE_LOSS: f64 = Key::new("reverse_loss", FRACTION,
            "The loss from the second of the ends to the first.").words(&[word::SAME]);
    });
}

/// The keys of a switch. `[defaults.switch]` takes only the shared ones.
pub(crate) mod switch {
    use super::*;

    keys!(SHARED = {
        ALGORITHM: Algorithm = Key::new("algorithm", typed::ALGORITHM,
            "How a branch point consolidates feedback.")
            .default(Scalar::Algorithm(Algorithm::ImmediateRate));
        OVERLOAD_FACTOR: f64 = Key::new("overload_factor", SHARE,
            "Feedback below this share of the reference is an overload.").default(Scalar::Number(0.95));
        OVERLOAD_REFERENCE: Word = Key::new("overload_reference", WORD,
            "The last ER sent upward, the source's CCR, or the lower.")
            .words(&[word::LAST_SENT, word::CURRENT_RATE, word::LOWER]);
        MAX_SKIP_INCREASE: u32 = Key::new("max_skip_increase", count_from(0),
            "A cap on SkipIncrease, for algorithms 6 and 7.").words(&[word::OFF]);
        BRANCH_TIMEOUT: Time = Key::new("branch_timeout", PERIOD,
            "How long algorithms 4 to 8 wait for a silent branch.").words(&[word::ADAPTIVE, word::OFF]);
        ALLOCATOR: Word = Key::new("allocator", WORD,
            "How ports compute explicit rates. With none, they only mark.")
            .words(&[word::ERICA, word::ERICA_PLUS, word::NONE]);
        TARGET_UTILIZATION: f64 = Key::new("target_utilization", SHARE,
            "The share of a link that ERICA fills. ERICA+ ignores it.").default(Scalar::Number(0.9));
        INTERVAL: Time = Key::new("interval", PERIOD,
            "A measurement interval ends after this long at the latest.").words(&[word::AUTO]);
        INTERVAL_CELLS: u32 = Key::new("interval_cells", count_from(1),
            "A measurement interval ends after this many ABR cells.").words(&[word::AUTO]);
        DELTA: f64 = Key::new("delta", FRACTION,
            "Up to this overload, all are offered the last interval's highest rate.")
            .default(Scalar::Number(0.1));
        LOAD_AVERAGING: f64 = Key::new("load_averaging", SHARE,
            "Averages the load, with this weight on the newest interval.").words(&[word::OFF]);
        ACTIVITY_DECAY: f64 = Key::new("activity_decay", number(Included(0.0), Excluded(1.0)),
            "The share of its activity that a connection keeps when unseen for an interval.")
            .words(&[word::OFF]);
        ACTIVE_ON_BRM: bool = Key::new("active_on_brm", FLAG,
            "Counts a connection as active on its BRMs too.").default(Scalar::Flag(false));
        MEASURE_RATES: bool = Key::new("measure_rates", FLAG,
            "Measures each connection's rate instead of trusting its CCR.").default(Scalar::Flag(false));
        TARGET_DELAY: Time = Key::new("target_delay", PERIOD, "The queueing delay that ERICA+ aims for.")
            .default(micros(500));
        DRAIN_STEEPNESS: f64 = Key::new("drain_steepness", SLOPE,
            "How steeply ERICA+ cuts capacity beyond the target delay (a).").default(Scalar::Number(1.15));
        EMPTY_QUEUE_FACTOR: f64 = Key::new("empty_queue_factor", SLOPE,
            "The factor on capacity that ERICA+ gives an empty queue (b).").default(Scalar::Number(1.05));
        DRAIN_LIMIT: f64 = Key::new("drain_limit", SHARE,
            "The lowest factor on capacity under ERICA+ (QDLF).").default(Scalar::Number(0.5));
        BUFFER_CELLS: u64 = Key::new("buffer_cells", CELLS,
            "The most ABR cells that may wait at one output port.").words(&[word::UNLIMITED]);
        EFCI_THRESHOLD: u64 = Key::new("efci_threshold", CELLS,
            "Marks EFCI in data cells while the ABR queue is at least this long.").words(&[word::OFF]);
        CI_THRESHOLD: u64 = Key::new("ci_threshold", CELLS,
            "Sets CI in BRMs while the ABR queue is at least this long.").words(&[word::OFF]);
        NI_THRESHOLD: u64 = Key::new("ni_threshold", CELLS,
            "Sets NI in BRMs while the ABR queue is at least this long.").words(&[word::OFF]);
        RM_PRIORITY: bool = Key::new("rm_priority", FLAG,
            "Sends RM cells ahead of ABR data, but not of VBR or CBR.").default(Scalar::Flag(false));
    });

    keys!(OWN = {
        LATITUDE: f64 = Key::new("latitude", degrees(90.0),
            "Where the map draws the switch, in degrees north.");
        LONGITUDE: f64 = Key::new("longitude", degrees(180.0),
            "Where the map draws the switch, in degrees east.");
    });
}

/// The keys of any connection.
pub(crate) mod connection {
    use super::*;

    keys!(ALL = {
        NAME: Name = Key::new("name", typed::NAME, "What results, events and settings call the connection.")
            .required();
        SOURCE: Name = Key::new("source", typed::NAME, "The host that sends.").required();
        LEAVES: Names = Key::new("leaves", names(1), "The hosts that receive from the start.").required();
        START: Time = Key::new("start", ANY_TIME, "When the source starts.").default(micros(0));
        START_JITTER: Time = Key::new("start_jitter", ANY_TIME,
            "Delays the start by a seeded random time of up to this.").default(micros(0));
        STOP: Time = Key::new("stop", ANY_TIME, "When the source stops.").words(&[word::NEVER]);
        TRAFFIC: Table = Key::new("traffic", table(&super::TRAFFIC), "What the source has to send.");
    });
}

/// The further keys of an ABR connection, which `[defaults.abr]` takes too.
pub(crate) mod abr {
    use super::*;

    keys!(ALL = {
        PCR: CellRate = Key::new("pcr", CELL_RATE,
            "The peak cell rate; by default the access link's bandwidth.").words(&[word::LINK]);
        ICR: CellRate = Key::new("icr", ANY_RATE, "The initial cell rate; by default PCR.")
            .words(&[word::PCR]);
        MCR: CellRate = Key::new("mcr", ANY_RATE, "The minimum cell rate.")
            .default(Scalar::Rate(CellRate::ZERO));
        RIF: f64 = Key::new("rif", SHARE,
            "A BRM with neither CI nor NI raises the rate by this share of PCR.")
            .default(Scalar::Number(1.0));
        RDF: f64 = Key::new("rdf", SHARE, "A BRM with CI cuts the rate by this share.")
            .default(Scalar::Number(0.0625));
        NRM: u32 = Key::new("nrm", count_from(2), "One cell in this many is an FRM.")
            .default(Scalar::Count(32));
        MRM: u32 = Key::new("mrm", count_from(1),
            "The cells that must follow an FRM before Trm can force the next.").default(Scalar::Count(2));
        TRM: Time = Key::new("trm", PERIOD, "A slow source sends an FRM after this long.")
            .default(micros(100_000));
        ADTF: Time = Key::new("adtf", PERIOD,
            "After this long without an FRM, a rate above ICR falls to ICR.").default(micros(500_000));
        CDF: f64 = Key::new("cdf", FRACTION,
            "After TBE / Nrm unanswered FRMs, each FRM cuts the rate by this share.")
            .default(Scalar::Number(0.0625));
        TBE: u32 = Key::new("tbe", count_from(1),
            "The cells that may be sent before feedback. It also caps ICR.")
            .default(Scalar::Count(16_777_215));
        TCR: CellRate = Key::new("tcr", CELL_RATE,
            "The rate of out-of-rate FRMs, which a source slower than this sends.")
            .default(Scalar::Rate(CellRate::from_cells_per_second(10.0)));
    });
}

/// The keys of a connection's `traffic`. The first decides which of the others apply.
pub(crate) mod traffic {
    use super::*;

    keys!(ALL = {
        KIND: Word = Key::new("kind", WORD,
            "Persistent and bursty traffic is ABR. VBR and CBR are served before it.")
            .words(&[word::PERSISTENT, word::BURSTY, word::VBR, word::CBR]);
        BURST_CELLS: u64 = Key::new("burst_cells", CELLS, "The data cells in each burst.")
            .only_for(&[word::BURSTY]);
        PAUSE: Time = Key::new("pause", ANY_TIME,
            "How long the first leaf waits, after a burst, to request the next.").only_for(&[word::BURSTY]);
        RATE: CellRate = Key::new("rate", CELL_RATE, "The rate while sending.")
            .only_for(&[word::VBR, word::CBR]);
        ON: Time = Key::new("on", PERIOD, "The length of each period of sending.").only_for(&[word::VBR]);
        OFF: Time = Key::new("off", ANY_TIME, "The length of each silence.").only_for(&[word::VBR]);
    });
}

/// The keys of an event. The first decides which of the others apply.
pub(crate) mod event {
    use super::*;

    keys!(ALL = {
        ACTION: Word = Key::new("action", WORD, "What happens.")
            .words(&[word::LINK_DOWN, word::LINK_UP, word::SET_BANDWIDTH, word::JOIN, word::LEAVE])
            .required();
        AT: Time = Key::new("at", ANY_TIME, "When it happens.").required();
        ENDS: Names = Key::new("ends", typed::ENDS, "The link's two nodes, in either order.")
            .only_for(&[word::LINK_DOWN, word::LINK_UP, word::SET_BANDWIDTH]);
        BANDWIDTH: CellRate = Key::new("bandwidth", LINK_RATE, "The link's new bandwidth.")
            .only_for(&[word::SET_BANDWIDTH]);
        REVERSE_BANDWIDTH: CellRate = Key::new("reverse_bandwidth", LINK_RATE,
            "Its new bandwidth from the second of these ends to the first.")
            .optional_for(&[word::SET_BANDWIDTH]);
        CONNECTION: Name = Key::new("connection", typed::NAME, "The connection whose tree changes.")
            .only_for(&[word::JOIN, word::LEAVE]);
        LEAF: Name = Key::new("leaf", typed::NAME, "The host that joins or leaves.")
            .only_for(&[word::JOIN, word::LEAVE]);
    });
}

/// The words that keys take. A key's [`Key::words`] lists its own.
pub(crate) mod word {
    pub(crate) const ADAPTIVE: &str = "adaptive";
    pub(crate) const AUTO: &str = "auto";
    pub(crate) const BURSTY: &str = "bursty";
    pub(crate) const CBR: &str = "cbr";
    pub(crate) const CURRENT_RATE: &str = "current-rate";
    pub(crate) const ERICA: &str = "erica";
    pub(crate) const ERICA_PLUS: &str = "erica+";
    pub(crate) const HALF: &str = "half";
    pub(crate) const JOIN: &str = "join";
    pub(crate) const LAST_SENT: &str = "last-sent";
    pub(crate) const LEAVE: &str = "leave";
    pub(crate) const LINK: &str = "link";
    pub(crate) const LINK_DOWN: &str = "link-down";
    pub(crate) const LINK_UP: &str = "link-up";
    pub(crate) const LOWER: &str = "lower";
    pub(crate) const NEVER: &str = "never";
    pub(crate) const NONE: &str = "none";
    pub(crate) const OFF: &str = "off";
    pub(crate) const PCR: &str = "pcr";
    pub(crate) const PERSISTENT: &str = "persistent";
    pub(crate) const SAME: &str = "same";
    pub(crate) const SET_BANDWIDTH: &str = "set-bandwidth";
    pub(crate) const UNLIMITED: &str = "unlimited";
    pub(crate) const VBR: &str = "vbr";
}
