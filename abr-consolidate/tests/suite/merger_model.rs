//! The merger against a naive model of it, and against its promises, on random logs.

use std::time::Duration;

use abr_consolidate::Merger;
use abr_consolidate::merger::{Config, Merge, Refusal};
use proptest::collection::vec;
use proptest::option;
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

/// How the caller makes an event's call. All but the first must change nothing but the times of the polls.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Manner {
    Exact,
    /// No poll follows the event at once.
    Unpolled,
    /// If the event is a join, the polls that were due since the last event are missed.
    AfterMissedPolls,
    /// The event has this wrong time.
    Stamped(Duration),
}

/// The ticks since the last event, then the event's key, its kind and its manner.
type Line = (u32, (u8, Event), Manner);

/// A time in milliseconds, a rate and a key.
type Message = (u64, u64, u8);

#[derive(Clone)]
struct Branch {
    key: u8,
    rate: Option<u64>,
    since: u64,
    /// All that the reports have allowed since it joined, if it is a newcomer.
    allowed: Vec<Option<u64>>,
}

/// It keeps plain lists, and sorts or counts them whenever it needs an answer.
#[derive(Default)]
struct Model {
    config: Config,
    /// In the order that they joined.
    branches: Vec<Branch>,
    /// When each guarded key left, in that order.
    departed: Vec<(u64, u8)>,
    sent: Vec<Message>,
    has_report_since_empty: bool,
    /// What the reports have allowed after each change, and when.
    history: Vec<(u64, Option<u64>)>,
}

impl Model {
    fn expire(&mut self, now: u64) {
        let guard = self.config.leave_guard.unwrap_or_default().as_millis() as u64;
        self.departed.retain(|&(left, _)| now - left < guard);
        self.branches.retain(|branch| now - branch.since < self.config.expiry.as_millis() as u64);
        self.note_change(now);
    }

    fn apply(&mut self, now: u64, key: u8, event: Event) -> Result<(), Refusal> {
        let is_full = self.config.max_branches == Some(self.branches.len());
        let is_guarded = self.departed.iter().any(|&(_, departed)| departed == key);
        let new = |rate| Branch { key, rate, since: now, allowed: Vec::new() };
        match (event, self.branches.iter_mut().find(|branch| branch.key == key)) {
            (Event::Report(_), None) if is_guarded => return Err(Refusal::JustLeft),
            (Event::Report(_) | Event::Join, None) if is_full => return Err(Refusal::Full),
            (Event::Report(rate), Some(branch)) => (branch.rate, branch.since) = (Some(rate), now),
            (Event::Report(rate), None) => self.branches.push(new(Some(rate))),
            (Event::Join, None) => {
                self.departed.retain(|&(_, departed)| departed != key);
                self.branches.push(new(None));
            }
            (Event::Join, Some(_)) | (Event::Leave, None) => {}
            (Event::Leave, Some(_)) => {
                self.branches.retain(|branch| branch.key != key);
                self.departed.extend(self.config.leave_guard.map(|_| (now, key)));
                if self.config.max_branches.is_some_and(|cap| self.departed.len() > cap) {
                    self.departed.remove(0);
                }
            }
        }
        self.has_report_since_empty |= matches!(event, Event::Report(_));
        self.note_change(now);
        Ok(())
    }

    fn note_change(&mut self, now: u64) {
        self.has_report_since_empty &= !self.branches.is_empty();
        let allowed = self.followed().map(|(rate, _)| rate);
        self.history.push((now, allowed));
        let newcomers = self.branches.iter_mut().filter(|branch| branch.rate.is_none());
        newcomers.for_each(|newcomer| newcomer.allowed.push(allowed));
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

    fn newcomers(&self) -> impl Iterator<Item = &Branch> {
        self.branches.iter().filter(|branch| branch.rate.is_none())
    }

    /// The rate at which a newcomer counts: the furthest that the last one sent may move without its report.
    fn stand_in(&self, newcomer: &Branch) -> Option<u64> {
        if let Some(initial) = self.config.initial_rate {
            return Some(initial.max(self.config.floor));
        }
        let &(_, last, _) = self.sent.last().filter(|_| self.has_report_since_empty)?;
        let was_always_allowed =
            |&rate: &u64| newcomer.allowed.iter().all(|it| it.is_some_and(|it| !self.tightens(rate, it)));
        let due = newcomer.allowed.iter().flatten().copied().find(was_always_allowed);
        Some(due.filter(|&due| self.tightens(due, last)).unwrap_or(last))
    }

    /// The rate, its key, and whether that is a newcomer. The first of equals wins.
    fn merged(&self) -> Option<(u64, u8, bool)> {
        let held = self.newcomers().filter_map(|it| Some((self.stand_in(it)?, it.key, true)));
        let all = self.followed().map(|(rate, key)| (rate, key, false)).into_iter().chain(held);
        all.reduce(|best, next| if self.tightens(best.0, next.0) { next } else { best })
    }

    /// Whether going from one rate to the other is in the urgent direction.
    fn tightens(&self, from: u64, to: u64) -> bool {
        if self.config.merge == Merge::Min { to < from } else { to > from }
    }

    fn sent_within_a_second(&self, now: u64) -> u32 {
        self.sent.iter().filter(|&&(time, ..)| time + 1000 > now).count() as u32
    }

    fn poll(&self, now: u64) -> Option<Message> {
        let (rate, key, _) = self.merged()?;
        let Some(&(last_time, last_rate, _)) = self.sent.last() else { return Some((now, rate, key)) };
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
        let initial =
            self.newcomers().next().and(self.config.initial_rate).map(|it| it.max(self.config.floor));
        let limits = self.followed().map(|(rate, _)| rate).into_iter().chain(initial);
        let followed = limits.reduce(|one, other| if self.tightens(one, other) { other } else { one });
        let last = self.sent.last();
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
        if last.is_some_and(|&(_, last, _)| self.tightens(rate, last)) && initial.is_none() {
            let joined = self.newcomers().next().map_or(now, |newcomer| newcomer.since);
            let mut since_then = self.history.iter().rev().take_while(|&&(time, _)| time > joined);
            let allows = |allowed: Option<u64>| allowed.is_some_and(|it| !self.tightens(rate, it));
            assert!(since_then.all(|&(_, allowed)| allows(allowed)), "it does not wait for a newcomer");
        }
    }

    /// No newcomer outlasts the expiry, so whatever has been allowed for that long must be on offer.
    fn check_no_rise_is_starved(&self, now: u64, offered: Option<u64>) {
        let expiry = self.config.expiry.as_millis() as u64;
        let recent = self.history.iter().rev().take_while(|&&(time, _)| time + expiry >= now);
        let allowed: Option<Vec<_>> = recent.map(|&(_, allowed)| allowed).collect();
        if let Some(allowed) = allowed.filter(|_| self.config.initial_rate.is_none()) {
            let offered = offered.expect("a rate is allowed");
            assert!(allowed.into_iter().any(|it| !self.tightens(it, offered)), "a rise is starved");
        }
    }
}

fn is_large_change(from: u64, to: u64) -> bool {
    from != to && from.abs_diff(to) * 20 >= from
}

fn config(spans: BoxedStrategy<Duration>, counts: Vec<u32>) -> impl Strategy<Value = Config> {
    let (merges, floors) = (select(vec![Merge::Min, Merge::Max]), select(vec![0, 0, 95]));
    let ignored = select(vec![0, 0, 1, 3, usize::MAX]);
    let rules = (merges, spans.clone(), spans.clone(), select(counts), floors, ignored);
    let admission = (
        option::weighted(0.2, select(vec![0, 100, 300])),
        option::weighted(0.3, select(vec![1, 3, 20, usize::MAX])),
        option::of(spans),
    );
    (rules, admission).prop_map(|(rules, admission)| {
        let mut it = Config::default();
        (it.merge, it.expiry, it.refresh, it.max_per_second, it.floor, it.ignore_slowest) = rules;
        (it.initial_rate, it.max_branches, it.leave_guard) = admission;
        it
    })
}

fn event(keys: u8, rates: impl Strategy<Value = u64>) -> impl Strategy<Value = (u8, Event)> {
    (
        0..keys,
        prop_oneof![5 => rates.prop_map(Event::Report), 2 => Just(Event::Join), 1 => Just(Event::Leave)],
    )
}

fn line(keys: u8, ticks: impl Strategy<Value = u32>) -> impl Strategy<Value = Line> {
    let stamped = select(vec![Duration::ZERO, Duration::MAX]).prop_map(Manner::Stamped);
    let others = select(vec![Manner::Exact, Manner::Unpolled, Manner::AfterMissedPolls]);
    (ticks, event(keys, prop_oneof![90..110_u64, 0..400_u64]), prop_oneof![1 => stamped, 5 => others])
}

fn whole_ticks() -> BoxedStrategy<Duration> {
    select(vec![1, 4, 7, 20, 50]).prop_map(|ticks| Duration::from_millis(ticks * TICK)).boxed()
}

fn any_time() -> BoxedStrategy<Duration> {
    let edges =
        select(vec![Duration::from_nanos(1), Duration::MAX - Duration::from_millis(1), Duration::MAX]);
    prop_oneof![edges, (1..4000_u64).prop_map(Duration::from_millis)].boxed()
}

/// The merger is polled only after events and at its own deadlines, and the model at every tick.
fn compare(config: Config, log: Vec<Line>) {
    let (mut merger, mut model) = (Merger::new(config).unwrap(), Model { config, ..Model::default() });
    let step = |merger: &mut Merger<u8>, model: &mut Model, now: u64, is_polled: bool| {
        let sent = is_polled.then(|| merger.poll(Duration::from_millis(now))).flatten();
        let sent = sent.map(|sent| (now, sent.rate, sent.branch));
        model.check_promises(now, sent);
        assert_eq!(sent, model.poll(now), "at {now} ms");
        model.sent.extend(sent);
        let merged = merger.merged().map(|it| (it.rate, it.branch, it.awaits_newcomer));
        model.check_no_rise_is_starved(now, merged.map(|(rate, ..)| rate));
        assert_eq!(merged, model.merged(), "at {now} ms");
        assert_eq!(merger.len(), model.branches.len());
    };
    let mut now = TICK;
    assert_eq!(merger.poll(Duration::from_millis(now)), None);
    for (ticks, (key, event), manner) in log {
        // Under a cap, a join needs the poll that makes room for it.
        let misses_polls = manner == Manner::AfterMissedPolls
            && matches!(event, Event::Join)
            && config.max_branches.is_none();
        for _ in 0..ticks {
            now += TICK;
            model.expire(now);
            if !misses_polls {
                let is_due = merger.poll_at().is_some_and(|due| due <= Duration::from_millis(now));
                step(&mut merger, &mut model, now, is_due);
            }
        }
        let stamp = if let Manner::Stamped(stamp) = manner { stamp } else { Duration::from_millis(now) };
        assert_eq!(apply(&mut merger, stamp, key, event), model.apply(now, key, event), "at {now} ms");
        if manner != Manner::Unpolled {
            step(&mut merger, &mut model, now, true);
        }
        let mut branches: Vec<_> = model.branches.iter().map(|branch| (&branch.key, branch.rate)).collect();
        branches.sort_unstable();
        assert_eq!(merger.branches().collect::<Vec<_>>(), branches);
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    /// Many branches come and go, so that the merger's tables grow and shrink.
    #[test]
    fn it_follows_the_naive_model_with_a_crowd(
        config in config(whole_ticks(), vec![2, 10]),
        log in vec(line(120, prop_oneof![80 => Just(0), 8 => Just(1), 1 => 2..50_u32]), 500),
    ) {
        compare(config, log);
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn it_sends_what_the_naive_model_does_and_keeps_its_promises(
        config in config(whole_ticks(), vec![1, 2, 3, 6, 10]),
        log in vec(line(6, select(vec![0, 0, 0, 1, 1, 1, 2, 2, 9, 60])), 0..80),
    ) {
        compare(config, log);
    }

    #[test]
    fn no_time_or_rate_makes_it_panic_or_ask_to_be_polled_for_ever(
        config in config(any_time(), vec![1, 2, 10, u32::MAX]),
        log in vec((any_time(), any_time(), event(6, select(vec![0, 1, 100, u64::MAX - 1, u64::MAX]))), 0..60),
    ) {
        let mut merger = Merger::new(config).unwrap();
        for (stamp, now, (key, event)) in log {
            let _ = apply(&mut merger, stamp, key, event);
            let _ = merger.poll_at();
            let _ = merger.poll(now);
            prop_assert!(merger.poll_at().is_none_or(|due| due > now));
            prop_assert_eq!(merger.poll(now), None);
        }
    }
}

fn apply(merger: &mut Merger<u8>, now: Duration, key: u8, event: Event) -> Result<(), Refusal> {
    let result = match event {
        Event::Report(rate) => merger.try_report(now, key, rate),
        Event::Join => merger.try_join(now, key),
        Event::Leave => {
            merger.leave(now, &key);
            Ok(())
        }
    };
    result.inspect_err(|refused| assert_eq!(refused.branch, key)).map_err(|refused| refused.reason)
}
