//! Explaining a branch point, one RM cell at a time.

use abr_consolidate::AtmFeedback;

use crate::measure::BranchEvent;
use crate::plugin::Feedback;
use crate::readable::significant;

pub(crate) const COLUMNS: [&str; 16] = [
    "time_ms",
    "switch",
    "connection",
    "cell",
    "from",
    "er_mbps",
    "flags",
    "mer_mbps",
    "branches_heard",
    "live_branches",
    "last_er_mbps",
    "skip_increase",
    "credits",
    "sent_er_mbps",
    "sent_flags",
    "reason",
];

fn mbps(feedback: AtmFeedback) -> String {
    significant(feedback.explicit_rate.rate().mbps(), 2)
}

fn flags(feedback: AtmFeedback) -> String {
    let set = [(feedback.congestion, "CI"), (feedback.no_increase, "NI")];
    set.iter().filter(|flag| flag.0).map(|flag| flag.1).collect::<Vec<_>>().join(" ")
}

/// The event as a row of trace.csv, in the order of [`COLUMNS`]. A field that does not apply to it is empty.
pub(crate) fn fields(event: &BranchEvent<'_>) -> [String; 16] {
    let (registers, sent) = (event.state.registers, event.decision.feedback());
    let count = |value: Option<u32>| value.map(|value| value.to_string()).unwrap_or_default();
    [
        format!("{:.6}", event.time.millis()),
        event.switch.to_owned(),
        event.connection.to_owned(),
        if event.is_brm { "BRM" } else { "FRM" }.to_owned(),
        event.from.to_owned(),
        mbps(event.received),
        flags(event.received),
        registers
            .merged
            .filter(|merged| merged.rate_only() != AtmFeedback::NEUTRAL)
            .map(mbps)
            .unwrap_or_default(),
        count(registers.branches_heard),
        event.state.live_branches.to_string(),
        mbps(event.state.last_sent),
        count(registers.skip_increase),
        count(registers.credits),
        sent.map(mbps).unwrap_or_default(),
        sent.map(flags).unwrap_or_default(),
        event.decision.reason().to_string(),
    ]
}

/// The event as a line for the terminal. Rates are in Mbps, and the registers are as the cell left them.
pub(crate) fn line(event: &BranchEvent<'_>) -> String {
    let [
        time,
        switch,
        connection,
        cell,
        from,
        rate,
        flags,
        merged,
        heard,
        live,
        last,
        skip,
        credits,
        sent,
        sent_flags,
        reason,
    ] = fields(event);
    let heard = if heard.is_empty() { heard } else { format!("{heard}/{live}") };
    let registers =
        [("MER", merged), ("heard", heard), ("LastER", last), ("SkipIncrease", skip), ("credits", credits)];
    let registers: Vec<_> = registers
        .iter()
        .filter(|(_, value)| !value.is_empty())
        .map(|(name, value)| format!("{name} {value}"))
        .collect();
    let outcome = match (sent.is_empty(), event.is_brm) {
        (false, _) => format!("sent {}", format!("ER {sent} {sent_flags}").trim_end()),
        (true, true) => "dropped".to_owned(),
        (true, false) => "not answered".to_owned(),
    };
    let received = format!("ER {rate} {flags}");
    format!(
        "{time:>12} ms  {switch} {connection}  {cell} from {from}, {}  [{}]  {outcome}: {reason}",
        received.trim_end(),
        registers.join(", ")
    )
}
