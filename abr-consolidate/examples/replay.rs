//! Shows what a [`Merger`] would have sent for a log of reports.
//!
//! ```sh
//! printf '0 ann 2000\n0 bob 900\n1500 ann 400\n3000 ann leave\n' | cargo run -p abr-consolidate --example replay
//! ```

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, ErrorKind, Read, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use abr_consolidate::merger::{Config, Merge, Merger};
use anyhow::{Context, Result, bail, ensure};
use clap::{Parser, ValueEnum};

/// A longer line is refused, so that a file with no line ends is not read into memory whole.
const LONGEST_LINE: usize = 4096;

/// Shows what a merger would have sent for a log of reports.
///
/// It reads lines of `TIME_MS KEY RATE`, `TIME_MS KEY join` and `TIME_MS KEY leave`, in time order. A report
/// from an unknown key joins it. Blank lines and those that start with `#` are skipped.
///
/// It prints `TIME_MS RATE KEY` for each message, with the branch that sets the rate, up to the time of the
/// last line. Lines with the same time take effect in order, before that time's expiries and messages. A
/// refused line gets a warning. After a faulty line it prints no more messages.
#[derive(Parser)]
#[command(name = "replay")]
struct Options {
    /// The log. Without it, or with `-`, standard input is read
    file: Option<PathBuf>,
    /// Which rate wins. Under `max`, rises are the urgent changes
    #[arg(long, default_value = "min")]
    merge: MergeName,
    /// A branch that is silent for this long stops counting
    #[arg(long, value_name = "T", default_value = "5000")]
    expiry_ms: u64,
    /// The longest time between messages while any branch counts
    #[arg(long, value_name = "T", default_value = "1000")]
    refresh_ms: u64,
    /// The most messages in any second
    #[arg(long, value_name = "N", default_value = "10")]
    max_per_second: u32,
    /// The lowest rate sent
    #[arg(long, value_name = "RATE", default_value = "0")]
    floor: u64,
    /// Follow the slowest branch but K, and always at least one
    #[arg(long, value_name = "K", default_value = "0")]
    ignore_slowest: usize,
    /// The rate that stands for a branch that has joined and not yet reported. Without it, rises wait for one
    #[arg(long, value_name = "RATE")]
    initial_rate: Option<u64>,
    /// The most branches. Further ones are refused
    #[arg(long, value_name = "N")]
    max_branches: Option<usize>,
    /// For this long after a branch leaves, its reports are refused unless it joins again
    #[arg(long, value_name = "T")]
    leave_guard_ms: Option<u64>,
}

#[derive(Clone, Copy, ValueEnum)]
enum MergeName {
    Min,
    Max,
}

impl Options {
    fn config(&self) -> Config {
        let mut config = Config::default();
        config.merge = match self.merge {
            MergeName::Min => Merge::Min,
            MergeName::Max => Merge::Max,
        };
        config.expiry = Duration::from_millis(self.expiry_ms);
        config.refresh = Duration::from_millis(self.refresh_ms);
        config.max_per_second = self.max_per_second;
        (config.floor, config.ignore_slowest) = (self.floor, self.ignore_slowest);
        (config.initial_rate, config.max_branches) = (self.initial_rate, self.max_branches);
        config.leave_guard = self.leave_guard_ms.map(Duration::from_millis);
        config
    }
}

enum Event {
    Report(u64),
    Join,
    Leave,
}

/// Returns a line's time, key and event, or nothing for a blank line or a comment.
fn parse(line: &[u8]) -> Result<Option<(Duration, &str, Event)>> {
    ensure!(line.len() <= LONGEST_LINE, "it is longer than {LONGEST_LINE} bytes");
    // Some editors start a file with a byte order mark.
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii();
    ensure!(!line.contains(&b'\r'), "it ends in a carriage return alone; save the log with LF or CRLF");
    if line.is_empty() || line.starts_with(b"#") {
        return Ok(None);
    }
    let text =
        str::from_utf8(line).ok().filter(|text| !text.contains('\0')).context("it is not UTF-8 text")?;
    let [time, key, event] = text.split_whitespace().collect::<Vec<_>>()[..] else {
        bail!("expected a time, a key, and then a rate, `join` or `leave`, but found {text:?}");
    };
    let whole = |word: &str, what| {
        word.parse()
            .ok()
            .with_context(|| format!("{what} a whole number from 0 to {}, not {word:?}", u64::MAX))
    };
    let time = Duration::from_millis(whole(time, "the time must be")?);
    let event = match event {
        "join" => Event::Join,
        "leave" => Event::Leave,
        rate => Event::Report(whole(rate, "the last word must be `join`, `leave` or")?),
    };
    Ok(Some((time, key, event)))
}

/// Polls at each of the merger's deadlines before `end`, and prints what it sends.
fn run_until(end: Duration, merger: &mut Merger<String>, output: &mut impl Write) -> Result<()> {
    while let Some(now) = merger.poll_at().filter(|&now| now < end) {
        if let Some(message) = merger.poll(now) {
            writeln!(output, "{} {} {}", now.as_millis(), message.rate, message.branch)?;
        }
    }
    Ok(())
}

fn replay(
    config: Config,
    mut input: impl BufRead,
    output: &mut impl Write,
    warnings: &mut impl Write,
) -> Result<()> {
    let mut merger = Merger::new(config)?;
    let (mut now, mut line) = (Duration::ZERO, Vec::new());
    for number in 1_u64.. {
        line.clear();
        let most = LONGEST_LINE as u64 + 1;
        if input.by_ref().take(most).read_until(b'\n', &mut line).context("cannot read the log")? == 0 {
            break;
        }
        let Some((time, key, event)) = parse(&line).with_context(|| format!("line {number}"))? else {
            continue;
        };
        let [before, after] = [now, time].map(|time| time.as_millis());
        ensure!(
            time >= now,
            "line {number}: the time goes back from {before} to {after} ms; sort the log first"
        );
        run_until(time, &mut merger, output)?;
        now = time;
        let taken = match event {
            Event::Report(rate) => merger.try_report(now, key.to_owned(), rate),
            Event::Join => merger.try_join(now, key.to_owned()),
            Event::Leave => {
                merger.leave(now, key);
                Ok(())
            }
        };
        if let Err(refused) = taken {
            writeln!(warnings, "warning: line {number}: {refused}")?;
        }
    }
    run_until(now + Duration::from_nanos(1), &mut merger, output)
}

fn run(options: &Options) -> Result<()> {
    let config = options.config();
    config.validate()?;
    if config.max_per_second == 1 {
        eprintln!(
            "warning: one message a second leaves no room for urgent ones, which may wait for a second"
        );
    } else if !config.has_room_for_refreshes() {
        eprintln!("warning: --max-per-second has no room for every refresh, so some will come late");
    }
    if config.merge == Merge::Max && config.ignore_slowest > 0 {
        eprintln!("warning: --ignore-slowest changes nothing under --merge max");
    }
    let input: Box<dyn Read> = match options.file.as_ref().filter(|file| file.as_os_str() != "-") {
        Some(file) => Box::new(File::open(file).with_context(|| format!("cannot open {}", file.display()))?),
        None => Box::new(io::stdin()),
    };
    let mut output = BufWriter::new(io::stdout().lock());
    replay(config, BufReader::new(input), &mut output, &mut io::stderr())?;
    Ok(output.flush()?)
}

fn main() -> ExitCode {
    let Err(error) = run(&Options::parse()) else { return ExitCode::SUCCESS };
    // A reader such as `head` has seen all that it wants.
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    eprintln!("error: {error:#}");
    ExitCode::FAILURE
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The messages, and after them the warnings.
    fn output_of(arguments: &str, log: impl AsRef<[u8]>) -> Result<String> {
        let options = Options::try_parse_from(["replay"].into_iter().chain(arguments.split_whitespace()))?;
        let (mut output, mut warnings) = (Vec::new(), Vec::new());
        replay(options.config(), log.as_ref(), &mut output, &mut warnings)?;
        Ok(String::from_utf8([output, warnings].concat())?)
    }

    #[test]
    fn the_defaults_are_the_mergers() {
        assert_eq!(Options::parse_from(["replay"]).config(), Config::default());
    }

    #[test]
    fn messages_come_between_the_lines_and_up_to_the_last() {
        let log = "0 ann 2000\n0 bob 900\n1500 ann 400\n3000 ann leave\n4000 bob 900\n";
        let sent = "0 900 bob\n1000 900 bob\n1500 400 ann\n2500 400 ann\n3000 900 bob\n4000 900 bob\n";
        assert_eq!(output_of("", log).unwrap(), sent);
        assert_eq!(output_of("", "").unwrap(), "");
    }

    #[test]
    fn each_option_takes_effect() {
        let log = "0 ann 2000\n0 bob 900\n0 cat 50\n600 ann 2000\n";
        for (arguments, sent) in [
            ("--merge max", "0 2000 ann\n"),
            ("--floor 100", "0 100 cat\n"),
            ("--ignore-slowest 1", "0 900 bob\n"),
            ("--refresh-ms 250", "0 50 cat\n250 50 cat\n500 50 cat\n"),
            ("--refresh-ms 250 --max-per-second 3", "0 50 cat\n250 50 cat\n"),
            ("--expiry-ms 600", "0 50 cat\n600 2000 ann\n"),
        ] {
            assert_eq!(output_of(arguments, log).unwrap(), sent, "{arguments}");
        }
    }

    #[test]
    fn the_options_for_joins_and_leaves_take_effect() {
        let log = "0 ann 900\n100 bob join\n200 bob leave\n300 bob 50\n";
        let full = "branch \"bob\" is refused, since the merger is full";
        let left = "branch \"bob\" is refused, since it has just left";
        for (arguments, after_the_first) in [
            ("--initial-rate 500", "100 500 bob\n200 900 ann\n300 50 bob\n"),
            ("--max-branches 1", &format!("warning: line 2: {full}\nwarning: line 4: {full}\n")),
            ("--leave-guard-ms 500", &format!("warning: line 4: {left}\n")),
            ("--leave-guard-ms 99", "300 50 bob\n"),
        ] {
            assert_eq!(
                output_of(arguments, log).unwrap(),
                format!("0 900 ann\n{after_the_first}"),
                "{arguments}"
            );
        }
    }

    #[test]
    fn a_log_may_be_saved_by_any_editor_and_have_long_gaps() {
        let log = "\u{feff}# a comment\r\n\r\n 0\tzoë  7 \r\n18446744073709551615 zoë 8";
        assert_eq!(output_of("--expiry-ms 1", log).unwrap(), "0 7 zoë\n18446744073709551615 8 zoë\n");
    }

    #[test]
    fn a_faulty_line_is_named_with_its_cause() {
        let (long, blank) = ("x".repeat(LONGEST_LINE + 1), " ".repeat(2 * LONGEST_LINE));
        for (line, cause) in [
            (&b"4 ann 1"[..], "goes back from 5 to 4 ms"),
            (b"6 ann", "expected a time, a key"),
            (b"6.5 ann 1", "the time must be a whole number"),
            (b"6 ann -1", "must be `join`, `leave` or a whole number"),
            (b"6 \xe9 1", "not UTF-8"),
            (b"# a comment\r6 ann 1", "carriage return"),
            (long.as_bytes(), "longer than 4096 bytes"),
            (blank.as_bytes(), "longer than 4096 bytes"),
        ] {
            let error = format!("{:#}", output_of("", [b"5 ann 1\n", line].concat()).unwrap_err());
            assert!(error.starts_with("line 2: ") && error.contains(cause), "{error}");
        }
    }
}
