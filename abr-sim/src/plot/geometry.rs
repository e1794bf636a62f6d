//! Points, boxes and the room that text takes, in pixels. The y axis points down.

pub(super) type Point = [f64; 2];

pub(super) const LINE_HEIGHT: f64 = 15.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rect {
    pub centre: Point,
    pub size: Point,
}

impl Rect {
    /// The smallest box that holds all of these.
    pub(super) fn around(rects: impl Iterator<Item = Self>) -> Self {
        let union = |a: Self, b: Self| {
            let low = [0, 1].map(|axis| a.low(axis).min(b.low(axis)));
            let high = [0, 1].map(|axis| a.high(axis).max(b.high(axis)));
            Self { centre: between(low, high, 0.5), size: [high[0] - low[0], high[1] - low[1]] }
        };
        rects.reduce(union).unwrap_or_default()
    }

    pub(super) fn square(centre: Point, side: f64) -> Self {
        Self { centre, size: [side; 2] }
    }

    pub(super) fn low(self, axis: usize) -> f64 {
        self.centre[axis] - self.size[axis] / 2.0
    }

    pub(super) fn high(self, axis: usize) -> f64 {
        self.centre[axis] + self.size[axis] / 2.0
    }

    pub(super) fn holds(self, other: Self) -> bool {
        (0..2).all(|axis| self.low(axis) <= other.low(axis) && other.high(axis) <= self.high(axis))
    }

    pub(super) fn overlaps(self, other: Self) -> bool {
        (0..2).all(|axis| self.low(axis) < other.high(axis) && other.low(axis) < self.high(axis))
    }
}

pub(super) fn between(from: Point, to: Point, share: f64) -> Point {
    [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
}

pub(super) fn moved(point: Point, direction: Point, distance: f64) -> Point {
    [0, 1].map(|axis| point[axis] + distance * direction[axis])
}

pub(super) fn distance(from: Point, to: Point) -> f64 {
    ((to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2)).sqrt()
}

/// The unit vector at a right angle to the way from one point to another.
pub(super) fn normal(from: Point, to: Point) -> Point {
    let length = distance(from, to).max(1e-9);
    [(from[1] - to[1]) / length, (to[0] - from[0]) / length]
}

/// The path that runs beside `path` at this distance.
pub(super) fn parallel(path: &[Point], offset: f64) -> Vec<Point> {
    let normals: Vec<_> = path.windows(2).map(|step| normal(step[0], step[1])).collect();
    let corner = |(at, &point): (usize, &Point)| {
        let (a, b) = (normals[at.saturating_sub(1)], normals[at.min(normals.len() - 1)]);
        moved(point, moved(a, b, 1.0), offset / (1.0 + a[0] * b[0] + a[1] * b[1]).max(0.5))
    };
    path.iter().enumerate().map(corner).collect()
}

/// Points along `path`, no farther apart than `spacing`, each with the index of its segment.
pub(super) fn walk(path: &[Point], spacing: f64) -> impl Iterator<Item = (usize, Point)> {
    path.windows(2).enumerate().flat_map(move |(segment, ends)| {
        let steps = (distance(ends[0], ends[1]) / spacing).ceil();
        (0..steps as usize).map(move |step| (segment, between(ends[0], ends[1], step as f64 / steps)))
    })
}

/// A coordinate as SVG gets it. A tenth of a pixel is finer than anyone can see.
pub(super) fn px(pixels: f64) -> String {
    format!("{pixels:.1}")
}

/// The width of some text in pixels. It is a generous guess, since the reader's font is not known.
pub(super) fn text_width(text: &str, font_size: f64) -> f64 {
    let ems = text.chars().map(|character| match character {
        ' ' | '.' | ',' | ':' | 'i' | 'l' | 'I' => 0.32,
        'W' | 'M' | 'm' | '@' | '%' | '…' => 1.0,
        'A'..='Z' | 'w' | '<' | '=' | '>' | '+' | '&' | '#' => 0.78,
        '\u{1100}'.. => 1.1,
        _ => 0.62,
    });
    font_size * ems.sum::<f64>()
}
