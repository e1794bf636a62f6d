//! The curves of one run.

use super::Series;
use crate::measure::{Observer, RateChange, Sample, Summary};
use crate::{Error, Network, Time};

/// The limits on how many columns a curve's [`Series`] has. The more curves there are, the fewer each gets.
const MOST_COLUMNS: usize = 2000;
const FEWEST_COLUMNS: usize = 40;
/// How many columns all the curves of one kind share, which bounds the memory.
const COLUMN_BUDGET: usize = 2_000_000;

fn columns(curves: usize) -> usize {
    (COLUMN_BUDGET / curves.max(1)).clamp(FEWEST_COLUMNS, MOST_COLUMNS)
}

/// One port's curves.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PortRecording {
    /// The longest queue of each sample interval, in cells.
    pub queue: Series,
    /// The share of each sample interval spent sending.
    pub utilization: Series,
}

/// An observer that keeps a run's curves for plotting, against time in milliseconds.
///
/// Ports and leaves are recorded only if the simulation is told to
/// [`sample_every`](crate::SimulationBuilder::sample_every), as at [`Recording::sample_interval`].
#[derive(Clone, Debug, PartialEq)]
pub struct Recording {
    rates: Vec<Series>,
    ports: Vec<Option<Box<PortRecording>>>,
    host_ports: Vec<Option<Box<PortRecording>>>,
    /// The cells received by each leaf, connection by connection. `first_leaf` says where each connection's
    /// leaves start.
    leaves: Vec<Series>,
    first_leaf: Vec<usize>,
    duration_ms: f64,
    last_sample_ms: f64,
}

impl Recording {
    /// An empty recording, for the simulation whose summary at time zero this is.
    pub fn new(summary: &Summary) -> Self {
        let curves = |count| vec![Series::new(summary.planned_duration_ms, columns(count)); count];
        let mut first_leaf = vec![0];
        for connection in &summary.connections {
            first_leaf.push(first_leaf[first_leaf.len() - 1] + connection.leaves.len());
        }
        Self {
            rates: curves(summary.connections.len()),
            ports: vec![None; summary.ports.len()],
            host_ports: vec![None; summary.host_ports.len()],
            leaves: curves(first_leaf[first_leaf.len() - 1]),
            first_leaf,
            duration_ms: summary.planned_duration_ms,
            last_sample_ms: 0.0,
        }
    }

    /// A round interval that gives about as many samples as a recording of `network` can keep.
    pub fn sample_interval(network: &Network) -> Time {
        let samples = columns(network.model().links.len()) as u64;
        let shortest = network.scenario().duration().picos().div_ceil(samples).max(1);
        let decade = 10u64.pow(shortest.ilog10());
        Time::from_picos(
            [1, 2, 5]
                .map(|step| step * decade)
                .into_iter()
                .find(|&round| round >= shortest)
                .unwrap_or(10 * decade),
        )
    }

    /// The ACR in Mbps of the connection with this index in the summary.
    pub fn rate(&self, connection: usize) -> Option<&Series> {
        self.rates.get(connection)
    }

    /// The curves of the port with this index in the summary, unless nothing uses it.
    pub fn port(&self, port: usize) -> Option<&PortRecording> {
        self.ports.get(port)?.as_deref()
    }

    /// The curves of the port with this index among the summary's `host_ports`.
    pub fn host_port(&self, port: usize) -> Option<&PortRecording> {
        self.host_ports.get(port)?.as_deref()
    }

    /// The data cells received by a connection's leaf, both by their index in the summary.
    pub fn cells_received(&self, connection: usize, leaf: usize) -> Option<&Series> {
        self.leaves[*self.first_leaf.get(connection)?..*self.first_leaf.get(connection + 1)?].get(leaf)
    }
}

impl Observer for Recording {
    fn on_rate_change(&mut self, change: &RateChange<'_>) -> Result<(), Error> {
        if let Some(series) = self.rates.get_mut(change.connection) {
            series.push(change.time.millis(), change.rate.mbps());
        }
        Ok(())
    }

    fn on_sample(&mut self, sample: &Sample<'_>) -> Result<(), Error> {
        let since = std::mem::replace(&mut self.last_sample_ms, sample.time.millis());
        let empty = Series::new(self.duration_ms, columns(sample.ports.len() + sample.host_ports.len()));
        for (recorded, sampled) in
            [(&mut self.ports, sample.ports), (&mut self.host_ports, sample.host_ports)]
        {
            for port in sampled {
                let Some(slot) = recorded.get_mut(port.port) else { continue };
                let curves = slot.get_or_insert_with(|| {
                    Box::new(PortRecording { queue: empty.clone(), utilization: empty.clone() })
                });
                curves.queue.push(since, port.peak_queue_cells as f64);
                curves.utilization.push(since, (port.utilization * 1000.0).round() / 1000.0);
            }
        }
        for (series, &cells) in self.leaves.iter_mut().zip(sample.data_cells_received) {
            series.push(sample.time.millis(), cells as f64);
        }
        Ok(())
    }
}
