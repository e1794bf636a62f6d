//! The process's dealings with its user: standard output and error, progress bars, signals to stop, and the
//! exit status. The commands and sweeps both use it, and it knows of neither.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Once};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::Error;

/// How a command ended, if it had no error to report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Done,
    /// The command has printed what is wrong.
    Failed,
    Interrupted,
}

pub(crate) fn exit_code(result: Result<Outcome, Error>) -> ExitCode {
    ExitCode::from(match result {
        Ok(Outcome::Done) => 0,
        Ok(Outcome::Failed) => 1,
        Ok(Outcome::Interrupted) => INTERRUPTED,
        // Whoever read the output has all that they wanted.
        Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::BrokenPipe => 0,
        Err(error @ Error::Invalid(_)) => {
            note(error);
            2
        }
        Err(error) => {
            note(format_args!("error: {error}"));
            if error.is_bad_input() { 2 } else { 1 }
        }
    })
}

pub(crate) fn output_failure(cause: impl Into<io::Error>) -> Error {
    Error::io("standard output", cause.into())
}

/// Writes a result to standard output.
pub(crate) fn print(text: &str) -> Result<(), Error> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush()).map_err(output_failure)
}

/// Writes a line to standard error. If that is closed there is nobody to tell.
pub(crate) fn note(text: impl Display) {
    writeln!(io::stderr(), "{text}").ok();
}

/// A bar on standard error, which shows only on a terminal and vanishes when dropped.
pub(crate) fn progress_bar(steps: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} [{wide_bar}] {percent:>3}%, {eta} left");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    // Runs on several threads each get a line of their own.
    static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);
    BARS.add(ProgressBar::new(steps).with_style(style).with_finish(ProgressFinish::AndClear))
}

/// The exit status after a signal to stop.
const INTERRUPTED: u8 = 130;

static IS_INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on, a signal to stop only sets [`is_interrupted`], so that the work can end in good order. Those
/// signals are Ctrl-C, a cluster's time limit (SIGTERM), and a terminal that closes (SIGHUP).
///
/// A Ctrl-C after that exits at once. The others never do, because shells and `timeout` may send them twice.
pub(crate) fn catch_interrupts() {
    static CAUGHT: Once = Once::new();
    // A signal that cannot be caught still stops the program.
    CAUGHT.call_once(|| {
        flag::register_conditional_shutdown(SIGINT, INTERRUPTED.into(), IS_INTERRUPTED.clone()).ok();
        for signal in [SIGINT, SIGTERM] {
            flag::register(signal, IS_INTERRUPTED.clone()).ok();
        }
        #[cfg(unix)]
        if !ignores_hangup() {
            flag::register(signal_hook::consts::SIGHUP, IS_INTERRUPTED.clone()).ok();
        }
    });
}

pub(crate) fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(Ordering::Relaxed)
}

/// Whether the program was started with SIGHUP ignored, as by `nohup`. Asking `sigaction` would take
/// unsafe code.
#[cfg(unix)]
fn ignores_hangup() -> bool {
    let listed = std::fs::read_to_string("/proc/self/status").ok().and_then(|status| {
        // The lowest bit of the mask's last hexadecimal digit is signal 1.
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
        Some(mask.trim_end().chars().last()?.to_digit(16)? & 1 == 1)
    });
    // Where there is no such list, a child inherits the setting, and shows it by surviving the signal.
    listed.unwrap_or_else(|| {
        let child = std::process::Command::new("/bin/sh").args(["-c", "kill -HUP $$"]).status();
        child.is_ok_and(|status| status.success())
    })
}
