//! The folder of results. It is built aside and swapped in, and holds nothing but repro's own files.

use std::collections::BTreeSet;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use super::Files;

/// Lists the files that repro wrote.
const MANIFEST: &str = ".repro-files";

pub(crate) struct Folder {
    path: PathBuf,
}

impl Folder {
    /// Checks, before any work is done, that `path` may be replaced and can be.
    pub(crate) fn claim(path: &Path) -> Result<Self> {
        let claim = || -> Result<Self> {
            fs::create_dir_all(path)?;
            // A link to a folder stays a link.
            let folder = Self { path: path.canonicalize()? };
            folder.check_ownership()?;
            folder.staging()?;
            Ok(folder)
        };
        claim().with_context(|| format!("cannot write results to {}", path.display()))
    }

    pub(crate) fn replace(&self, files: &Files) -> Result<()> {
        self.swap_in(files).with_context(|| format!("cannot write results to {}", self.path.display()))
    }

    fn swap_in(&self, files: &Files) -> Result<()> {
        let staging = self.staging()?;
        let [new, old] = ["new", "old"].map(|name| staging.path().join(name));
        for (name, contents) in files {
            let path = new.join(name);
            fs::create_dir_all(path.parent().unwrap_or(&new))?;
            fs::write(path, contents)?;
        }
        fs::write(new.join(MANIFEST), files.keys().map(|name| format!("{name}\n")).collect::<String>())?;
        self.check_ownership()?;
        fs::rename(&self.path, &old)?;
        if let Err(cause) = fs::rename(&new, &self.path) {
            fs::rename(&old, &self.path)?;
            return Err(cause.into());
        }
        Ok(())
    }

    /// A temporary folder beside ours, and so on the same file system.
    fn staging(&self) -> Result<TempDir> {
        let parent = self.path.parent().context("it has no parent folder")?;
        Ok(tempfile::Builder::new().prefix(".repro-").tempdir_in(parent)?)
    }

    fn check_ownership(&self) -> Result<()> {
        let manifest = match fs::read_to_string(self.path.join(MANIFEST)) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => String::new(),
            other => other?,
        };
        let ours: BTreeSet<_> =
            manifest.lines().chain([MANIFEST]).flat_map(|name| Path::new(name).ancestors()).collect();
        let mut folders = vec![self.path.clone()];
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                let path = entry.path();
                let name = path.strip_prefix(&self.path)?;
                ensure!(
                    ours.contains(name),
                    "it holds {}, which repro did not write; move that, or choose another folder",
                    name.display()
                );
                if entry.file_type()?.is_dir() {
                    folders.push(path);
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::{Files, Folder};

    fn files(names: &[&str]) -> Files {
        names.iter().map(|&name| (name.to_owned(), format!("in {name}"))).collect()
    }

    #[test]
    fn a_rerun_leaves_only_its_own_files() {
        let parent = tempfile::tempdir().unwrap();
        let path = parent.path().join("out");
        Folder::claim(&path).unwrap().replace(&files(&["a/old.svg", "index.html"])).unwrap();
        Folder::claim(&path).unwrap().replace(&files(&["b/new.svg"])).unwrap();
        assert_eq!(fs::read_to_string(path.join("b/new.svg")).unwrap(), "in b/new.svg");
        assert!(!path.join("a").exists() && !path.join("index.html").exists());
        assert_eq!(fs::read_dir(parent.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_file_added_to_the_results_is_kept_even_if_it_comes_during_the_run() {
        let parent = tempfile::tempdir().unwrap();
        let path = parent.path().join("out");
        let folder = Folder::claim(&path).unwrap();
        folder.replace(&files(&["a/old.svg"])).unwrap();
        fs::write(path.join("a/notes.txt"), "mine").unwrap();
        let error = folder.replace(&files(&["b/new.svg"])).unwrap_err();
        assert!(format!("{error:#}").contains("notes.txt, which repro did not write"), "{error:#}");
        assert!(Folder::claim(&path).is_err());
        assert!(path.join("a/notes.txt").exists() && path.join("a/old.svg").exists());
        assert_eq!(fs::read_dir(parent.path()).unwrap().count(), 1);
    }
}
