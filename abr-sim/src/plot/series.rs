//! A quantity over time, thinned as it is recorded.

/// A step function: each point's value holds until the next point.
///
/// Time is cut into columns, and each keeps only its lowest, highest and last value. So the size is
/// bounded, and a spike of any width stays visible.
#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    points: Vec<(f64, f64)>,
    column_width: f64,
    /// Where the latest column's points start.
    column_start: usize,
}

impl Series {
    /// An empty series for times from zero to `duration`. It will hold at most three points per column.
    pub fn new(duration: f64, columns: usize) -> Self {
        Self { points: Vec::new(), column_width: duration / columns.max(1) as f64, column_start: 0 }
    }

    /// Records that the quantity is `value` from `time` on. Times must not decrease.
    pub fn push(&mut self, time: f64, value: f64) {
        let column = |time: f64| (time / self.column_width) as u64;
        match self.points.last() {
            Some(&(_, last)) if last == value => return,
            Some(&(last, _)) if column(last) == column(time) => {}
            _ => self.column_start = self.points.len(),
        }
        self.points.push((time, value));
        if let [(_, a), (_, b), (_, c), (_, d)] = self.points[self.column_start..] {
            let values = [a, b, c, d];
            let lowest = (0..4).min_by(|&i, &j| values[i].total_cmp(&values[j]));
            let highest = (0..4).max_by(|&i, &j| values[i].total_cmp(&values[j]));
            let spare = (0..3).rev().find(|&at| Some(at) != lowest && Some(at) != highest);
            self.points.remove(self.column_start + spare.unwrap_or(0));
        }
    }

    /// The points kept, as time and value.
    pub fn points(&self) -> &[(f64, f64)] {
        &self.points
    }
}

#[cfg(test)]
mod tests {
    use super::Series;

    #[test]
    fn a_million_points_shrink_but_keep_one_sample_spikes_and_the_last_value() {
        let mut series = Series::new(1e6, 100);
        for step in 0..1_000_000 {
            let value = match step {
                123_456 => 900.0,
                654_321 => -900.0,
                _ => f64::from(step % 7),
            };
            series.push(step.into(), value);
        }
        assert!(series.points().len() <= 300);
        assert!(series.points().contains(&(123_456.0, 900.0)));
        assert!(series.points().contains(&(654_321.0, -900.0)));
        assert_eq!(series.points().last(), Some(&(999_999.0, 0.0)));
        assert!(series.points().is_sorted_by_key(|point| point.0));
    }
}
