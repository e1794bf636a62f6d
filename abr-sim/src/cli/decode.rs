//! The `decode` command.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

use abr_cells::Interface;
use serde::Serialize;

use crate::Error;
use crate::capture::{Decoded, Reader};
use crate::output::run_files::to_json;
use crate::terminal::{Outcome, note, output_failure, print};

const EXAMPLES: &str = "\
Examples:
  abr-sim decode 0010064c6a010064b15a714d2000000000000000006a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a6a0094
  abr-sim decode out/Sw1-S1.pcap --json

The exit status is 1 if a HEC or a CRC does not hold.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Options {
    /// A cell's 53 bytes in hexadecimal, or one or more .pcap files
    #[arg(value_name = "HEX|FILE", required = true, value_hint = clap::ValueHint::FilePath)]
    input: Vec<PathBuf>,
    /// Prints JSON: an object for a cell, and one array of them for all captures. With several, each names
    /// its `file`
    #[arg(long)]
    json: bool,
    /// Reads headers as between switches (NNI), where the VPI takes the GFC's bits
    #[arg(long)]
    nni: bool,
}

pub(super) fn run(options: &Options) -> Result<Outcome, Error> {
    let interface = if options.nni { Interface::Nni } else { Interface::Uni };
    let is_intact = match &options.input[..] {
        paths if are_files(paths) => explain_captures(paths, interface, options.json)?,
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

/// Hexadecimal may come in many words, and one of those, such as `00`, may happen to name a file.
fn are_files(words: &[PathBuf]) -> bool {
    let is_hex =
        |word: &PathBuf| word.to_str().is_some_and(|word| word.chars().all(|c| c.is_ascii_hexdigit()));
    words.iter().all(|word| word.exists())
        || words.iter().any(|word| word.extension().is_some() || (word.exists() && !is_hex(word)))
}

#[derive(Serialize)]
struct Listed<'a> {
    #[serde(flatten)]
    cell: &'a Decoded,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<&'a str>,
}

/// The cells of one or more captures, as they are printed.
struct Listing<'a> {
    out: BufWriter<io::StdoutLock<'a>>,
    is_json: bool,
    cells: u64,
    damaged: u64,
}

impl Listing<'_> {
    fn add(&mut self, cell: &Decoded, file: Option<&str>) -> io::Result<()> {
        if self.is_json {
            write!(self.out, "{}", if self.cells == 0 { "[\n" } else { ",\n" })?;
            serde_json::to_writer(&mut self.out, &Listed { cell, file })?;
        } else {
            writeln!(
                self.out,
                "{}{}",
                file.map(|file| format!("{file}: ")).unwrap_or_default(),
                cell.line()
            )?;
        }
        (self.cells, self.damaged) = (self.cells + 1, self.damaged + u64::from(!cell.is_intact()));
        Ok(())
    }
}

fn refused(path: &Path, cause: impl Display) -> Error {
    Error::Refused(format!("{}: {cause}", path.display()))
}

fn open(path: &Path) -> Result<Reader<BufReader<File>>, Error> {
    let file = File::open(path).map_err(|cause| refused(path, cause))?;
    Reader::new(BufReader::new(file)).map_err(|cause| refused(path, cause))
}

/// Prints a line for each cell, and says whether all are intact. A fault in one file does not hide the
/// others.
fn explain_captures(paths: &[PathBuf], interface: Interface, is_json: bool) -> Result<bool, Error> {
    let mut listing = Listing { out: BufWriter::new(io::stdout().lock()), is_json, cells: 0, damaged: 0 };
    let (mut faults, mut has_opened) = (Vec::new(), false);
    for path in paths {
        let Ok(records) = open(path).map_err(|fault| faults.push(fault)) else { continue };
        has_opened = true;
        let file = (paths.len() > 1).then(|| path.to_string_lossy());
        for record in
            records.map_while(|record| record.map_err(|cause| faults.push(refused(path, cause))).ok())
        {
            listing
                .add(&Decoded::from_record(&record, interface), file.as_deref())
                .map_err(output_failure)?;
        }
    }
    // The cells before a fault in a file are still given, as valid JSON.
    let Listing { mut out, cells, damaged, .. } = listing;
    if is_json && has_opened {
        writeln!(out, "{}", if cells == 0 { "[]" } else { "\n]" }).map_err(output_failure)?;
    }
    out.flush().map_err(output_failure)?;
    if damaged > 0 {
        note(format_args!("{damaged} of {cells} cells fail a check"));
    }
    let last = faults.pop();
    faults.iter().for_each(|fault| note(format_args!("error: {fault}")));
    last.map_or(Ok(damaged == 0), Err)
}
