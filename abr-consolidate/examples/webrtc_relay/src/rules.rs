//! The merger, and three other relays' rules to compare it with. Those are written from descriptions of how
//! the relays behave, and share no code with them.

use std::collections::BTreeMap;
use std::time::Duration;

use abr_consolidate::Merger;
use abr_consolidate::merger::Config;
use clap::ValueEnum;

pub type ViewerId = u64;

const SECOND: Duration = Duration::from_secs(1);
/// REMB has no way to say "no limit", so this stands for it. It is a power of two, which REMB carries exactly.
const NO_LIMIT: u64 = 1 << 30;

/// A rate for the source, in bits per second, and the viewer that sets it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Message {
    pub rate: u64,
    pub viewer: Option<ViewerId>,
}

impl Message {
    fn set_by(viewer: ViewerId, rate: u64) -> Self {
        Self { rate, viewer: Some(viewer) }
    }
}

/// A way to merge the viewers' rates. The methods are those of [`Merger`].
pub trait Rule {
    fn join(&mut self, _now: Duration, _viewer: ViewerId) {}
    fn report(&mut self, now: Duration, viewer: ViewerId, rate: u64);
    fn leave(&mut self, _now: Duration, _viewer: ViewerId) {}
    fn poll(&mut self, now: Duration) -> Option<Message>;
    fn poll_at(&self) -> Option<Duration>;
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum RuleName {
    /// abr-consolidate's merger
    Merger,
    /// Once a second, the lowest report of that second
    Janus,
    /// Once a second, the lowest of each viewer's latest, good for 30 s, and at least 204,800 bit/s
    Galene,
    /// At every change, the lowest of each viewer's latest, good for 10 s
    Kurento,
}

impl RuleName {
    pub fn build(self, merger: Config) -> Result<Box<dyn Rule>, abr_consolidate::Error> {
        Ok(match self {
            Self::Merger => {
                let merger = Merger::new(merger)?;
                Box::new(Merging { unused: merger.clone(), merger, last_message: None })
            }
            Self::Janus => Box::new(Janus::default()),
            Self::Galene => {
                Box::new(Galene { latest: Latest::good_for(30 * SECOND), ticks: Ticks::default() })
            }
            Self::Kurento => Box::new(Kurento { latest: Latest::good_for(10 * SECOND), last_rate: None }),
        })
    }
}

/// The merger, and what a relay does once its last viewer has gone. The merger then has nothing to say, but a
/// publisher keeps the last rate for ever, and a relay upstream until it expires. So the limit is lifted.
struct Merging {
    merger: Merger<ViewerId>,
    /// A merger that has seen nothing, to start again with.
    unused: Merger<ViewerId>,
    last_message: Option<Duration>,
}

impl Merging {
    /// When to say that there is no limit. That takes the place of each refresh.
    fn release_at(&self) -> Option<Duration> {
        self.last_message.filter(|_| self.merger.is_empty()).map(|sent| sent + SECOND)
    }
}

impl Rule for Merging {
    fn join(&mut self, now: Duration, viewer: ViewerId) {
        self.merger.join(now, viewer);
    }

    fn report(&mut self, now: Duration, viewer: ViewerId, rate: u64) {
        self.merger.report(now, viewer, rate);
    }

    fn leave(&mut self, now: Duration, viewer: ViewerId) {
        self.merger.leave(now, &viewer);
    }

    fn poll(&mut self, now: Duration) -> Option<Message> {
        let message = match self.merger.poll(now) {
            Some(merged) => Message::set_by(merged.branch, merged.rate),
            None if self.release_at()? <= now => {
                self.merger = self.unused.clone();
                Message { rate: NO_LIMIT, viewer: None }
            }
            None => return None,
        };
        self.last_message = Some(now);
        Some(message)
    }

    fn poll_at(&self) -> Option<Duration> {
        self.merger.poll_at().or(self.release_at())
    }
}

/// A timer that fires once a second.
#[derive(Default)]
struct Ticks {
    next: Duration,
}

impl Ticks {
    fn fire(&mut self, now: Duration) -> Option<()> {
        (now >= self.next).then(|| self.next = Duration::from_secs(now.as_secs() + 1))
    }
}

/// Each viewer's latest report, until it is too old.
struct Latest {
    lifetime: Duration,
    /// By viewer: when the report expires, and its rate.
    reports: BTreeMap<ViewerId, (Duration, u64)>,
}

impl Latest {
    fn good_for(lifetime: Duration) -> Self {
        Self { lifetime, reports: BTreeMap::new() }
    }

    fn store(&mut self, now: Duration, viewer: ViewerId, rate: u64) {
        self.reports.insert(viewer, (now + self.lifetime, rate));
    }

    fn lowest(&mut self, now: Duration) -> Option<Message> {
        self.reports.retain(|_, &mut (expires, _)| expires > now);
        self.reports.iter().map(|(&viewer, &(_, rate))| Message::set_by(viewer, rate)).min()
    }
}

#[derive(Default)]
struct Janus {
    lowest: Option<Message>,
    ticks: Ticks,
}

impl Rule for Janus {
    fn report(&mut self, _: Duration, viewer: ViewerId, rate: u64) {
        self.lowest = self.lowest.into_iter().chain([Message::set_by(viewer, rate)]).min();
    }

    fn poll(&mut self, now: Duration) -> Option<Message> {
        self.ticks.fire(now)?;
        self.lowest.take()
    }

    fn poll_at(&self) -> Option<Duration> {
        Some(self.ticks.next)
    }
}

struct Galene {
    latest: Latest,
    ticks: Ticks,
}

impl Rule for Galene {
    fn report(&mut self, now: Duration, viewer: ViewerId, rate: u64) {
        self.latest.store(now, viewer, rate);
    }

    fn leave(&mut self, _: Duration, viewer: ViewerId) {
        self.latest.reports.remove(&viewer);
    }

    fn poll(&mut self, now: Duration) -> Option<Message> {
        const FLOOR: u64 = 204_800;
        self.ticks.fire(now)?;
        self.latest.lowest(now).map(|lowest| Message { rate: lowest.rate.max(FLOOR), ..lowest })
    }

    fn poll_at(&self) -> Option<Duration> {
        Some(self.ticks.next)
    }
}

struct Kurento {
    latest: Latest,
    last_rate: Option<u64>,
}

impl Rule for Kurento {
    fn report(&mut self, now: Duration, viewer: ViewerId, rate: u64) {
        self.latest.store(now, viewer, rate);
    }

    fn leave(&mut self, _: Duration, viewer: ViewerId) {
        self.latest.reports.remove(&viewer);
    }

    fn poll(&mut self, now: Duration) -> Option<Message> {
        self.latest.lowest(now).filter(|lowest| self.last_rate.replace(lowest.rate) != Some(lowest.rate))
    }

    fn poll_at(&self) -> Option<Duration> {
        self.latest.reports.values().map(|&(expires, _)| expires).min()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Viewer 1 reports 900 kbit/s twice a second. Viewer 2 reports 500 and then 100, and falls silent.
    /// Returns the millisecond and kbit/s of each message that changes the rate, and the number of messages.
    fn changes(name: RuleName) -> (Vec<(u64, u64)>, usize) {
        let (mut rule, mut sent) = (name.build(Config::default()).unwrap(), Vec::new());
        for millis in (0..40_000).step_by(100) {
            let now = Duration::from_millis(millis);
            let report = match millis {
                100 => Some((2, 500_000)),
                1300 => Some((2, 100_000)),
                _ => (millis % 500 == 200).then_some((1, 900_000)),
            };
            report.into_iter().for_each(|(viewer, rate)| rule.report(now, viewer, rate));
            if report.is_some() || rule.poll_at().is_some_and(|due| due <= now) {
                sent.extend(rule.poll(now).map(|message| (millis, message.rate / 1000)));
            }
        }
        let messages = sent.len();
        sent.dedup_by_key(|&mut (_, rate)| rate);
        (sent, messages)
    }

    #[test]
    fn the_limit_is_lifted_once_the_last_viewer_has_gone() {
        let mut rule = RuleName::Merger.build(Config::default()).unwrap();
        assert_eq!((rule.poll(SECOND), rule.poll_at()), (None, None));
        rule.report(SECOND, 1, 100);
        assert_eq!(rule.poll(SECOND), Some(Message::set_by(1, 100)));
        rule.leave(SECOND, 1);
        assert_eq!((rule.poll(SECOND), rule.poll_at()), (None, Some(2 * SECOND)));
        assert_eq!(rule.poll(2 * SECOND), Some(Message { rate: NO_LIMIT, viewer: None }));

        rule.join(2 * SECOND, 2);
        rule.report(2 * SECOND, 3, 900);
        assert_eq!(rule.poll(2 * SECOND), Some(Message::set_by(3, 900)));
    }

    #[test]
    fn each_rule_slows_down_and_recovers_when_its_description_says() {
        assert_eq!(changes(RuleName::Merger), (vec![(100, 500), (1300, 100), (6300, 900)], 41));
        assert_eq!(changes(RuleName::Janus), (vec![(1000, 500), (2000, 100), (3000, 900)], 39));
        assert_eq!(changes(RuleName::Galene), (vec![(1000, 500), (2000, 204), (32_000, 900)], 39));
        assert_eq!(changes(RuleName::Kurento), (vec![(100, 500), (1300, 100), (11_300, 900)], 3));
    }
}
