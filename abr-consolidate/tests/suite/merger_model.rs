//! The merger against a naive model of it, and against its promises, on random logs.

use std::time::Duration;

use abr_consolidate::Merger;
use abr_consolidate::merger::{Config, Merge};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::seeded;

/// All times are multiples of this many milliseconds, so a model that looks at each such tick misses nothing.
const TICK: u64 = 50;

#[derive(Clone, Copy, Debug)]
enum Event {
    Report(u64),
    Join,
    Leave,
}

/// A time in milliseconds, a rate and a key.
type Message = (u64, u64, u8);

#[derive(Clone, Copy)]
struct Branch {
    key: u8,
    rate: Option<u64>,
    since: u64,
}

/// It keeps plain lists, and sorts or counts them whenever it needs an answer.
struct Model {
    config: Config,
    /// In the order that they joined.
    branches: Vec<Branch>,
    sent: Vec<Message>,
    has_report_since_empty: bool,
}

impl Model {
    fn expire(&mut self, now: u64) {
        self.branches.retain(|branch| now - branch.since < self.config.expiry.as_millis() as u64);
        self.has_report_since_empty &= !self.branches.is_empty();
    }

    fn apply(&mut self, now: u64, key: u8, event: Event) {
        let known = self.branches.iter_mut().find(|branch| branch.key == key);
        match (event, known) {
            (Event::Report(rate), Some(branch)) => (branch.rate, branch.since) = (Some(rate), now),
            (Event::Report(rate), None) => self.branches.push(Branch { key, rate: Some(rate), since: now }),
            (Event::Join, None) => self.branches.push(Branch { key, rate: None, since: now }),
            (Event::Join, Some(_)) => {}
            (Event::Leave, _) => self.branches.retain(|branch| branch.key != key),
        }
        self.has_report_since_empty |= matches!(event, Event::Report(_));
    }

    /// The rate and key that the reports alone give.
    fn followed(&self) -> Option<(u64, u8)> {
        let mut heard: Vec<_> = self.branches.iter().filter_map(|it| Some((it.rate?, it.key))).collect();
        let index = if self.config.merge == Merge::Min {
            heard.sort_by_key(|&(rate, _)| rate);
            self.config.ignore_slowest.min(heard.len().checked_sub(1)?)
        } else {
            heard.sort_by_key(|&(rate, _)| std::cmp::Reverse(rate));
            0
        };
        heard.get(index).map(|&(rate, key)| (rate.max(self.config.floor), key))
    }

    fn newcomer(&self) -> Option<u8> {
        self.branches.iter().find(|branch| branch.rate.is_none()).map(|branch| branch.key)
    }

    /// Whether going from one rate to the other is in the urgent direction.
    fn tightens(&self, from: u64, to: u64) -> bool {
        if self.config.merge == Merge::Min { to < from } else { to > from }
    }

    fn sent_within_a_second(&self, now: u64) -> u32 {
        self.sent.iter().filter(|&&(time, ..)| time + 1000 > now).count() as u32
    }

    fn poll(&self, now: u64) -> Option<Message> {
        let Some(&(last_time, last_rate, _)) = self.sent.last() else {
            return self.followed().map(|(rate, key)| (now, rate, key));
        };
        let (rate, key) = match (self.followed(), self.newcomer()) {
            (Some((rate, _)), Some(newcomer)) if self.tightens(rate, last_rate) => (last_rate, newcomer),
            (None, Some(newcomer)) if self.has_report_since_empty => (last_rate, newcomer),
            (followed, _) => followed?,
        };
        let (most, refresh) = (self.config.max_per_second, self.config.refresh.as_millis() as u64);
        let left_after = (most - self.sent_within_a_second(now)).checked_sub(1)?;
        let is_large = is_large_change(last_rate, rate);
        let is_urgent = is_large && self.tightens(last_rate, rate);
        let is_early = is_large && left_after >= most / 2 && u64::from(left_after) * refresh >= 1000;
        let is_refresh = now >= last_time + refresh && (left_after >= 1 || most == 1);
        (is_urgent || is_early || is_refresh).then_some((now, rate, key))
    }

    /// Checks what users are promised, given the merger's message at this tick. It does not consult `poll`.
    fn check_promises(&self, now: u64, message: Option<Message>) {
        let (most, in_use) = (self.config.max_per_second, self.sent_within_a_second(now));
        let (followed, last) = (self.followed().map(|(rate, _)| rate), self.sent.last());
        let is_urgent =
            |rate| last.is_none_or(|&(_, last, _)| is_large_change(last, rate) && self.tightens(last, rate));
        let Some((_, rate, key)) = message else {
            assert!(!followed.is_some_and(is_urgent) || in_use == most, "an urgent change waits");
            let is_late = last.is_some_and(|last| now >= last.0 + self.config.refresh.as_millis() as u64);
            assert!(followed.is_none() || !is_late || in_use >= (most - 1).max(1), "a refresh is late");
            return;
        };
        assert!(in_use < most, "the bound is broken");
        assert!(is_urgent(rate) || in_use + 1 < most || most == 1, "a routine message takes the last room");
        assert!(rate >= self.config.floor && self.branches.iter().any(|branch| branch.key == key));
        assert!(followed.is_none_or(|followed| !self.tightens(rate, followed)), "it passes a live branch");
        let eases = last.is_some_and(|&(_, last, _)| self.tightens(rate, last));
        assert!(!eases || self.newcomer().is_none(), "it does not wait for a newcomer");
    }
}

fn is_large_change(from: u64, to: u64) -> bool {
    from != to && from.abs_diff(to) * 20 >= from
}

fn config(spans: BoxedStrategy<Duration>, counts: Vec<u32>) -> impl Strategy<Value = Config> {
    let (merges, floors) = (select(vec![Merge::Min, Merge::Max]), select(vec![0, 0, 95]));
    (merges, spans.clone(), spans, select(counts), floors, select(vec![0, 0, 1, 3, usize::MAX])).prop_map(
        |all| {
            let mut it = Config::default();
            (it.merge, it.expiry, it.refresh, it.max_per_second, it.floor, it.ignore_slowest) = all;
            it
        },
    )
}

fn event(rates: impl Strategy<Value = u64>) -> impl Strategy<Value = (u8, Event)> {
    (
        0..6_u8,
        prop_oneof![6 => rates.prop_map(Event::Report), 1 => Just(Event::Join), 1 => Just(Event::Leave)],
    )
}

fn whole_ticks() -> BoxedStrategy<Duration> {
    select(vec![1, 4, 7, 20, 50]).prop_map(|ticks| Duration::from_millis(ticks * TICK)).boxed()
}

fn any_time() -> BoxedStrategy<Duration> {
    let edges =
        select(vec![Duration::from_nanos(1), Duration::MAX - Duration::from_millis(1), Duration::MAX]);
    prop_oneof![edges, (1..4000_u64).prop_map(Duration::from_millis)].boxed()
}

proptest! {
    #![proptest_config(seeded(1000))]

    /// The merger is polled only after events and at its own deadlines, and the model at every tick.
    #[test]
    fn it_sends_what_the_naive_model_does_and_keeps_its_promises(
        config in config(whole_ticks(), vec![1, 2, 3, 6, 10]),
        log in vec((select(vec![0, 0, 1, 1, 2, 9, 60]), event(prop_oneof![90..110_u64, 0..400_u64])), 0..80),
    ) {
        let mut merger = Merger::new(config).unwrap();
        let mut model = Model { config, branches: Vec::new(), sent: Vec::new(), has_report_since_empty: false };
        let step = |merger: &mut Merger<u8>, model: &mut Model, now: u64, is_polled: bool| {
            model.expire(now);
            let sent = is_polled.then(|| merger.poll(Duration::from_millis(now))).flatten();
            let sent = sent.map(|sent| (now, sent.rate, sent.branch));
            model.check_promises(now, sent);
            assert_eq!(sent, model.poll(now), "at {now} ms");
            assert_eq!(merger.len(), model.branches.len());
            model.sent.extend(sent);
        };
        let mut now = 0;
        for (ticks, (key, event)) in log {
            for _ in 0..ticks {
                now += TICK;
                let is_due = merger.poll_at().is_some_and(|due| due <= Duration::from_millis(now));
                step(&mut merger, &mut model, now, is_due);
            }
            apply(&mut merger, Duration::from_millis(now), key, event);
            model.apply(now, key, event);
            step(&mut merger, &mut model, now, true);
        }
    }

    #[test]
    fn no_time_or_rate_makes_it_panic_or_ask_to_be_polled_for_ever(
        config in config(any_time(), vec![1, 2, 10, u32::MAX]),
        log in vec((any_time(), event(select(vec![0, 1, 100, u64::MAX - 1, u64::MAX]))), 0..60),
    ) {
        let mut merger = Merger::new(config).unwrap();
        for (now, (key, event)) in log {
            apply(&mut merger, now, key, event);
            let _ = merger.poll(now);
            prop_assert!(merger.poll_at().is_none_or(|due| due > now));
            prop_assert_eq!(merger.poll(now), None);
        }
    }
}

fn apply(merger: &mut Merger<u8>, now: Duration, key: u8, event: Event) {
    match event {
        Event::Report(rate) => merger.report(now, key, rate),
        Event::Join => merger.join(now, key),
        Event::Leave => drop(merger.leave(now, &key)),
    }
}
