//! A lock on a sweep's folder that works on any file system.
//!
//! Clusters often share a file system that refuses file locks, or that grants each machine its own. But
//! everywhere only one process succeeds in creating a file, so the lock belongs to whoever has created a
//! marker file. The holder rewrites the marker as a heartbeat, which tells the others that it has not been
//! killed.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant, SystemTime};

use crate::terminal::{is_interrupted, note};

const LOCK: &str = "abr-sim.lock";
const MARKER: &str = "abr-sim.turn";
/// How long a marker must stay the same to count as abandoned. Clocks differ, so its date is no guide.
const SILENCE_LIMIT: Duration = Duration::from_secs(30);
const BEATS_PER_LIMIT: u32 = 15;
/// A wait is explained to the user once it has lasted this long.
const TELL_AFTER: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_millis(200);

/// The lock, which is held until it is dropped. [`Store::claim`](super::store::Store::claim) takes it.
pub(super) struct Lock {
    _marker: Marker,
    _file: File,
}

impl Lock {
    /// Waits for the turn. Ctrl-C gives an error of the kind `Interrupted`.
    pub(super) fn acquire(folder: &Path) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        // Windows cannot lock a file that is open only for appending.
        let file = File::options().read(true).append(true).create(true).open(folder.join(LOCK))?;
        // The system's own lock is taken too. Where it works, it saves polling, and it keeps out release
        // 0.1.0, which knows of no marker.
        file.lock().ok();
        Ok(Self { _marker: Marker::acquire(folder.join(MARKER), SILENCE_LIMIT)?, _file: file })
    }
}

/// The marker file of the process that holds the lock. It has a line each for the holder's machine, its
/// process id, a value unique to this turn at the lock, and a count of heartbeats.
struct Marker {
    path: PathBuf,
    holder: String,
    heartbeat: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Marker {
    fn acquire(path: PathBuf, silence_limit: Duration) -> io::Result<Self> {
        static TURNS: AtomicU64 = AtomicU64::new(0);
        let turn = (SystemTime::now(), TURNS.fetch_add(1, Ordering::Relaxed));
        let holder = format!("{}\n{}\n{turn:?}\n", machine().unwrap_or_default(), std::process::id());
        if let Err(cause) = create_in_turn(&path, silence_limit)?.write_all(holder.as_bytes()) {
            fs::remove_file(&path).ok();
            return Err(cause);
        }
        let mut marker = Self { path: path.clone(), holder: holder.clone(), heartbeat: None };
        let (stop, stopped) = mpsc::channel();
        let beat = move || {
            let is_due = |_: &u64| {
                stopped.recv_timeout(silence_limit / BEATS_PER_LIMIT) == Err(RecvTimeoutError::Timeout)
            };
            for count in (0..).take_while(is_due).filter(|_| is_held_by(&path, &holder)) {
                // Other machines are sure to see a write only once the file is closed.
                let file = File::options().write(true).open(&path);
                file.and_then(|mut file| file.write_all(format!("{holder}{count}\n").as_bytes())).ok();
            }
        };
        marker.heartbeat = Some((stop, thread::Builder::new().spawn(beat)?));
        Ok(marker)
    }
}

impl Drop for Marker {
    fn drop(&mut self) {
        if let Some((stop, heartbeat)) = self.heartbeat.take() {
            drop(stop);
            heartbeat.join().ok();
        }
        if is_held_by(&self.path, &self.holder) {
            fs::remove_file(&self.path).ok();
        }
    }
}

fn is_held_by(path: &Path, holder: &str) -> bool {
    fs::read(path).is_ok_and(|found| found.starts_with(holder.as_bytes()))
}

/// What a waiting process last read in the marker.
struct LastReading {
    text: Option<String>,
    since: Instant,
}

impl LastReading {
    /// Takes in a new reading, and returns how long the marker has been the same.
    fn update(&mut self, text: Option<String>, now: Instant) -> Duration {
        if text != self.text {
            *self = Self { text, since: now };
        }
        now - self.since
    }
}

fn create_in_turn(path: &Path, silence_limit: Duration) -> io::Result<File> {
    let read = || fs::read_to_string(path).ok();
    let (start, mut has_told) = (Instant::now(), false);
    let mut seen = LastReading { text: None, since: start };
    loop {
        match File::create_new(path) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
            created => return created,
        }
        if is_interrupted() {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let silence = seen.update(read(), Instant::now());
        let is_abandoned = silence > silence_limit || seen.text.as_deref().is_some_and(has_died);
        // The holder may have left in good order since the reading, and another have taken its place.
        if is_abandoned && read() == seen.text {
            match fs::remove_file(path) {
                Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(cause),
                _ => continue,
            }
        }
        if start.elapsed() > TELL_AFTER && !std::mem::replace(&mut has_told, true) {
            note(format_args!("note: waiting for the process that holds {}", path.display()));
        }
        thread::sleep((start.elapsed() / 10).clamp(Duration::from_millis(1), LONGEST_PAUSE));
    }
}

/// Identifies this boot, namespace of process ids and user. Processes that share all three can look each
/// other up by id. It is `None` except on Linux.
fn machine() -> Option<String> {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    let user = fs::read_to_string("/proc/self/status").ok()?;
    let user = user.lines().find(|line| line.starts_with("Uid:"))?;
    Some(format!("{} {} {user}", boot.trim(), fs::read_link("/proc/self/ns/pid").ok()?.display()))
}

/// Whether a marker's holder is known to be gone, so that there is no need to wait.
fn has_died(marker: &str) -> bool {
    let [own_machine, process, _, ..] = marker.lines().collect::<Vec<_>>()[..] else { return false };
    machine().is_some_and(|here| here == own_machine) && !Path::new("/proc").join(process).exists()
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::thread;
    use std::time::{Duration, Instant};

    use super::{LastReading, Marker, SILENCE_LIMIT};

    #[test]
    fn only_one_has_the_turn_at_a_time() {
        let (folder, is_taken) = (tempfile::tempdir().unwrap(), AtomicBool::new(false));
        let path = folder.path().join("turn");
        let take_turns = || {
            for _ in 0..10 {
                let _marker = Marker::acquire(path.clone(), SILENCE_LIMIT).unwrap();
                assert!(!is_taken.swap(true, Ordering::SeqCst));
                thread::sleep(Duration::from_millis(1));
                is_taken.store(false, Ordering::SeqCst);
            }
        };
        thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(take_turns))));
        assert!(!path.exists());
    }

    #[test]
    fn every_beat_restarts_the_silence() {
        let start = Instant::now();
        let mut seen = LastReading { text: None, since: start };
        let silences = [("0", 1), ("0", 21), ("1", 41), ("1", 81)].map(|(beat, second)| {
            seen.update(Some(beat.to_owned()), start + Duration::from_secs(second)).as_secs()
        });
        assert_eq!(silences, [0, 20, 0, 40]);
    }

    #[test]
    fn a_silent_holder_loses_its_turn_to_one_that_beats() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("turn");
        fs::write(&path, "another machine\n1\nits turn\n").unwrap();
        let marker = Marker::acquire(path.clone(), Duration::from_millis(15)).unwrap();
        // The bound only keeps a broken build from hanging.
        let mut readings = (0..100_000).map(|_| {
            thread::sleep(Duration::from_millis(1));
            fs::read_to_string(&path).unwrap()
        });
        let beaten = readings.find(|text| *text != marker.holder).unwrap();
        assert!(beaten.starts_with(&marker.holder), "{beaten}");
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn only_a_process_of_this_machine_is_known_to_have_died() {
        let here = super::machine().unwrap();
        let holders = [(&*here, u32::MAX), (&here, std::process::id()), ("another machine", u32::MAX)];
        let has_died = |(machine, process)| super::has_died(&format!("{machine}\n{process}\nits turn\n"));
        assert_eq!(holders.map(has_died), [true, false, false]);
    }
}
