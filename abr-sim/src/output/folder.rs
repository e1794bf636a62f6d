//! A folder of results, whose files appear whole or not at all and never replace the user's own.
//!
//! Files are written in a staging folder and renamed into place. A manifest lists the hash of each, so
//! that a later run replaces only what we wrote and nobody has since edited.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::Error;

const STAGING: &str = ".abr-sim-partial";

/// The command whose files these are. Each has a manifest of its own, so that none removes another's files.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Owner {
    Run,
    Sweep,
    /// `cargo xtask repro`, which shares its folder with no other files. See [`ReproFolder`].
    Repro,
}

impl Owner {
    fn manifest(self) -> &'static str {
        match self {
            Self::Run => ".abr-sim-files",
            Self::Sweep => ".abr-sim-sweep-files",
            Self::Repro => ".repro-files",
        }
    }
}

/// The hash and name of each file that is ours.
type Manifest = BTreeSet<(String, String)>;

/// A locked folder of results. Open it before the work, [`create`](Self::create) or [`write`](Self::write)
/// its files, and then [`commit`](Self::commit) them. Dropping it before that leaves the folder as it was.
pub(crate) struct Folder {
    path: PathBuf,
    /// The files that this run may write, as relative paths with `/` between their parts. The program chooses
    /// them, never the user.
    names: Vec<String>,
    owner: Owner,
    /// What the manifest listed when the folder was opened.
    earlier: Manifest,
    /// Whether to remove the folder again if it stays empty.
    was_created: bool,
    _lock: Option<File>,
}

impl Folder {
    /// Checks, before any work is done, that files with these names can be written.
    pub(crate) fn open(path: &Path, owner: Owner, names: Vec<String>) -> Result<Self, Error> {
        let unwritable = |cause: io::Error| match cause.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Error::io(path, cause),
            _ => Error::Refused(format!("cannot write results to {}: {cause}", path.display())),
        };
        let was_created = !path.exists();
        fs::create_dir_all(path).map_err(unwritable)?;
        // Not every system can lock a folder; there the run goes ahead without.
        let lock = File::open(path).ok();
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            return Err(Error::Refused(format!("another run is writing to {}", path.display())));
        }
        let folder = Self {
            path: path.to_owned(),
            names,
            owner,
            earlier: read_manifest(path, owner),
            was_created,
            _lock: lock,
        };
        folder.check_ownership()?;
        fs::remove_dir_all(folder.staging()).ok();
        fs::create_dir(folder.staging()).map_err(unwritable)?;
        Ok(folder)
    }

    fn staging(&self) -> PathBuf {
        self.path.join(STAGING)
    }

    /// Whether a parent of this file is anything but a real folder, such as a link that leads out of this
    /// one.
    fn leads_through_link(&self, name: &str) -> bool {
        let mut parents = Path::new(name).ancestors().skip(1).filter(|parent| !parent.as_os_str().is_empty());
        parents.any(|parent| self.path.join(parent).symlink_metadata().is_ok_and(|found| !found.is_dir()))
    }

    /// Whether an earlier run wrote this file, and nobody has changed it since.
    fn is_ours(&self, name: &str) -> bool {
        let path = self.path.join(name);
        !self.leads_through_link(name)
            && path.symlink_metadata().is_ok_and(|found| found.is_file())
            && hash(&path).is_ok_and(|hash| self.earlier.contains(&(hash, name.to_owned())))
    }

    /// The name of a file in this subfolder, at any depth, that the manifest does not list.
    fn find_foreign(&self, subfolder: &Path) -> io::Result<Option<PathBuf>> {
        for entry in fs::read_dir(self.path.join(subfolder))? {
            let entry = entry?;
            let name = subfolder.join(entry.file_name());
            if name == Path::new(STAGING) || name == Path::new(self.owner.manifest()) {
                continue;
            }
            let foreign = match entry.file_type()?.is_dir() {
                true => self.find_foreign(&name)?,
                false => {
                    Some(name).filter(|name| !self.earlier.iter().any(|(_, own)| name == Path::new(own)))
                }
            };
            if foreign.is_some() {
                return Ok(foreign);
            }
        }
        Ok(None)
    }

    /// Refuses to go on if that would replace a file of the user's.
    fn check_ownership(&self) -> Result<(), Error> {
        if self.owner == Owner::Repro
            && let Some(name) =
                self.find_foreign(Path::new("")).map_err(|cause| Error::io(&self.path, cause))?
        {
            return Err(Error::Refused(format!(
                "cannot write results to {}: it holds {}, which repro did not write; \
                 move that, or choose another folder",
                self.path.display(),
                name.display()
            )));
        }
        let is_taken =
            |name: &&String| self.leads_through_link(name) || self.path.join(name).symlink_metadata().is_ok();
        match self.names.iter().filter(is_taken).find(|name| !self.is_ours(name)) {
            None => Ok(()),
            Some(name) => Err(Error::Refused(format!(
                "{} is in the way, and this command did not write it or it has been changed since; \
                 move it, or choose another folder",
                self.path.join(name).display()
            ))),
        }
    }

    /// Makes sure that a file of an earlier run, which is this run's input, is not removed as stale.
    pub(crate) fn keep(&mut self, input: &Path) {
        let Ok(input) = input.canonicalize() else { return };
        let is_input = |name: &String| self.path.join(name).canonicalize().is_ok_and(|path| path == input);
        self.earlier.retain(|(_, name)| self.names.contains(name) || !is_input(name));
    }

    /// The error for a failure to write the file with this name.
    pub(crate) fn failure(&self, name: &str, cause: impl Into<io::Error>) -> Error {
        Error::io(self.path.join(name), cause.into())
    }

    /// Creates, in the staging folder, one of the files that were named when the folder was opened.
    pub(crate) fn create(&self, name: &str) -> Result<File, Error> {
        let path = self.staging().join(name);
        let parent = path.parent().map_or(Ok(()), fs::create_dir_all);
        parent.and_then(|()| File::create(&path)).map_err(|cause| self.failure(name, cause))
    }

    pub(crate) fn write(&self, name: &str, contents: &str) -> Result<(), Error> {
        self.create(name)?.write_all(contents.as_bytes()).map_err(|cause| self.failure(name, cause))
    }

    /// Moves the staged files into place, and removes those left from an earlier run, so that the folder
    /// describes one run only.
    pub(crate) fn commit(self) -> Result<(), Error> {
        let mut written = Manifest::new();
        for name in self.names.iter().filter(|name| self.staging().join(name).exists()) {
            let path = self.staging().join(name);
            let synced = File::options().append(true).open(&path).and_then(|file| file.sync_data());
            written.insert((
                synced.and_then(|()| hash(&path)).map_err(|cause| self.failure(name, cause))?,
                name.clone(),
            ));
        }
        self.check_ownership()?;
        // The manifest first lists the old files and the new ones together. So after a crash at any point
        // below, the next run still knows every file as ours.
        self.write_manifest(self.earlier.union(&written))?;
        for (_, name) in &self.earlier {
            if !written.iter().any(|(_, kept)| kept == name) && self.is_ours(name) {
                let path = self.path.join(name);
                fs::remove_file(&path).map_err(|cause| self.failure(name, cause))?;
                path.parent().map(fs::remove_dir);
            }
        }
        for (_, name) in &written {
            let path = self.path.join(name);
            let parent = path.parent().map_or(Ok(()), fs::create_dir_all);
            parent
                .and_then(|()| fs::rename(self.staging().join(name), &path))
                .map_err(|cause| self.failure(name, cause))?;
        }
        self.write_manifest(written.iter())
    }

    fn write_manifest<'a>(&self, entries: impl Iterator<Item = &'a (String, String)>) -> Result<(), Error> {
        let manifest = self.owner.manifest();
        self.write(manifest, &entries.map(|(hash, name)| format!("{hash}  {name}\n")).collect::<String>())?;
        fs::rename(self.staging().join(manifest), self.path.join(manifest))
            .map_err(|cause| self.failure(manifest, cause))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        fs::remove_dir_all(self.staging()).ok();
        if self.was_created {
            fs::remove_dir(&self.path).ok();
        }
    }
}

/// The folder of `cargo xtask repro`, which knows the names of its files only when it has made them.
pub struct ReproFolder(Folder);

impl ReproFolder {
    /// Checks, before any work is done, that `path` is new, empty or repro's own, and can be written.
    pub fn claim(path: &Path) -> Result<Self, Error> {
        Folder::open(path, Owner::Repro, Vec::new()).map(Self)
    }

    /// Puts these files, given by their relative paths, in place of those of the last run.
    pub fn replace(self, files: &BTreeMap<String, String>) -> Result<(), Error> {
        let Self(mut folder) = self;
        folder.names = files.keys().cloned().collect();
        files.iter().try_for_each(|(name, contents)| folder.write(name, contents))?;
        folder.commit()
    }
}

fn hash(path: &Path) -> io::Result<String> {
    let mut hasher = Sha256::new();
    io::copy(&mut File::open(path)?, &mut hasher)?;
    Ok(format!("{:x}", hasher.finalize()))
}

fn read_manifest(folder: &Path, owner: Owner) -> Manifest {
    let text = fs::read_to_string(folder.join(owner.manifest())).unwrap_or_default();
    let stays_inside =
        |name: &str| Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
    let entry = |line: &str| {
        let (listed_hash, name) =
            line.split_once("  ").map_or((None, line), |(hash, name)| (Some(hash), name));
        let hash = match owner {
            _ if !stays_inside(name) => None,
            // Repro replaces its files even if they were edited, and in release 0.1.0 it listed no hashes.
            Owner::Repro => hash(&folder.join(name)).ok(),
            Owner::Run | Owner::Sweep => listed_hash.map(str::to_owned),
        };
        Some((hash?, name.to_owned()))
    };
    text.lines().filter_map(entry).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;
    use std::fs;

    use super::ReproFolder;

    fn files(names: &[&str]) -> BTreeMap<String, String> {
        names.iter().map(|&name| (name.to_owned(), format!("in {name}"))).collect()
    }

    #[test]
    fn a_rerun_of_repro_leaves_only_its_own_files() {
        for lists_only_names in [false, true] {
            let parent = tempfile::tempdir().unwrap();
            let path = parent.path().join("out");
            ReproFolder::claim(&path).unwrap().replace(&files(&["a/old.svg", "index.html"])).unwrap();
            if lists_only_names {
                fs::write(path.join(".repro-files"), "a/old.svg\nindex.html\n").unwrap();
            }
            ReproFolder::claim(&path).unwrap().replace(&files(&["b/new.svg"])).unwrap();
            assert_eq!(fs::read_to_string(path.join("b/new.svg")).unwrap(), "in b/new.svg");
            assert!(!path.join("a").exists() && !path.join("index.html").exists());
            assert_eq!(fs::read_dir(parent.path()).unwrap().count(), 1);
        }
    }

    #[test]
    fn a_file_added_to_repros_results_is_kept_even_if_it_comes_during_the_run() {
        let parent = tempfile::tempdir().unwrap();
        let path = parent.path().join("out");
        ReproFolder::claim(&path).unwrap().replace(&files(&["a/old.svg"])).unwrap();
        let folder = ReproFolder::claim(&path).unwrap();
        fs::write(path.join("a/notes.txt"), "mine").unwrap();
        let error = folder.replace(&files(&["b/new.svg"])).unwrap_err();
        assert!(error.to_string().contains("notes.txt, which repro did not write"), "{error}");
        assert!(ReproFolder::claim(&path).is_err());
        assert!(path.join("a/notes.txt").exists() && path.join("a/old.svg").exists());
        assert_eq!(fs::read_dir(parent.path()).unwrap().count(), 1);
    }
}
