//! Announcing a trace or a capture that will be very large, while there is still time to stop.

use crate::Time;

const LARGE_BYTES: f64 = 1e9;
/// The pace is not judged until this much has been written, since a short start says too little.
const LEAST_JUDGED_BYTES: u64 = 8_000_000;

/// Estimates the final size of one trace or capture. A run's observer reports each record to it, and asks it
/// for an announcement as time passes.
pub(super) struct Growth {
    name: String,
    remedy: &'static str,
    /// The usual size of a record.
    record_bytes: u64,
    records: u64,
    first_record: Time,
    is_announced: bool,
}

impl Growth {
    pub(super) fn new(name: String, record_bytes: u64, remedy: &'static str) -> Self {
        Self { name, remedy, record_bytes, records: 0, first_record: Time::NEVER, is_announced: false }
    }

    pub(super) fn on_record(&mut self, time: Time) {
        (self.records, self.first_record) = (self.records + 1, self.first_record.min(time));
    }

    /// Returns the warning, once, if the output will pass a gigabyte at the pace that it has kept until
    /// `now`.
    pub(super) fn announcement(&mut self, now: Time, end: Time) -> Option<String> {
        let bytes = self.records * self.record_bytes;
        let expected =
            bytes as f64 * (end - self.first_record).seconds() / (now - self.first_record).seconds();
        let is_due = bytes >= LEAST_JUDGED_BYTES
            && expected > LARGE_BYTES
            && !std::mem::replace(&mut self.is_announced, true);
        is_due.then(|| {
            format!("at this pace {} will reach about {:.1} GB; {}", self.name, expected / 1e9, self.remedy)
        })
    }
}
