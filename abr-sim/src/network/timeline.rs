//! Values that scenario events change.

use std::ops::Range;

use crate::Time;

/// A value at every time of the run. It is worked out before the run, so the engine must take care that
/// nothing in the model acts on a change before its time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Timeline<T> {
    /// The value before any change. A change at time zero overrides it, so `at(Time::ZERO)` may differ.
    pub initial: T,
    /// In time order. A change holds from its own instant.
    pub changes: Vec<(Time, T)>,
}

impl<T: Copy + PartialEq> Timeline<T> {
    pub(crate) fn constant(initial: T) -> Self {
        Self { initial, changes: Vec::new() }
    }

    /// Records a change, no earlier than the last.
    pub(crate) fn set(&mut self, time: Time, value: T) {
        if value != self.at(time) {
            self.changes.push((time, value));
        }
    }

    #[inline]
    pub(crate) fn at(&self, time: Time) -> T {
        match self.changes.partition_point(|&(from, _)| from <= time) {
            0 => self.initial,
            passed => self.changes[passed - 1].1,
        }
    }

    /// The first change after `time`.
    pub(crate) fn next_change(&self, time: Time) -> Time {
        self.changes
            .get(self.changes.partition_point(|&(from, _)| from <= time))
            .map_or(Time::NEVER, |change| change.0)
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.changes.is_empty()
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = T> {
        [self.initial].into_iter().chain(self.changes.iter().map(|&(_, value)| value))
    }
}

impl Timeline<bool> {
    /// The first instant from `time` on at which the value is true.
    pub(crate) fn next_true(&self, time: Time) -> Time {
        self.next_with(true, time)
    }

    /// The first instant from `time` on at which it is false.
    pub(crate) fn next_false(&self, time: Time) -> Time {
        self.next_with(false, time)
    }

    fn next_with(&self, value: bool, mut time: Time) -> Time {
        while time < Time::NEVER && self.at(time) != value {
            time = self.next_change(time);
        }
        time
    }

    /// The spans of time from `from` on for which the value is true.
    pub(crate) fn spans(&self, from: Time) -> impl Iterator<Item = Range<Time>> {
        let span_from = |time| {
            let start = self.next_true(time);
            (start < Time::NEVER).then(|| start..self.next_change(start))
        };
        std::iter::successors(span_from(from), move |span| span_from(span.end))
    }
}
