//! A sweep's folder, which any number of processes may share.
//!
//! `runs/` holds a file for each run, and `plans/` one for each study that has used the folder. Each file is
//! named by a digest and renamed into place, so writers need no lock. Files are not synced to disk, which
//! would cost more than a short run. Instead a checksum shows what a power cut has damaged, and that run is
//! done again.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::lock::Lock;
use super::metrics::Measured;
use super::pairing::Pairing;
use super::study::{Run, Study};
use super::{SIMULATOR, Stop, digest};
use crate::Error;
use crate::output::folder::{Folder, Owner};

pub(crate) const RESULTS: &str = "results.csv";
pub(super) const REPORT: &str = "report.html";
pub(super) const SPREADSHEET: &str = "results.xlsx";
pub(super) const PAIRED: &str = "paired.csv";
pub(super) const PARTIAL_RESULTS: &str = "partial-results.csv";

/// The version of the files in `runs/`. Those of version 1 do not name their metrics.
const FORMAT: u32 = 2;
/// Holds the file name of the study that the tables and `merge` are about.
const CURRENT: &str = "plans/abr-sim.current";
const UNFINISHED: &str = ".partial-";

/// Why a run has no result.
#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("missing")]
    Missing,
    #[error("truncated or damaged")]
    Damaged,
    #[error("foreign (the result of another run or version)")]
    Foreign,
    #[error("unreadable ({0})")]
    Unreadable(io::Error),
}

/// A result's first line. The second holds the metrics.
#[derive(Serialize, Deserialize)]
struct Header {
    format: u32,
    run: String,
    checksum: String,
}

/// A sweep's folder. The runner may [`save`](Self::save) and anyone may [`load`](Self::load) at any time, and
/// a result is either whole or reported as a [`Fault`]. Writing the tables takes a [`Claim`].
pub(crate) struct Store {
    pub path: PathBuf,
}

/// The sole right to write the folder's tables, for one study. It lasts until it is dropped.
pub(crate) struct Claim {
    /// Where the study is kept.
    pub copy: PathBuf,
    pub(super) tables: Folder,
    /// Declared last, so that it is released after the folder.
    _lock: Lock,
}

impl Store {
    pub(super) fn result_path(&self, identity: &str) -> PathBuf {
        self.path.join("runs").join(identity.get(..2).unwrap_or_default()).join(format!("{identity}.jsonl"))
    }

    pub(super) fn save(&self, identity: &str, measured: &Measured) -> Result<(), Error> {
        let body = json_line(measured)?;
        let header =
            json_line(&Header { format: FORMAT, run: identity.to_owned(), checksum: digest(&body) })?;
        write(&self.result_path(identity), &(header + &body))
    }

    pub(super) fn load(&self, identity: &str) -> Result<Measured, Fault> {
        let bytes = fs::read(self.result_path(identity)).map_err(|cause| match cause.kind() {
            io::ErrorKind::NotFound => Fault::Missing,
            _ => Fault::Unreadable(cause),
        })?;
        let (header, body) =
            bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').map_or(0, |at| at + 1));
        let header: Header = serde_json::from_slice(header).map_err(|_| Fault::Damaged)?;
        if !(1..=FORMAT).contains(&header.format) || header.run != identity {
            return Err(Fault::Foreign);
        }
        serde_json::from_slice(body).ok().filter(|_| header.checksum == digest(body)).ok_or(Fault::Damaged)
    }

    /// Names a run that has no sound result, and its file.
    pub(super) fn explain(&self, study: &Study, run: Run, fault: &Fault) -> String {
        format!("{fault}: {}: {}", study.describe(run), self.result_path(&study.identity(run)).display())
    }

    /// Keeps a copy of the study and makes it the folder's current one, after removing any other's tables.
    /// It waits for a process that holds the claim.
    pub(crate) fn claim(&self, study: &Study, wants_spreadsheet: bool) -> Result<Claim, Stop> {
        let lock = Lock::acquire(&self.path.join("plans")).map_err(|cause| match cause.kind() {
            io::ErrorKind::Interrupted => Stop::Interrupted,
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Error::io(&self.path, cause).into(),
            _ => Error::Refused(format!("cannot keep a sweep in {}: {cause}", self.path.display())).into(),
        })?;
        let names = table_names(study, wants_spreadsheet).chain([PARTIAL_RESULTS]);
        let open = || Folder::open(&self.path, Owner::Sweep, names.clone().map(str::to_owned).collect());
        let mut tables = open()?;

        let text = json_line(study)?;
        let name = format!("{}.json", digest(&text));
        let copy = self.path.join("plans").join(&name);
        let holds = |path: &Path, text: &str| fs::read(path).is_ok_and(|found| found == text.as_bytes());
        if !holds(&copy, &text) {
            write(&copy, &text)?;
        }
        if !holds(&self.path.join(CURRENT), &name) {
            tables.commit()?;
            write(&self.path.join(CURRENT), &name)?;
            tables = open()?;
        }
        Ok(Claim { copy, tables, _lock: lock })
    }

    /// Whether another study has claimed the folder since the one kept at `copy`.
    pub(crate) fn has_moved_on_from(&self, copy: &Path) -> bool {
        let current = fs::read_to_string(self.path.join(CURRENT));
        current.is_ok_and(|current| copy.file_name().is_some_and(|name| *name != *current))
    }

    /// The study that claimed the folder last.
    pub(crate) fn current(&self) -> Result<Study, Error> {
        let name = fs::read_to_string(self.path.join(CURRENT)).map_err(|cause| {
            Error::Refused(format!(
                "{} is not the folder of a sweep: {CURRENT}: {cause}",
                self.path.display()
            ))
        })?;
        read_study(&self.path.join("plans").join(name))
    }

    /// Call before a study of this version takes the folder from one of another `version`. It copies that
    /// study's tables, which no command could make again, and returns what to tell the user.
    pub(crate) fn keep_tables_of(&self, version: &str) -> Result<String, Error> {
        let mut text = format!(
            "{} holds a sweep by abr-sim {version}, whose results may differ from those of {SIMULATOR}, so \
             none of its runs is reused",
            self.path.display()
        );
        // The version comes from a file, so it must not be able to name another folder.
        let version = version.replace(|c: char| !c.is_ascii_alphanumeric() && c != '.', "_");
        for (name, what) in [(RESULTS, "table"), (PAIRED, "paired comparison")] {
            let Ok(table) = fs::read_to_string(self.path.join(name)) else { continue };
            let stem = name.trim_end_matches(".csv");
            let mut copy = self.path.join(format!("{stem}-{version}.csv"));
            if fs::read(&copy).is_ok_and(|other| other != table.as_bytes()) {
                copy = self.path.join(format!("{stem}-{version}-{}.csv", digest(&table)));
            }
            write(&copy, &table)?;
            text += &format!("; its {what} is kept as {}", copy.display());
        }
        Ok(text)
    }

    /// The files in `runs/` that no study of this folder has asked for.
    pub(crate) fn strays(&self) -> Vec<PathBuf> {
        let list =
            |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let studies = list(&self.path.join("plans")).filter_map(|path| read_study(&path).ok());
        let known: HashSet<String> = studies.flat_map(|study| study.identities).collect();
        let is_stray = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            !name.starts_with('.')
                && !name.split_once('-').is_some_and(|(identity, _)| known.contains(identity))
        };
        let files = list(&self.path.join("runs"))
            .flat_map(|path| if path.is_dir() { list(&path).collect() } else { vec![path] });
        let mut strays: Vec<_> = files.filter(is_stray).collect();
        strays.sort();
        strays
    }
}

/// The tables that a complete study writes. A file of the user's stops the sweep only if it has one of these
/// names.
pub(crate) fn table_names(
    study: &Study,
    wants_spreadsheet: bool,
) -> impl Iterator<Item = &'static str> + Clone {
    let optional = [Pairing::new(study).map(|_| PAIRED), wants_spreadsheet.then_some(SPREADSHEET)];
    [RESULTS, REPORT].into_iter().chain(optional.into_iter().flatten())
}

pub(crate) fn read_study(path: &Path) -> Result<Study, Error> {
    read_whole(path)
}

/// Keeps a list of runs in this folder, and returns where.
pub(super) fn keep_runs(folder: &Path, runs: &[Run]) -> Result<PathBuf, Error> {
    let text = json_line(&runs)?;
    let path = folder.join(format!("{}.json", digest(&text)));
    write(&path, &text).map(|()| path)
}

/// Reads the list that [`keep_runs`] has made of some runs of this study.
pub(crate) fn load_runs(path: &Path, study: &Study) -> Result<Vec<Run>, Error> {
    let runs: Vec<Run> = read_whole(path)?;
    if runs.iter().any(|run| run.combination >= study.identities.len() || run.seed >= study.seeds.len()) {
        return Err(Error::Refused(format!("{} lists the runs of another plan", path.display())));
    }
    Ok(runs)
}

/// Reads a file that is named after its digest.
fn read_whole<T: DeserializeOwned>(path: &Path) -> Result<T, Error> {
    let bytes = fs::read(path).map_err(|cause| Error::io(path, cause))?;
    let is_whole = path.file_stem().is_some_and(|stem| *stem == *digest(&bytes));
    is_whole.then(|| serde_json::from_slice(&bytes).ok()).flatten().ok_or_else(|| {
        Error::Failed(format!("{} is damaged or of another version; run the sweep again", path.display()))
    })
}

/// Reads a copy that [`Store::claim`] has made, in order to do its runs. Only the version that made the copy
/// may do them, or one table would mix the results of two.
pub(crate) fn load_study(path: &Path) -> Result<Study, Error> {
    let study = read_study(path)?;
    if let Some(version) = study.other_version() {
        return Err(Error::Failed(format!(
            "this sweep was started by abr-sim {version}, not {SIMULATOR}; use that, or run the sweep again"
        )));
    }
    Ok(study)
}

fn json_line(value: &impl Serialize) -> Result<String, Error> {
    serde_json::to_string(value).map(|json| json + "\n").map_err(|cause| Error::Failed(cause.to_string()))
}

/// Makes the file appear whole or not at all.
pub(super) fn write(path: &Path, text: &str) -> Result<(), Error> {
    let attempt = || -> io::Result<()> {
        let folder = path.parent().unwrap_or(path);
        if !folder.is_dir() {
            fs::create_dir_all(folder)?;
        }
        // Unlike an ordinary temporary file, this one may be read by whoever may read the user's others.
        let mut file =
            tempfile::Builder::new().prefix(UNFINISHED).make_in(folder, |path| File::create_new(path))?;
        file.as_file_mut().write_all(text.as_bytes())?;
        Ok(file.persist(path).map(drop)?)
    };
    attempt().map_err(|cause| Error::io(path, cause))
}
