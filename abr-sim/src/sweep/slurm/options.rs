//! The user's options for sbatch, read as sbatch reads them.
//!
//! Most are passed on unread. But some would break the chain of two jobs in any of their spellings:
//! abbreviated, as one letter of several, or as an environment variable.

use std::ffi::{OsStr, OsString};

use crate::Error;

/// What an option means to a sweep, which decides whether it is refused, kept for one job, or passed on to
/// both.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// It would replace the array or its script.
    Replaces,
    /// It makes sbatch print a text and submit nothing.
    Informs,
    Quiet,
    Wait,
    TestOnly,
    Clusters,
    Dependency,
    Output,
    /// Its value is any text, which may look like an option.
    Text,
}

/// Each long name, how many of its letters sbatch needs, and its short form.
const KNOWN: &[(&str, usize, Option<char>, Role)] = &[
    ("array", 2, Some('a'), Role::Replaces),
    ("wrap", 2, None, Role::Replaces),
    ("help", 3, Some('h'), Role::Informs),
    ("usage", 3, None, Role::Informs),
    ("version", 4, Some('V'), Role::Informs),
    ("quiet", 2, Some('Q'), Role::Quiet),
    ("wait", 4, Some('W'), Role::Wait),
    ("test-only", 2, None, Role::TestOnly),
    ("clusters", 7, Some('M'), Role::Clusters),
    ("dependency", 3, Some('d'), Role::Dependency),
    ("output", 2, Some('o'), Role::Output),
    ("comment", 3, None, Role::Text),
    ("job-name", 1, None, Role::Text),
    ("error", 2, None, Role::Text),
    ("wckey", 2, None, Role::Text),
];

/// The short options that take no value. `-k` takes one only if it is attached.
const SHORT_FLAGS: &str = "hHOQsvVW";

/// Variables that must reach neither job. The first two are options that only one job may have. The last
/// is left over if the sweep is submitted from inside a job, and would pass for the new jobs' own.
pub(super) const WITHHELD_VARIABLES: [&str; 3] = ["SBATCH_ARRAY_INX", "SBATCH_WAIT", "SLURM_CPUS_PER_TASK"];
/// The variables that choose a cluster. If both are set, the later one here wins.
pub(super) const CLUSTER_VARIABLES: [&str; 2] = ["SBATCH_CLUSTERS", "SLURM_CLUSTERS"];

/// The user's options for sbatch, sorted into those that both jobs get and those that need care.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Options {
    /// What both jobs are given.
    pub(super) shared: Vec<OsString>,
    pub(super) dependency: Option<String>,
    /// Names with commas between them, or `all`.
    pub(super) clusters: Option<String>,
    pub(super) waits: bool,
    pub(super) names_the_log: bool,
    pub only_tests: bool,
}

impl Options {
    /// Reads the words after `--`. `variable` gives the value of an environment variable.
    pub(crate) fn read(words: &[OsString], variable: impl Fn(&str) -> Option<String>) -> Result<Self, Error> {
        let is_on = |value: String| {
            value.is_empty() || value.eq_ignore_ascii_case("yes") || value.parse().is_ok_and(|n: i64| n != 0)
        };
        let mut options = Self {
            waits: variable("SBATCH_WAIT").is_some_and(is_on),
            clusters: CLUSTER_VARIABLES.into_iter().rev().find_map(&variable).filter(|list| !list.is_empty()),
            ..Self::default()
        };
        let mut rest = words;
        while let [word, later @ ..] = rest {
            let (text, next) = (word.to_string_lossy(), later.first().map(OsString::as_os_str));
            let has_taken_next = match (text.strip_prefix("--"), text.strip_prefix('-')) {
                (Some(""), _) | (_, Some("") | None) => {
                    return Err(Error::Refused(format!(
                        "`{text}` is not an option, and sbatch would take it for the job's script"
                    )));
                }
                (Some(long), _) => options.long(word, long, next)?,
                (None, Some(letters)) => options.short(word, letters, next)?,
            };
            rest = &later[usize::from(has_taken_next)..];
        }
        Ok(options)
    }

    /// Takes in an option such as `--time=5`. Returns whether `next` is its value.
    fn long(&mut self, word: &OsStr, text: &str, next: Option<&OsStr>) -> Result<bool, Error> {
        let (name, attached) = text.split_once('=').map_or((text, None), |(name, value)| (name, Some(value)));
        let known = KNOWN.iter().find(|(full, least, ..)| name.len() >= *least && full.starts_with(name));
        let role = known.map(|&(.., role)| role);
        let separate = match role {
            _ if attached.is_some() => None,
            Some(Role::Replaces | Role::Informs | Role::Quiet | Role::Wait | Role::TestOnly) => None,
            Some(_) => Some(next.ok_or_else(|| lacks_value(word))?),
            // Sites and new releases add options, so only the next word can tell whether this has a value.
            None => next.filter(|next| !next.as_encoded_bytes().starts_with(b"-")),
        };
        if self.record(word, role, attached.map(OsStr::new).or(separate))? {
            self.shared.extend([word].into_iter().chain(separate).map(OsStr::to_owned));
        }
        Ok(separate.is_some())
    }

    /// Takes in flags such as `-HQ`, of which the last may have a value. Returns whether that is `next`.
    fn short(&mut self, word: &OsStr, letters: &str, next: Option<&OsStr>) -> Result<bool, Error> {
        let role = |letter| KNOWN.iter().find(|known| known.2 == Some(letter)).map(|&(.., role)| role);
        let last = letters.trim_start_matches(|letter| SHORT_FLAGS.contains(letter));
        let flags = &letters[..letters.len() - last.len()];
        for flag in flags.chars() {
            if self.record(word, role(flag), None)? {
                self.shared.push(format!("-{flag}").into());
            }
        }
        let Some(letter) = last.chars().next() else { return Ok(false) };
        let attached = Some(&last[letter.len_utf8()..]).filter(|value| !value.is_empty() || letter == 'k');
        let separate = next.filter(|_| attached.is_none());
        let value = attached.map(OsStr::new).or(separate);
        if self.record(word, role(letter), Some(value.ok_or_else(|| lacks_value(word))?))? {
            self.shared.push(if flags.is_empty() { word.to_owned() } else { format!("-{last}").into() });
            self.shared.extend(separate.map(OsStr::to_owned));
        }
        Ok(separate.is_some())
    }

    /// Refuses or records an option by its role. Returns whether both jobs are to be given it as it is.
    fn record(&mut self, word: &OsStr, role: Option<Role>, value: Option<&OsStr>) -> Result<bool, Error> {
        let refuse = |why| Err(Error::Refused(format!("{} cannot be passed on, as {why}", word.display())));
        let value = value.map(|value| value.to_string_lossy().into_owned());
        match role {
            Some(Role::Replaces) => return refuse("abr-sim makes the array; --tasks sets its size"),
            Some(Role::Informs) => return refuse("sbatch would submit nothing; run sbatch itself for that"),
            // It would hide the array's number, which the merge depends on.
            Some(Role::Quiet) => {}
            Some(Role::Wait) => self.waits = true,
            Some(Role::TestOnly) => self.only_tests = true,
            Some(Role::Clusters) => self.clusters = value,
            Some(Role::Dependency) => self.dependency = value,
            Some(Role::Output) => self.names_the_log = true,
            Some(Role::Text) | None => {}
        }
        Ok(matches!(role, Some(Role::Output | Role::Text) | None))
    }
}

fn lacks_value(word: &OsStr) -> Error {
    Error::Refused(format!("the sbatch option {} needs a value", word.display()))
}

#[cfg(test)]
mod tests {
    use std::ffi::OsString;

    use super::Options;

    fn words(line: &str) -> Vec<OsString> {
        line.split_whitespace().map(OsString::from).collect()
    }

    fn read(line: &str) -> Options {
        Options::read(&words(line), |_| None).unwrap()
    }

    #[test]
    fn every_spelling_of_an_option_is_understood() {
        let plain = read("-H --quiet --wait --test-only --clusters=a,b --dependency=singleton -p short");
        assert_eq!((&plain.shared, plain.clusters.as_deref()), (&words("-H -p short"), Some("a,b")));
        assert!(plain.waits && plain.only_tests && plain.dependency.is_some() && !plain.names_the_log);
        for line in [
            "-QHW --te --cluster a,b -dsingleton -p short",
            "-H --qu -WMa,b --test --dep singleton -Qp short",
            "-M c -HQM a,b -W --test-only -d singleton -p short",
        ] {
            assert_eq!(read(line), plain, "{line}");
        }
    }

    #[test]
    fn values_and_similar_names_are_passed_on() {
        for line in [
            "-J -a --comment --wait -JQW --job-name -Q",
            "--wait-all-nodes=1 --cluster-constraint x --qos=high -q low --account a -A b",
            "-k -koff --exclusive --time 5 --nice=-5 --site-flag",
        ] {
            assert_eq!(read(line), Options { shared: words(line), ..Options::default() });
        }
    }

    #[test]
    fn what_cannot_work_is_refused_with_the_cause() {
        for (line, cause) in [
            ("--ar=1-5", "--tasks"),
            ("-Ha1-5", "--tasks"),
            ("--wr true", "makes the array"),
            ("-V", "submit nothing"),
            ("--time=5 job.sh", "`job.sh` is not an option"),
            ("-H : -H", "`:` is not an option"),
            ("--comment", "needs a value"),
            ("-Hp", "needs a value"),
        ] {
            let refusal = Options::read(&words(line), |_| None).unwrap_err().to_string();
            assert!(refusal.contains(cause), "{line} gave {refusal}");
        }
    }

    #[test]
    fn variables_count_as_the_manual_says() {
        let with = |line, name: &str, value: &str| {
            Options::read(&words(line), |asked| (asked == name).then(|| value.to_owned())).unwrap()
        };
        let waits = ["", "yes", "2", "0", "no"].map(|value| with("", "SBATCH_WAIT", value).waits);
        assert_eq!(waits, [true, true, true, false, false]);
        assert_eq!(with("", "SLURM_CLUSTERS", "a").clusters.unwrap(), "a");
        assert_eq!(with("-Mb", "SBATCH_CLUSTERS", "a").clusters.unwrap(), "b");
    }
}
