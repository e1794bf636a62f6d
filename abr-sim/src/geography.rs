//! Positions on the Earth: the distance between two, and a guess for the nodes that have none.

use std::collections::VecDeque;

/// The Earth's mean radius.
pub(crate) const EARTH_RADIUS_KM: f64 = 6371.0;

/// How many times each guessed position moves to the mean of its neighbours. This is enough to spread a row
/// of twenty evenly, and a fixed count keeps the time linear in the network's size.
const SMOOTHING_PASSES: usize = 400;

/// A place on the Earth, in degrees north and east.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Position {
    pub latitude: f64,
    pub longitude: f64,
}

impl Position {
    /// The length of the great circle's arc between two places.
    pub(crate) fn distance_km(self, other: Self) -> f64 {
        let (a, b) = (self.direction(), other.direction());
        let chord = (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt();
        2.0 * EARTH_RADIUS_KM * (chord / 2.0).min(1.0).asin()
    }

    /// The unit vector from the Earth's centre. Unlike longitudes, these can be averaged across the date
    /// line.
    pub(crate) fn direction(self) -> [f64; 3] {
        let (latitude, longitude) = (self.latitude.to_radians(), self.longitude.to_radians());
        [latitude.cos() * longitude.cos(), latitude.cos() * longitude.sin(), latitude.sin()]
    }

    /// The place that a vector of any length points to.
    pub(crate) fn towards([x, y, z]: [f64; 3]) -> Self {
        Self { latitude: z.atan2(x.hypot(y)).to_degrees(), longitude: y.atan2(x).to_degrees() }
    }
}

/// Places each node that has no position at the mean of its neighbours. A node stays without one only if no
/// path leads from it to a node that has one.
#[cfg_attr(
    not(any(feature = "import", feature = "plots")),
    allow(dead_code, reason = "only imports and maps have gaps")
)]
pub(crate) fn fill_gaps(positions: &[Option<Position>], links: &[[usize; 2]]) -> Vec<Option<Position>> {
    let mut neighbours = vec![Vec::new(); positions.len()];
    for &[a, b] in links {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }

    // Each guess starts at the nearest known position, counted in hops.
    let mut directions: Vec<_> = positions.iter().map(|position| position.map(Position::direction)).collect();
    let mut frontier: VecDeque<_> = (0..positions.len()).filter(|&node| positions[node].is_some()).collect();
    let mut guessed = Vec::new();
    while let Some(node) = frontier.pop_front() {
        for &next in &neighbours[node] {
            if directions[next].is_none() {
                directions[next] = directions[node];
                guessed.push(next);
                frontier.push_back(next);
            }
        }
    }

    for _ in 0..SMOOTHING_PASSES {
        for &node in &guessed {
            let around = neighbours[node].iter().filter_map(|&next| directions[next]);
            let sum = around.fold([0.0; 3], |sum, next| [0, 1, 2].map(|axis| sum[axis] + next[axis]));
            directions[node] = Some(sum.map(|part| part / neighbours[node].len() as f64));
        }
    }
    positions.iter().zip(directions).map(|(known, guess)| known.or(guess.map(Position::towards))).collect()
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::{Position, fill_gaps};

    fn at(latitude: f64, longitude: f64) -> Position {
        Position { latitude, longitude }
    }

    #[test]
    fn distances_follow_the_great_circle() {
        let (new_york, chicago) = (at(40.71427, -74.00597), at(41.85003, -87.65005));
        assert_abs_diff_eq!(new_york.distance_km(chicago), 1146.0, epsilon = 0.5);
        assert_abs_diff_eq!(at(0.0, 179.5).distance_km(at(0.0, -179.5)), 111.2, epsilon = 0.1);
        assert_abs_diff_eq!(at(90.0, 0.0).distance_km(at(-90.0, 0.0)), 20_015.1, epsilon = 0.1);
        assert_eq!(chicago.distance_km(chicago), 0.0);
    }

    #[test]
    fn a_gap_is_filled_between_its_neighbours_even_across_the_date_line() {
        let known = [Some(at(0.0, 177.0)), None, None, Some(at(0.0, -177.0)), None];
        let filled = fill_gaps(&known, &[[0, 1], [1, 2], [2, 3]]);
        assert_eq!([filled[0], filled[3], filled[4]], [known[0], known[3], None]);
        assert_abs_diff_eq!(filled[1].unwrap().longitude, 179.0, epsilon = 0.01);
        assert_abs_diff_eq!(filled[2].unwrap().longitude, -179.0, epsilon = 0.01);
    }
}
