//! Reading what one run of criterion saved.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

use serde_json::Value;

use crate::suite;

const REPORT: &str = "report/index.html";

/// Criterion's folder. It keeps the results of earlier runs too, so only files that have changed count as new.
#[derive(Debug)]
pub struct CriterionFolder {
    path: PathBuf,
    /// When the files that were already there had last changed.
    earlier: HashMap<PathBuf, SystemTime>,
}

impl CriterionFolder {
    /// Notes what the folder holds before criterion runs. It need not exist yet.
    pub fn before_run(path: &Path) -> Self {
        let files =
            suite().into_iter().map(|bench| estimates_file(path, &bench.id)).chain([path.join(REPORT)]);
        let earlier = files.filter_map(|file| modified(&file).map(|time| (file, time))).collect();
        Self { path: path.to_owned(), earlier }
    }

    /// The nanoseconds that criterion printed for a benchmark, if it has saved them since.
    ///
    /// # Errors
    /// The file is new, but has no such estimate.
    pub fn new_estimate(&self, id: &str) -> io::Result<Option<f64>> {
        let read = |file: PathBuf| {
            let error = || io::Error::other(format!("cannot read an estimate from {}", file.display()));
            printed_estimate(&file).ok_or_else(error)
        };
        self.if_new(estimates_file(&self.path, id)).map(read).transpose()
    }

    /// The front page of the HTML report, if criterion has written it since.
    pub fn new_report(&self) -> Option<PathBuf> {
        self.if_new(self.path.join(REPORT))
    }

    fn if_new(&self, file: PathBuf) -> Option<PathBuf> {
        (self.earlier.get(&file) != Some(&modified(&file)?)).then_some(file)
    }
}

fn estimates_file(folder: &Path, id: &str) -> PathBuf {
    folder.join(id).join("new/estimates.json")
}

fn modified(file: &Path) -> Option<SystemTime> {
    fs::metadata(file).and_then(|metadata| metadata.modified()).ok()
}

/// Criterion prints the slope if it fitted one, as it does under `--quick`, and otherwise the mean.
fn printed_estimate(file: &Path) -> Option<f64> {
    let estimates: Value = serde_json::from_slice(&fs::read(file).ok()?).ok()?;
    ["slope", "mean"].into_iter().find_map(|name| estimates[name]["point_estimate"].as_f64())
}

#[cfg(test)]
mod tests {
    use super::*;

    const ID: &str = "brm/wait-for-all/64";
    const MEAN: &str = r#"{"mean": {"point_estimate": 4.5}, "slope": null}"#;

    fn save(file: &Path, text: &str) {
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, text).unwrap();
    }

    #[test]
    fn an_earlier_runs_files_do_not_count_until_they_are_written_again() {
        let home = tempfile::tempdir().unwrap();
        let files = [estimates_file(home.path(), ID), home.path().join(REPORT)];
        for file in &files {
            save(file, MEAN);
            fs::File::options().write(true).open(file).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
        }
        let folder = CriterionFolder::before_run(home.path());
        assert_eq!((folder.new_estimate(ID).unwrap(), folder.new_report()), (None, None));

        files.iter().for_each(|file| save(file, MEAN));
        assert_eq!(folder.new_estimate(ID).unwrap(), Some(4.5));
        assert_eq!(folder.new_report().as_ref(), Some(&files[1]));
        assert_eq!(folder.new_estimate("brm/wait-for-all/2").unwrap(), None);
    }

    #[test]
    fn a_slope_comes_before_the_mean_and_a_file_with_neither_is_an_error() {
        let home = tempfile::tempdir().unwrap();
        let (folder, file) = (CriterionFolder::before_run(home.path()), estimates_file(home.path(), ID));
        save(&file, &MEAN.replace("null", r#"{"point_estimate": 4.25}"#));
        assert_eq!(folder.new_estimate(ID).unwrap(), Some(4.25));
        for broken in ["", "[]", r#"{"mean": null}"#] {
            save(&file, broken);
            assert!(folder.new_estimate(ID).unwrap_err().to_string().contains("estimates.json"));
        }
    }
}
