//! A digest of all that can change a network's results, and the reasons why its other settings cannot.
//!
//! The digest is taken of a copy of the model in which every ignored setting has been *blanked*, that is,
//! given a fixed value.

use std::collections::BTreeSet;
use std::fmt::{self, Write};
use std::hash::{DefaultHasher, Hash, Hasher};

use abr_cells::CellRate;
use abr_consolidate::{Algorithm, BranchTimeout};

use crate::network::{PortId, Tree};
use crate::scenario::keys::{abr, connection, link, switch, top, word};
use crate::scenario::model::{Abr, Action, Model, Switch};
use crate::{Network, Time};

/// A key that cannot change the results.
pub(super) struct Ignored<'a> {
    /// The path of its table, such as `switch` and a name. It is only `event` for an event, and empty for a
    /// key at the top of the file.
    pub table: &'a [&'a str],
    /// None if the whole table is ignored.
    pub key: Option<&'static str>,
    pub reason: Reason,
}

/// The work that the routes give a switch, which decides which of its keys matter.
#[derive(Clone, Copy, Default)]
struct Duties {
    carries_abr: bool,
    forks: bool,
    /// Whether CBR, VBR, MCRs or BRMs take a part of some port, which makes automatic intervals longer.
    has_fixed_load: bool,
}

/// A digest that is the same for networks that differ only in ignored settings, each of which is told to
/// `tell`. The seed is left out. A setting that this does not know of counts as one that matters.
pub(super) fn effect(network: &Network, mut tell: impl FnMut(Ignored<'_>)) -> u64 {
    let (original, mut hasher) = (network.model(), TextHasher::default());
    let mut is_used = vec![false; 2 * original.links.len()];
    for tree in network.trees() {
        for hop in &tree.hops {
            is_used[hop.port.index()] = true;
            is_used[hop.port.reverse().index()] |= tree.is_abr();
            hop.port.index().hash(&mut hasher.0);
        }
        write!(hasher, "{:?}", tree.initial_rate).ok();
    }

    let mut model = original.clone();
    for ((switch, node), duties) in model.switches.iter_mut().zip(&original.nodes).zip(duties(network)) {
        let table = &[top::SWITCH.name, &node.name];
        blank_switch(switch, duties, |key, reason| tell(Ignored { table, key: Some(key), reason }));
    }
    for node in &mut model.nodes {
        if node.position.take().is_some() {
            for key in [switch::LATITUDE.name, switch::LONGITUDE.name] {
                tell(Ignored {
                    table: &[top::SWITCH.name, &node.name],
                    key: Some(key),
                    reason: Reason::OnlyDrawn,
                });
            }
        }
    }
    for (connection, tree) in
        model.connections.iter_mut().zip(network.trees()).filter(|(_, tree)| tree.is_abr())
    {
        let table = &[top::CONNECTION.name, &connection.name];
        blank_source(&mut connection.abr, tree, original, |key, reason| {
            tell(Ignored { table, key: Some(key), reason })
        });
        if connection.stop.take_if(|stop| *stop > original.duration).is_some() {
            tell(Ignored { table, key: Some(connection::STOP.name), reason: Reason::AfterTheEnd });
        }
    }
    blank_links(&mut model, original, &is_used, &mut tell);
    if !is_random(network) {
        tell(Ignored { table: &[], key: Some(top::SEED.name), reason: Reason::NothingRandom });
    }
    model.seed = 0;
    model.measure_from = Some(network.scenario().measure_from());

    // A large network has few different switches, and describing each would take long.
    for alike in std::mem::take(&mut model.switches).chunk_by(|a, b| a == b) {
        write!(hasher, "{} {:?}", alike.len(), alike[0]).ok();
    }
    write!(hasher, "{model:?}").ok();
    hasher.0.finish()
}

/// Whether the seed can change the results.
fn is_random(network: &Network) -> bool {
    let model = network.model();
    let loses = |tree: &Tree, port: PortId| {
        port.loss(model) > 0.0 || tree.is_abr() && port.reverse().loss(model) > 0.0
    };
    model.connections.iter().any(|connection| connection.start_jitter > Time::ZERO)
        || network.trees().iter().any(|tree| tree.hops.iter().any(|hop| loses(tree, hop.port)))
}

/// The duties of each node.
fn duties(network: &Network) -> Vec<Duties> {
    let model = network.model();
    let (mut duties, mut carries_abr) =
        (vec![Duties::default(); model.nodes.len()], vec![false; 2 * model.links.len()]);
    for tree in network.trees() {
        for hop in &tree.hops {
            carries_abr[hop.port.index()] |= tree.is_abr();
            duties[hop.port.from(model)].carries_abr |= tree.is_abr();
        }
        tree.forks().for_each(|hop| duties[tree.hops[hop].port.to(model)].forks = true);
    }
    for tree in network.trees() {
        for hop in &tree.hops {
            duties[hop.port.from(model)].has_fixed_load |= !tree.is_abr()
                || tree.minimum_rate > CellRate::ZERO
                || carries_abr[hop.port.reverse().index()];
        }
    }
    duties
}

/// If there is a `$reason`, blanks each `$field`, and tells `$tell` that its `$key` is ignored.
macro_rules! blank {
    ($tell:ident, $reason:expr, $($key:expr => $field:expr),+ $(,)?) => {
        if let Some(reason) = $reason {
            $($field = Default::default(); $tell($key.name, reason);)+
        }
    };
}

fn blank_switch(switch: &mut Switch, duties: Duties, mut tell: impl FnMut(&'static str, Reason)) {
    let no_abr = (!duties.carries_abr).then_some(Reason::NoAbr);
    let no_fork = (!duties.forks).then_some(Reason::NoBranchPoint);
    let algorithm = switch.algorithm;
    let ignored_by =
        |is_ignored: bool| no_fork.or(is_ignored.then_some(Reason::Algorithm(algorithm.number())));
    let never_waits = !algorithm.waits_for_branches();
    let sees_no_overload = !algorithm.tests_for_overload();
    let never_skips = !algorithm.skips_increases();

    // Without an allocator, the end of an interval is still when a port reads its queue.
    let marks_brms = switch.ci_threshold.or(switch.ni_threshold).is_some();
    let has_adaptive_timeout =
        ignored_by(never_waits).is_none() && switch.consolidation.branch_timeout == BranchTimeout::Adaptive;
    let erica = &mut switch.erica;
    let lengthens_intervals = duties.has_fixed_load && (erica.auto_interval || erica.auto_interval_cells);
    let no_allocator = |times_queue_readings: bool| {
        let reason =
            if times_queue_readings { Reason::OnlyTimesReadings } else { Reason::Allocator(word::NONE) };
        no_abr.or((!switch.allocates).then_some(reason))
    };
    let (is_plus, sizes_intervals) =
        (erica.queue_control.is_some(), lengthens_intervals && (marks_brms || has_adaptive_timeout));
    let no_target = no_allocator(sizes_intervals).or(is_plus.then_some(Reason::Allocator(word::ERICA_PLUS)));
    let no_queue_control = no_allocator(false).or((!is_plus).then_some(Reason::Allocator(word::ERICA)));
    let no_interval = if marks_brms { no_abr } else { no_allocator(has_adaptive_timeout) };

    let config = &mut switch.consolidation;
    blank!(tell, ignored_by(sees_no_overload),
        switch::OVERLOAD_FACTOR => config.overload_factor,
        switch::OVERLOAD_REFERENCE => config.overload_reference);
    blank!(tell, ignored_by(never_skips), switch::MAX_SKIP_INCREASE => config.max_skip_increase);
    blank!(tell, ignored_by(never_waits), switch::BRANCH_TIMEOUT => config.branch_timeout);
    blank!(tell, no_target, switch::TARGET_UTILIZATION => erica.target_utilization);
    blank!(tell, no_allocator(sizes_intervals), switch::DELTA => erica.delta);
    blank!(tell, no_interval,
        switch::INTERVAL => (erica.interval, erica.auto_interval),
        switch::INTERVAL_CELLS => (erica.interval_cells, erica.auto_interval_cells));
    blank!(tell, no_allocator(false),
        switch::LOAD_AVERAGING => erica.load_averaging,
        switch::ACTIVITY_DECAY => erica.activity_decay,
        switch::ACTIVE_ON_BRM => erica.active_on_brm,
        switch::MEASURE_RATES => erica.measure_rates);
    blank!(tell, no_queue_control,
        switch::TARGET_DELAY => erica.queue_control,
        switch::DRAIN_STEEPNESS => erica.queue_control,
        switch::EMPTY_QUEUE_FACTOR => erica.queue_control,
        switch::DRAIN_LIMIT => erica.queue_control);
    blank!(tell, no_abr,
        switch::ALLOCATOR => switch.allocates,
        switch::BUFFER_CELLS => switch.buffer_cells,
        switch::EFCI_THRESHOLD => switch.efci_threshold,
        switch::CI_THRESHOLD => switch.ci_threshold,
        switch::NI_THRESHOLD => switch.ni_threshold,
        switch::RM_PRIORITY => switch.rm_priority);
    if let Some(reason) = no_fork {
        switch.algorithm = Algorithm::None;
        tell(switch::ALGORITHM.name, reason);
    }
}

fn blank_source(abr: &mut Abr, tree: &Tree, model: &Model, mut tell: impl FnMut(&'static str, Reason)) {
    let mut switches = tree.hops.iter().filter_map(|hop| hop.port.switch(model));
    let hears_ci = switches.any(|switch| switch.efci_threshold.or(switch.ci_threshold).is_some());
    // Source rule 6 counts Nrm cells for each FRM, even for one that Trm has brought forward.
    let (seconds, nrm) = (model.duration.seconds(), f64::from(abr.nrm));
    let most_frms = 2.0 + seconds * (tree.peak_rate.cells_per_second() / nrm + 1.0 / abr.trm.seconds());
    let is_tbe_far = most_frms * nrm < f64::from(abr.tbe);
    let is_never_slow = abr.tcr <= tree.minimum_rate;
    let no_fall_to_icr = (tree.initial_rate >= tree.peak_rate).then_some(Reason::IcrIsPcr);

    blank!(tell, (!hears_ci).then_some(Reason::NoCi), abr::RDF => abr.rdf);
    // TBE also caps ICR, but the tree's initial rate is in the digest.
    blank!(tell, (is_tbe_far || abr.cdf == 0.0).then_some(Reason::NoCutoff),
        abr::CDF => abr.cdf,
        abr::TBE => abr.tbe);
    blank!(tell, no_fall_to_icr.or((abr.adtf > model.duration).then_some(Reason::LongerThanRun)),
        abr::ADTF => abr.adtf);
    blank!(tell, (abr.mrm >= abr.nrm - 1).then_some(Reason::NrmComesFirst),
        abr::TRM => abr.trm,
        abr::MRM => abr.mrm);
    blank!(tell, is_never_slow.then_some(Reason::NeverBelowTcr), abr::TCR => abr.tcr);
}

/// Blanks the links that no cell crosses, and drops the events that cannot matter. `is_used` is indexed by
/// port.
fn blank_links(model: &mut Model, original: &Model, is_used: &[bool], tell: &mut impl FnMut(Ignored<'_>)) {
    let (is_used, _) = is_used.as_chunks::<2>();
    for (link, ways) in model.links.iter_mut().zip(is_used) {
        let mut ends = link.ends.map(|node| original.nodes[node].name.as_str());
        ends.sort_unstable();
        let table = &[top::LINK.name, ends[0], ends[1]];
        if *ways == [false; 2] {
            // Its delay may be why no route takes it, but the routes are in the digest.
            (link.bandwidth, link.delay, link.loss) = Default::default();
            tell(Ignored { table, key: None, reason: Reason::UnusedLink });
            continue;
        }
        let keys = [link::LOSS.name, link::REVERSE_LOSS.name];
        for ((loss, key), _) in link.loss.iter_mut().zip(keys).zip(ways).filter(|way| !way.1) {
            *loss = 0.0;
            tell(Ignored { table, key: Some(key), reason: Reason::UnusedDirection });
        }
    }
    model.events.retain(|event| {
        let reason = match event.action {
            _ if event.at > original.duration => Reason::AfterTheEnd,
            Action::LinkDown(link) | Action::LinkUp(link) | Action::SetBandwidth(link, _)
                if is_used[link] == [false; 2] =>
            {
                Reason::UnusedLink
            }
            _ => return true,
        };
        tell(Ignored { table: &[top::EVENT.name], key: None, reason });
        false
    });
}

/// A model holds floats, which have no hash, so its text is hashed.
#[derive(Default)]
struct TextHasher(DefaultHasher);

impl Write for TextHasher {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.write(text.as_bytes());
        Ok(())
    }
}

/// Why a key is ignored. The order matters: [`explain`] takes the first three to be the user's choices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reason {
    /// This algorithm ignores the key. It is given by its number, which is 0 for none.
    Algorithm(u8),
    Allocator(&'static str),
    /// There is no allocator, but the key helps to size the intervals, at whose ends queues are read.
    OnlyTimesReadings,
    NoBranchPoint,
    NoAbr,
    NoCi,
    NoCutoff,
    IcrIsPcr,
    LongerThanRun,
    NrmComesFirst,
    NeverBelowTcr,
    UnusedLink,
    UnusedDirection,
    AfterTheEnd,
    NothingRandom,
    OnlyDrawn,
}

/// The words that follow an idle key's name in its warning, if there is any reason.
pub(super) fn explain(reasons: &BTreeSet<Reason>) -> Option<String> {
    let (mut algorithms, mut allocators, mut others) = (Vec::new(), BTreeSet::new(), Vec::new());
    // Most networks have switches with little to do, which is worth saying only if there is no other cause.
    let has_choice = reasons.first().is_some_and(|first| *first <= Reason::OnlyTimesReadings);
    for &reason in reasons {
        match reason {
            Reason::Algorithm(0) => algorithms.push("none".to_owned()),
            Reason::Algorithm(number) => algorithms.push(number.to_string()),
            Reason::Allocator(name) => allocators.extend([name.to_owned()]),
            Reason::OnlyTimesReadings => allocators.extend(["none".to_owned()]),
            Reason::NoBranchPoint | Reason::NoAbr if has_choice => {}
            Reason::NoBranchPoint => others.push("no ABR connection branches where it applies"),
            Reason::NoAbr => others.push("no ABR connection passes where it applies"),
            Reason::NoCi => others.push("no switch on the way has an efci_threshold or a ci_threshold"),
            Reason::NoCutoff => others.push("no run can send tbe cells without feedback, or cdf is 0"),
            Reason::IcrIsPcr => others.push("ICR is PCR, so no rate can fall to it"),
            Reason::LongerThanRun => others.push("it is longer than the run"),
            Reason::NrmComesFirst => {
                others.push("mrm is at least nrm - 1, so trm never brings an FRM forward")
            }
            Reason::NeverBelowTcr => others.push("MCR keeps the rate from falling below it"),
            Reason::UnusedLink => others.push("no connection uses the link"),
            Reason::UnusedDirection => others.push("no cell crosses the link in that direction"),
            Reason::AfterTheEnd => others.push("it comes after the end of the run"),
            Reason::NothingRandom => others.push("there is no loss and no start_jitter"),
            Reason::OnlyDrawn => others.push("a position only places a switch on the map"),
        }
    }
    let causes = [ignored_by("algorithm", algorithms), ignored_by("allocator", Vec::from_iter(allocators))];
    let causes: Vec<_> = causes.into_iter().flatten().chain(others.into_iter().map(str::to_owned)).collect();
    let exception =
        if reasons.contains(&Reason::OnlyTimesReadings) { " but when ports read their queues" } else { "" };
    (!causes.is_empty()).then(|| format!("changes nothing{exception}: {}", causes.join(", and ")))
}

fn ignored_by(noun: &str, mut names: Vec<String>) -> Option<String> {
    let last = names.pop()?;
    Some(match &names[..] {
        [] => format!("{noun} {last} ignores it"),
        names => format!("{noun}s {} and {last} ignore it", names.join(", ")),
    })
}
