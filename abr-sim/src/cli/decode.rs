//! The `decode` command.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

use abr_cells::Interface;

use super::terminal::{Outcome, note, output_failure, print};
use crate::Error;
use crate::capture::{Decoded, Reader};
use crate::output::run_files::to_json;

const EXAMPLES: &str = "\
Examples:
  abr-sim decode 0010064c6a010064b15a714d2000000000000000006a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a0094
  abr-sim decode out/Sw1-S1.pcap --json

The exit status is 1 if a HEC or a CRC does not hold.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Options {
    /// A cell's 53 bytes in hexadecimal, or a .pcap file
    #[arg(value_name = "HEX|FILE", required = true, value_hint = clap::ValueHint::FilePath)]
    input: Vec<PathBuf>,
    /// Prints JSON: an object for a cell, and an array of them for a capture
    #[arg(long)]
    json: bool,
    /// Reads headers as between switches (NNI), where the VPI takes the GFC's bits
    #[arg(long)]
    nni: bool,
}

pub(super) fn run(options: &Options) -> Result<Outcome, Error> {
    let interface = if options.nni { Interface::Nni } else { Interface::Uni };
    let is_intact = match &options.input[..] {
        [path] if path.exists() || path.extension().is_some() => {
            explain_capture(path, interface, options.json)?
        }
        words => {
            let words: Vec<_> = words.iter().map(|word| word.to_string_lossy()).collect();
            let cell = Decoded::from_hex(&words.join(" "), interface)?;
            print(&if options.json {
                to_json(&cell)?
            } else {
                format!("{}\n", cell.to_string().trim_end())
            })?;
            cell.is_intact()
        }
    };
    Ok(if is_intact { Outcome::Done } else { Outcome::Failed })
}

/// Prints a line for each cell, and says whether all are intact.
fn explain_capture(path: &Path, interface: Interface, is_json: bool) -> Result<bool, Error> {
    let refused = |cause: &dyn std::fmt::Display| Error::Refused(format!("{}: {cause}", path.display()));
    let file = File::open(path).map_err(|cause| refused(&cause))?;
    let records = Reader::new(BufReader::new(file)).map_err(|cause| refused(&cause))?;
    let mut out = BufWriter::new(io::stdout().lock());
    let (mut cells, mut damaged, mut fault) = (0, 0, None);
    for record in records.map_while(|record| record.map_err(|cause| fault = Some(refused(&cause))).ok()) {
        let cell = Decoded::from_record(&record, interface);
        let written = if is_json {
            write!(out, "{}", if cells == 0 { "[\n" } else { ",\n" })
                .and_then(|()| Ok(serde_json::to_writer(&mut out, &cell)?))
        } else {
            writeln!(out, "{}", cell.line())
        };
        written.map_err(output_failure)?;
        cells += 1;
        damaged += u64::from(!cell.is_intact());
    }
    // The cells before a fault in the file are still given, as valid JSON.
    if is_json {
        writeln!(out, "{}", if cells == 0 { "[]" } else { "\n]" }).map_err(output_failure)?;
    }
    out.flush().map_err(output_failure)?;
    if damaged > 0 {
        note(format_args!("{damaged} of {cells} cells fail a check"));
    }
    fault.map_or(Ok(damaged == 0), Err)
}
