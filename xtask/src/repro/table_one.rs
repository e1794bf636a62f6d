//! The paper's Table 1 with every row measured, and the rows in which algorithm 8 loses.

use abr_sim::Algorithm;
use abr_sim::unstable::{Cell, Style, Table, number};

use super::experiments::cost::{self, FAN_OUTS};
use super::experiments::{ByAlgorithm, Spread, Study, noise, overhead, response};
use super::tables::{LOSS_HEADER, loss};

/// The columns, by the algorithm's number. 0 is no consolidation.
const COLUMNS: [u8; 9] = [1, 2, 3, 4, 5, 6, 7, 8, 0];

/// One of the paper's rows, and the measurements that stand for it.
struct Topic {
    title: &'static str,
    /// The paper's words for algorithms 1 to 7.
    words: [&'static str; 7],
    method: &'static str,
    rows: Vec<Row>,
}

struct Row {
    label: String,
    decimals: usize,
    /// A value for each of [`COLUMNS`]. In every row, a higher value is worse.
    values: [f64; 9],
    /// The lowest and highest of repeated runs.
    ranges: Option<[Spread; 9]>,
}

impl Row {
    fn new<T>(
        label: impl Into<String>,
        decimals: usize,
        results: &ByAlgorithm<T>,
        read: impl Fn(&T) -> f64,
    ) -> Self {
        Self {
            label: label.into(),
            decimals,
            values: COLUMNS.map(|number| read(&results[number])),
            ranges: None,
        }
    }

    fn spread<T>(label: &str, results: &ByAlgorithm<T>, read: impl Fn(&T) -> Spread) -> Self {
        let ranges = Some(COLUMNS.map(|number| read(&results[number])));
        Self { ranges, ..Self::new(label, 1, results, |result| read(result).mean) }
    }

    fn cell(&self, column: usize) -> Cell {
        let mut cell = Cell::number(self.values[column], self.decimals);
        let range = self
            .ranges
            .map(|all| [all[column].lowest, all[column].highest].map(|end| number(end, self.decimals)));
        if let Some([lowest, highest]) = range.filter(|[lowest, highest]| lowest != highest) {
            cell.text += &format!("\n({lowest}–{highest})");
        }
        cell
    }
}

fn complexity(Study { cost, overhead, .. }: &Study) -> Topic {
    let branches = FAN_OUTS.map(|fan_out| format!("{} branches", number(fan_out.into(), 0)));
    let state = [0, 1]
        .map(|at| Row::new(format!("State, {} (bytes)", branches[at]), 0, cost, |cost| cost.state_bytes[at]));
    let untimed = Row::new(format!("State, {}, timeouts off (bytes)", branches[1]), 0, cost, |cost| {
        cost.untimed_state_bytes
    });
    let work = [0, 1].map(|at| {
        Row::new(format!("Operations per BRM, {}", branches[at]), 1, cost, |cost| cost.operations_per_brm[at])
    });
    let others = [
        Row::new(format!("Port queries per round, {}", branches[1]), 0, cost, |cost| {
            cost.port_queries_per_round[1]
        }),
        Row::new("BRMs made by switches per FRM, tree", 1, overhead, |brms| brms.made_by_switches),
    ];
    Topic {
        title: "Complexity",
        words: ["High", "High", "Low", "Medium", ">Medium", ">Medium", ">>Medium"],
        method: cost::METHOD,
        rows: state.into_iter().chain([untimed]).chain(work).chain(others).collect(),
    }
}

fn transient_response(Study { response, .. }: &Study) -> Topic {
    Topic {
        title: "Transient response",
        words: [
            "Fast",
            "Medium",
            "Medium",
            "Slow",
            "Fast for overload",
            "Fast for overload",
            "Very fast for overload",
        ],
        method: response::METHOD,
        rows: vec![
            Row::new("Overload at start-up, downstream (ms)", 1, response, |ms| ms.overload_downstream),
            Row::new("Overload at start-up, own port (ms)", 1, response, |ms| ms.overload_at_own_port),
            Row::new("Overload in steady flow (ms)", 1, response, |ms| ms.overload_in_flow),
            Row::new("Underload at start-up (ms)", 1, response, |ms| ms.underload_at_start),
            Row::new("Underload in steady flow (ms)", 1, response, |ms| ms.underload_in_flow),
        ],
    }
}

fn consolidation_noise(Study { noise, .. }: &Study) -> Topic {
    Topic {
        title: "Noise",
        words: ["High", "Medium", "High", "Low", "Low", "Low", "Low"],
        method: noise::METHOD,
        rows: vec![
            Row::spread("Noise, chain (%)", noise, |noise| noise.chain_percent),
            Row::spread("Noise, parking lot (%)", noise, |noise| noise.parking_lot_percent),
            Row::spread("Deviation, chain (Mbps)", noise, |noise| noise.chain_deviation_mbps),
        ],
    }
}

fn brms_per_frm(Study { overhead, .. }: &Study) -> Topic {
    Topic {
        title: "BRM:FRM",
        words: ["1", "<1", "≤1", "≤1", "may be >1", "lim = 1", "lim = 1"],
        method: overhead::METHOD,
        rows: vec![
            Row::new("BRMs at the root, tree", 2, overhead, |brms| brms.at_root_steady),
            Row::new("BRMs at the root, flapping link", 2, overhead, |brms| brms.at_root_flapping),
            Row::new("BRMs at the root, parking lot", 2, overhead, |brms| brms.at_root_parking_lot),
            Row::new("BRMs made in the network, tree", 1, overhead, |brms| brms.made_in_all),
            Row::new("Links crossed by BRMs, tree", 1, overhead, |brms| brms.link_crossings),
        ],
    }
}

fn sensitivity(Study { response, .. }: &Study) -> Topic {
    let row = |(side, levels, unit): (usize, usize, _)| {
        let label = format!("Delay from {levels} {unit}, {} (ms)", response::SIDES[side]);
        Row::new(label, 1, response, |ms| ms.added_by_levels[side][levels - 1])
    };
    Topic {
        title: "Branch point sensitivity",
        words: ["High", "High", "Low", "Medium", ">Medium", "Medium", "Medium"],
        method: response::DEPTH_METHOD,
        rows: [(0, 1, "level"), (0, 8, "levels"), (1, 1, "level"), (1, 8, "levels")].map(row).into(),
    }
}

pub(super) struct TableOne([Topic; 5]);

impl TableOne {
    pub(super) fn new(study: &Study) -> Self {
        Self(
            [complexity, transient_response, consolidation_noise, brms_per_frm, sensitivity]
                .map(|topic| topic(study)),
        )
    }

    /// Each topic's title, and how its rows are measured.
    pub(super) fn methods(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.0.iter().map(|topic| (topic.title, topic.method))
    }

    pub(super) fn table(&self) -> Table {
        let rows = self.0.iter().flat_map(|topic| {
            let title = format!("{}, in the paper", topic.title);
            let words = [&[title.as_str()][..], &topic.words, &["", ""]].concat();
            let measured = topic.rows.iter().map(|row| {
                [Cell::text(&row.label)]
                    .into_iter()
                    .chain((0..COLUMNS.len()).map(|column| row.cell(column)))
                    .collect()
            });
            [words.into_iter().map(|word| Cell::new(word, Style::Quoted)).collect()]
                .into_iter()
                .chain(measured)
        });
        let titles =
            COLUMNS.map(|number| if number == 0 { Algorithm::None.to_string() } else { number.to_string() });
        Table::new("table-1", ["Algorithm".to_owned()].into_iter().chain(titles), rows)
    }

    /// The rows in which one of the paper's algorithms is lower than 8.
    pub(super) fn losses(&self) -> Table {
        let rows = self.0.iter().flat_map(|topic| &topic.rows).filter_map(|row| {
            loss(&row.label, row.decimals, 1..=7, |number| row.values[usize::from(number - 1)])
        });
        Table::new("algorithm-8-losses", LOSS_HEADER, rows)
    }
}
