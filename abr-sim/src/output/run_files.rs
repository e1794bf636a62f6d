//! The files of one run, streamed to disk as it goes.

use std::fs::File;
use std::io::BufWriter;

use super::csv_text::inert;
use super::folder::Folder;
use super::{AnyPort, trace};
use crate::capture::{Format, Writer};
use crate::measure::{BranchEvent, CapturedCell, Observer, RateChange, Sample};
use crate::plot::Recording;
use crate::{Error, Scenario, Summary};

const SUMMARY: &str = "summary.json";
const SCENARIO: &str = "scenario.resolved.toml";
const RATES: &str = "acr.csv";
const QUEUES: &str = "queue.csv";
const TRACE: &str = "trace.csv";

/// Which files a run writes.
#[derive(Clone, Debug, Default)]
pub(crate) struct FilePlan {
    /// What goes before each name: nothing, or a subfolder and its `/`.
    pub prefix: String,
    pub has_trace: bool,
    pub captures: Vec<String>,
    pub capture_format: Format,
}

impl FilePlan {
    /// Adds the capture of a link. Only letters and digits of the nodes' names reach the file's.
    pub(crate) fn add_capture(&mut self, ends: [&str; 2]) {
        let safe_name =
            |name: &str| name.chars().take(24).map(|c| if c.is_alphanumeric() { c } else { '_' }).collect();
        let [from, to]: [String; 2] = ends.map(safe_name);
        let mut name = format!("{from}-{to}.pcap");
        if self.captures.iter().any(|taken| taken.to_lowercase() == name.to_lowercase()) {
            name = format!("{from}-{to}-{}.pcap", self.captures.len() + 1);
        }
        self.captures.push(name);
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = String> {
        let fixed = [SUMMARY, SCENARIO, RATES, QUEUES].into_iter().chain(self.has_trace.then_some(TRACE));
        fixed.chain(self.captures.iter().map(String::as_str)).map(|name| self.path(name))
    }

    fn path(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }
}

struct CsvFile<'a> {
    folder: &'a Folder,
    name: String,
    writer: csv::Writer<File>,
}

impl<'a> CsvFile<'a> {
    fn create(folder: &'a Folder, name: String, columns: &[&str]) -> Result<Self, Error> {
        let mut file = Self { writer: csv::Writer::from_writer(folder.create(&name)?), folder, name };
        file.write(columns).map(|()| file)
    }

    fn write(&mut self, fields: &[impl AsRef<str>]) -> Result<(), Error> {
        let written =
            fields.iter().try_for_each(|field| self.writer.write_field(inert(field.as_ref()).as_bytes()));
        written
            .and_then(|()| self.writer.write_record(None::<&str>))
            .map_err(|cause| self.folder.failure(&self.name, cause))
    }

    fn finish(mut self) -> Result<(), Error> {
        self.writer.flush().map_err(|cause| self.folder.failure(&self.name, cause))
    }
}

/// The observer that writes a run's CSV files and captures as it goes, and records its curves for the report.
pub(crate) struct RunFiles<'a> {
    folder: &'a Folder,
    plan: &'a FilePlan,
    /// The summary at time zero, for the ports' names.
    start: Summary,
    rates: CsvFile<'a>,
    queues: CsvFile<'a>,
    /// Each sampled port's last row. A port whose numbers stay the same gets no new one.
    last_rows: Vec<Option<[u64; 3]>>,
    /// The last row of each host's port. Such a port gets no rows until it first has a queue.
    last_host_rows: Vec<Option<[u64; 3]>>,
    trace: Option<CsvFile<'a>>,
    captures: Vec<Writer<BufWriter<File>>>,
    recording: Recording,
}

impl<'a> RunFiles<'a> {
    pub(crate) fn create(folder: &'a Folder, plan: &'a FilePlan, start: Summary) -> Result<Self, Error> {
        let csv = |name, columns: &[&str]| CsvFile::create(folder, plan.path(name), columns);
        let captures = plan.captures.iter().map(|name| plan.path(name)).map(|name| {
            let file = BufWriter::new(folder.create(&name)?);
            Writer::new(file, plan.capture_format).map_err(|cause| folder.failure(&name, cause))
        });
        Ok(Self {
            folder,
            plan,
            rates: csv(RATES, &["time_ms", "connection", "acr_mbps"])?,
            queues: csv(
                QUEUES,
                &["time_ms", "from", "to", "queue_cells", "peak_queue_cells", "dropped_cells"],
            )?,
            last_rows: vec![None; start.ports.len()],
            last_host_rows: vec![None; start.host_ports.len()],
            trace: plan.has_trace.then(|| csv(TRACE, &trace::COLUMNS)).transpose()?,
            captures: captures.collect::<Result<_, _>>()?,
            recording: Recording::new(&start),
            start,
        })
    }

    pub(crate) fn finish(self, scenario: &Scenario, summary: &Summary) -> Result<Recording, Error> {
        [self.rates, self.queues].into_iter().chain(self.trace).try_for_each(CsvFile::finish)?;
        for (writer, name) in self.captures.into_iter().zip(&self.plan.captures) {
            writer.finish().map_err(|cause| self.folder.failure(&self.plan.path(name), cause))?;
        }
        self.folder.write(&self.plan.path(SCENARIO), &scenario.to_toml())?;
        self.folder.write(&self.plan.path(SUMMARY), &to_json(summary)?)?;
        Ok(self.recording)
    }
}

/// JSON as we write it everywhere: indented, with a final newline.
pub(crate) fn to_json(value: &impl serde::Serialize) -> Result<String, Error> {
    serde_json::to_string_pretty(value)
        .map(|json| json + "\n")
        .map_err(|cause| Error::Failed(cause.to_string()))
}

impl Observer for RunFiles<'_> {
    fn on_rate_change(&mut self, change: &RateChange<'_>) -> Result<(), Error> {
        self.recording.on_rate_change(change)?;
        // Nine decimals undo the rounding of the conversion from cells per second.
        let mbps = (change.rate.mbps() * 1e9).round() / 1e9;
        self.rates.write(&[&change.time.millis().to_string(), change.name, &mbps.to_string()])
    }

    fn on_sample(&mut self, sample: &Sample<'_>) -> Result<(), Error> {
        self.recording.on_sample(sample)?;
        let time = sample.time.millis();
        let of_switches = sample.ports.iter().map(|port| (AnyPort::Switch(port.port), port));
        for (any, port) in
            of_switches.chain(sample.host_ports.iter().map(|port| (AnyPort::Host(port.port), port)))
        {
            let last_row = match any {
                AnyPort::Switch(index) => &mut self.last_rows[index],
                AnyPort::Host(index)
                    if self.last_host_rows[index].is_none() && port.peak_queue_cells == 0 =>
                {
                    continue;
                }
                AnyPort::Host(index) => &mut self.last_host_rows[index],
            };
            let row = [port.queue_cells, port.peak_queue_cells, port.dropped_cells];
            if last_row.replace(row) != Some(row) || time == self.start.planned_duration_ms {
                let ([queue, peak, dropped], names) =
                    (row.map(|cells| cells.to_string()), any.summary(&self.start));
                self.queues.write(&[&time.to_string(), &names.from, &names.to, &queue, &peak, &dropped])?;
            }
        }
        Ok(())
    }

    fn on_branch_event(&mut self, event: &BranchEvent<'_>) -> Result<(), Error> {
        self.trace.as_mut().map_or(Ok(()), |file| file.write(&trace::fields(event)))
    }

    fn on_captured_cell(&mut self, cell: &CapturedCell) -> Result<(), Error> {
        let written = self.captures[cell.capture].write(cell.time, &cell.bytes);
        written
            .map_err(|cause| self.folder.failure(&self.plan.path(&self.plan.captures[cell.capture]), cause))
    }
}
